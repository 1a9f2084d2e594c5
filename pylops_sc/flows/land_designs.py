"""How the steps of the land flow are designed and judged, with every length in dominant periods."""

from collections.abc import Callable
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pylops_sc.conditioning.mixing import mix
from pylops_sc.conditioning.shaping import shape
from pylops_sc.corrections.amplitudes import balance
from pylops_sc.corrections.constant_phase import constant_phase
from pylops_sc.corrections.statics import statics
from pylops_sc.decon.prediction_error.surface_consistent import surface_consistent_pef
from pylops_sc.errors import InputError
from pylops_sc.flows.states import Half
from pylops_sc.flows.step import Options, Outcome, Step
from pylops_sc.judging.measures import along_moveout, reachable_bandwidth, usable_bandwidth
from pylops_sc.passes.colour import decay_power
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.solution import Solution, usable_traces
from pylops_sc.solvers.iteration import Iteration
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.stacking.cmps import GAIN_PERIODS, STRETCH
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey, in_memory, lazily

LENGTHS, REACHES = (1.5, 3.0), (0.35, 0.8)
_SETTLED = 0.02  # samples RMS, by which a round changes the statics. The stack's power settles long before they do.
_SHAPED: WeakKeyDictionary[Survey, dict[Reflections, Survey]] = WeakKeyDictionary()


def within(found: Reflections) -> dict[str, Any]:
    return {"velocity": found.velocity, "window": found.window, "period": found.period}


def decon(survey: Survey, found: Reflections, periods: float, solver: SolverLike) -> Solution:
    window, length = along_moveout(found), round(periods * found.period / survey.dt) * survey.dt
    tpow = decay_power(survey, window)
    return surface_consistent_pef(survey, length=length, window=window, tpow=tpow, tolerance=1e-3, solver=solver)


def gains(survey: Survey, found: Reflections, solver: SolverLike) -> Solution:
    window = along_moveout(found)
    return balance(survey, window=window, tpow=decay_power(survey, window), solver=solver)


def shifts(survey: Survey, found: Reflections, periods: float, solver: SolverLike, rounds: int = 4) -> Solution:
    """Picked on a copy that is shaped to the band that holds signal."""
    copy = _shaped(survey, found)
    options = {"max_shift": periods * found.period, "rounds": rounds, "stretch": STRETCH, "solver": solver}
    earlier = np.zeros(len(survey))

    def stop_when_settled(now: Iteration) -> None:
        moved, earlier[:] = np.std(now.model - earlier), now.model
        if moved < _SETTLED * survey.dt:
            raise StopIteration

    return statics(copy, found.velocity, window=found.window, tpow=0.0, callback=stop_when_settled, **options)  # type: ignore[arg-type]


def _shaped(survey: Survey, found: Reflections) -> Survey:
    """Several trials pick on the same traces, so the copy of a small survey lasts as long as that does."""
    known = _SHAPED.setdefault(survey, {}) if in_memory(survey) else {}
    if found not in known:
        shaping, length = shape(survey, **within(found), filters=1), GAIN_PERIODS * found.period / survey.dt
        known[found] = stored(
            lazily(survey, lambda block, _: automatic_gain(usable_traces(shaping.apply(block)), length))
        )
    return known[found]


def rough_statics(survey: Survey, found: Reflections) -> Solution | None:
    """What an earlier step does for the high frequencies shows only once they stack. None if none can be picked."""
    try:
        return shifts(survey, found, REACHES[0], "auto", rounds=2)
    except InputError:
        return None


def on_reflections(method: Callable[..., Solution], **options: Any) -> Callable[[Survey, Reflections], Solution]:
    return lambda survey, found: method(survey, **within(found), **options)


def _require_signal(half: Half) -> None:
    """Mixing brings two halves of noise closer too, and noise has a spikiest phase."""
    if not any(reachable_bandwidth(half.survey, window) for window in (half.design, half.test)):
        raise InputError("no signal to judge by")


class JudgedWithStatics(Step):
    def _score(self, survey: Survey, half: Half) -> float:
        aligned = rough_statics(survey, half.design)
        return super()._score(aligned.apply(survey) if aligned else survey, half)


class JudgedByMisfit(Step):
    def _outcome(self, half: Half, options: Options, without: Callable[[], float]) -> Outcome:
        _require_signal(half)
        designed, unseen = mix(half.survey, **within(half.design)), mix(half.survey, **within(half.test))
        return unseen.misfit_after(0.0), unseen.misfit_after(designed.weights), designed.apply(half.survey)


class JudgedOnOtherCmps(Step):
    """The band changes with time, so shaping is designed in the window that it is for, on half of the CMPs."""

    def _outcome(self, half: Half, options: Options, without: Callable[[], float]) -> Outcome:
        even = half.survey.geometry.index("midpoint") // 4 % 2 == 0
        shaped = self._solution(half.survey[even], half.test, options).apply(half.survey)
        return usable_bandwidth(half.survey[~even], half.test), usable_bandwidth(shaped[~even], half.test), shaped


class JudgedByKurtosis(Step):
    def _outcome(self, half: Half, options: Options, without: Callable[[], float]) -> Outcome:
        _require_signal(half)
        designed, unseen = (constant_phase(half.survey, **within(window)) for window in (half.design, half.test))
        return unseen.kurtosis_after(0.0), unseen.kurtosis_after(designed.angle), half.survey
