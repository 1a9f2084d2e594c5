"""Several blows at one source, made into one record."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, plural, warn
from pylops_sc.passes.solution import usable, usable_traces
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.survey import LazyTraces, Survey, TraceStatus

Index = NDArray[np.intp]


def combined(survey: Survey, records: list[Index], names: NDArray[Any], *, subtract: bool) -> Survey:
    """The mean of the records that share their source and their spread, under the first one's headers."""
    geometry, groups = survey.geometry, defaultdict(list)
    ends = np.hstack([geometry.array("source_xy"), geometry.array("receiver_xy")])
    for rows in records:
        groups[(ends[rows] * (survey.status[rows, None] != TraceStatus.AUXILIARY)).tobytes()].append(rows)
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
    """``members`` has a row of traces for each output, and ``signs`` is zero where that is padded."""
    signs = signs * (survey.status[members] == TraceStatus.LIVE)
    lead = members[np.arange(len(members)), np.argmax(signs != 0, axis=1)]

    def read(rows: Rows) -> NDArray[Any]:
        first = survey[lead[rows]].traces
        total, count = np.zeros(first.shape), np.zeros((len(first), 1))
        for blow, sign in zip(members[rows].T, signs[rows].T, strict=True):
            weight = (sign * usable(part := survey[blow]) * part.traces.any(axis=1))[:, None]
            total, count = total + weight * usable_traces(part), count + np.abs(weight)
        return np.where(count > 0, total / np.maximum(count, 1), first).astype(survey.dtype)

    out = survey[lead]
    assert survey.headers is not None and out.headers is not None
    out.headers = out.headers.updated(
        nvs=np.minimum((np.maximum(survey.headers["nvs"], 1)[members] * np.abs(signs)).sum(axis=1), 2**15 - 1)
    )
    return out.with_traces(LazyTraces(out.shape, out.dtype, read))
