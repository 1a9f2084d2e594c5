"""A shared survey seen whole: every rank has all the headers, and reads any trace from the rank that holds it.

Such a survey is to a method what a file is to one process, so all ranks take the same samples and come to the same
decisions. Its ``geometry.team`` divides the passes over all the traces. A part of it has no team.
"""

import copy
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.headers import Headers, Rows
from pylops_sc.survey.ranks import Loan, Ranks
from pylops_sc.survey.survey import LazyTraces, Survey

_CUT_FROM: WeakKeyDictionary[Geometry, Geometry] = WeakKeyDictionary()


def whole(part: Survey) -> Survey:
    """The survey of which each rank has a ``part``. No trace is moved until it is read."""
    ranks, own = part.ranks, part.lazy_traces
    if ranks.size == 1:
        return part
    counts = ranks.gather(len(part))
    first = sum(counts[: ranks.rank])

    def read(rows: NDArray[np.intp]) -> NDArray[Any]:
        if not isinstance(own, LazyTraces):
            return own[rows - first]
        return own.read(slice(rows[0] - first, rows[-1] + 1 - first) if np.all(np.diff(rows) == 1) else rows - first)

    geometry = whole_geometry(part.geometry)
    return Survey(
        borrowed(ranks.lend(read), np.repeat(np.arange(ranks.size), counts), part),
        part.dt,
        geometry,
        delay=ranks.joined(part.delay),
        status=ranks.joined(part.status),
        headers=_all_headers(part, geometry),
        domain=part.domain,
    )


def whole_geometry(part: Geometry) -> Geometry:
    """That of all the ranks' traces. For the geometry of an :func:`own_part`, one rank alone may ask."""
    ranks = part.ranks
    if ranks.size == 1 or part in _CUT_FROM:
        return _CUT_FROM.get(part, part)
    geometry = part[:]
    geometry._columns = {name: ranks.joined(column) for name, column in part._columns.items()}
    geometry._headers, geometry.team = _joined(part._headers, ranks), ranks
    return geometry


def own_part(survey: Survey) -> Survey:
    """This rank's range of a whole survey, as ``read(shared=True)`` gives it."""
    team = survey.geometry.team
    if team.size == 1:
        return survey
    part = survey[rows := team.share(len(survey))]
    part.geometry = part.geometry.shared(team, np.arange(rows.start, rows.stop))
    _CUT_FROM[part.geometry] = survey.geometry
    return part


def with_team(survey: Survey, team: Ranks) -> Survey:
    """For traces, such as a stack or a patch, that any rank of the team can compute."""
    if team.size == 1:
        return survey
    geometry = copy.copy(survey.geometry)
    geometry.team = team
    return survey.with_geometry(geometry)


def borrowed(loan: Loan, holder: NDArray[np.integer], like: Survey) -> LazyTraces:
    """Traces that are read from the rank that is each one's ``holder``."""
    samples, dtype = like.samples, like.dtype

    def read(rows: Rows) -> NDArray[Any]:
        numbers = np.arange(*rows.indices(len(holder))) if isinstance(rows, slice) else rows
        held = holder[numbers]
        places = {int(rank): np.flatnonzero(held == rank) for rank in np.unique(held)}
        pieces = loan({rank: numbers[place] for rank, place in places.items()})
        if len(pieces) == 1:
            return pieces[0]
        traces = np.empty((len(numbers), samples), dtype)
        for place, piece in zip(places.values(), pieces, strict=True):
            traces[place] = piece
        return traces

    return LazyTraces((len(holder), samples), dtype, read)


def _all_headers(part: Survey, geometry: Geometry) -> Headers | None:
    """Being the largest thing on a rank, they share the bytes of the geometry's unless a step changed some."""
    own, keys = part.headers, part.geometry._headers
    changed = any(part.ranks.gather(own is None or keys is None or not np.array_equal(own.raw, keys.raw)))
    if changed or own is None or geometry._headers is None:
        return _joined(own, part.ranks)
    return replace(own, raw=geometry._headers.raw)


def _joined(headers: Headers | None, ranks: Ranks) -> Headers | None:
    return None if headers is None else replace(headers, raw=ranks.joined(headers.raw))
