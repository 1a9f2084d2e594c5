"""The normal equations of a surface-consistent fit (Millar, eq. 4), and what they leave open."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.csgraph import connected_components, laplacian
from scipy.spatial import KDTree

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc._kernels.incidence import spread_and_collect
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.incidence import Incidence
from pylops_sc.survey.geometry import SIDES, has_positions

_LOCAL_TERMS = (*SIDES, "midpoint")
# Assembling the matrix takes about 100 bytes a trace for each term.
_MOST_ASSEMBLED_ENTRIES = 20_000_000


class StationEquations:
    """``A.T @ W @ A + penalty``, as :class:`SymmetricSolver` wants it."""

    def __init__(self, incidence: Incidence, weights: NDArray[np.float64], penalty: csr_array) -> None:
        self._incidence, self._weights, self._ranks = incidence, weights, incidence.geometry.ranks
        self.fold = station_sums(incidence, weights)
        # A station with no live trace is held at zero, which is the survey's average.
        self._penalty = penalty + diags_array((self.fold + penalty.diagonal() == 0).astype(float))
        self.diagonal = self.fold + self._penalty.diagonal()
        self.shared = self._ranks.size > 1
        self.border = np.ones(len(self.fold), bool)
        for term in set(_LOCAL_TERMS) & set(incidence.slices):
            self.border[incidence.slices[term]] = False
        # A constant can pass from the first term to any other.
        first, *others = incidence.slices.values()
        self.near_null = np.zeros((len(self.fold), max(len(others), 1)))
        self.near_null[first] = 1
        for column, rows in enumerate(others):
            self.near_null[rows, column] = -1

    def times(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        x, out = np.ascontiguousarray(x), np.zeros(x.shape)
        spread_and_collect(self._incidence.columns, self._weights, x, out)
        out = self._ranks.sum(out)
        out += self._penalty @ x
        return out

    def worth_assembling(self) -> bool:
        """The matrix grows with the traces, so it stays unassembled when they are many or shared out."""
        return not self.shared and self._incidence.columns.size < _MOST_ASSEMBLED_ENTRIES

    def matrix(self) -> csr_array:
        return self._assembled

    @cached_property
    def _assembled(self) -> csr_array:
        A = self._incidence.matrix.astype(float, copy=False)
        return csr_array(sum(self._ranks.gather(A.T.tocsr() @ (diags_array(self._weights) @ A)), self._penalty))


def station_sums(incidence: Incidence, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    used = weights > 0
    sums = sum(np.bincount(column[used], weights[used], incidence.dims[0]) for column in incidence.columns.T)
    return incidence.geometry.ranks.sum(sums).astype(float)


def penalty_matrix(
    incidence: Incidence, weights: NDArray[np.float64], damping: Mapping[str, float], smoothing: float
) -> csr_array:
    diagonal = np.zeros(incidence.dims[0])
    for term, strength in damping.items():
        if term not in incidence.slices:
            raise InputError(f"Damping is given for {term!r}, which is not solved ({', '.join(incidence.slices)}).")
        require_positive(f"The damping of the {term} term", strength, or_zero=True)
        diagonal[incidence.slices[term]] = strength
    require_positive("The midpoint smoothing", smoothing, or_zero=True)
    if not smoothing:
        return csr_array(diags_array(diagonal))
    if "midpoint" not in incidence.slices:
        raise InputError("Smoothing acts on the midpoint term, which is not solved. Add it to --terms.")
    rows = incidence.slices["midpoint"]
    fold = station_sums(incidence, weights)[rows].mean()
    pairs = rows.start + _neighbouring_midpoints(incidence)
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(diagonal),) * 2)
    return csr_array(diags_array(diagonal) + fold * smoothing**2 * laplacian(links + links.T))


def _neighbouring_midpoints(incidence: Incidence) -> NDArray[np.intp]:
    geometry, stations = incidence.geometry, incidence.stations["midpoint"]
    count, positions = len(stations), stations.keys
    located = has_positions(geometry)
    direction = geometry.line_direction() if located else None
    if not located or direction is not None:
        order = np.argsort(positions @ direction) if positions.ndim == 2 else np.arange(count)
        return np.column_stack([order[:-1], order[1:]])
    if positions.ndim == 1:
        places = np.column_stack([geometry.midpoint_xy, np.ones(len(geometry))])
        sums = geometry.ranks.sum(sum_by_station(places, stations.index(geometry), count))
        positions = sums[:, :2] / sums[:, 2:]
    nearest = KDTree(positions).query(positions, k=list(range(1, min(5, count) + 1)))[1]
    pairs = np.column_stack([np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)


def linked_terms(incidence: Incidence) -> list[str]:
    """The terms whose shared traces hold a survey together. An offset bin is everywhere, and joins nothing."""
    local = [term for term in _LOCAL_TERMS if term in incidence.slices]
    return local[:2] if len(local) > 1 else []


def connected_parts(incidence: Incidence, live: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The part of the survey that each unknown of the linked terms lies in, from 0; -1 for all others."""
    size, terms = incidence.dims[0], linked_terms(incidence)
    part = np.full(size, -1)
    if not terms:
        return part

    def components(first: NDArray[np.integer], second: NDArray[np.integer]) -> NDArray[np.intp]:
        links = coo_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
        label = connected_components(links, directed=False)[1]
        return np.unique(label, return_index=True)[1][label]

    ends = [incidence.columns[live, list(incidence.slices).index(term)] for term in terms]
    roots = incidence.geometry.ranks.gather(components(*ends))
    root = components(np.tile(np.arange(size), len(roots)), np.concatenate(roots))
    linked = np.bincount(root, minlength=size)[root] > 1
    part[linked] = np.unique(root[linked], return_inverse=True)[1]
    return part
