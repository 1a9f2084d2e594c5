"""Any measurement of the traces, split into surface-consistent terms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc._kernels.incidence import collect, misfits
from pylops_sc._threads import share_rows
from pylops_sc.corrections.equations import (
    StationEquations,
    connected_parts,
    linked_terms,
    penalty_matrix,
    station_sums,
)
from pylops_sc.errors import InputError, plural, require_choice, require_positive, warn
from pylops_sc.operators.incidence import Incidence, as_terms
from pylops_sc.solvers.reweighting import outlier_weights, reweight
from pylops_sc.solvers.symmetric import SOLVERS, Solved, SymmetricSolver
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import per_trace

FOUR_TERMS = (*SIDES, "midpoint", "offset")
Damping = float | Mapping[str, float] | None

_DAMPING, _MIDPOINT_DAMPING = 0.1, 1.0
_ROBUST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a :class:`Decomposition`.

    Attributes
    ----------
    stations : Stations
        The station or bin of each row.
    values : numpy.ndarray
        A value or a row for each station, relative to the survey's average. Zero where ``fold`` is.
    fold : numpy.ndarray
        Live traces of each station.
    part : numpy.ndarray
        Which connected part of the survey each station lies in, from 0; -1 if that does not apply.
    """

    stations: Stations
    values: NDArray[np.float64]
    fold: NDArray[np.intp]
    part: NDArray[np.intp]

    def __post_init__(self) -> None:
        if not len(self.stations) == len(self.values) == len(self.fold):
            raise InputError("A term needs a value and a fold for each of its stations.")


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The result of :func:`decompose`. ``result["source"]`` is the source :class:`Term`.

    Attributes
    ----------
    average : numpy.ndarray
        What all traces share.
    terms : tuple of Term
        In the order asked for.
    residual : numpy.ndarray
        What the fit leaves of each trace: signed for one value a trace, the RMS for a row.
    weights : numpy.ndarray
        Each trace's weight in the last solve. Those that a robust fit lowered mark bad traces.
    solver : str
        The solver that was used.
    iterations : int
        Its iterations in the last solve.
    history : numpy.ndarray
        The weighted RMS residual after each round of reweighting.
    converged : bool
        Whether the normal equations were solved to the tolerance.
    """

    average: NDArray[np.float64]
    terms: tuple[Term, ...]
    residual: NDArray[np.float64]
    weights: NDArray[np.float64]
    solver: str
    iterations: int
    history: NDArray[np.float64]
    converged: bool
    _by_trace = ("residual", "weights")

    def __getitem__(self, name: str) -> Term:
        require_choice("term", name, self.names)
        return self.terms[self.names.index(name)]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the terms."""
        return tuple(term.stations.term for term in self.terms)

    @property
    def parts(self) -> int:
        """Into how many parts the survey falls that share no source or receiver."""
        return max(1, 1 + max(int(term.part.max()) for term in self.terms))

    def predict(self, geometry: Geometry, terms: Sequence[str] | None = None) -> NDArray[np.float64]:
        """The sum of ``terms``, by default all, at each trace. The average is not included."""
        total = np.zeros((len(geometry), *self.average.shape))
        for name in self.names if terms is None else as_terms(terms):
            total += self[name].values[self[name].stations.index(geometry)]
        total[~geometry.placed] = 0
        return total

    def summary(self) -> dict[str, str]:
        """The main facts of the fit, in words."""
        state = "" if self.converged else ", not converged"
        return {
            "terms": ", ".join(f"{term.stations.term} ({len(term.stations):,})" for term in self.terms),
            "solver": f"{self.solver}, {plural(self.iterations, 'iteration')}{state}",
            "residual": f"{self.history[-1]:.4g} RMS after {plural(len(self.history), 'round')}",
        } | ({"parts": f"{self.parts}, not connected"} if self.parts > 1 else {})


def decompose(
    geometry: Geometry | Incidence,
    values: ArrayLike,
    *,
    terms: Sequence[str] | None = None,
    weights: ArrayLike | None = None,
    robust: bool = False,
    damping: Damping = None,
    smoothing: float = 0.0,
    solver: str = "auto",
    iterations: int | None = None,
    tolerance: float = 1e-8,
) -> Decomposition:
    """Fit each trace's value as an average plus a value for each of its stations (Millar, eqs. 2 and 10).

    The data cannot tell which term a constant belongs to, so each term is given a mean of zero over
    the traces. In a survey of disconnected parts, sources and receivers share each part's level equally.
    With midpoint or offset terms, trends longer than the spread are open too, and the damping settles them.

    Parameters
    ----------
    geometry : Geometry or Incidence
        An :class:`Incidence` sets the terms and their bins, and spares finding the stations again.
    values : array_like
        One value or one row, such as a log spectrum, for each trace. Rows are solved together.
    terms : sequence of str, optional
        As for :class:`Incidence`. Default source and receiver.
    weights : array_like, optional
        Each trace's share in the sum of squares. Zero leaves it out.
    robust : bool
        Solve several times, lowering the weight of traces that fit far worse than the median one.
    damping : float or mapping of str to float, optional
        Draws each station toward the average as strongly as this many traces would. Default none for
        one term or for source and receiver alone; otherwise 0.1, and 1 for midpoints.
    smoothing : float
        Smooths the midpoint term over about this many bins.
    solver : str
        ``"transpose"`` (the gather means of eq. 5), ``"gauss-seidel"``, ``"cg"``, ``"multigrid"``,
        ``"direct"``, or ``"auto"``: direct where its factor is cheap, as on any line, else CG.
    iterations : int, optional
        The most iterations of the solver.
    tolerance : float
        Stop at this residual of the normal equations, relative to their right-hand side.
    """
    if isinstance(geometry, Incidence) and terms is not None:
        raise InputError("An Incidence has its terms already; leave out terms=, or pass the geometry.")
    A = geometry if isinstance(geometry, Incidence) else Incidence(geometry, SIDES if terms is None else terms)
    ranks = A.geometry.ranks
    require_choice("solver", solver, SOLVERS)
    require_positive("The number of iterations", 1 if iterations is None else iterations)
    require_positive("The tolerance", tolerance, or_zero=True)
    rows, prior, row_shape = _checked(A, values, weights)
    live, unit = prior > 0, float(ranks.sum(prior.sum())) / ranks.count(prior > 0)
    prior = prior / unit
    penalty = penalty_matrix(A, prior, _dampings(A, damping), smoothing)
    part = connected_parts(A, live)
    history: list[float] = []
    solver_name = solver

    def solve(trust: NDArray[np.float64], last: _Fit | None) -> _Fit:
        nonlocal solver_name
        weight = prior * trust
        total = float(ranks.sum(weight.sum()))
        level = ranks.sum(sum_by_station(rows, np.zeros(len(rows), np.intp), 1, weight)[0]) / total
        right = np.zeros((A.dims[0], rows.shape[1]))
        collect(A.columns, weight, rows, level, right)
        equations = SymmetricSolver(StationEquations(A, weight, penalty), solver_name, rows.shape[1])
        solver_name = equations.name
        solved = equations.solve(ranks.sum(right), None if last is None else last.solved.model, iterations, tolerance)
        residual = np.zeros(len(rows))
        share_rows(lambda k: misfits(A.columns[k], solved.model, rows[k], level, residual[k]), len(rows), rows.size)
        residual[~np.isfinite(residual)] = 0
        history.append(np.sqrt(float(ranks.sum(weight @ residual**2)) / total))
        return _Fit(level, solved, residual)

    def weigh(fit: _Fit) -> NDArray[np.float64]:
        # Two standard deviations for one value. The RMS of a row scatters less, so its limit lies closer.
        limit = (1.5 + 1.5 / np.sqrt(rows.shape[1])) * ranks.median(np.abs(fit.residual[live]))
        return outlier_weights(fit.residual, max(limit, 1e-6 * history[0], 1e-150))

    def settled(old: NDArray[np.float64], new: NDArray[np.float64]) -> bool:
        return ranks.count(live & (np.abs(new - old) > 0.1)) <= 0.001 * ranks.count(live)

    found = reweight(solve, weigh, np.ones(len(rows)), rounds=_ROBUST_ROUNDS if robust else 1, settled=settled)
    solved, weight = found.fit.solved, prior * found.weights
    converged = solved.residual <= 2 * max(tolerance, 1e-12)
    if not converged and solver != "transpose":
        warn(
            f"The {solver_name} solver had not converged after {plural(solved.iterations, 'iteration')} (residual "
            f"{solved.residual:.1e}), so long wavelengths may be wrong. Give more --iterations, or --solver direct."
        )
    if part.max() > 0:
        warn(
            f"The survey falls into {part.max() + 1} parts that share no {' or '.join(linked_terms(A))}. The data "
            "cannot say which of the two makes the parts differ, so both terms take half. If the parts are many, "
            "the fold is too low for a surface-consistent method."
        )
    average = found.fit.level + _fix_constants(A, solved.model, station_sums(A, weight), part)
    fold, model = station_sums(A, live.astype(float)).astype(np.intp), solved.model.reshape(-1, *row_shape)
    return Decomposition(
        average.reshape(row_shape),
        tuple(Term(A.stations[term], model[at], fold[at], part[at]) for term, at in A.slices.items()),
        found.fit.residual * live,
        weight * unit,
        solver_name,
        solved.iterations,
        np.array(history),
        converged,
    )


@dataclass(frozen=True, eq=False)
class _Fit:
    level: NDArray[np.float64]
    solved: Solved
    residual: NDArray[np.float64]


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
    weights = per_trace("weights", 1.0 if weights is None else weights, count, float) * A.geometry.placed
    if np.any(weights < 0) or not A.geometry.ranks.count(weights > 0):
        raise InputError("The weights must be zero or positive, and not all zero.")
    bad = (weights > 0) & ~np.isfinite(rows.sum(axis=1, dtype=float))
    if bad.any():
        raise InputError(f"The value of trace {np.argmax(bad) + 1} is not finite. Give it a weight of zero.")
    return rows, weights, array.shape[1:]


def _dampings(A: Incidence, damping: Damping) -> dict[str, float]:
    if damping is not None and not isinstance(damping, Mapping):
        return dict.fromkeys(A.slices, damping)
    well_posed = len(A.slices) == 1 or set(A.slices) == set(SIDES)
    usual = {term: _MIDPOINT_DAMPING if term == "midpoint" else _DAMPING for term in A.slices if not well_posed}
    return usual | dict(damping or {})


def _fix_constants(
    A: Incidence, model: NDArray[np.float64], fold: NDArray[np.float64], part: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Give each term a mean of zero, in place. Returns what that takes from them, for the average."""
    taken = np.zeros(model.shape[1])
    for rows in A.slices.values():
        mean = fold[rows] @ model[rows] / fold[rows].sum()
        model[rows] -= mean * (fold[rows] > 0)[:, None]
        taken += mean
    if (parts := part.max() + 1) > 1:
        first, second = (A.slices[term] for term in linked_terms(A))
        means = [
            sum_by_station(model[rows], part[rows], parts, fold[rows])
            / sum_by_station(fold[rows, None], part[rows], parts)
            for rows in (first, second)
        ]
        shift = np.vstack([(means[0] - means[1]) / 2, np.zeros(model.shape[1])])
        model[first] -= shift[part[first]]
        model[second] += shift[part[second]]
    return taken
