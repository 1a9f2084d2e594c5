"""Time shifts."""

import math

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, as_dims, in_samples
from pylops_sc.operators.pitfalls import warn_if_seconds
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.survey.columns import unmasked

_HALF = 12


class FractionalDelay(TraceFilter):
    r"""Delay each trace by any number of samples, with a tapered sinc.

    .. math:: y_k(t) = x_k(t - \tau_k)

    The error is below 0.2% up to 0.8 of the Nyquist frequency, so whitened traces stay white. Unlike
    PyLops' ``Shift``, it does not wrap around, and a whole number of samples is exact.

    Parameters
    ----------
    delays : array_like
        :math:`\tau` in samples, one for each trace or one for all. Negative is earlier.
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    sampling : float, optional
        The sample interval, to give ``delays`` in seconds. Without it, delays that are all under a fifth
        of a sample are probably seconds, and warn; ``sampling=1`` says that they are samples.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    >>> sc.FractionalDelay([1, -2], (2, 4)) @ np.array([[1, 2, 3, 4], [1, 2, 3, 4]])
    array([[0., 1., 2., 3.],
           [3., 4., 0., 0.]])

    Half a sample shares a spike between its neighbours, as a sinc does.

    >>> (sc.FractionalDelay(0.5, (4,)) @ np.array([0, 1, 0, 0])).round(1)
    array([-0.2,  0.6,  0.6, -0.2])

    Delays in seconds, such as those of :meth:`Statics.delays`, need the sample interval.

    >>> sc.FractionalDelay(0.008, 4, sampling=0.004) @ np.array([1, 2, 3, 4])
    array([0., 0., 1., 2.])
    """

    def __init__(
        self,
        delays: ArrayLike,
        dims: Dims,
        *,
        sampling: float | None = None,
        dtype: DTypeLike = "float64",
        name: str = "Z",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        delays = unmasked("delays", delays, float).reshape(-1, 1)
        if not np.isfinite(delays).all():
            raise InputError("Every delay must be finite.")
        if len(delays) not in (1, math.prod(dims[:-1])):
            raise InputError(
                f"There are {len(delays)} delays for traces of shape {dims}. Give dims as (traces, samples), and one "
                "delay for each trace or one for all. Spread stations' delays over their traces with delays[station]."
            )
        if sampling is None:
            warn_if_seconds(delays)
        else:
            delays = in_samples(delays, sampling)
        delays = np.clip(delays, -dims[-1] - _HALF - 1, dims[-1] + _HALF + 1)
        lags = np.rint(delays).astype(np.intp) + (around := np.arange(-_HALF, _HALF + 1))
        away = lags - delays
        # A sinc, whose sine is the same at every tap but for its sign.
        sine = np.sin(np.pi * away[:, _HALF, None]) / np.pi * (1 - 2 * (around % 2))
        taps = sine / np.where(away, away, 1) * np.exp(7 * (np.sqrt(1 - (away / (_HALF + 1)) ** 2) - 1))
        super().__init__(
            np.where(delays % 1 == 0, lags == delays, taps),
            dims,
            lags=lags,
            dtype=dtype,
            name=name,
            forceflat=forceflat,
        )
