"""The designed steps of the land flow, with every length in dominant periods."""

from functools import partial
from typing import Any

import numpy as np

from pylops_sc.conditioning.mixing import mix
from pylops_sc.conditioning.shaping import shape
from pylops_sc.corrections.amplitudes import balance
from pylops_sc.corrections.constant_phase import constant_phase
from pylops_sc.corrections.phase import phase
from pylops_sc.corrections.statics import statics
from pylops_sc.decon.prediction_error.surface_consistent import surface_consistent_pef
from pylops_sc.errors import InputError
from pylops_sc.flows.trials import Half, Options, Outcome, Step, judged_by
from pylops_sc.judging.measures import along_moveout, level_scatter, reachable_bandwidth, usable_bandwidth
from pylops_sc.passes.colour import decay_power
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.solution import Solution, usable_traces
from pylops_sc.solvers.iteration import Iteration
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.stacking.cmps import GAIN_PERIODS, STRETCH
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey, lazily

REACHABLE, WITH_STATICS = "reachable bandwidth (Hz)", "reachable bandwidth with rough statics (Hz)"
_LENGTHS, _SHIFTS = (1.5, 3.0), (0.35, 0.8)
_SETTLED = 0.02  # samples RMS, by which a round changes the statics. The stack's power settles long before they do.


def within(found: Reflections) -> dict[str, Any]:
    return {"velocity": found.velocity, "window": found.window, "period": found.period}


def _decon(survey: Survey, found: Reflections, periods: float, solver: SolverLike) -> Solution:
    window, length = along_moveout(found), round(periods * found.period / survey.dt) * survey.dt
    tpow = decay_power(survey, window)
    return surface_consistent_pef(survey, length=length, window=window, tpow=tpow, tolerance=1e-3, solver=solver)


def _balance(survey: Survey, found: Reflections, solver: SolverLike) -> Solution:
    window = along_moveout(found)
    return balance(survey, window=window, tpow=decay_power(survey, window), solver=solver)


def _statics(survey: Survey, found: Reflections, periods: float, solver: SolverLike, rounds: int = 4) -> Solution:
    """Picked on a copy that is shaped to the band that holds signal."""
    shaping, length = shape(survey, **within(found), filters=1), GAIN_PERIODS * found.period / survey.dt
    copy = stored(lazily(survey, lambda block, _: automatic_gain(usable_traces(shaping.apply(block)), length)))
    options = {"max_shift": periods * found.period, "rounds": rounds, "stretch": STRETCH, "solver": solver}
    earlier = np.zeros(len(survey))

    def stop_when_settled(now: Iteration) -> None:
        moved, earlier[:] = np.std(now.model - earlier), now.model
        if moved < _SETTLED * survey.dt:
            raise StopIteration

    return statics(copy, found.velocity, window=found.window, tpow=0.0, callback=stop_when_settled, **options)  # type: ignore[arg-type]


def rough_statics(survey: Survey, found: Reflections) -> Solution | None:
    """What an earlier step does for the high frequencies shows only once they stack. None if none can be picked."""
    try:
        return _statics(survey, found, _SHIFTS[0], "auto", rounds=2)
    except InputError:
        return None


def _after_statics(survey: Survey, half: Half) -> float:
    shifts = rough_statics(survey, half.design)
    return reachable_bandwidth(shifts.apply(survey) if shifts else survey, half.test)


def _on_reflections(method: Any, survey: Survey, found: Reflections, **options: Any) -> Solution:
    return method(survey, **within(found), **options)


def _require_signal(half: Half) -> None:
    """Mixing brings two halves of noise closer too, and noise has a spikiest phase."""
    if not any(reachable_bandwidth(half.survey, window) for window in (half.design, half.test)):
        raise InputError("no signal to judge by")


def _by_misfit(step: Step, half: Half, options: Options) -> Outcome:
    _require_signal(half)
    designed, unseen = mix(half.survey, **within(half.design)), mix(half.survey, **within(half.test))
    return unseen.misfit_after(0.0), unseen.misfit_after(designed.weights), designed.apply(half.survey)


def _by_other_cmps(step: Step, half: Half, options: Options) -> Outcome:
    """The band changes with time, so shaping is designed in the window that it is for, on half of the CMPs."""
    even = half.survey.geometry.index("midpoint") // 4 % 2 == 0
    shaped = shape(half.survey[even], **within(half.test)).apply(half.survey)
    return usable_bandwidth(half.survey[~even], half.test), usable_bandwidth(shaped[~even], half.test), shaped


def _by_kurtosis(step: Step, half: Half, options: Options) -> Outcome:
    _require_signal(half)
    designed, unseen = (constant_phase(half.survey, **within(window)) for window in (half.design, half.test))
    return unseen.kurtosis_after(0.0), unseen.kurtosis_after(designed.angle), half.survey


def designed_steps(solver: SolverLike) -> list[Step]:
    by_bandwidth = judged_by(lambda survey, half: reachable_bandwidth(survey, half.test))
    by_levels = judged_by(lambda survey, half: level_scatter(survey, half.test))
    lengths, shifts = ([{"periods": periods} for periods in tried] for tried in (_LENGTHS, _SHIFTS))
    return [
        Step("scdecon", partial(_decon, solver=solver), judged_by(_after_statics), WITH_STATICS, 0.01, lengths),
        Step("balance", partial(_balance, solver=solver), by_levels, "level scatter (dB)", -0.05),
        Step("statics", partial(_statics, solver=solver), by_bandwidth, REACHABLE, 0.01, shifts),
        Step("phase", partial(_on_reflections, phase, solver=solver), by_bandwidth, REACHABLE, 0.01),
        Step("mix", partial(_on_reflections, mix), _by_misfit, "misfit of half stacks", -0.05),
        Step("shape", partial(_on_reflections, shape), _by_other_cmps, "usable bandwidth (Hz)", 0.02),
        Step("constant-phase", partial(_on_reflections, constant_phase), _by_kurtosis, "kurtosis", 0.02),
    ]
