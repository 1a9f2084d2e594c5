"""Source and receiver filters designed together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pylops_sc.decon.prediction_error.coarse_start import coarse_start
from pylops_sc.decon.prediction_error.projection import INNER_ITERATIONS, Projected
from pylops_sc.decon.prediction_error.sweeps import Banks, gather_autocorrelations, levinson_sweep
from pylops_sc.operators.filter_jacobian import FilterJacobian
from pylops_sc.operators.filter_normal import FilterNormal
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.solvers.gauss_newton import (
    DampedLeastSquares,
    LeastSquares,
    Linearization,
    Minimum,
    NormalEquations,
    gauss_newton,
    penalised,
)
from pylops_sc.solvers.iteration import Callback, Iteration
from pylops_sc.solvers.least_squares import SolverLike, Vector, stacked
from pylops_sc.solvers.penalty import PenaltyLike, penalty_system
from pylops_sc.solvers.toeplitz import toeplitz_inverse, toeplitz_inverse_root
from pylops_sc.survey.geometry import SIDES

_STEP_DAMPING = 0.01
# Traces. Under it the solve takes a fraction of a second, and the joint steps are those that a user's solver takes.
_LONG_LINE = 50_000


@dataclass(frozen=True, eq=False)
class Descent:
    """The objective of a joint design, and how to go down it. With ``traces``, it is formed from them."""

    powers: TracePowers
    traces: list[NDArray[np.float64]] | None
    count: int  # of the traces that the objective is a mean over
    solver: SolverLike
    penalty: PenaltyLike
    callback: Callback
    iterations: int
    tolerance: float

    def objective(self, like: Banks) -> Callable[[Banks], Linearization]:
        """The function that linearises the prediction error and the penalty, for filters of this shape."""
        own = penalty_system(self.penalty, {side: b.coefficients.shape for side, b in zip(SIDES, like, strict=True)})
        own = own and (own[0] * self.count**-0.5, own[1] * self.count**-0.5)

        def linearize(banks: Banks) -> Linearization:
            here: Linearization
            if self.traces is None:
                normal = FilterNormal(self.powers, *banks)
                here = NormalEquations(normal.energy, normal, normal.gradient, normal.preconditioner())
            else:
                jacobians = [FilterJacobian(traces, *banks) for traces in self.traces]
                here = LeastSquares(*stacked([(jacobian, jacobian.error) for jacobian in jacobians]))
            return penalised(here, own, as_model(banks))

        return linearize

    def conditioned(self, here: Linearization, banks: Banks, widths: Sequence[int]) -> Linearization:
        """The step, preconditioned by the Toeplitz block of each station's ``widths`` unknowns."""

        def blocks() -> list[NDArray[np.float64]]:
            return [gather_autocorrelations(self.powers, banks, side)[:, : widths[side]] for side in (0, 1)]

        if isinstance(here, NormalEquations):
            return here if here.preconditioner is not None else replace(here, preconditioner=toeplitz_inverse(blocks()))
        return DampedLeastSquares(here.jacobian, here.residual, lambda: toeplitz_inverse_root(blocks()), _STEP_DAMPING)

    def minimise(self, linearize: Callable[[Vector], Linearization], start: Vector) -> Minimum:
        return gauss_newton(
            linearize,
            start,
            iterations=self.iterations,
            inner_iterations=10 if self.penalty is None else 300,  # the preconditioner does not know the penalty
            tolerance=self.tolerance,
            solver=self.solver,
            callback=self.callback,
        )


def as_model(banks: Banks) -> Vector:
    return np.concatenate([bank.coefficients.ravel() for bank in banks])


def design_jointly(descent: Descent, banks: Banks) -> tuple[Banks, Minimum]:
    """Gauss-Newton on Levin's eq. 2.22."""
    if descent.count >= _LONG_LINE and descent.traces is None and descent.penalty is None:
        return _design_by_projection(descent, banks)

    def unpack(model: Vector) -> Banks:
        pairs = zip(banks, np.split(model, [banks[0].coefficients.size]), strict=True)
        source, receiver = (replace(bank, coefficients=part.reshape(bank.coefficients.shape)) for bank, part in pairs)
        return source, receiver

    objective = descent.objective(banks)

    def linearize(model: Vector) -> Linearization:
        filters = unpack(model)
        return descent.conditioned(objective(filters), filters, [len(bank.lags) for bank in banks])

    minimum = descent.minimise(linearize, as_model(levinson_sweep(descent.powers, banks)))
    return unpack(minimum.model), minimum


def _design_by_projection(descent: Descent, banks: Banks) -> tuple[Banks, Minimum]:
    projected, callback = Projected(descent.powers, *banks), descent.callback

    def with_sources(now: Iteration) -> object:
        return callback and callback(replace(now, model=as_model(projected.banks(now.model))))

    minimum = gauss_newton(
        projected.linearize,
        coarse_start(descent.powers, banks),
        iterations=descent.iterations,
        inner_iterations=INNER_ITERATIONS,
        tolerance=descent.tolerance,
        callback=None if callback is None else with_sources,
    )
    found = projected.banks(minimum.model)
    return found, replace(minimum, model=as_model(found))
