"""One weighted solve of a decomposition: by the normal equations, or by the composition."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc._kernels.incidence import collect, misfits
from pylops_sc._threads import serial_blas, share_rows
from pylops_sc.corrections.composition import Composition
from pylops_sc.corrections.equations import StationEquations
from pylops_sc.errors import InputError, plural, require_choice, require_positive, warn
from pylops_sc.operators.incidence import Incidence
from pylops_sc.solvers.least_squares import SolverLike, scipy_lsqr, solver_name
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.solvers.symmetric import SOLVERS, Solved, SymmetricSolver

_LSQR_ITERATIONS = 20_000
# LSQR and its kind stop on tests of their own, which are looser than one on the normal equations.
_LOOSE_TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class Fit:
    level: NDArray[np.float64]
    solved: Solved
    residual: NDArray[np.float64]
    misfit: float  # the weighted RMS of the residual


class Fitter:
    """Fits ``rows``, a row for each trace, under any weights."""

    def __init__(
        self,
        incidence: Incidence,
        rows: NDArray[Any],
        row_shape: tuple[int, ...],
        built_in: csr_array,
        penalty: PenaltyLike,
        solver: SolverLike,
        iterations: int | None,
        tolerance: float,
    ) -> None:
        if not callable(solver):
            require_choice("solver", solver, (*SOLVERS, "lsqr"))
        require_positive("The number of iterations", 1 if iterations is None else iterations)
        require_positive("The tolerance", tolerance, or_zero=True)
        if penalty is not None and solver in SOLVERS:
            if solver != "auto":
                raise InputError(f'The {solver} solver cannot take a penalty. Give solver="lsqr", or one of your own.')
            solver = "lsqr"
        self._incidence, self._rows, self._iterations, self._tolerance = incidence, rows, iterations, tolerance
        self.name, self.untied_terms = solver_name(solver), list(incidence.slices)
        self._penalty, self._composition = csr_array(built_in.T @ built_in), None
        if solver not in SOLVERS:
            incidence.geometry.ranks.require_alone("LSQR, a penalty or a solver of your own")
            self._solver = solver if callable(solver) else scipy_lsqr(iterations or _LSQR_ITERATIONS, tolerance / 100)
            self._composition = Composition(incidence, built_in, penalty, row_shape)
            self._tolerance = max(tolerance, _LOOSE_TOLERANCE)
            self.untied_terms = [term for term in incidence.slices if term not in self._composition.tied]

    def fit(self, weights: NDArray[np.float64], last: Fit | None) -> Fit:
        A, rows, ranks = self._incidence, self._rows, self._incidence.geometry.ranks
        total = float(ranks.sum(weights.sum()))
        level = ranks.sum(sum_by_station(rows, np.zeros(len(rows), np.intp), 1, weights)[0]) / total
        if self._composition is None:
            with serial_blas():
                solved = self._by_normal_equations(weights, level, last)
        else:
            solved = self._composition.solve(self._solver, weights, rows - level)
            level = level - self._composition.levels
        residual = np.zeros(len(rows))
        share_rows(lambda k: misfits(A.columns[k], solved.model, rows[k], level, residual[k]), len(rows), rows.size)
        residual[~np.isfinite(residual)] = 0
        return Fit(level, solved, residual, np.sqrt(float(ranks.sum(weights @ residual**2)) / total))

    def _by_normal_equations(self, weights: NDArray[np.float64], level: NDArray[Any], last: Fit | None) -> Solved:
        A = self._incidence
        right = np.zeros((A.dims[0], len(level)))
        collect(A.columns, weights, self._rows, level, right)
        equations = SymmetricSolver(StationEquations(A, weights, self._penalty), self.name, len(level))
        self.name, start = equations.name, None if last is None else last.solved.model
        return equations.solve(A.geometry.ranks.sum(right), start, self._iterations, self._tolerance)

    def check(self, solved: Solved) -> bool:
        """Whether the solve converged. Warns if it did not."""
        converged = solved.residual <= 2 * max(self._tolerance, 1e-12)
        if not converged and self.name != "transpose":
            cure = "Give more --iterations, or --solver direct" if self._composition is None else "Let it iterate more"
            warn(
                f"The {self.name} solver had not converged after {plural(solved.iterations, 'iteration')} (residual "
                f"{solved.residual:.1e}), so long wavelengths may be wrong. {cure}."
            )
        return converged
