"""Station tables: which traces belong together, in a form that carries over to another file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, plural
from pylops_sc.survey.ranks import Ranks

SIDES = ("source", "receiver")
COORDINATES = "coordinates"
# The same position stored under another scalar may differ by rounding, never by more.
_ROUNDING = 1e-6


class Placed(Protocol):
    """What a station table asks of a geometry."""

    @property
    def placed(self) -> NDArray[np.bool_]: ...

    def values(self, term: str, named_by: str | None = None) -> NDArray[Any]: ...


@dataclass(frozen=True, eq=False)
class Stations:
    """The distinct sources, receivers or bins of a survey, from :meth:`Geometry.stations`.

    Attributes
    ----------
    term : str
        ``"source"``, ``"receiver"``, ``"midpoint"``, ``"offset"`` or the name of another key.
    keys : numpy.ndarray
        What names each station, in sorted order: a label, a bin centre or an (x, y) row.
    named_by : str
        Where the keys come from: ``"coordinates"``, ``"labels"`` or a header key.
    reach : float
        How far from a key a trace may lie and still belong to it.
    """

    term: str
    keys: NDArray[Any]
    named_by: str
    reach: float = 0.0

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def _by_trace(self) -> tuple[str, ...]:
        return ("keys",) if self.term == "trace" else ()

    def index(self, geometry: Placed) -> NDArray[np.intp]:
        """The station of each trace, from 0; -1 for a trace that has no place, such as an auxiliary one.

        Raises
        ------
        InputError
            If ``geometry`` has stations that this table lacks.
        """
        geometry = getattr(geometry, "geometry", geometry)  # as_geometry would be a circular import
        if not hasattr(geometry, "placed"):
            raise InputError("This needs a Geometry. Make one with sc.Geometry(source_xy=..., receiver_xy=...).")
        values = geometry.values(self.term, self.named_by)
        index = np.where(geometry.placed, self._find(values), -1)
        missing = distinct(values[geometry.placed & (index < 0)])
        if len(missing):
            raise InputError(
                f"The solution lacks {plural(len(missing), self.term + ' station')} of these traces "
                f"(by {self.named_by}: {name_some(missing)}). Design it on data that include them, or, if "
                "positions differ slightly between the files, with --station-tolerance."
            )
        return index

    def _find(self, values: NDArray[Any]) -> NDArray[np.intp]:
        keys, wanted = self._sortable_keys, _sortable(values)
        if (keys.dtype.kind == "U") != (wanted.dtype.kind == "U"):
            return np.full(len(values), -1)
        index = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        inexact = keys[index] != wanted
        index[inexact] = -1
        if inexact.any() and (self.reach > 0 or self.keys.ndim == 2):
            places, back = np.unique(wanted[inexact], return_inverse=True)
            distance, nearest = self._tree.query(np.column_stack([places.real, places.imag]))
            index[inexact] = np.where(distance <= self.reach + _ROUNDING, nearest, -1)[back]
        return index

    @cached_property
    def _sortable_keys(self) -> NDArray[Any]:
        return _sortable(self.keys)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(np.column_stack([self._sortable_keys.real, self._sortable_keys.imag]))


def _sortable(values: NDArray[Any]) -> NDArray[Any]:
    """(x, y) rows as complex numbers, which NumPy sorts by x and then y, far faster than rows."""
    return np.ascontiguousarray(values, dtype=float).view(complex)[:, 0] if values.ndim == 2 else values


def distinct(values: NDArray[Any]) -> NDArray[Any]:
    """The sorted distinct labels or (x, y) rows."""
    found = _sortable(values)
    found = np.sort(found[np.r_[True, found[1:] != found[:-1]][: len(found)]])
    found = found[np.r_[True, found[1:] != found[:-1]][: len(found)]]
    return np.column_stack([found.real, found.imag]) if values.ndim == 2 else found


def distinct_on_all_ranks(values: NDArray[Any], ranks: Ranks) -> NDArray[Any]:
    return distinct(ranks.joined(distinct(values)))


def name_each(keys: NDArray[Any]) -> list[str]:
    return [f"({key[0]:.10g}, {key[1]:.10g})" if keys.ndim == 2 else str(key) for key in keys]


def name_some(keys: NDArray[Any], most: int = 3) -> str:
    """The first few keys, for a message."""
    return ", ".join(name_each(keys[:most]) + ["..."] * (len(keys) > most))


def merge_nearby(term: str, positions: NDArray[np.float64], tolerance: float) -> Stations:
    """Stations at the centres of the groups of positions that lie within ``tolerance`` of each other."""
    # Linking the corners of a fine grid, not the positions, bounds the number of pairs at any fold.
    cell = tolerance / 8
    corners, corner_of = np.unique(np.round((positions - positions[0]) / cell), axis=0, return_inverse=True)
    pairs = KDTree(corners).query_pairs(8 + np.sqrt(2), output_type="ndarray")
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(corners),) * 2)
    group = connected_components(links, directed=False)[1][corner_of.ravel()]
    centres = np.column_stack([np.bincount(group, axis) / np.bincount(group) for axis in positions.T])
    radius = float(np.hypot(*(positions - centres[group]).T).max())
    if radius > 2 * tolerance:
        raise InputError(
            f"A station tolerance of {tolerance:g} chains neighbouring {term}s into one station "
            f"{2 * radius:.4g} wide. Give a --station-tolerance well below the station spacing."
        )
    return Stations(term, distinct(centres), COORDINATES, max(radius, tolerance))
