"""The stations as they stand on the ground: their places, their heights, and the paths between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, plural, warn
from pylops_sc.survey import bins
from pylops_sc.survey.geometry import SIDES, Geometry, has_positions
from pylops_sc.survey.stations import distinct

Values = NDArray[np.float64]

_LONGEST_UPHOLE = 0.5  # seconds


@dataclass(frozen=True, eq=False)
class Surface:
    """A smooth function of place, by its values at nodes about ``spacing`` apart."""

    nodes: Values
    values: Values
    spacing: float

    def at(self, xy: Values) -> Values:
        return smoothing(self.nodes, xy, self.spacing, 16) @ self.values


class Terrain:
    """Each array has the sources and then the receivers, as the model of :class:`Incidence` does."""

    def __init__(self, geometry: Geometry, *, quiet: bool = False) -> None:
        if not has_positions(geometry):
            raise InputError(
                "Statics need to know where the stations are, and these traces have no coordinates in metres or feet. "
                "Fill them in with convert --sources and --receivers."
            )
        self.geometry, self.sources = geometry, len(geometry.stations("source"))
        self.ends = np.maximum([geometry.index("source"), geometry.index("receiver")], 0) + [[0], [self.sources]]
        self.count = self.sources + len(geometry.stations("receiver"))
        self.xy = np.column_stack([self._mean(*(geometry.array(f"{s}_xy")[:, k] for s in SIDES)) for k in (0, 1)])
        self.elevation = self._mean(*(self._known(f"{side}_elevation") for side in SIDES))
        if (blanks := self._fill_blanks(self.elevation)) and not quiet:
            warn(
                f"{plural(blanks, 'station')} of {self.count} have the elevation 0, far from their neighbours'. Each "
                "is given that of the nearest other station. Fill in the headers selev and gelev."
            )
        self.depth, self.uphole = (self._mean(self._known(name), 0.0) for name in ("source_depth", "uphole_time"))
        spacings = [bins.spacing(distinct(part)) for part in np.split(self.xy, [self.sources])]
        self.reach = float(np.percentile(geometry.offset[geometry.placed], 98))
        if (junk := (self.depth > self.reach) | (self.depth < 0) | (self.uphole > _LONGEST_UPHOLE)).any():
            self.depth[junk] = self.uphole[junk] = 0
            if not quiet:
                warn(f"The headers sdepth and sut of {plural(junk.sum(), 'shot')} cannot be right, and are ignored.")
        self.shot_spacing, self.spacing = (
            float(min(size, max(self.reach, 1))) for size in (spacings[0], min(spacings))
        )

    def _known(self, name: str) -> Values | float:
        return self.geometry.array(name) if self.geometry.has(name) else 0.0

    def _mean(self, at_source: Any, at_receiver: Any) -> Values:
        placed = self.geometry.placed
        values = np.array([np.broadcast_to(side, len(placed))[placed] for side in (at_source, at_receiver)]).ravel()
        index = self.ends[:, placed].ravel()
        return np.bincount(index, values, self.count) / np.maximum(np.bincount(index, minlength=self.count), 1)

    def _fill_blanks(self, elevation: Values) -> int:
        """A header that was never filled holds zero, which among hills would be a shaft."""
        blank = elevation == 0
        if blank.all() or not blank.any():
            return 0
        distance, nearest = KDTree(self.xy[~blank]).query(self.xy[blank])
        beside, rows = elevation[~blank][nearest], np.flatnonzero(blank)
        one_side = blank[: self.sources].all() or blank[self.sources :].all()
        missing = one_side | (np.abs(beside) > np.maximum(distance, np.ptp(elevation[~blank])))
        elevation[rows[missing]] = beside[missing]
        return int(missing.sum())

    def _cells(self, size: float) -> NDArray[np.intp]:
        return np.unique(np.floor((self.xy - self.xy.min(axis=0)) / size), axis=0, return_inverse=True)[1].ravel()

    def nodes(self, size: float) -> Values:
        """The centres of the stations in each square of that size."""
        cell = self._cells(size)
        return np.column_stack([np.bincount(cell, axis) / np.bincount(cell) for axis in self.xy.T])

    def surface(self, values: Values, width: float, weights: NDArray[Any]) -> Surface:
        """The weighted Gaussian mean of the stations' values, whose deviation is ``width``."""
        spacing = max(width / 2, self.spacing)
        cell, nodes = self._cells(spacing), self.nodes(spacing)
        around = smoothing(nodes, nodes, np.sqrt(3) * spacing, 64)
        total, weight = (around @ np.bincount(cell, each) for each in (weights * values, weights))
        return Surface(nodes, total / np.maximum(weight, 1e-30), spacing)

    def slope(self) -> Values:
        """Of the plane, or on a line the line, that best fits the ground around each station."""
        around = smoothing(self.xy, self.xy, 2 * self.spacing, 16)
        index, weights = (part.reshape(self.count, -1) for part in (around.indices, around.data))
        steps = self.xy[index] - (around @ self.xy)[:, None]
        moments = np.einsum("kn,kni,knj->kij", weights, steps, steps) + 0.05 * self.spacing**2 * np.eye(2)
        rise = np.einsum("kn,kni,kn->ki", weights, steps, self.elevation[index])
        return np.linalg.norm(np.linalg.solve(moments, rise[..., None])[..., 0], axis=1)

    def distances(self) -> Values:
        """The shortest path of each trace that stays in the ground: through a hill, but down into a valley."""
        (source, receiver), offset = self.ends, self.geometry.offset
        start, end = (self.elevation - self.depth)[source], self.elevation[receiver]
        longest = np.hypot(offset, end - start)
        if np.ptp(self.elevation):
            tree, ground = KDTree(self.xy), smoothing(self.xy, self.xy, self.spacing) @ self.elevation
            start, end = ground[source], ground[receiver]
            straight, detour = np.hypot(offset, end - start), np.zeros(len(offset))
            for share in (0.25, 0.5, 0.75):
                floor = ground[tree.query(self.xy[source] + share * (self.xy[receiver] - self.xy[source]))[1]]
                floor = np.minimum(floor, start + share * (end - start))
                bent = np.hypot(share * offset, floor - start) + np.hypot((1 - share) * offset, end - floor)
                detour = np.maximum(detour, (bent - straight) * (offset > 4 * self.spacing))
            longest += detour
        return longest


def smoothing(known: Values, wanted: Values, width: float, nearest: int = 12) -> csr_array:
    """The matrix of a Gaussian mean of the ``nearest`` values at ``known``, for each place in ``wanted``."""
    nearest = min(nearest, len(known))
    distance, index = KDTree(known).query(wanted, range(1, nearest + 1))
    weights = np.exp(-0.5 * (distance**2 - distance[:, :1] ** 2) / width**2)
    entries = (weights / weights.sum(axis=1, keepdims=True)).ravel(), index.ravel(), nearest * np.arange(len(index) + 1)
    return csr_array(entries, shape=(len(wanted), len(known)))


def differences(xy: Values, nearest: int) -> csr_array:
    """A row for each place and each of its nearest others: the difference of their values, less if they are far."""
    nearest = min(nearest, len(xy) - 1)
    if not nearest:
        return csr_array((0, len(xy)))
    distance, other = (part.ravel() for part in KDTree(xy).query(xy, range(2, nearest + 2)))
    usual = max(np.median(distance), 1e-9)
    weight, own = np.sqrt(usual / np.maximum(distance, usual / 2) / nearest), np.repeat(np.arange(len(xy)), nearest)
    rows = np.tile(np.arange(len(own)), 2)
    return csr_array((np.r_[weight, -weight], (rows, np.r_[own, other])), shape=(len(own), len(xy)))
