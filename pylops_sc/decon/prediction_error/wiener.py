"""Wiener-Levinson deconvolution, by trace or by gather."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.decon.prediction import (
    StationFilters,
    default_length,
    find_starved,
    prediction_lags,
    require_white,
    weighted_traces,
)
from pylops_sc.errors import warn
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.shifted_traces import ShiftedTraces
from pylops_sc.passes.measure import Design, Reduce, normalised_autocorrelations
from pylops_sc.passes.solution import Solution, StationTable, pass_unusable, recorded
from pylops_sc.solvers.least_squares import Solver, SolverLike, resolve, solve_with, stacked
from pylops_sc.solvers.toeplitz import prediction_error_filters
from pylops_sc.survey.identity import TraceIdentity
from pylops_sc.survey.ranks import ALONE
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, lazily, require_survey
from pylops_sc.survey.window import WindowLike


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WienerFilters(Solution):
    """The result of :func:`wiener`.

    Attributes
    ----------
    filters : StationFilters
        One filter for each gather, or for each trace by its number in the survey.
    identity : TraceIdentity or None
        With filters by trace, the positions or headers by which a trace finds its own in a file of another order.
    """

    filters: StationFilters
    identity: TraceIdentity | None = None

    @property
    def stations(self) -> tuple[Stations, ...]:
        return (self.filters.stations,)

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        require_survey(survey)
        self._require_same_dt(survey)
        return self.filters.operator(self._renumbered(survey), dtype=dtype)

    def _renumbered(self, survey: Survey) -> Survey:
        """With the numbers that the traces had at the design."""
        if self.identity is None:
            return survey
        if (rows := self.identity.find(survey.geometry)) is None:
            warn(
                f"The filters are by trace, and these traces are not the same ones (by {self.identity.named_by}). They "
                "are matched by their order. If that differs, design again on these traces, or by gather."
            )
            return survey
        return survey.with_geometry(survey.geometry.shared(ALONE, self.filters.stations.keys[rows]))

    def tables(self) -> dict[str, StationTable]:
        return {self.filters.stations.term: self.filters.table(self.dt)}

    def summary(self) -> dict[str, str]:
        return {f"{self.filters.stations.term} filters": self.filters.describe(self.dt)}


def wiener(
    survey: Survey,
    *,
    length: float | None = None,
    gap: float | None = None,
    white: float = 0.001,
    by: str = "trace",
    window: WindowLike = None,
    tpow: float = 0.0,
    weights: ArrayLike | None = None,
    solver: SolverLike = "auto",
) -> WienerFilters:
    """Design spiking or gapped prediction-error filters (Levin, eqs. 2.8 to 2.10).

    Parameters
    ----------
    survey : Survey
        The traces.
    length : float, optional
        Seconds of prediction coefficients. Default 0.16, or a third of a shorter window.
    gap : float, optional
        The first lag, in seconds. The default of one sample spikes the wavelet.
    white : float
        White noise, as a fraction of each trace's energy.
    by : str
        ``"trace"``, or the term whose gathers share a filter, such as ``"source"``. The traces of a
        gather are scaled to equal energy first, so that loud ones do not decide it.
    window : Window or (float, float), optional
        Design window. Default the whole trace.
    tpow : float
        Design on the traces times :math:`t^p`. The output carries no gain.
    weights : array_like, optional
        Each trace's share in its gather's design. Zero leaves it out.
    solver : {"auto", "lsqr"} or callable
        ``"auto"`` is Levinson's recursion. ``"lsqr"``, or a function ``solver(operator, data) -> model``, is given
        :class:`ShiftedTraces` for all the filters at once, with the white noise under it, and needs the traces in
        memory.

    Returns
    -------
    WienerFilters
        A filter for each trace or gather.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eqs. 2.8 to 2.10.

    Examples
    --------
    A trace that rings as 1, 1/2, 1/4, ... is spiked by the filter 1, -1/2.

    >>> ringing = sc.Survey(0.5 ** np.arange(50), dt=0.004)
    >>> sc.wiener(ringing, length=0.004, white=0).filters.waveforms.round(3)
    array([[ 1. , -0.5]])
    """
    require_survey(survey)
    return _designed(Design(survey, window, tpow, weights), length, gap, white, by, solver, None)


def wiener_while_writing(survey: Survey, write: Callable[[Survey], None], **options: Any) -> WienerFilters:
    """:func:`wiener` by trace, whose output goes to ``write`` as it is designed. The disk then starts at once."""
    given = inspect.signature(wiener).bind(survey, **options)
    given.apply_defaults()
    window, tpow, weights, length, gap, white = itemgetter("window", "tpow", "weights", "length", "gap", "white")(
        given.arguments
    )
    return _designed(Design(survey, window, tpow, weights), length, gap, white, "trace", "auto", write)


def _filtered(reduce: Reduce, lags: NDArray[np.intp], block: Survey, rows: Any) -> NDArray[Any]:
    bank = FilterBank(reduce(block, rows), lags, np.arange(len(block)))
    return pass_unusable(block, bank.operator(block.shape, dtype=block.dtype) @ block.traces)


def _designed(
    design: Design,
    length: float | None,
    gap: float | None,
    white: float,
    by: str,
    solver: SolverLike,
    write: Callable[[Survey], None] | None,
) -> WienerFilters:
    survey = design.survey
    length = default_length(design) if length is None else length
    lags = prediction_lags(length, gap, survey.dt)
    require_white(white)
    linear = resolve(solver)
    design.require_room(lags[-1])
    stations = survey.geometry.stations(by)
    autocorrelate = partial(normalised_autocorrelations, last_lag=lags[-1], white=white)

    identity = None
    if by == "trace":

        def solve(traces: NDArray[Any]) -> NDArray[Any]:
            return prediction_error_filters(autocorrelate(traces), lags)

        def writing(reduce: Reduce) -> None:
            assert write
            write(lazily(survey, partial(_filtered, reduce, lags)))

        measured = design.measure(solve, len(lags), writing if write else None)
        numbers = survey.geometry.values("trace")
        rows = slice(None) if np.array_equal(numbers, stations.keys) else np.unique(numbers, return_index=True)[1]
        fold = (measured.weights[rows] > 0).astype(np.intp)
        filters = StationFilters(stations, lags, measured.values[rows], fold, np.zeros(len(fold), bool))
        if identity := TraceIdentity.of(survey.geometry):
            identity = replace(identity, marks=identity.marks[rows])
    else:
        station = stations.index(survey.geometry)
        measured = design.measure(autocorrelate, lags[-1] + 1)
        fold, starved = find_starved(design, stations, station, measured.weights > 0, len(lags))
        gathers = survey.ranks.sum(sum_by_station(measured.values, station, len(stations), measured.weights))
        gathers[starved] = gathers.sum(axis=0)
        filters = StationFilters(stations, lags, prediction_error_filters(gathers, lags), fold, starved)

    if linear is not None:
        traces = weighted_traces(design, measured.weights, white)
        filters = _solved_by(linear, filters, traces, np.maximum(stations.index(survey.geometry), 0))
    settings = recorded({"length": length, "gap": lags[0] * survey.dt, "white": white, "by": by, "solver": solver})
    return WienerFilters(
        filters=filters, identity=identity, dt=survey.dt, status=measured.status, settings=settings | design.settings
    )


def _solved_by(
    solver: Solver, filters: StationFilters, traces: list[NDArray[np.float64]], station: NDArray[np.intp]
) -> StationFilters:
    """The same filters by least squares. Stations with too little data keep the average one."""
    lags, count = filters.lags, len(filters.stations)
    systems = [
        (ShiftedTraces(rows, lags, station=station, stations=count), -np.pad(rows, ((0, 0), (0, lags[-1]))))
        for rows in traces
    ]
    found = solve_with(solver, *stacked(systems)).reshape(count, -1)
    return replace(filters, coefficients=np.where(filters.fallback[:, None], filters.coefficients, found))
