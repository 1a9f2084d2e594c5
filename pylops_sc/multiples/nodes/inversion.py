"""How an ocean-bottom method is to solve for its reflectivity."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Identity, LinearOperator

from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.least_squares import Solver, Vector, flat, solve_with, stacked
from pylops_sc.solvers.penalty import PenaltyLike, penalty_system


@dataclass(frozen=True, eq=False)
class Inversion:
    white: float
    rounds: int
    iterations: int
    reciprocity: bool
    solver: Solver | None  # None for the method's own fast road
    penalty: PenaltyLike
    callback: Callback
    robust: bool

    def solve(
        self, fit: LinearOperator, data: NDArray[Any], damping: float, to_reflectivity: LinearOperator
    ) -> NDArray[np.float64]:
        """The R = ``to_reflectivity @ x`` for which ``fit @ R`` is ``data``, with ``damping`` on the energy of x.

        The penalty on R is set against data of unit energy.
        """
        assert self.solver is not None
        count, norm, shaping = to_reflectivity.shape[1], float(np.linalg.norm(data)) or 1.0, flat(to_reflectivity)
        systems = [(flat(fit) @ shaping * (1 / norm), data / norm)]
        if damping:
            systems.append((Identity(count, inplace=False) * (np.sqrt(damping) / norm), np.zeros(count)))
        if own := penalty_system(self.penalty, {"reflectivity": tuple(fit.dims)}):
            systems.append((own[0] @ shaping, own[1]))
        found: Vector = shaping.matvec(solve_with(self.solver, *stacked(systems)))
        return found.reshape(fit.dims)
