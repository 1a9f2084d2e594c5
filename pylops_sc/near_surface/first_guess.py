"""Rough picks that their neighbours bear out, on the earliest event and not on the loudest."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from pylops_sc.near_surface.guide import Guide, Times
from pylops_sc.near_surface.rough_picks import low_passed, rough_picks
from pylops_sc.passes.gathers import some_traces
from pylops_sc.survey.survey import Survey

_CLEAR_RISE, _FAINT_RISE = 20.0, 4.0  # in power. Noise alone rises by the first on a few traces in a hundred.
_LEAST_SHARE = 0.1  # of the traces, whose rough picks must be clear and agree
_SAMPLE = 3000  # traces


class Guess(NamedTuple):
    """Where the model expects each arrival, and the traces whose own pick agrees; none, if too few do."""

    guide: Guide
    expected: Times
    clear: NDArray[np.bool_]
    faint: bool
    unmistakable: Times  # the rough picks that need no geometry to be believed


def first_guess(survey: Survey, period: float) -> Guess:
    guess = _guess(survey, Guide(survey, period), 0)
    # A narrow sweep's arrival swells over several periods, and never rises sharply.
    return guess if guess.clear.any() else _guess(survey, guess.guide, 2)


def _guess(survey: Survey, guide: Guide, gap: int) -> Guess:
    period = guide.period
    rough, rise = rough_picks(survey, period, gap=gap)
    heard, unmistakable = np.count_nonzero(rise > 1), np.where(rise > 2 * _CLEAR_RISE, rough, np.nan)
    earliest, latest = guide.bounds(guide.corroborated(np.where(rise > _CLEAR_RISE, rough, np.nan)))
    if (early := rough < earliest).any():  # crosstalk from the trigger, or a burst of noise
        rough[early], rise[early] = rough_picks(survey[early], period, earliest[early], gap=gap)
    rough = guide.corroborated(np.where((rise > _CLEAR_RISE) & (rough < latest), rough, np.nan))
    expected = guide.expected(rough)
    faint = _fainter_event(survey, guide, expected, rough)
    if faint is not None and (late := ~(rough < faint + 1.5 * period)).any():
        again, rise = rough_picks(survey[late], period, faint[late] - 1.5 * period, faint[late] + 1.5 * period)
        rough[late] = np.where(rise > _FAINT_RISE, again, np.nan)
        expected = guide.expected(rough := guide.corroborated(rough))
    clear = np.abs(rough - expected) < period
    # At the very start of a trace there is too little before a rise to judge it by.
    enough = np.sum(clear & (rough > survey.delay + (gap + 0.5) * period)) >= max(_LEAST_SHARE * heard, 1)
    return Guess(guide, expected, clear & enough, faint is not None, unmistakable)


def _fainter_event(survey: Survey, guide: Guide, expected: Times, rough: Times) -> Times | None:
    """The curve of an event before the picks, which only many traces of like offset show together; or None.

    It must die down again before the picks, which the precursors of a vibrator do not.
    """
    rows, period = some_traces(survey, _SAMPLE), guide.period
    if not guide.has_offsets or np.ptp(survey.delay[rows]):
        return None
    step = max(1, round(period / 10 / survey.dt))
    width, times = (
        round(period / step / survey.dt),
        survey.delay[rows[0]] + survey.dt * np.arange(0, survey.samples, step),
    )
    waves = low_passed(survey[rows], period / 12, np.zeros(len(rows), np.intp), step, len(times))
    power = uniform_filter1d((waves - uniform_filter1d(waves, 2 * width)) ** 2, width // 2 + 1).clip(1e-12)
    onsets, own = np.full(len(guide.class_offset), np.nan), guide.offset_class[rows]
    for number in np.flatnonzero(np.bincount(own) >= 10):
        before = (times > 0) & (times < np.percentile(expected[rows][own == number], 25) - period / 2)
        if before.sum() < 3 * width:
            continue
        levels = np.log(power[own == number][:, before])
        profile = np.median(levels - np.median(levels, axis=1, keepdims=True), axis=0)
        quiet, later = np.minimum.accumulate(profile), np.median(profile[-width:])
        peaks = np.flatnonzero((profile > quiet + np.log(3)) & (profile > later + np.log(1.6)))
        peaks = peaks[peaks < len(profile) - width // 2]
        onsets[number] = times[before][peaks[0]] if len(peaks) else np.nan
    found = np.isfinite(onsets)
    if found.sum() < max(3, len(onsets) / 5) or np.corrcoef(guide.class_offset[found], onsets[found])[0, 1] < 0.9:
        return None
    nearer = guide.offset_class < found.argmax()
    # Near the shot the later event hides it, but first arrivals lie under any of their tangents.
    tangent = np.polyval(np.polyfit(guide.class_offset[found], onsets[found], 1), guide.offset)
    return guide.curve(np.where(nearer, np.fmin(rough, tangent), onsets[guide.offset_class]))
