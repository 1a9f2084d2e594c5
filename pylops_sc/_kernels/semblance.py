"""Sums along trial hyperbolas."""

import numpy as np
from numpy import float32, uint32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def hyperbola_sums(
    traces: NDArray, offset: NDArray, delay: NDArray, slowness: NDArray, start: float, stretch: float, out: NDArray
) -> None:
    """For each slowness and zero-offset time: the sum, the sum of squares, and the count of live samples.

    All are float32, times are in samples, and ``out`` has shape (slownesses, 3, times).
    """
    count, last = out.shape[2], traces.shape[1] - 1
    vertical = np.empty(count, np.float32)
    for t in range(count):
        vertical[t] = start + t
    index, part, value = np.empty(count, np.uint32), np.empty(count, np.float32), np.empty(count, np.float32)
    for v in range(len(slowness)):
        total, squares, live = out[v, 0], out[v, 1], out[v, 2]
        for k in range(len(traces)):
            trace, begin = traces[k], delay[k]
            across = float32((offset[k] * slowness[v]) ** 2)
            earliest = max(across / (stretch**2 - 1), max(begin, 0) ** 2 - across)
            latest = max(last + begin, 0) ** 2 - across
            if latest <= earliest:
                continue
            first = uint64(min(max(np.ceil(np.sqrt(earliest) - start), 0), count))
            stop = uint64(min(max(np.ceil(np.sqrt(latest) - start), 0), count))
            for t in range(first, stop):
                place = max(np.sqrt(vertical[t] * vertical[t] + across) - begin, float32(0))
                whole = min(np.int32(place), np.int32(last - 1))
                index[t], part[t] = uint32(whole), place - float32(whole)
            for t in range(first, stop):
                early = trace[index[t]]
                value[t] = early + part[t] * (trace[index[t] + uint32(1)] - early)
            for t in range(first, stop):
                total[t] += value[t]
                squares[t] += value[t] * value[t]
                live[t] += float32(value[t] != 0)
