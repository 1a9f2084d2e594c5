"""Stacking velocities, picked by time and by CMP or place."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._kernels.resampling import blend_rows
from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.survey.binning import GridBins
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.geometry import Geometry, has_positions, stated_grid
from pylops_sc.survey.places import Mesh
from pylops_sc.survey.section import fill_unplaced
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.units import METRES, conversion

Curve = Callable[[slice, NDArray[np.float64]], NDArray[np.float64]]

# Sound in air is faster than this in metres or feet a second, and no rock is this fast in kilometres.
SLOWEST = 20.0
FASTEST_ROCK = 8500.0  # m/s: the top of the mantle


@dataclass(frozen=True, eq=False)
class Velocity:
    """RMS velocity picks: straight lines between them in time and in CMP, and constant beyond.

    Wherever a method takes a velocity, a number will do for a constant one. Given ``xy`` or ``cells``, it varies over
    an area: by planes between each three neighbouring functions, and beyond them as at the nearest point of their
    outline. Each trace then takes the velocity at its midpoint.

    Attributes
    ----------
    cdp : numpy.ndarray
        CMP number of each pick, or one number for all. With places it only numbers the functions; give one number,
        and they are counted from 1.
    time : numpy.ndarray
        Zero-offset time in seconds, increasing within each CMP.
    velocity : numpy.ndarray
        In ``unit`` per second.
    unit : {"m", "ft"} or None
        By default the survey's own. Given one, each method converts to the survey's.
    xy : numpy.ndarray or None
        The (x, y) row of each pick, in ``unit``.
    cells : numpy.ndarray or None
        Or its (inline, crossline) row, which each method looks up in the grid of its survey.

    Examples
    --------
    >>> velocity = sc.Velocity(cdp=1, time=[1, 2], velocity=[2000, 2500])
    >>> velocity.at(1, [0.5, 1.5, 3]).tolist()
    [[2000.0, 2250.0, 2500.0]]
    >>> velocity.interval().round().tolist()
    [2000.0, 2915.0]
    >>> areal = sc.Velocity(1, time=1, velocity=[2000, 2200, 2400], xy=[[0, 0], [100, 0], [0, 100]])
    >>> areal.at([[50, 25]], 1).round().tolist()
    [[2200.0]]
    """

    cdp: NDArray[np.float64]
    time: NDArray[np.float64]
    velocity: NDArray[np.float64]
    unit: str | None = None
    xy: NDArray[np.float64] | None = None
    cells: NDArray[np.float64] | None = None

    def __init__(
        self,
        cdp: ArrayLike,
        time: ArrayLike,
        velocity: ArrayLike,
        *,
        unit: str | None = None,
        xy: ArrayLike | None = None,
        cells: ArrayLike | None = None,
    ) -> None:
        if xy is not None and cells is not None:
            raise InputError("A velocity goes by xy or by cells, not by both. Give one of them.")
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
        object.__setattr__(self, "xy", None)
        object.__setattr__(self, "cells", None)
        for name, given in (("xy", xy), ("cells", cells)):
            if given is not None:
                picks[0], places = _numbered_places(name, given, picks[0])
                object.__setattr__(self, name, places[np.argsort(picks[0], kind="stable")])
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
                f"{self.time[row]:g} s. Sort the rows by {'cdp' if self._places is None else 'place'} and then time, "
                "and give each time once."
            )

    def _place(self, row: Any) -> str:
        if self._places is None:
            return f" at cdp {self.cdp[row]:g}, {self.time[row]:g} s"
        words = "x {:.10g}, y {:.10g}" if self.cells is None else "inline {:g}, crossline {:g}"
        return f" at {words.format(*self._places[row])}, {self.time[row]:g} s"

    @property
    def _places(self) -> NDArray[np.float64] | None:
        return self.cells if self.xy is None else self.xy

    @cached_property
    def _mesh(self) -> Mesh | None:
        return None if self._places is None else Mesh(self._places[[picks.start for picks in self._functions[1]]])

    @cached_property
    def _functions(self) -> tuple[NDArray[np.float64], list[slice]]:
        picked, starts = np.unique(self.cdp, return_index=True)
        return picked, list(map(slice, starts, [*starts[1:], len(self.cdp)]))

    def at(self, cdp: ArrayLike, times: ArrayLike) -> NDArray[np.float64]:
        """The RMS velocity, with a row for each CMP and a column for each time.

        One that goes by place takes (x, y) or (inline, crossline) rows, as it was given, in place of CMP numbers.
        """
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
        where, times = np.atleast_1d(cdp), np.atleast_1d(times).astype(float)
        if where.ndim > 1:
            if where.shape[1:] != (2,) or not np.isfinite(where).all() or (self._mesh is None and len(picks) > 1):
                wanted = "a list of CMP numbers" if self._mesh is None else "rows of two finite numbers"
                raise InputError(
                    f"This velocity cannot be looked up at an array of shape {where.shape}. Give {wanted}."
                )
            if self._mesh is not None:
                weights = self._mesh.weights(where)
                used = np.unique(weights.indices)
                return weights[:, used] @ np.reshape([curve(picks[each], times) for each in used], (-1, len(times)))
            where = np.zeros(len(where))
        elif self._mesh is not None and len(picks) > 1 and not np.isin(where, picked).all():
            warn("This velocity goes by place, and its cdp only numbers the functions. Look it up at (x, y) rows.")
        place = np.interp(where, picked, np.arange(len(picked)))
        left = place.astype(int)
        used, own = np.unique([left, np.minimum(left + 1, len(picks) - 1)], return_inverse=True)
        (low, high), curves = own.reshape(2, -1), np.array([curve(picks[function], times) for function in used])
        out = np.empty((len(place), len(times)))
        blend_rows(curves.reshape(-1, len(times)), low, high, place - left, out)
        return out


def _numbered_places(
    name: str, given: ArrayLike, cdp: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The number of each pick's function, and its place."""
    places = unmasked(name, given, float)
    if places.shape not in ((2,), (1, 2), (len(cdp), 2)) or not np.isfinite(places).all():
        raise InputError(f"{name} must hold a row of two finite numbers for each of the {len(cdp)} picks.")
    places = np.broadcast_to(places, (len(cdp), 2))
    _, first, own = np.unique(places @ [1, 1j], return_index=True, return_inverse=True)
    if not np.ptp(cdp) and len(first) > 1:
        return np.argsort(np.argsort(first))[own].astype(float) + 1, places
    if np.any(cdp != cdp[first][own]) or len(np.unique(cdp)) < len(first):
        raise InputError(f"Each function needs one cdp and one row of {name}. Give cdp=1, and the places number them.")
    return cdp, places


class FoundVelocity(Velocity):
    """Picks made on the traces at hand, so that their CMP numbers are right even where the library made them up."""


VelocityLike = Velocity | float


def as_velocity(velocity: VelocityLike, unit: str | None = None) -> Velocity:
    """As a table, in ``unit`` if both that and its own are known."""
    if isinstance(velocity, Velocity):
        factor = conversion(velocity.unit, unit)
        if factor == 1:
            return velocity
        xy = None if velocity.xy is None else factor * velocity.xy
        return replace(velocity, velocity=factor * velocity.velocity, unit=unit, xy=xy)
    if not isinstance(velocity, int | float | np.number):
        raise InputError(
            "A velocity is a number or a Velocity. Make one with sc.Velocity(cdp, time, velocity), or "
            "from a table with read_velocity."
        )
    require_speed("The velocity", float(velocity))
    return Velocity(0, 0, velocity)


def velocity_for(velocity: VelocityLike, geometry: Geometry) -> Velocity:
    """As a table in the survey's unit, with any inline and crossline numbers turned into coordinates."""
    velocity = as_velocity(velocity, geometry.unit)
    if velocity.cells is None:
        return velocity
    if not np.ptp(velocity.cdp):
        return replace(velocity, cells=None)
    grid = geometry.bins() if has_positions(geometry) else None
    if not isinstance(grid, GridBins):
        raise InputError(
            "The velocities go by inline and crossline, and the traces have no grid: they "
            f"{'lack coordinates' if grid is None else 'lie along a line'}. Give a table by cdp."
        )
    if geometry._bins is None and stated_grid(geometry) is None:
        warn(
            "The velocities go by inline and crossline, and the traces have no such headers, so the bins that suit "
            f"their stations are counted from 1: {grid}. If the table has another grid, run bin first."
        )
    return replace(velocity, xy=grid.centres(*velocity.cells.T), cells=None)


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
    """The CMP number, or the midpoint, under which each trace looks up its velocity."""
    if not np.ptp(velocity.cdp):
        return np.zeros(len(geometry))
    if velocity.xy is None:
        return fill_unplaced(geometry.with_cdp().array("cdp"), geometry)
    if not has_positions(geometry):
        raise InputError(
            "The velocities go by x and y, and the traces have no coordinates in metres or feet. Fill in those of the "
            "sources and receivers, or give a table by cdp."
        )
    return np.column_stack([fill_unplaced(column, geometry) for column in geometry.midpoint_xy.T])


def warn_if_unnumbered(velocity: Velocity, geometry: Geometry) -> None:
    if np.ptp(velocity.cdp) and not isinstance(velocity, FoundVelocity) and not geometry.has("cdp"):
        warn(
            "The velocities go by cdp, and the traces have no cdp header, so their midpoint bins are counted from 1. "
            "That is right if velan or land picked on this very file. If not, fill in the cdp header."
        )


def warn_if_elsewhere(velocity: Velocity, geometry: Geometry) -> None:
    """Warn if the picks seem to belong to another line."""
    own = cmps_for(velocity, geometry)[geometry.placed]
    if own.ndim > 1 and velocity.xy is not None:
        low, high = velocity.xy.min(axis=0), velocity.xy.max(axis=0)
        # A margin, since functions along one line may serve the area beside it.
        if own.size and np.max([own.min(axis=0) - high, low - own.max(axis=0)]) > np.hypot(*(high - low)):
            warn(
                "The velocities are for places around ({:.0f}, {:.0f}), and the traces lie around ({:.0f}, {:.0f}). "
                "The nearest function is used; check that the table is for this survey, and in its unit.".format(
                    *velocity.xy.mean(axis=0), *own.mean(axis=0)
                )
            )
    elif np.ptp(velocity.cdp) and own.size and (own.min() > velocity.cdp[-1] or own.max() < velocity.cdp[0]):
        warn(
            f"The velocities are for cdp {velocity.cdp[0]:g} to {velocity.cdp[-1]:g}, and the traces have "
            f"{own.min():g} to {own.max():g}. The nearest function is used; check that the table is for this line."
        )


def warn_if_implausible(velocity: Velocity, survey: Survey) -> None:
    """Warn if the numbers seem to be in another unit than the survey."""
    unit, end = survey.geometry.unit, survey.delay.max() + survey.samples * survey.dt
    if velocity.unit == "ft" and unit not in METRES:
        warn("The velocities are in ft/s and the file names no unit, so feet are assumed. If not, give --unit m.")
    if velocity.unit is None and unit == "m" and FASTEST_ROCK < velocity.velocity.max() < 4 * FASTEST_ROCK:
        warn(
            f"A velocity of {velocity.velocity.max():g} m/s is faster than rock. If it is in ft/s, head its column "
            "velocity_ft/s; if the file is in feet, give --unit ft."
        )
    if np.ptp(velocity.velocity) and 0 < 10 * end < velocity.time[velocity.time > 0].min(initial=np.inf) < np.inf:
        warn(
            f"The traces end at {end:g} s, long before the first velocity pick. If its times are in milliseconds, head "
            "their column time_ms."
        )
