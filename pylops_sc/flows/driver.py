"""The one driver of flows: try each step on a patch, and run those that gain on the whole survey."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

from pylops_sc._progress import track
from pylops_sc.conditioning.edits import Edits
from pylops_sc.errors import DataWarning, InputError, require_choice, warn
from pylops_sc.flows.chain import Chain, applied
from pylops_sc.flows.editing_steps import EditingStep
from pylops_sc.flows.states import Bench, Editing, Progress
from pylops_sc.flows.step import Step
from pylops_sc.flows.trials import Trial, untried
from pylops_sc.judging.measures import levelled_stack, reachable_bandwidth
from pylops_sc.operators.incidence import as_terms
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.cmps import DESIGN_SAMPLES, Cmps, NothingToJudge
from pylops_sc.stacking.reflections import Reflections, Span, find_reflections, only_within, recorded_span
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.velocity import VelocityLike

_EVERY_EDIT, _HARD_CLIP = ("spikes", "traces", "hum", "ground-roll"), 1.3


@dataclass(frozen=True, eq=False)
class Flow:
    """The result of :func:`run_flow`, and of :func:`land`. ``LandFlow`` is another name for it.

    Attributes
    ----------
    output : Survey
        The input's traces after the steps that were kept, without moveout correction or gain.
    trials : tuple of Trial
        How each step fared.
    reflections : Reflections or None
        The velocity and the window. None if there were none to find, and no step that needs them has then run.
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
            raise InputError("No velocity was found, so there is no stack. Give the flow a velocity.")
        return levelled_stack(self.output, self.reflections)

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words: the table of steps among them."""
        found = {} if self.reflections is None else self.reflections.summary()
        edited = {f"edited: {reason}": text for reason, text in self.edits.summary().items() if len(self.edits)}
        return found | edited | {trial.step: str(trial) for trial in self.trials}


def run_flow(
    survey: Survey,
    steps: Sequence[Step],
    velocity: VelocityLike | None = None,
    *,
    window: Span | None = None,
    skip: Sequence[str] = (),
) -> Flow:
    """Try a list of steps in order, and keep those that gain.

    Each step is designed on one half of the window and judged on the other, both ways round. A step that gains
    nothing there is left out; the others are designed again on the whole window. On a large survey the trials use
    a patch of CMPs from its middle, and the traces between steps wait in temporary files.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction, in any order.
    steps : sequence of Step
        Such as :func:`land_steps` gives, with any of your own among them. The library's editing steps come first.
    velocity : Velocity or float, optional
        RMS velocity. By default it is found.
    window : (float, float), optional
        Zero-offset times, in seconds. Nothing that was recorded outside them informs the design. By default it is
        where the reflections are.
    skip : sequence of str
        The names of steps not to try.

    Returns
    -------
    Flow
        The output, and how each step fared. If no reflections are found, or no step gains, it warns, and the
        output is the input.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400, statics=0.004)
    >>> mine = sc.Step("statics", lambda survey, found: sc.statics(survey, found.velocity, window=found.window))
    >>> [(trial.step, trial.kept) for trial in sc.run_flow(line.survey, [mine]).trials]
    [('statics', True)]
    """
    require_survey(survey, geometry=True)
    _check(survey, steps := list(steps), skip := as_terms(skip))
    window = None if window is None else recorded_span(survey, window)
    visible = survey if window is None else only_within(survey, window)
    trials, bench = list[Trial](), None
    try:
        bench = _bench(visible, velocity, window)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            for step in track(steps, "trying steps", len(steps)):
                trial, bench = (untried(step.name, "skipped"), bench) if step.name in skip else step._try(bench)
                trials.append(trial)
    except NothingToJudge as error:
        warn(f"{error} No step could be judged, so the traces are unchanged; condition needs no reflections.")

    kept = [(step, trial) for step, trial in zip(steps, trials, strict=False) if trial.kept]
    editing = Editing(window) if bench is None else bench.editing
    edited = editing.on(survey)
    output, solutions, reflections = edited.output, tuple[Solution, ...](), None
    if bench is not None:
        progress = Progress(output if window is None else editing.on(visible).output, bench.reflections)
        for step, trial in kept:
            progress = step._run(progress, trial.options)
            if step.repick and velocity is None:
                progress = replace(progress, reflections=_repicked(progress, window))
        solutions, reflections = progress.solutions, progress.reflections
        output = progress.survey if window is None else applied(solutions, output)
        if not solutions and not len(edited.edits):
            warn("No step gained anything on data that it was not fitted to, so the traces are unchanged.")
    designed = [step.name for step, _ in kept if not isinstance(step, EditingStep)]
    settings = {"condition": asdict(editing), "steps": designed}
    chain = Chain(solutions=solutions, dt=survey.dt, status=survey.status, settings=settings)
    return Flow(output, tuple(trials), reflections, edited.edits, chain)


def _check(survey: Survey, steps: list[Step], skip: Sequence[str]) -> None:
    survey.ranks.require_alone("A flow")
    if not all(isinstance(step, Step) for step in steps):
        raise InputError("Each step of a flow must be a Step. Wrap a function as sc.Step(name, design).")
    names = [step.name for step in steps]
    if len(set(names)) < len(names):
        raise InputError(f"Two steps are called {max(names, key=names.count)}. Give each a name of its own.")
    for name in skip:
        require_choice("step", name, names)
    edits = [isinstance(step, EditingStep) for step in steps]
    if edits != sorted(edits, reverse=True):
        raise InputError(f"Edits are made on the traces as recorded, so put {names[edits.index(False)]} after them.")


def _bench(survey: Survey, velocity: VelocityLike | None, window: Span | None) -> Bench:
    """With the reflections of the raw traces, and failing that of edited ones."""
    rows = Cmps.of(survey).patch(survey, DESIGN_SAMPLES // survey.samples)
    pilot = stored(survey.with_geometry(survey.geometry.with_cdp())[rows])
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        with suppress(NothingToJudge):
            return Bench.of(pilot, find_reflections(survey, velocity, window=window), Editing(window))
        edited = Editing(window, _EVERY_EDIT, _HARD_CLIP).on(pilot).output
        return Bench.of(pilot, find_reflections(edited, velocity, window=window), Editing(window))


def _repicked(progress: Progress, window: Span | None) -> Reflections:
    """With the statics off, higher frequencies stack, and they tell the velocity more finely."""
    survey, found = progress.survey, progress.reflections
    try:
        finer = find_reflections(survey, window=window, period=found.period / 2)
    except NothingToJudge:
        return found
    numbered = survey.with_geometry(survey.geometry.with_cdp())
    some = stored(numbered[Cmps.of(numbered).sample(DESIGN_SAMPLES // survey.samples)])
    return max((found, replace(found, velocity=finer.velocity)), key=lambda each: reachable_bandwidth(some, each))
