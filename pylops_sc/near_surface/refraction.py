"""Statics from first breaks and elevations."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pylops_sc.errors import InputError, warn
from pylops_sc.near_surface.branches import Branches, is_reflection, time_at_the_shot
from pylops_sc.near_surface.delay_fit import MOST_REFRACTORS, DelayFit, DelayFitter
from pylops_sc.near_surface.first_breaks import FirstBreaks, as_first_breaks, witnessed
from pylops_sc.near_surface.first_breaks import first_breaks as pick
from pylops_sc.near_surface.refraction_statics import (
    ELEVATIONS,
    FIRST_BREAKS,
    HEADERS,
    NOTHING,
    Ground,
    Refraction,
    applied_statics,
)
from pylops_sc.near_surface.terrain import Terrain, Values
from pylops_sc.near_surface.weathering import Weathering, weathering
from pylops_sc.near_surface.witness import describe_faults
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.measure import require_live
from pylops_sc.passes.solution import recorded
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.stacking.cmps import NothingToJudge
from pylops_sc.stacking.datum import level_of
from pylops_sc.stacking.reflections import find_reflections
from pylops_sc.survey.geometry import SIDES, Geometry, at_datum
from pylops_sc.survey.heights import at_sea
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey, require_time
from pylops_sc.survey.velocity import FASTEST_ROCK, metre, require_speed

_LEAST_PICKS = 10
_MOST_CONTRAST = 25.0  # granite under dry sand
_WATER = 1430.0, 1560.0  # m/s
_WORST_MISFIT = 0.2  # of the scatter of the picks' times


@on_whole_survey
def refraction(
    survey: Survey,
    first_breaks: FirstBreaks | ArrayLike | None = None,
    *,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    weathering_velocity: float | None = None,
    refractors: int | None = None,
    solver: SolverLike = "auto",
    penalty: PenaltyLike = None,
) -> Refraction:
    r"""Find the weathered layer from first breaks, and the statics that refer each trace to a datum.

    The picks are fitted robustly by :class:`DelayTimes`, with the direct wave as one more branch, and each pick goes to
    the branch that arrives first. A delay :math:`a` over rock of velocity :math:`v_1` is a layer of thickness
    :math:`h = a / \sqrt{1/v_0^2 - 1/v_1^2}`, and a station at elevation :math:`z` is later than a datum :math:`z_d` by

    .. math:: h / v_0 + (z - h - z_d) / v_r

    Records whose picks contradict their headers are named, and left out of the fit.
    With no usable first breaks it warns, and corrects for elevation alone. At sea it warns, and moves nothing.

    Parameters
    ----------
    survey : Survey
        Traces as recorded, with coordinates, on a line or an area. Elevations, the depths of shots and uphole times
        are used where the geometry has them.
    first_breaks : FirstBreaks or array_like, optional
        The picks, or a time for each trace with NaN where there is none. By default :func:`first_breaks` picks them.
    datum : float, optional
        The elevation that the traces are moved to. By default they move to a smooth floating datum, which keeps the
        mean time of each CMP, and :func:`stack` moves the stack to one level.
    replacement_velocity : float, optional
        :math:`v_r`. By default that of the refractor at the base of the weathering.
    weathering_velocity : float, optional
        :math:`v_0`. By default it is found from uphole times, or else from the direct arrivals.
    refractors : int, optional
        From 1 to 3. By default one is added while the picks that are held out fit a tenth better for it.
    solver : {"auto", "lsqr"} or callable
        Called once a round, for the change to the model.
    penalty : Penalty or LinearOperator or list, optional
        On the delays in seconds. The terms are ``"source"`` and ``"receiver"``, with a column for each refractor.

    Returns
    -------
    Refraction
        The layers, the statics, and how well the picks are fitted.

    Examples
    --------
    >>> line = sc.synthetics.hilly_line(shots=12, channels=33, samples=300)
    >>> fit = sc.refraction(line.survey, datum=line.datum, replacement_velocity=line.replacement_velocity)
    >>> bool(np.std(fit.delays(line.survey) - line.statics) < 0.001 < 0.005 < np.std(line.statics))
    True
    """
    require_survey(survey, geometry=True)
    require_time(survey)
    require_live(survey.status, survey.ranks)
    check_options(datum, replacement_velocity, weathering_velocity, refractors)
    reason, function = needs_no_picks(survey.geometry), resolve(solver)
    terrain = Terrain(survey.geometry, quiet=reason is not None)
    options = {"datum": datum, "replacement_velocity": replacement_velocity, "weathering_velocity": weathering_velocity}
    design = _Design(
        survey, terrain, recorded(options | {"refractors": refractors, "solver": solver, "penalty": penalty})
    )
    if reason is not None:
        warn(reason)
        return design.unmoved()
    picks = pick(survey) if first_breaks is None else witnessed(as_first_breaks(first_breaks, survey), survey)
    if picks.faults:
        design.settings["faults"] = describe_faults(picks.faults)
        doubted = np.isin(np.arange(len(survey)), np.concatenate([fault.traces for fault in picks.faults]))
        picks = replace(picks, times=np.where(doubted, np.nan, picks.times))
    if datum is not None and not terrain.elevation.any() and datum != 0:
        warn(f"The traces have no elevations (selev, gelev), so the datum of {datum:g} is counted from the ground.")
    fitted = _fit(survey, DelayFitter(terrain, survey.dt / 2, function, penalty), picks, refractors)
    if isinstance(fitted, str):
        return design.from_elevations(None, fitted)
    velocity = 1 / float(np.median(fitted.fit.model[0, terrain.count :]))
    if _WATER[0] < velocity / metre(survey.geometry) < _WATER[1] and not np.ptp(terrain.elevation[terrain.sources :]):
        warn(f"The direct wave runs at {velocity:.0f} to level receivers, as it does at sea. No statics are applied.")
        return design.unmoved()
    if len(fitted.fit.model) == 1:
        return design.from_elevations(
            velocity, f"The first breaks are a direct wave of {velocity:.0f}, with no refractor"
        )
    _warn_of_late_clock(fitted, picks.period)
    layers = weathering(fitted.fitter, fitted.fit, weathering_velocity, _stated(survey, "wevel"), replacement_velocity)
    return design.result(FIRST_BREAKS, layers, replacement_velocity or round(layers.bedrock), fitted)


def check_options(datum: float | None, replacement: float | None, soil: float | None, refractors: int | None) -> None:
    for name, speed in (("The replacement velocity", replacement), ("The weathering velocity", soil)):
        if speed is not None:
            require_speed(name, speed)
    if datum is not None and not np.isfinite(datum):
        raise InputError(f"The datum is {datum}. Give an elevation, in the file's unit of distance.")
    if refractors is not None and refractors not in range(1, MOST_REFRACTORS + 1):
        raise InputError(
            f"The number of refractors is {refractors}. Give 1 to {MOST_REFRACTORS}, or leave it to be found."
        )


def needs_no_picks(geometry: Geometry) -> str | None:
    """Why there is no weathering to find, if the geometry says so."""
    if geometry.has("datum"):
        return (
            "The headers say that statics to a datum have been applied (tstat, gdel and swevel), so none are found "
            "again. Only --datum moves these traces, at the replacement velocity that they have."
        )

    if at_sea(geometry):
        return (
            "The headers put this survey at sea, by a water depth or by sunken receivers and level shots, and "
            "water has no weathering. No statics are applied. On land, fill in selev, and clear swdep and gwdep."
        )
    return None


@dataclass(frozen=True, eq=False)
class _Fitted:
    fitter: DelayFitter
    fit: DelayFit
    times: Values
    held_out: float
    flat: float
    sign: int


def _fit(survey: Survey, fitter: DelayFitter, picks: FirstBreaks, refractors: int | None) -> _Fitted | str:
    """Or why there is no fit."""
    times, applied = np.where(survey.status == TraceStatus.LIVE, picks.times, np.nan), applied_statics(survey)
    if np.isfinite(times).sum() < _LEAST_PICKS:
        return "There are no usable first breaks"
    if is_reflection(fitter.distance[np.isfinite(times)], times[np.isfinite(times)]):
        return "There are no usable first breaks (the first events steepen with offset, as reflections do)"
    tried: dict[int, tuple[Branches | None, float, float]] = {
        sign: fitter.best(times + sign * applied, picks.quality, refractors) for sign in (1, -1)[: 1 + applied.any()]
    }
    sign = -1 if -1 in tried and tried[-1][1] < 0.8 * tried[1][1] else 1
    if applied.any():
        warn(
            f"The header tstat says that statics of up to {1000 * np.abs(applied).max():.0f} ms have been applied. The "
            f"picks fit best if a positive one made its trace {'earlier' if sign > 0 else 'later'}; only what is still "
            "missing is applied now."
        )
    (start, held_out, flat), times = tried[sign], times + sign * applied
    if start is None and refractors is not None:
        raise InputError(
            f"The first breaks do not show {refractors} refractors. Give fewer, or leave out --refractors."
        )
    if start is None or not held_out < _WORST_MISFIT * np.nanstd(times):
        return "There are no usable first breaks (the picks fit no layers)"
    soil, rock, delay = start.slowness[0], start.slowness[:2][-1], start.intercept[:2][-1]
    flat_events = rock * fitter.terrain.reach < delay or rock * FASTEST_ROCK * metre(survey.geometry) < 1
    if soil > _MOST_CONTRAST * rock and flat_events:
        return "There are no usable first breaks (the first events are too flat for head waves)"
    return _Fitted(fitter, fitter.fit(times, picks.quality, start), times, held_out, flat, sign)


def _warn_of_late_clock(fitted: _Fitted, period: float) -> None:
    direct = (fitted.fit.branch == 0) & np.isfinite(fitted.times)
    late = time_at_the_shot(fitted.fitter.distance[direct], fitted.times[direct], fitted.fitter.terrain.spacing)
    if abs(late) > max(np.nan_to_num(period) / 3, 0.25 * np.median(fitted.times[direct]) if late else 0):
        warn(
            f"The direct arrivals point to a shot at {1000 * late:+.0f} ms, not at time zero, which the statics take "
            "for weathering. If the recording starts before or after the shot, give --delay."
        )


def _stated(survey: Survey, key: str) -> float:
    return 0.0 if survey.headers is None else float(np.median(survey.headers[key][survey.geometry.placed]))


@dataclass(frozen=True, eq=False)
class _Design:
    survey: Survey
    terrain: Terrain
    settings: dict[str, Any]

    def unmoved(self) -> Refraction:
        geometry = self.survey.geometry
        velocity = float(np.median(geometry.array("replacement_velocity"))) if geometry.has("datum") else 1.0
        basis = HEADERS if geometry.has("datum") else NOTHING
        return self.result(basis, Weathering.none(self.terrain.count, velocity), velocity, None)

    def from_elevations(self, measured: float | None, reason: str) -> Refraction:
        heights, datum = self.terrain.elevation - self.terrain.depth, self.settings["datum"]
        if not np.ptp(np.append(heights, heights[0] if datum is None else datum)):
            warn(f"{reason}, and the ground is flat, so there are no statics.")
            return self.unmoved()
        velocity = self.settings["replacement_velocity"] or measured or max(_stated(self.survey, "swevel"), 0)
        try:
            if not velocity:
                found = find_reflections(self.survey)
                velocity = float(np.median(found.velocity.at(np.unique(found.velocity.cdp), found.window[0])))
        except NothingToJudge:
            warn(f"{reason}, and no reflections give a velocity, so there are no statics. Give --replacement-velocity.")
            return self.unmoved()
        warn(
            f"{reason}, so the statics are for elevation alone, at a velocity of {velocity:.0f}. A weathered layer "
            "would stay as false structure. If you have picks, give them with --first-breaks."
        )
        return self.result(ELEVATIONS, Weathering.none(self.terrain.count, velocity), round(velocity), None)

    def result(self, basis: str, layers: Weathering, velocity: float, fitted: _Fitted | None) -> Refraction:
        survey, terrain, datum, floating = self.survey, self.terrain, self.settings["datum"], None
        geometry, heights, thickness = survey.geometry, terrain.elevation - terrain.depth, layers.thickness.sum(axis=0)
        # Where a station would stand, to have the same time with nothing but the replacement under it.
        standing = heights - thickness + velocity * layers.time
        if basis == HEADERS:
            datum = level_of(geometry, datum)
        elif datum is None and basis != NOTHING:
            # Each trace counts once at each end, so that the statics of a CMP add up to little.
            fold = np.bincount(terrain.ends[:, geometry.placed].ravel(), minlength=terrain.count)
            floating = terrain.surface(standing, terrain.reach, fold)
            datum = level_of(at_datum(geometry, floating.at(geometry.midpoint_xy).round(2), velocity))
        statics = (standing - (datum or 0.0)) / velocity * (basis in (FIRST_BREAKS, ELEVATIONS))
        predicted, residuals, weights = np.zeros((3, len(survey)))
        if fitted is not None:
            predicted, weights = fitted.fit.predicted, fitted.fit.weights
            residuals = np.nan_to_num(fitted.times - predicted)
        fold = np.bincount(terrain.ends[:, weights > 0].ravel(), minlength=terrain.count)
        columns = terrain.xy, heights, fold, layers.delays.T, thickness, layers.soil, statics
        parts = zip(SIDES, *(np.split(column, [terrain.sources]) for column in columns), strict=True)
        source, receiver = (Ground(geometry.stations(side), *arrays) for side, *arrays in parts)
        found = Refraction(
            basis=basis,
            source=source,
            receiver=receiver,
            velocities=layers.velocities,
            datum=float(datum or 0.0),
            replacement_velocity=float(velocity),
            floating=floating,
            predicted=predicted,
            residuals=residuals,
            weights=weights,
            held_out=fitted.held_out if fitted else 0.0,
            held_out_flat=fitted.flat if fitted else 0.0,
            dt=survey.dt,
            status=survey.status,
            settings=self.settings | {"soil": layers.soil_from, "applied_sign": fitted.sign if fitted else 1},
        )
        shifts = -1000 * found.delays(survey)[survey.status == TraceStatus.LIVE]
        if np.abs(shifts).min() > 500 * survey.samples * survey.dt:
            raise InputError(
                f"A datum of {datum:g} would shift every trace by over half its length: the ground is at "
                f"{heights.min():g} to {heights.max():g}. Give --datum as an elevation, in the file's unit of distance."
            )
        return replace(found, settings=found.settings | {"shifts": [float(shifts.min()), float(shifts.max())]})
