"""CMP gathers, each in two halves that share no noise."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.errors import InputError
from pylops_sc.operators.moveout import NormalMoveout
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.gathers import Index
from pylops_sc.passes.measure import require_live
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.geometry import Geometry, has_positions
from pylops_sc.survey.line_or_area import grid_of
from pylops_sc.survey.survey import Survey, TraceStatus
from pylops_sc.survey.velocity import Velocity

STRETCH = 1.4
GAIN_PERIODS = 12  # the length of the automatic gain
DESIGN_SAMPLES = 6_000_000  # enough for a filter that all traces share
_LEAST_OFFSETS = 4


class NothingToJudge(InputError):
    """The traces have no fold, or no reflections, by which a step could be judged."""


@dataclass(frozen=True, eq=False)
class Cmps:
    """``gather`` numbers each trace's CMP from 0, and is -1 where that has too few offsets. ``half`` is 0 or 1.

    The distinct offsets of a CMP are cut into four runs, which go to the halves in turn. So traces that share
    their surface waves, at neighbouring or reciprocal offsets, stay together, and both halves see near and far.
    """

    gather: Index
    half: Index

    @classmethod
    def of(cls, survey: Survey) -> "Cmps":
        survey.ranks.require_alone("A step that stacks")
        require_live(survey.status, survey.ranks)
        geometry, live = survey.geometry, survey.status == TraceStatus.LIVE
        if not (geometry.has("midpoint") and geometry.has("offset")):
            raise NothingToJudge("The traces lack CMPs or offsets. Fill in the coordinates, or cdp and offset.")
        found = cls._split(np.where(live, geometry.index("midpoint"), -1), geometry.offset)
        for factor in (2, 4):
            if np.mean(found.gather[live] >= 0) < (
                0.3 if geometry.has("cdp") and geometry._bins is None else 0.7
            ):  # the user's bins come first
                found = cls._split(np.where(live, _pooled(geometry, factor), -1), geometry.offset)
        if found.gather.max() < 0:
            raise NothingToJudge(
                f"No CMP has {_LEAST_OFFSETS} different offsets, so there is no fold to tell signal from noise. Give "
                "traces before stack, and check the cdp and offset headers."
            )
        return found

    @classmethod
    def _split(cls, cmp: Index, offset: NDArray[np.float64]) -> "Cmps":
        steps = np.rint(2000 * offset / (offset[cmp >= 0].max() or 1)).clip(0, 2000).astype(np.int64)
        pairs, pair = np.unique(cmp * 2001 + steps, return_inverse=True)
        _, first, owner, count = np.unique(pairs // 2001, return_index=True, return_inverse=True, return_counts=True)
        half = 4 * (np.arange(len(pairs)) - first[owner]) // count[owner] % 2
        usable = (count >= _LEAST_OFFSETS) & (pairs[first] >= 0)
        return cls(np.where(usable, np.cumsum(usable) - 1, -1)[owner][pair], half[pair])

    @property
    def fold(self) -> Index:
        return np.bincount(self.gather[self.gather >= 0])

    def sample(self, traces: int, among: Index | None = None) -> Index:
        """The rows of evenly spread CMPs of good fold, about ``traces`` in all."""
        fold = self.fold
        among = np.arange(len(fold)) if among is None else among
        if fold[among].sum() > traces:
            among = among[fold[among] >= 0.6 * np.percentile(fold[among], 90)]
            count = int(np.clip(traces // fold[among].mean(), 1, len(among)))
            among = among[((np.arange(count) + 0.5) * len(among) / count).astype(int)]
        return np.flatnonzero(np.isin(self.gather, among))

    def patch(self, survey: Survey, traces: int) -> Index:
        """The rows of about ``traces`` traces in neighbouring CMPs, around one of good fold in the middle."""
        used, fold = np.flatnonzero(self.gather >= 0), self.fold
        if len(survey) <= traces:
            return np.arange(len(survey))
        places = np.arange(len(fold), dtype=float)[:, None]
        if has_positions(survey.geometry):
            places = sum_by_station(survey.geometry.midpoint_xy[used], self.gather[used], len(fold)) / fold[:, None]
        good = places[fold >= np.median(fold)]
        centre = good[np.linalg.norm(good - good.mean(axis=0), axis=1).argmin()]
        order = np.argsort(np.linalg.norm(places - centre, axis=1), kind="stable")
        return np.flatnonzero(np.isin(self.gather, order[: max(np.searchsorted(np.cumsum(fold[order]), traces), 1)]))

    def half_stacks(self, flat: NDArray[Any], rows: Index, like: NDArray[Any] | None = None) -> NDArray[np.float32]:
        """The mean of each half of the CMPs among ``rows``, of shape (2, CMPs, samples).

        Silent traces, of ``like`` if it is given, do not count.
        """
        numbers, own = np.unique(self.gather[rows], return_inverse=True)
        station = self.half[rows] * len(numbers) + own
        count = np.bincount(station, (flat if like is None else like).any(axis=1), 2 * len(numbers))[:, None]
        means = sum_by_station(flat, station, len(count)) / np.maximum(count, 1)
        return means.reshape(2, len(numbers), -1).astype(np.float32)


def _pooled(geometry: Geometry, factor: int) -> Index:
    """Bins ``factor`` times as wide, for a survey of low fold."""
    if (grid := grid_of(geometry)) is not None:
        inline, crossline = np.divmod(np.maximum(grid.numbers(geometry.midpoint_xy) - 1, 0), grid.shape[1])
        return inline // factor * grid.shape[1] + crossline // factor
    if geometry.has("cdp"):
        return geometry.index("midpoint") // factor
    return geometry.stations("midpoint", bin_size=factor * geometry.stations("midpoint").reach).index(geometry)


def flattened(block: Survey, velocity: Velocity, window: tuple[float, float], period: float) -> NDArray[Any]:
    """The window of each trace, under automatic gain and after moveout."""
    samples = round((window[1] - window[0]) / block.dt) + 1
    moveout = NormalMoveout(block, velocity, stretch=STRETCH, start=window[0], samples=samples, dtype=block.dtype)
    return moveout @ automatic_gain(usable_traces(block), GAIN_PERIODS * period / block.dt)
