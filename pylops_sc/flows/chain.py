"""Solutions, one after another."""

from dataclasses import dataclass
from functools import reduce
from operator import matmul

from numpy.typing import DTypeLike
from pylops import Identity, LinearOperator

from pylops_sc.flows.states import Editing
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.solution import Solution, StationTable, working_dtype
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, require_survey


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Chain(Solution):
    """What a flow designed, to save or to apply to other traces of the same stations.

    ``apply`` first edits the traces, as :func:`condition` does with ``settings["condition"]``. That is not linear,
    so ``operator`` is the rest, and belongs after it.

    Attributes
    ----------
    solutions : tuple of Solution
        In the order in which they are applied.
    """

    solutions: tuple[Solution, ...]

    @property
    def stations(self) -> tuple[Stations, ...]:
        return tuple(table for solution in self.solutions for table in solution.stations)

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        require_survey(survey)
        operators = [Identity(survey.shape, inplace=False, dtype=working_dtype(survey, dtype))]
        for solution in self.solutions:
            operators.append(solution.operator(survey, dtype=dtype))
            survey = solution.apply(survey)
        return reduce(matmul, operators[::-1])

    @on_whole_survey
    def apply(self, survey: Survey) -> Survey:
        """The edited and corrected survey."""
        require_survey(survey)
        self._check(survey)
        return applied(self.solutions, Editing(**self.settings["condition"]).on(survey).output)

    def tables(self) -> dict[str, StationTable]:
        numbered = enumerate(self.solutions, 1)
        return {f"{term}, step {n}": table for n, solution in numbered for term, table in solution.tables().items()}

    def summary(self) -> dict[str, str]:
        return {"steps": ", ".join(["edits"] * bool(self.settings["condition"]["edits"]) + self.settings["steps"])}


def applied(solutions: tuple[Solution, ...], survey: Survey) -> Survey:
    for solution in solutions:
        survey = solution.apply(survey)
    return survey
