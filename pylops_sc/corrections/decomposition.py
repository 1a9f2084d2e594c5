"""Any measurement of the traces, split into surface-consistent terms."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.corrections.damping import Damping, dampings, penalty_rows
from pylops_sc.corrections.equations import station_sums
from pylops_sc.corrections.fitter import Fit, Fitter
from pylops_sc.corrections.gauge import connected_parts, linked_terms, remove_means, share_levels
from pylops_sc.corrections.terms import Decomposition, Term
from pylops_sc.errors import InputError, warn
from pylops_sc.operators.incidence import Incidence
from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.solvers.reweighting import each_round, outlier_weights, reweight
from pylops_sc.survey.columns import trace_weights
from pylops_sc.survey.geometry import SIDES, Geometry

FOUR_TERMS = (*SIDES, "midpoint", "offset")

_ROBUST_ROUNDS = 8


def decompose(
    geometry: Geometry | Incidence,
    values: ArrayLike,
    *,
    terms: Sequence[str] | None = None,
    weights: ArrayLike | None = None,
    robust: bool = False,
    damping: Damping = None,
    smoothing: float = 0.0,
    solver: SolverLike = "auto",
    iterations: int | None = None,
    tolerance: float = 1e-8,
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> Decomposition:
    """Fit each trace's value as an average plus a value for each of its stations (Millar, eqs. 2 and 10).

    The data cannot tell which term a constant belongs to, so each term is given a mean of zero over
    the traces. In a survey of disconnected parts, sources and receivers share each part's level equally.
    With midpoint or offset terms, trends longer than the spread are open too. They go to the term that is
    damped least: by default the midpoints, so that geology is not taken for the near surface.

    Parameters
    ----------
    geometry : Geometry or Incidence
        An :class:`Incidence` sets the terms and their bins, and spares finding the stations again.
    values : array_like
        One value or one row, such as a log spectrum, for each trace. Rows are solved together.
    terms : sequence of str, optional
        As for :class:`Incidence`. Default source and receiver.
    weights : array_like, optional
        Each trace's share in the sum of squares. Zero leaves it out, as does a mask on it or on its values.
    robust : bool
        Solve several times, lowering the weight of traces that fit far worse than the median one.
    damping : float or mapping of str to float, optional
        Draws each station toward the average as strongly as this many traces would. Default none for
        one term or for source and receiver alone; otherwise 0.1, and 0.001 for midpoints.
    smoothing : float
        Smooths the midpoint term over about this many bins.
    solver : str or callable
        ``"transpose"`` (the gather means of eq. 5), ``"gauss-seidel"``, ``"cg"``, ``"multigrid"``,
        ``"direct"``, or ``"auto"``: direct where its factor is cheap, as on any line, else CG. These work on
        the normal equations, and ``"multigrid"`` is CG under :func:`multigrid_preconditioner`. ``"lsqr"``, or a
        function ``solver(operator, data) -> model``, is given the weighted equations with the penalties under
        them, and the columns scaled to unit length.
    iterations : int, optional
        The most iterations of the solver.
    tolerance : float
        Stop at this residual of the normal equations, relative to their right-hand side.
    penalty : Penalty or LinearOperator or list, optional
        Further equations in the terms' values. One whose entries are 1 counts as much as a trace. A term that a
        penalty ties down keeps the level that it is given, not a mean of zero. ``"auto"`` then means ``"lsqr"``.
    callback : callable, optional
        Receives an :class:`Iteration` after each solve, with the terms one after another as its model.

    Returns
    -------
    Decomposition
        The average, each :class:`Term`, and each trace's residual and weight.

    References
    ----------
    Millar and Bancroft, *Multigrid surface consistent deconvolution*.

    Examples
    --------
    Two shots into two receivers, where the second shot adds 2 and the second receiver 10.

    >>> geometry = sc.Geometry(source=[1, 1, 2, 2], receiver=[1, 2, 1, 2])
    >>> fit = sc.decompose(geometry, [0, 10, 2, 12])
    >>> fit["source"].values.round(3), fit["receiver"].values.round(3)
    (array([-1.,  1.]), array([-5.,  5.]))
    >>> def lsqr(operator, data):
    ...     return pylops.optimization.basic.lsqr(operator, data, niter=50)[0]
    >>> sc.decompose(geometry, [0, 10, 2, 12], solver=lsqr)["receiver"].values.round(3)
    array([-5.,  5.])
    """
    if isinstance(geometry, Incidence) and terms is not None:
        raise InputError("An Incidence has its terms already; leave out terms=, or pass the geometry.")
    A = geometry if isinstance(geometry, Incidence) else Incidence(geometry, SIDES if terms is None else terms)
    ranks = A.geometry.ranks
    rows, prior, row_shape = _checked(A, values, weights)
    live, unit = prior > 0, float(ranks.sum(prior.sum())) / ranks.count(prior > 0)
    prior = prior / unit
    built_in = penalty_rows(A, prior, dampings(A, damping), smoothing)
    fitter = Fitter(A, rows, row_shape, built_in, penalty, solver, iterations, tolerance)
    history: list[float] = []

    def solve(trust: NDArray[np.float64], last: Fit | None) -> Fit:
        fit = fitter.fit(prior * trust, last)
        history.append(fit.misfit)
        return fit

    def weigh(fit: Fit) -> NDArray[np.float64]:
        # Two standard deviations for one value. The RMS of a row scatters less, so its limit lies closer.
        limit = (1.5 + 1.5 / np.sqrt(rows.shape[1])) * ranks.median(np.abs(fit.residual[live]))
        return outlier_weights(fit.residual, max(limit, 1e-6 * history[0], 1e-150))

    def settled(old: NDArray[np.float64], new: NDArray[np.float64]) -> bool:
        return ranks.count(live & (np.abs(new - old) > 0.1)) <= 0.001 * ranks.count(live)

    def state(fit: Fit) -> tuple[float, NDArray[np.float64]]:
        return fit.misfit, fit.solved.model.reshape(-1, *row_shape)

    rounds = _ROBUST_ROUNDS if robust else 1
    found = reweight(
        solve, weigh, np.ones(len(rows)), rounds=rounds, settled=settled, callback=each_round(callback, state)
    )
    solved, weight, part = found.fit.solved, prior * found.weights, connected_parts(A, live)
    converged, weighted_fold = fitter.check(solved), station_sums(A, weight)
    average = found.fit.level + remove_means(A, solved.model, weighted_fold, fitter.untied_terms)
    if part.max() > 0 and penalty is None:
        share_levels(A, solved.model, weighted_fold, part)
    if part.max() > 0:
        outcome = "both terms take half" if penalty is None else "only the penalty can settle it"
        warn(
            f"The survey falls into {part.max() + 1} parts that share no {' or '.join(linked_terms(A))}. The data "
            f"cannot say which of the two makes the parts differ, so {outcome}. If the parts are many, "
            "the fold is too low for a surface-consistent method."
        )
    fold, model = station_sums(A, live.astype(float)).astype(np.intp), solved.model.reshape(-1, *row_shape)
    return Decomposition(
        average.reshape(row_shape),
        tuple(Term(A.stations[term], model[at], fold[at], part[at]) for term, at in A.slices.items()),
        found.fit.residual * live,
        weight * unit,
        fitter.name,
        solved.iterations,
        np.array(history),
        converged,
    )


def _checked(
    A: Incidence, values: ArrayLike, weights: ArrayLike | None
) -> tuple[NDArray[Any], NDArray[np.float64], tuple[int, ...]]:
    """The values as rows, each trace's weight, and the shape of one trace's values."""
    array, count = np.asarray(values), len(A.geometry)
    if array.ndim not in (1, 2) or len(array) != count or array.dtype.kind not in "fiu" or not array.size:
        raise InputError(
            f"The values have shape {array.shape}; give a real number or a row for each of {count} traces."
        )
    rows = np.ascontiguousarray(array.reshape(count, -1), np.float32 if array.dtype == np.float32 else float)
    weights = trace_weights(weights, count) * A.geometry.placed
    if np.ma.is_masked(values):
        weights = weights * ~np.ma.getmaskarray(cast(NDArray[Any], values)).reshape(count, -1).any(axis=1)
    if np.any(weights < 0) or not A.geometry.ranks.count(weights > 0):
        raise InputError("The weights must be zero or positive, and not all zero.")
    bad = (weights > 0) & ~np.isfinite(rows.sum(axis=1, dtype=float))
    if bad.any():
        raise InputError(f"The value of trace {np.argmax(bad) + 1} is not finite. Give it a weight of zero.")
    return rows, weights, array.shape[1:]
