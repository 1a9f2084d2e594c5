"""CMP bins: along a line, which may bend, or on a grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, require_positive
from pylops_sc.survey.columns import position_column

Values = NDArray[np.float64]
Numbers = NDArray[np.intp]
_MOST_BINS = 2**31 - 1  # that the header cdp can number


@dataclass(frozen=True, eq=False)
class LineBins:
    """Bins of one length along a line. A midpoint belongs to the bin beside which it lies.

    Attributes
    ----------
    vertices : numpy.ndarray
        The (x, y) rows through which the line runs. The first is the centre of bin 1, and the line goes straight on
        beyond both ends.
    size : float
        The length of a bin.

    Examples
    --------
    >>> bins = sc.LineBins([[0, 0], [100, 0], [100, 100]], 10)
    >>> bins.numbers([[21, 3], [96, 50]]).tolist(), bins.aside([[21, 3], [96, 50]]).tolist()
    ([3, 16], [3.0, 4.0])
    """

    vertices: Values
    size: float

    def __init__(self, vertices: ArrayLike, size: float) -> None:
        require_positive("The bin size", size)
        points = position_column("vertices", vertices)
        points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]
        if len(points) < 2:
            raise InputError("A line of bins needs two different vertices or more. Give (x, y) rows, in their order.")
        object.__setattr__(self, "vertices", points)
        object.__setattr__(self, "size", float(size))

    @cached_property
    def _steps(self) -> tuple[Values, Values]:
        """The direction of each segment, and the distance at each vertex."""
        steps = np.diff(self.vertices, axis=0)
        lengths = np.hypot(*steps.T)
        return steps / lengths[:, None], np.r_[0, np.cumsum(lengths)]

    def _segment(self, along: Values) -> Numbers:
        return np.clip(np.searchsorted(self._steps[1], along, "right") - 1, 0, len(self.vertices) - 2)

    def _at(self, along: Values) -> Values:
        (direction, distance), segment = self._steps, self._segment(along)
        return self.vertices[segment] + (along - distance[segment])[:, None] * direction[segment]

    def along(self, xy: ArrayLike) -> Values:
        """The distance from the first vertex, along the line, of the point nearest to each (x, y) row."""
        places, (direction, distance) = position_column("xy", xy), self._steps
        marks = np.linspace(0, distance[-1], int(min(2 * distance[-1] / self.size, 1e6)) + 2)
        segment = self._segment(marks[KDTree(self._at(marks)).query(places)[1]])
        along = distance[segment] + np.sum((places - self.vertices[segment]) * direction[segment], axis=1)
        return np.clip(along, np.r_[-np.inf, distance[1:-1]][segment], np.r_[distance[1:-1], np.inf][segment])

    def aside(self, xy: ArrayLike) -> Values:
        """How far each (x, y) row lies from the line."""
        return np.hypot(*(position_column("xy", xy) - self._at(self.along(xy))).T)

    def numbers(self, xy: ArrayLike) -> Numbers:
        """The CMP number of each (x, y) row."""
        return np.floor(self.along(xy) / self.size + 1.5).astype(np.intp)

    def places(self, numbers: ArrayLike) -> Values:
        """The (x, y) centre of each CMP number."""
        return self._at(self.size * (np.atleast_1d(numbers) - 1.0))

    def __str__(self) -> str:
        crooked = np.ptp(self._steps[0], axis=0).max() > 1e-6
        return f"{'crooked' if crooked else 'straight'} line, {self._steps[1][-1]:.0f} long, in bins of {self.size:.4g}"


@dataclass(frozen=True, eq=False)
class GridBins:
    """The bins of a 3D survey. CMP numbers count from 1 along the first inline, and then along the next.

    Attributes
    ----------
    origin : (float, float)
        The centre of the first bin.
    bearing : float
        Of the inlines, along which the crossline number rises: degrees clockwise from the y axis.
    size : (float, float)
        Of a bin along the inlines, and across them. The inline number rises to the left, or to the right if the
        second is negative.
    shape : (int, int)
        The number of inlines and of crosslines.
    first, step : (int, int)
        The inline and crossline numbers of the first bin, and what they rise by.

    Examples
    --------
    >>> bins = sc.GridBins((1000, 500), 90, (10, 20), (4, 30))
    >>> [number.tolist() for number in bins.cells([[1052, 541]])], bins.numbers([[1052, 541]]).tolist()
    ([[3], [6]], [66])
    """

    origin: tuple[float, float]
    bearing: float
    size: tuple[float, float]
    shape: tuple[int, int]
    first: tuple[int, int] = (1, 1)
    step: tuple[int, int] = (1, 1)

    def __post_init__(self) -> None:
        pairs = self.origin, self.size, self.shape, self.first, self.step
        if any(np.shape(pair) != (2,) for pair in pairs) or not np.isfinite([*np.ravel(pairs), self.bearing]).all():
            raise InputError(
                "A grid needs a bearing, and two numbers each for its origin, size, shape, first and step."
            )
        if (
            min(self.size[0], abs(self.size[1]), *self.shape, *self.step) <= 0
            or np.prod(self.shape, dtype=float) > _MOST_BINS
        ):
            raise InputError(f"A grid of {self.shape} bins of size {self.size} cannot be used. Check the bin size.")

    @property
    def _basis(self) -> Values:
        """The step to the next inline and to the next crossline, as rows."""
        east, north = np.sin(np.radians(self.bearing)), np.cos(np.radians(self.bearing))
        return np.array([[-north * self.size[1], east * self.size[1]], [east * self.size[0], north * self.size[0]]])

    def cells(self, xy: ArrayLike) -> tuple[Numbers, Numbers]:
        """The inline and the crossline number of each (x, y) row."""
        counts = np.floor((position_column("xy", xy) - self.origin) @ np.linalg.inv(self._basis) + 0.5).astype(np.intp)
        return self.first[0] + self.step[0] * counts[:, 0], self.first[1] + self.step[1] * counts[:, 1]

    def centres(self, inline: ArrayLike, crossline: ArrayLike) -> Values:
        """The (x, y) of each inline and crossline number."""
        return self.origin + (np.column_stack([inline, crossline]) - self.first) / self.step @ self._basis

    def numbers(self, xy: ArrayLike) -> Numbers:
        """The CMP number of each (x, y) row; 0 outside the grid."""
        return self._numbers(*self.cells(xy))

    def _numbers(self, inline: NDArray[Any], crossline: NDArray[Any]) -> Numbers:
        counts = (np.column_stack([inline, crossline]).astype(np.intp) - self.first) // self.step
        return np.where(((counts >= 0) & (counts < self.shape)).all(axis=1), counts @ [self.shape[1], 1] + 1, 0)

    def _cells(self, numbers: ArrayLike) -> tuple[Numbers, Numbers]:
        row, column = np.divmod(np.atleast_1d(numbers) - 1, self.shape[1])
        return self.first[0] + self.step[0] * row, self.first[1] + self.step[1] * column

    def places(self, numbers: ArrayLike) -> Values:
        """The (x, y) centre of each CMP number."""
        return self.centres(*self._cells(numbers))

    def __str__(self) -> str:
        size = f"{self.size[0]:.4g} by {abs(self.size[1]):.4g}"
        extent = f"{self.shape[0]} inlines by {self.shape[1]} crosslines"
        return f"area, {extent}, in bins of {size} on a bearing of {self.bearing:.1f}"


Bins = LineBins | GridBins


def grid_of_numbers(cells: NDArray[Any], xy: Values) -> GridBins | None:
    """The grid on which (inline, crossline) rows lie at ``xy``. None if there is none, as when they are junk."""
    cells = cells.astype(np.int64)
    if not len(cells) or not np.ptp(cells, axis=0).all():
        return None
    first = cells.min(axis=0)
    step = np.gcd.reduce(cells - first)
    counts = (cells - first) // step
    fit, _, rank, _ = np.linalg.lstsq(np.c_[counts, np.ones(len(counts))], xy - xy[0])
    along, shape = np.hypot(*fit[1]), counts.max(axis=0) + 1
    across = float(fit[1, 0] * fit[0, 1] - fit[1, 1] * fit[0, 0]) / (along or 1)
    if rank < 3 or min(along, abs(across)) < 1e-6 or np.prod(shape, dtype=float) > _MOST_BINS:
        return None
    bearing, origin = float(np.degrees(np.arctan2(*fit[1])) % 360), tuple((xy[0] + fit[2]).tolist())
    grid = GridBins(origin, bearing, (float(along), across), *(tuple(pair.tolist()) for pair in (shape, first, step)))
    return grid if np.mean((np.column_stack(grid.cells(xy)) == cells).all(axis=1)) > 0.7 else None
