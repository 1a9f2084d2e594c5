"""Deconvolution of one node's gather, plane wave by plane wave. It takes the earth to be flat layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, Identity
from scipy import fft
from scipy.sparse.linalg import lsqr

from pylops_sc.multiples.nodes.gathers import Nodes
from pylops_sc.multiples.nodes.inversion import Inversion
from pylops_sc.multiples.nodes.shot_grid import ShotGrid
from pylops_sc.multiples.nodes.water_layer import WaterLayer
from pylops_sc.operators.plane_waves import PlaneWaveFilter


def deconvolve_gather(
    method: str, node: int, up: Nodes, water: WaterLayer, grid: ShotGrid, inversion: Inversion
) -> list[NDArray[Any]]:
    """The up-going multiples, the reflectivity about the node and, except for ``udd``, the down-going multiples."""
    one = np.array([node])
    down, upgoing = (grid.gather(field, node, water.scale) for field in (water.down, up))
    offset = np.linalg.norm(np.indices(grid.shape).T * grid.steps + grid.origin - _place(water, grid, node), axis=-1).T
    late = down * water.past_direct(offset, water.down.depth[node])
    spectrum = fft.rfftn(down, grid.size)
    power, support = np.abs(spectrum) ** 2, water.support(grid.lags(), water.down.depth[node])

    def over_down(gather: NDArray[Any]) -> NDArray[Any]:
        damping = np.float32(inversion.white * power.max() + 1e-30)
        if inversion.solver is None:
            return fft.rfftn(gather, grid.size) * spectrum.conj() / (power + damping)
        convolve = PlaneWaveFilter(spectrum, grid.size, dtype="float64")
        return fft.rfftn(inversion.solve(convolve, _padded(gather, grid.size), float(damping), Identity(grid.size)))

    if method == "udd":  # up = G down, where G is the earth's response below the node
        reflectivity = over_down(upgoing)
    elif method == "ddd":  # down (1 + R) = direct
        reflectivity = fft.rfftn(support * fft.irfftn(-over_down(late), grid.size)[..., : down.shape[-1]], grid.size)
    else:
        weights = grid.place(water.data_weights(one, grid.shots)[0])
        reflectivity = fft.rfftn(_annihilator(spectrum, down, weights, support, inversion), grid.size)

    convolve = PlaneWaveFilter(reflectivity / water.scale, down.shape)
    centre = np.rint((_place(water, grid, node) - grid.origin) / grid.steps).astype(int)
    about_node = np.roll(fft.irfftn(reflectivity, grid.size), centre, tuple(range(len(centre))))
    about_node = about_node[tuple(map(slice, down.shape))]
    if method == "udd":
        return [convolve @ late, about_node]
    return [-(convolve @ upgoing), about_node, -(convolve @ late)]


def _padded(gather: NDArray[Any], shape: tuple[int, ...]) -> NDArray[Any]:
    return np.pad(gather, [(0, padded - size) for padded, size in zip(shape, gather.shape, strict=True)])


def _place(water: WaterLayer, grid: ShotGrid, node: int) -> NDArray[np.float64]:
    return grid.axes @ water.down.node_xy[node]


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
