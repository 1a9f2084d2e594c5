"""Sections: one trace for each position along a line."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import Survey


def has_positions(geometry: Geometry) -> bool:
    return geometry.has("source_xy") and geometry.has("receiver_xy") and geometry.unit != "degrees"


def section_positions(section: Survey, spacing: float | None) -> NDArray[np.float64]:
    """Distance along the line of each trace of a 2D stack, from its coordinates or from ``spacing``."""
    section.ranks.require_alone("Migration")
    geometry = section.geometry
    direction = geometry.line_direction() if has_positions(geometry) else None
    if has_positions(geometry) and direction is None:
        raise InputError("Migration is 2D, and these traces cover an area (3D). Migrate one line of them at a time.")
    if spacing is not None:
        require_positive("The trace spacing", spacing)
        positions = spacing * (geometry.array("cdp") if geometry.has("cdp") else np.arange(len(section)))
    elif direction is not None:
        positions = geometry.midpoint_xy @ direction
    else:
        raise InputError("The traces have no coordinates. Give the distance between CMPs with --spacing.")
    if len(np.unique(positions)) < 0.9 * len(positions):
        raise InputError("Several traces share a midpoint, and migration here is post-stack. Stack them first.")
    if np.ptp(section.delay) > 0:
        raise InputError("The traces start at different times. Stack them first, which puts them on one time axis.")
    if geometry.has("offset") and geometry.offset.max() > 0:
        warn(f"Offsets reach {geometry.offset.max():g}, and migration takes them as zero. Apply nmo or stack first.")
    return positions - positions.min().astype(float)
