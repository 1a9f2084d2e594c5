"""Figures by which a step is judged, on a window that it may not have seen."""

import numpy as np

from pylops_sc.judging.scoring import scores_in
from pylops_sc.passes.colour import evened
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.measure import Design
from pylops_sc.passes.solution import usable_traces
from pylops_sc.stacking.cmps import GAIN_PERIODS
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.stacking.stack import stack
from pylops_sc.survey.survey import Survey, lazily
from pylops_sc.survey.window import Window


def along_moveout(found: Reflections) -> Window:
    """The window in recorded time."""
    return Window(*found.window, velocity=float(np.median(found.velocity.at(found.velocity.cdp, found.window[0]))))


def reachable_bandwidth(survey: Survey, found: Reflections) -> float:
    """The usable bandwidth that shaping could give, which does not depend on the colour that a step leaves."""
    return scores_in(evened(survey, along_moveout(found), found.period), found, [found.window])[0].potential


def usable_bandwidth(survey: Survey, found: Reflections) -> float:
    return scores_in(survey, found, [found.window])[0].bandwidth


def level_scatter(survey: Survey, found: Reflections) -> float:
    """The RMS, in dB, by which the traces' levels depart from the usual one at their offset."""
    measured = Design(survey, along_moveout(found)).measure(lambda traces: traces.std(axis=1, keepdims=True), 1)
    live = (measured.weights > 0) & (measured.values[:, 0] > 0)
    levels, offset = (
        20 * np.log10(measured.scale[live] * measured.values[live, 0]),
        survey.geometry.index("offset")[live],
    )
    return float(np.std(levels - (np.bincount(offset, levels) / np.maximum(np.bincount(offset), 1))[offset]))


def levelled_stack(survey: Survey, found: Reflections) -> Survey:
    length = GAIN_PERIODS * found.period / survey.dt
    return stack(lazily(survey, lambda block, _: automatic_gain(usable_traces(block), length)), found.velocity)
