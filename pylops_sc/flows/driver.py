"""The one driver of flows: try each step on a patch, and run those that gain on the whole survey."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial, reduce
from itertools import groupby

from pylops_sc._progress import track
from pylops_sc.conditioning.edits import Edits, no_edits
from pylops_sc.errors import DataWarning, InputError, require_choice, warn
from pylops_sc.flows.chain import Chain, applied
from pylops_sc.flows.editing_steps import EditingStep
from pylops_sc.flows.states import Bench, Editing, Progress, after
from pylops_sc.flows.step import Step
from pylops_sc.flows.trials import Trial, untried
from pylops_sc.flows.whole_steps import Line, WholeStep
from pylops_sc.judging.measures import levelled_stack, reachable_bandwidth
from pylops_sc.near_surface.refraction_statics import Refraction
from pylops_sc.operators.incidence import as_terms
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.binned import bin_traces, describe_bins
from pylops_sc.stacking.cmps import DESIGN_SAMPLES, Cmps, NothingToJudge
from pylops_sc.stacking.picking import pick_velocity
from pylops_sc.stacking.reflections import Reflections, Span, find_reflections, only_within, recorded_span
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.line_or_area import is_straight
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import LazyTraces, Survey, live_delays, require_survey
from pylops_sc.survey.velocity import VelocityLike
from pylops_sc.survey.whole import whole_geometry

_OF_REFRACTION = ("headers in doubt", "weathering", "refractors", "datum", "floating datum", "shifts")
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
        return levelled_stack(self.output, self._found())

    def _found(self) -> Reflections:
        if self.reflections is None:
            raise InputError("No velocity was found, so there is no stack. Give the flow a velocity.")
        return self.reflections

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words: the table of steps among them."""
        found = {} if self.reflections is None else self.reflections.summary()
        edited = {f"edited: {reason}": text for reason, text in self.edits.summary().items() if len(self.edits)}
        statics = [each.summary() for each in self.solution.solutions if isinstance(each, Refraction)]
        found |= {key: facts[key] for facts in statics for key in _OF_REFRACTION if key in facts}
        geometry = whole_geometry(self.output.geometry)
        found |= {} if is_straight(geometry) else describe_bins(geometry)
        return found | edited | {trial.step: str(trial) for trial in self.trials}


@on_whole_survey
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
    a patch of CMPs from its middle, and the traces between steps wait in temporary files. The steps of
    :func:`marine_steps` work on whole traces, whatever the window, and bring tests of their own.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction, in any order.
    steps : sequence of Step
        Such as :func:`land_steps` gives, with any of your own among them. The library's editing steps come first.
    velocity : Velocity or float, optional
        RMS velocity. By default it is found.
    window : (float, float), optional
        Zero-offset times, in seconds. Nothing that was recorded outside them informs the design, but for earlier
        first breaks where there are hills or a datum. By default it is where the reflections are.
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
    steps = [
        step if step.name in skip else step._among(survey, [s for s in steps[n:] if s.name not in skip])
        for n, step in enumerate(steps, 1)
    ]
    if not (survey.geometry.has("cdp") or is_straight(survey.geometry)):  # so that every part has the whole's bins
        survey = bin_traces(survey)
    window, parts = None if window is None else recorded_span(survey, window), list[Flow]()
    for whole, run in [(key, list(run)) for key, run in groupby(steps, _is_whole)] or [(False, [])]:
        known = parts[-1].reflections if parts and velocity is None else None
        traces, given = parts[-1].output if parts else survey, known.velocity if known else velocity
        parts.append((_in_turn if whole else _on_bench)(traces, run, given, window, skip))
    flow = reduce(_joined, parts)
    if flow.trials and not flow.solution.solutions and not len(flow.edits):
        warn("No step gained anything on data that it was not fitted to, so the traces are unchanged.")
    return flow


def _is_whole(step: Step) -> bool:
    return isinstance(step, WholeStep)


def _edits(step: Step) -> tuple[str, ...]:
    return step.edits if isinstance(step, EditingStep | WholeStep) else ()


def _joined(first: Flow, then: Flow) -> Flow:
    one, other = first.solution, then.solution
    settings = one.settings | {"steps": one.settings["steps"] + other.settings["steps"]}
    chain = replace(one, solutions=one.solutions + other.solutions, settings=settings)
    return Flow(then.output, first.trials + then.trials, then.reflections or first.reflections, first.edits, chain)


def _chain(
    survey: Survey, steps: list[Step], trials: Iterable[Trial], editing: Editing, solutions: tuple[Solution, ...]
) -> Chain:
    edits = {step.name for step in steps if _edits(step)}
    settings = {"condition": asdict(editing), "steps": [t.step for t in trials if t.kept and t.step not in edits]}
    return Chain(solutions=solutions, dt=survey.dt, status=survey.status, settings=settings)


def _in_turn(
    survey: Survey, steps: list[Step], velocity: VelocityLike | None, window: Span | None, skip: Sequence[str]
) -> Flow:
    """Steps that test themselves, each on the whole survey. The velocity is picked when they are done."""
    line, trials, edits = Line(survey, velocity, no_edits()), [], tuple[str, ...]()
    for step in track(steps, "trying steps", len(steps)):
        assert isinstance(step, WholeStep)
        trial, line = (untried(step.name, "skipped"), line) if step.name in skip else step._attempt(line)
        trials.append(trial)
        edits += step.edits * trial.kept
    chain = _chain(survey, steps, trials, Editing(None, edits), line.solutions)
    return Flow(line.survey, tuple(trials), _primaries(line.survey, velocity, window), line.edits, chain)


def _primaries(survey: Survey, velocity: VelocityLike | None, window: Span | None) -> Reflections | None:
    try:
        velocity = pick_velocity(survey) if velocity is None else velocity
    except InputError:
        return None
    try:
        return find_reflections(survey, velocity, window=window)
    except NothingToJudge:  # a section can be migrated, though it has no halves to compare
        return Reflections(under_velocity(survey, velocity)[1], recorded_span(survey, window), dominant_period(survey))


def _on_bench(
    survey: Survey, steps: list[Step], velocity: VelocityLike | None, window: Span | None, skip: Sequence[str]
) -> Flow:
    visible = survey if window is None else only_within(survey, window)
    active, bench_under = [step for step in steps if step.name not in skip], partial(_bench, visible, velocity, window)
    early = survey if window is None else _until(survey, window[1])
    lead = next(filter(None, (step._lead(early, window is not None, bench_under) for step in active)), None)
    first, picks = (lead.solution, lead.first_breaks) if lead else (None, None)
    trials, bench = dict[str, Trial](), None
    try:
        bench = (lead and lead.bench) or bench_under(first)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            for step in track(steps, "trying steps", len(steps)):
                if lead and step.name == lead.trial.step:
                    trials[step.name] = lead.trial
                else:
                    trials[step.name], bench = (
                        step._try(bench) if step in active else (untried(step.name, "skipped"), bench)
                    )
    except NothingToJudge as error:
        warn(f"{error} No step could be judged, so the traces are unchanged; condition needs no reflections.")

    survey.geometry.team.require_same([name for name in trials if trials[name].kept], "which steps to keep")
    editing = Editing(window) if bench is None else bench.editing
    edited = editing.on(survey)
    output, solutions, reflections = edited.output, tuple[Solution, ...](), None
    if bench is not None:
        progress = Progress(output if window is None else editing.on(visible).output, bench.reflections)
        progress = progress.under(first) if first else progress
        for step in active:
            if kept := step.name in trials and trials[step.name].kept:
                progress = step._run(progress, trials[step.name].options)
            # Supergathers hold few traces, so their picks gain from the earlier steps even if this one is left out.
            if step.repick and velocity is None and (kept or progress.reflections.velocity.xy is not None):
                progress = replace(progress, reflections=_repicked(progress, window))
            if closed := step._close(early, progress, picks):
                trials[step.name], progress = closed
        solutions, reflections = progress.solutions, progress.reflections
        output = progress.survey if window is None else applied(solutions, output)
    chain = _chain(survey, steps, trials.values(), editing, solutions)
    return Flow(output, tuple(trials.values()), reflections, edited.edits, chain)


def _check(survey: Survey, steps: list[Step], skip: Sequence[str]) -> None:
    if any(map(_is_whole, steps)):
        survey.geometry.team.require_alone("A flow with steps of marine")
    if not all(isinstance(step, Step) for step in steps):
        raise InputError("Each step of a flow must be a Step. Wrap a function as sc.Step(name, design).")
    names = [step.name for step in steps]
    if len(set(names)) < len(names):
        raise InputError(f"Two steps are called {max(names, key=names.count)}. Give each a name of its own.")
    for name in skip:
        require_choice("step", name, names)
    edits = [bool(_edits(step)) for step in steps]
    if len({_is_whole(step) for step in steps if _edits(step)}) > 1:
        raise InputError(
            "A flow makes its edits in one pass. Take the editing steps from one list, land's or marine's."
        )
    if edits != sorted(edits, reverse=True):
        raise InputError(f"Edits are made on the traces as recorded, so put {names[edits.index(False)]} after them.")


def _until(survey: Survey, end: float) -> Survey:
    """First breaks come before any window, so only what follows it is hidden from them."""
    count = min(int((end - live_delays(survey).min()) / survey.dt) + 1, survey.samples)
    return survey.with_traces(
        LazyTraces((len(survey), count), survey.dtype, lambda rows: survey[rows].traces[:, :count].copy())
    )


def _bench(survey: Survey, velocity: VelocityLike | None, window: Span | None, first: Solution | None) -> Bench:
    """With the reflections of the raw traces, and failing that of edited ones."""
    rows = Cmps.of(survey).patch(survey, DESIGN_SAMPLES // survey.samples)
    pilot = stored(survey.with_geometry(survey.geometry.with_cdp())[rows])
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        try:
            found = find_reflections(after(first, survey), velocity, window=window)
        except NothingToJudge:
            edited = Editing(window, _EVERY_EDIT, _HARD_CLIP).on(pilot).output
            found = find_reflections(after(first, edited), velocity, window=window)
        return Bench.of(pilot, found, Editing(window), first)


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
