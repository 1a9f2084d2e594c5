"""First breaks one trace at a time, and the period of the first arrivals, from which every other scale comes."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from pylops_sc._kernels.onsets import energy_rise, smoothed
from pylops_sc.near_surface.guide import Times
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.gathers import Index, some_traces
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey, divide_blocks

_SAMPLE = 500  # traces


def low_passed(block: Survey, width: float, start: Index, step: int, count: int) -> NDArray[np.float32]:
    """``count`` samples, ``step`` apart, under a Gaussian whose deviation is ``width`` seconds; each trace's peak is 1.

    The filter has no delay, and takes off most of an air wave.
    """
    lags = np.arange(-int(2.5 * width / block.dt), int(2.5 * width / block.dt) + 1)
    taps, out = np.exp(-0.5 * (lags * block.dt / width) ** 2), np.empty((len(block), count))
    smoothed(usable_traces(block), taps / taps.sum(), start, step, out)
    peak = np.abs(out).max(axis=1, keepdims=True)
    return (out / np.where(peak > 0, peak, 1)).astype(np.float32)


def rough_picks(
    survey: Survey, period: float, earliest: Times | float = 0.0, latest: Times | float = np.inf, gap: int = 0
) -> tuple[Times, Times]:
    """Where each trace first grows far louder than it has been, between those times, and by how much in power.

    The last ``gap`` periods do not count toward what it has been.
    """
    step = max(1, round(period / 10 / survey.dt))
    interval = step * survey.dt
    first, last = (
        np.clip((t - survey.delay) / interval, 0, survey.samples).astype(np.intp) for t in (earliest, latest)
    )

    def pick(block: Survey, rows: slice) -> Times:
        waves = low_passed(block, period / 12, np.zeros(len(block), np.intp), step, -(-block.samples // step))
        at, rise = np.full(len(block), np.nan), np.zeros(len(block))
        energy_rise(waves, round(period / interval), round(gap * period / interval), first[rows], last[rows], at, rise)
        return np.array([block.delay + at * interval, np.exp(rise)])

    times, rises = np.concatenate(list(divide_blocks(survey, pick, "picking")), axis=1)
    return times, rises


def arrival_period(survey: Survey) -> float:
    """From the clearer rough picks of a sample of the traces."""
    some, period = stored(survey[some_traces(survey, _SAMPLE)]), max(dominant_period(survey), 4 * survey.dt)
    for _ in range(2):
        times, rises = rough_picks(some, period)
        period = period_at(some, np.where(rises >= np.median(rises), times, np.nan), period)
    return period


def period_at(survey: Survey, times: Times, period: float) -> float:
    """Four times the lag at which the arrivals at ``times`` stop being like themselves. ``period`` is a first guess."""
    rows = np.flatnonzero(np.isfinite(times))
    if not len(rows):
        return period
    rows, count = rows[:: -(-len(rows) // _SAMPLE)], round(1.5 * period / survey.dt)
    start = ((times - survey.delay)[rows] / survey.dt).astype(np.intp)
    waves = low_passed(survey[rows], survey.dt / 4, start, 1, count)
    lags = fft.irfft(np.abs(fft.rfft(waves - waves.mean(axis=1, keepdims=True), 4 * count)) ** 2)[:, :count]
    usual = np.median(lags / (lags[:, :1] + 1e-30), axis=0)
    lag = int(np.argmax(usual < 0))
    return float(4 * survey.dt * max(1, lag - usual[lag] / (usual[lag] - usual[lag - 1]))) if lag else period
