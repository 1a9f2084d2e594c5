"""What a flow hands from step to step: while they are tried, and while those that were kept are run."""

from dataclasses import asdict, dataclass, replace
from statistics import fmean
from typing import Self

from pylops_sc.conditioning.condition import Conditioned, condition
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
        return condition(survey, **asdict(self))


@dataclass(frozen=True, eq=False)
class Half:
    """The traces under all steps so far, as designed in one half of the window and judged in the other."""

    survey: Survey
    design: Reflections
    test: Reflections


@dataclass(frozen=True, eq=False)
class Bench:
    """Where steps are tried. ``pilot`` is a patch of the survey before any edit, and ``halves`` the same so far."""

    pilot: Survey
    reflections: Reflections
    editing: Editing
    halves: tuple[Half, ...]

    @classmethod
    def of(cls, pilot: Survey, reflections: Reflections, editing: Editing, edited: Survey | None = None) -> Self:
        (start, end), middle = reflections.window, fmean(reflections.window)
        early, late = replace(reflections, window=(start, middle)), replace(reflections, window=(middle, end))
        survey = pilot if edited is None else edited
        return cls(pilot, reflections, editing, (Half(survey, early, late), Half(survey, late, early)))


@dataclass(frozen=True, eq=False)
class Progress:
    """The whole survey under the ``solutions`` so far."""

    survey: Survey
    reflections: Reflections
    solutions: tuple[Solution, ...] = ()

    def under(self, solution: Solution) -> Self:
        return replace(self, survey=solution.apply(self.survey), solutions=(*self.solutions, solution))
