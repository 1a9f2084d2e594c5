"""A user's operator or function, standing in a flow as a solution does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import DTypeLike
from pylops import LinearOperator

from pylops_sc.passes.solution import Solution, StationTable, pass_unusable, usable_traces
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey

Correction: TypeAlias = Solution | LinearOperator | Callable[[Survey], Survey]


class StepMisuse(TypeError):
    """Not an InputError, which a flow would take for a step that does not suit the data, and pass over."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class OwnStep(Solution):
    name: str
    correction: LinearOperator | Callable[[Survey], Survey]

    @property
    def stations(self) -> tuple[Stations, ...]:
        return ()

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        if not isinstance(self.correction, LinearOperator):
            raise StepMisuse(f"{self.name} gave a function, which need not be linear. Let it return an operator.")
        if self.correction.shape != (len(survey) * survey.samples,) * 2:
            raise StepMisuse(
                f"The operator of {self.name} has shape {self.correction.shape}, and must take and give traces of "
                f"shape {survey.shape}. Build it from survey.shape, or return a function that builds it."
            )
        return self.correction

    def apply(self, survey: Survey) -> Survey:
        if isinstance(self.correction, LinearOperator):
            traces = self.operator(survey).matvec(usable_traces(survey).ravel())
            return survey.with_traces(pass_unusable(survey, traces.reshape(survey.shape).astype(survey.dtype)))
        output = self.correction(survey)
        if not (isinstance(output, Survey) and len(output) == len(survey)):
            raise StepMisuse(f"The function of {self.name} must return the same traces, as survey.with_traces does.")
        return output

    def tables(self) -> dict[str, StationTable]:
        return {}

    def summary(self) -> dict[str, str]:
        return {"step": self.name}


def as_solution(name: str, correction: Correction, survey: Survey) -> Solution:
    if isinstance(correction, Solution):
        return correction
    if not (callable(correction) or isinstance(correction, LinearOperator)):
        raise StepMisuse(
            f"The design of {name} returned a {type(correction).__name__}. Return a Solution, a linear operator, or a "
            "function from a survey to a survey."
        )
    return OwnStep(name=name, correction=correction, dt=survey.dt, status=survey.status, settings={})
