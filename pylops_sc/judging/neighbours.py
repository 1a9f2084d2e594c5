"""Figures from neighbouring traces at sea. They are all but the same, so what tells them apart is a fault."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc.passes.measure import Design
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.window import Window


def unshared(survey: Survey, pairs: NDArray[np.intp]) -> float:
    """The share of the pairs' energy that lies in their differences: 0 for twins, and 1 for noise."""
    one, other = (usable_traces(survey[rows]).astype(float) for rows in pairs)
    return float(np.sum((one - other) ** 2) / (np.sum(one**2 + other**2) or 1))


def levels_in(survey: Survey, window: Window) -> NDArray[np.float64]:
    """Of each trace, in dB. NaN where it is silent."""
    measured = Design(survey, window).measure(lambda traces: traces.std(axis=1, keepdims=True), 1)
    level = measured.scale * measured.values[:, 0]
    return 20 * np.log10(np.where((measured.weights > 0) & (level > 0), level, np.nan))


def level_jumps(levels: NDArray[np.float64], channels: Channels) -> float:
    """How far a trace's level usually lies from the mean of its two neighbours', by shot and by channel."""
    table = np.where(channels.rows >= 0, levels[channels.rows], np.nan)
    bends = [np.abs(np.diff(table, 2, axis)) / 2 for axis in (0, 1)]
    return float(np.linalg.norm([np.nanmedian(each) for each in bends if np.isfinite(each).any()]))
