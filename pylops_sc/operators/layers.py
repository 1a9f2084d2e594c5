"""From RMS picks to the velocities that a Kirchhoff operator takes at each trace of its image."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import DataWarning, InputError, require_positive
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.heights import ground_levels, image_datum, station_elevations
from pylops_sc.survey.velocity import Velocity

Floats = NDArray[np.float64]

_MOST_DEPTHS = 65_535


def cmps_at(velocity: Velocity, geometry: Geometry, xy: Floats) -> NDArray[Any]:
    """What each place looks up its velocity under: itself, or the nearest CMP. One function needs one entry."""
    if not np.ptp(velocity.cdp):
        return np.zeros(1)
    return xy if velocity.xy is not None else nearest_cmps(geometry.with_cdp(), xy)


def nearest_cmps(geometry: Geometry, xy: Floats) -> NDArray[Any]:
    return at_nearest_cmps(geometry, geometry.array("cdp"), xy).round()


def at_nearest_cmps(geometry: Geometry, values: NDArray[Any], xy: Floats) -> Floats:
    """The mean of the traces' ``values`` over the CMP that is nearest to each place."""
    columns = None, *geometry.midpoint_xy[geometry.placed].T, values[geometry.placed]
    numbers, own = np.unique(geometry.array("cdp")[geometry.placed], return_inverse=True)
    sums = [np.bincount(own, each, len(numbers)) for each in columns]
    numbers, *sums = np.concatenate(geometry.ranks.gather(np.array([numbers, *sums])), axis=1)
    numbers, own = np.unique(numbers, return_inverse=True)
    fold, x, y, total = (np.bincount(own, each) for each in sums)
    return np.asarray(total / fold)[KDTree(np.column_stack([x, y]) / fold[:, None]).query(xy)[1]]


def depth_step(velocity: Velocity, dt: float) -> float:
    """A round number near the finest that the sampling resolves."""
    finest = velocity.velocity.min() * dt / 2
    decade = float(10 ** np.floor(np.log10(finest) + 1e-9))
    return max(step * decade for step in (1, 2, 2.5, 4, 5) if step * decade <= finest * 1.001)


def dix_layers(velocity: Velocity, cmps: NDArray[Any], times: Floats, dz: float, count: int | None = None) -> Floats:
    """The interval velocity at each CMP and depth; by default as deep as the ``times``, which start at zero, reach."""
    require_positive("The depth step dz", dz)
    depths = velocity.depth(cmps, times)
    count = count or int(np.ceil(depths.max() / dz - 1e-6))
    if count > _MOST_DEPTHS:
        raise InputError(f"A depth step of {dz:g} needs {count:,} samples; the limit is {_MOST_DEPTHS:,}. Raise --dz.")
    # Past the end of a slow trace, its last layer goes on.
    beyond = depths[:, -1:] + (depths[:, -1:] - depths[:, -2:-1]) / times[1] * 100 * times[-1]
    edges, times = dz * np.arange(count + 1), np.r_[times, 101 * times[-1]]
    return np.array([2 * dz / np.diff(np.interp(edges, row, times)) for row in np.hstack([depths, beyond])])


def ground_below(geometry: Geometry, xy: Floats, datum: float | None) -> Floats:
    """How far under the datum the picks' time zero lies at each place."""
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # the operator tells of blank elevations
        elevations = station_elevations(geometry)
    sunk = image_datum(geometry, elevations, datum) - ground_levels(geometry, elevations)
    if not geometry.ranks.count(sunk[geometry.placed] != 0):
        return np.zeros(len(xy))
    return at_nearest_cmps(geometry.with_cdp(), sunk, xy)


def _fill_velocity(geometry: Geometry, xy: Floats) -> Floats | None:
    """After statics, that at which ``stack`` moves traces to its level, so that the two sections tie."""
    if not geometry.has("datum"):
        return None
    return at_nearest_cmps(geometry.with_cdp(), geometry.array("replacement_velocity"), xy)


def lowered_picks(
    velocity: Velocity, cmps: NDArray[Any], times: Floats, sunk: Floats, geometry: Geometry, xy: Floats
) -> Floats:
    """RMS velocities from the datum, for picks whose time zero is ``sunk`` below it.

    The gap has the replacement velocity, or else the picks' first. The kernel takes it off again by the first sample.
    """
    if not sunk.any():
        return velocity.at(cmps, times)
    fill = velocity.at(cmps, 0)[:, 0] if (given := _fill_velocity(geometry, xy)) is None else given
    late, step = 2 * sunk / fill, np.ptp(times) / max(len(times) - 1, 1) or 1
    times = times[0] + step * np.arange(_lengthened(len(times), late.max() / step))
    own = np.linspace(0, max(times[-1] - late.min(), step), len(times) + 1)
    picked = np.broadcast_to(velocity.at(cmps, own), (len(late), len(own)))
    speeds = np.empty((len(late), len(times)))
    for speed, row, gap, top in zip(speeds, picked, late, np.broadcast_to(fill, len(late)), strict=True):
        below = np.maximum(times - gap, 0) * (np.interp(times - gap, own, row) ** 2 - top**2)
        squares = top**2 + below / np.maximum(times, step)
        speed[:] = np.sqrt(squares.clip(min(top, row.min()) ** 2, max(top, row.max()) ** 2))
        speed[0] = top
    return speeds


def lowered_layers(layers: Floats, sunk: Floats) -> Floats:
    """Each row moved down by ``sunk`` samples, under more of its first layer."""
    if not sunk.any():
        return layers
    rows = np.arange(_lengthened(layers.shape[1], sunk.max())) - np.rint(sunk).astype(np.intp)[:, None]
    return np.take_along_axis(layers, rows.clip(0, layers.shape[1] - 1), axis=1)


def samples_above(sunk: Floats, dz: float) -> int:
    """The depth samples from the highest ground down to a datum that lies under it."""
    return max(int(np.ceil(-sunk.min() / dz)), 0)


def under_datum(
    velocity: Velocity, geometry: Geometry, xy: Floats, datum: float, axis: Floats, times: Floats | None
) -> Floats:
    """Picks from the ground, on an ``axis`` from the datum. It is of depth if there are ``times`` for Dix's layers."""
    cmps, sunk = cmps_at(velocity, geometry, xy), ground_below(geometry, xy, datum)
    if times is None:
        return lowered_picks(velocity, cmps, axis, sunk, geometry, xy)[:, : len(axis)]
    dz = float(axis[1]) if len(axis) > 1 else 1.0
    layers = dix_layers(velocity, cmps, times, dz, len(axis) + samples_above(sunk, dz))
    return lowered_layers(layers, sunk / dz)[:, : len(axis)]


def _lengthened(samples: int, more: float) -> int:
    """So that a high datum does not push the deepest events off the image."""
    if samples + more > max(_MOST_DEPTHS, 2 * samples):
        raise InputError(f"The datum is {more:,.0f} samples above the ground. Give an elevation near the stations.")
    return samples + max(round(more), 0)


def times_to(end: float, samples: int) -> Floats:
    return np.linspace(0, end, samples + 1)
