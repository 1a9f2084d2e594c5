"""Traces for shots that a node did not record."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.spatial import KDTree

from pylops_sc._kernels.resampling import add_moved
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.base import Operator
from pylops_sc.operators.resample import interpolator_taps
from pylops_sc.survey import bins
from pylops_sc.survey.columns import position_column, unmasked

_NEIGHBOURS, _LIKENESS, _MOST_DOUBT = 8, 3.0, 0.15  # kriging: traces; its range in shot intervals; its variance


def kriging(known: NDArray[Any], wanted: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[Any], NDArray[np.bool_]]:
    """For each wanted place: its nearest known ones, their weights, and whether they say enough about it."""
    distance, near = KDTree(known).query(wanted, k=list(range(1, min(_NEIGHBOURS, len(known)) + 1)))
    between = np.linalg.norm(known[near][:, :, None] - known[near][:, None], axis=-1)
    covariance, towards = (np.exp(-((x / _LIKENESS) ** 2) / 2) for x in (between, distance))
    weights = np.linalg.solve(covariance + 1e-3 * np.eye(near.shape[1]), towards[..., None])[..., 0]
    return near, weights, 1 - np.sum(weights * towards, axis=1) < _MOST_DOUBT


class ShotInterpolation(Operator):
    r"""Make a node's traces for some shots from those of the shots around them, along the water's moveout.

    .. math:: y_i(t) = \sum_j w_{ij} \, x_j\Big(\sqrt{t^2 + (h_j^2 - h_i^2) / v^2}\Big)

    Here :math:`h` is a shot's distance from the node, and :math:`w` are the kriging weights of the eight nearest shots,
    which need lie on no grid. The direct arrival and the water's multiples are interpolated well even where aliased.

    Parameters
    ----------
    shots, wanted : array_like
        Where the recorded and the new shots are: a position along the line, or an (x, y) row, for each.
    node : array_like
        Where the node is, in the same way.
    samples : int
        Length of the traces.
    dt : float
        Sample interval in seconds.
    delay : float
        Time of the first sample.
    water_velocity : float
        :math:`v`.
    spacing : float, optional
        The usual distance between shots; traces are taken to be alike over three times that. Default from ``shots``.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    reached : numpy.ndarray
        False for a wanted shot that is too far from the recorded ones. Its trace is zero.

    Examples
    --------
    A node under 300 m of water hears a shot 400 m away after a third of a second.

    >>> shots = np.array([325, 350, 375, 425, 450, 475])
    >>> gather = np.sinc((0.004 * np.arange(120) - np.hypot(shots, 300)[:, None] / 1500) / 0.012)
    >>> K = sc.ShotInterpolation(shots, [400, 2000], node=0, samples=120, dt=0.004)
    >>> round(0.004 * int((K @ gather)[0].argmax()), 2), K.reached.tolist()
    (0.33, [True, False])
    """

    def __init__(
        self,
        shots: ArrayLike,
        wanted: ArrayLike,
        node: ArrayLike,
        samples: int,
        dt: float,
        *,
        delay: float = 0.0,
        water_velocity: float = 1500.0,
        spacing: float | None = None,
        dtype: DTypeLike = "float64",
        name: str = "K",
        forceflat: bool | None = None,
    ) -> None:
        known, new, place = (
            position_column(what, np.atleast_1d(unmasked(what, xy)))
            for what, xy in {"shots": shots, "wanted": wanted, "node": unmasked("node", node).squeeze()[None]}.items()
        )
        if len(np.unique(known, axis=0)) < (2 if spacing is None else 1):
            raise InputError("There are too few shots to interpolate from. Give two or more, or one with spacing=.")
        spacing = bins.spacing(known) if spacing is None else spacing
        sizes = {"number of samples": samples, "sample interval dt": dt, "water velocity": water_velocity}
        for what, size in (sizes | {"spacing": spacing}).items():
            require_positive(f"The {what}", size)
        require_positive("The size of the delay", abs(delay), or_zero=True)
        super().__init__((len(known), samples), (len(new), samples), dtype, name, forceflat=forceflat)
        near, weights, self.reached = kriging(known / spacing, new / spacing)
        row, column = np.repeat(np.flatnonzero(self.reached), near.shape[1]), near[self.reached].ravel()
        here, there = (np.linalg.norm(xy - place, axis=1) ** 2 for xy in (new[row], known[column]))
        square, start = (there - here) / (water_velocity * dt) ** 2, np.full(len(row), delay / dt)
        self._links, self._times = np.column_stack([row, column]), np.column_stack([start, square, start])
        self._weights = weights[self.reached].ravel().astype(dtype)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        y = np.zeros(self.dimsd, self.dtype)
        add_moved(x, self._links, self._weights, self._times, interpolator_taps(self.dtype), y, False)
        return y

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        x = np.zeros(self.dims, self.dtype)
        add_moved(x, self._links, self._weights, self._times, interpolator_taps(self.dtype), y, True)
        return x
