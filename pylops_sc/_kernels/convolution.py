"""Convolution and correlation at any set of lags.

Both work on a zero-padded copy of one trace. Runs of consecutive lags go by tiles that stay in
registers, and the rest eight lags at a time. Offsets are unsigned because Numba's check for
negative indices would stop the loops from vectorising.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import inner, kernel
from pylops_sc._kernels.vectors import CONVOLUTION_TILE, CORRELATION_TILE, LANES, convolve_tile, correlate_tile


@inner
def _padding(lags: NDArray, held: int, read: int) -> tuple[int, int]:
    """Zeros in front, and total length, for ``read`` samples at each lag from a trace of ``held``."""
    front = back = 0
    for lag in lags.flat:
        front, back = max(front, lag), max(back, -lag)
    return front, front + max(held, read + back)


@inner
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


@inner
def _is_run(lags: NDArray, first: int, length: int) -> bool:
    run = first + length <= len(lags)
    for j in range(first + 1, first + length if run else 0):
        run &= lags[j] == lags[j - 1] + 1
    return run


@kernel
def convolve(traces: NDArray, taps: NDArray, lags: NDArray, station: NDArray, out: NDArray) -> None:
    """``out[k, t] = sum_l taps[i, l] * traces[k, t - lags[i, l]]``, with ``i = station[k]``.

    ``lags`` may have a single row, which all stations share.
    """
    count, samples = taps.shape[1], traces.shape[1]
    step, run = CONVOLUTION_TILE
    span = -(-out.shape[1] // step) * step
    front, length = _padding(lags, samples, span)
    x, y = np.zeros(length, traces.dtype), np.empty(span, traces.dtype)
    c = np.zeros(count + 7, traces.dtype)
    for k in range(len(traces)):
        for t in range(uint64(samples)):
            x[uint64(front) + t] = traces[k, t]
        for j in range(count):
            c[j] = taps[station[k], j]
        own_lags = lags[station[k] if len(lags) > 1 else 0]
        # A filter of 8 n + 1 taps is the common case; its first tap also initialises the sum.
        o0, c0 = uint64(front - own_lags[0]), c[0]
        for t in range(uint64(len(y))):
            y[t] = c0 * x[o0 + t]
        done = 1
        while _is_run(own_lags, done, run):
            for first in range(0, span, step):
                convolve_tile(y, first, x, first + front - own_lags[done], c, done)
            done += run
        for j in range(done, count, 8):
            o0, o1, o2, o3, o4, o5, o6, o7 = _eight(own_lags, j, front)
            c0, c1, c2, c3 = c[j], c[j + 1], c[j + 2], c[j + 3]
            c4, c5, c6, c7 = c[j + 4], c[j + 5], c[j + 6], c[j + 7]
            for t in range(uint64(len(y))):
                early = c0 * x[o0 + t] + c1 * x[o1 + t] + c2 * x[o2 + t] + c3 * x[o3 + t]
                late = c4 * x[o4 + t] + c5 * x[o5 + t] + c6 * x[o6 + t] + c7 * x[o7 + t]
                y[t] += early + late
        for t in range(uint64(out.shape[1])):
            out[k, t] = y[t]


@kernel
def correlate(left: NDArray, right: NDArray, lags: NDArray, out: NDArray) -> None:
    """``out[k, l] = sum_t left[k, t] * right[k, t - lags[l]]``."""
    step, run = CORRELATION_TILE
    span = -(-left.shape[1] // step) * step
    front, length = _padding(lags, right.shape[1], span)
    x, y = np.zeros(length, left.dtype), np.zeros(span, left.dtype)
    sums, lanes = np.zeros(len(lags) + 7, left.dtype), np.empty(run, left.dtype)
    zero = x[0]
    for k in range(len(left)):
        for t in range(uint64(right.shape[1])):
            x[uint64(front) + t] = right[k, t]
        for t in range(uint64(left.shape[1])):
            y[t] = left[k, t]
        done = 0
        while _is_run(lags, done, run):
            for phase in range(done, done + LANES):
                for lane in range(uint64(run)):
                    lanes[lane] = 0
                for first in range(0, span, step):
                    correlate_tile(lanes, 0, y, first, x, first + front - lags[phase])
                for lag in range(0, run, LANES):
                    total = zero
                    for lane in range(LANES):
                        total += lanes[uint64(lag + lane)]
                    sums[phase + lag] = total
            done += run
        if done == len(lags) - 1:  # lags 0 to 64 are the common case
            total, o0 = zero, uint64(front - lags[done])
            for t in range(uint64(span)):
                total += y[t] * x[o0 + t]
            sums[done], done = total, done + 1
        for j in range(done, len(lags), 8):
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
