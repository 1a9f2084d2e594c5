"""Node gathers with their missing and wild traces interpolated, since every trace enters the prediction of others."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import LinearOperator
from scipy.ndimage import maximum_filter1d
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError, plural, warn
from pylops_sc.multiples.nodes.gathers import Index, Nodes
from pylops_sc.multiples.nodes.shot_grid import ShotGrid
from pylops_sc.operators.on_rows import Part, on_rows
from pylops_sc.operators.shot_interpolation import ShotInterpolation, kriging
from pylops_sc.survey.scratch import Scratch
from pylops_sc.survey.stations import name_some

_WILD = 4  # times the envelope of the neighbouring shots
_HARMLESS_NOISE = 0.01  # of the usual trace's power
_TRACES_AT_ONCE = 2000


def absent_shots(nodes: Nodes) -> NDArray[np.float64]:
    """The positions of the small holes in a regular grid of shots."""
    try:
        grid = ShotGrid(nodes)
    except InputError:
        return np.empty((0, 2))
    empty = np.ones(grid.shape, bool)
    empty[grid.cells] = False
    cells = np.column_stack([np.ones(len(grid.shots)), *grid.cells])
    holes = np.column_stack([np.ones(empty.sum()), *np.nonzero(empty)]) @ np.linalg.lstsq(cells, nodes.shot_xy)[0]
    return holes[kriging(nodes.shot_xy / nodes.spacing, holes / nodes.spacing)[2]]


class Mended(Nodes):
    """The same nodes, with shots added at ``holes``. ``rows`` still gives the recorded traces alone."""

    def __init__(self, nodes: Nodes, holes: NDArray[np.float64], velocity: float, period: float) -> None:
        vars(self).update(vars(nodes))
        self.shot_xy, self._velocity, self._period = np.vstack([nodes.shot_xy, holes]), velocity, period
        shape, rows = (len(self.depth), len(self.shot_xy)), nodes._rows
        self._rows = csr_array((rows.data, rows.indices, rows.indptr), shape)
        self._made, self.wild, places, levels = Scratch(0, self.survey.samples), 0, [], []
        examined = track(ordered_map(self._examine, range(shape[0])), "screening", shape[0])
        for node, (shots, traces, wild, level) in enumerate(examined):
            self._made.append(traces)
            self.wild += wild
            places.append([np.full(len(shots), node), shots])
            levels.append(level)
        self._replaced = csr_array((np.arange(self._made.shape[0]) + 1, tuple(np.hstack(places))), shape)
        noise, power = np.transpose(levels)
        harmless = (
            max(4 * np.median(noise[power > 0]), _HARMLESS_NOISE * np.median(power[power > 0])) if power.any() else 1
        )
        self.trust = np.sqrt(harmless / np.maximum(noise, harmless)).astype(np.float32)

    def warn_of_faults(self) -> None:
        if self.wild:
            warn(
                f"Spikes or bursts of noise in {plural(self.wild, self.name + ' trace')} are kept out of the work, and "
                "neighbouring shots stand in."
            )
        if len(noisy := self.node_xy[self.trust < 0.5]):
            where = name_some(noisy.round() + 0)
            warn(f"The {self.name} traces are noisy at {plural(len(noisy), 'node')}, now given less weight: {where}.")

    def sound(self, nodes: Index, shots: Index) -> NDArray[np.bool_]:
        return super().sound(nodes, shots) & (self._replaced[nodes][:, shots].toarray() == 0)

    def suspect_rows(self) -> Index:
        noisy = self.all_rows(np.flatnonzero(self.trust < 0.5), np.arange(len(self.shot_xy)))
        return np.union1d(self._rows.multiply(self._replaced > 0).data - 1, noisy)

    def gathers(self, nodes: Index, shots: Index, scale: float = 1.0, wanted: ArrayLike = True) -> NDArray[np.float32]:
        out = super().gathers(nodes, shots, scale, self.sound(nodes, shots) & np.asarray(wanted))
        made = self._replaced[nodes][:, shots].tocoo()
        out[made.row, made.col] = self._made.read(made.data - 1) * scale
        return out

    def operator(self, node: int) -> LinearOperator:
        """From a node's recorded trace for each shot to its mended gather."""
        one, shots = np.array([node]), np.arange(len(self.shot_xy))
        good = np.flatnonzero(self.sound(one, shots)[0] & self.gathers(one, shots)[0].any(axis=1))
        made = self._replaced[one].indices
        parts: list[Part] = [(good, None, good)]
        if len(made):
            parts.append((good, self._interpolation(node, good, made, "float64"), made))
        return on_rows(parts, (len(shots), self.survey.samples), (len(shots), self.survey.samples))

    def _examine(self, node: int) -> tuple[Index, NDArray[Any], int, tuple[float, float]]:
        """The shots to replace, their new traces, how many were wild, and the power of the noise and of the traces."""
        shots = np.arange(len(self.shot_xy))
        gather, xy = super().gathers(np.array([node]), shots)[0], self.shot_xy / self.spacing
        good, wild = gather.any(axis=1), np.zeros(len(shots), bool)
        if good.sum() < 5:
            return shots[:0], gather[:0], 0, (0.0, 0.0)
        offset = np.linalg.norm(self.shot_xy - self.node_xy[node], axis=1)
        wild[good] = self._wild(gather[good], xy[good], np.hypot(offset[good], self.depth[node]))
        recorded, good = self.rows(np.array([node]), shots)[0] >= 0, good & ~wild
        wanted, levels = shots[~good], self._levels(gather[shots[good][:: 1 + good.sum() // 300]])
        if good.all():
            return wanted, gather[:0], 0, levels
        between = self._interpolation(node, shots[good], wanted, "float32")
        kept = between.reached | recorded[wanted]
        return wanted[kept], (between @ gather[good])[kept], int(wild.sum()), levels

    def _interpolation(self, node: int, good: Index, wanted: Index, dtype: DTypeLike) -> ShotInterpolation:
        places = self.shot_xy[good], self.shot_xy[wanted], self.node_xy[node]
        options: dict[str, Any] = {"delay": self.delay, "water_velocity": self._velocity, "spacing": self.spacing}
        return ShotInterpolation(*places, self.survey.samples, self.survey.dt, dtype=dtype, **options)

    def _wild(self, traces: NDArray[Any], xy: NDArray[Any], slant: NDArray[Any]) -> NDArray[np.bool_]:
        """Which have a sample far above the second loudest of four neighbouring shots, once spreading is undone."""
        size = np.abs(traces) * (slant / slant.max()).astype(np.float32)[:, None]
        size /= size.max()
        reach = round((self._period + 2 * self.spacing / self._velocity) / self.survey.dt)
        envelope, floor = maximum_filter1d(size, 2 * reach + 1), np.sqrt(np.median(np.mean(size**2, axis=1)))
        distance, near = KDTree(xy).query(xy, k=[2, 3, 4, 5])
        wild = np.zeros(len(traces), bool)
        for start in range(0, len(traces), _TRACES_AT_ONCE):
            rows = slice(start, start + _TRACES_AT_ONCE)
            a, b, c, d = envelope[near[rows].T]
            second = np.maximum(
                np.minimum(np.maximum(a, b), np.maximum(c, d)), np.maximum(np.minimum(a, b), np.minimum(c, d))
            )
            wild[rows] = (size[rows] > _WILD * second + floor).any(axis=1)
        return wild & (distance[:, 1] < 2.5)

    def _levels(self, traces: NDArray[Any]) -> tuple[float, float]:
        """Noise is what the quietest stretches of the usual trace hold."""
        power = traces.astype(float) ** 2
        parts = np.array_split(power, int(np.clip(power.shape[1] * self.survey.dt / self._period / 2, 1, 20)), axis=1)
        quietest = np.min([part.mean(axis=1) for part in parts], axis=0)
        return float(np.median(quietest)), float(np.median(power.mean(axis=1)))
