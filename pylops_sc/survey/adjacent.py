"""The traces on either side of each trace in its shot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pylops_sc.survey import bins
from pylops_sc.survey.geometry import Geometry, has_positions
from pylops_sc.survey.layout import chain, usual_step
from pylops_sc.survey.line_or_area import grid_of, is_straight
from pylops_sc.survey.stations import distinct
from pylops_sc.survey.survey import Survey, TraceStatus

Index = NDArray[np.intp]


def adjacent_traces(survey: Survey) -> Index:
    """Two columns of rows: the live neighbours along the spread, or -1 unless both are there and evenly placed."""
    geometry, live = survey.geometry, np.flatnonzero(survey.status == TraceStatus.LIVE)
    shot, xy = geometry.index("source"), np.zeros((len(survey), 2))
    if has_positions(geometry):
        xy = geometry.array("receiver_xy")
    else:
        xy[:, 0] = geometry.array("cdp")
    stations = distinct(xy[live])
    if len(stations) < 3:
        return np.full((len(survey), 2), -1)
    if is_straight(geometry) and (direction := bins.line_direction(stations)) is not None:
        return _along(live, shot, xy, [xy @ direction])
    if (lines := receiver_lines(geometry)) is not None:
        return _along(live, shot, xy, [*lines])
    road = chain(stations)
    return np.full((len(survey), 2), -1) if road is None else _along(live, shot, xy, [road.along(xy)])


def receiver_lines(geometry: Geometry) -> tuple[NDArray[np.float64], Index] | None:
    """On an area, how far along its line each trace's receiver is, and which line that is."""
    if grid_of(geometry) is None or len(stations := distinct(geometry.array("receiver_xy")[geometry.placed])) < 2:
        return None
    step, xy = usual_step(stations), geometry.array("receiver_xy") - stations[0]
    along, across = (xy @ axis / (step @ step) for axis in (step, [-step[1], step[0]]))
    levels = np.unique(across[geometry.placed])
    return along, np.searchsorted(levels[np.flatnonzero(np.diff(levels) > 0.5)], across)


def _along(live: Index, shot: Index, xy: NDArray[np.float64], keys: list[NDArray[Any]]) -> Index:
    order, pairs = live[np.lexsort([key[live] for key in (*keys, shot)])], np.full((len(shot), 2), -1)
    before, middle, after = order[:-2], order[1:-1], order[2:]
    reach, together = np.hypot(*(xy[after] - xy[before]).T), shot[before] == shot[after]
    bend = np.hypot(*(xy[after] + xy[before] - 2 * xy[middle]).T)
    if together.any():
        even = together & (reach > 0) & (reach <= 1.5 * np.median(reach[together])) & (bend < 0.25 * reach)
        pairs[middle[even]] = np.column_stack([before, after])[even]
    return pairs


def toward_neighbours(pairs: Index, usable: Any, dtype: np.dtype[np.floating]) -> csr_array:
    """The matrix that takes each trace from the mean of its two neighbours, where all three are usable."""
    rows = np.flatnonzero((pairs >= 0).all(axis=1) & usable & usable[pairs].all(axis=1))
    columns = np.column_stack([pairs[rows], rows]).ravel()
    values = np.tile(np.array([0.5, 0.5, -1], dtype), len(rows))
    return csr_array((values, (np.repeat(rows, 3), columns)), shape=(len(pairs),) * 2)


def among(pairs: Index, rows: Index) -> Index:
    """The neighbours of ``rows``, which are sorted, counted within them; -1 for one that is not there."""
    place = np.minimum(np.searchsorted(rows, pairs[rows]), len(rows) - 1)
    return np.where(rows[place] == pairs[rows], place, -1)
