"""Spreading correction, moveout and stack, on surveys of any size."""

import copy
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc._kernels.gathers import add_to_stations, sum_by_station
from pylops_sc._kernels.mutes import has_mutes, seal_mutes
from pylops_sc.operators.divergence import SphericalDivergence
from pylops_sc.operators.fractional_delay import FractionalDelay
from pylops_sc.operators.moveout import NormalMoveout, require_stretch
from pylops_sc.operators.resample import Resample
from pylops_sc.operators.stack import Stack
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.losses import warn_if_mostly_not_finite
from pylops_sc.passes.measure import require_live
from pylops_sc.passes.solution import pass_unusable, usable_traces, working_dtype
from pylops_sc.stacking.cube import Cube
from pylops_sc.stacking.datum import level_of, time_to_level
from pylops_sc.stacking.stack_headers import Members, ground_at, stack_headers
from pylops_sc.survey.geometry import Geometry, at_datum, has_positions
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.survey import (
    LazyTraces,
    Survey,
    TraceStatus,
    detached,
    in_memory,
    require_survey,
    require_time,
    trace_peaks,
)
from pylops_sc.survey.velocity import (
    Velocity,
    VelocityLike,
    as_velocity,
    velocity_for,
    warn_if_elsewhere,
    warn_if_implausible,
    warn_if_unnumbered,
)
from pylops_sc.survey.whole import with_team


def under_velocity(survey: Survey, velocity: VelocityLike) -> tuple[Survey, Velocity]:
    """Number the CMPs on the whole survey, so that its blocks agree on them."""
    require_time(survey)
    velocity = velocity_for(velocity, survey.geometry)
    warn_if_implausible(velocity, survey)
    if velocity.xy is not None:
        warn_if_elsewhere(velocity, survey.geometry)
    elif np.ptp(velocity.cdp):
        numbered = survey.geometry.with_cdp()
        warn_if_unnumbered(velocity, survey.geometry)
        survey = survey.with_geometry(numbered)
        warn_if_elsewhere(velocity, survey.geometry)
    return survey, velocity


@on_whole_survey
def correct_divergence(survey: Survey, velocity: VelocityLike) -> Survey:
    """The survey under the gain of :class:`SphericalDivergence`.

    Returns
    -------
    Survey
        The gained traces. Dead, auxiliary and non-finite ones pass unchanged.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, step 1.

    Examples
    --------
    At a constant velocity, the gain is the time in seconds.

    >>> sc.correct_divergence(sc.Survey(np.ones(4), dt=0.5), 2000).traces.tolist()
    [[0.0, 0.5, 1.0, 1.5]]
    """
    require_survey(survey)
    survey, velocity = under_velocity(survey, velocity)

    def gain(block: Survey, _: Rows) -> NDArray[Any]:
        return pass_unusable(block, SphericalDivergence(block, velocity, dtype=block.dtype) @ usable_traces(block))

    return survey.transform(gain)


@on_whole_survey
def nmo(survey: Survey, velocity: VelocityLike, *, stretch: float = 1.5, inverse: bool = False) -> Survey:
    """Correct for normal moveout. Dead, auxiliary and non-finite traces pass unchanged.

    Parameters
    ----------
    survey : Survey
        The traces, in any order.
    velocity : Velocity or float
        RMS velocity.
    stretch : float
        Mute where wavelets lengthen by more than this factor.
    inverse : bool
        Put the moveout back.

    Returns
    -------
    Survey
        The same traces in the same order, at zero-offset time; with ``inverse``, at recorded time.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, eq. 8.

    Examples
    --------
    At 2000 m/s, a reflection at 0.4 s reaches an offset of 600 m at 0.5 s.

    >>> gather = sc.Survey(np.eye(2, 8, 4), dt=0.1, geometry=sc.Geometry(offset=[0, 600]))
    >>> flat = sc.nmo(gather, 2000)
    >>> flat.traces.argmax(axis=1).tolist()
    [4, 4]
    >>> sc.nmo(flat, 2000, inverse=True).traces.argmax(axis=1).tolist()
    [4, 5]
    """
    require_survey(survey, geometry=True)
    survey, velocity = under_velocity(survey, velocity)

    def operator(block: Survey) -> NormalMoveout:
        return NormalMoveout(block, velocity, stretch=stretch, inverse=inverse, dtype=block.dtype)

    operator(survey[:1])  # fail now, not when the traces are used
    return survey.transform(lambda block, _: pass_unusable(block, _moved(operator(block), block.traces)))


@on_whole_survey
def stack(survey: Survey, velocity: VelocityLike | None, *, stretch: float = 1.5, datum: float | None = None) -> Survey:
    """Correct for moveout and average each CMP, giving one zero-offset trace for each, in order of CMP.

    Each sample is divided by the number of traces that are not muted there, where a plain :class:`Stack`
    counts them all; :func:`stack_operator` builds the operator that agrees. Where delays differ, the stack is long
    enough to hold every trace.

    Parameters
    ----------
    survey : Survey
        The traces, in any order. Dead, auxiliary and non-finite ones are left out.
    velocity : Velocity or float or None
        RMS velocity; None for traces that have been corrected already.
    stretch : float
        Mute where wavelets lengthen by more than this factor.
    datum : float, optional
        For traces that :func:`refraction` has moved: the elevation that is time zero of the stack. By default a flat
        datum is kept, and a floating one is moved to its mean, but not above the highest receiver.

    Returns
    -------
    Survey
        The section: a trace for each CMP that has a live trace, placed at the mean of their midpoints. That of an
        area is a cube: a trace at the centre of every bin, by inline and then crossline, dead where it is empty.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, steps 2 and 6.

    Examples
    --------
    The first and the last trace share a CMP, and the muted sample does not count.

    >>> flat = sc.Survey([[2, 2], [7, 7], [0, 4]], 0.004, sc.Geometry(cdp=[1, 2, 1], offset=[100, 100, 200]))
    >>> sc.stack(flat, None).traces.tolist()
    [[2.0, 3.0], [7.0, 7.0]]
    """
    require_survey(survey, geometry=True)
    plan = _StackPlan(survey, velocity, stretch, datum)
    geometry, live, cdp, own, start, samples = plan.geometry, plan.live, plan.cdp, plan.own, plan.start, plan.samples

    def read(rows: Rows) -> NDArray[Any]:
        wanted, back = np.unique(np.arange(len(cdp))[rows], return_inverse=True)
        members = np.isin(own, wanted)
        station = np.searchsorted(wanted, own[members])
        total, fold = np.zeros((2, len(wanted), samples))

        def move(block: Survey, part: slice) -> tuple[NDArray[Any], NDArray[np.intp]]:
            return _moved(plan.moveout(block, block.dtype), usable_traces(block)), station[part]

        for moved, index in plan.flat[live[members]].map_blocks(move, "stacking"):
            add_to_stations(moved, np.ones(len(moved)), index, total)
            add_to_stations(moved != 0, np.ones(len(moved)), index, fold)
        mean = (total / np.maximum(fold, 1)).astype(survey.dtype)
        return (plan.to_level(wanted, survey.dtype) @ mean if plan.late.any() else mean)[back]

    members, xy, headers = Members(live, own, plan.first), plan.xy, None
    columns: dict[str, Any] = {"source_xy": xy, "receiver_xy": xy, "cdp": cdp, "offset": np.zeros(len(cdp))}
    columns |= ground_at(geometry, members, xy) | {"unit": geometry.unit}
    if plan.level is not None:
        speed = members.mean(geometry.array("replacement_velocity"))
        columns |= {"datum": np.full(len(cdp), plan.level), "replacement_velocity": speed}
    if survey.headers is not None:
        # A trace that was killed is still marked live, and only its samples tell.
        fold = np.bincount(own[trace_peaks(survey)[live] > 0], minlength=len(cdp))
        headers = stack_headers(survey.headers, members, Geometry(**columns), fold, start, plan.late)
    stacked = Geometry(**columns, keys=headers)
    if plan.level is not None and geometry.has("statics"):
        stacked = at_datum(stacked, plan.level, speed, members.mean(geometry.array("statics")) + plan.late)
    traces = LazyTraces((len(cdp), samples), survey.dtype, read)
    section = Survey(traces, survey.dt, stacked, delay=start, headers=headers, domain=survey.domain)
    return detached(with_team(section if plan.cube is None else plan.cube.filled(section), geometry.team), survey)


def stack_operator(
    survey: Survey, velocity: VelocityLike | None, *, stretch: float = 1.5, dtype: DTypeLike | None = None
) -> LinearOperator:
    """:func:`stack` as an operator on ``survey.traces``: :class:`Stack` after :class:`NormalMoveout`.

    :func:`stack` divides by the number of traces that are not muted, so it is linear only once the mutes are
    fixed. This reads them from ``survey``, and gives them to :class:`Stack` as ``live``.

    Parameters
    ----------
    survey, velocity, stretch
        As for :func:`stack`. The traces are held in memory.
    dtype : str or numpy.dtype, optional
        By default the survey's.

    Returns
    -------
    LinearOperator
        From traces in the survey's shape to one trace for each CMP.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=4, channels=9, samples=100)
    >>> S = sc.stack_operator(line.survey, line.velocity)
    >>> S.dims, S.dimsd
    ((36, 100), (33, 100))
    >>> np.allclose(S @ line.survey.traces, sc.stack(line.survey, line.velocity).traces, atol=1e-5)
    True
    """
    require_survey(survey, geometry=True)
    plan, dtype = _StackPlan(survey, velocity, stretch), working_dtype(survey, dtype)
    moveout, station = plan.moveout(plan.flat, dtype), np.zeros(len(survey), np.intp)
    station[plan.live] = plan.own
    traces, source = usable_traces(plan.flat), np.tile(np.arange(survey.samples, dtype=dtype), (len(survey), 1))
    seal_mutes(traces, source, moveout.positions)
    sealed = moveout @ Resample(source, survey.samples, dtype=dtype)
    stacking = Stack(station, moveout.dimsd, live=sealed @ traces != 0, dtype=dtype) @ sealed
    stacking = plan.to_level(slice(None), dtype) @ stacking if plan.late.any() else stacking
    return stacking if plan.cube is None else plan.cube.spreading(plan.samples, dtype) @ stacking


def _moved(moveout: NormalMoveout, traces: NDArray[Any]) -> NDArray[Any]:
    """Interpolation alone would leak a little into a mute, and the stack would count that as a live sample."""
    if has_mutes(traces):
        seal_mutes(traces, traces := traces.copy(), moveout.positions)
    return moveout @ traces


class _StackPlan:
    """The CMP of each live trace, and the time axis that they are all moved to."""

    def __init__(
        self, survey: Survey, velocity: VelocityLike | None, stretch: float, datum: float | None = None
    ) -> None:
        survey = copy.copy(survey)  # the caller may yet load this survey, and edit it
        survey.ranks.require_alone("stack_operator")
        require_stretch(stretch)
        require_live(survey.status, survey.ranks)
        if in_memory(survey):  # a file is checked when it is read
            warn_if_mostly_not_finite(survey)
        self.geometry, self._stretch = survey.geometry.with_cdp(), stretch
        if velocity is None:  # at zero offset, moveout only brings the traces to one time axis
            self.flat, self._speed = survey.with_geometry(Geometry(offset=np.zeros(len(survey)))), as_velocity(1500.0)
        else:
            self.flat, self._speed = under_velocity(survey, velocity)
        self.live = np.flatnonzero(survey.status == TraceStatus.LIVE)
        numbers, delays = self.geometry.array("cdp")[self.live], survey.delay[self.live]
        self.cdp, self.first, self.own = np.unique(numbers, return_index=True, return_inverse=True)
        self.start, self.samples = float(delays.min()), survey.samples + round(np.ptp(delays) / survey.dt)
        self.moveout(self.flat[:1], survey.dtype)  # fail now, not when the traces are used
        self.xy, self.cube = None, None
        if has_positions(self.geometry):
            self.xy = sum_by_station(self.geometry.midpoint_xy[self.live], self.own, len(self.cdp))
            self.xy /= np.bincount(self.own)[:, None]
            self.cube = Cube.of(self.geometry, Members(self.live, self.own, self.first))
        self.level, self.late = level_of(survey.geometry, datum), np.zeros(len(self.cdp))
        if self.level is not None:
            late = time_to_level(survey.geometry, self.level)[self.live]
            self.late = np.bincount(self.own, late) / np.bincount(self.own)

    def to_level(self, rows: Rows, dtype: DTypeLike) -> FractionalDelay:
        late = self.late[rows]
        return FractionalDelay(-late, (len(late), self.samples), sampling=self.flat.dt, dtype=dtype)

    def moveout(self, block: Survey, dtype: DTypeLike) -> NormalMoveout:
        return NormalMoveout(
            block, self._speed, stretch=self._stretch, start=self.start, samples=self.samples, dtype=dtype
        )
