"""Surface-consistent prediction-error filtering (Levin, *Surface-consistent deconvolution*)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import LinearOperator

from pylops_sc._threads import serial_blas
from pylops_sc.decon.in_turn import design_by_burg, design_by_cascade
from pylops_sc.decon.joint import design_jointly, gather_autocorrelations
from pylops_sc.decon.prediction import (
    StationFilters,
    default_length,
    find_starved,
    prediction_lags,
    require_white,
)
from pylops_sc.decon.zero_phase import design_zero_phase
from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.operators.convolution import convolve
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.passes.measure import Design, normalised_autocorrelations
from pylops_sc.passes.solution import Solution, StationTable
from pylops_sc.solvers.toeplitz import prediction_error_filters
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.window import WindowLike


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurfaceFilters(Solution):
    """The result of :func:`surface_consistent_pef`.

    Attributes
    ----------
    source, receiver : StationFilters
        The filters.
    history : numpy.ndarray
        The objective at the start and after each step.
    converged : bool
        False if the iterations ran out while the objective was still falling.
    """

    source: StationFilters
    receiver: StationFilters
    history: NDArray[np.float64]
    converged: bool

    @property
    def objective(self) -> float:
        """The mean relative prediction error that the filters leave, white noise included."""
        return float(self.history[-1])

    @property
    def stations(self) -> tuple[Stations, ...]:
        return self.source.stations, self.receiver.stations

    def operator(self, survey: Survey) -> LinearOperator:
        self._require_same_dt(survey)
        source, receiver = self.source.operator(survey), self.receiver.operator(survey)
        if self.source.lags[0] != 1 or self.receiver.lags[0] != 1:
            return receiver @ source
        # Spiking filters multiply into one of the same cost, which spares a pass over the traces.
        taps = len(source.lags) + len(receiver.lags) - 1
        both = convolve(source.filters[source.station], receiver.filters, receiver.lags, receiver.station, taps)
        return TraceFilter(both, survey.shape, dtype=survey.dtype)

    def tables(self) -> dict[str, StationTable]:
        return {"source": self.source.table(self.dt), "receiver": self.receiver.table(self.dt)}

    def summary(self) -> dict[str, str]:
        steps = f"after {len(self.history) - 1} steps{'' if self.converged else ', not converged'}"
        return {
            "source filters": self.source.describe(self.dt),
            "receiver filters": self.receiver.describe(self.dt),
            "objective": f"{self.objective:.6f} {steps}",
        }


def surface_consistent_pef(
    survey: Survey,
    *,
    length: float | None = None,
    receiver_length: float | None = None,
    gap: float | None = None,
    white: float = 0.001,
    design: str = "joint",
    passes: int | None = None,
    source_phase: str = "minimum",
    window: WindowLike = None,
    tpow: float = 0.0,
    weights: ArrayLike | None = None,
    iterations: int = 50,
    tolerance: float = 1e-4,
) -> SurfaceFilters:
    r"""Design a prediction-error filter for each source and each receiver, all at once.

    With :math:`h = s * g` the two filters of a windowed trace :math:`d`, this minimises the mean of

    .. math:: |h * d|^2 / |d|^2 + \text{white} \, |h|^2

    over the live traces. That depends only on their autocorrelations, so they are read once.
    A station with too little live data gets the one filter that best suits all the others of
    its kind, with a warning.

    Parameters
    ----------
    survey : Survey
        The traces, with source and receiver stations.
    length : float, optional
        Seconds of prediction coefficients in each filter. Default 0.08, or a sixth of a shorter window.
    receiver_length : float, optional
        The same for the receiver filters, if they are to differ.
    gap : float, optional
        The first lag of each filter, in seconds. The default of one sample spikes the wavelet.
    white : float
        White noise, as a fraction of each trace's energy.
    design : {"joint", "cascade", "burg"}
        ``"cascade"`` deconvolves shot gathers and then receiver gathers, ``passes`` times, and its filters grow with
        each. ``"burg"`` adds a reflection coefficient to each side in turn, which makes every filter minimum phase.
    passes : int, optional
        Of the cascade (default 1), or of Burg's recursion (default 2; 1 is the paper's).
    source_phase : {"minimum", "zero"}
        ``"zero"``, for Vibroseis, makes the source filters symmetric, with ``length`` to each side.
    window : Window or (float, float), optional
        Design window. Default the whole trace.
    tpow : float
        Design on the traces times :math:`t^p`. The output carries no gain.
    weights : array_like, optional
        Each trace's share in the mean. Zero leaves it out of the design; it is still filtered.
    iterations : int
        The most Gauss-Newton steps.
    tolerance : float
        Stop when a step lowers the objective by less than this fraction.
    """
    view = Design(survey, window, tpow, weights)
    length = default_length(view, filters=2) if length is None else length
    receiver_length = length if receiver_length is None else receiver_length
    lags = [prediction_lags(seconds, gap, survey.dt) for seconds in (length, receiver_length)]
    require_white(white)
    require_positive("The number of iterations", iterations, or_zero=True)
    require_positive("The tolerance", tolerance, or_zero=True)
    passes = (2 if design == "burg" else 1) if passes is None else passes
    _check_design(design, passes, source_phase, lags[0][0])
    span = lags[0][-1] * (2 if source_phase == "zero" else 1) + lags[1][-1]
    span *= passes if design == "cascade" else 1
    view.require_room(span)
    stations = [survey.geometry.stations(side) for side in SIDES]
    station = [table.index(survey.geometry) for table in stations]

    measured = view.measure(partial(normalised_autocorrelations, last_lag=span, white=white), span + 1)
    share = measured.weights
    folds, starved = zip(
        *(find_starved(view, stations[side], station[side], share > 0, len(lags[side])) for side in (0, 1)),
        strict=True,
    )
    if all(np.median(fold) <= 1 for fold in folds):
        warn(
            "Most stations have a single trace, so the filters are hardly surface consistent. wiener would do as well."
        )
    share = share * ~(starved[0][station[0]] | starved[1][station[1]])
    total = float(survey.ranks.sum(share.sum()))
    if total == 0:
        raise InputError("No trace has enough live data at both its stations. Shorten --length, or widen --window.")
    np.multiply(measured.values, (share / total)[:, None], out=measured.values, casting="same_kind")

    source, receiver = (
        FilterBank(np.zeros((len(stations[side]), len(lags[side]))), lags[side], np.maximum(station[side], 0))
        for side in (0, 1)
    )
    counts = len(stations[0]), len(stations[1])
    with serial_blas():
        powers = TracePowers(measured.values, (source.station, receiver.station), counts, survey.ranks)
        if design == "joint":
            solve = design_zero_phase if source_phase == "zero" else design_jointly
            banks, history, converged = solve(powers, (source, receiver), iterations, tolerance)
        elif design == "cascade":
            (banks, history), converged = design_by_cascade(powers, (source, receiver), passes), True
        else:
            (banks, history), converged = design_by_burg(powers, (source, receiver), passes), True
    if not converged:
        warn(f"The design had not converged after {iterations} steps. Give more --iterations.")

    filters = []
    for side, bank in enumerate(banks):
        gathers = gather_autocorrelations(powers, banks, side)
        idle = gathers[:, 0] == 0
        if design == "cascade" or bank.lags[0] < 0:
            bank.coefficients[idle] = bank.coefficients[~idle].mean(axis=0)
        else:
            bank.coefficients[idle] = prediction_error_filters(gathers.sum(axis=0, keepdims=True), bank.lags)
        filters.append(StationFilters(stations[side], bank.lags, bank.coefficients, folds[side], idle))
    settings = {
        "length": length,
        "receiver_length": receiver_length,
        "gap": lags[1][0] * survey.dt,
        "white": white,
        "design": design,
        "passes": passes,
        "source_phase": source_phase,
    }
    return SurfaceFilters(
        source=filters[0],
        receiver=filters[1],
        history=history,
        converged=converged,
        dt=survey.dt,
        status=measured.status,
        settings=settings | view.settings,
    )


def _check_design(design: str, passes: int, source_phase: str, first_lag: int) -> None:
    require_choice("design", design, ("joint", "cascade", "burg"))
    require_choice("source phase", source_phase, ("minimum", "zero"))
    require_positive("The number of passes", passes)
    if passes != 1 and design == "joint":
        raise InputError("The joint design has no passes. Give --design cascade or burg, or leave out --passes.")
    if source_phase == "zero" and design != "joint":
        raise InputError("Zero-phase source filters need the joint design. Leave out --design.")
    if first_lag > 1 and (design == "burg" or source_phase == "zero"):
        raise InputError("Burg and zero-phase filters have no gap. Leave out --gap.")
