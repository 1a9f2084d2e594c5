"""A 2D line as positions along it, and the recorded traces that can stand in for any other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.survey import bins
from pylops_sc.survey.geometry import Geometry, has_positions

Floats = NDArray[np.float64]
Index = NDArray[np.intp]

NEGLIGIBLE = 0.02  # a smaller share of an interpolation is dropped
_SPARSE = 1.4  # shot spacings over the channels' that are interpolated with care
_SPARSE_REACH = 3  # traces to each side


class Streamer:
    """``source``, ``receiver`` and ``offset`` are signed distances along the line. Only ``live`` traces are used.

    ``channel`` counts channel spacings of signed offset.
    """

    def __init__(self, geometry: Geometry, live: NDArray[np.bool_]) -> None:
        if not has_positions(geometry):
            raise InputError(
                "This step needs the positions of sources and receivers, and these traces have none in metres or "
                "feet. Fill in sx, sy, gx and gy. The default method of demultiple needs none."
            )
        if (direction := geometry.line_direction()) is None:
            raise InputError("This step works along a 2D line. Give one streamer of one sail line.")
        shot, self.live = geometry.index("source"), np.flatnonzero(live & geometry.placed)
        source, receiver = (geometry.array(side) @ direction for side in ("source_xy", "receiver_xy"))
        # A feathered streamer is laid on the line at its true offsets.
        self.offset = np.copysign(geometry.offset, receiver - source)
        order = self.live[np.lexsort((self.offset[self.live], shot[self.live]))]
        gathers = np.split(order, np.flatnonzero(np.diff(shot[order])) + 1)
        steps = np.diff(self.offset[order])[np.diff(shot[order]) == 0]
        if np.count_nonzero(steps) < max(1, len(order) / 2):
            raise InputError(
                "This step needs shot gathers, and these shots hold one offset each. If a shot's position varies "
                "from trace to trace, give --source-key fldr. The default method of demultiple takes a section."
            )
        self.gathers = sorted(gathers, key=lambda rows: source[rows].mean())
        self.shots = np.array([source[rows].mean() for rows in self.gathers])
        self.source = source.copy()
        for rows, position in zip(self.gathers, self.shots, strict=True):
            self.source[rows] = position
        self.receiver = self.source + self.offset
        self.direction, self.channel_spacing = direction, _usual(steps[steps > 0])
        size = self.channel_spacing
        origin = np.angle(bins.bin_phase(self.offset[self.live], size)) / (2 * np.pi)
        self.channel = np.round(np.nan_to_num(self.offset) / size - origin).astype(np.intp)
        self.shot_spacing = float(np.median(np.diff(self.shots))) if len(self.shots) > 1 else 0.0
        self._sort_by_offset_and_midpoint()

    def _sort_by_offset_and_midpoint(self) -> None:
        distance, size = np.abs(self.offset[self.live]), self.channel_spacing
        origin = np.angle(bins.bin_phase(distance, size)) / (2 * np.pi)
        own = np.unique(np.round(distance / size - origin), return_inverse=True)[1]
        self._classes = np.bincount(own, distance) / np.bincount(own)
        self._starts = np.append(0, np.cumsum(np.bincount(own)))
        midpoint = (self.source + self.receiver)[self.live] / 2
        self._ends = midpoint.min(), midpoint.max()
        order = np.argsort(keys := self._key(own, midpoint))
        self._keys, self._midpoints, self._rows = keys[order], midpoint[order], self.live[order]

    def _key(self, offset_class: NDArray[Any], midpoint: Floats) -> Floats:
        first, last = self._ends
        return offset_class + (np.clip(midpoint, first, last) - first) / (2 * (last - first))

    def coverage(self) -> Floats:
        """For each trace, the share of the surface between its source and its receiver over which shots were fired."""
        steps = np.minimum(np.diff(self.shots), 4 * self.shot_spacing)  # a few missing shots can be interpolated
        covered = np.append(0, np.cumsum(steps))
        between = np.abs(np.interp(self.receiver, self.shots, covered) - np.interp(self.source, self.shots, covered))
        distance = np.abs(self.offset)
        return np.divide(between, distance, out=np.ones(len(distance)), where=distance > 0).round(6)

    def stand_ins(self, midpoint: Floats, distance: Floats) -> tuple[Index, Index, Floats]:
        """Links from wanted traces to the recorded ones that interpolate them, with a weight for each.

        Source and receiver may change places, by reciprocity. The interpolation is linear in the square of the
        offset, in which it extrapolates across the near gap. In midpoint it is linear too, unless the shots are
        sparser than the channels.
        """
        classes, last = self._classes, len(self._classes) - 1
        above = np.searchsorted(classes, distance + NEGLIGIBLE * self.channel_spacing)
        in_gap = above == 0
        further = max(2, int(np.searchsorted(classes, 1.45 * classes[0])))
        near, near_rows, near_share = self._better_class(
            np.where(in_gap, 0, above - 1), np.where(in_gap, 1, above - 2), midpoint, distance
        )
        far = np.where(in_gap, further, above)
        far, far_rows, far_share = self._better_class(far, far + 1, midpoint, distance)
        span = np.where(above > last, 0, classes[far] ** 2 - classes[near] ** 2)
        share = np.divide(distance**2 - classes[near] ** 2, span, out=np.zeros(len(span)), where=span > 0)
        share = np.clip(share, -1, 1)[:, None]
        weights = np.hstack([(1 - share) * near_share, share * far_share])
        weights[np.abs(weights) < NEGLIGIBLE] = 0
        wanted, column = np.nonzero(weights)
        weights /= weights.sum(axis=1, keepdims=True)
        return wanted, np.hstack([near_rows, far_rows])[wanted, column], weights[wanted, column]

    def _better_class(
        self, one: Index, other: Index, midpoint: Floats, distance: Floats
    ) -> tuple[Index, Index, Floats]:
        """Of two offset classes the nearer, which passes over a dead channel; its two traces, and their shares."""
        classes = np.clip([one, other], 0, len(self._classes) - 1)
        after = np.searchsorted(self._keys, self._key(classes, midpoint))
        pair = np.clip([after - 1, after], self._starts[classes], self._starts[classes + 1] - 1)
        left, right = self._midpoints[pair]
        miss = np.minimum(np.abs(left - midpoint), np.abs(right - midpoint))
        choice = np.argmin(miss + 2 * np.abs(self._classes[classes] - distance), axis=0), np.arange(len(midpoint))
        chosen, after = classes[choice], after[choice]
        reach = _SPARSE_REACH if self.shot_spacing > _SPARSE * self.channel_spacing else 1
        first, end = self._starts[chosen, None], self._starts[chosen + 1, None]
        around = after[:, None] + np.arange(-reach, reach)
        held = np.clip(around, first, end - 1)
        return chosen, self._rows[held], self._shares(self._midpoints[held] - midpoint[:, None], held == around)

    def _shares(self, away: Floats, present: NDArray[np.bool_]) -> Floats:
        """Lagrange's weights for traces that lie so far ``away``, or a straight line's at an end or beside a gap."""
        middle, shares = away.shape[1] // 2, np.zeros(away.shape)
        width = away[:, middle] - away[:, middle - 1]
        shares[:, middle] = np.clip(np.divide(-away[:, middle - 1], width, out=0 * width, where=width > 0), 0, 1)
        shares[:, middle - 1] = 1 - shares[:, middle]
        if middle > 1:
            steps = np.diff(away, axis=1) / self.shot_spacing
            even = present.all(axis=1) & np.all((steps > 0.5) & (steps < 2.5), axis=1)
            own = np.eye(2 * middle, dtype=bool)
            apart = np.where(own, 1, away[even, None, :] - away[even, :, None])
            shares[even] = np.prod(np.where(own, 1, away[even, None, :] / apart), axis=2)
        return shares


def _usual(steps: Floats) -> float:
    """The mean of the steps that skip no channel. Unlike their median, it is exact under rounded positions."""
    middle = np.median(steps)
    near = steps[np.abs(steps - middle) <= middle / 2]
    return float(near.mean() if len(near) else middle)
