"""What the positions of a survey say about its spacing, its direction and its bins."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import gaussian_filter1d

from pylops_sc.errors import InputError, require_positive
from pylops_sc.survey import bins
from pylops_sc.survey.binning import Bins, GridBins, LineBins
from pylops_sc.survey.layout import chain, doubles_back, usual_step
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.stations import COORDINATES, SIDES, Stations, distinct, distinct_on_all_ranks

Positions = NDArray[np.float64]
_BEND = 6  # station intervals from side to side
_SMOOTH = 4  # bins, over which a crooked line is smoothed


@dataclass(frozen=True, eq=False)
class Spread:
    """``ends`` holds the source and the receiver of each placed trace; ``stations`` gives a side's distinct ones."""

    ends: dict[str, Positions]
    stations: Callable[[str], Positions]
    ranks: Ranks

    def direction(self) -> Positions | None:
        return bins.line_direction(np.concatenate([distinct_on_all_ranks(self.ends[s], self.ranks) for s in SIDES]))

    def spacing(self) -> float:
        """The smaller of the source and the receiver interval, each taken within gathers of the other."""
        # Within one gather, a streamer's drift and a jitter between shots do not count.
        within = min(sorted(map(bins.spacing, self._gathers(side, other)))[2] for side, other in (SIDES, SIDES[::-1]))
        overall = min(bins.spacing(self.stations(side)) for side in SIDES)
        return float(next((size for size in (within, overall) if np.isfinite(size)), 1.0))

    @cached_property
    def midpoints(self) -> Positions:
        return (self.ends["source"] + self.ends["receiver"]) / 2

    def _gathers(self, side: str, other: str) -> list[Positions]:
        """The stations of ``side`` in five gathers of the ``other``."""
        keys = distinct_on_all_ranks(self.ends[other], self.ranks)
        chosen = keys[np.linspace(0, len(keys) - 1, 5).astype(int)]
        return [
            distinct_on_all_ranks(self.ends[side][(self.ends[other] == key).all(axis=1)], self.ranks) for key in chosen
        ]

    @cached_property
    def _spreads(self) -> list[Positions]:
        return self._gathers("receiver", "source")

    @cached_property
    def road(self) -> LineBins | None:
        """The path of the receivers of a crooked line. None if the shots, or they themselves, stray from any."""
        receivers, reach = (
            self.stations("receiver"),
            self.ranks.max(np.hypot(*(self.ends["receiver"] - self.ends["source"]).T)),
        )
        if (path := chain(receivers)) is None or np.mean([doubles_back(path, each) for each in self._spreads]) > 0.5:
            return None
        if len(shots := self.stations("source")) > 3 * len(receivers) and chain(shots) is None:  # a carpet over nodes
            return None
        return (
            path
            if np.percentile(path.aside(self.stations("source")), 80) < max(3 * self.spacing(), 0.15 * reach)
            else None
        )

    @cached_property
    def is_straight(self) -> bool:
        """A swath may be as long and thin as a line, but each of its shots is heard on several lines."""
        if (direction := self.direction()) is None:
            return False
        paths = [(chain(each), each) for each in self._spreads if len(each) >= 8]
        if sum(path is None or doubles_back(path, each) for path, each in paths) > len(paths) / 2:
            return False
        receivers = distinct_on_all_ranks(self.ends["receiver"], self.ranks)
        moving = len(receivers) > self.ranks.count(np.ones(len(self.ends["receiver"]), bool)) / 2  # as a streamer's are
        aside = receivers @ [-direction[1], direction[0]]
        bends = np.ptp(np.percentile(aside, [5, 95])) > _BEND * bins.spacing(receivers)
        return moving or not bends or self.road is None

    def bins(self, size: float | None = None) -> Bins:
        """Along a straight line, along a crooked one, or on a grid."""
        if self.is_straight:
            return self._straight(size or self.spacing() / 2)
        return self.grid((size, size) if size else None) if self.road is None else self._crooked(self.road, size)

    def chosen_bins(
        self, size: Any, vertices: ArrayLike | None, origin: tuple[float, float] | None, bearing: float | None
    ) -> Bins:
        for length in np.ravel([] if size is None else size):
            require_positive("The bin size", abs(length) if np.ndim(size) else length)
        gridded = np.ndim(size) or origin is not None or bearing is not None
        if gridded and vertices is not None:
            raise InputError(
                "Vertices are for a line, and an origin, a bearing or two sizes for a grid. Give one kind."
            )
        if vertices is not None:
            return LineBins(vertices, size or self.spacing() / 2)
        return (
            self.grid(size if np.ndim(size) else size and (size, size), bearing, origin) if gridded else self.bins(size)
        )

    def _straight(self, size: float) -> LineBins:
        direction, centres = self.direction(), self.midpoint_bins(size).keys
        assert direction is not None
        first, last = centres[np.argsort(centres @ direction)[[0, -1]]]
        return LineBins([first, last if len(centres) > 1 else first + size * direction], size)

    def _crooked(self, road: LineBins, size: float | None) -> LineBins:
        """Through the midpoints of traces whose ends are equally far, either way, along the road."""
        half = float(np.median(np.hypot(*np.diff(road.vertices, axis=0).T))) / 2
        source, receiver = (road.along(self.ends[side]) for side in SIDES)
        # Where a road closes on itself, a spread may straddle the two ends of its path.
        whole = np.abs(receiver - source) <= 3 * (np.hypot(*(self.ends["receiver"] - self.ends["source"]).T) + half)
        along = (source + receiver)[whole] / 2
        start = self.ranks.min(along)
        index, count = np.rint((along - start) / half).astype(int), round((self.ranks.max(along) - start) / half) + 1
        fold, *sums = self.ranks.sum([np.bincount(index, each, count) for each in (None, *self.midpoints[whole].T)])
        known = np.flatnonzero(fold)
        points = np.column_stack([np.interp(np.arange(count), known, total[known] / fold[known]) for total in sums])
        # Mirrored about its ends, the line keeps its length when it is smoothed.
        padded = np.pad(points, ((_SMOOTH * 4, _SMOOTH * 4), (0, 0)), "reflect", reflect_type="odd")
        points = gaussian_filter1d(padded, _SMOOTH, axis=0)[_SMOOTH * 4 : -_SMOOTH * 4]
        line = LineBins(points if count > 1 else road.vertices, size or half)
        behind = 1 - self.ranks.min(line.numbers(self.midpoints))
        return LineBins(np.vstack([line.places(1 - behind), line.vertices]), line.size) if behind > 0 else line

    def grid(
        self,
        size: tuple[float, float] | None = None,
        bearing: float | None = None,
        origin: tuple[float, float] | None = None,
    ) -> GridBins:
        """With inlines along the receiver lines, and the midpoints' clusters in the middle of the bins."""
        other, lined = map(self.stations, SIDES)
        # Under a carpet of shots, sparse nodes set no bin.
        if nodes := len(lined) < 2 or bins.spacing(other) < 0.4 * bins.spacing(lined):
            lined, other = other, lined
        step = usual_step(lined) if len(lined) > 1 else np.array([2.0, 0.0])
        bearing = float(np.degrees(np.arctan2(*step)) % 360) if bearing is None else bearing
        east, north = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
        axes, corner = np.array([[east, north], [-north, east]]), lined[0] if origin is None else np.array(origin)
        local, along = (self.midpoints - corner) @ axes.T, float(np.hypot(*step)) / 2
        stacked = not self.ranks.count((self.ends["source"] != self.ends["receiver"]).any(axis=1))
        sizes = np.array(size or np.multiply((along, _across(lined, other, axes[1], along, nodes)), 1 + stacked))
        phase = np.angle(self.ranks.sum(bins.bin_phase(local, sizes))) / (2 * np.pi) * (origin is None)
        counts = np.floor(local / sizes - phase + 0.5)
        low, high = (np.array([end(axis) for axis in counts.T]) for end in (self.ranks.min, self.ranks.max))
        low = low if origin is None else np.zeros(2)
        x, y = corner + ((low + phase) * sizes) @ axes
        crosslines, inlines = np.maximum(high - low + 1, 1).astype(int).tolist()
        return GridBins((float(x), float(y)), bearing, (float(sizes[0]), float(sizes[1])), (inlines, crosslines))

    def midpoint_bins(self, size: float | None) -> Stations:
        midpoints, direction, ranks = self.midpoints, self.direction(), self.ranks
        if direction is None or not self.is_straight:
            return self.stations_of(self.bins(size))
        size = size or self.spacing() / 2
        normal = np.array([-direction[1], direction[0]])
        low, high = ranks.min(midpoints @ normal), ranks.max(midpoints @ normal)
        centres = np.outer(_centres(midpoints @ direction, size, ranks), direction) + normal * (low + high) / 2
        return Stations("midpoint", distinct(centres), COORDINATES, size + (high - low) / 2)

    def stations_of(self, found: Bins) -> Stations:
        """The centres of the bins that hold a trace."""
        centres = found.places(distinct_on_all_ranks(found.numbers(self.midpoints), self.ranks))
        aside = self.ranks.max(found.aside(self.midpoints)) if isinstance(found, LineBins) else 0.0
        return Stations("midpoint", distinct(centres), COORDINATES, float(np.abs(found.size).max()) + aside)


def _across(lined: Positions, other: Positions, normal: Positions, along: float, nodes: bool) -> float:
    """Half the step of the shots across the receiver lines; where they run alongside, what parts the midpoints."""
    if not nodes and len(other) > 1 and (across := abs(float(usual_step(other) @ normal)) / 2) > along / 3:
        return across
    rows = []
    for stations in (lined, other):
        levels = np.sort(stations @ normal)
        rows.append([np.median(row) for row in np.split(levels, np.flatnonzero(np.diff(levels) > along / 2) + 1)])
    gaps = np.diff(np.sort(np.add.outer(*rows).ravel() / 2))
    return float(np.median(gaps[gaps > along / 2])) if (gaps > along / 2).any() else along


def offset_bins(offset: NDArray[np.float64], size: float | None, spread: Spread | None, ranks: Ranks) -> Stations:
    if size is None and spread is not None:
        size = max(spread.spacing(), ranks.max(offset) / 500)
    elif size is None:
        known = distinct_on_all_ranks(offset, ranks)
        size = max(float(np.median(np.diff(known))), known[-1] / 100) if len(known) > 1 else 1.0
    return Stations("offset", _centres(offset, size, ranks), "offset", size)


def _centres(values: NDArray[np.float64], size: float, ranks: Ranks) -> NDArray[np.float64]:
    return distinct_on_all_ranks(bins.bin_centres(values, size, ranks.sum(bins.bin_phase(values, size))), ranks)
