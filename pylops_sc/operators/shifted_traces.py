"""SH(d): unknown filters applied to known traces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.operators.base import Operator, as_traces, station_numbers, whole_samples
from pylops_sc.operators.convolution import convolve, correlate, full_extent
from pylops_sc.survey.survey import Survey


class ShiftedTraces(Operator):
    r"""The matrix whose columns are delayed copies of the traces (Levin, eq. 2.8).

    .. math:: y_k(t) = \sum_l b_{s(k)}(l) \, d_k(t - \tau_l)

    The model is the filter :math:`b`. The adjoint correlates with the traces and sums over each
    station, so ``Op.H @ Op`` is the Toeplitz matrix of their autocorrelations.

    Parameters
    ----------
    traces : array_like or Survey
        The data :math:`d`, time last.
    lags : array_like
        The delays :math:`\tau_l` in samples, of either sign.
    station : array_like of int, optional
        Station :math:`s(k)` of each trace, from 0. The model then has a row for each station;
        without it, one filter serves all traces.
    stations : int, optional
        Rows of the model, if more than ``station`` names.
    full : bool
        Keep the whole convolution, as the paper does, not only the times of the traces.
    sampling : float
        The sample interval, to give ``lags`` in seconds. They must still fall on samples.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eq. 2.8.

    Examples
    --------
    >>> SH = sc.ShiftedTraces([1, 2, 3], lags=[0, 1])
    >>> SH.todense()
    array([[1., 0.],
           [2., 1.],
           [3., 2.],
           [0., 3.]])
    >>> (SH.H @ SH).todense()  # the autocorrelation is 14, 8
    array([[14.,  8.],
           [ 8., 14.]])
    """

    def __init__(
        self,
        traces: ArrayLike | Survey,
        lags: ArrayLike,
        *,
        station: ArrayLike | None = None,
        stations: int | None = None,
        full: bool = True,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "SH",
        forceflat: bool | None = None,
    ) -> None:
        data = np.ascontiguousarray(as_traces("traces", traces, dtype))
        self.traces = data.reshape(-1, data.shape[-1])
        self.lags = whole_samples("lags", lags, sampling).ravel()
        count = len(self.traces)
        self.station = np.zeros(count, np.intp) if station is None else station_numbers(station, count, stations)
        self._stations = 1 if station is None else stations or int(self.station.max()) + 1
        before, after = full_extent(self.lags) if full else (0, 0)
        self._shifts = self.lags + before
        dims = self.lags.shape if station is None else (self._stations, len(self.lags))
        super().__init__(dims, (*data.shape[:-1], before + data.shape[-1] + after), dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return convolve(self.traces, x.reshape(self._stations, -1), self._shifts, self.station, self.dimsd[-1])

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        correlations = correlate(y.reshape(len(self.traces), -1), self.traces, self._shifts)
        return sum_by_station(correlations, self.station, self._stations)
