"""From RMS picks to the velocities that a Kirchhoff operator takes at each trace of its image."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, require_positive
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.velocity import Velocity

Floats = NDArray[np.float64]

_MOST_DEPTHS = 65_535


def cmps_at(velocity: Velocity, geometry: Geometry, xy: Floats) -> NDArray[Any]:
    """What each place looks up its velocity under: itself, or the nearest CMP. One function needs one entry."""
    if not np.ptp(velocity.cdp):
        return np.zeros(1)
    return xy if velocity.xy is not None else nearest_cmps(geometry.with_cdp(), xy)


def nearest_cmps(geometry: Geometry, xy: Floats) -> NDArray[Any]:
    numbers, own = np.unique(geometry.array("cdp")[geometry.placed], return_inverse=True)
    sums = [np.bincount(own, each, len(numbers)) for each in (None, *geometry.midpoint_xy[geometry.placed].T)]
    numbers, *sums = np.concatenate(geometry.ranks.gather(np.array([numbers, *sums])), axis=1)
    numbers, own = np.unique(numbers, return_inverse=True)
    fold, x, y = (np.bincount(own, each) for each in sums)
    return numbers[KDTree(np.column_stack([x, y]) / fold[:, None]).query(xy)[1]]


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


def times_to(end: float, samples: int) -> Floats:
    return np.linspace(0, end, samples + 1)
