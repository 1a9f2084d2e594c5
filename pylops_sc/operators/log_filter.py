"""The filter exp(u) of Barak and others' eq. 1, and its derivative."""

import copy
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import LinearOperator
from scipy import fft

from pylops_sc._threads import in_worker, thread_count
from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, as_traces, station_numbers, whole_samples
from pylops_sc.operators.convolution import full_extent
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey

# A gain of e^20 is past any use, and leaves float32 room for the largest field amplitudes.
_LARGEST_EXPONENT = 20.0


def lag_spectrum(coefficients: NDArray[Any], lags: NDArray[np.intp], size: int) -> NDArray[np.complex128]:
    dense = np.zeros((*coefficients.shape[:-1], size))
    dense[..., lags % size] = coefficients
    return fft.rfft(dense)


def exponential(coefficients: NDArray[Any], lags: NDArray[np.intp], size: int) -> NDArray[np.complex128]:
    """The spectrum of exp(u) on ``size`` points."""
    exponent = lag_spectrum(coefficients, lags, size)
    return np.exp(np.clip(exponent.real, -_LARGEST_EXPONENT, _LARGEST_EXPONENT) + 1j * exponent.imag)


def padded_size(samples: int, lags: NDArray[np.intp]) -> int:
    """exp(u) rings on past the last lag of u, so the padding is several times that."""
    return fft.next_fast_len(samples + 3 * max(*full_extent(lags), 16), real=True)


def _checked_lags(lags: ArrayLike, sampling: float, coefficients: NDArray[Any]) -> NDArray[np.intp]:
    lags = whole_samples("lags", lags, sampling)
    if lags.shape != coefficients.shape[-1:] or len(set(lags)) != len(lags) or not np.isfinite(coefficients).all():
        raise InputError("A log filter needs one finite coefficient for each lag, and no lag twice.")
    return lags


def _workers() -> int:
    return 1 if in_worker() else thread_count()


class LogFilter(Operator):
    r"""Filter traces by the exponential of a two-sided series (Barak and others, eq. 1).

    .. math:: r = \mathcal{F}^{-1}\left[D(\omega) \exp\left(\sum_\tau u_\tau Z^\tau\right)\right]

    Positive lags make the minimum-phase part, and negative lags the maximum-phase part. The inverse is
    the filter of :math:`-u`. Traces are padded against wrap-around, and the gain is capped at :math:`e^{20}`.

    Parameters
    ----------
    coefficients : array_like
        :math:`u`: one row for all traces, or a row for each station.
    lags : array_like
        :math:`\tau`, in samples.
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    station : array_like of int, optional
        Row of ``coefficients`` for each trace.
    sampling : float
        The sample interval, to give ``lags`` in seconds. They must still fall on samples.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Barak, Guitton and Ronen, *Decon in the log domain - practical considerations*, eq. 1.

    Examples
    --------
    The response of :math:`e^Z` is the series :math:`1 / n!`, and :math:`e^{-Z}` undoes it.

    >>> response = sc.LogFilter([1.0], [1], (4,)) @ np.array([1, 0, 0, 0])
    >>> response.round(3)
    array([1.   , 1.   , 0.5  , 0.167])
    >>> np.allclose(sc.LogFilter([-1.0], [1], (4,)) @ response, [1, 0, 0, 0])
    True
    """

    def __init__(
        self,
        coefficients: ArrayLike,
        lags: ArrayLike,
        dims: Dims,
        *,
        station: ArrayLike | None = None,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "E",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        rows = np.atleast_2d(unmasked("coefficients", coefficients))
        lags, traces = _checked_lags(lags, sampling, rows), int(np.prod(dims[:-1]))
        if station is None and len(rows) > 1:
            raise InputError(f"There are {len(rows)} filters; say which is whose with station=.")
        self._station = np.zeros(1, np.intp) if station is None else station_numbers(station, traces, len(rows))
        self._size = padded_size(dims[-1], lags)
        self._spectra = exponential(rows, lags, self._size).astype(np.result_type(dtype, np.complex64))
        super().__init__(dims, dims, dtype, name, forceflat=forceflat)

    def _filter(self, traces: NDArray[Any], spectra: NDArray[Any]) -> NDArray[Any]:
        transformed = fft.rfft(traces.reshape(-1, self.dims[-1]), self._size, workers=_workers())
        transformed *= spectra[self._station]
        return fft.irfft(transformed, self._size, workers=_workers())[:, : self.dims[-1]]

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._filter(x, self._spectra)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._filter(y, self._spectra.conj())


def open_ended(coefficients: NDArray[Any], lags: NDArray[np.intp], dims: Dims, **options: Any) -> LinearOperator:
    """:class:`LogFilter` for traces that were cut off while the signal went on.

    Zeros after the last sample make a step, which a whitening filter raises and its negative lags bring back into
    the trace. So the filter is split. Its minimum-phase equivalent comes first, and never looks past the end. What is
    left passes all frequencies alike. That equals continuing each trace by the prediction that the filter implies.
    """
    if not (early := lags < 0).any():
        return LogFilter(coefficients, lags, dims, **options)
    both = np.union1d(lags, -lags)
    whole, turning = np.zeros((2, len(coefficients), len(both)))
    whole[:, np.searchsorted(both, lags)] = coefficients
    turning[:, np.searchsorted(both, lags[early])] = coefficients[:, early]
    turning = turning - turning[:, ::-1]
    return LogFilter(turning, both, dims, **options) @ LogFilter(whole - turning, both, dims, **options)


class LogFilterJacobian(Operator):
    r"""How the output of :class:`LogFilter` changes with its coefficients.

    .. math:: \delta r = \sum_\tau \delta u_\tau Z^\tau r

    So it convolves with the output, and its adjoint correlates with it.

    Parameters
    ----------
    traces : array_like or Survey
        The input :math:`d`, time last.
    coefficients, lags : array_like
        The one filter :math:`u` at which the derivative is taken.
    sampling : float
        The sample interval, to give ``lags`` in seconds. They must still fall on samples.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    output : numpy.ndarray
        The filtered traces :math:`r`.
    spectrum : numpy.ndarray
        That of the filter, on the padded grid.

    References
    ----------
    Barak, Guitton and Ronen, *Decon in the log domain - practical considerations*, eq. 1.

    Examples
    --------
    At :math:`u = 0` the output is the input, so the columns are the input a sample earlier and a sample later.

    >>> J = sc.LogFilterJacobian([1, 2, 3, 4], coefficients=[0, 0], lags=[-1, 1])
    >>> np.rint(J.todense().T).astype(int).tolist()
    [[2, 3, 4, 0], [0, 1, 2, 3]]
    """

    def __init__(
        self,
        traces: ArrayLike | Survey,
        coefficients: ArrayLike,
        lags: ArrayLike,
        *,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "J",
        forceflat: bool | None = None,
    ) -> None:
        data, coefficients = as_traces("traces", traces, dtype), unmasked("coefficients", coefficients, float).ravel()
        self.lags = _checked_lags(lags, sampling, coefficients)
        self.size = padded_size(data.shape[-1], self.lags)
        self._input = fft.rfft(data.reshape(-1, data.shape[-1]), self.size, workers=_workers())
        super().__init__(self.lags.shape, data.shape, dtype, name, forceflat=forceflat)
        self.spectrum = exponential(coefficients, self.lags, self.size)

    def at(self, coefficients: NDArray[Any]) -> Self:
        """The derivative at another filter, without transforming the traces again."""
        moved = copy.copy(self)
        moved.spectrum = exponential(coefficients, self.lags, self.size)
        return moved

    @property
    def output(self) -> NDArray[Any]:
        return self._filtered(self.spectrum)

    def _filtered(self, spectrum: NDArray[Any]) -> NDArray[Any]:
        padded = fft.irfft(self._input * spectrum.astype(self._input.dtype), self.size, workers=_workers())
        return padded[:, : self.dimsd[-1]].reshape(self.dimsd)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._filtered(self.spectrum * lag_spectrum(x, self.lags, self.size))

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        spectra = fft.rfft(y.reshape(len(self._input), -1), self.size, workers=_workers())
        spectra *= self._input.conj()
        return fft.irfft(spectra.sum(axis=0, dtype=complex) * self.spectrum.conj(), self.size)[self.lags]
