"""The vertical stretch from two-way time to depth."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.base import Dims, as_dims
from pylops_sc.operators.resample import Resample
from pylops_sc.survey.columns import per_trace, unmasked


class TimeToDepth(Resample):
    r"""Stretch each trace from two-way time to depth, along the vertical.

    .. math:: y_k(z_j) = x_k\Big(\sum_{i < j} 2 \, \Delta z / v_{ki}\Big)

    Depths start at zero, and one whose time is outside the trace gives zero. The adjoint is not the way back to time;
    invert the operator for that.

    Parameters
    ----------
    dims : int or tuple of int
        Shape of the traces, time last.
    dt : float
        Sample interval in seconds.
    velocity : array_like
        Interval velocity :math:`v` below each depth of the output: one row, or one for each trace.
    dz : float
        The depth step :math:`\Delta z`.
    delay : array_like
        Time of the first sample: one value, or one for each trace.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    A spike at 0.2 s lies under 100 m at 2000 m/s and 200 m at 4000 m/s.

    >>> Z = sc.TimeToDepth(100, 0.004, np.repeat([2000, 4000], [10, 30]), dz=10.0)
    >>> 10 * int((Z @ np.eye(100)[50]).argmax())
    300
    """

    def __init__(
        self,
        dims: Dims,
        dt: float,
        velocity: ArrayLike,
        dz: float,
        *,
        delay: ArrayLike = 0.0,
        dtype: DTypeLike = "float64",
        name: str = "Z",
        forceflat: bool | None = None,
    ) -> None:
        require_positive("The sample interval dt", dt)
        require_positive("The depth step dz", dz)
        (*traces, samples), speed = as_dims(dims), unmasked("The velocity", velocity)
        fits = speed.dtype.kind in "fiu" and speed.ndim and speed.size and list(speed.shape[:-1]) in ([], traces)
        if not (fits and np.isfinite(speed).all() and speed.min() > 0):
            raise InputError(
                "The interval velocity must be positive, with a value for each depth: one row, or one for each trace. "
                "For an RMS velocity, call to_depth(section, velocity)."
            )
        delay = unmasked("delay", delay)
        start = per_trace("delay", delay.ravel() if delay.ndim else delay, math.prod(traces), float)
        steps = 2 * dz / speed.astype(float)
        positions = (np.cumsum(steps, axis=-1) - steps - start.reshape(*traces, 1)) / dt
        super().__init__(positions, samples, dtype=dtype, name=name, forceflat=forceflat)
