"""Where a first break should be, to judge by the other traces: a surface-consistent model of the picks."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.spatial import KDTree

from pylops_sc._kernels.onsets import medians_of
from pylops_sc.passes.gathers import Index
from pylops_sc.survey.geometry import has_positions
from pylops_sc.survey.survey import Survey, TraceStatus

Times = NDArray[np.float64]

PATCH_TRACES = 30_000
_RECEIVERS, _SOURCES = 6, 4  # neighbours of a trace in its shot, and in its receiver's gather
_MOST_CLASSES, _LEAST_CLASS = 40, 5


@dataclass(frozen=True, eq=False)
class Groups:
    """Traces in groups, for medians: up to half of the picks in a group may be wrong."""

    members: NDArray[np.int32]
    starts: Index

    @classmethod
    def by(cls, index: Index) -> Self:
        return cls(np.argsort(index, kind="stable").astype(np.int32), np.r_[0, np.cumsum(np.bincount(index))])

    @classmethod
    def of_rows(cls, table: NDArray[np.int32]) -> Self:
        return cls(table.ravel(), table.shape[1] * np.arange(len(table) + 1))

    def medians(self, values: NDArray[Any]) -> tuple[Times, Times]:
        """Each group's median, NaN where it has no finite value; and how many it has."""
        out = np.empty((len(self.starts) - 1, 2))
        medians_of(np.ascontiguousarray(values, float), self.members, self.starts, out)
        return out[:, 0], out[:, 1]


class Guide:
    """Time as a curve in offset, plus a delay for each source and receiver, plus what the neighbours have left over.

    It asks little of the geometry: a lone record with no positions has its channels for offsets.
    """

    def __init__(self, survey: Survey, period: float, offset: Times | None = None) -> None:
        geometry, self.period = survey.geometry, period
        self.source = shot_numbers(survey)
        channel = _rank_within(self.source)
        self.receiver = np.maximum(geometry.index("receiver"), 0) if geometry.has("receiver") else channel
        self.has_offsets = geometry.has("offset") and bool(np.ptp(geometry.offset))
        self.offset = (geometry.offset if offset is None else offset) if self.has_offsets else channel.astype(float)
        places = [np.c_[index, 0 * index] for index in (self.source, self.receiver)]
        if has_positions(geometry):
            places = [geometry.array("source_xy"), geometry.array("receiver_xy")]
        self.neighbours = np.c_[
            _adjacent(self.source, self.receiver, places[1], _RECEIVERS),
            _adjacent(self.receiver, self.source, places[0], _SOURCES),
        ]
        self.around = Groups.of_rows(self.neighbours)
        self.in_shot = Groups.of_rows(np.ascontiguousarray(self.neighbours[:, :_RECEIVERS]))
        self.in_receiver = Groups.of_rows(np.ascontiguousarray(self.neighbours[:, _RECEIVERS:]))
        self.sides = [(index, Groups.by(index)) for index in (self.source, self.receiver)]
        # Narrow at the source, where the curve bends.
        rank = np.searchsorted(np.sort(self.offset), self.offset) / len(survey)
        classes = np.clip(len(survey) // (2 * _LEAST_CLASS), 1, _MOST_CLASSES)
        self.offset_class = np.unique(
            (rank ** (0.5 if self.has_offsets else 1) * classes).astype(int), return_inverse=True
        )[1]
        self.classes = Groups.by(self.offset_class)
        self.class_offset = self.classes.medians(self.offset)[0]

    def corroborated(self, picks: Times) -> Times:
        """The picks that two neighbours bear out; NaN for the rest. A burst of noise has no such friends."""
        left = picks - self.curve(picks)
        agree = (np.abs(left[self.neighbours] - left[:, None]) < self.period / 2) & (self.neighbours >= 0)
        return np.where(agree.sum(axis=1) >= 2, picks, np.nan)

    def bounds(self, picks: Times) -> tuple[Times, Times]:
        """The earliest and the latest that is plausible. A whole shot may be off, by a fault of its trigger."""
        curve, (index, shots) = self.curve(picks), self.sides[0]
        late, count = shots.medians(picks - curve)
        together = shots.medians(np.abs(picks - curve - late[index]))[0] < self.period
        curve += np.where(together & (count > np.diff(shots.starts) / 4), late, 0)[index]
        spread = np.abs(picks - curve)[np.isfinite(picks)]
        margin = self.period + 6 * (np.median(spread) if len(spread) else 0)
        return curve - margin, curve + margin

    def model(self, picks: Times) -> tuple[Times, Times, Times]:
        """At each trace: the curve; the share of the delays that it feels; and those of its source and receiver."""
        curve = self.curve(picks)
        terms, share = np.zeros((2, len(picks))), np.ones(len(picks))
        for _ in range(3):
            for side, (index, groups) in enumerate(self.sides):
                middle, count = groups.medians(picks - curve - share * terms[1 - side])
                terms[side] = np.where(count >= 3, middle * count / (count + 1), 0)[index]
            share = self._share(picks - curve, terms.sum(axis=0))
            curve = self._curve(picks - share * terms.sum(axis=0), curve)
        return curve, share, terms

    def expected(self, picks: Times) -> Times:
        """The model, mended by each trace's neighbours. NaN picks are left out, and a trace's own has almost no say."""
        return self.expected_with_step(picks)[0]

    def expected_with_step(self, picks: Times) -> tuple[Times, Times]:
        """And how much of that is the trace's receiver being later than those beside it."""
        curve, share, terms = self.model(picks)
        model = curve + share * terms.sum(axis=0)
        local, count = self.around.medians(picks - model)
        step = share * np.nan_to_num(terms[1] - self.in_shot.medians(terms[1])[0])
        return model + np.where(count >= 2, local, 0), step

    def curve(self, picks: Times) -> Times:
        return self._curve(picks, np.zeros(len(picks)))

    def _curve(self, picks: Times, last: Times) -> Times:
        change, count = self.classes.medians(picks - last)
        times, known = self.classes.medians(last)[0] + change, count >= np.minimum(3, np.diff(self.classes.starts))
        scatter = self.classes.medians(np.abs(picks - last - change[self.offset_class]))[0]
        support = np.where(known, count / np.diff(self.classes.starts) / (1 + (scatter / self.period) ** 2), 0)
        if self.has_offsets:
            known = _possible(self.class_offset, times, support, self.period / 4)
        if known.sum() < 2:
            return np.full(len(picks), times[known].sum())
        offsets, times = self.class_offset[known], times[known]
        if not self.has_offsets:
            return make_interp_spline(offsets, times, k=1)(self.offset)
        far = offsets >= min(offsets[-1] / 2, offsets[-2])
        slope = max(np.polyfit(offsets[far], times[far], 1)[0], 0)
        near = np.clip(times[0] / max(offsets[0], 1e-9), 0, None)
        beyond = slope * np.maximum(self.offset - offsets[-1], 0) + near * np.minimum(self.offset - offsets[0], 0)
        return np.interp(self.offset, offsets, times) + beyond

    def _share(self, left: Times, delays: Times) -> Times:
        """How much of the delays each class of offset feels: none in the direct wave."""
        telling = np.abs(delays) > np.median(np.abs(delays))
        ratio, count = self.classes.medians(np.where(telling, left / np.where(telling, delays, 1), np.nan))
        return np.where(count >= 5, np.clip(ratio, 0, 1), 1)[self.offset_class]


def _possible(offsets: Times, times: Times, support: Times, slack: float) -> NDArray[np.bool_]:
    """The best-supported points along which time rises and the mean velocity does not fall, as first arrivals do."""
    total, previous = support.copy(), np.full(len(times), -1)
    for k in np.flatnonzero(support)[1:]:
        slowest = (times[:k] + slack) * offsets[k] / np.maximum(offsets[:k], 1e-9) + slack
        gain = np.where((support[:k] > 0) & (times[k] >= times[:k] - slack) & (times[k] <= slowest), total[:k], 0)
        if gain.any():
            previous[k], total[k] = gain.argmax(), support[k] + gain.max()
    chosen, k = np.zeros(len(times), bool), int(total.argmax()) if total.any() else -1
    while k >= 0:
        chosen[k], k = True, previous[k]
    return chosen


def shot_numbers(survey: Survey) -> Index:
    """Records at one place are told apart: opposite blows differ in sign, and each has its own trigger."""
    place = np.maximum(survey.geometry.index("source"), 0) if survey.geometry.has("source") else np.zeros(len(survey))
    record = np.zeros(len(survey)) if survey.headers is None else survey.headers["fldr"]
    by_record, by_place = (np.unique(key, return_inverse=True)[1] for key in (place + 1j * record, place))
    return by_record if 3 * by_record.max() < len(survey) else by_place


def patches_of_shots(survey: Survey) -> list[Index]:
    """The live traces in runs of neighbouring shots, so that memory does not grow with the survey."""
    live, shot = np.flatnonzero(survey.status == TraceStatus.LIVE), shot_numbers(survey)
    along = shot.astype(float)
    if survey.geometry.has("source_xy") and len(live) > PATCH_TRACES:
        xy = survey.geometry.array("source_xy")
        along = (np.bincount(shot, xy[:, np.ptp(xy[live], axis=0).argmax()]) / np.maximum(np.bincount(shot), 1))[shot]
    order = live[np.lexsort([shot[live], along[live]])]
    starts = np.flatnonzero(np.diff(shot[order], prepend=-1))
    wanted = np.linspace(0, len(order), -(-len(order) // PATCH_TRACES), endpoint=False)
    return [
        np.sort(rows) for rows in np.split(order, np.unique(starts[np.searchsorted(starts, wanted, "right") - 1])[1:])
    ]


def records_and_channels(survey: Survey) -> tuple[Index, Index]:
    """As the headers fldr and tracf have them. Where those are blank, they count the shots and their traces from 1."""
    shot = shot_numbers(survey)
    stated = [np.zeros(1, np.intp) if survey.headers is None else survey.headers[key] for key in ("fldr", "tracf")]
    _, first, shot = np.unique(shot, return_index=True, return_inverse=True)
    record = stated[0] if stated[0].any() else np.argsort(np.argsort(first))[shot] + 1
    return record, stated[1] if stated[1].any() else _rank_within(record) + 1


def _rank_within(gather: Index) -> Index:
    order, rank = np.argsort(gather, kind="stable"), np.empty(len(gather), np.intp)
    rank[order] = np.arange(len(gather)) - np.searchsorted(gather[order], gather[order])
    return rank


def _adjacent(gather: Index, station: Index, xy: NDArray[Any], count: int) -> NDArray[np.int32]:
    """The traces of each trace's gather at the stations nearest to its own; -1 where there is none."""
    stations = station.max() + 1
    places = np.zeros((stations, 2))
    places[station] = xy
    nearest = KDTree(places).query(places, range(2, count + 2))[1]
    key = gather.astype(np.int64) * (stations + 1) + station
    order = np.argsort(key, kind="stable")
    ordered, table = key[order], np.empty((len(key), count), np.int32)
    for column in range(count):
        wanted = key - station + nearest[station, column]
        place = np.minimum(np.searchsorted(ordered, wanted), len(key) - 1)
        table[:, column] = np.where(ordered[place] == wanted, order[place], -1)
    return table
