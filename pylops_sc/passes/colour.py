"""What a sample of the traces says about their spectrum and their decay. Scales in time come from here."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from pylops_sc.errors import InputError
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.gathers import some_traces
from pylops_sc.passes.measure import Design, require_live
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.survey import Survey, lazily, sample_times
from pylops_sc.survey.window import WindowLike

_SAMPLE = 400_000  # samples
_PARTS = 10  # of a trace, for its decay
_USUAL_PERIOD, _ORDINARY_PERIODS = 0.04, (0.018, 0.1)  # seconds


def windowed_sample(survey: Survey, window: WindowLike) -> Survey:
    """Some of the live traces, scaled to peaks near 1, and zero outside the window."""
    require_live(survey.status, survey.ranks)
    some = survey[some_traces(survey, max(50, _SAMPLE // survey.samples))]
    traces, _, status = Design(some, window).windowed(some, slice(None))
    if not traces.any():
        raise InputError("The traces are silent, or not finite. Check the file, and the window if one was given.")
    return some.with_traces(traces)[status == 0]


def mean_power(traces: NDArray[Any]) -> NDArray[np.float64]:
    """The power spectrum that most traces have, whatever a few loud ones hold."""
    power = np.abs(fft.rfft(traces - traces.mean(axis=1, keepdims=True))) ** 2
    return np.median(uniform_filter1d(power.astype(float), 3), axis=0).clip(0)


def dominant_period(survey: Survey, window: WindowLike = None) -> float:
    """Seconds: the inverse of the geometric mean frequency of the traces' power, under automatic gain."""
    some = windowed_sample(survey, window)
    live = np.median(np.count_nonzero(some.traces, axis=1))
    power, frequency = mean_power(automatic_gain(some.traces, live / 4))[1:], fft.rfftfreq(some.samples, some.dt)[1:]
    period = np.exp(-np.log(frequency) @ power / power.sum()) if power.any() else np.inf
    return float(np.clip(period, 3 * survey.dt, max(3, live / 12) * survey.dt))


def decay_power(survey: Survey, window: WindowLike) -> float:
    """The p, from 0 to 3, for which the gain t^p best levels the window."""
    some = windowed_sample(survey, window)
    times = sample_times(some)
    inside = (some.traces != 0) & (times > 0)
    inside &= inside.sum(axis=1, keepdims=True) >= 2 * _PARTS
    if not len(count := inside.sum(axis=1)[inside.any(axis=1), None]):
        return 0.0
    sizes = count // _PARTS + (np.arange(_PARTS) < count % _PARTS)
    starts, samples = np.cumsum(sizes) - sizes.ravel(), some.traces[inside].astype(float)
    time, mean, square = (
        (np.add.reduceat(each, starts).reshape(sizes.shape) / sizes)[:, 1:-1]  # the ends are tapered
        for each in (times[inside], samples, samples**2)
    )
    x, y = np.log(time), np.log(np.sqrt(np.maximum(square - mean**2, 0)) + 1e-30)
    x -= x.mean(axis=1, keepdims=True)
    return float(np.clip(round(-np.median(np.sum(x * y, axis=1) / np.sum(x**2, axis=1)), 1), 0, 3))


def taps_of(spectra: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """Two-sided filters, faded over their outer halves, for rows of spectra from zero to the Nyquist frequency."""
    half = spectra.shape[-1] - 1
    lags = np.arange(1 - half, half)
    fade = np.cos(np.pi / 2 * np.maximum(2 * np.abs(lags) / half - 1, 0)) ** 2
    return fft.irfft(spectra)[..., lags] * fade.astype(spectra.real.dtype), lags


def whitened(
    survey: Survey, window: WindowLike, period: float, wanted: Callable[[NDArray[Any]], NDArray[Any]]
) -> Survey:
    """The usable traces, filtered at zero phase to the amplitude spectrum ``wanted(frequency * period)``."""
    some = windowed_sample(survey, window)
    power = mean_power(automatic_gain(some.traces, 12 * period / survey.dt))
    grid = np.linspace(0, 0.5 / survey.dt, max(4, round(4 * period / survey.dt)) + 1)
    frequency = fft.rfftfreq(some.samples, some.dt)
    power = np.interp(grid, frequency, uniform_filter1d(power, max(1, round(2 * grid[1] / frequency[1]))))
    taps, lags = taps_of(wanted(grid * period) / np.sqrt(power / (power.max() or 1) + 1e-4))
    return lazily(
        survey, lambda block, _: TraceFilter(taps, block.shape, lags=lags, dtype=block.dtype) @ usable_traces(block)
    )


def evened(survey: Survey, window: WindowLike, period: float) -> Survey:
    """Whitened over any band that could hold signal, so that its weak end counts too."""
    return whitened(survey, window, period, lambda f: np.interp(f, [0.1, 0.3, 4.5, 5.3], [0, 1, 1, 0.3]))


def wavelet_scale(survey: Survey) -> float:
    """How many times longer the wavelet is than that of an ordinary seismic source. Within an octave or so, 1."""
    period = dominant_period(survey)
    return 1.0 if _ORDINARY_PERIODS[0] <= period <= _ORDINARY_PERIODS[1] else period / _USUAL_PERIOD
