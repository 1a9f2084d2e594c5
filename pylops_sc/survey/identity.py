"""What tells a trace from the others, wherever it stands in its file."""

import zlib
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.survey.geometry import Geometry

_CHOICES = ("source_xy,receiver_xy", "fldr,tracf", "fldr,tracf,trid", "source,receiver", "cdp,offset", "tracr", "tracl")
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True, eq=False)
class TraceIdentity:
    """For each trace, a hash of the columns that ``named_by`` lists. No two traces share one."""

    named_by: str
    marks: NDArray[np.uint64]

    _by_trace = ("marks",)

    @classmethod
    def of(cls, geometry: Geometry) -> Self | None:
        """By the first columns that tell all the traces apart, if any do."""
        for named_by in _CHOICES:
            if (marks := _marks(geometry, named_by)) is not None:
                ordered = np.sort(geometry.ranks.joined(marks))
                if np.all(ordered[1:] != ordered[:-1]):
                    return cls(named_by, marks)
        return None

    def find(self, geometry: Geometry) -> NDArray[np.intp] | None:
        """The row of each trace, or None unless all are known."""
        if (marks := _marks(geometry, self.named_by)) is None:
            return None
        order, ordered = self._sorted
        rows = order[np.minimum(np.searchsorted(ordered, marks), len(order) - 1)]
        return rows if np.array_equal(self.marks[rows], marks) else None

    @cached_property
    def _sorted(self) -> tuple[NDArray[np.intp], NDArray[np.uint64]]:
        return (order := np.argsort(self.marks)), self.marks[order]


def _marks(geometry: Geometry, named_by: str) -> NDArray[np.uint64] | None:
    marks = np.zeros(len(geometry), np.uint64)
    try:
        columns = [
            geometry.array(name) if geometry.has(name) else geometry.values(name) for name in named_by.split(",")
        ]
    except InputError:
        return None
    for column in columns:
        for part in _as_integers(column).reshape(len(marks), -1).T:
            marks = (marks ^ part.astype(np.uint64)) * _MIXER
            marks ^= marks >> np.uint64(29)
    return marks


def _as_integers(column: NDArray[Any]) -> NDArray[np.int64]:
    if column.dtype.kind in "US":
        return np.array([zlib.crc32(str(label).encode()) for label in column], np.int64)
    return np.rint(1000.0 * np.nan_to_num(column)).astype(np.int64)
