"""Gauss-Newton with step control, around SciPy's CG or LSQR."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pylops import LinearOperator
from scipy.sparse.linalg import cg, lsqr

from pylops_sc._progress import track

log = logging.getLogger(__name__)
Vector = NDArray[np.float64]


@dataclass(frozen=True)
class NormalEquations:
    """A sum of squares at one point, given by ``J.H @ J`` and ``J.H @ residual`` (Levin, eq. 2.6)."""

    objective: float
    normal: LinearOperator
    gradient: Vector
    preconditioner: LinearOperator | None = None

    def step(self, iterations: int, tolerance: float) -> Vector:
        return cg(self.normal, -self.gradient, M=self.preconditioner, maxiter=iterations, rtol=tolerance)[0]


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
        False if the iterations ran out while the objective was still falling.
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
    """
    model = np.asarray(start, dtype=float)
    here = linearize(model)
    history = [here.objective]
    for _ in track(range(iterations), "solving", None):
        step = here.step(inner_iterations, 0.03)
        for halvings in range(12):
            trial = model + step / 2**halvings
            there = linearize(trial)
            if there.objective < history[-1]:
                break
        else:
            return Minimum(model, np.array(history), True)
        model, here = trial, there
        history.append(here.objective)
        log.info("step %d: objective %.8g, %d halvings", len(history) - 1, history[-1], halvings)
        if history[-2] - history[-1] < tolerance * history[-2]:
            return Minimum(model, np.array(history), True)
    return Minimum(model, np.array(history), False)
