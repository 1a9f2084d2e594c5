"""What the heights in the headers say: where a survey was shot, and how high its stations lie."""

import copy

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, warn
from pylops_sc.survey.geometry import SIDES, Geometry

_SEABED = 0.8  # of the water's depth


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


def station_elevations(geometry: Geometry) -> NDArray[np.float64]:
    """Two rows: where each trace was shot and recorded, or the datum that statics have moved both ends to."""
    if geometry.has("datum"):
        return np.array([geometry.array("datum")] * 2)
    source, hole, receiver, depth = (
        geometry.array(name) if geometry.has(name) else None
        for name in ("source_elevation", "source_depth", "receiver_elevation", "receiver_depth")
    )
    receiver = -depth if receiver is None and depth is not None else receiver
    if source is None and receiver is not None and _is_high(geometry, receiver):
        source = _from_nearest(geometry, receiver, "receiver", "source")
    elif receiver is None and source is not None and _is_high(geometry, source):
        receiver = _from_nearest(geometry, source, "source", "receiver")
    source, hole, receiver = (np.zeros(len(geometry)) if each is None else each for each in (source, hole, receiver))
    return np.array([source - hole, receiver])


def _is_high(geometry: Geometry, elevation: NDArray[np.float64]) -> bool:
    """Whether the other side, whose headers are blank, cannot be meant to lie at sea level."""
    return geometry.ranks.min(elevation[geometry.placed]) > 0 and not geometry.has("water_depth")


def _from_nearest(geometry: Geometry, elevation: NDArray[np.float64], known: str, wanted: str) -> NDArray[np.float64]:
    warn(f"The {wanted}s have no elevations, so each is given that of the nearest {known}. If need be, fill them in.")
    own = np.unique(np.column_stack([geometry.array(f"{known}_xy"), elevation])[geometry.placed], axis=0)
    ground = geometry.ranks.joined(own)
    return ground[KDTree(ground[:, :2]).query(geometry.array(f"{wanted}_xy"))[1], 2]


def image_datum(geometry: Geometry, elevations: NDArray[np.float64], given: float | None = None) -> float:
    """By default the sea surface; or the highest ground, so that all of the earth lies under the top of an image."""
    highest = np.maximum(_above_shots(geometry, elevations), elevations[1])
    datum = geometry.ranks.max(highest[geometry.placed]) if given is None else float(given)
    if not np.isfinite(datum):
        raise InputError(f"The datum is {datum}. Give an elevation, and traces that are not all dead.")
    return datum + 0.0  # never -0


def ground_levels(geometry: Geometry, elevations: NDArray[np.float64]) -> NDArray[np.float64]:
    """The elevation that each trace's stacking velocity counts from. Nodes and wells lie under it."""
    if _all_at_sea(geometry):
        return np.full(len(geometry), image_datum(geometry, elevations))
    above, ranks = _above_shots(geometry, elevations), geometry.ranks
    level = ranks.min(above[geometry.placed]) == image_datum(geometry, elevations)
    return above if level else (above + elevations[1]) / 2


def _above_shots(geometry: Geometry, elevations: NDArray[np.float64]) -> NDArray[np.float64]:
    hole = geometry.array("source_depth") if geometry.has("source_depth") and not geometry.has("datum") else 0
    return np.asarray(elevations[0] + hole)


def _all_at_sea(geometry: Geometry) -> bool:
    return not geometry.has("datum") and all(geometry.ranks.gather(at_sea(geometry) or not geometry.placed.any()))


def with_ghosts_merged(geometry: Geometry, reach: float, receivers: bool) -> tuple[Geometry, list[str]]:
    """Guns and cables that are towed within ``reach`` of the sea surface, moved up to it; and which those were.

    Each arrives together with its ghost, in a wavelet that is centred on the time from the surface.
    """
    ranks, placed = geometry.ranks, geometry.placed
    if not _all_at_sea(geometry):
        return geometry, []
    depths, moved = dict(zip(SIDES, -station_elevations(geometry), strict=True)), list[str]()
    floor = geometry.array("water_depth") if geometry.has("water_depth") else np.full(len(geometry), np.inf)
    for side in SIDES[: 1 + receivers]:
        depth = depths[side][placed]
        towed = ranks.max(depth) < reach and not ranks.count((floor[placed] > 0) & (depth > _SEABED * floor[placed]))
        if towed and ranks.max(depth) > 0:
            depths[side], moved = np.zeros(len(geometry)), [*moved, side]
    merged = copy.copy(geometry)
    merged._columns = geometry._columns | {f"{side}_elevation": -depth for side, depth in depths.items()}
    merged._columns["source_depth"] = np.zeros(len(geometry))
    return merged if moved else geometry, moved
