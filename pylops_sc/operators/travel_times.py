"""First-arrival times from stations at any depth, by scikit-fmm's eikonal solver."""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import skfmm
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree

from pylops_sc._progress import track
from pylops_sc.survey.ranks import Ranks

Floats = NDArray[np.float64]

_MOST_NODES, _CLOSEST_NODES = 100, 8  # along a line; cells apart
_MOST_NODES_ACROSS, _MOST_CELLS_ASIDE, _MOST_ROWS = 10, 24, 80  # on an area
_MOST_LEVELS = 24


class RayTables(NamedTuple):
    """Travel time over straight-line distance, which is smooth enough to interpolate where time itself is not.

    ``slowness[n, i, j, z]`` is from node ``n`` to the point ``i`` and ``j`` lateral steps from it, with zero in the
    middle, and ``z`` rows down. A row is ``depth_step`` depth samples. Under a line, and wherever the velocity varies
    with depth alone, there is one ``j``. Each station blends some ``nodes`` by its ``shares``.
    """

    slowness: NDArray[np.float32]
    nodes: NDArray[np.intp]
    shares: Floats
    lateral_step: float
    depth_step: int


def uniform_tables(slowness: float, stations: int, depths: int) -> RayTables:
    table = np.full((1, 1, 1, depths + 1), slowness, np.float32)
    return RayTables(table, np.zeros((stations, 1), np.intp), np.ones((stations, 1)), 1.0, 1)


def ray_tables(
    places: Floats, slowness: Floats, dz: float, stations: Floats, dx: float, reach: float, ranks: Ranks
) -> RayTables:
    """Tables out to ``reach``, for a ``slowness`` that has a row for each of the ``places``, or one for all.

    Places are rows of the distance along a line, or of x and y, and ``stations`` add their depth below the first
    sample. Above and below the model, its first and last samples go on.
    """
    depths = slowness.shape[1]
    if not np.ptp(slowness):
        return uniform_tables(slowness[0, 0], len(stations), depths)
    if layered := not np.ptp(slowness, axis=0).any():
        places, slowness, stations = places[:1, :1], slowness[:1], stations[:, [0, -1]]
    area = places.shape[1] == 2
    dx = max(dx, area * reach / _MOST_CELLS_ASIDE)
    step = max(1, min(int(0.8 * dx / dz), -(-depths // _MOST_ROWS) if area else depths))
    low, high = (np.array([bound(axis) for axis in stations.T]) for bound in (ranks.min, ranks.max))
    low[-1], high[-1] = np.round(np.array([low[-1], high[-1]]) / (step * dz))
    shown = np.arange(0, depths + 2 * step, step) // step
    rows = np.arange(min(low[-1], 0), max(high[-1], shown[-1]) + 1).astype(int)
    model = _model(places, uniform_filter1d(slowness, step | 1, mode="nearest")[:, (step * rows).clip(0, depths - 1)])

    apart = len(np.unique(places, axis=0)) ** (1 / places.shape[1]) // _CLOSEST_NODES + 2
    count = 1 if layered else int(min(_MOST_NODES_ACROSS if area else _MOST_NODES, apart))
    levels = np.linspace(low[-1], high[-1], min(int(np.ceil((high[-1] - low[-1]) / _CLOSEST_NODES)) + 1, _MOST_LEVELS))
    axes = [np.unique(np.linspace(first, last, count)) for first, last in zip(low[:-1], high[:-1], strict=True)]
    nodes, own, shares = _corners([*axes, np.unique(levels.round())], stations / [*[1] * len(axes), step * dz])

    lateral = dx * np.arange(-(side := int(reach / dx) + 2), side + 1)
    around = np.stack(np.meshgrid(*[lateral] * len(axes), indexing="ij"), axis=-1)
    uniform: dict[float, Floats] = {}

    def arrivals(level: float, through: Floats | None) -> Floats:
        # A tiny circle. From a bare point the solver reads across the source, and one side's times err by half a cell.
        front = np.hypot(np.linalg.norm(around, axis=-1)[..., None], step * dz * (rows - level)) - 1e-6 * dz
        speed = np.ones_like(front) if through is None else np.ascontiguousarray(1 / through)
        return np.asarray(skfmm.travel_time(front, speed, dx=[dx] * len(axes) + [step * dz]))

    tables = np.empty((len(nodes), len(lateral), len(lateral) if area else 1, len(shown)), np.float32)
    for table, (*node, level) in track(list(zip(tables, nodes, strict=True)), "travel times", len(nodes)):
        # Fast marching errs near a point source, and by nearly the same factor in a uniform medium.
        distance = uniform[level] = uniform[level] if level in uniform else arrivals(level, None)
        mean = arrivals(level, model(node + around)) / distance
        table[:] = mean[..., shown - rows[0]].reshape(table.shape)
    return RayTables(tables, own, shares, float(dx), step)


def _model(places: Floats, slowness: Floats) -> Callable[[Floats], Floats]:
    """The rows at any places: along a line by straight lines, and on an area the nearest."""
    if places.shape[1] == 2:
        tree = KDTree(places)

        def nearest(where: Floats) -> Floats:
            # Nodes lie far apart, so one at an edge also serves stations well inside. It must see the trend go on.
            own = tree.query(where)[1]
            return np.asarray(slowness[own] ** 2 / slowness[tree.query(2 * places[own] - where)[1]])

        return nearest
    along, first = np.unique(places, return_index=True)
    sideways = make_interp_spline(along, slowness[first], k=min(1, len(along) - 1))
    return lambda where: sideways(np.clip(where[..., 0], along[0], along[-1]))


def _corners(axes: list[Floats], points: Floats) -> tuple[Floats, NDArray[np.intp], Floats]:
    """The nodes of a lattice that points lie among, those of each point, and their shares."""
    where = np.array(
        [np.interp(values, axis, np.arange(len(axis))) for axis, values in zip(axes, points.T, strict=True)]
    )
    sides: Any = np.array(list(product(*(range(min(2, len(axis))) for axis in axes))))
    corners = where.astype(np.intp).T[:, None] + sides
    shares = np.prod(1 - np.abs(where.T[:, None] - corners), axis=2)
    corners = np.where(shares[..., None] > 0, corners, corners[:, :1])
    shape = tuple(map(len, axes))
    used, own = np.unique(np.ravel_multi_index(tuple(np.moveaxis(corners, 2, 0)), shape), return_inverse=True)
    nodes = np.column_stack([axis[at] for axis, at in zip(axes, np.unravel_index(used, shape), strict=True)])
    return nodes, own.reshape(shares.shape), shares
