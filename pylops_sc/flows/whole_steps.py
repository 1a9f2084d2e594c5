"""Steps that work on whole recorded traces, and bring their own test, since the stack cannot judge them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc.conditioning.edits import Edits
from pylops_sc.errors import DataWarning, InputError
from pylops_sc.flows.step import Step
from pylops_sc.flows.trials import Trial, untried
from pylops_sc.passes.solution import Solution
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import VelocityLike


@dataclass(frozen=True, eq=False)
class Line:
    """The whole survey under the ``solutions`` so far, with the ``velocity`` that the user gave.

    ``served`` marks the traces whose surface multiples have been predicted, once some have.
    """

    survey: Survey
    velocity: VelocityLike | None
    edits: Edits
    solutions: tuple[Solution, ...] = ()
    served: NDArray[np.bool_] | None = None

    def under(self, solution: Solution, output: Survey | None = None) -> Self:
        output = solution.apply(self.survey) if output is None else output
        return replace(self, survey=stored(output), solutions=(*self.solutions, solution))


Attempt = tuple[Trial, Line]  # the line after the step, whether or not that is kept


@dataclass(frozen=True, eq=False, kw_only=True)
class WholeStep(Step):
    """``attempt`` designs it, tests it and applies it. ``edits`` are those of :func:`condition` that it makes."""

    attempt: Callable[[Line], Attempt]
    edits: tuple[str, ...] = ()

    def _attempt(self, line: Line) -> Attempt:
        """The warnings of a step that is left out concern nobody."""
        try:
            with warnings.catch_warnings(record=True, action="always", category=DataWarning) as doubts:
                trial, after = self.attempt(line)
        except InputError as error:  # the cause alone: the cure is for one who ran the method by itself
            return untried(self.name, str(error).split(". ")[0]), line
        for doubt in doubts if trial.kept else ():
            warnings.warn(doubt.message, stacklevel=2)
        return replace(trial, step=self.name, kept=bool(trial.kept)), after if trial.kept else line
