"""Deconvolution of one node's gather, plane wave by plane wave. It takes the earth to be flat layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, Identity
from scipy import fft
from scipy.sparse.linalg import lsqr
from scipy.spatial import KDTree

from pylops_sc.multiples.nodes.gathers import Nodes
from pylops_sc.multiples.nodes.inversion import Inversion
from pylops_sc.multiples.nodes.shot_grid import ShotGrid
from pylops_sc.multiples.nodes.water_layer import WaterLayer
from pylops_sc.operators.plane_waves import PlaneWaveFilter
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.stations import COORDINATES, SIDES


def deconvolve_gather(
    method: str, node: int, up: Nodes, water: WaterLayer, grid: ShotGrid, inversion: Inversion
) -> list[NDArray[Any]]:
    """The up-going multiples, the reflectivity about the node and, except for ``udd``, the down-going multiples."""
    upgoing = grid.gather(up, node, water.scale)
    down, late = _down_and_late(node, water, grid)
    reflectivity = _reflectivity(method, node, down, upgoing if method == "udd" else late, water, grid, inversion)
    convolve = PlaneWaveFilter(reflectivity / water.scale, down.shape)
    centre = _cell(water, grid, node)
    about_node = np.roll(fft.irfftn(reflectivity, grid.size), centre, tuple(range(len(centre))))
    about_node = about_node[tuple(map(slice, down.shape))]
    if method == "udd":
        return [convolve @ late, about_node]
    return [-(convolve @ upgoing), about_node, -(convolve @ late)]


def reflectivity_geometry(method: str, up: Geometry, water: WaterLayer, grid: ShotGrid) -> Geometry:
    """Both ends lie at the node's depth for ``udd``, and otherwise at the sea surface. The node moves to its cell."""
    nodes = range(len(water.down.depth))
    astray = [_cell(water, grid, node) - (_place(water, grid, node) - grid.origin) / grid.steps for node in nodes]
    moved = water.down.node_xy + (np.round(astray, 6) * grid.steps) @ grid.axes  # one on its cell stays exactly there
    node = KDTree(water.down.node_xy).query(up.array("receiver_xy"))[1]
    depth = water.down.depth[node] * (method == "udd")
    return Geometry(
        *(up.values(side) if up.named_by(side) != COORDINATES else None for side in SIDES),
        source_xy=up.array("source_xy"),
        receiver_xy=moved[node],
        source_depth=depth,
        receiver_depth=depth,
        water_depth=up.array("water_depth") if up.has("water_depth") else None,
        placed=up.placed,
        station_tolerance=up.station_tolerance,
        unit=up.unit,
    )


def upgoing_filter(method: str, node: int, water: WaterLayer, grid: ShotGrid, inversion: Inversion) -> PlaneWaveFilter:
    """From a node's up-going gather to its multiples. For ``udd``, (up / down) * late is (late / down) * up."""
    spectrum = _reflectivity(method, node, *_down_and_late(node, water, grid), water, grid, inversion)
    return PlaneWaveFilter(spectrum if method == "udd" else -spectrum, grid.dims, dtype="float64")


def _down_and_late(node: int, water: WaterLayer, grid: ShotGrid) -> tuple[NDArray[Any], NDArray[Any]]:
    down = grid.gather(water.down, node, water.scale)
    offset = np.linalg.norm(np.indices(grid.shape).T * grid.steps + grid.origin - _place(water, grid, node), axis=-1).T
    return down, down * water.past_direct(offset, water.down.depth[node])


def _reflectivity(
    method: str,
    node: int,
    down: NDArray[Any],
    gather: NDArray[Any],
    water: WaterLayer,
    grid: ShotGrid,
    inversion: Inversion,
) -> NDArray[Any]:
    """Its spectrum. ``gather`` is what ``udd`` and ``ddd`` divide by the down-going one."""
    spectrum = fft.rfftn(down, grid.size)
    power, support = np.abs(spectrum) ** 2, water.support(grid.lags(), water.down.depth[node])
    if method == "afd":
        weights = grid.place(water.data_weights(np.array([node]), grid.shots)[0])
        return fft.rfftn(_annihilator(spectrum, down, weights, support, inversion), grid.size)
    damping = np.float32(inversion.white * power.max() + 1e-30)
    if inversion.solver is None:
        ratio = fft.rfftn(gather, grid.size) * spectrum.conj() / (power + damping)
    else:
        convolve = PlaneWaveFilter(spectrum, grid.size, dtype="float64")
        ratio = fft.rfftn(inversion.solve(convolve, _padded(gather, grid.size), float(damping), Identity(grid.size)))
    if method == "udd":  # up = G down, where G is the earth's response below the node
        return ratio
    return fft.rfftn(support * fft.irfftn(-ratio, grid.size)[..., : down.shape[-1]], grid.size)  # down (1 + R) = direct


def _padded(gather: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.pad(gather, [(0, padded - size) for padded, size in zip(shape, gather.shape, strict=True)])


def _place(water: WaterLayer, grid: ShotGrid, node: int) -> NDArray[np.float64]:
    return grid.axes @ water.down.node_xy[node]


def _cell(water: WaterLayer, grid: ShotGrid, node: int) -> NDArray[np.intp]:
    return np.rint((_place(water, grid, node) - grid.origin) / grid.steps).astype(np.intp)


def _annihilator(
    spectrum: NDArray[Any], down: NDArray[Any], weights: NDArray[Any], support: NDArray[Any], inversion: Inversion
) -> NDArray[Any]:
    """The R inside ``support`` for which down (1 + R) is least where ``weights`` looks: after the direct arrival."""
    weights, target = _padded(weights, support.shape).ravel(), -_padded(weights * down, support.shape).ravel()
    if not target.any():
        return np.zeros_like(support)
    if inversion.solver is not None:
        fit = Diagonal(weights.astype(float)) @ PlaneWaveFilter(spectrum, support.shape, dtype="float64")
        return inversion.solve(fit, target, 0.0, Diagonal(support.astype(float)))
    largest, norm = np.abs(spectrum).max(), np.linalg.norm(target)
    convolve = PlaneWaveFilter(spectrum / largest, support.shape)
    system = Diagonal(weights, dtype="float32") @ convolve @ Diagonal(support.ravel(), dtype="float32")
    # PyLops' solvers switch a global setting while they run, which would break the other threads.
    solution = lsqr(system, target / norm, iter_lim=inversion.iterations)[0].astype(np.float32)
    return support * solution.reshape(support.shape) * (norm / largest)
