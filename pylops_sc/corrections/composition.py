"""A decomposition as one tall PyLops operator, for the user's solver and the user's penalties."""

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, LinearOperator, MatrixMult
from scipy.sparse import csr_array, diags_array, eye_array, hstack, vstack

from pylops_sc.operators.incidence import Incidence
from pylops_sc.solvers.least_squares import Solver, flat, solve_with, stacked
from pylops_sc.solvers.penalty import PenaltyLike, penalty_system
from pylops_sc.solvers.symmetric import Columns, Solved, relative_norm

_PROBES = 16


class Composition:
    """Weighted traces, built-in penalties and the user's, stacked, with every column scaled to unit length.

    The traces cannot see a term's constant, but a tie to a known station can. Each term whose constant a
    penalty sees gets one more unknown for it, so that the tie sets the level without fighting the damping.
    """

    def __init__(
        self, incidence: Incidence, built_in: csr_array, penalty: PenaltyLike, row_shape: tuple[int, ...]
    ) -> None:
        self._incidence, self._built_in, self._width = incidence, built_in, int(np.prod(row_shape))
        self._own = penalty_system(penalty, {t: (len(s), *row_shape) for t, s in incidence.stations.items()})
        size, self._own_lengths = incidence.dims[0], np.zeros(1)
        members = {term: np.isin(np.arange(size), np.arange(size)[rows]) for term, rows in incidence.slices.items()}
        self.tied = [term for term, member in members.items() if self._sees_constant(member)]
        self._constants = csr_array(np.reshape([members[term] for term in self.tied], (-1, size)).T, dtype=float)
        self.levels = np.zeros(self._width)  # what the last solve's constants take from the average
        if self._own is not None:
            own = self._own[0] @ self._on_rows(hstack([eye_array(size), self._constants]))
            self._own = own, self._own[1]
            probes = np.random.default_rng(0).choice([-1.0, 1.0], (_PROBES, own.shape[0]))
            self._own_lengths = sum((own.rmatvec(probe) ** 2 for probe in probes), np.zeros(1)) / _PROBES

    def _sees_constant(self, member: NDArray[np.bool_]) -> bool:
        if self._own is None:
            return False
        random = np.random.default_rng(0)
        level, rough = (
            np.linalg.norm(self._own[0].matvec((member[:, None] * random.normal(size=(rows, self._width))).ravel()))
            for rows in (1, len(member))
        )
        return bool(level > 1e-6 * rough)

    def _on_rows(self, matrix: csr_array) -> LinearOperator:
        return flat(MatrixMult(csr_array(matrix), otherdims=self._width))

    def solve(self, solver: Solver, weights: NDArray[np.float64], values: Columns) -> Solved:
        root, size = np.sqrt(weights), self._incidence.dims[0]
        matrix = vstack([diags_array(root) @ self._incidence.matrix.astype(float), self._built_in])
        matrix = hstack([matrix, csr_array((matrix.shape[0], len(self.tied)))])
        right = np.zeros((matrix.shape[0], self._width))
        right[: len(root)] = root[:, None] * np.where(root[:, None] > 0, values, 0)
        operator, data = stacked([(self._on_rows(matrix), right), *filter(None, [self._own])])
        lengths = np.sqrt(np.repeat(matrix.multiply(matrix).sum(axis=0), self._width) + self._own_lengths)
        scale = 1 / np.where(lengths > 0, lengths, 1)
        scaled = operator @ Diagonal(scale)
        found, products = solve_with(solver, scaled, data), scaled.rmatvec_count
        residual = relative_norm(scaled.rmatvec(data - scaled.matvec(found)), scaled.rmatvec(data))
        model, constants = np.split((scale * found).reshape(-1, self._width), [size])
        self.levels = constants.sum(axis=0)
        return Solved(model + self._constants @ constants, products, residual)
