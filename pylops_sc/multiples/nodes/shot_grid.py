"""Shots on a regular grid, for the methods that work on plane waves of one node's gather."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import LinearOperator
from scipy import fft
from scipy.ndimage import uniform_filter

from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError
from pylops_sc.multiples.nodes.gathers import Nodes
from pylops_sc.operators.base import Operator
from pylops_sc.operators.on_rows import on_rows
from pylops_sc.operators.redatum import padded_size
from pylops_sc.survey import bins
from pylops_sc.survey.scratch import Scratch


class ShotGrid:
    """One axis for a line of shots and two for a carpet. Each shot goes to its nearest cell."""

    def __init__(self, nodes: Nodes) -> None:
        direction = bins.line_direction(nodes.shot_xy)
        self.axes = bins.grid_axes(nodes.shot_xy) if direction is None else direction[None]
        along = nodes.shot_xy @ self.axes.T
        fits = [_regular_axis(column, nodes.spacing) for column in along.T]
        self.cells = tuple(cells for cells, _, _ in fits)
        self.steps, self.origin = np.array([fit[1:] for fit in fits]).T
        self.shape = tuple(int(cells.max()) + 1 for cells in self.cells)
        astray = np.abs((along - self.origin) / self.steps - np.transpose(self.cells)).max(axis=1) > 0.3
        filled = len(np.unique(np.ravel_multi_index(self.cells, self.shape)))
        if astray.mean() > 0.1 or filled < 0.95 * len(along) or np.prod(self.shape) > 10 * filled:
            raise InputError(
                "The shots do not lie on a regular grid, which plane-wave methods need. Regularise them, or use the "
                "mdd or sparse method, which take shots anywhere."
            )
        self.shots = np.arange(len(along))
        self.dims = (*self.shape, nodes.survey.samples)
        self.size = padded_size(self.dims)

    def place(self, traces: NDArray[Any]) -> NDArray[Any]:
        """A trace for each shot, onto the grid."""
        grid = np.zeros((*self.shape, traces.shape[-1]), np.float32)
        grid[self.cells] = traces
        return grid

    def gather(self, nodes: Nodes, node: int, scale: float = 1.0) -> NDArray[Any]:
        """A node's gather. A missing shot takes the mean of its neighbours, since a hole would diffract."""
        grid = self.place(nodes.gathers(np.array([node]), self.shots, scale)[0])
        present = grid.any(axis=-1, keepdims=True)
        return grid if present.all() else _Filled(present, self.dims, "float32") @ grid

    def from_shots(self, nodes: Nodes, node: int) -> LinearOperator:
        """:meth:`gather` as an operator on a trace for each shot."""
        shot = np.full(self.shape, -1)
        shot[self.cells] = self.shots
        place = on_rows([(shot, None, np.arange(shot.size))], (len(self.shots), self.dims[-1]), self.dims)
        present = self.place(nodes.gathers(np.array([node]), self.shots)[0]).any(axis=-1, keepdims=True)
        return _Filled(present, self.dims, "float64") @ place

    def to_shots(self) -> LinearOperator:
        """From a gather on the grid to a trace for each shot."""
        cells = np.ravel_multi_index(self.cells, self.shape)
        return on_rows([(np.asarray(cells), None, self.shots)], self.dims, (len(self.shots), self.dims[-1]))

    def lags(self) -> NDArray[np.float64]:
        """The distance of each padded cell from the first, going round the shorter way."""
        axes = [n * step * fft.fftfreq(n) for n, step in zip(self.size, self.steps, strict=False)]
        return np.sqrt(sum(axis**2 for axis in np.meshgrid(*axes, indexing="ij")))


class _Filled(Operator):
    """The cells that are not ``present`` take the mean of those beside them that are."""

    def __init__(self, present: Any, dims: tuple[int, ...], dtype: str) -> None:
        super().__init__(dims, dims, dtype)
        self._present, self._share = present, np.maximum(self._mean(present.astype(dtype)), 0.1)

    def _mean(self, grid: NDArray[Any]) -> NDArray[Any]:
        return uniform_filter(grid, (3,) * (grid.ndim - 1) + (1,), mode="constant")

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return np.where(self._present, x, self._mean(x * self._present) / self._share)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._present * (y + self._mean(y * ~self._present / self._share))


def _regular_axis(values: NDArray[np.float64], spacing: float) -> tuple[NDArray[np.intp], float, float]:
    """Each value's cell, the step and the origin. Values under half a spacing apart are one row of shots."""
    order = np.argsort(values)
    row = np.empty(len(values), np.intp)
    row[order] = np.cumsum(np.diff(values[order], prepend=values.min()) > spacing / 2)
    gaps = np.diff(np.bincount(row, values) / np.bincount(row))
    if not len(gaps):
        return row, spacing, float(values.mean())
    cells = np.r_[0, np.cumsum(np.maximum(np.rint(gaps / np.percentile(gaps, 35)), 1))].astype(np.intp)[row]
    step, origin = np.polyfit(cells, values, 1)
    return cells, step, origin


def by_node(
    grid: ShotGrid,
    process: Callable[[int], list[NDArray[Any]]],
    targets: list[tuple[Nodes, Scratch]],
    nodes: NDArray[np.intp] | None = None,
) -> None:
    """Run ``process`` on each node, and store each gridded result among the traces of its target."""

    def work(node: int) -> None:
        for result, (field, scratch) in zip(process(node), targets, strict=False):
            scratch.store(field.rows(np.array([node]), grid.shots)[0], result[grid.cells])

    chosen = list(range(len(targets[0][0].depth)) if nodes is None else nodes)
    for _ in track(ordered_map(work, chosen), "node gathers", len(chosen)):
        pass
