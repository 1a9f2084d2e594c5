"""Several blows at one source, made into one record."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, plural, warn
from pylops_sc.io.segy.trace_kinds import COMPONENTS
from pylops_sc.passes.solution import usable, usable_traces
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.survey import LazyTraces, Survey, TraceStatus

Index = NDArray[np.intp]
_SENSORS = [code for codes in COMPONENTS.values() for code in codes]


def combined(survey: Survey, records: list[Index], names: NDArray[Any], *, subtract: bool) -> Survey:
    """The mean of the records that share their source, spread and components, under the first one's headers."""
    assert survey.headers is not None
    geometry, kinds, groups = survey.geometry, survey.headers["trid"], defaultdict(list)
    ends = np.hstack([geometry.array("source_xy"), geometry.array("receiver_xy")])
    for rows in records:
        spread = ends[rows] * (survey.status[rows, None] != TraceStatus.AUXILIARY)
        groups[spread.tobytes(), np.intersect1d(kinds[rows], _SENSORS).tobytes()].append(rows)
    most = max(map(len, groups.values()))
    if most == 1:
        raise InputError(
            "No two records share their source and their receivers, so there are no blows to combine. Check the "
            "positions."
        )
    members, signs, doubtful = [], [], []
    for blows in groups.values():
        for rows in blows:
            if not np.allclose(survey.delay[rows], survey.delay[blows[0]]):
                raise InputError(
                    f"{names[rows[0]]} and {names[blows[0][0]]} start at different times, so they cannot be combined. "
                    "Leave one out."
                )
        likeness = _likeness_to_first(survey, blows)
        sign = np.where(likeness < 0, -1, 1) if subtract else np.ones(len(blows))
        if subtract and len(blows) == 2:  # compressional waves, which do not reverse, may outweigh the shear
            sign[1] = -1
        if np.any(sign * likeness < 0) or (subtract and sign.min() > 0):
            doubtful.append(names[blows[0][0]])
        members.append(np.pad(np.column_stack(blows), ((0, 0), (0, most - len(blows))), "edge"))
        signs.append(np.broadcast_to(np.pad(sign, (0, most - len(blows))), members[-1].shape))
    if doubtful:
        how = "do not look opposite" if subtract else "look opposite, and will cancel"
        warn(
            f"The blows at {plural(len(doubtful), 'source')}, first that of {doubtful[0]}, {how}. Check them, and "
            "--blows."
        )
    return _mean(survey, np.vstack(members), np.vstack(signs))


def _likeness_to_first(survey: Survey, blows: list[Index]) -> NDArray[np.float64]:
    """With all traces counting alike, so that the nearest, which may be clipped, do not decide."""
    traces = np.array([usable_traces(survey[rows]) for rows in blows], float)
    traces -= traces.mean(axis=2, keepdims=True)
    traces /= np.maximum(np.linalg.norm(traces, axis=2, keepdims=True), 1e-300)
    return np.einsum("bkt,kt->b", traces, traces[0])


def _mean(survey: Survey, members: Index, signs: NDArray[Any]) -> Survey:
    """``members`` has a row of traces for each output, and ``signs`` is zero where that is padded.

    A record is the sum of its ``nvs`` blows. What does not reverse cancels only if each direction is first brought
    to one blow. The result is as strong as the mean record.
    """
    assert survey.headers is not None
    blows = np.maximum(survey.headers["nvs"], 1)[members] * np.abs(signs)
    usual = blows.sum(axis=1) / np.abs(signs).sum(axis=1)
    signs = signs * (survey.status[members] == TraceStatus.LIVE)
    lead = members[np.arange(len(members)), np.argmax(signs != 0, axis=1)]

    def read(rows: Rows) -> NDArray[Any]:
        first = survey[lead[rows]].traces
        total, count = np.zeros((2, *first.shape)), np.zeros((2, len(first), 1))
        for record, sign, struck in zip(members[rows].T, signs[rows].T, blows[rows].T, strict=True):
            used = usable(part := survey[record]) & part.traces.any(axis=1)
            direction = (np.array([sign > 0, sign < 0]) & used)[..., None]
            total += direction * usable_traces(part)
            count += direction * struck[:, None]
        forward, backward = total / np.maximum(count, 1)
        directions = np.sum(count > 0, axis=0)
        mean = usual[rows, None] * (forward - backward) / np.maximum(directions, 1)
        return np.where(directions > 0, mean, first).astype(survey.dtype)

    out = survey[lead]
    out.headers = survey.headers.select(lead).updated(nvs=np.minimum(np.sum(blows * (signs != 0), axis=1), 2**15 - 1))
    return out.with_traces(LazyTraces(out.shape, out.dtype, read))
