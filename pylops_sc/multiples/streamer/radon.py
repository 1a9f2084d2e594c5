"""Removal of multiples by their moveout, with a high-resolution Radon transform of each CMP gather."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._threads import in_this_thread, ordered_map
from pylops_sc.errors import InputError, plural, require_positive, warn
from pylops_sc.multiples.separation import Separation
from pylops_sc.multiples.streamer.radon_gathers import (
    LEAST_FOLD,
    Gather,
    MultipleModel,
    before_multiples,
    cmp_gathers,
    longest_sag,
    seabed_times,
    spread_over,
    wavelet_spectrum,
)
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.gathers import map_gathers
from pylops_sc.passes.measure import require_live
from pylops_sc.passes.solution import recorded, usable_traces
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.stacking.picking import pick_velocity
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.survey import Survey, require_survey, require_time
from pylops_sc.survey.velocity import Velocity, VelocityLike, water_speed

_SCANNED = 5  # gathers
_SIGNIFICANT = 3.0  # standard errors


@dataclass(frozen=True, eq=False, kw_only=True)
class SlowEvents(Separation):
    """The result of :func:`radon_demultiple`.

    Attributes
    ----------
    velocity : Velocity or None
        That of the primaries, as given or picked. None for gathers that were moved out.
    treated : numpy.ndarray
        Whether each trace was wanted and lay in a gather with enough offsets, and multiples were found.
    removed : float
        The energy of the multiples, as a share of that of the treated traces.
    """

    velocity: Velocity | None
    treated: NDArray[np.bool_]
    removed: float

    def summary(self) -> dict[str, str]:
        settings = self.settings
        curves = f"parabolas that sag up to {settings['sag']:.3g} s" if self.velocity is None else "hyperbolas"
        return {
            "curves": f"{curves}, with multiples from {settings['start']:.3g} s on",
            "removed": f"{self.removed:.1%} of the energy of {plural(int(self.treated.sum()), 'trace')}",
        }


def radon_demultiple(
    survey: Survey,
    velocity: VelocityLike | None = None,
    *,
    moved_out: bool = False,
    where: ArrayLike | None = None,
    cut: float | None = None,
    start: float | None = None,
    water_velocity: float | None = None,
    solver: SolverLike = "auto",
) -> SlowEvents:
    r"""Describe each CMP gather by a few curves, and subtract those that are slower than the primaries.

    .. math:: \min_u \| W R D u - G d \|^2 + \epsilon \| u \|^2

    :math:`R` is :class:`RadonCurves`, on hyperbolas from a little faster than the primaries to a little slower than
    water. :math:`W` puts on the traces' wavelet, and :math:`G` is a gain in time. The weights :math:`D` come from the
    round before, which makes the model sparse. The traces are never moved out, so nothing is stretched or muted.

    It needs no shots between source and receiver, so it serves where :func:`srme` cannot. It needs long offsets, and
    leaves multiples that sag by less than a third of a period across the gather.

    Parameters
    ----------
    survey : Survey
        Traces before stack, in any order. A CMP of low fold is fitted together with its neighbours.
    velocity : Velocity or float, optional
        RMS velocity of the primaries. If it is too fast, primaries are removed. Default :func:`pick_velocity`'s.
    moved_out : bool
        The primaries are flat already. The curves are then parabolas, over the range in which events are found.
    where : array_like of bool, optional
        Change only these traces, as in ``where=result.coverage < 0.75`` after :func:`srme`. All take part in the fit.
    cut : float, optional
        Seconds by which a multiple at least sags below the primaries, at the survey's longest offset. By default it
        varies with time: about a fifth of the sag at water velocity, within 0.33 to 1.5 dominant periods. On gathers
        that are moved out, 1.5 periods.
    start : float, optional
        Nothing is removed before this zero-offset time. By default a little under twice the seabed's time, which is
        picked; on gathers that are moved out, the start of the traces.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.
    solver : {"auto", "lsqr"} or callable
        ``"auto"`` takes a few steps of conjugate gradients in each of three rounds. ``"lsqr"``, or a function
        ``solver(operator, data) -> model``, is given :math:`W R D` over the damping, for each gather and round.

    Returns
    -------
    SlowEvents
        The primaries, the multiples and the velocity. Where none are found, it warns and changes nothing.

    Examples
    --------
    A primary at 2400 m/s, and a multiple that crosses it at the speed of water.

    >>> t, offset = 0.004 * np.arange(350), 40.0 * np.arange(30)
    >>> primary, multiple = (np.sinc((t - np.hypot(0.7, offset[:, None] / v)) / 0.016) for v in (2400, 1500))
    >>> gather = sc.Survey(primary - multiple, 0.004, sc.Geometry(offset=offset, cdp=np.ones(30)))
    >>> result = sc.radon_demultiple(gather, 2400, start=0.5)
    >>> sc.qc.residual_multiple(result.primaries.traces, gather.traces, primary) < -12
    True
    """
    require_survey(survey, geometry=True)
    require_time(survey)
    survey.ranks.require_alone("radon_demultiple")
    require_live(survey.status, survey.ranks)
    _require_options(velocity, moved_out, cut, start)
    linear, water, wanted = resolve(solver), water_speed(survey.geometry, water_velocity), _wanted(where, len(survey))
    numbered = survey.with_geometry(survey.geometry.with_cdp())
    gathers, period = _gathers(numbered, wanted), dominant_period(survey)
    picks, sag, farthest = None, None, max((survey.geometry.offset[each.rows].max() for each in gathers), default=0.0)
    if moved_out:
        fullest = sorted(gathers, key=lambda each: -np.ptp(survey.geometry.offset[each.rows]))[:_SCANNED]
        sag = longest_sag([numbered[each.rows] for each in fullest], period) if gathers else 0.0
    else:
        given = pick_velocity(numbered, water_velocity=water) if velocity is None else velocity
        picks = under_velocity(survey, given)[1]
    if start is None and not moved_out:
        starts = before_multiples(seabed_times(numbered, water, period), period)
    else:
        starts = np.full(len(survey), survey.delay.min() if start is None else start)
    model = MultipleModel(picks, water, period, wavelet_spectrum(survey, period), farthest, cut, sag, linear)
    if not _finds_multiples(replace(model, solver=None), numbered, spread_over(gathers, _SCANNED), starts):
        warn(
            "No events slower than the primaries stand out, so the traces are unchanged. If there are multiples, check "
            "the velocities, the offsets and the cut."
        )
        gathers = []
    store, treated = Store(survey), np.zeros(len(survey), bool)

    def separate(gather: Gather) -> list[float]:
        block, own = numbered[gather.rows], gather.rows[gather.own]
        found = model.multiples(block, float(np.median(starts[own])))[gather.own]
        store.put(own, found)
        treated[own] = True
        return [np.sum(np.square(x, dtype=float)) for x in (found, usable_traces(block)[gather.own])]

    with in_this_thread(linear is not None):
        removed, whole = sum(map_gathers(separate, gathers, "Radon"), np.zeros(2))
    settings: dict[str, Any] = {"method": "radon", "moved_out": moved_out, "cut": cut, "sag": sag, "solver": solver}
    return SlowEvents(
        primaries=survey.transform(lambda block, rows: block.traces - store.survey[rows].traces),
        multiples=store.survey,
        settings=recorded(settings | {"start": float(starts.min()), "water_velocity": water, "period": period}),
        velocity=picks,
        treated=treated,
        removed=float(removed / (whole or 1)),
    )


def _finds_multiples(model: MultipleModel, survey: Survey, sample: list[Gather], starts: NDArray[np.float64]) -> bool:
    """Curves can be fitted to anything, so they must also foretell traces that they were not fitted to."""
    found = ordered_map(lambda each: model.evidence(survey[each.rows], float(np.median(starts[each.rows]))), sample)
    product, variance = sum(found, np.zeros(2))
    return not sample or product > _SIGNIFICANT * np.sqrt(variance)


def _require_options(velocity: VelocityLike | None, moved_out: bool, cut: float | None, start: float | None) -> None:
    if moved_out and velocity is not None:
        raise InputError("Gathers that are moved out need no velocity. Give one or the other.")
    if cut is not None:
        require_positive("The cut", cut)
    if start is not None and not np.isfinite(start):
        raise InputError(f"start is {start}; give the zero-offset time of the first multiple, in seconds.")


def _wanted(where: ArrayLike | None, traces: int) -> NDArray[np.bool_]:
    wanted = np.ones(traces, bool) if where is None else np.asarray(where)
    if wanted.dtype != bool or wanted.shape != (traces,):
        raise InputError(f"where must hold True or False for each of the {traces:,} traces, as coverage < 0.75 does.")
    return wanted


def _gathers(survey: Survey, wanted: NDArray[np.bool_]) -> list[Gather]:
    if not survey.geometry.has("offset"):
        raise InputError("The traces have neither offsets nor coordinates. Fill in the offset header.")
    gathers = cmp_gathers(survey, wanted)
    if wanted.any() and not gathers:
        raise InputError(
            f"No CMP has {LEAST_FOLD} different offsets, even with its neighbours, so moveout cannot tell multiples "
            "from primaries. Check the cdp and offset headers. For a section, use demultiple's default method."
        )
    if (count := sum(gather.own.sum() for gather in gathers)) < wanted.sum() / 2:
        warn(f"Only {plural(count, 'trace')} of {wanted.sum():,} lie in CMPs with enough offsets. The others stay.")
    return gathers
