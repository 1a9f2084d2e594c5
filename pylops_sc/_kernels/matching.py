"""Sums and filters in overlapping windows of a gather, without cutting the windows out.

Column ``c`` is ``padded[columns[c, 0], :, columns[c, 1]:]``: one of several gathers, delayed. Along each axis, window
``k`` begins at ``starts[k]``, which may lie outside the gather, and weighs by that axis's ``taper``.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel

_HELD = 24  # traces that stay in cache while every column meets them


@kernel
def _sum_over_traces(left: NDArray, right: NDArray, first: int, delay: int, count: int, out: NDArray) -> None:
    samples, at = uint64(len(out)), uint64(delay)
    for t in range(samples):
        out[t] = 0
    for x in range(0, count - 3, 4):
        a, b, c, d = left[x], left[x + 1], left[x + 2], left[x + 3]
        p, q, r, s = right[first + x], right[first + x + 1], right[first + x + 2], right[first + x + 3]
        for t in range(samples):
            out[t] += a[t] * p[at + t] + b[t] * q[at + t] + c[t] * r[at + t] + d[t] * s[at + t]
    for x in range(count - count % 4, count):
        for t in range(samples):
            out[t] += left[x, t] * right[first + x, at + t]


@kernel
def window_products(
    padded: NDArray, columns: NDArray, weights: NDArray, across: tuple, down: tuple, out: NDArray
) -> None:
    """Add to the upper triangle of ``out[k, l]`` the weighted products of the columns in window (k, l)."""
    (traces, samples), (lefts, wide), (tops, tall) = weights.shape, across, down
    weighed, sums = np.empty((_HELD, samples), padded.dtype), np.empty(samples, padded.dtype)
    for k in range(len(lefts)):
        end = min(lefts[k] + len(wide), traces)
        for first in range(max(lefts[k], 0), end, _HELD):
            count = min(_HELD, end - first)
            for i in range(len(columns)):
                gather, at = padded[columns[i, 0]], uint64(columns[i, 1])
                for x in range(count):
                    share, weight, trace = wide[first + x - lefts[k]], weights[first + x], gather[first + x]
                    for t in range(uint64(samples)):
                        weighed[x, t] = share * weight[t] * trace[at + t]
                for j in range(i, len(columns)):
                    _sum_over_traces(weighed, padded[columns[j, 0]], first, columns[j, 1], count, sums)
                    for window in range(len(tops)):
                        begin, total = max(tops[window], 0), padded.dtype.type(0)
                        skipped = uint64(begin - tops[window])
                        for t in range(uint64(max(min(tops[window] + len(tall), samples) - begin, 0))):
                            total += tall[skipped + t] * sums[uint64(begin) + t]
                        out[k, window, i, j] += total


@kernel
def filter_in_windows(
    padded: NDArray, columns: NDArray, taps: NDArray, across: tuple, down: tuple, out: NDArray
) -> None:
    """Add to ``out`` each window's columns, times its ``taps[k, l]`` and its tapers."""
    (traces, samples), (lefts, wide), (tops, tall) = out.shape, across, down
    varying = np.empty((taps.shape[2], samples), out.dtype)
    for k in range(len(lefts)):
        for i in range(len(varying)):
            for t in range(uint64(samples)):
                varying[i, t] = 0
            for window in range(len(tops)):
                begin, tap = max(tops[window], 0), taps[k, window, i]
                skipped = uint64(begin - tops[window])
                for t in range(uint64(max(min(tops[window] + len(tall), samples) - begin, 0))):
                    varying[i, uint64(begin) + t] += tap * tall[skipped + t]
        for x in range(max(lefts[k], 0), min(lefts[k] + len(wide), traces)):
            share, result = wide[x - lefts[k]], out[x]
            for i in range(len(varying)):
                trace, at = padded[columns[i, 0], x], uint64(columns[i, 1])
                for t in range(uint64(samples)):
                    result[t] += share * varying[i, t] * trace[at + t]
