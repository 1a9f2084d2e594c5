"""The whole land flow."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from pylops_sc._progress import track
from pylops_sc.conditioning.condition import condition
from pylops_sc.conditioning.edits import Edits
from pylops_sc.errors import DataWarning, InputError, require_choice, warn
from pylops_sc.flows.chain import Chain, applied
from pylops_sc.flows.land_steps import REACHABLE, WITH_STATICS, designed_steps, rough_statics
from pylops_sc.flows.trials import Half, Step, Trial, gains, halves_of, held_out_bandwidth, try_step, untried
from pylops_sc.judging.measures import levelled_stack, reachable_bandwidth
from pylops_sc.operators.incidence import as_terms
from pylops_sc.passes.solution import Solution, recorded
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.stacking.cmps import DESIGN_SAMPLES, Cmps, NothingToJudge
from pylops_sc.stacking.reflections import Reflections, Span, find_reflections, only_within, recorded_span
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import VelocityLike

STEPS = ("edits", "ground-roll", "scdecon", "balance", "statics", "phase", "mix", "shape", "constant-phase")
_EDITS, _CLIPS = ["spikes", "traces", "hum"], (3.0, 1.3)


@dataclass(frozen=True, eq=False)
class LandFlow:
    """The result of :func:`land`.

    Attributes
    ----------
    output : Survey
        The input's traces after the steps that were kept, without moveout correction or gain.
    trials : tuple of Trial
        How each step fared.
    reflections : Reflections or None
        The velocity and the window. None if there were none to find, and the output is then the input.
    edits : Edits
        Which traces were edited, and why.
    solution : Chain
        The steps that were kept, for :func:`save`.
    """

    output: Survey
    trials: tuple[Trial, ...]
    reflections: Reflections | None
    edits: Edits
    solution: Chain

    def stack(self) -> Survey:
        """The stack of the output, made under automatic gain so that no loud trace or first break decides it."""
        if self.reflections is None:
            raise InputError("No velocity was found, so there is no stack. Give land a velocity.")
        return levelled_stack(self.output, self.reflections)

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words: the table of steps among them."""
        found = {} if self.reflections is None else self.reflections.summary()
        edited = {f"edited: {reason}": text for reason, text in self.edits.summary().items() if len(self.edits)}
        return found | edited | {trial.step: str(trial) for trial in self.trials}


def land(
    survey: Survey,
    velocity: VelocityLike | None = None,
    *,
    window: Span | None = None,
    skip: Sequence[str] = (),
    solver: SolverLike = "auto",
) -> LandFlow:
    """Make a land line better: edit, deconvolve, balance, line up, and shape to the band that holds signal.

    Each step is designed on one half of the window and judged on the other, both ways round. A step that gains
    nothing there is left out; the others are designed again on the whole window. On a large survey the trials use
    a patch of CMPs from its middle, and the traces between steps wait in temporary files.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction, in any order.
    velocity : Velocity or float, optional
        RMS velocity. By default it is found, and found again once the statics are off.
    window : (float, float), optional
        Zero-offset times, in seconds. Nothing that was recorded outside them informs the design. By default it is
        where the reflections are.
    skip : sequence of str
        Steps not to try: ``"edits"``, ``"ground-roll"``, ``"scdecon"``, ``"balance"``, ``"statics"``, ``"phase"``,
        ``"mix"``, ``"shape"`` or ``"constant-phase"``. Skip ``"ground-roll"`` and ``"mix"`` to keep true amplitudes.
    solver : {"auto", "lsqr"} or callable
        For the steps that solve for stations.

    Returns
    -------
    LandFlow
        The output, and how each step fared. If no reflections are found, or no step gains, it warns, and the
        output is the input.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400, statics=0.003)
    >>> flow = sc.land(line.survey)
    >>> {"scdecon", "statics"} <= {trial.step for trial in flow.trials if trial.kept}
    True
    """
    survey.ranks.require_alone("land")
    resolve(solver)
    for name in (skip := as_terms(skip)):
        require_choice("step", name, STEPS)
    window = None if window is None else recorded_span(survey, window)
    steps, found, trials = designed_steps(solver), None, list[Trial]()
    editing: dict[str, Any] = {"edits": [], "window": window}
    numbered = survey.with_geometry(survey.geometry.with_cdp()) if survey.geometry.has("midpoint") else survey
    visible = survey if window is None else only_within(survey, window)
    try:
        rows = Cmps.of(survey).patch(survey, DESIGN_SAMPLES // survey.samples)
        pilot = stored((numbered if window is None else only_within(numbered, window))[rows])
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            found = _reflections(visible, pilot, velocity, window)
            editing, halves, trials = _try_editing(pilot, found, editing, skip)
            for step in track(steps, "trying steps", len(steps)):
                trial, halves = (untried(step.name, "skipped"), halves) if step.name in skip else try_step(step, halves)
                trials.append(trial)
    except NothingToJudge as error:
        warn(f"{error} No step could be judged, so the traces are unchanged; condition needs no reflections.")
    kept = {trial.step: trial.options for trial in trials if trial.kept}
    edited = condition(survey, **editing)
    output, solutions = edited.output, tuple[Solution, ...]()
    if found is not None:
        design = output if window is None else condition(visible, **editing).output
        design, solutions, found = _design(design, found, [s for s in steps if s.name in kept], kept, velocity, window)
        output = design if window is None else applied(solutions, output)
        if not solutions and not len(edited.edits):
            warn("No step gained anything on data that it was not fitted to, so the traces are unchanged.")
    settings = {"condition": editing, "steps": [step.name for step in steps if step.name in kept], "solver": solver}
    chain = Chain(solutions=solutions, dt=survey.dt, status=survey.status, settings=recorded(settings))
    return LandFlow(output, tuple(trials), found, edited.edits, chain)


def _reflections(survey: Survey, pilot: Survey, velocity: VelocityLike | None, window: Span | None) -> Reflections:
    """On the raw traces, and failing that on edited ones."""
    with suppress(NothingToJudge):
        return find_reflections(survey, velocity, window=window)
    return find_reflections(condition(pilot, clip=_CLIPS[-1], window=window).output, velocity, window=window)


def _try_editing(
    pilot: Survey, found: Reflections, editing: dict[str, Any], skip: Sequence[str]
) -> tuple[dict[str, Any], list[Half], list[Trial]]:
    """Nothing is fitted to the stack here, so both halves of the window can judge."""
    halves, best, trials = halves_of(pilot, found), pilot, [untried(name, "skipped") for name in STEPS[:2]]
    if "edits" not in skip:
        options: dict[str, Any] = editing | {"edits": _EDITS}
        edited = condition(pilot, **options).output
        before, after = (held_out_bandwidth(survey, halves) for survey in (pilot, edited))
        # A few bad traces hardly show in the bandwidth, and the pilot may have none, so edits need only do no harm.
        trials[0] = Trial("edits", not gains(before, after, -0.03), REACHABLE, before, after, {})
        best, editing = (edited, options) if trials[0].kept else (best, editing)
    if "ground-roll" not in skip:
        base: dict[str, Any] = editing | {"edits": [*editing["edits"], "ground-roll"]}
        shifts = rough_statics(best, found)

        def bandwidth(survey: Survey) -> float:
            return held_out_bandwidth(shifts.apply(survey) if shifts else survey, halves)

        before = most = bandwidth(best)
        for clip in _CLIPS:
            clipped = condition(pilot, **base, clip=clip).output
            if kept := gains(most, after := bandwidth(clipped), 0.02):
                best, most, editing = clipped, after, base | {"clip": clip}
            if kept or not trials[1].kept:
                trials[1] = Trial("ground-roll", kept, WITH_STATICS, before, after, {"clip": clip})
    return editing, halves_of(best, found), trials


def _design(
    survey: Survey,
    found: Reflections,
    steps: list[Step],
    options: dict[str, dict[str, Any]],
    velocity: VelocityLike | None,
    window: Span | None,
) -> tuple[Survey, tuple[Solution, ...], Reflections]:
    solutions = []
    for step in steps:
        solutions.append(step.design(survey, found, **options[step.name]))
        survey = solutions[-1].apply(survey)
        if step.name == "statics" and velocity is None:
            found = _with_better_velocity(survey, found, window)
    return survey, tuple(solutions), found


def _with_better_velocity(survey: Survey, found: Reflections, window: Span | None) -> Reflections:
    """With the statics off, higher frequencies stack, and they tell the velocity more finely."""
    try:
        finer = find_reflections(survey, window=window, period=found.period / 2)
    except NothingToJudge:
        return found
    numbered = survey.with_geometry(survey.geometry.with_cdp())
    some = stored(numbered[Cmps.of(numbered).sample(DESIGN_SAMPLES // survey.samples)])
    return max((found, replace(found, velocity=finer.velocity)), key=lambda each: reachable_bandwidth(some, each))
