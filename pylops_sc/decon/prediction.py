"""What the prediction-error methods share: their lags, and their filters by station."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pylops_sc.errors import InputError, plural, require_positive, warn
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.measure import Design
from pylops_sc.passes.solution import StationTable, station_of_live_traces, working_dtype
from pylops_sc.solvers.toeplitz import is_minimum_phase
from pylops_sc.survey.stations import Stations, name_some
from pylops_sc.survey.survey import Survey, require_survey

MAX_LAG = 10_000
# With fewer live samples than this for each coefficient, a filter would fit noise.
SAMPLES_PER_COEFFICIENT = 2
_PHASE_TEST_WORK = 20_000_000


@dataclass(frozen=True, eq=False)
class StationFilters:
    """A prediction-error filter for each station: 1 at lag 0, plus ``coefficients`` at ``lags``.

    Attributes
    ----------
    stations : Stations
        The station of each row.
    lags : numpy.ndarray
        In samples.
    coefficients : numpy.ndarray
        One row for each station.
    fold : numpy.ndarray
        Live traces of each station in the design.
    fallback : numpy.ndarray
        True for stations that had too little data, and were given the survey's average filter.
    """

    stations: Stations
    lags: NDArray[np.intp]
    coefficients: NDArray[Any]
    fold: NDArray[np.intp]
    fallback: NDArray[np.bool_]

    def __post_init__(self) -> None:
        if self.coefficients.shape != (len(self.stations), len(self.lags)) or np.abs(self.lags).max() > MAX_LAG:
            raise InputError(f"Filters need a row for each station and a column for each lag, up to {MAX_LAG:,}.")

    @property
    def _by_trace(self) -> tuple[str, ...]:
        return ("coefficients", "fold", "fallback") if self.stations.term == "trace" else ()

    @property
    def waveforms(self) -> NDArray[np.float64]:
        """The filters at every lag from the earliest to the latest, the 1 included."""
        return _at_every_lag(self.coefficients, self.lags)

    @property
    def minimum_phase(self) -> NDArray[np.bool_]:
        """For each filter, whether it is causal and all its reflection coefficients are below 1 in size."""
        return is_minimum_phase(self.waveforms) & (self.lags.min() >= 0)

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> TraceFilter:
        """Filter each trace of ``survey`` by its station's filter."""
        require_survey(survey, geometry=True)
        dtype = working_dtype(survey, dtype)
        used, station = np.unique(station_of_live_traces(self.stations, survey), return_inverse=True)
        bank = FilterBank(self.coefficients[used] * (used >= 0)[:, None], self.lags, station)
        return bank.operator(survey.shape, dtype=dtype)

    def table(self, dt: float) -> StationTable:
        """The filters on an axis of seconds."""
        lags = np.arange(min(0, self.lags.min()), self.lags.max() + 1)
        return StationTable(self.stations, self.fold, self.waveforms, "coefficient", dt * lags, "lag (s)")

    def describe(self, dt: float) -> str:
        """Such as ``"18, lags 0.002 to 0.08 s, all minimum phase"``. Of a very large set, a sample is tested."""
        text = f"{len(self.stations):,}, lags {self.lags.min() * dt:g} to {self.lags.max() * dt:g} s"
        text += f", {self.fallback.sum():,} given the average filter" if self.fallback.any() else ""
        if self.lags.min() < 0:
            return text + ", zero phase"
        some = self.coefficients[:: -(-len(self.stations) * int(self.lags.max()) ** 2 // _PHASE_TEST_WORK)]
        failed = np.count_nonzero(~is_minimum_phase(_at_every_lag(some, self.lags)))
        tested = "" if len(some) == len(self.stations) else f" of {len(some):,} tested"
        return text + (f", {failed:,}{tested} not minimum phase" if failed else f", all{tested} minimum phase")


def _at_every_lag(coefficients: NDArray[Any], lags: NDArray[np.intp]) -> NDArray[np.float64]:
    first = min(0, lags.min())
    dense = np.zeros((len(coefficients), lags.max() - first + 1))
    dense[:, lags - first] = coefficients
    dense[:, -first] += 1
    return dense


def prediction_lags(length: float, gap: float | None, dt: float) -> NDArray[np.intp]:
    """``length / dt`` consecutive lags from ``gap``, which by default is one sample."""
    gap = dt if gap is None else gap
    require_positive("The filter length", length)
    require_positive("The gap", gap)
    if (gap + length) / dt > MAX_LAG + 1:
        raise InputError(
            f"A filter of length {length:g} s and gap {gap:g} s is longer than the limit of {MAX_LAG:,} samples "
            f"({MAX_LAG * dt:g} s). Give --length and --gap in seconds, not milliseconds."
        )
    if min(round(length / dt), round(gap / dt)) < 1:
        raise InputError(f"The filter length and the gap must each be at least one sample, {dt:g} s.")
    return round(gap / dt) + np.arange(round(length / dt))


def default_length(design: Design, filters: int = 1) -> float:
    """0.16 s in all, shared among the ``filters`` of a trace, but at most a third of the window."""
    dt = design.survey.dt
    return max(1, min(round(0.16 / filters / dt), design.longest // (3 * filters))) * dt


def require_white(white: float) -> None:
    if not 0 <= white < 1:
        raise InputError(f"White noise of {white:g} is out of range; give a fraction such as 0.001, not percent.")


def find_starved(
    design: Design, stations: Stations, station: NDArray[np.intp], live: NDArray[np.bool_], coefficients: int
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Each station's live fold, and whether it has too little data for a filter of its own."""
    ranks = design.survey.ranks
    fold = ranks.sum(np.bincount(station[live], minlength=len(stations)))
    samples = ranks.sum(np.bincount(station[live], design.lengths[live], len(stations)))
    starved = samples < SAMPLES_PER_COEFFICIENT * coefficients
    if starved.all():
        raise InputError(
            f"No {stations.term} station has {SAMPLES_PER_COEFFICIENT} live samples in the window for each of its "
            f"{coefficients} coefficients. Shorten --length, or widen --window."
        )
    if starved.any():
        warn(
            f"Too little live data at {plural(starved.sum(), stations.term + ' station')} "
            f"({name_some(stations.keys[starved])}). The fallback there is the survey's average {stations.term} filter."
        )
    return fold, starved


def weighted_traces(design: Design, share: NDArray[np.float64], white: float) -> list[NDArray[np.float64]]:
    """The windowed traces with energies of ``share``, and for each a spike that stands for its white noise."""
    design.survey.ranks.require_alone("LSQR or a solver of your own")
    traces = design.windowed(design.survey[:], slice(None))[0].astype(float)
    root = np.sqrt(share)[:, None]
    return [traces * root / np.maximum(np.linalg.norm(traces, axis=1, keepdims=True), 1e-300), np.sqrt(white) * root]
