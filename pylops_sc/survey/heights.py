"""What the heights in the headers say of where a survey was shot."""

import numpy as np

from pylops_sc.survey.geometry import Geometry


def at_sea(geometry: Geometry) -> bool | None:
    """None if they do not say. Land below sea level has shots that rise and fall with the receivers, or stand level."""
    names = "source_elevation", "receiver_depth", "water_depth", "uphole_time"
    source, depth, water, uphole = (
        geometry.array(n)[geometry.placed] if geometry.has(n) and geometry.placed.any() else np.zeros(1) for n in names
    )
    if source.max() > 0 or depth.min() < 0 or uphole.any():
        # One height for all may be the depth of a streamer or of a gun, written with the wrong sign.
        return False if np.ptp(source) or np.ptp(depth) or uphole.any() else None
    if np.median(water) > 0 or (np.median(depth) > 0 and np.ptp(source) < abs(np.median(depth + source[0]))):
        return True
    return False if np.ptp(source) and np.ptp(depth) else None
