"""The CMP stack."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, station_numbers
from pylops_sc.survey.columns import unmasked


class Stack(Operator):
    r"""Average the traces of each CMP, in whatever order they come.

    .. math:: y_c(t) = \frac{1}{n_c(t)} \sum_{k \in c} m_k(t) \, x_k(t), \qquad n_c(t) = \sum_{k \in c} m_k(t)

    Parameters
    ----------
    station : array_like of int
        CMP of each trace, from 0.
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    live : array_like of bool, optional
        :math:`m`: False for muted samples, which do not count toward the fold. By default all count, since an
        operator cannot look at its input. :func:`stack` leaves out muted samples, and :func:`stack_operator` gives
        the ``Stack`` that does the same.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    fold : numpy.ndarray
        :math:`n`, in the shape of the stack.

    Examples
    --------
    The first and the last trace share a CMP. Marking the muted sample keeps it from halving the mean.

    >>> traces = np.array([[2, 2], [7, 7], [0, 4]])
    >>> sc.Stack([0, 1, 0], traces.shape) @ traces
    array([[1., 3.],
           [7., 7.]])
    >>> sc.Stack([0, 1, 0], traces.shape, live=traces != 0) @ traces
    array([[2., 3.],
           [7., 7.]])
    """

    def __init__(
        self,
        station: ArrayLike,
        dims: Dims,
        *,
        live: ArrayLike = True,
        dtype: DTypeLike = "float64",
        name: str = "S",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        self.station = station_numbers(station, math.prod(dims[:-1]))
        live = unmasked("live", live, bool)
        if live.shape not in ((), dims):
            raise InputError(f"live has shape {live.shape}; give one value for each sample, {dims}.")
        self._live = np.broadcast_to(live, dims).astype(dtype, order="C").reshape(-1, dims[-1])
        self.fold = sum_by_station(self._live, self.station, self.station.max() + 1)
        super().__init__(dims, self.fold.shape, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        totals = sum_by_station(self._live * x.reshape(self._live.shape), self.station, len(self.fold))
        return totals / np.maximum(self.fold, 1)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return (y / np.maximum(self.fold, 1)).astype(self.dtype)[self.station] * self._live
