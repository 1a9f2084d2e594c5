"""The inner loops of the swell edit: carrying a trace past its end, and quantiles over neighbours."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def continue_traces(known: NDArray, order: int, out: NDArray) -> None:
    """Predict the samples that follow each row of ``known``, by Burg's recursion, whose filter is always stable."""
    count = known.shape[1]
    ahead, behind, taps = np.empty(count), np.empty(count), np.empty(order + 1)
    trace, weights = np.empty(order + out.shape[1]), np.empty(order)
    for k in range(len(known)):
        for t in range(count):
            ahead[t] = behind[t] = known[k, t]
        taps[0] = 1.0
        for m in range(1, order + 1):
            taps[m] = 0.0
            cross, power, lag = 0.0, 1e-300, uint64(m)
            for t in range(uint64(count - m)):
                cross += ahead[t + lag] * behind[t]
                power += ahead[t + lag] ** 2 + behind[t] ** 2
            reflection = -1.9999 * cross / power
            for t in range(uint64(count - m)):
                later, earlier = ahead[t + lag], behind[t]
                ahead[t + lag], behind[t] = later + reflection * earlier, earlier + reflection * later
            for j in range(m // 2 + 1):
                low, high = taps[j], taps[m - j]
                taps[j], taps[m - j] = low + reflection * high, high + reflection * low
        for j in range(order):
            trace[j], weights[j] = known[k, count - order + j], -taps[order - j]
        for t in range(uint64(out.shape[1])):
            total = 0.0
            for i in range(uint64(order)):
                total += weights[i] * trace[t + i]
            trace[t + uint64(order)] = out[k, t] = total


@kernel
def quantile_of_rows(values: NDArray, rows: NDArray, share: float, out: NDArray) -> None:
    """``out[k]`` is that quantile of ``values[rows[k]]``, passing over negative rows; zero if all are."""
    held = np.empty((rows.shape[1], values.shape[1]), values.dtype)
    for k in range(len(rows)):
        count = 0
        for row in rows[k]:
            if row < 0:
                continue
            new = held[count]
            for j in range(uint64(len(new))):
                new[j] = values[row, j]
            # Insertion by exchanges has no branches, so all the columns are sorted at once.
            for place in range(count):
                old = held[place]
                for j in range(uint64(len(new))):
                    old[j], new[j] = min(old[j], new[j]), max(old[j], new[j])
            count += 1
        chosen = held[int(share * max(count - 1, 0))]
        for j in range(uint64(len(chosen))):
            out[k, j] = chosen[j] if count else 0
