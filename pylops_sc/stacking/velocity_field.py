"""Velocities over an area: the supergathers to pick on, and the smooth field that fits their picks."""

from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import solveh_banded

from pylops_sc.passes.gathers import Index
from pylops_sc.solvers.reweighting import outlier_weights, reweight
from pylops_sc.survey.binning import GridBins
from pylops_sc.survey.geometry import Geometry, has_positions
from pylops_sc.survey.velocity import FoundVelocity, Velocity

Values = NDArray[np.float64]

MOST_KNOTS = 10
_MOST_SUPERGATHERS, _LEAST_SUPERGATHERS, _MOST_NODES = 200, 6, 400
_SPACING = 0.2  # the least between supergathers, in far offsets: moveout averages what is finer
_FOLDS = 5
_STIFFNESSES = (10.0, 3.0, 1.0, 0.3, 0.1)  # against the weight of a typical pick
_LEAST_GAIN = 2.5  # in standard errors, by which a field must foretell picks better than one function does
_LEAST_CHANGE = 0.005


def covers_area(geometry: Geometry) -> bool:
    return has_positions(geometry) and isinstance(geometry.bins(), GridBins)


@dataclass(frozen=True, eq=False)
class Supergathers:
    """Neighbouring CMPs, one group in each square of a grid. No two share a trace.

    ``places`` are their centres, counted in squares from ``origin`` along the rows of ``steps``.
    """

    rows: list[Index]
    places: Values
    origin: Values
    steps: Values

    @classmethod
    def of(
        cls, geometry: Geometry, cmp: Index, traces: tuple[int, int], spacing: float | None = None
    ) -> "Supergathers":
        """``traces`` are about the least and the most in each. ``cmp`` is -1 for traces to leave out."""
        used = np.flatnonzero(cmp >= 0)
        _, own, fold = np.unique(cmp[used], return_inverse=True, return_counts=True)
        xy = np.column_stack([np.bincount(own, column) / fold for column in geometry.midpoint_xy[used].T])
        origin = xy.mean(axis=0)
        axes = np.linalg.eigh((xy - origin).T @ (xy - origin))[1].T[::-1]  # the longer first, for a narrow band
        turned, size = (xy - origin) @ axes.T, spacing or _SPACING * np.percentile(geometry.offset[used], 90)
        size = max(size, 1e-3 * np.ptp(turned)) or 1.0
        while True:
            squares, square = np.unique(np.rint(turned / size) @ [1, 1j], return_inverse=True)
            held = np.bincount(square, fold)
            enough = len(squares) <= _MOST_SUPERGATHERS and np.median(held[square[own]]) >= traces[0]
            if enough or len(squares) == 1:
                break
            size *= 1.15
        order = np.lexsort((np.abs(turned / size @ [1, 1j] - squares[square]), square))
        before = np.cumsum(fold[order]) - fold[order] - (np.cumsum(held) - held)[square[order]]
        kept = order[(before < traces[1]) & (held[square[order]] >= min(traces[0], held.max()) / 3)]
        group = np.full(len(fold), -1)
        group[kept] = np.unique(square[kept], return_inverse=True)[1]
        ordered, counts = used[np.argsort(group[own], kind="stable")], np.bincount(group[own] + 1)
        rows = np.split(ordered, np.cumsum(counts)[:-1])[1:]
        centres = np.array([geometry.midpoint_xy[each].mean(axis=0) for each in rows]) if rows else xy[:0]
        return cls(rows, (centres - origin) @ axes.T / size, origin, size * axes)

    @property
    def suffice(self) -> bool:
        """Whether there are enough for some to test a field that the others give."""
        return len(self.rows) >= _LEAST_SUPERGATHERS


def fit_field(gathers: Supergathers, picks: Values, times: Values, guide: Values, knots: Values) -> Velocity | None:
    r"""The smooth field that fits the picks, or None if it foretells them no better than one function does.

    Each row of ``picks`` holds a supergather's number, a time, the logarithm of its velocity over the function
    ``guide`` at ``times``, and a weight. That logarithm is found on a grid in x, y and the times ``knots``:

    .. math:: \min_m \|W (S m - d)\|^2 + \lambda^2 \|R m\|^2

    :math:`S` interpolates, and :math:`R` takes the lateral slopes and curvatures, and the slopes' change with time.
    Wild picks lose their weight, and :math:`\lambda` is that which best foretells supergathers that were left out.
    """
    gather = picks[:, 0].astype(np.intp)
    picked, own = np.unique(gather, return_inverse=True)
    if len(picked) < _LEAST_SUPERGATHERS:
        return None
    low, extent = gathers.places.min(axis=0), np.ptp(gathers.places, axis=0)
    step = max(1.0, np.sqrt(np.prod(extent + 1) / _MOST_NODES))
    axes = [start + np.linspace(0, length, round(length / step) + 1) for start, length in zip(low, extent, strict=True)]
    shape, data = (len(axes[0]), len(axes[1]), len(knots)), picks[:, 2]
    sampling, roughness = _sampling([*axes, knots], np.c_[gathers.places[gather], picks[:, 1]]), _roughness(shape)
    # Times that nothing was picked at follow those beside them.
    idle = 1e-3 * _penalty(shape, (0, 0, 1)) + 1e-9 * sparse.eye_array(sampling.shape[1])
    prior = picks[:, 3] / np.mean(picks[:, 3])

    def solve(weights: Values, stiffness: float) -> Values:
        normal = sampling.T @ sparse.diags_array(weights) @ sampling + stiffness**2 * roughness + idle
        lower = sparse.tril(normal.tocsr(), format="coo")
        bands = sparse.coo_array((lower.data, (lower.row - lower.col, lower.col))).toarray()
        return solveh_banded(bands, sampling.T @ (weights * data), lower=True)

    def weigh(model: Values) -> Values:
        misfit = np.sqrt(prior) * (sampling @ model - data)
        return prior * outlier_weights(misfit, max(3 * float(np.median(np.abs(misfit))), _LEAST_CHANGE))

    weights = reweight(lambda weights, _: solve(weights, 1.0), weigh, prior, rounds=4).weights
    fold = np.random.default_rng(0).permutation(len(picked))[own] % _FOLDS

    def errors(stiffness: float) -> NDArray[Any]:
        foretold = np.choose(fold, [sampling @ solve(weights * (fold != k), stiffness) for k in range(_FOLDS)])
        return np.bincount(own, np.sqrt(prior) * np.minimum(np.abs(foretold - data), 0.2))

    level, tried = errors(1e3), [errors(stiffness) for stiffness in _STIFFNESSES]
    best = int(np.argmin(np.sum(tried, axis=1)))
    gain, model = level - tried[best], solve(weights, _STIFFNESSES[best]).reshape(-1, len(knots))
    if gain.mean() <= _LEAST_GAIN * gain.std() / np.sqrt(len(gain)) or np.ptp(model, axis=0).max() < _LEAST_CHANGE:
        return None
    speed = with_real_layers(times, guide * np.exp([np.interp(times, knots, node) for node in model]))
    xy = gathers.origin + np.array(list(product(*axes))) @ gathers.steps
    return FoundVelocity(
        1, np.tile(times, len(xy)).round(6), speed.ravel().round(1), xy=np.repeat(xy.round(2), len(times), axis=0)
    )


def with_real_layers(times: Values, speed: Values, earliest: float = 1e-6) -> Values:
    """Functions, in rows, raised where they fall too fast: Dix's formula needs t v² to rise."""
    power = np.maximum(times, earliest) ** 0.9
    return np.sqrt(np.maximum.accumulate(power * speed**2, axis=-1) / power)


def _sampling(axes: list[Values], points: Values) -> Any:
    """Linear interpolation from a grid to ``points``."""
    shape = np.array([len(axis) for axis in axes])
    left, share = np.divmod(
        [np.interp(x, axis, np.arange(len(axis))) for x, axis in zip(points.T, axes, strict=True)], 1
    )
    corners = np.array(list(product((0, 1), repeat=len(axes))))[..., None]
    columns = [np.ravel_multi_index(tuple(left.astype(np.intp) + corner), tuple(shape), "clip") for corner in corners]
    weights, rows = np.where(corners, share, 1 - share).prod(axis=1), np.tile(np.arange(len(points)), len(corners))
    return sparse.csr_array((weights.ravel(), (rows, np.ravel(columns))), (len(points), shape.prod()))


def _penalty(shape: tuple[int, ...], orders: tuple[int, ...]) -> Any:
    """The normal matrix of differences of these orders along the axes of a grid."""
    differences = (np.diff(np.eye(size), order, axis=0) for size, order in zip(shape, orders, strict=True))
    return reduce(sparse.kron, [sparse.csr_array(each.T @ each) for each in differences])


def _roughness(shape: tuple[int, ...]) -> Any:
    slopes, curvatures = [(1, 0, 0), (0, 1, 0)], [(2, 0, 0), (0, 2, 0), (1, 1, 0), (1, 1, 0), (1, 0, 1), (0, 1, 1)]
    return 0.03 * sum(_penalty(shape, each) for each in slopes) + sum(_penalty(shape, each) for each in curvatures)
