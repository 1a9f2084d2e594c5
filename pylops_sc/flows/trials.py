"""Trying a step on data that it was not fitted to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from statistics import fmean
from typing import Any

from pylops_sc.errors import InputError
from pylops_sc.judging.measures import reachable_bandwidth
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey

Options = Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Trial:
    """How one step of a flow fared.

    Attributes
    ----------
    step : str
        Its name, as ``skip=`` takes it.
    kept : bool
        Whether it is in the output.
    measure : str
        What it was judged by, with the unit.
    before, after : float
        That measure without the step and with it, on data that it was not fitted to. NaN if it was not tried.
    options : dict
        Those that did best.
    note : str
        Why it was not tried, if it was not.
    """

    step: str
    kept: bool
    measure: str
    before: float
    after: float
    options: dict[str, Any]
    note: str = ""

    def __str__(self) -> str:
        figures = self.note or f"{self.measure} from {self.before:.3g} to {self.after:.3g}"
        return f"{'kept' if self.kept else 'left out':<8}  {figures}"


@dataclass(frozen=True, eq=False)
class Half:
    """The traces under all steps so far, as designed in one half of the window and judged in the other."""

    survey: Survey
    design: Reflections
    test: Reflections


Outcome = tuple[float, float, Survey]  # the measure before and after, and the traces after


@dataclass(frozen=True, eq=False)
class Step:
    """``design(survey, reflections, **options)`` gives a solution, and ``outcome(step, half, options)`` judges it."""

    name: str
    design: Callable[..., Solution]
    outcome: Callable[["Step", Half, Options], Outcome]
    measure: str
    least_gain: float  # as a fraction; negative where less is better
    choices: Sequence[Options] = ({},)


def halves_of(survey: Survey, found: Reflections) -> list[Half]:
    (start, end), middle = found.window, fmean(found.window)
    early, late = replace(found, window=(start, middle)), replace(found, window=(middle, end))
    return [Half(survey, early, late), Half(survey, late, early)]


def judged_by(measure: Callable[[Survey, Half], float]) -> Callable[[Step, Half, Options], Outcome]:
    without = cache(lambda half: measure(half.survey, half))

    def outcome(step: Step, half: Half, options: Options) -> Outcome:
        after = stored(step.design(half.survey, half.design, **options).apply(half.survey))
        return without(half), measure(after, half), after

    return outcome


def try_step(step: Step, halves: list[Half]) -> tuple[Trial, list[Half]]:
    """The best of the step's choices, and the halves under it if it gains enough."""
    best, note = None, ""
    for options in step.choices:
        try:
            outcomes = [step.outcome(step, half, options) for half in halves]
        except InputError as error:
            note = str(error)
            continue
        before, after = (fmean(outcome[side] for outcome in outcomes) for side in (0, 1))  # type: ignore[misc]
        # A later choice is stronger medicine, and must beat the best so far as that beat nothing.
        kept = gains(best[0].after if best and best[0].kept else before, after, step.least_gain)
        if best is None or kept or (not best[0].kept and gains(best[0].after, after, 1e-9 * step.least_gain)):
            best = Trial(step.name, kept, step.measure, before, after, dict(options)), outcomes
    if best is None:
        return untried(step.name, note), halves
    trial, outcomes = best
    pairs = zip(halves, outcomes, strict=True)
    return trial, [replace(half, survey=outcome[2]) for half, outcome in pairs] if trial.kept else halves


def gains(before: float, after: float, least: float) -> bool:
    return after > before * (1 + least) if least > 0 else after < before * (1 + least)


def untried(step: str, note: str) -> Trial:
    return Trial(step, False, "", float("nan"), float("nan"), {}, note)


def held_out_bandwidth(survey: Survey, halves: list[Half]) -> float:
    return fmean(reachable_bandwidth(survey, half.test) for half in halves)
