"""Convolution and correlation at any set of lags.

Both work on a zero-padded copy of one trace, eight lags at a time, so that each sample
is loaded once for eight multiply-adds. Offsets are unsigned because Numba's check for
negative indices would stop the loops from vectorising.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def _padding(lags: NDArray, inner: int, outer: int) -> tuple[int, int]:
    """Zeros in front, and total length, for reading ``outer`` samples at each lag from ``inner``."""
    front = max(lags.max(), 0)
    return front, front + max(inner, outer - min(lags.min(), 0))


@kernel
def _eight(lags: NDArray, first: int, front: int) -> tuple:
    last = len(lags) - 1
    return (
        uint64(front - lags[first]),
        uint64(front - lags[min(first + 1, last)]),
        uint64(front - lags[min(first + 2, last)]),
        uint64(front - lags[min(first + 3, last)]),
        uint64(front - lags[min(first + 4, last)]),
        uint64(front - lags[min(first + 5, last)]),
        uint64(front - lags[min(first + 6, last)]),
        uint64(front - lags[min(first + 7, last)]),
    )


@kernel
def convolve(traces: NDArray, taps: NDArray, lags: NDArray, station: NDArray, out: NDArray) -> None:
    """``out[k, t] = sum_l taps[i, l] * traces[k, t - lags[i, l]]``, with ``i = station[k]``.

    ``lags`` may have a single row, which all stations share.
    """
    count, samples = taps.shape[1], traces.shape[1]
    front, length = _padding(lags, samples, out.shape[1])
    x = np.zeros(length, traces.dtype)
    c = np.zeros(count + 7, traces.dtype)
    for k in range(len(traces)):
        for t in range(uint64(samples)):
            x[uint64(front) + t] = traces[k, t]
        for j in range(count):
            c[j] = taps[station[k], j]
        own_lags, y = lags[station[k] if len(lags) > 1 else 0], out[k]
        # A filter of 8 n + 1 taps is the common case; its first tap also initialises the sum.
        o0, c0 = uint64(front - own_lags[0]), c[0]
        for t in range(uint64(len(y))):
            y[t] = c0 * x[o0 + t]
        for j in range(1, count, 8):
            o0, o1, o2, o3, o4, o5, o6, o7 = _eight(own_lags, j, front)
            c0, c1, c2, c3 = c[j], c[j + 1], c[j + 2], c[j + 3]
            c4, c5, c6, c7 = c[j + 4], c[j + 5], c[j + 6], c[j + 7]
            for t in range(uint64(len(y))):
                early = c0 * x[o0 + t] + c1 * x[o1 + t] + c2 * x[o2 + t] + c3 * x[o3 + t]
                late = c4 * x[o4 + t] + c5 * x[o5 + t] + c6 * x[o6 + t] + c7 * x[o7 + t]
                y[t] += early + late


@kernel
def correlate(left: NDArray, right: NDArray, lags: NDArray, out: NDArray) -> None:
    """``out[k, l] = sum_t left[k, t] * right[k, t - lags[l]]``."""
    # A whole number of vectors leaves no scalar remainder loop.
    span = -(-left.shape[1] // 64) * 64
    front, length = _padding(lags, right.shape[1], span)
    x, y = np.zeros(length, left.dtype), np.zeros(span, left.dtype)
    sums = np.zeros(len(lags) + 7, left.dtype)
    zero = x[0]
    for k in range(len(left)):
        for t in range(uint64(right.shape[1])):
            x[uint64(front) + t] = right[k, t]
        for t in range(uint64(left.shape[1])):
            y[t] = left[k, t]
        for j in range(0, len(lags), 8):
            o0, o1, o2, o3, o4, o5, o6, o7 = _eight(lags, j, front)
            s0 = s1 = s2 = s3 = s4 = s5 = s6 = s7 = zero
            for t in range(uint64(span)):
                s0 += y[t] * x[o0 + t]
                s1 += y[t] * x[o1 + t]
                s2 += y[t] * x[o2 + t]
                s3 += y[t] * x[o3 + t]
                s4 += y[t] * x[o4 + t]
                s5 += y[t] * x[o5 + t]
                s6 += y[t] * x[o6 + t]
                s7 += y[t] * x[o7 + t]
            sums[j], sums[j + 1], sums[j + 2], sums[j + 3] = s0, s1, s2, s3
            sums[j + 4], sums[j + 5], sums[j + 6], sums[j + 7] = s4, s5, s6, s7
        for j in range(len(lags)):
            out[k, j] = sums[j]
