"""What a vibrator records, and its adjoint, correlation."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, checked_sampling, station_numbers, whole_samples
from pylops_sc.operators.convolution import convolve
from pylops_sc.survey.sweep import SweepLike, as_pilots


class SweepConvolution(Operator):
    r"""Convolve the earth's response with a vibrator's sweep. The adjoint is Vibroseis correlation.

    .. math:: y_k(t) = \sum_\tau s(t - \tau) \, x_k(\tau)

    ``Op.H @ Op`` convolves with the sweep's autocorrelation, the zero-phase Klauder wavelet. Nothing is normalised,
    so ``Op.H @ y`` is SciPy's ``correlate(y, s, "valid")``. Long sweeps go by FFT.

    Parameters
    ----------
    sweep : Sweep or array_like
        A description, which needs ``sampling``; or the pilot's samples, as one row or a row for each record or trace.
    dims : int or tuple of int
        Shape of the correlated traces, time last, or the length of one.
    record : float, optional
        The time of the last recorded sample, counted from the first. By default the whole convolution is kept.
    station : array_like of int, optional
        Row of ``sweep`` for each trace.
    sampling : float
        The sample interval in seconds, for a :class:`Sweep` and to give ``record`` in seconds.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    An echo at 0.4 s lasts as long as the sweep, until it is correlated.

    >>> V = sc.SweepConvolution(sc.Sweep(8, 90, 4), 501, sampling=0.002)
    >>> recorded = V @ np.eye(501)[200]
    >>> len(recorded), int(np.argmax(V.H @ recorded))
    (2501, 200)
    """

    def __init__(
        self,
        sweep: SweepLike,
        dims: Dims,
        *,
        record: float | None = None,
        station: ArrayLike | None = None,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "V",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        pilots = as_pilots(sweep, None if checked_sampling(sampling) == 1 else sampling)
        (count, taps), traces = pilots.shape, math.prod(dims[:-1])
        if station is None and count not in (1, traces):
            raise InputError(f"There are {count} pilots for {traces} traces; say which is whose with station=.")
        samples = dims[-1] + taps - 1 if record is None else int(whole_samples("record", record, sampling)[0]) + 1
        if samples < 1:
            raise InputError(f"The record's length is {record:g}; give the time of its last sample.")
        super().__init__(dims, (*dims[:-1], samples), dtype, name, forceflat=forceflat)
        self._pilots, self._lags = np.ascontiguousarray(pilots, dtype), np.arange(taps)
        self._station = station_numbers(np.arange(traces) % count if station is None else station, traces, count)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return convolve(x.reshape(-1, self.dims[-1]), self._pilots, self._lags, self._station, self.dimsd[-1])

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return convolve(y.reshape(-1, self.dimsd[-1]), self._pilots, -self._lags, self._station, self.dims[-1])
