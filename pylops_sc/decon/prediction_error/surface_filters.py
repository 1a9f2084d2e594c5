"""A prediction-error filter for each source and each receiver."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc.decon.prediction import StationFilters
from pylops_sc.operators.convolution import convolve
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.solution import Solution, StationTable, working_dtype
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, require_survey


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurfaceFilters(Solution):
    """The result of :func:`surface_consistent_pef`.

    Attributes
    ----------
    source, receiver : StationFilters
        The filters.
    history : numpy.ndarray
        The objective at the start and after each step.
    converged : bool
        False if the iterations ran out while the objective was still falling.
    """

    source: StationFilters
    receiver: StationFilters
    history: NDArray[np.float64]
    converged: bool

    @property
    def objective(self) -> float:
        """The mean relative prediction error that the filters leave, white noise included."""
        return float(self.history[-1])

    @property
    def stations(self) -> tuple[Stations, ...]:
        return self.source.stations, self.receiver.stations

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        require_survey(survey, geometry=True)
        dtype = working_dtype(survey, dtype)
        self._require_same_dt(survey)
        if self.source.lags[0] != 1 or self.receiver.lags[0] != 1:
            return self.receiver.operator(survey, dtype=dtype) @ self.source.operator(survey, dtype=dtype)
        # Spiking filters multiply into one of the same cost, which spares a pass over the traces. On a long line each
        # may be thousands of times their product, so that is formed in double precision.
        source, receiver = (side.operator(survey, dtype=np.float64) for side in (self.source, self.receiver))
        taps = len(source.lags) + len(receiver.lags) - 1
        both = convolve(source.filters[source.station], receiver.filters, receiver.lags, receiver.station, taps)
        return TraceFilter(both, survey.shape, dtype=dtype)

    def tables(self) -> dict[str, StationTable]:
        return {"source": self.source.table(self.dt), "receiver": self.receiver.table(self.dt)}

    def summary(self) -> dict[str, str]:
        steps = f"after {len(self.history) - 1} steps{'' if self.converged else ', not converged'}"
        return {
            "source filters": self.source.describe(self.dt),
            "receiver filters": self.receiver.describe(self.dt),
            "objective": f"{self.objective:.6f} {steps}",
        }
