"""SH(b): known filters applied to unknown traces."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, station_numbers, whole_numbers, whole_samples
from pylops_sc.operators.convolution import convolve, full_extent
from pylops_sc.survey.columns import unmasked


class TraceFilter(Operator):
    r"""Convolve each trace with its own filter, or with its station's.

    .. math:: y_k(t) = \sum_l b_{s(k)}(l) \, x_k(t - \tau_l)

    This is Levin's :math:`\mathbf{SH}(b)`. The adjoint correlates with the same filters.

    Parameters
    ----------
    filters : array_like
        Coefficients :math:`b`: one filter for all traces, or one row for each station or trace.
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    lags : array_like, optional
        Lag :math:`\tau_l` of each coefficient in samples, of either sign: one set, or a row for each
        filter. Default 0, 1, 2, ...
    station : array_like of int, optional
        Row of ``filters`` for each trace.
    full : bool
        Keep the whole convolution, from the earliest lag to the latest, not only the input's times.
    sampling : float
        The sample interval, to give ``lags`` in seconds. They must still fall on samples.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eq. 2.8.

    Examples
    --------
    Two traces, each with its own filter: a difference, and a sum.

    >>> B = sc.TraceFilter([[1, -1], [1, 1]], (2, 4))
    >>> B @ np.array([[1, 2, 3, 4], [1, 2, 3, 4]])
    array([[1., 1., 1., 1.],
           [1., 3., 5., 7.]])
    """

    def __init__(
        self,
        filters: ArrayLike,
        dims: Dims,
        *,
        lags: ArrayLike | None = None,
        station: ArrayLike | None = None,
        full: bool = False,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "B",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        self.filters = np.ascontiguousarray(np.atleast_2d(unmasked("filters", filters)), dtype)
        count, taps = len(self.filters), self.filters.shape[-1]
        self.lags = whole_numbers("lags", np.arange(taps)) if lags is None else whole_samples("lags", lags, sampling)
        if self.filters.ndim != 2 or self.lags.shape not in ((taps,), (count, taps)):
            raise InputError(f"Filters of shape {self.filters.shape} need one row each, and a lag for each column.")
        traces = math.prod(dims[:-1])
        if station is None and count not in (1, traces):
            raise InputError(f"There are {count} filters for {traces} traces; say which is whose with station=.")
        self.station = station_numbers(np.arange(traces) % count if station is None else station, traces, count)
        before, after = full_extent(self.lags) if full else (0, 0)
        self._shifts = self.lags + before
        super().__init__(dims, (*dims[:-1], before + dims[-1] + after), dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return convolve(x.reshape(-1, self.dims[-1]), self.filters, self._shifts, self.station, self.dimsd[-1])

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return convolve(y.reshape(-1, self.dimsd[-1]), self.filters, -self._shifts, self.station, self.dims[-1])
