"""Reading traces between their samples, and where moveout reads them.

A position is in samples. A negative one marks an output sample that is muted.
"""

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel
from pylops_sc._kernels.vectors import dot_eight

MUTED = -1.0
TAPS, FRACTIONS = 8, 1024


@kernel
def _locate(positions: NDArray, samples: int, steps: NDArray) -> None:
    """Positions in whole fractions of a sample. Muted ones point at zeros past the trace."""
    end, outside, fractions = float32(samples), float32(samples + TAPS), float32(FRACTIONS)
    for t in range(uint64(len(positions))):
        position = positions[t] if (positions[t] >= float32(0)) & (positions[t] < end) else outside
        steps[t] = np.int32(position * fractions + float32(0.5))


@kernel
def interpolate(traces: NDArray, positions: NDArray, table: NDArray, out: NDArray) -> None:
    """``out[k, t] = traces[k](positions[k, t])``; ``table`` holds the taps for each fraction, flat."""
    samples = traces.shape[1]
    x, steps = np.zeros(samples + 2 * TAPS, traces.dtype), np.empty(out.shape[1], np.uint32)
    for k in range(len(traces)):
        for t in range(uint64(samples)):
            x[t + uint64(TAPS // 2 - 1)] = traces[k, t]
        _locate(positions[k], samples, steps)
        for t in range(uint64(out.shape[1])):
            first, row = uint64(steps[t] // FRACTIONS), uint64(steps[t] % FRACTIONS * TAPS)
            out[k, t] = dot_eight(table, row, x, first)


@kernel
def spread(values: NDArray, positions: NDArray, table: NDArray, out: NDArray) -> None:
    """The adjoint of :func:`interpolate`."""
    samples = out.shape[1]
    x, steps = np.empty(samples + 2 * TAPS, out.dtype), np.empty(values.shape[1], np.uint32)
    for k in range(len(values)):
        x[:] = 0
        _locate(positions[k], samples, steps)
        for t in range(uint64(values.shape[1])):
            first, row = uint64(steps[t] // FRACTIONS), uint64(steps[t] % FRACTIONS * TAPS)
            for j in range(uint64(TAPS)):
                x[first + j] += table[row + j] * values[k, t]
        out[k] = x[TAPS // 2 - 1 : TAPS // 2 - 1 + samples]


@kernel
def hyperbolas(
    offset: NDArray,
    slowness: NDArray,
    function: NDArray,
    start: NDArray,
    delay: NDArray,
    samples: int,
    least: float,
    out: NDArray,
) -> None:
    """Where each zero-offset time, counted from ``start``, lies in a trace that begins at ``delay``.

    Times and slownesses are in samples. The top is muted for as long as the trace advances by
    less than ``least`` samples for each output sample.
    """
    count = out.shape[1]
    time, ramp = np.empty(count + 1, out.dtype), np.arange(count + 1).astype(out.dtype)
    earliest, latest = float32(-1e-4), float32(samples - 0.99)
    for k in range(len(out)):
        s, x, y = slowness[function[k]], offset[k], out[k]
        begin, lag = start[k], delay[k]
        for t in range(uint64(count + 1)):
            vertical = begin + ramp[t]
            time[t] = np.sqrt(vertical * vertical + (x * s[t]) * (x * s[t])) if x > 0 else vertical
        first = 0
        while x > 0 and first < count and (start[k] + first < 0 or time[first + 1] - time[first] < least):
            first += 1
        for t in range(uint64(count)):
            position = time[t] - lag
            y[t] = abs(position) if (position > earliest) & (position < latest) else float32(MUTED)
        y[:first] = MUTED


@kernel
def invert(positions: NDArray, out: NDArray) -> None:
    """For each whole position, the fractional index at which a row of ``positions`` first passes it."""
    out[:] = MUTED
    for k in range(len(positions)):
        reached = 0
        for t in range(positions.shape[1] - 1):
            low, high = positions[k, t], positions[k, t + 1]
            if 0 <= low < high:
                for whole in range(max(reached, int(np.ceil(low))), min(int(high) + 1, out.shape[1])):
                    out[k, whole] = t + (whole - low) / (high - low)
                    reached = whole + 1
