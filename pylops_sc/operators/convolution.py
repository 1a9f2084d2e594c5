"""Convolution and correlation of rows, on all cores: directly for few lags, by FFT for many."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from pylops_sc._kernels import convolution
from pylops_sc._threads import share_rows

# The direct kernels run at the vector units' full rate, so the FFT wins late.
_FFT_LAGS = 400


def convolve(
    traces: NDArray[Any], taps: NDArray[Any], lags: NDArray[np.intp], station: NDArray[np.intp], samples: int
) -> NDArray[Any]:
    """Filter trace ``k`` by ``taps[station[k]]``, at lags that are shared or given for each station."""
    out = np.empty((len(traces), samples), traces.dtype)
    lags = np.atleast_2d(lags)

    def directly(rows: slice) -> None:
        convolution.convolve(traces[rows], taps, lags, station[rows], out[rows])

    def by_fft(rows: slice) -> None:
        size = _fft_size(lags, traces.shape[1], samples)
        used, own = np.unique(station[rows], return_inverse=True)
        dense = np.zeros((len(used), size), traces.dtype)
        np.add.at(dense, (np.arange(len(used))[:, None], lags[used if len(lags) > 1 else 0] % size), taps[used])
        out[rows] = fft.irfft(fft.rfft(traces[rows], size) * fft.rfft(dense)[own], size)[:, :samples]

    share_rows(by_fft if lags.shape[1] > _FFT_LAGS else directly, len(traces), out.size * lags.shape[1] / 8)
    return out


def correlate(left: NDArray[Any], right: NDArray[Any], lags: NDArray[np.intp]) -> NDArray[Any]:
    """``sum_t left[k, t] * right[k, t - lag]`` for each trace ``k`` and each lag."""
    out = np.empty((len(left), len(lags)), left.dtype)

    def directly(rows: slice) -> None:
        convolution.correlate(left[rows], right[rows], lags, out[rows])

    def by_fft(rows: slice) -> None:
        size = _fft_size(lags, right.shape[1], left.shape[1])
        spectrum = fft.rfft(left[rows], size)
        other = spectrum if right is left else fft.rfft(right[rows], size)
        out[rows] = fft.irfft(spectrum * other.conj(), size)[:, lags % size]

    share_rows(by_fft if len(lags) > _FFT_LAGS else directly, len(left), left.size * len(lags) / 8)
    return out


def full_extent(lags: NDArray[np.intp]) -> tuple[int, int]:
    """Samples that a full convolution adds before a trace, and after it."""
    return max(0, -int(lags.min())), max(0, int(lags.max()))


def _fft_size(lags: NDArray[np.intp], inner: int, outer: int) -> int:
    before, after = full_extent(lags)
    return fft.next_fast_len(max(inner + after, outer + before), real=True)
