"""How each step of the marine flow is designed, and what it is tested by."""

from dataclasses import replace
from typing import Any

import numpy as np

from pylops_sc.conditioning.condition import condition
from pylops_sc.decon.sparse_log.log_domain import logdecon
from pylops_sc.errors import InputError
from pylops_sc.flows.refitted import Refitted
from pylops_sc.flows.trials import Trial, gains
from pylops_sc.flows.whole_steps import Attempt, Line
from pylops_sc.judging.neighbours import level_jumps, levels_in, unshared
from pylops_sc.multiples.streamer.gains import balance_streamer
from pylops_sc.multiples.streamer.surface_related import SurfaceRelated, well_covered
from pylops_sc.multiples.streamer.verdict import Verdict, judge_demultiple
from pylops_sc.passes.gathers import some_traces
from pylops_sc.passes.solution import usable_traces
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.stacking.reflections import recorded_span
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.survey import Survey, sample_times
from pylops_sc.survey.velocity import water_speed
from pylops_sc.survey.window import Window

_HARM = 0.03  # a few edited traces hardly show in a sample
_SMOOTHER, _SPIKIER = -0.1, 0.05
_QUIETER = 0.5  # dB
_SELF_EVIDENT = 0.8  # of a prediction that matches
_JUDGED_TRACES = 400


def edited(line: Line, edits: tuple[str, ...], solver: SolverLike) -> Attempt:
    result, pairs = condition(line.survey, edits=edits, solver=solver), Channels.of(line.survey).pairs()
    if np.all(result.edits.reason == "dead"):  # those are listed, and left as they are
        raise InputError("none found")
    before, after = (100 * unshared(survey, pairs) for survey in (line.survey, result.output))
    trial = Trial("", not gains(before, after, _HARM), "energy that neighbours do not share (%)", before, after, {})
    return trial, replace(line, survey=result.output, edits=line.edits + result.edits)


def balanced(line: Line, water_velocity: float | None, solver: SolverLike) -> Attempt:
    """Gains from the first half of the traces must even out the second."""
    survey, (start, end) = line.survey, recorded_span(line.survey, None)
    options: dict[str, Any] = {"water_velocity": water_speed(survey.geometry, water_velocity), "solver": solver}
    early, late = (
        Window(*span, velocity=options["water_velocity"], taper=0)
        for span in np.linspace(start, end, 3)[[[0, 1], [1, 2]]]
    )
    change = 20 * np.log10(balance_streamer(survey, window=early, **options).factors(survey))
    levels, channels = levels_in(survey, late), Channels.of(survey)
    before, after = (level_jumps(each, channels) for each in (levels, levels + change))
    trial = Trial("", gains(before, after, _SMOOTHER), "jumps in level at unseen times (dB)", before, after, {})
    return trial, line.under(balance_streamer(survey, **options)) if trial.kept else line


def without_bubble(line: Line) -> Attempt:
    filters = logdecon(line.survey, keep_ghosts=True)
    period, fall = filters.settings["period"], filters.settings["held_out_fall"]
    if period is None:
        raise InputError("none found")
    trial = Trial("", fall > _QUIETER, "level of unseen shots (dB)", 0.0, -fall, {"period": period})
    return trial, line.under(filters) if trial.kept else line


def deghosted(line: Line) -> Attempt:
    """Designed on every second gather, it must make the others spikier."""
    survey, rows = line.survey, Channels.of(line.survey).rows
    rows = rows if len(rows) > 1 else rows.T
    seen, unseen = (np.sort(part[part >= 0]) for part in (rows[::2], rows[1::2]))
    some = survey[unseen]
    some = some[some_traces(some, _JUDGED_TRACES)]
    before, after = _kurtosis(some), _kurtosis(logdecon(survey[seen], band="auto").apply(some))
    trial = Trial("", gains(before, after, _SPIKIER), "kurtosis of unseen shots", before, after, {})
    return trial, line.under(logdecon(survey, band="auto")) if trial.kept else line


def _kurtosis(survey: Survey) -> float:
    power = (usable_traces(survey) * sample_times(survey) ** 2) ** 2
    power = power[power.any(axis=1)]
    return float(np.median(np.mean(power**2, axis=1) / np.mean(power, axis=1) ** 2))


def by_surface(line: Line, water_velocity: float | None, solver: SolverLike) -> Attempt:
    step = Refitted.of("surface", line.survey, water_velocity=water_velocity)
    result, served = step.fit(line.survey, solver=solver), well_covered(line.survey)
    assert isinstance(result, SurfaceRelated)
    if not result.found:
        raise InputError("the prediction does not resemble the traces")
    after = replace(line.under(step, result.primaries), served=served)
    verdict = judge_demultiple(line.survey, after.survey, line.velocity, where=served, water_velocity=water_velocity)
    trial = _trial(verdict, {"matched": round(result.matched, 2)})
    # The prediction is not fitted to the primaries, so a close match is proof where moveout has nothing to say.
    if verdict.word == "no gain" and result.matched > _SELF_EVIDENT:
        trial = Trial("", True, "share of the prediction that matches", 0.0, result.matched, {})
    return trial, after


def by_prediction(line: Line, water_velocity: float | None, solver: SolverLike) -> Attempt:
    if line.served is not None:
        raise InputError("not needed after surface")
    return _judged(line, Refitted.of("predictive", line.survey, water_velocity=water_velocity), solver)


def by_moveout(line: Line, water_velocity: float | None, solver: SolverLike) -> Attempt:
    if line.served is not None and line.served.all():
        raise InputError("not needed: surface had the shots for every trace")
    options = {"water_velocity": water_velocity, "velocity": line.velocity, "ends": line.served is not None}
    return _judged(line, Refitted.of("radon", line.survey, **options), solver)


def _judged(line: Line, step: Refitted, solver: SolverLike) -> Attempt:
    result = step.fit(line.survey, solver=solver)
    after, where = line.under(step, result.primaries), getattr(result, "treated", None)
    velocity, water = getattr(result, "velocity", line.velocity), step.settings["water_velocity"]
    return _trial(judge_demultiple(line.survey, after.survey, velocity, where=where, water_velocity=water), {}), after


def _trial(verdict: Verdict, options: dict[str, Any]) -> Trial:
    note = f"it would leave {verdict.kept:.0%} of the primaries" if verdict.after > verdict.before else ""
    note = note if verdict.word == "harm" else verdict.note
    return Trial("", verdict.word == "gain", verdict.measure, verdict.before, verdict.after, options, note)
