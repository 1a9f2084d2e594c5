"""The traces as a table of gathers by channels, from traces in any order."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey.geometry import SIDES, has_positions
from pylops_sc.survey.survey import Survey, TraceStatus

Index = NDArray[np.intp]

_MOST_PAIRS = 1500


@dataclass(frozen=True, eq=False)
class Channels:
    """``rows`` has a row for each gather, in order along the line, and holds -1 where there is no live trace.

    If the spread ``rolls`` with the shot, as a streamer does, a column is one channel at one offset.
    """

    rows: Index
    rolls: bool

    @classmethod
    def of(cls, survey: Survey, side: str = "source") -> Self:
        """The gathers are shots, or with ``side="receiver"`` those of each node."""
        geometry, live = survey.geometry, survey.status == TraceStatus.LIVE
        placed = np.flatnonzero(geometry.placed | live)
        gather = _gathers(survey, side)[placed]
        if np.bincount(gather).max() == 1:  # a section has its neighbours along the line
            gather, column, rolls = 0 * gather, gather, False
        else:
            column, rolls = _columns(survey, placed, gather, side)
        rows = np.full((gather.max() + 1, column.max() + 1), -1)
        rows[gather, column] = np.where(live[placed], placed, -1)
        return cls(rows[(rows >= 0).any(axis=1)], rolls)

    def pairs(self) -> Index:
        """A seeded sample, as two rows, of one channel's traces in shots running; or else of channels side by side."""
        table = self.rows if self.rolls and len(self.rows) > 1 else self.rows.T
        pairs = np.array([table[:-1].ravel(), table[1:].ravel()])
        pairs = pairs[:, (pairs >= 0).all(axis=0)]
        return pairs[:, np.sort(np.random.default_rng(0).permutation(pairs.shape[1])[:_MOST_PAIRS])]


def _numbered(values: NDArray[Any]) -> Index:
    return np.unique(values, return_inverse=True)[1]


def _along(xy: NDArray[np.float64]) -> NDArray[np.float64]:
    centred = xy - xy.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, -1]


def _gathers(survey: Survey, side: str) -> Index:
    geometry = survey.geometry
    record = np.zeros(len(survey), np.intp) if survey.headers is None else _numbered(survey.headers["fldr"])
    if not geometry.has(side):
        return record
    station = _numbered(geometry.index(side))
    if side == "source" and 0 < 2 * record.max() < station.max() and np.bincount(record).max() > 1:
        return record  # the shot's position varies from trace to trace
    first = np.unique(station, return_index=True)[1]
    place = _along(geometry.array(f"{side}_xy")[first]) if has_positions(geometry) else first
    return np.argsort(np.lexsort((place, record[first] * (side == "source"))))[station]


def _ranks(gather: Index, key: NDArray[Any]) -> Index:
    order, rank = np.lexsort((key, gather)), np.empty(len(gather), np.intp)
    rank[order] = np.arange(len(order)) - np.searchsorted(gather[order], gather[order])
    return rank


def _columns(survey: Survey, placed: Index, gather: Index, side: str) -> tuple[Index, bool]:
    """The first of the channel numbers, the ranks by offset and the bins of offset that keeps to one offset."""
    geometry, key = survey.geometry, placed.astype(float)
    if has_positions(geometry):
        here, there = (geometry.array(f"{name}_xy")[placed] for name in (SIDES if side == "source" else SIDES[::-1]))
        key = _along(there - here)
    elif geometry.has("offset"):
        key = geometry.offset[placed]
    rank = _ranks(gather, key)
    choices = [rank] if survey.headers is None else [_numbered(survey.headers["tracf"][placed]), rank]
    order = np.lexsort((key, gather))
    step = float(np.median(np.diff(key[order])[np.diff(gather[order]) == 0]))
    measured = geometry.has("offset") and step > 0
    if measured and np.ptp(key) < 4 * step * (rank.max() + 1):
        choices.append(_numbered(np.round((key - np.median(key[rank == 0])) / step)))
    offset = geometry.offset[placed] if measured else np.zeros(len(placed))
    for column in choices:
        if len(np.unique(gather * (column.max() + 1) + column)) < len(column) or column.max() > 4 * rank.max():
            continue
        spread = np.abs(offset - (np.bincount(column, offset) / np.bincount(column))[column])
        if not measured or np.percentile(spread, 90) < step / 2:
            return column, side == "source"
    return rank, False
