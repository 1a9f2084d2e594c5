"""The normal equations of a surface-consistent fit (Millar, eq. 4)."""

import copy
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from pylops_sc._kernels.incidence import spread_and_collect
from pylops_sc.corrections.gauge import LOCAL_TERMS
from pylops_sc.operators.incidence import Incidence
from pylops_sc.solvers.banded import BandLayout

# Assembling the matrix takes about 100 bytes a trace for each term.
_MOST_ASSEMBLED_ENTRIES = 20_000_000
_MOST_PLANNED = 2_000_000


class StationEquations:
    """``A.T @ W @ A + penalty``, as :class:`SymmetricSolver` wants it."""

    def __init__(self, incidence: Incidence, weights: NDArray[np.float64], penalty: csr_array) -> None:
        self._incidence, self._weights, self._ranks = incidence, weights, incidence.geometry.ranks
        self.fold = station_sums(incidence, weights)
        # A station with no live trace is held at zero, which is the survey's average.
        self._penalty, self._held = penalty, self.fold + penalty.diagonal() == 0
        self.diagonal = self.fold + penalty.diagonal() + self._held
        self.shared = self._ranks.size > 1
        self.near_null = incidence.near_null

    def times(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        x, out = np.ascontiguousarray(x), np.zeros(x.shape)
        spread_and_collect(self._incidence.columns, self._weights, x, out)
        out = self._ranks.sum(out)
        out += self._penalty @ x
        out[self._held] += x[self._held]
        return out

    def worth_assembling(self) -> bool:
        """The matrix grows with the traces, so it stays unassembled when they are many or shared out."""
        return not self.shared and self._incidence.columns.size < _MOST_ASSEMBLED_ENTRIES

    def matrix(self) -> csr_array:
        return self._assembled

    def layout(self) -> BandLayout:
        return BandLayout(self._assembled, _border(self._incidence)) if self._pattern is None else self._pattern.layout

    @cached_property
    def _pattern(self) -> "_Pattern | None":
        """Robust fits solve again and again under other weights. Smoothing has a pattern of its own."""
        incidence, penalty = self._incidence, self._penalty
        if self.shared or incidence.columns.size > _MOST_PLANNED or penalty.nnz > np.count_nonzero(penalty.diagonal()):
            return None
        if incidence not in _PATTERNS:
            _PATTERNS[incidence] = _Pattern(incidence)
        return _PATTERNS[incidence]

    @cached_property
    def _assembled(self) -> csr_array:
        if self._pattern is not None:
            return self._pattern.filled(self._weights, self.diagonal)
        A, held = self._incidence.matrix.astype(float, copy=False), diags_array(self._held.astype(float))
        parts = self._ranks.gather(A.T.tocsr() @ (diags_array(self._weights) @ A))
        return csr_array(sum(parts, self._penalty + held))


class _Pattern:
    """Where each trace adds to the matrix: once for each two of its stations."""

    def __init__(self, incidence: Incidence) -> None:
        size, self._placed = incidence.dims[0], incidence.geometry.placed
        columns, (one, other) = (
            incidence.columns[self._placed].astype(np.int64),
            np.triu_indices(len(incidence.slices), 1),
        )
        links, self._link = np.unique((columns[:, one] * size + columns[:, other]).ravel(), return_inverse=True)
        (low, high), own, self._pairs = np.divmod(links, size), np.arange(size), len(one)
        # Each entry first holds its own number, counted from 1, among the links and then the diagonal.
        numbers = 1.0 + np.r_[np.tile(np.arange(len(links)), 2), len(links) + own]
        self._matrix = csr_array((numbers, (np.r_[low, high, own], np.r_[high, low, own])), (size, size))
        self._source, self._border = self._matrix.data.astype(np.intp) - 1, _border(incidence)

    @cached_property
    def layout(self) -> BandLayout:
        return BandLayout(self._matrix, self._border)

    def filled(self, weights: NDArray[np.float64], diagonal: NDArray[np.float64]) -> csr_array:
        matrix = copy.copy(self._matrix)
        matrix.data = np.append(np.bincount(self._link, np.repeat(weights[self._placed], self._pairs)), diagonal)[
            self._source
        ]
        return matrix


_PATTERNS: WeakKeyDictionary[Incidence, _Pattern] = WeakKeyDictionary()


def _border(incidence: Incidence) -> NDArray[np.bool_]:
    border = np.ones(incidence.dims[0], bool)
    for term in set(LOCAL_TERMS) & set(incidence.slices):
        border[incidence.slices[term]] = False
    return border


def station_sums(incidence: Incidence, weights: NDArray[np.float64]) -> NDArray[np.float64]:
    used = weights > 0
    sums = sum(np.bincount(column[used], weights[used], incidence.dims[0]) for column in incidence.columns.T)
    return incidence.geometry.ranks.sum(sums).astype(float)
