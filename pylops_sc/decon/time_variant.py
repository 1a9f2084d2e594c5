"""Deconvolution that changes with time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import Diagonal, LinearOperator

from pylops_sc.errors import InputError
from pylops_sc.passes.solution import Solution, StationTable, working_dtype
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, require_survey, sample_times
from pylops_sc.survey.window import Window, WindowLike, as_window

_SHORTEST_RAMP = 0.1  # seconds


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimeVariant(Solution):
    """The result of :func:`time_variant`.

    Attributes
    ----------
    solutions : tuple of Solution
        One for each window, the earliest first.
    """

    solutions: tuple[Solution, ...]

    @property
    def stations(self) -> tuple[Stations, ...]:
        return tuple(table for solution in self.solutions for table in solution.stations)

    def blend(self, survey: Survey) -> list[NDArray[Any]]:
        """Each window's share of each sample. The shares add up to 1."""
        require_survey(survey)
        edges = [Window(**solution.settings["window"]).times(survey) for solution in self.solutions]
        times = sample_times(survey)
        remaining, shares = np.ones(survey.shape, survey.dtype), []
        for earlier, later in zip(edges, edges[1:], strict=False):
            end, start = earlier[:, 1:], later[:, :1]
            ramp = (times - (end + start) / 2) / np.maximum(np.abs(end - start), _SHORTEST_RAMP) + 0.5
            passed_on = remaining * np.clip(ramp, 0, 1).astype(survey.dtype)
            shares.append(remaining - passed_on)
            remaining = passed_on
        return [*shares, remaining]

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        # A solution of the user's own need not know the keyword.
        require_survey(survey)
        options, dtype = {} if dtype is None else {"dtype": dtype}, working_dtype(survey, dtype)
        pairs = zip(self.blend(survey), self.solutions, strict=True)
        return reduce(
            add, (Diagonal(share.astype(dtype), dtype=dtype) @ one.operator(survey, **options) for share, one in pairs)
        )

    def _by_window(self, facts: Callable[[Solution], dict[str, Any]]) -> dict[str, Any]:
        numbered = enumerate(self.solutions, 1)
        return {f"{name}, window {n}": value for n, solution in numbered for name, value in facts(solution).items()}

    def tables(self) -> dict[str, StationTable]:
        return self._by_window(lambda solution: solution.tables())

    def summary(self) -> dict[str, str]:
        return self._by_window(lambda solution: solution.summary())


def time_variant(
    method: Callable[..., Solution], survey: Survey, windows: Sequence[WindowLike], **options: Any
) -> TimeVariant:
    """Design in several windows, and blend the outputs.

    Each blends into the next along a ramp that spans their overlap or the gap between them, and at least 0.1 s.

    Parameters
    ----------
    method : callable
        :func:`wiener`, :func:`surface_consistent_pef` or :func:`spectral`.
    survey : Survey
        The traces.
    windows : sequence of Window or (float, float)
        The earliest first.
    **options
        For ``method``, the same in each window.

    Returns
    -------
    TimeVariant
        A solution for each window, applied together as one.

    Examples
    --------
    A trace that rings by 1/2 early and by -1/2 late gets a filter for each.

    >>> trace = np.zeros(500)
    >>> trace[100:130], trace[350:380] = 0.5 ** np.arange(30), (-0.5) ** np.arange(30)
    >>> filters = sc.time_variant(sc.wiener, sc.Survey(trace, dt=0.004), [(0, 1), (1, 2)], length=0.004)
    >>> [solution.filters.waveforms.round(2).tolist() for solution in filters.solutions]
    [[[1.0, -0.5]], [[1.0, 0.5]]]
    """
    require_survey(survey)
    checked = [window for window in map(as_window, windows) if window is not None]
    if not checked or len(checked) != len(windows):
        raise InputError("Give at least one window, each with a start and an end.")
    for number, (earlier, later) in enumerate(zip(checked, checked[1:], strict=False), 1):
        change = later.times(survey) - earlier.times(survey)
        if survey.ranks.count((change < 0).any(axis=1) | (change == 0).all(axis=1)):
            raise InputError(
                f"The windows are out of order: number {number + 1} must start and end later than number {number}. "
                "Give the earliest first."
            )
    solutions = tuple(method(survey, window=window, **options) for window in checked)
    status = np.min([solution.status for solution in solutions], axis=0)
    settings = solutions[0].settings | {"window": [solution.settings["window"] for solution in solutions]}
    return TimeVariant(solutions=solutions, dt=survey.dt, status=status, settings=settings)
