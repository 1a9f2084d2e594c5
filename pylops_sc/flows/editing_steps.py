"""Steps that edit traces. Nothing is fitted to the stack, so both halves of the window can judge them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import fmean

from pylops_sc.flows.states import Bench, Editing, Progress
from pylops_sc.flows.step import Options, Step
from pylops_sc.flows.trials import Trial, gains
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.survey.survey import Survey


@dataclass(frozen=True, eq=False, kw_only=True)
class EditingStep(Step):
    """Adds ``edits`` to the flow's one pass of :func:`condition`.

    ``aid`` designs a correction under which the edits are judged. A ``harmless`` step is kept unless it loses its
    least gain: a few bad traces hardly show in the stack, and the pilot may have none.
    """

    edits: tuple[str, ...]
    aid: Callable[[Survey, Reflections], Solution | None] | None = None
    harmless: bool = False

    def _try(self, bench: Bench) -> tuple[Trial, Bench]:
        edited, trial, chosen = bench.halves[0].survey, None, bench
        aid = self.aid and self.aid(edited, bench.reflections)

        def score(survey: Survey) -> float:
            aided = aid.apply(survey) if aid else survey
            return fmean(self._score(aided, half) for half in bench.halves)

        before = most = score(edited)
        for options in self.choices:
            editing = replace(bench.editing, edits=bench.editing.edits + self.edits, **options)
            tried = Bench.of(bench.pilot, bench.reflections, editing, bench.first)
            after = score(tried.halves[0].survey)
            kept = not gains(most, after, -self.least_gain) if self.harmless else gains(most, after, self.least_gain)
            if kept:
                most, chosen = after, tried
            if trial is None or kept or not trial.kept:
                trial = Trial(self.name, kept, str(self.label), before, after, dict(options))
        assert trial is not None
        return trial, chosen

    def _run(self, progress: Progress, options: Options) -> Progress:
        return progress  # the driver has made all the edits in one pass


def editing_step(name: str, edits: tuple[str, ...], **fields: object) -> EditingStep:
    def design(survey: Survey, reflections: Reflections, **options: float) -> Callable[[Survey], Survey]:
        return lambda traces: Editing(None, edits, **options).on(traces).output

    return EditingStep(name, design, edits=edits, **fields)  # type: ignore[arg-type]
