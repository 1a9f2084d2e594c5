"""The door through which a linear problem goes to the user's solver."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import FunctionOperator, LinearOperator, VStack
from scipy.sparse.linalg import lsqr

from pylops_sc.errors import InputError, require_choice

Vector = NDArray[np.float64]
Solver = Callable[[LinearOperator, Vector], ArrayLike]
SolverLike = str | Solver
System = tuple[LinearOperator, NDArray[Any]]


def scipy_lsqr(iterations: int | None = None, tolerance: float = 1e-10) -> Solver:
    """What ``solver="lsqr"`` stands for."""

    def solve(operator: LinearOperator, data: Vector) -> Vector:
        return lsqr(operator, data, atol=tolerance, btol=tolerance, iter_lim=iterations or 400)[0]

    return solve


def resolve(solver: SolverLike) -> Solver | None:
    """The function that is to solve the composition, or None for the method's own fast road."""
    if callable(solver):
        return solver
    require_choice("solver", solver, ("auto", "lsqr"))
    return scipy_lsqr() if solver == "lsqr" else None


def solver_name(solver: SolverLike) -> str:
    """What a result records, since a function cannot be saved."""
    return solver if isinstance(solver, str) else getattr(solver, "__name__", type(solver).__name__)


def flat(operator: LinearOperator) -> LinearOperator:
    """The same products between plain float64 vectors, which is what every solver understands."""

    def forward(x: NDArray[Any]) -> Vector:
        return np.asarray(operator.matvec(np.ravel(x).astype(float, copy=False)), float).ravel()

    def backward(y: NDArray[Any]) -> Vector:
        return np.asarray(operator.rmatvec(np.ravel(y).astype(float, copy=False)), float).ravel()

    return FunctionOperator(forward, backward, *operator.shape, dtype="float64")


def stacked(systems: Sequence[System]) -> System:
    """Several sets of equations in the same unknowns, as one."""
    return VStack([flat(operator) for operator, _ in systems]), np.concatenate([np.ravel(b) for _, b in systems])


def solve_with(solver: Solver, operator: LinearOperator, data: NDArray[Any]) -> Vector:
    """The model that ``solver`` finds. It sees data of unit norm, because some solvers stop on an absolute test."""
    data = np.asarray(data, float).ravel()
    peak = np.abs(data).max()
    if not peak:
        return np.zeros(operator.shape[1])
    size = peak * np.linalg.norm(data / peak)
    found = solver(flat(operator), data / size)
    if isinstance(found, tuple):
        raise InputError("The solver returned a tuple. Return the model alone, as in lsqr(operator, data)[0].")
    model = np.asarray(found)
    if model.size != operator.shape[1] or model.dtype.kind not in "fiu":
        raise InputError(
            f"The solver returned {model.size:,} values of type {model.dtype}. Return the model: a real number for "
            f"each of the operator's {operator.shape[1]:,} columns."
        )
    if not np.isfinite(model).all():
        raise InputError("The solver returned values that are not finite. Try fewer iterations, or some damping.")
    return size * model.astype(float).ravel()
