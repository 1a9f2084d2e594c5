"""Sections: one trace for each position along a line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.survey.binning import GridBins, LineBins
from pylops_sc.survey.bins import line_direction
from pylops_sc.survey.bins import spacing as usual_spacing
from pylops_sc.survey.geometry import Geometry, has_positions, stated_grid
from pylops_sc.survey.layout import chain, doubles_back
from pylops_sc.survey.stations import distinct
from pylops_sc.survey.survey import Survey, live_delays, require_time


def fill_unplaced(values: NDArray[Any], geometry: Geometry) -> NDArray[Any]:
    """One value for each trace, with those of unplaced traces, whose headers are blank, taken from their neighbours."""
    rows = np.flatnonzero(geometry.placed)
    return values if len(rows) in (0, len(values)) else np.interp(np.arange(len(values)), rows, values[rows])


def section_positions(section: Survey, spacing: float | None) -> NDArray[np.float64]:
    """Distance along the line of each trace of a 2D stack, from its coordinates or from ``spacing``."""
    section.ranks.require_alone("Migration of a stack")
    require_time(section)
    geometry, xy = section.geometry, midpoints_of(section)
    along = None if xy is None else along_line(xy, geometry)
    if xy is not None and along is None:
        raise InputError("This operator is 2D, and these traces cover an area. Use Kirchhoff, or migrate.")
    if spacing is not None:
        require_positive("The trace spacing", spacing)
        positions = spacing * (_cmp_counts(geometry) if geometry.has("cdp") else np.arange(len(section)))
    elif along is not None:
        positions = along
    else:
        raise InputError("The traces have no coordinates. Give the distance between CMPs with --spacing.")
    positions = fill_unplaced(positions, geometry)
    require_stack(section, positions[geometry.placed])
    return positions - positions.min().astype(float)


def require_stack(section: Survey, places: NDArray[Any]) -> None:
    """``places`` tells the placed traces' midpoints apart."""
    geometry = section.geometry
    farthest = geometry.offset[geometry.placed].max(initial=0) if geometry.has("offset") else 0
    gathers = farthest > 0 and has_positions(geometry) and 1 < len(geometry.stations("source")) <= len(places) / 3
    if gathers or len(np.unique(places)) < 0.9 * len(places):
        raise InputError(
            "Several traces share a midpoint, so these are gathers. Stack them first, or migrate them as they are with "
            "--prestack (migrate_prestack)."
        )
    if np.ptp(live_delays(section)) > 0:
        raise InputError("The traces start at different times. Stack them first, which puts them on one time axis.")
    if farthest > 0:
        warn(f"Offsets reach {farthest:g}, and migration takes them as zero. Stack them, or give --prestack.")


def level_section(section: Survey, xy: NDArray[np.float64]) -> Survey:
    """The stack with both ends of each trace at ``xy`` and at its own time zero, whatever the headers' heights."""
    geometry = Geometry(source_xy=xy, receiver_xy=xy)
    return Survey(section.lazy_traces, section.dt, geometry, delay=live_delays(section)[0])


def along_line(xy: NDArray[np.float64], geometry: Geometry) -> NDArray[np.float64] | None:
    """None if the places cover an area."""
    places, grid = distinct(xy[geometry.placed]), geometry._bins or stated_grid(geometry)
    if not (isinstance(grid, GridBins) and np.ptp(grid.cells(places), axis=1).all()):
        if (direction := line_direction(places)) is not None:
            return None if _side_by_side(places, direction) else xy @ direction
        if (path := _path(xy[geometry.placed], geometry)) is not None:
            # The mean midpoints of a crooked line zigzag, which would lengthen it.
            return LineBins(path[np.unique(np.r_[0 : len(path) : 5, len(path) - 1])], usual_spacing(places)).along(xy)
    return None


def _side_by_side(places: NDArray[np.float64], direction: NDArray[np.float64]) -> bool:
    """A swath may be as thin as a crooked line, but its places are far closer along it than they are to each other."""
    steps = np.diff(np.sort(places @ direction))
    return len(steps) > 1 and bool(np.quantile(steps, 0.4) < 0.3 * usual_spacing(places))


def _path(xy: NDArray[np.float64], geometry: Geometry) -> NDArray[np.float64] | None:
    """The traces in the order of their CMPs, unless that jumps about as it does from one inline to the next."""
    if geometry.has("cdp"):
        path = xy[np.argsort(geometry.array("cdp")[geometry.placed], kind="stable")]
        steps = np.hypot(*np.diff(path, axis=0).T)
        if 0 < steps.sum() < 1.3 * np.minimum(steps, 4 * np.median(steps)).sum():
            return path
    found = chain(distinct(xy))
    return None if found is None or doubles_back(found, xy) else found.vertices


def midpoints_of(section: Survey) -> NDArray[np.float64] | None:
    """Many stacks carry the CMP's coordinates alone. SU keeps other things in those bytes."""
    geometry, headers = section.geometry, section.headers
    if has_positions(geometry):
        return geometry.midpoint_xy
    if headers is None or not headers.file_header or geometry.unit == "degrees" or np.any(headers["counit"] > 1):
        return None
    xy = np.column_stack([headers.scaled(key, "scalco") for key in ("cdpx", "cdpy")])
    return xy if np.ptp(xy[geometry.placed], axis=0).any() else None


def _cmp_counts(geometry: Geometry) -> NDArray[np.float64]:
    """CMP numbers over the step in which they count, so that neighbours are one apart and gaps stay gaps."""
    cdp = geometry.array("cdp")
    steps = np.diff(np.unique(cdp[geometry.placed]))
    return cdp / (np.quantile(steps, 0.5, method="lower") if len(steps) else 1)
