"""Steps that are fitted to each trace anew, so that a saved flow holds only how to run them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from numpy.typing import DTypeLike
from pylops import LinearOperator

from pylops_sc.errors import InputError
from pylops_sc.multiples.fitted import Fitted
from pylops_sc.multiples.separation import Separation
from pylops_sc.multiples.streamer.predictive import demultiple
from pylops_sc.multiples.streamer.radon import radon_demultiple
from pylops_sc.multiples.streamer.surface_related import srme, well_covered
from pylops_sc.passes.solution import Solution, StationTable
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.velocity import Velocity


def _radon(survey: Survey, *, ends: bool, **options: Any) -> Separation:
    return radon_demultiple(survey, where=~well_covered(survey) if ends else None, **options)


_METHODS: dict[str, Callable[..., Separation]] = {"surface": srme, "predictive": demultiple, "radon": _radon}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Refitted(Solution):
    """A demultiple, by its ``method`` and the options in ``settings``. Applying it fits it to the traces given."""

    method: str
    _fits_any_dt = True

    @classmethod
    def of(cls, method: str, survey: Survey, **options: Any) -> "Refitted":
        if isinstance(picks := options.get("velocity"), Velocity):
            options["velocity"] = [column.tolist() for column in (picks.cdp, picks.time, picks.velocity)]
        return cls(method=method, settings=options, dt=survey.dt, status=survey.status)

    @property
    def stations(self) -> tuple[Stations, ...]:
        return ()

    def fit(self, survey: Survey, **more: Any) -> Separation:
        require_survey(survey, geometry=True)
        survey.geometry.team.require_alone("A saved marine flow")
        picks = self.settings.get("velocity")
        more = ({"velocity": Velocity(*picks)} if isinstance(picks, list) else {}) | more
        return _METHODS[self.method](survey, **self.settings | more)

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        if not isinstance(result := self.fit(survey), Fitted):
            raise InputError(f"The {self.method} step is not linear. Use apply, or run the flow without that step.")
        return result.operator(survey, dtype=dtype)  # type: ignore[attr-defined]

    def apply(self, survey: Survey) -> Survey:
        return self.fit(survey).primaries

    def tables(self) -> dict[str, StationTable]:
        return {}

    def summary(self) -> dict[str, str]:
        return {"demultiple": f"{self.method}, fitted anew"}
