"""The second pass: what every method's result can do to a survey."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc._kernels.windowing import peaks
from pylops_sc.errors import InputError
from pylops_sc.solvers.least_squares import solver_name
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey


@dataclass(frozen=True, eq=False)
class StationTable:
    """What a solution holds for the stations of one term, in true units, for plots and CSV files.

    Attributes
    ----------
    stations : Stations
        The station of each row.
    fold : numpy.ndarray
        Its live traces.
    values : numpy.ndarray
        A value or a row for each station.
    label : str
        What the values are.
    axis : numpy.ndarray
        The lag or frequency of each column; empty for one value a station.
    axis_label : str
        What the axis is.
    """

    stations: Stations
    fold: NDArray[np.intp]
    values: NDArray[Any]
    label: str
    axis: NDArray[np.float64] = field(default_factory=lambda: np.empty(0))
    axis_label: str = ""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Solution(ABC):
    """The result of a method that designs on one survey and can be applied to any with the same stations.

    Attributes
    ----------
    dt : float
        Sample interval of the design.
    status : numpy.ndarray
        The :class:`TraceStatus` of each trace of the design.
    settings : dict
        The options that were used, defaults resolved.
    """

    dt: float
    status: NDArray[np.int8]
    settings: dict[str, Any]
    _fits_any_dt: ClassVar[bool] = False
    _by_trace: ClassVar[tuple[str, ...]] = ("status",)

    @abstractmethod
    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        """The correction as an operator on ``survey.traces``. It leaves dead and auxiliary traces alone.

        ``dtype`` is by default the survey's. Give ``"float64"`` for PyLops' ``dottest``, whose default tolerance
        is finer than float32 can hold.
        """

    @abstractmethod
    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words."""

    @abstractmethod
    def tables(self) -> dict[str, StationTable]:
        """The result by station, for each term."""

    @property
    @abstractmethod
    def stations(self) -> tuple[Stations, ...]:
        """The station tables by which traces find their correction."""

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {'; '.join(f'{key} {text}' for key, text in self.summary().items())}>"

    def apply(self, survey: Survey) -> Survey:
        """The corrected survey. Dead, auxiliary and non-finite traces pass unchanged.

        Traces in memory are corrected at once. Those on disk are corrected block by block when they are used or
        written, so the file may be larger than memory.
        """
        require_survey(survey)
        self._check(survey)
        return survey.transform(lambda block, _: pass_unusable(block, self.operator(block) @ block.traces))

    def _check(self, survey: Survey) -> None:
        """Fail before any trace is read, and with the whole survey's count of missing stations."""
        require_survey(survey, geometry=bool(self.stations))
        self._require_same_dt(survey)
        for stations in self.stations:
            stations.index(survey.geometry)

    def _require_same_dt(self, survey: Survey) -> None:
        require_survey(survey)
        if not (self._fits_any_dt or math.isclose(survey.dt, self.dt, rel_tol=1e-6)):
            raise InputError(
                f"The filters were designed at a sample interval of {self.dt:g} s, and these traces have "
                f"{survey.dt:g} s. Design them again at that interval, or resample the traces."
            )


def recorded(options: dict[str, Any]) -> dict[str, Any]:
    """Options as a result's ``settings`` keeps them: the user's functions and operators by name alone."""
    kept = {name: value for name, value in options.items() if name not in ("callback", "penalty")}
    if "solver" in kept:
        kept["solver"] = solver_name(kept["solver"])
    return kept | ({} if options.get("penalty") is None else {"penalty": "the user's"})


def working_dtype(survey: Survey, dtype: DTypeLike | None) -> np.dtype[Any]:
    require_survey(survey)
    chosen = survey.dtype if dtype is None else np.dtype(dtype)
    if chosen not in (np.float32, np.float64):
        raise InputError(f"The operators work in float32 or float64, not in {chosen}.")
    return chosen


def station_of_live_traces(stations: Stations, survey: Survey) -> NDArray[np.intp]:
    """Each trace's station, and -1 for a trace that is to be left alone."""
    return np.where(survey.status == TraceStatus.LIVE, stations.index(survey.geometry), -1)


def usable(block: Survey) -> NDArray[np.bool_]:
    """False for dead, auxiliary and non-finite traces."""
    return (block.status == TraceStatus.LIVE) & np.isfinite(peaks(block.traces))


def usable_traces(block: Survey) -> NDArray[Any]:
    """The samples, with the dead, auxiliary and non-finite traces set to zero."""
    good = usable(block)
    return block.traces if good.all() else np.where(good[:, None], block.traces, 0)


def pass_unusable(block: Survey, processed: NDArray[Any]) -> NDArray[Any]:
    """Put the dead, auxiliary and non-finite traces of ``block`` back into ``processed``."""
    unusable = ~usable(block)
    processed[unusable] = block.traces[unusable]
    return processed
