"""Sections: one trace for each position along a line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.survey.geometry import Geometry, has_positions
from pylops_sc.survey.survey import Survey, live_delays


def fill_unplaced(values: NDArray[Any], geometry: Geometry) -> NDArray[Any]:
    """One value for each trace, with those of unplaced traces, whose headers are blank, taken from their neighbours."""
    rows = np.flatnonzero(geometry.placed)
    return values if len(rows) in (0, len(values)) else np.interp(np.arange(len(values)), rows, values[rows])


def section_positions(section: Survey, spacing: float | None) -> NDArray[np.float64]:
    """Distance along the line of each trace of a 2D stack, from its coordinates or from ``spacing``."""
    section.ranks.require_alone("Migration")
    geometry = section.geometry
    direction = geometry.line_direction() if has_positions(geometry) else None
    if has_positions(geometry) and direction is None:
        raise InputError(
            "Migration is 2D, and these traces cover an area (3D, or a very crooked line). Migrate a stack of one line."
        )
    if spacing is not None:
        require_positive("The trace spacing", spacing)
        positions = spacing * (geometry.array("cdp") if geometry.has("cdp") else np.arange(len(section)))
    elif direction is not None:
        positions = geometry.midpoint_xy @ direction
    else:
        raise InputError("The traces have no coordinates. Give the distance between CMPs with --spacing.")
    positions = fill_unplaced(positions, geometry)
    if len(np.unique(positions[geometry.placed])) < 0.9 * geometry.placed.sum():
        raise InputError("Several traces share a midpoint, and migration here is post-stack. Stack them first.")
    if np.ptp(live_delays(section)) > 0:
        raise InputError("The traces start at different times. Stack them first, which puts them on one time axis.")
    if geometry.has("offset") and (farthest := geometry.offset[geometry.placed].max(initial=0)) > 0:
        warn(f"Offsets reach {farthest:g}, and migration takes them as zero. Apply nmo or stack first.")
    return positions - positions.min().astype(float)
