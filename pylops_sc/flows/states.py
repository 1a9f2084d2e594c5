"""What a flow hands from step to step: while they are tried, and while those that were kept are run."""

from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Self

from pylops_sc.conditioning.condition import Conditioned, condition
from pylops_sc.flows.trials import Trial
from pylops_sc.near_surface.first_breaks import FirstBreaks
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.reflections import Reflections, Span
from pylops_sc.survey.survey import Survey


@dataclass(frozen=True)
class Editing:
    """The options of the one pass of :func:`condition` that makes all of a flow's edits."""

    window: Span | None
    edits: tuple[str, ...] = ()
    clip: float = 3.0

    def on(self, survey: Survey) -> Conditioned:
        # The flow's trials have decided these edits, so they are made whatever the traces look like.
        return condition(survey, **asdict(self), setting="land" if "ground-roll" in self.edits else None)


@dataclass(frozen=True, eq=False)
class Half:
    """The traces under all steps so far, as designed in one half of the window and judged in the other."""

    survey: Survey
    design: Reflections
    test: Reflections


@dataclass(frozen=True, eq=False)
class Bench:
    """Where steps are tried. ``pilot`` is a patch of the survey before any edit, and ``halves`` the same so far.

    ``first`` is what follows the edits at once, and was designed before the reflections were found. ``owed`` is the
    trial of a later step, which an earlier one was judged with and counts on.
    """

    pilot: Survey
    reflections: Reflections
    editing: Editing
    halves: tuple[Half, ...]
    first: Solution | None = None
    owed: Trial | None = None

    @classmethod
    def of(cls, pilot: Survey, reflections: Reflections, editing: Editing, first: Solution | None) -> Self:
        (start, end), middle = reflections.window, fmean(reflections.window)
        early, late = replace(reflections, window=(start, middle)), replace(reflections, window=(middle, end))
        survey = after(first, editing.on(pilot).output if editing.edits else pilot)
        return cls(pilot, reflections, editing, (Half(survey, early, late), Half(survey, late, early)), first)


def after(solution: Solution | None, survey: Survey) -> Survey:
    return survey if solution is None else solution.apply(survey)


@dataclass(frozen=True, eq=False)
class Lead:
    """What a step did on the recorded traces, before any reflections were found. It may have set up the bench."""

    trial: Trial
    solution: Solution | None
    first_breaks: FirstBreaks | None
    bench: Bench | None


@dataclass(frozen=True, eq=False)
class Progress:
    """The whole survey under the ``solutions`` so far."""

    survey: Survey
    reflections: Reflections
    solutions: tuple[Solution, ...] = ()

    def under(self, solution: Solution) -> Self:
        return replace(self, survey=solution.apply(self.survey), solutions=(*self.solutions, solution))
