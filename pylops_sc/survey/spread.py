"""What the positions of a survey say about its spacing, its direction and its bins."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey import bins
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.stations import COORDINATES, SIDES, Stations, distinct, distinct_on_all_ranks

Positions = NDArray[np.float64]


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
        found = []
        for side, other in (SIDES, SIDES[::-1]):
            # Within one gather, a streamer's drift and a jitter between shots do not count.
            candidates = distinct_on_all_ranks(self.ends[other], self.ranks)
            for key in candidates[np.linspace(0, len(candidates) - 1, 5).astype(int)]:
                inside = self.ends[side][(self.ends[other] == key).all(axis=1)]
                found.append(bins.spacing(distinct_on_all_ranks(inside, self.ranks)))
        within = np.sort(np.reshape(found, (2, 5)), axis=1)[:, 2].min()
        overall = min(bins.spacing(self.stations(side)) for side in SIDES)
        return float(next((size for size in (within, overall) if np.isfinite(size)), 1.0))

    def midpoint_bins(self, size: float | None) -> Stations:
        midpoints, direction, ranks = (self.ends["source"] + self.ends["receiver"]) / 2, self.direction(), self.ranks
        size = size or self.spacing() / 2
        if direction is None:
            axes = bins.grid_axes(max(map(self.stations, SIDES), key=len))
            return Stations("midpoint", distinct(_centres(midpoints @ axes.T, size, ranks) @ axes), COORDINATES, size)
        normal = np.array([-direction[1], direction[0]])
        low, high = ranks.min(midpoints @ normal), ranks.max(midpoints @ normal)
        centres = np.outer(_centres(midpoints @ direction, size, ranks), direction) + normal * (low + high) / 2
        return Stations("midpoint", distinct(centres), COORDINATES, size + (high - low) / 2)


def offset_bins(offset: NDArray[np.float64], size: float | None, spread: Spread | None, ranks: Ranks) -> Stations:
    if size is None and spread is not None:
        size = max(spread.spacing(), ranks.max(offset) / 500)
    elif size is None:
        known = distinct_on_all_ranks(offset, ranks)
        size = max(float(np.median(np.diff(known))), known[-1] / 100) if len(known) > 1 else 1.0
    return Stations("offset", _centres(offset, size, ranks), "offset", size)


def _centres(values: NDArray[np.float64], size: float, ranks: Ranks) -> NDArray[np.float64]:
    return distinct_on_all_ranks(bins.bin_centres(values, size, ranks.sum(bins.bin_phase(values, size))), ranks)
