"""Reading traces between their samples, and where moveout reads them.

A position is in samples. A negative one marks an output sample that is muted.
"""

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import inner, kernel
from pylops_sc._kernels.vectors import dot_eight

MUTED = -1.0
TAPS, FRACTIONS = 8, 1024


@inner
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
        for t in range(uint64(samples)):
            out[k, t] = x[t + uint64(TAPS // 2 - 1)]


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
    time, ramp = np.empty(count + 1, out.dtype), np.empty(count + 1, out.dtype)
    for t in range(count + 1):
        ramp[t] = t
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
        for t in range(uint64(first)):
            y[t] = MUTED


@kernel
def invert(positions: NDArray, out: NDArray) -> None:
    """For each whole position, the fractional index at which a row of ``positions`` first passes it."""
    for k in range(len(positions)):
        for t in range(uint64(out.shape[1])):
            out[k, t] = MUTED
        reached = 0
        for t in range(positions.shape[1] - 1):
            low, high = positions[k, uint64(t)], positions[k, uint64(t + 1)]
            if 0 <= low < high:
                if reached < low:
                    reached = int(np.ceil(low))
                while reached <= high and reached < out.shape[1]:
                    out[k, uint64(reached)] = t + (reached - low) / (high - low)
                    reached += 1


@inner
def _along_hyperbola(start: float, square: float, delay: float, ramp: NDArray, positions: NDArray) -> None:
    begin, change, lag = float32(start), float32(square), float32(delay)
    for t in range(uint64(len(positions))):
        time = begin + ramp[t]
        moved = time * time + change
        positions[t] = np.sqrt(abs(moved)) - lag if (moved >= float32(0)) & (time >= float32(0)) else float32(MUTED)


@kernel
def add_moved(
    traces: NDArray, links: NDArray, weight: NDArray, times: NDArray, table: NDArray, out: NDArray, adjoint: bool
) -> None:
    """For each link (i, j), ``out[i](t) += weight * traces[j](sqrt(t**2 + square))``, or the adjoint into ``traces``.

    A row of ``times`` holds the first time of ``out[i]``, the square, and the first time of ``traces[j]``, in samples.
    """
    samples, count = traces.shape[1], uint64(out.shape[1])
    x, steps = np.zeros(samples + 2 * TAPS, traces.dtype), np.empty(out.shape[1], np.uint32)
    ramp, positions = np.empty(out.shape[1], np.float32), np.empty(out.shape[1], np.float32)
    for t in range(count):
        ramp[t] = t
    within = x[TAPS // 2 - 1 : TAPS // 2 - 1 + samples]
    for k in range(len(links)):
        y, trace, share = out[links[k, 0]], traces[links[k, 1]], weight[k]
        if times[k, 1] == 0 and times[k, 0] == times[k, 2]:
            into, added = (trace, y) if adjoint else (y, trace)
            for t in range(min(count, uint64(samples))):
                into[t] += share * added[t]
            continue
        _along_hyperbola(times[k, 0], times[k, 1], times[k, 2], ramp, positions)
        _locate(positions, samples, steps)
        if adjoint:
            x[:] = 0
            for t in range(count):
                first, row = uint64(steps[t] // FRACTIONS), uint64(steps[t] % FRACTIONS * TAPS)
                for j in range(uint64(TAPS)):
                    x[first + j] += table[row + j] * y[t]
            for t in range(uint64(samples)):
                trace[t] += share * within[t]
        else:
            for t in range(uint64(samples)):
                within[t] = share * trace[t]
            for t in range(count):
                y[t] += dot_eight(table, uint64(steps[t] % FRACTIONS * TAPS), x, uint64(steps[t] // FRACTIONS))


@kernel
def blend_rows(rows: NDArray, low: NDArray, high: NDArray, share: NDArray, out: NDArray) -> None:
    """``out[k]`` lies the ``share[k]`` of the way from row ``low[k]`` to row ``high[k]``."""
    for k in range(len(out)):
        one, other, part = rows[low[k]], rows[high[k]], share[k]
        for t in range(uint64(out.shape[1])):
            out[k, t] = one[t] + part * (other[t] - one[t])
