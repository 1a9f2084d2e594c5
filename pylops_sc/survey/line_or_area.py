"""What depends on whether a survey is a straight line, a crooked one or an area."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey.binning import GridBins, LineBins
from pylops_sc.survey.geometry import Geometry, has_positions, stated_grid


def grid_of(geometry: Geometry) -> GridBins | None:
    """The bins of an area; None for a line, or where there are no positions."""
    if not has_positions(geometry) or not geometry.ranks.count(geometry.placed):
        return None
    bins = geometry._bins or stated_grid(geometry) or (None if geometry._spread().is_straight else geometry.bins())
    return bins if isinstance(bins, GridBins) else None


def is_straight(geometry: Geometry) -> bool:
    """Whether it is a straight line, or cannot be told from one."""
    return not has_positions(geometry) or not geometry.ranks.count(geometry.placed) or geometry._spread().is_straight


def signed_offset(geometry: Geometry) -> NDArray[np.float64]:
    """Along the line of bins, if one was set; else with the sign of the offset header;
    without one, negative where the receiver lies at smaller x, or else y."""
    if isinstance(line := geometry._bins, LineBins):
        return np.copysign(
            geometry.offset, line.along(geometry.array("receiver_xy")) - line.along(geometry.array("source_xy"))
        )
    if geometry._headers is not None and (stated := geometry._headers["offset"]).any():
        return np.copysign(geometry.offset, stated)
    if not has_positions(geometry):
        return geometry.offset
    step = geometry.array("receiver_xy") - geometry.array("source_xy")
    return np.copysign(geometry.offset, np.where(np.abs(step[:, 0]) >= np.abs(step[:, 1]), *step.T))
