"""The normal equations of a surface-consistent fit (Millar, eq. 4)."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

from pylops_sc._kernels.incidence import spread_and_collect
from pylops_sc.corrections.gauge import LOCAL_TERMS
from pylops_sc.operators.incidence import Incidence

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
        for term in set(LOCAL_TERMS) & set(incidence.slices):
            self.border[incidence.slices[term]] = False
        self.near_null = incidence.near_null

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
