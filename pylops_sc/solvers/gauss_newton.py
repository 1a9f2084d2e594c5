"""Gauss-Newton with step control, around SciPy's CG or LSQR."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pylops import Identity, LinearOperator
from scipy.sparse.linalg import cg, lsqr

from pylops_sc._progress import track
from pylops_sc.errors import warn
from pylops_sc.solvers.iteration import Callback, asks_to_stop
from pylops_sc.solvers.least_squares import Solver, SolverLike, System, Vector, flat, resolve, solve_with, stacked

log = logging.getLogger(__name__)
_HALVINGS = 12
# A step that gains nothing marks a minimum only if the linear model promised under this share of the objective.
_BROKEN_PROMISE = 0.02


@dataclass(frozen=True)
class NormalEquations:
    """A sum of squares at one point, given by ``J.H @ J`` and ``J.H @ residual`` (Levin, eq. 2.6)."""

    objective: float
    normal: LinearOperator
    gradient: Vector
    preconditioner: LinearOperator | None = None

    def step(self, iterations: int, tolerance: float) -> Vector:
        return cg(self.normal, -self.gradient, M=self.preconditioner, maxiter=iterations, rtol=tolerance)[0]

    def _step_by(self, solver: Solver) -> Vector:
        return solve_with(solver, self.normal, -self.gradient)

    def _slope_and_curvature(self) -> tuple[Vector, float]:
        return self.gradient, float(self.gradient @ (self.normal @ self.gradient))


@dataclass(frozen=True)
class LeastSquares:
    """A sum of squares at one point, given by its Jacobian and residual (Levin, eq. 2.7)."""

    jacobian: LinearOperator
    residual: NDArray[np.floating]

    @property
    def objective(self) -> float:
        """The sum of squares."""
        return float(np.sum(np.square(self.residual, dtype=float)))

    def step(self, iterations: int, tolerance: float) -> Vector:
        # LSQR's test is relative to the norm of the whole matrix, so it is far looser than CG's.
        tight = 1e-4 * tolerance
        return lsqr(self.jacobian, -self.residual.ravel(), atol=tight, btol=tight, iter_lim=iterations)[0]

    def _step_by(self, solver: Solver) -> Vector:
        return solve_with(solver, self.jacobian, -self.residual)

    def _slope_and_curvature(self) -> tuple[Vector, float]:
        jacobian = flat(self.jacobian)
        gradient = jacobian.rmatvec(self.residual.ravel())
        return gradient, float(np.sum(jacobian.matvec(gradient) ** 2))


@dataclass(frozen=True)
class DampedLeastSquares(LeastSquares):
    """Levenberg and Marquardt's step, in unknowns that ``scaling`` turns into the model.

    Solved exactly, an undamped step runs far along any flat valley, and may land in another minimum. Damping the
    step does not move the minimum.
    """

    scaling: Callable[[], LinearOperator]
    damping: float

    def _step_by(self, solver: Solver) -> Vector:
        scaling, size = self.scaling(), self.jacobian.shape[1]
        damper = Identity(size, inplace=False) * np.sqrt(self.damping)
        system = stacked([(flat(self.jacobian) @ scaling, -self.residual), (damper, np.zeros(size))])
        return scaling.matvec(solve_with(solver, *system))


Linearization = NormalEquations | LeastSquares


def penalised(here: Linearization, penalty: System | None, model: Vector) -> Linearization:
    """The sum of squares with that of a linear penalty added."""
    if penalty is None:
        return here
    operator, misfit = penalty[0], penalty[0].matvec(model) - penalty[1]
    if isinstance(here, LeastSquares):
        return LeastSquares(*stacked([(here.jacobian, here.residual), (operator, misfit)]))
    normal, gradient = flat(here.normal) + operator.H @ operator, here.gradient + operator.rmatvec(misfit)
    return NormalEquations(here.objective + float(misfit @ misfit), normal, gradient, here.preconditioner)


def chained(here: Linearization, derivative: LinearOperator) -> Linearization:
    """The same sum of squares, in unknowns that the present ones depend on by ``derivative``."""
    if isinstance(here, LeastSquares):
        return LeastSquares(flat(here.jacobian) @ flat(derivative), here.residual)
    normal = derivative.H @ here.normal @ derivative
    return NormalEquations(here.objective, normal, derivative.rmatvec(here.gradient))


@dataclass(frozen=True, eq=False)
class Minimum:
    """What :func:`gauss_newton` found.

    Attributes
    ----------
    model : numpy.ndarray
        The best model.
    history : numpy.ndarray
        The objective at the start and after each step.
    converged : bool
        False if the iterations ran out while the objective was still falling, if the callback stopped them,
        or if no step lowered the objective though the Jacobian said that one would.
    """

    model: Vector
    history: Vector
    converged: bool


def gauss_newton(
    linearize: Callable[[Vector], NormalEquations | LeastSquares],
    start: Vector,
    *,
    iterations: int = 50,
    inner_iterations: int = 10,
    tolerance: float = 1e-4,
    solver: SolverLike = "auto",
    callback: Callback = None,
) -> Minimum:
    """Minimise a nonlinear sum of squares.

    Parameters
    ----------
    linearize : callable
        Takes a model, and returns :class:`NormalEquations` to be solved by CG or
        :class:`LeastSquares` to be solved by LSQR.
    start : numpy.ndarray
        The first model.
    iterations, inner_iterations : int
        The most Gauss-Newton steps, and the most iterations of the linear solver in each.
    tolerance : float
        Stop when a step lowers the objective by less than this fraction. The model is not
        watched, because it may wander far along a flat valley to no effect.
    solver : {"auto", "lsqr"} or callable
        ``solver(operator, data)`` returns each step, given the Jacobian and minus the residual, or the normal
        operator and minus the gradient. ``inner_iterations`` then plays no part.
    callback : callable, optional
        Receives an :class:`Iteration` after each step.

    Returns
    -------
    Minimum
        The model, the history, and whether it converged.

    Warns
    -----
    DataWarning
        If the steps do not give the fall that the Jacobian promises, which is how a wrong one shows.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eqs. 2.6 and 2.7.

    Examples
    --------
    The square root of 2, from the residual :math:`m^2 - 2`.

    >>> found = sc.gauss_newton(lambda m: sc.LeastSquares(pylops.Diagonal(2 * m), m**2 - 2), np.ones(1))
    >>> found.model.round(6), found.converged
    (array([1.414214]), True)
    """
    linear, model = resolve(solver), np.asarray(start, dtype=float)
    here = linearize(model)
    history, stalled = [here.objective], False
    for _ in track(range(iterations), "solving", None):
        step = here.step(inner_iterations, 0.03) if linear is None else here._step_by(linear)
        before, size = here, float(np.linalg.norm(model))
        for halvings in range(_HALVINGS):
            trial = model + step / 2**halvings
            there = linearize(trial)
            if there.objective < history[-1]:
                model, here = trial, there
                history.append(here.objective)
                log.info("step %d: objective %.8g, %d halvings", len(history) - 1, history[-1], halvings)
                break
        if here is not before and asks_to_stop(callback, len(history) - 1, history[-1], model):
            return Minimum(model, np.array(history), False)
        stalled = here is before or before.objective - here.objective < tolerance * before.objective
        if stalled and _is_minimum(before, step, size, history[0], tolerance):
            return Minimum(model, np.array(history), True)
        if here is before:
            break
    if stalled:
        warn(
            "Gauss-Newton has not converged: its steps do not lower the objective as the Jacobian says they should. "
            "Check the Jacobian with pylops.utils.dottest and against a finite difference of the residual, and "
            "check that the solver returns the least-squares step."
        )
    return Minimum(model, np.array(history), False)


def _is_minimum(here: Linearization, step: Vector, size: float, first: float, tolerance: float) -> bool:
    """Whether the linear model agrees that there is no more to gain, along the step or straight downhill."""
    if not np.isfinite(here.objective):
        return False
    gradient, curvature = here._slope_and_curvature()
    downhill = float(gradient @ gradient) ** 2 / curvature if curvature > 0 else 0.0
    promised = max(abs(float(gradient @ step)), downhill)
    # An exact fit ends in rounding error, all of which the linear model would promise to remove.
    rounding = here.objective <= 1e-12 * first or 0 < np.linalg.norm(step) <= 1e-14 * size
    return bool(rounding or promised <= max(_BROKEN_PROMISE, 10 * tolerance) * here.objective)
