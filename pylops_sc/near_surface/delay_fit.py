"""The robust fit of delay times and velocities to first breaks."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, MatrixMult, Restriction
from scipy import sparse
from scipy.spatial import KDTree

from pylops_sc.near_surface.branches import CONTRAST, Branches, flat_branches, time_curve
from pylops_sc.near_surface.terrain import Terrain, Values, differences, smoothing
from pylops_sc.operators.delay_times import DelayTimes, among_refractors
from pylops_sc.solvers.least_squares import Solver, System, scipy_lsqr, solve_with, stacked
from pylops_sc.solvers.penalty import PenaltyLike, penalty_system
from pylops_sc.solvers.reweighting import outlier_weights, reweight
from pylops_sc.solvers.symmetric import SparseSystem, SymmetricSolver

MOST_REFRACTORS = 3
_ROUNDS = 8
_NODES_PER_SPREAD = 12
# Weights of what is believed beforehand, against one pick's.
_ALONG_RECEIVERS, _SHOT_TO_RECEIVERS, _DEEPER, _NO_DIRECT_DELAY, _SLOWNESS, _START = 0.3, 0.5, 1.5, 1.0, 1.0, 1e-3
_ONE_WAY = 10.0
_BETTER = 0.9  # what one more refractor must leave of the misfit


@dataclass(frozen=True, eq=False)
class DelayFit:
    """``model`` has a row for the direct wave and one for each refractor, laid out as for :class:`DelayTimes`."""

    model: Values
    predicted: Values
    branch: NDArray[np.intp]
    weights: Values


def misfit_of(left: Values) -> float:
    """The RMS, with no value counting for more than four times the usual size."""
    left = np.abs(left[np.isfinite(left)])
    return float(np.sqrt(np.mean(np.minimum(left, 6 * np.median(left)) ** 2))) if len(left) else float("nan")


class DelayFitter:
    """Fits for one survey. ``precision`` is the misfit, in seconds, below which no pick counts as wrong."""

    def __init__(self, terrain: Terrain, precision: float, solver: Solver | None, penalty: PenaltyLike) -> None:
        self.terrain, self.precision, self.solver, self.penalty = terrain, precision, solver, penalty
        self.cell = max(2 * terrain.spacing, terrain.reach / _NODES_PER_SPREAD)
        self.nodes, self.distance = terrain.nodes(self.cell), terrain.distances()
        self.operator = DelayTimes(terrain.geometry, nodes=self.nodes, distance=self.distance)

    def best(self, times: Values, quality: Values, refractors: int | None) -> tuple[Branches | None, float, float]:
        """The start whose fit best foretells a fifth of the picks; its misfit there; and that of a flat earth."""
        picked = np.isfinite(times)
        held = picked & (np.random.default_rng(0).permutation(len(times)) % 5 == 0)
        seen = picked & ~held
        curve = time_curve(self.distance[seen], times[seen])
        flat = misfit_of((times - np.interp(self.distance, *curve))[held])
        chosen, least = None, np.inf
        for count in range(MOST_REFRACTORS + 1) if refractors is None else [refractors]:
            if (start := flat_branches(self.distance[picked], times[picked], count)) is None:
                continue
            fit = self.fit(np.where(seen, times, np.nan), quality, start, _ROUNDS // 2)
            misfit = misfit_of((times - fit.predicted)[held])
            # The direct wave's own delays can mimic a thin layer, so the first refractor need only do as well.
            needed = 1.05 * least if count == 1 else _BETTER * least - 0.05 * self.precision
            if chosen is None or (misfit < needed and self._is_layered(fit, picked)):
                chosen, least = start, misfit
            elif count > 1:
                break
        return chosen, least, flat

    def _is_layered(self, fit: DelayFit, picked: NDArray[np.bool_]) -> bool:
        slowness = np.median(fit.model[:, self.terrain.count :], axis=1)
        share = np.bincount(fit.branch[picked], minlength=len(slowness))[1:] / picked.sum()
        return bool(np.all(slowness[1:] > 0) and np.all(CONTRAST * slowness[1:] < slowness[:-1]) and share.min() > 0.02)

    def fit(self, times: Values, quality: Values, start: Branches, rounds: int = _ROUNDS) -> DelayFit:
        """Each round gives each pick to the branch that the last foretold first, and less weight if it was far off."""
        rows = np.flatnonzero(np.isfinite(times))
        paths, layers, stations = self.operator.one_refractor, len(start.slowness), self.terrain.count
        first = np.hstack(
            [np.outer(start.intercept / 2, np.ones(stations)), np.outer(start.slowness, np.ones(len(self.nodes)))]
        )
        beliefs, targets = self._beliefs(first, len(rows))
        picked, trust = paths[rows], np.maximum(quality[rows], 0.5) ** 2

        def solve(weights: Values, last: DelayFit | None) -> DelayFit:
            branch = start.first(self.distance[rows]) if last is None else last.branch[rows]
            root = np.sqrt(weights * trust)
            matrix = sparse.vstack([sparse.diags_array(root) @ among_refractors(picked, branch, layers), beliefs])
            model = self._solve(
                sparse.csr_array(matrix), np.r_[root * times[rows], targets], last.model if last else first
            )
            arrivals, spread = paths @ model.T, np.zeros(len(times))
            spread[rows] = weights
            return DelayFit(model, arrivals.min(axis=1), arrivals.argmin(axis=1), spread)

        def weigh(fit: DelayFit) -> Values:
            left = (times - fit.predicted)[rows]
            return outlier_weights(left, max(3 * np.median(np.abs(left)), self.precision))

        left = times[rows] - np.min(start.intercept + self.distance[rows, None] * start.slowness, axis=1)
        return reweight(
            solve, weigh, outlier_weights(left, 6 * np.median(abs(left)) + self.precision), rounds=rounds
        ).fit

    def _beliefs(self, first: Values, picks: int) -> tuple[sparse.csr_array, Values]:
        """Equations that settle what the picks leave open, with their right-hand sides."""
        terrain, layers, nodes = self.terrain, len(first), len(self.nodes)
        sources, receivers = np.split(terrain.xy, [terrain.sources])
        at_source, at_receiver, at_node = (
            sparse.eye_array(count, first.shape[1], k=start)
            for count, start in ((len(sources), 0), (len(receivers), len(sources)), (nodes, terrain.count))
        )
        along = differences(receivers, 2) @ at_receiver
        tie = at_source - smoothing(receivers, sources, terrain.spacing / 2, 4) @ at_receiver
        # A buried shot has less of the layers beneath it than the receivers beside it have.
        lift = np.minimum(terrain.uphole + (terrain.uphole == 0) * terrain.depth * first[0, -1], 2 * first[:, :1])
        own, step = np.eye(layers), np.diff(np.eye(layers), axis=0)
        stiffness = _SLOWNESS * terrain.reach / 4 * np.sqrt(picks / nodes / layers) / 4
        lengths = np.r_[np.ones(terrain.count), np.full(nodes, terrain.reach)]
        parts = [
            (_NO_DIRECT_DELAY, own[:1], sparse.vstack([at_source, at_receiver]), 0.0),
            (_ALONG_RECEIVERS, own[1:], along, 0.0),
            (_SHOT_TO_RECEIVERS, own[1:2], tie, -lift[1:2, : len(sources)]),
            (_DEEPER, step[1:], sparse.vstack([along, tie]), 0.0),
            (stiffness, np.diag(first[-1, -1] / first[:, -1]), self._along_nodes() @ at_node, 0.0),
            (_START, own, sparse.diags_array(lengths), first * lengths),
        ]
        blocks = [
            (weight * sparse.kron(which, rows), weight * np.ravel(to))
            for weight, which, rows, to in parts
            if len(which)
        ]
        targets = [np.broadcast_to(to, rows.shape[0]) for rows, to in blocks]
        return sparse.csr_array(sparse.vstack([rows for rows, _ in blocks])), np.concatenate(targets)

    def _along_nodes(self) -> sparse.csr_array:
        """Beyond the last shot all waves run one way, and a change of velocity would pass for one of delay."""
        steps, shots = differences(self.nodes, 3), KDTree(self.terrain.xy[: self.terrain.sources])
        beyond = abs(steps) @ (shots.query(self.nodes)[0] > self.cell + self.terrain.shot_spacing / 2) > 0
        return sparse.csr_array(sparse.diags_array(np.where(beyond, _ONE_WAY, 1.0)) @ steps)

    def _solve(self, matrix: sparse.csr_array, data: Values, last: Values) -> Values:
        """For the change to ``last``, in unknowns of like weight: a delay and a slowness differ by a distance."""
        scale = 1 / np.sqrt(np.ravel(matrix.power(2).sum(axis=0)))
        matrix, data = sparse.csr_array(matrix @ sparse.diags_array(scale)), data - matrix @ last.ravel()
        system = MatrixMult(matrix), data
        if (extra := self._penalty(last, scale)) is not None:
            system = stacked([system, extra])
        if self.solver is None and extra is None:
            solver = SymmetricSolver(SparseSystem(sparse.csr_array(matrix.T @ matrix)), "auto")
            change = solver.solve((matrix.T @ data)[:, None], None, None, 1e-8).model[:, 0]
        else:
            change = solve_with(self.solver or scipy_lsqr(4000), *system)
        return last + (scale * change).reshape(last.shape)

    def _penalty(self, last: Values, scale: Values) -> System | None:
        """The user's equations in the delays, a row of refractors for each station, as equations in the change."""
        refractors, slices = len(last) - 1, self.operator.incidence.slices
        shapes = {side: (rows.stop - rows.start, refractors) for side, rows in slices.items()}
        if not refractors or (system := penalty_system(self.penalty, shapes)) is None:
            return None
        delays = np.arange(last.size).reshape(last.shape)[1:, : self.terrain.count].T.ravel()
        operator = system[0] @ Restriction(last.size, delays)
        return operator @ Diagonal(scale), system[1] - operator @ last.ravel()
