"""Library solvers, by name, for one sparse symmetric system with many right-hand sides."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, csr_matrix
from scipy.sparse.linalg import LinearOperator, cg

from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError, require_choice
from pylops_sc.solvers.banded import BandLayout, BorderedBand
from pylops_sc.solvers.multigrid import multigrid_preconditioner, with_short_indices

SOLVERS = ("auto", "transpose", "gauss-seidel", "cg", "multigrid", "direct")
Columns = NDArray[np.float64]

_MOST_ITERATIONS = {"transpose": 1, "gauss-seidel": 2000, "cg": 5000, "multigrid": 500, "direct": 20}
# Right-hand sides that CG takes at once: two cache lines for each unknown.
_BATCH = 16
_AUTO_BYTES, _AUTO_OPERATIONS, _DIRECT_BYTES = 1e9, 3e11, 16e9


class System(Protocol):
    """A positive semi-definite matrix."""

    diagonal: NDArray[np.float64]
    near_null: Columns  # vectors that the matrix all but annihilates
    shared: bool  # products involve other processes, so they must come in a fixed order

    def times(self, x: Columns) -> Columns: ...

    def matrix(self) -> csr_array: ...

    def layout(self) -> BandLayout: ...

    def worth_assembling(self) -> bool: ...


@dataclass(frozen=True, eq=False)
class Solved:
    model: Columns
    iterations: int
    residual: float  # of the equations, relative to their right-hand side


class SymmetricSolver:
    """Set up once for a system, then :meth:`solve` for any right-hand sides."""

    def __init__(self, system: System, name: str, columns: int = 1) -> None:
        require_choice("solver", name, SOLVERS)
        self.system = system
        if name == "auto":
            name = "direct" if system.worth_assembling() and self._factor_is_cheap(columns) else "cg"
        self.name = name
        if name == "direct":
            if self._band.bytes > _DIRECT_BYTES:
                raise InputError(f"The direct solver would need {self._band.bytes / 1e9:.0f} GB. Use --solver cg.")
            self._band.factor()

    def _factor_is_cheap(self, columns: int) -> bool:
        """CG needs about a hundred iterations for each bandwidth of the matrix's length, each far slower than BLAS."""
        size, operations = len(self.system.diagonal), self._band.operations
        by_cg = 1000 * size / np.sqrt(max(operations, 1) / size) * self.system.matrix().nnz * columns
        return bool(self._band.bytes < _AUTO_BYTES and operations < min(_AUTO_OPERATIONS, max(by_cg, 1e9)))

    @cached_property
    def _band(self) -> BorderedBand:
        # A singular matrix has no factor. Refinement takes the ridge out again.
        ridged = self.system.matrix().copy()
        ridged.data[ridged.indices == np.repeat(np.arange(ridged.shape[0]), np.diff(ridged.indptr))] *= 1 + 1e-10
        return BorderedBand(ridged, self.system.layout())

    @cached_property
    def _for_pyamg(self) -> csr_matrix:
        return with_short_indices(self.system.matrix())

    @cached_property
    def _cycle(self) -> Callable[[Columns], Columns]:
        return multigrid_preconditioner(self.system.matrix(), near_null=self.system.near_null).matmat

    def solve(self, right: Columns, start: Columns | None, iterations: int | None, tolerance: float) -> Solved:
        iterations = _MOST_ITERATIONS[self.name] if iterations is None else iterations
        diagonal = self.system.diagonal[:, None]
        model = np.zeros_like(right) if start is None else start.copy()
        if self.name == "transpose":
            model, done = right / diagonal, 1
        elif self.name == "cg":
            done = self._in_batches(right, model, _BATCH, lambda x: x / diagonal, iterations, tolerance)
        elif self.name == "multigrid":
            done = self._in_batches(right, model, 1, self._cycle, iterations, tolerance)
        else:
            return self._refine(right, model, iterations, tolerance)
        return Solved(model, done, relative_norm(right - self.system.times(model), right))

    def _refine(self, right: Columns, model: Columns, iterations: int, tolerance: float) -> Solved:
        """Gauss-Seidel sweeps, or solves with the factor, on what the model leaves."""
        correct = self._band.solve if self.name == "direct" else self._sweep
        left, done = right - self.system.times(model) if model.any() else right, 0
        while done < iterations and relative_norm(left, right) > tolerance:
            model += correct(left)
            left, done = right - self.system.times(model), done + 1
        return Solved(model, done, relative_norm(left, right))

    def _sweep(self, right: Columns) -> Columns:
        from pyamg.relaxation.relaxation import gauss_seidel

        out = np.zeros(right.shape[::-1])
        for x, b in zip(out, np.ascontiguousarray(right.T), strict=True):
            gauss_seidel(self._for_pyamg, x, b)
        return out.T

    def _in_batches(
        self,
        right: Columns,
        model: Columns,
        batch: int,
        precondition: Callable[[Columns], Columns],
        iterations: int,
        tolerance: float,
    ) -> int:
        """CG on several columns as one long vector, which shares each pass over the matrix."""

        def run(first: int) -> int:
            columns = slice(first, first + batch)
            b, steps = right[:, columns].ravel(), []

            def flat(function: Callable[[Columns], Columns]) -> LinearOperator:
                return LinearOperator((b.size,) * 2, lambda x: function(x.reshape(len(right), -1)), dtype=float)

            found = cg(
                flat(self.system.times),
                b,
                model[:, columns].ravel(),
                M=flat(precondition),
                maxiter=iterations,
                rtol=max(tolerance, 1e-12),  # past rounding level, CG on a singular system drifts off again
                callback=lambda _: steps.append(1),
            )[0]
            model[:, columns] = found.reshape(len(right), -1)
            return len(steps)

        firsts = range(0, right.shape[1], batch)
        return max(map(run, firsts) if self.system.shared or batch == 1 else ordered_map(run, firsts))


def relative_norm(left: Columns, right: Columns) -> float:
    return float(np.linalg.norm(left) / (np.linalg.norm(right) or 1.0))


class SparseSystem:
    """A positive definite matrix that is already assembled."""

    shared = False

    def __init__(self, matrix: csr_array) -> None:
        self._matrix, self.diagonal = matrix, matrix.diagonal()
        self.border, self.near_null = np.zeros(len(self.diagonal), bool), np.ones((len(self.diagonal), 1))

    def times(self, x: Columns) -> Columns:
        return self._matrix @ x

    def matrix(self) -> csr_array:
        return self._matrix

    def layout(self) -> BandLayout:
        return BandLayout(self._matrix, self.border)

    def worth_assembling(self) -> bool:
        return True
