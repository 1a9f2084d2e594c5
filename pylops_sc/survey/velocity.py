"""Stacking velocities, picked by CMP and time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._kernels.resampling import blend_rows
from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.section import fill_unplaced
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.units import METRES, conversion

Curve = Callable[[slice, NDArray[np.float64]], NDArray[np.float64]]

# Sound in air is faster than this in metres or feet a second, and no rock is this fast in kilometres.
SLOWEST = 20.0
_FASTEST = 8500.0  # m/s: the top of the mantle


@dataclass(frozen=True, eq=False)
class Velocity:
    """RMS velocity picks: straight lines between them in time and in CMP, and constant beyond.

    Wherever a method takes a velocity, a number will do for a constant one.

    Attributes
    ----------
    cdp : numpy.ndarray
        CMP number of each pick, or one number for all.
    time : numpy.ndarray
        Zero-offset time in seconds, increasing within each CMP.
    velocity : numpy.ndarray
        In ``unit`` per second.
    unit : {"m", "ft"} or None
        By default the survey's own. Given one, each method converts to the survey's.

    Examples
    --------
    >>> velocity = sc.Velocity(cdp=1, time=[1, 2], velocity=[2000, 2500])
    >>> velocity.at(1, [0.5, 1.5, 3]).tolist()
    [[2000.0, 2250.0, 2500.0]]
    >>> velocity.interval().round().tolist()
    [2000.0, 2915.0]
    """

    cdp: NDArray[np.float64]
    time: NDArray[np.float64]
    velocity: NDArray[np.float64]
    unit: str | None = None

    def __init__(self, cdp: ArrayLike, time: ArrayLike, velocity: ArrayLike, *, unit: str | None = None) -> None:
        if unit is not None:
            require_choice("unit", unit, METRES)
        object.__setattr__(self, "unit", unit)
        cdp, time, velocity = unmasked("cdp", cdp), unmasked("time", time), unmasked("velocity", velocity)
        try:
            picks = np.array(np.broadcast_arrays(*np.atleast_1d(cdp, time, velocity)), float)
        except ValueError:
            picks = np.empty(0)
        if picks.ndim != 2 or not picks.size or not np.isfinite(picks).all():
            raise InputError("A velocity needs a finite cdp, time and velocity for each pick, and at least one pick.")
        picks = picks[:, np.argsort(picks[0], kind="stable")]
        for name, column in zip(("cdp", "time", "velocity"), picks, strict=True):
            object.__setattr__(self, name, column)
        slowest = self.velocity.argmin()
        require_speed(f"The velocity{self._place(slowest) if len(self.cdp) > 1 else ''}", self.velocity[slowest])
        if self.time.min() < 0:
            raise InputError(f"The pick{self._place(self.time.argmin())} is before time zero. Correct or remove it.")
        for row in np.flatnonzero((np.diff(self.cdp) == 0) & (np.diff(self.time) <= 0))[:1]:
            raise InputError(
                f"The velocity table is out of order: the pick{self._place(row + 1)} follows one at "
                f"{self.time[row]:g} s. Sort the rows by cdp and then time, and give each time once."
            )

    def _place(self, row: Any) -> str:
        return f" at cdp {self.cdp[row]:g}, {self.time[row]:g} s"

    @cached_property
    def _functions(self) -> tuple[NDArray[np.float64], list[slice]]:
        picked, starts = np.unique(self.cdp, return_index=True)
        return picked, list(map(slice, starts, [*starts[1:], len(self.cdp)]))

    def at(self, cdp: ArrayLike, times: ArrayLike) -> NDArray[np.float64]:
        """The RMS velocity, with a row for each CMP and a column for each time."""
        return self._blend(cdp, times, lambda picks, t: np.interp(t, self.time[picks], self.velocity[picks]))

    def interval(self) -> NDArray[np.float64]:
        """Dix's velocity for the layer above each pick.

        Raises
        ------
        InputError
            If the RMS velocity falls faster than any layer could make it.
        """
        first = np.r_[True, np.diff(self.cdp) != 0]
        rise = np.diff(self.time * self.velocity**2, prepend=0)
        squared = np.divide(rise, np.diff(self.time, prepend=0), out=self.velocity**2, where=~first)
        for row in np.flatnonzero(squared <= 0)[:1]:
            raise InputError(
                f"No interval velocity can take the RMS velocity from {self.velocity[row - 1]:g} at "
                f"{self.time[row - 1]:g} s down to {self.velocity[row]:g}{self._place(row)}. The later pick may "
                "be a multiple: raise it or remove it."
            )
        return np.sqrt(squared)

    def depth(self, cdp: ArrayLike, times: ArrayLike) -> NDArray[np.float64]:
        """The depth at each two-way time, by Dix's layers. The last layer goes on downward."""
        interval = self.interval()

        def curve(picks: slice, t: NDArray[np.float64]) -> NDArray[np.float64]:
            knots, layers = np.r_[0, self.time[picks]], interval[picks]
            inside = np.interp(t, knots, np.r_[0, np.cumsum(layers * np.diff(knots))])
            return (inside + layers[-1] * np.maximum(t - knots[-1], 0) + layers[0] * np.minimum(t, 0)) / 2

        return self._blend(cdp, times, curve)

    def _blend(self, cdp: ArrayLike, times: ArrayLike, curve: Curve) -> NDArray[np.float64]:
        picked, picks = self._functions
        place = np.interp(np.atleast_1d(cdp), picked, np.arange(len(picked)))
        times, left = np.atleast_1d(times).astype(float), place.astype(int)
        used, own = np.unique([left, np.minimum(left + 1, len(picks) - 1)], return_inverse=True)
        (low, high), curves = own.reshape(2, -1), np.array([curve(picks[function], times) for function in used])
        out = np.empty((len(place), len(times)))
        blend_rows(curves.reshape(-1, len(times)), low, high, place - left, out)
        return out


class FoundVelocity(Velocity):
    """Picks made on the traces at hand, so that their CMP numbers are right even where the library made them up."""


VelocityLike = Velocity | float


def as_velocity(velocity: VelocityLike, unit: str | None = None) -> Velocity:
    """As a table, in ``unit`` if both that and its own are known."""
    if isinstance(velocity, Velocity):
        factor = conversion(velocity.unit, unit)
        return (
            velocity
            if factor == 1
            else type(velocity)(velocity.cdp, velocity.time, factor * velocity.velocity, unit=unit)
        )
    if not isinstance(velocity, int | float | np.number):
        raise InputError(
            "A velocity is a number or a Velocity. Make one with sc.Velocity(cdp, time, velocity), or "
            "from a table with read_velocity."
        )
    require_speed("The velocity", float(velocity))
    return Velocity(0, 0, velocity)


def require_speed(name: str, speed: float) -> None:
    require_positive(name, speed)
    if speed < SLOWEST:
        raise InputError(f"{name} is {speed:g}, which looks like km/s. Give metres or feet a second, as the file has.")


def metre(geometry: Geometry) -> float:
    """One metre in the survey's unit."""
    return conversion("m", geometry.unit)


def water_speed(geometry: Geometry, given: float | None) -> float:
    """The velocity that was given, or 1500 m/s in the survey's unit."""
    speed = 1500 * metre(geometry) if given is None else given
    require_speed("The water velocity", speed)
    return speed


def cmps_for(velocity: Velocity, geometry: Geometry) -> NDArray[Any]:
    """The CMP number under which each trace looks up its velocity."""
    return (
        fill_unplaced(geometry.with_cdp().array("cdp"), geometry) if np.ptp(velocity.cdp) else np.zeros(len(geometry))
    )


def warn_if_unnumbered(velocity: Velocity, geometry: Geometry) -> None:
    if np.ptp(velocity.cdp) and not isinstance(velocity, FoundVelocity) and not geometry.has("cdp"):
        warn(
            "The velocities go by cdp, and the traces have no cdp header, so their midpoint bins are counted from 1. "
            "That is right if velan or land picked on this very file. If not, fill in the cdp header."
        )


def warn_if_elsewhere(velocity: Velocity, geometry: Geometry) -> None:
    """Warn if the picks seem to belong to another line."""
    own = cmps_for(velocity, geometry)[geometry.placed]
    if np.ptp(velocity.cdp) and own.size and (own.min() > velocity.cdp[-1] or own.max() < velocity.cdp[0]):
        warn(
            f"The velocities are for cdp {velocity.cdp[0]:g} to {velocity.cdp[-1]:g}, and the traces have "
            f"{own.min():g} to {own.max():g}. The nearest function is used; check that the table is for this line."
        )


def warn_if_implausible(velocity: Velocity, survey: Survey) -> None:
    """Warn if the numbers seem to be in another unit than the survey."""
    unit, end = survey.geometry.unit, survey.delay.max() + survey.samples * survey.dt
    if velocity.unit == "ft" and unit not in METRES:
        warn("The velocities are in ft/s and the file names no unit, so feet are assumed. If not, give --unit m.")
    if velocity.unit is None and unit == "m" and _FASTEST < velocity.velocity.max() < 4 * _FASTEST:
        warn(
            f"A velocity of {velocity.velocity.max():g} m/s is faster than rock. If it is in ft/s, head its column "
            "velocity_ft/s; if the file is in feet, give --unit ft."
        )
    if np.ptp(velocity.velocity) and 0 < 10 * end < velocity.time[velocity.time > 0].min(initial=np.inf) < np.inf:
        warn(
            f"The traces end at {end:g} s, long before the first velocity pick. If its times are in milliseconds, head "
            "their column time_ms."
        )
