"""What the methods that correct traces from a decomposition share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.corrections.terms import Decomposition
from pylops_sc.errors import InputError
from pylops_sc.operators.incidence import Incidence, as_terms
from pylops_sc.passes.solution import Solution, StationTable, recorded
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, TraceStatus

DECIBELS = 20 / np.log(10)  # in one unit of natural log amplitude


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TermSolution(Solution):
    """A solution that removes some terms of a decomposition.

    Attributes
    ----------
    decomposition : Decomposition
        Every term that was solved, and each trace's residual and weight.
    applied : tuple of str
        The terms that are removed.
    """

    decomposition: Decomposition
    applied: tuple[str, ...]

    @property
    def stations(self) -> tuple[Stations, ...]:
        return tuple(self.decomposition[term].stations for term in self.applied)

    def summary(self) -> dict[str, str]:
        return self.decomposition.summary() | {"applied": ", ".join(self.applied) or "the average alone"}

    def _tables(self, factor: float, *labels: Any) -> dict[str, StationTable]:
        terms = self.decomposition.terms
        return {t.stations.term: StationTable(t.stations, t.fold, factor * t.values, *labels) for t in terms}

    def _applied_sum(self, survey: Survey) -> NDArray[np.float64]:
        """The applied terms at each trace, and zero where it is to be left alone."""
        total = self.decomposition.predict(survey.geometry, self.applied)
        total[survey.status != TraceStatus.LIVE] = 0
        return total


def applied_terms(incidence: Incidence, apply: Sequence[str]) -> tuple[str, ...]:
    applied = tuple(dict.fromkeys(as_terms(apply)))
    for term in applied:
        if term not in incidence.stations:
            raise InputError(
                f"The {term!r} term is to be applied, but only {', '.join(incidence.stations)} would be solved. "
                "Add it to --terms, or choose among those with --apply."
            )
    return applied


def fit_settings(incidence: Incidence, applied: tuple[str, ...], options: dict[str, Any]) -> dict[str, Any]:
    return {"terms": list(incidence.stations), "apply": list(applied)} | recorded(options)
