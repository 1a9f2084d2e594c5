"""The hydrophone and the geophone of each node, as gathers on the grid of shots."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import BlockDiag, LinearOperator
from scipy.spatial import KDTree

from pylops_sc.multiples.nodes.calibration import NearGather
from pylops_sc.multiples.nodes.mending import Mended
from pylops_sc.multiples.nodes.shot_grid import ShotGrid
from pylops_sc.multiples.nodes.water_layer import WaterLayer
from pylops_sc.operators.on_rows import Part, on_rows
from pylops_sc.operators.plane_waves import PlaneWaveFilter
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.operators.wavefield_separation import WavefieldSeparation
from pylops_sc.survey.survey import TraceStatus

_NEAR_DEPTHS, _FEWEST_NEAR, MOST_NEAR = 2.5, 20, 150  # the offsets that are fitted; traces
_STEEP = (0.8, 0.95)  # cosines, over which waves fade in


class Sensors:
    def __init__(self, water: WaterLayer, pressure: Mended, motion: Mended) -> None:
        self._water, self.pressure, self.motion, self.grid = water, pressure, motion, ShotGrid(pressure)
        self._steps = np.abs(self.grid.steps) / water.velocity / pressure.survey.dt
        self.operator = WavefieldSeparation(self.grid.dims, self._steps)
        cosine = self.operator.cosine.spectrum
        self._steep = PlaneWaveFilter(
            np.interp(cosine.real, _STEEP, (0, 1)) * (np.abs(cosine.imag) < 0.2), self.operator.dims[1:]
        )
        pressure.warn_of_faults()
        motion.warn_of_faults()

    def rows(self, node: int) -> NDArray[np.intp]:
        return self.pressure.rows(np.array([node]), self.grid.shots)[0]

    def gathers(self, node: int) -> tuple[NDArray[Any], NDArray[Any]]:
        return self.grid.gather(self.pressure, node), self.grid.gather(self.motion, node)

    def outputs(self, node: int, gathers: tuple[NDArray[Any], NDArray[Any]]) -> NDArray[np.intp]:
        """The trace that each shot's waves go to, and -1 where either sensor heard nothing."""
        return np.where(np.any(gathers, axis=-1).all(axis=0)[self.grid.cells], self.rows(node), -1)

    def splitting(self, filters: NDArray[np.float64], lags: NDArray[np.intp]) -> LinearOperator:
        """From the hydrophone's traces above the geophone's to both wavefields, with a filter for each node."""
        grid, (count, samples) = self.grid, self.pressure.survey.shape
        split = BlockDiag([grid.to_shots()] * 2) @ WavefieldSeparation(grid.dims, self._steps, dtype="float64")
        dead = np.flatnonzero(self.pressure.survey.status != TraceStatus.LIVE)
        parts: list[Part] = [(dead, None, dead), (dead, None, dead + count)]
        for node in np.flatnonzero(filters.any(axis=1)).tolist():
            p, z = (grid.from_shots(sensor, node) @ sensor.operator(node) for sensor in (self.pressure, self.motion))
            both = BlockDiag([p, TraceFilter(filters[node], grid.dims, lags=lags) @ z])
            motion, into = self.motion.rows(np.array([node]), grid.shots)[0], self.outputs(node, self.gathers(node))
            taken = np.r_[self.rows(node), motion + count * (motion >= 0)]
            parts.append((taken, split @ both, np.r_[into, into + count * (into >= 0)]))
        return on_rows(parts, (count + len(self.motion.survey), samples), (2, count, samples))

    def near(self, node: int, gathers: tuple[NDArray[Any], NDArray[Any]]) -> NearGather | None:
        """None if the node has too few sound traces."""
        nodes, water, one = self.pressure, self._water, np.array([node])
        offset, depth = np.linalg.norm(nodes.shot_xy - nodes.node_xy[node], axis=1), nodes.depth[node]
        sound = np.flatnonzero((nodes.sound(one, self.grid.shots) & self.motion.sound(one, self.grid.shots))[0])
        count = np.clip(np.sum(offset[sound] < _NEAR_DEPTHS * depth), _FEWEST_NEAR, MOST_NEAR)
        by_offset = sound[np.argsort(offset[sound], kind="stable")]
        shots, more = np.sort(by_offset[:count]), np.sort(by_offset[: 2 * count])
        if len(shots) < 5:
            return None
        both, late = (self.operator.cosine @ gathers[0], gathers[1]), water.past_direct(offset[:, None], depth)[:, 0]
        sizes = [np.std((x[self.grid.cells][shots] * (1 - late[shots])).astype(float)) for x in both]
        if not all(sizes):
            return None
        pressure, motion = (x[self.grid.cells] / np.float32(size) for x, size in zip(both, sizes, strict=True))
        steep = [(self._steep @ x)[self.grid.cells][more] / np.float32(s) for x, s in zip(both, sizes, strict=True)]
        indirect = np.abs(nodes.times - np.hypot(offset[shots, None], depth) / water.velocity) > 1.5 * water.period
        neighbours = KDTree(nodes.shot_xy[shots]).query(nodes.shot_xy[shots], k=5)[1]
        return NearGather(
            pressure[shots], motion[shots], sizes[0] / sizes[1], indirect, neighbours, np.array([*steep, late[more]])
        )
