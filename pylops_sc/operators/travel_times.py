"""First-arrival times under a line, from scikit-fmm's eikonal solver."""

from dataclasses import dataclass

import numpy as np
import skfmm
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.ndimage import uniform_filter1d

from pylops_sc._progress import track

_MOST_NODES, _CLOSEST_NODES = 100, 8


@dataclass(frozen=True, eq=False)
class RayTables:
    """Travel time over straight-line distance, which is smooth enough to interpolate where time itself is not.

    ``slowness[n, h, z]`` is from surface node ``n`` to the point ``h`` lateral steps from it, with
    zero in the middle, and ``z`` rows down. A row is ``depth_step`` depth samples.
    """

    slowness: NDArray[np.float32]
    nodes: NDArray[np.float64]
    lateral_step: float
    depth_step: int


def ray_tables(
    positions: NDArray[np.float64], velocity: NDArray[np.float64], dz: float, dx: float, reach: float
) -> RayTables:
    """Tables for ``velocity``, which has a row for each of ``positions``, out to ``reach`` on each side."""
    step = max(1, int(0.8 * dx / dz))
    rows = np.minimum(np.arange(0, velocity.shape[1] + 2 * step, step), velocity.shape[1] - 1)
    places, first = np.unique(positions, return_index=True)
    coarse = uniform_filter1d(1 / velocity[first], step | 1, mode="nearest")[:, rows]
    sideways = make_interp_spline(places, coarse, k=min(1, len(places) - 1))
    count = 1 if np.ptp(coarse, axis=0).max() == 0 else min(_MOST_NODES, len(places) // _CLOSEST_NODES + 2)
    nodes = np.linspace(places[0], places[-1], count)

    side = int(reach / dx) + 2
    lateral = dx * np.arange(-side, side + 1)
    front = np.hypot(lateral[:, None], step * dz * np.arange(len(rows)))

    def arrivals(slowness: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.asarray(skfmm.travel_time(front, np.ascontiguousarray(1 / slowness), dx=[dx, step * dz]))

    # Fast marching errs near a point source, and by nearly the same factor in a uniform medium.
    uniform = arrivals(np.ones_like(front))
    tables = np.empty((count, *front.shape), np.float32)
    for table, node in track(list(zip(tables, nodes, strict=True)), "travel times", count):
        slowness = sideways(np.clip(node + lateral, places[0], places[-1]))
        table[:] = np.divide(arrivals(slowness), uniform, out=slowness, where=uniform > 0)
    return RayTables(tables, nodes, dx, step)
