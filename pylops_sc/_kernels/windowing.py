"""Trace peaks, and the design window."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def largest_masked(words: NDArray, mask: NDArray, out: NDArray) -> None:
    """The largest of ``words & mask[0]`` in each row."""
    for k in range(len(words)):
        largest = words[k, 0] & mask[0]
        for t in range(uint64(words.shape[1])):
            largest = max(largest, words[k, t] & mask[0])
        out[k] = largest


def peaks(traces: NDArray) -> NDArray:
    """The largest magnitude in each trace; not finite if any of its samples is not.

    Without their sign bit, floats order as integers do, with infinity and NaN on top.
    """
    word = np.dtype(f"i{traces.itemsize}")
    largest = np.empty(len(traces), word)
    largest_masked(traces.view(word), np.array([np.iinfo(word).max], word), largest)
    return largest.view(traces.dtype)


@kernel
def cut_window(
    traces: NDArray,
    scale: NDArray,
    edges: NDArray,
    taper: float,
    gains: NDArray,
    gain_of: NDArray,
    out: NDArray,
) -> None:
    """Scale and gain each trace, and keep its samples from ``edges[k, 0]`` up to ``edges[k, 1]``."""
    for k in range(len(traces)):
        first, stop = edges[k, 0], edges[k, 1]
        y, gain, factor = out[k], gains[gain_of[k]], scale[k]
        for t in range(uint64(first)):
            y[t] = 0
        for t in range(uint64(stop), uint64(len(y))):
            y[t] = 0
        for t in range(uint64(first), uint64(stop)):
            y[t] = traces[k, t] * factor * gain[t]
        ramp = int(taper * (stop - first))
        for j in range(ramp):
            rise = (j + 1) / (ramp + 1)
            weight = rise * rise * (3 - 2 * rise)
            y[first + j] *= weight
            y[stop - 1 - j] *= weight
