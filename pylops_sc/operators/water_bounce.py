"""One more trip through the water: the times of water-bottom multiples, and the delay that predicts them."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._kernels.resampling import MUTED
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.base import Dims, as_dims
from pylops_sc.operators.resample import Resample
from pylops_sc.survey.columns import per_trace, unmasked


def multiple_time(
    time: ArrayLike, order: ArrayLike, *, dip: ArrayLike = 0.0, offset: ArrayLike = 0.0, water_velocity: float = 1500.0
) -> NDArray[np.float64]:
    r"""The time of a water-bottom multiple over a plane seabed (Carneiro and others, eq. 10, with offset).

    .. math:: t_n^2 = \left(T \, \frac{\sin (n + 1)\alpha}{\sin\alpha}\right)^2
        + \left(\frac{x \cos (n + 1)\alpha}{v}\right)^2

    It tends to :math:`(n + 1) T` at zero dip and offset. It is infinite once :math:`(n + 1)\alpha`
    passes a right angle, since such a ray does not come back. The arguments broadcast.

    Parameters
    ----------
    time : array_like
        :math:`T`, the seabed's zero-offset time at the midpoint, in seconds.
    order : array_like of int
        :math:`n`; 0 for the seabed reflection itself.
    dip : array_like
        :math:`\alpha`, in degrees.
    offset : array_like
        :math:`x`, from source to receiver.
    water_velocity : float
        :math:`v`.

    Returns
    -------
    numpy.ndarray
        :math:`t_n` in seconds, in the shape that the arguments broadcast to.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, eq. 10.

    Examples
    --------
    Over a level seabed the multiples are evenly spaced. Over a dipping one they crowd together, and then end.

    >>> sc.multiple_time(0.4, [0, 1, 2, 3]).round(3).tolist()
    [0.4, 0.8, 1.2, 1.6]
    >>> sc.multiple_time(0.4, [0, 1, 2, 3], dip=25).round(3).tolist()
    [0.4, 0.725, 0.914, inf]
    """
    legs, angle = np.add(order, 1), np.radians(np.abs(dip))
    normal = np.multiply(time, legs * np.sinc(legs * angle / np.pi) / np.sinc(angle / np.pi))
    times = np.hypot(normal, np.multiply(offset, np.cos(legs * angle)) / water_velocity)
    return np.where(legs * angle < np.pi / 2, times, np.inf)


class WaterBounce(Resample):
    r"""Delay each event of a marine trace by one more bounce in the water, to the time of its next multiple.

    .. math:: y_k(t) = x_k(t - g_k(t))

    The gap :math:`g` is the water's period at zero offset, and shrinks with offset. By default it leads from each order
    of the seabed's own train to the next (:func:`multiple_time`), and shifts each order whole. With ``velocity`` it
    leads from a deeper reflection to its first peg-leg, by Dix's sum. Amplitudes are kept, so over a seabed that
    reflects :math:`r`, ``Identity + r * Op`` removes a train that does not spread.

    Parameters
    ----------
    dims : int or tuple of int
        Shape of the traces, time last.
    dt : float
        Sample interval in seconds.
    period : array_like
        The seabed's zero-offset two-way time in seconds: one value, or one for each trace.
    offset, dip, delay : array_like
        Likewise the offset, the seabed's dip in degrees, and the time of the first sample.
    velocity : array_like, optional
        RMS velocity of the deeper reflections: a number, a value for each sample, or a row for each trace.
    water_velocity : float
        In the unit of the offsets.
    shortest : float
        The output is zero where the gap is less than this, in seconds.
    wavelet : float
        Seconds that an arrival lasts, to each side of its time.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    train, deeper : numpy.ndarray
        Weights in the shape of the traces: on the seabed's train, and on all else after the seabed.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, eq. 10.

    Examples
    --------
    At an offset of 900 m, a seabed at 0.4 s is heard at 0.72 s, and its first multiple at 1 s.

    >>> B = sc.WaterBounce(150, 0.01, period=0.4, offset=900)
    >>> int((B @ np.eye(150)[72]).argmax())
    100
    """

    def __init__(
        self,
        dims: Dims,
        dt: float,
        period: ArrayLike,
        *,
        offset: ArrayLike = 0.0,
        dip: ArrayLike = 0.0,
        delay: ArrayLike = 0.0,
        velocity: ArrayLike | None = None,
        water_velocity: float = 1500.0,
        shortest: float = 0.0,
        wavelet: float = 0.06,
        dtype: DTypeLike = "float64",
        name: str = "B",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        count, samples = math.prod(dims[:-1]), dims[-1]
        self._period, offset, self._dip, delay = (
            per_trace(what, np.ravel(value) if unmasked(what, value).ndim else value, count, float)[:, None]
            for what, value in {"period": period, "offset": offset, "dip": dip, "delay": delay}.items()
        )
        sizes = {"sample interval dt": dt, "period": self._period.min(), "water velocity": water_velocity}
        for what, size in (sizes | {"wavelet's length": wavelet}).items():
            require_positive(f"The {what}", size)
        require_positive("The shortest gap", shortest, or_zero=True)
        self._times, self._offset = delay + dt * np.arange(samples), np.abs(offset)
        self._water, self._wavelet = water_velocity, wavelet
        gap = self._orders[0] if velocity is None else self._peg_leg_gaps(_speeds(velocity, dims))
        positions = np.where(gap >= shortest, np.arange(samples) - gap / dt, MUTED)
        super().__init__(positions.reshape(dims), samples, dtype=dtype, name=name, forceflat=forceflat)

    @property
    def train(self) -> NDArray[np.float64]:
        return self._orders[1].reshape(self.dims)

    @property
    def deeper(self) -> NDArray[np.float64]:
        return (1 - self.train) * self._orders[2].reshape(self.dims)

    @cached_property
    def _orders(self) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.bool_]]:
        """The gap before each order of the train, a window on the train, and where the seabed has arrived."""
        times, wavelet = self._times, self._wavelet
        orders = np.arange(int(np.clip(times.max() / self._period.min(), 0, times.shape[1])) + 3)
        arrivals = multiple_time(self._period, orders, dip=self._dip, offset=self._offset, water_velocity=self._water)
        arrivals = np.minimum(arrivals, 1e9)
        gaps = np.diff(arrivals, axis=1, prepend=-1e9)
        starts = arrivals - np.minimum(1.5 * wavelet, gaps / 2)
        after_direct = np.minimum(self._offset / self._water + wavelet, arrivals[:, :1] - wavelet / 2)
        starts[:, :1] = np.maximum(starts[:, :1], after_direct)
        order = np.array([np.searchsorted(*pair) for pair in zip(starts, times, strict=True)]) - 1
        gap, arrival = (np.take_along_axis(table, np.maximum(order, 0), axis=1) for table in (gaps, arrivals))
        return gap, np.clip(3 - 2 * np.abs(times - arrival) / wavelet, 0, 1) * (order >= 0), order >= 0

    def _peg_leg_gaps(self, velocity: NDArray[np.float64]) -> NDArray[np.float64]:
        vertical = np.maximum(self._times, self._period)
        later, moment = vertical + self._period, vertical * velocity**2 + self._period * self._water**2
        peg_leg = np.sqrt(later**2 + self._offset**2 * later / moment)
        gaps = peg_leg - np.hypot(vertical, self._offset / velocity)
        # Where the curves cross at far offsets, the deeper reflection decides.
        rising = np.minimum.accumulate(peg_leg[:, ::-1], axis=1)[:, ::-1]
        return np.array([np.interp(*row) for row in zip(self._times, rising, gaps, strict=True)])


def _speeds(velocity: Any, dims: tuple[int, ...]) -> NDArray[np.float64]:
    speed = unmasked("The velocity", velocity)
    if speed.dtype.kind not in "fiu" or speed.shape not in ((), dims[-1:], dims) or not 0 < speed.min() < np.inf:
        raise InputError(
            f"The velocity must be positive: a number, or an array of shape {dims[-1:]} or {dims}. From a Velocity, "
            "give velocity.at(cdp, times)."
        )
    return np.broadcast_to(speed.astype(float, copy=False), dims).reshape(-1, dims[-1])
