"""Zero-phase shaping to the band that holds signal."""

from dataclasses import dataclass, replace
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import Diagonal, LinearOperator
from scipy.ndimage import convolve1d, gaussian_filter1d

from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.judging.scoring import Score, scores_in
from pylops_sc.operators.convolution import convolve
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.colour import taps_of
from pylops_sc.passes.solution import Solution, StationTable, pass_unusable, working_dtype
from pylops_sc.stacking.cmps import DESIGN_SAMPLES, Cmps
from pylops_sc.stacking.reflections import Span, find_reflections
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey
from pylops_sc.survey.velocity import VelocityLike

_PERIODS_A_FILTER, _MOST_FILTERS = 12, 3
_LARGEST_BOOST = 300.0  # over a filter that leaves the signal as it is


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Shaping(Solution):
    """The result of :func:`shape`: zero-phase filters for all traces, blended in time.

    Attributes
    ----------
    times : numpy.ndarray
        The time at which each filter acts alone, in seconds.
    gains : numpy.ndarray
        A row for each filter, and a column for each of :attr:`frequencies`.
    """

    times: NDArray[np.float64]
    gains: NDArray[np.float64]

    def __post_init__(self) -> None:
        if self.gains.ndim != 2 or len(self.gains) != len(self.times) or self.gains.shape[1] < 2:
            raise InputError("Shaping needs a row of gains for each time.")

    @property
    def frequencies(self) -> NDArray[np.float64]:
        """In hertz, from zero to the Nyquist frequency."""
        return np.linspace(0, 0.5 / self.dt, self.gains.shape[1])

    @property
    def stations(self) -> tuple[Stations, ...]:
        return ()

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        require_survey(survey)
        self._require_same_dt(survey)
        dtype, (taps, lags) = working_dtype(survey, dtype), taps_of(self.gains)
        alone = (survey.status != TraceStatus.LIVE).astype(np.intp)
        filters = [TraceFilter([row, lags == 0], survey.shape, lags=lags, station=alone, dtype=dtype) for row in taps]
        if len(filters) == 1:
            return filters[0]
        delays, own = np.unique(survey.delay, return_inverse=True)
        times = delays[:, None] + survey.dt * np.arange(survey.samples)
        shares = (np.interp(times, self.times, row).astype(dtype)[own] for row in np.eye(len(filters)))
        return reduce(add, (Diagonal(share, dtype=dtype) @ one for share, one in zip(shares, filters, strict=True)))

    def apply(self, survey: Survey) -> Survey:
        """The shaped survey. Each filter is applied only over the times where it has a share."""
        require_survey(survey)
        self._check(survey)
        taps, lags = taps_of(self.gains)

        def shaped(block: Survey, _: object) -> NDArray[Any]:
            if len(taps) == 1 or np.ptp(block.delay) > 0:
                return pass_unusable(block, self.operator(block) @ block.traces)
            out, times = np.zeros_like(block.traces), block.delay[0] + block.dt * np.arange(block.samples)
            for own, row in zip(taps, np.eye(len(taps)), strict=True):
                share = np.interp(times, self.times, row).astype(block.dtype)
                if len(used := np.flatnonzero(share)):
                    station, span = np.zeros(len(block), np.intp), slice(used[0], used[-1] + 1)
                    part = convolve(block.traces, own[None].astype(block.dtype), lags - span.start, station, len(used))
                    out[:, span] += np.multiply(part, share[span], out=part)
            return pass_unusable(block, out)

        return survey.transform(shaped)

    def tables(self) -> dict[str, StationTable]:
        decibels = 20 * np.log10(np.maximum(self.gains, 1e-3 * self.gains.max()))
        times, fold = Stations("time", self.times, "time"), np.full(len(self.times), np.sum(self.status == 0))
        return {"time": StationTable(times, fold, decibels, "filter (dB)", self.frequencies, "frequency (Hz)")}

    def summary(self) -> dict[str, str]:
        band = self.settings["band"]
        if band is None:
            return {"shaping": "none, since no signal was found"}
        times = ", ".join(f"{time:.2g}" for time in self.times)
        return {"shaping": f"zero phase, {band[0]:.3g} to {band[1]:.3g} Hz, designed about {times} s"}


def shape(
    survey: Survey,
    velocity: VelocityLike | None = None,
    *,
    window: Span | None = None,
    period: float | None = None,
    band: tuple[float, float] | None = None,
    filters: int | None = None,
) -> Shaping:
    r"""Design the zero-phase filter that gives the stack the most usable bandwidth.

    With :math:`S` and :math:`P` the signal and the power from :func:`score`, its gain is :math:`\sqrt{S} / P`.
    That whitens where the stack is clean, and fades where it is noise. The signal keeps its power.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction. Of a large survey, a sample of the CMPs is read.
    velocity, window, period
        As for :func:`find_reflections`, which finds what is not given.
    band : (float, float), optional
        Pass nothing outside these frequencies, in hertz, whatever seems coherent there.
    filters : int, optional
        How many to design down the window, since the band narrows with time. By default one for every twelve
        periods, and at most three.

    Returns
    -------
    Shaping
        The gains by frequency and time. Where no signal is found it changes nothing, with a warning.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400)
    >>> shaped = sc.shape(line.survey, line.velocity).apply(line.survey)
    >>> before, after = (sc.score(survey, line.velocity).bandwidth for survey in (line.survey, shaped))
    >>> after > 1.3 * before
    True
    """
    require_survey(survey, geometry=True)
    if band is not None and not 0 <= band[0] < min(band[1], 0.5 / survey.dt):
        raise InputError(f"The band {band} is empty. Give LOW,HIGH in hertz, below the Nyquist frequency.")
    found = find_reflections(survey, velocity, window=window, period=period)
    numbered = under_velocity(survey, found.velocity)[0]
    some = numbered[Cmps.of(numbered).sample(DESIGN_SAMPLES // survey.samples)]
    (start, end), some = found.window, some.with_traces(some.traces)
    if filters is None:
        filters = int(np.clip((end - start) / found.period // _PERIODS_A_FILTER, 1, _MOST_FILTERS))
    require_positive("The number of filters", filters)
    step = (end - start) / filters
    times = start + step * (np.arange(filters) + 0.5)
    windows = [(max(time - 0.75 * step, start), min(time + 0.75 * step, end)) for time in times]
    settings: dict[str, Any] = found._settings | {"band": None}
    shaping = Shaping(times=times, gains=np.ones((filters, 2)), dt=survey.dt, status=survey.status, settings=settings)
    # The first filter changes the automatic gain and the leakage between frequencies, so a second follows.
    for again in (False, True):
        whole, *parts = scores_in(shaping.apply(some) if again else some, found, [found.window, *windows])
        passed = _passed(whole, band)
        if not passed.any():
            break
        gains = np.array([_gain(part, whole, passed) for part in parts])
        shaping = replace(shaping, gains=np.minimum(gains * (shaping.gains if again else 1), _LARGEST_BOOST))
        settings["band"] = tuple(whole.frequencies[np.flatnonzero(passed)[[0, -1]]].tolist())
    if settings["band"] is None:
        warn("No signal was found to shape to, so the traces are unchanged. Check the velocity and the window.")
    return shaping


def _smoothed(spectrum: NDArray[np.float64]) -> NDArray[np.float64]:
    return convolve1d(spectrum, [0.25, 0.5, 0.25], mode="mirror")


def _passed(whole: Score, band: tuple[float, float] | None) -> NDArray[np.bool_]:
    low, high = band or (0, np.inf)
    return (whole.signal > 0) & (whole.frequencies >= low) & (whole.frequencies <= high)


def _gain(part: Score, whole: Score, passed: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The root of coherence over power. A window's own coherence is noisy, so it leans on that of the whole."""
    overall, power = whole.signal / np.maximum(whole.power, 1e-300), np.maximum(whole.power, 1e-300)
    own = np.clip(_smoothed((part.shared - 0.5 * part.doubt) / np.maximum(part.power, 1e-300)), 0, 1)
    # The fine structure of a short window's spectrum is its geology, which must stay.
    power = power * np.exp(gaussian_filter1d(np.log(np.maximum(part.power, 1e-300) / power), 2.5, mode="nearest"))
    coherence = (0.8 * np.minimum(own, 3 * overall) + 0.2 * overall) * passed
    gain = np.sqrt((coherence + 1e-4 * coherence.max()) / power)
    gain[0] = min(gain[:2])  # a drift of the baseline is never raised
    signal = coherence * power
    return gain * np.sqrt(signal.sum() / (signal @ gain**2))
