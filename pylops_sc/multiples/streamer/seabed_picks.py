"""Finding the seabed on the near traces."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter
from scipy.signal import fftconvolve, hilbert

from pylops_sc.errors import InputError, warn
from pylops_sc.multiples.streamer.seabed import Seabed, cmp_numbers
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.survey import Survey, TraceStatus, sample_times

_MOST_PICKS = 2000
_THRESHOLDS = (0.15, 0.3, 0.6)  # of the strongest arrival
_LEAST_CONTRAST, _LEAST_LIKENESS = 6.0, 0.2
_CHANCE = 0.45  # what the search for the best match adds to the likeness of a single trace


def pick_seabed(survey: Survey, water_velocity: float, wavelet: float) -> Seabed:
    """Pick the first strong arrival after the direct wave, and time it by its own multiple.

    An envelope peaks some way into the wavelet, while the multiple follows after exactly one
    period, upside down. So the picks are shifted together to where that match is best, and the
    match also decides how strong an arrival must be to count. An arrival lasts ``wavelet`` seconds to each side.
    """
    cdp, rows = _near_traces(survey)
    near = survey[rows]
    traces = usable_traces(near).astype(float)
    traces = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-300)
    direct = near.geometry.offset / water_velocity
    times = sample_times(near)
    envelope, crests = envelope_crests(traces, 0.4 * wavelet / near.dt)
    arrivals = crests * (times > direct[:, None] + wavelet)

    trials = []
    for threshold in _THRESHOLDS:
        sample = np.argmax(arrivals > threshold * arrivals.max(axis=1, keepdims=True), axis=1)
        quiet = np.array([np.percentile(row[: at + 1], 25) for row, at in zip(envelope, sample, strict=True)])
        clear = arrivals[np.arange(len(near)), sample] > _LEAST_CONTRAST * quiet
        if clear.mean() > 0.5:
            picks = near.delay[clear] + near.dt * sample[clear]
            likeness, time = _time_by_multiple(traces[clear], times[clear], picks, direct[clear], near.dt, wavelet)
            trials.append((likeness, cdp[clear], time))
    if not trials:
        raise InputError(
            "The seabed cannot be found: no arrival stands out of the noise on the near traces. Give its times "
            "with --seabed FILE.csv (columns cdp,time), or use the depth headers with --seabed depths."
        )
    best = max(likeness for likeness, _, _ in trials)
    _, cdp, time = next(trial for trial in trials if trial[0] >= best - 0.2 * abs(best))
    if best < _LEAST_LIKENESS + _CHANCE / np.sqrt(len(time)):
        warn(
            "No clear multiple follows the first arrival, so there may be no seabed here. If these are marine traces, "
            "check the picks, or give --seabed."
        )
    elif np.median(direct) > 1.5 * np.median(time):
        warn("The nearest offsets are over three water depths, where refractions arrive first. Check the seabed times.")
    usual = median_filter(time, 9, mode="nearest")
    steady = np.abs(time - usual) <= max(3 * near.dt, 3 * np.median(np.abs(time - usual)))
    return Seabed(cdp[steady], time[steady])


def envelope_crests(traces: NDArray[Any], reach: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """The envelopes, and the same with zeros but where they are highest within ``reach`` samples."""
    envelope = np.abs(hilbert(traces, 2 * traces.shape[1])[:, : traces.shape[1]])
    return envelope, envelope * (envelope == maximum_filter1d(envelope, 2 * round(reach) + 1))


def _near_traces(survey: Survey) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The nearest trace of each CMP that has one in the nearest tenth of the offsets."""
    live = np.flatnonzero(survey.status == TraceStatus.LIVE)
    offset = survey.geometry.offset[live]
    near = offset <= 1.05 * offset.min() + 0.1 * np.ptp(offset)
    rows = live[near][np.argsort(offset[near], kind="stable")]
    cdp, first = np.unique(cmp_numbers(survey.geometry)[rows], return_index=True)
    some = np.unique(np.linspace(0, len(cdp) - 1, _MOST_PICKS).round().astype(int))
    return cdp[some], rows[first[some]]


def _time_by_multiple(
    traces: NDArray[Any], times: NDArray[Any], picks: NDArray[Any], direct: NDArray[Any], dt: float, reach: float
) -> tuple[float, NDArray[np.float64]]:
    """How well the first multiple mirrors the picked arrival, and the zero-offset times at which it does so best."""
    samples = traces.shape[1]
    window = np.abs(times - picks[:, None]) <= reach
    wavelet = traces * window

    def slide(long: NDArray[Any], short: NDArray[Any]) -> NDArray[Any]:
        return fftconvolve(long, short[:, ::-1], axes=1)[:, samples - 1 :]

    energy = np.abs(slide(traces**2, window.astype(float)))
    likeness = -slide(traces, wavelet) / np.sqrt(energy[:, :1] * (energy + 1e-4 * energy[:, :1]))
    onsets = picks[:, None] - np.arange(-0.6 * reach, 2.4 * reach, dt / 4)
    vertical = np.sqrt(np.maximum(np.maximum(onsets, 0) ** 2 - direct[:, None] ** 2, dt**2))
    lags = (np.hypot(2 * vertical, direct[:, None]) - np.hypot(vertical, direct[:, None])) / dt
    # At shorter lags the wavelet would match itself.
    matches = [
        np.interp(lag, np.arange(samples), row, right=0) * (lag * dt > reach)
        for lag, row in zip(lags, likeness, strict=True)
    ]
    score = np.mean(matches, axis=0)
    chosen = score.argmax() if score.max() >= _LEAST_LIKENESS else np.abs(onsets[0] - picks[0]).argmin()
    return float(score.max()), vertical[:, chosen]
