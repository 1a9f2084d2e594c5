"""First breaks as witnesses against the headers: of where a shot was, when it went off, and which channel is which."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import warn
from pylops_sc.near_surface.branches import is_reflection
from pylops_sc.near_surface.guide import Groups, Guide, Times, patches_of_shots, records_and_channels
from pylops_sc.passes.gathers import Index, map_gathers
from pylops_sc.survey.bins import line_direction, spacing
from pylops_sc.survey.geometry import SIDES, has_positions
from pylops_sc.survey.heights import at_sea
from pylops_sc.survey.stations import distinct, name_some
from pylops_sc.survey.survey import Survey

_LEAST_RECORDS, _LEAST_PICKS, _MOST_WARNINGS = 5, 8, 12
_FAR_OFF = 4.0  # times the usual misfit
_PERHAPS_SWAPPED = "swapped?"  # among other wrong picks, so it must recur to count
_EXPLAINED = 0.35  # what a cause may leave of the misfit
_TOLD = {
    "position": "the shot is not where the headers put it. The first breaks fit ({:.10g}, {:.10g}). Mend sx and sy",
    "trigger": "the first breaks are {:+.3f} s off, as from a fault of the trigger, or a misplaced shot off "
    "the end of its spread. Mend delrt, or the position",
    "reversed": "the spread is reversed from channel {:g} to {:g}. Mend gx and gy",
    "swapped": "channels {:g} and {:g} are swapped. Mend gx and gy",
}


@dataclass(frozen=True, eq=False)
class GeometryFault:
    """Something that first breaks say is wrong with the headers. ``str(fault)`` tells it, with its cure.

    Attributes
    ----------
    kind : str
        ``"position"`` of a shot, ``"trigger"``, ``"reversed"`` spread or run of channels, or ``"swapped"`` channels.
    records : tuple of int
        The records that have it: their ``fldr``, or else their number from 1.
    traces : numpy.ndarray
        Their traces that are affected, from 0.
    fits : tuple of float
        What would fit: the shot's x and y; the seconds by which the record is late; or the two channels.
    """

    kind: str
    records: tuple[int, ...]
    traces: Index
    fits: tuple[float, ...]

    def __str__(self) -> str:
        many = len(self.records) > 1
        who = f"Record{'s' * many} {name_some(np.array(self.records), 8)}" + f" ({len(self.records)} in all)" * many
        who += ", by the channel numbers of the first" * many
        return f"{who}: {_TOLD[self.kind].format(*self.fits)}. Until then those traces stay out of the fit."


def geometry_faults(survey: Survey, times: Times, period: float) -> tuple[GeometryFault, ...]:
    """A record is named only if it fits far worse than the others, and one cause takes nearly all of that away."""
    if not has_positions(survey.geometry) or at_sea(survey.geometry):
        return ()
    picked = np.isfinite(times)
    if picked.sum() < _LEAST_PICKS or is_reflection(survey.geometry.offset[picked], times[picked]):
        return ()
    record, channel = records_and_channels(survey)

    def examine(rows: Index) -> list[GeometryFault]:
        found = _Hearing(survey[rows], times[rows], period, record[rows], channel[rows]).faults()
        return [replace(fault, traces=rows[fault.traces]) for fault in found]

    merged, sure = dict[object, GeometryFault](), dict[object, bool]()
    examined = map_gathers(examine, patches_of_shots(survey), "checking", survey.geometry.team)
    for fault in (fault for found in examined for fault in found):
        doubtful, fault = fault.kind == _PERHAPS_SWAPPED, replace(fault, kind=fault.kind.rstrip("?"))
        key = (fault.kind, fault.fits) if fault.kind in ("reversed", "swapped") else (fault.records, fault.kind)
        if (same := merged.get(key)) is not None:
            records = tuple(sorted({*same.records, *fault.records}))
            fault = replace(fault, records=records, traces=np.union1d(same.traces, fault.traces))
        merged[key], sure[key] = fault, sure.get(key) or not doubtful or len(fault.records) >= _LEAST_RECORDS
    return tuple(sorted((fault for key, fault in merged.items() if sure[key]), key=lambda fault: fault.records))


def warn_of_faults(faults: tuple[GeometryFault, ...]) -> None:
    for fault in faults[:_MOST_WARNINGS]:
        warn(str(fault))
    if rest := sorted({record for fault in faults[_MOST_WARNINGS:] for record in fault.records}):
        warn(f"The first breaks contradict the headers of these records too: {name_some(np.array(rest), 50)}.")


def describe_faults(faults: tuple[GeometryFault, ...]) -> str:
    told = [f"record {name_some(np.array(fault.records))}: {fault.kind}" for fault in faults]
    return "; ".join(told[:_MOST_WARNINGS] + ["..."] * (len(told) > _MOST_WARNINGS))


def _size(left: NDArray[np.float64]) -> NDArray[np.float64]:
    """Of what is left about its median, along the last axis; a quarter of it may be wrong picks."""
    return np.percentile(np.abs(left - np.median(left, axis=-1, keepdims=True)), 75, axis=-1)


class _Hearing:
    """Each record of a patch, against a model that rests on all of them."""

    def __init__(self, survey: Survey, times: Times, period: float, record: Index, channel: Index) -> None:
        self.geometry, self.times, self.period, self.record, self.channel = (
            survey.geometry,
            times,
            period,
            record,
            channel,
        )
        self.xy = [self.geometry.array(f"{side}_xy") for side in SIDES]
        self.guide = guide = Guide(survey, period, np.hypot(*(self.xy[1] - self.xy[0]).T))
        self.gathers = [rows for rows in _members(guide.sides[0][1]) if np.isfinite(times[rows]).sum() >= _LEAST_PICKS]
        sizes, trusted = self._fit(times), times.copy()
        for rows in compress(self.gathers, sizes > 0.75 * _FAR_OFF * self.usual):  # they would taint their neighbours
            trusted[rows] = np.nan
        self._fit(trusted)
        receivers = distinct(self.xy[1])
        self.spacing, self.direction = min(spacing(receivers), guide.offset.max()), line_direction(receivers)

    def _fit(self, trusted: Times) -> Times:
        """Set what is expected of each trace, and the usual misfit; ``plain`` is that without the neighbours' help."""
        self.curve, self.share, self.terms = self.guide.model(trusted)
        index, shots = self.guide.sides[0]
        self.terms[0] = np.nan_to_num(shots.medians(self.times - self.curve - self.share * self.terms[1])[0])[index]
        model = self.curve + self.share * self.terms.sum(axis=0)
        # What the shots on either side leave over at a receiver is geology.
        beside, count = self.guide.in_receiver.medians(trusted - model)
        self.expected = model + np.where(count >= 2, beside, 0)
        # A receiver whose picks are all on crosstalk or noise is no yardstick.
        odd = np.abs(self.expected - self.curve - self.share * self.terms[0])
        self.left = np.where(odd < self.period + 8 * np.median(odd), self.times - self.expected, np.nan)
        sizes, plain = (
            np.array([_size(left[known]) if len(known := self._picked(rows)) else 0.0 for rows in self.gathers])
            for left in (self.left, self.times - model)
        )
        self.usual, self.plain = (
            max(float(np.median(each)) if len(each) else 0.0, self.period / 50) for each in (sizes, plain)
        )
        return sizes

    def faults(self) -> Iterator[GeometryFault]:
        gathers = self.gathers
        backward = [self._runs_backward(rows) for rows in gathers]
        for rows in compress(gathers, backward):
            yield self._fault("reversed", rows, self.channel[rows].min(), self.channel[rows].max())
        if len(gathers) < _LEAST_RECORDS or sum(backward) > len(gathers) / 3:  # the model is worth nothing
            return
        misplaced, sound = list(self._swapped_receivers()), []
        yield from misplaced
        for fault in misplaced:
            self.left[fault.traces] = np.nan
        for rows in compress(gathers, np.logical_not(backward)):
            if causes := [cause for cause in (self._reversed(rows), self._moved(rows)) if cause is not None]:
                yield min(causes, key=lambda cause: cause[0])[1]
            else:
                sound.append(rows)
                yield from self._swapped(rows)
        yield from self._triggers(sound)

    def _fault(self, kind: str, rows: Index, *fits: float) -> GeometryFault:
        return GeometryFault(kind, tuple(np.unique(self.record[rows]).tolist()), rows, tuple(map(float, fits)))

    def _picked(self, rows: Index) -> Index:
        return rows[np.isfinite(self.left[rows])]

    def _runs_backward(self, rows: Index) -> bool:
        rows = rows[np.isfinite(self.times[rows])]
        pair = self.guide.offset[rows], self.times[rows]
        return bool(np.ptp(pair[0]) and np.ptp(pair[1]) > 2 * self.period and np.corrcoef(*pair)[0, 1] < -0.8)

    def _is_explained(self, before: float, after: float) -> bool:
        return before > max(_FAR_OFF * self.usual, 2.5 * self.plain) and after < min(
            _EXPLAINED * before, max(_FAR_OFF * self.plain, before / 10)
        )

    def _score(self, left: Times) -> float:
        return float(np.nanmean(np.minimum(np.abs(left - np.nanmedian(left)), 2 * _FAR_OFF * self.usual)))

    def _reversed(self, rows: Index) -> tuple[float, GeometryFault] | None:
        """The whole spread, or one cable of it; with the misfit that is then left."""
        rows = rows[np.argsort(self.channel[rows], kind="stable")]
        channel, left = self.channel[rows], self.left[rows]
        if not np.isfinite(left).any():
            return None
        off = np.abs(left - np.nanmedian(left)) > _FAR_OFF * self.usual
        if off.sum() < 4:
            return None
        runs = np.split(channel[off], np.flatnonzero(np.diff(channel[off]) > 4) + 1)
        ends = {(channel[0], channel[-1]), (channel[off][0], channel[off][-1]), *((run[0], run[-1]) for run in runs)}
        best, least = None, np.inf
        for first, last in (
            (a + i, b + j) for a, b in sorted(ends) if b - a >= _LEAST_PICKS - 2 for i in (0, -1, 1) for j in (0, 1, -1)
        ):
            if (
                np.sum(off & (channel >= first) & (channel <= last)) < (last - first) / 8
                or first < min(channel[0], 1)
                or last > self.channel.max()
            ):
                continue
            inside = np.flatnonzero((channel >= first) & (channel <= last) & np.isfinite(left))
            other = np.minimum(np.searchsorted(channel, first + last - channel[inside]), len(rows) - 1)
            paired = channel[other] == first + last - channel[inside]
            if paired.sum() >= max(_LEAST_PICKS, len(inside) / 2):
                after = self.times[rows[inside[paired]]] - self.expected[rows[other[paired]]]
                alone = np.delete(off, inside).sum() <= off[inside].sum() / 3
                alone &= np.ptp(self.expected[rows[inside]]) > self.period
                if alone and self._is_explained(float(_size(left[inside])), float(_size(after))):
                    rest = np.r_[after - np.median(after), np.delete(left - np.nanmedian(left), inside)]
                    if (total := self._score(rest)) < least:
                        best, least = (first, last), float(total)
        return best and (least, self._fault("reversed", rows[(channel >= best[0]) & (channel <= best[1])], *best))

    def _place(self, rows: Index, side: int) -> tuple[float, NDArray[np.float64]] | None:
        """Where the common end of these traces would have to be, if that is elsewhere and explains their times."""
        rows = self._picked(rows)
        if len(rows) < _LEAST_PICKS or (before := float(_size(self.left[rows]))) <= _FAR_OFF * self.usual:
            return None
        stated, others = self.xy[side][rows[0]], self.xy[1 - side][rows]
        offsets, first = np.unique(self.guide.offset, return_index=True)
        slope = (self.curve[first[-1]] - self.curve[first[len(first) // 2]]) / np.ptp(offsets[len(first) // 2 :])

        def left(places: NDArray[np.float64]) -> NDArray[np.float64]:
            x = np.linalg.norm(places[:, None] - others, axis=2)
            curve = np.interp(x, offsets, self.curve[first]) + slope * np.maximum(x - offsets[-1], 0)
            return self.times[rows] - curve - np.interp(x, offsets, self.share[first]) * self.terms[1 - side, rows]

        steps = np.linspace(-1, 1, 21)
        grid = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        grid = grid if self.direction is None else np.outer(np.linspace(-1, 1, 81), self.direction)
        place, reach = stated, 2 * offsets[-1]
        while reach > self.spacing / 4:
            tried = place + reach * grid
            # Of places that fit alike, as beyond the end of a spread, the nearest is meant.
            place = tried[np.argmin(_size(left(tried)) + 0.02 * slope * np.linalg.norm(tried - stated, axis=1))]
            reach /= 6
        moved = np.linalg.norm(place - stated) > 0.7 * self.spacing
        after = left(place[None])[0]
        return (self._score(after), place) if moved and self._is_explained(before, float(_size(after))) else None

    def _moved(self, rows: Index) -> tuple[float, GeometryFault] | None:
        found, digits = self._place(rows, 0), 1 - int(np.log10(self.spacing))
        return found and (found[0], self._fault("position", rows, *found[1].round(digits)))

    def _swapped(self, rows: Index) -> Iterator[GeometryFault]:
        rows = self._picked(rows)
        left = self.left[rows] - np.median(self.left[rows]) if len(rows) else np.empty(0)
        limit, pairs = max(1.5 * _FAR_OFF * self.usual, self.period / 5), list[tuple[Index, bool]]()
        if (outliers := np.sum(np.abs(left) > limit)) > max(len(rows) / 5, 2):
            return
        for early in np.flatnonzero(left < -limit):
            step = self.expected[rows[early]] - self.expected[rows]
            wrong = np.maximum(np.abs(left[early] + step), np.abs(left - step))
            late = int(wrong.argmin())
            if left[late] > limit and wrong[late] < min(limit, _EXPLAINED * step[late]):
                pairs.append((rows[[int(early), late]], step[late] > self.period and wrong[late] < step[late] / 8))
        for pair, clear in pairs:
            kind = "swapped" if clear and outliers <= 2 * len(pairs) + 2 else _PERHAPS_SWAPPED
            yield self._fault(kind, pair, *np.sort(self.channel[pair]))

    def _swapped_receivers(self) -> Iterator[GeometryFault]:
        """Two that stay swapped from shot to shot. The model has taken half of that for their delays."""
        gathers = _members(self.guide.sides[1][1])
        places = {}
        own, self.left = self.left, self.times - self.curve - self.share * self.terms.sum(axis=0)
        wrong = np.bincount(self.guide.receiver, np.abs(self.left) > _FAR_OFF * self.usual)
        shares = np.array(
            [wrong[self.guide.receiver[rows[0]]] / len(rows) * (len(rows) >= _LEAST_PICKS) for rows in gathers]
        )
        for rows in (gathers[number] for number in np.argsort(-shares)[:_MOST_WARNINGS] if shares[number] > 0.2):
            if (found := self._place(rows, 1)) is not None:
                places[rows[0]] = rows, found[1]
        self.left = own
        for first, (rows, place) in places.items():
            for second, (others, back) in places.items():
                apart = np.linalg.norm([place - self.xy[1][second], back - self.xy[1][first]], axis=1).max()
                if first < second and apart < 0.6 * self.spacing:
                    shared = np.intersect1d(self.record[rows], self.record[others], return_indices=True)
                    if len(shared[0]):
                        pair = self.channel[[rows[shared[1][0]], others[shared[2][0]]]]
                        yield self._fault("swapped", np.union1d(rows, others), *np.sort(pair))

    def _triggers(self, gathers: list[Index]) -> Iterator[GeometryFault]:
        """The ground delays a shot as it does the receivers beside it. What is more is the clock's."""
        if len(gathers) < _LEAST_RECORDS:
            return
        first, receivers = [rows[0] for rows in gathers], np.unique(self.guide.receiver, return_index=True)[1]
        distance, beside = KDTree(self.xy[1][receivers]).query(self.xy[0][first], [1, 2, 3])
        ground = np.median(self.terms[1, receivers[np.minimum(beside, len(receivers) - 1)]], axis=1)
        rest = self.times - self.curve - self.share * self.terms[1]
        late = np.array([np.nanmedian(rest[rows]) for rows in gathers]) - ground
        if self.geometry.has("uphole_time"):
            late += self.geometry.array("uphole_time")[first]
        elif self.geometry.has("source_depth") and np.ptp(depth := self.geometry.array("source_depth")[first]):
            late -= np.polyval(np.polyfit(depth, late, 1), depth)
        others = KDTree(self.xy[0][first]).query(self.xy[0][first], range(2, min(8, len(first)) + 1))[1]
        late -= np.median(late[others], axis=1)
        limit = max(8 * np.median(np.abs(late)), self.period / 2)
        for rows, error, gap in zip(gathers, late, distance[:, 0], strict=True):
            alike = _size(rest[rows][np.isfinite(rest[rows])]) < abs(error) / 2
            if alike and abs(error) > limit * (1 if gap < 4 * self.spacing else 2):
                yield self._fault("trigger", rows, round(error, 4))


def _members(groups: Groups) -> list[Index]:
    return [rows.astype(np.intp) for rows in np.split(groups.members, groups.starts[1:-1]) if len(rows)]
