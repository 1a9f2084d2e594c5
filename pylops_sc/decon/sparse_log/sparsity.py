"""The log filter that makes a set of traces sparsest."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator
from scipy import fft
from scipy.optimize import OptimizeResult, minimize

from pylops_sc._threads import serial_blas
from pylops_sc.decon.sparse_log.waveform_prior import CURVATURE
from pylops_sc.errors import InputError
from pylops_sc.operators.log_filter import LogFilterJacobian
from pylops_sc.solvers.gauss_newton import Minimum
from pylops_sc.solvers.iteration import Callback, asks_to_stop
from pylops_sc.solvers.least_squares import System, Vector, stacked

Objective = Callable[[Vector], tuple[float, Vector]]
Measure = Objective  # of the filter's coefficients, not of the scaled unknowns
Minimizer = Callable[[Objective, Vector], ArrayLike]

# Under the preconditioner the Hessian is near the identity, so this is about what a further step could gain.
_NEGLIGIBLE_GAIN = 1e-3


class Prior(Protocol):
    def operator(self) -> LinearOperator: ...

    def preconditioner(self, *, curvature: float) -> LinearOperator: ...


def hyperbolic(
    traces: NDArray[Any], gain: NDArray[Any], lags: NDArray[np.intp], start: Vector, guard: float
) -> Measure:
    """The log of the mean hyperbolic penalty on ``gain * output``, with its threshold set at the filter ``start``.

    ``gain * traces`` should have an RMS of 1. The guard is white noise of power ``guard``, taken
    through the filter and added under the root: boosting a frequency that the data lack then has a price.
    """
    jacobian = LogFilterJacobian(traces, start, lags, dtype=traces.dtype)
    first = np.abs(gain * jacobian.output)
    threshold = max(float(np.median(first[gain * traces != 0])), 0.05 * float(np.sqrt(np.mean(first**2))))

    def value_and_gradient(coefficients: Vector) -> tuple[float, Vector]:
        here = jacobian.at(coefficients)
        filter_lags = fft.irfft(np.abs(here.spectrum) ** 2, here.size)
        gained = gain * here.output
        hyperbola = np.sqrt(gained**2 + float(threshold**2 + guard * filter_lags[0]))
        total = hyperbola.sum(dtype=float)
        slope = np.reciprocal(hyperbola, out=hyperbola)
        noise = guard * slope.sum(dtype=float) * filter_lags[lags]
        slope *= gained
        slope *= gain
        return np.log(total / traces.size / threshold), (here.rmatvec(slope.ravel()) + noise) / total

    return value_and_gradient


def minimise(
    measure: Measure,
    prior: Prior,
    start: NDArray[np.float64],
    *,
    iterations: int,
    tolerance: float = 1e-5,
    pull: float = 0.0,
    own: System | None = None,
    callback: Callback = None,
    minimizer: Minimizer | None = None,
) -> Minimum:
    """The log filter with the least ``measure``, under the prior and a pull to ``start``."""
    penalty = prior.operator()
    target = np.zeros(penalty.shape[0])
    if own is not None:
        penalty, target = stacked([(penalty, target), own])
    precondition = prior.preconditioner(curvature=CURVATURE + pull)

    def objective(step: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        change = precondition.matvec(step)
        value, gradient = measure(start + change)
        misfit = penalty.matvec(start + change) - target
        gradient = gradient + penalty.rmatvec(misfit) + pull * change
        return value + (misfit @ misfit + pull * change @ change) / 2, precondition.rmatvec(gradient)

    history = [objective(np.zeros(len(start)))[0]]
    if minimizer is not None:
        step = _checked(minimizer(objective, np.zeros(len(start))), len(start))
        value, slope = objective(step)
        level = bool(slope @ slope / 2 < _NEGLIGIBLE_GAIN)
        return Minimum(start + precondition.matvec(step), np.array([*history, value]), level)

    def record(intermediate_result: OptimizeResult) -> None:
        history.append(intermediate_result.fun)
        if asks_to_stop(callback, len(history) - 1, history[-1], start + precondition.matvec(intermediate_result.x)):
            raise StopIteration

    with serial_blas():
        found = minimize(
            objective,
            np.zeros(len(start)),
            jac=True,
            method="L-BFGS-B",
            callback=record,
            options={"maxiter": iterations, "ftol": tolerance, "gtol": 0},
        )
    # A line search also fails at the floor that float32 sets, which is convergence only if the slope is gone.
    converged = found.status == 0 or (found.status == 2 and found.jac @ found.jac / 2 < _NEGLIGIBLE_GAIN)
    return Minimum(start + precondition.matvec(found.x), np.array(history), bool(converged))


def _checked(found: Any, size: int) -> Vector:
    step = np.asarray(None if isinstance(found, tuple) else found)
    if step.shape != (size,) or step.dtype.kind not in "fiu" or not np.isfinite(step).all():
        raise InputError(
            f"The minimizer must return the {size} finite unknowns alone, as in minimize(objective, start, jac=True).x."
        )
    return step.astype(float)
