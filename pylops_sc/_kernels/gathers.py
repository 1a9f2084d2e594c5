"""Sums over the traces of each station, in float64."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def add_to_stations(values: NDArray, weights: NDArray, station: NDArray, out: NDArray) -> None:
    """``out[station[k]] += weights[k] * values[k]``, passing over station -1 and weight 0."""
    for k in range(len(values)):
        if station[k] >= 0 and weights[k] != 0:
            total, weight = out[station[k]], weights[k]
            for j in range(uint64(values.shape[1])):
                total[j] += weight * values[k, j]


def sum_by_station(values: NDArray, station: NDArray, count: int, weights: NDArray | None = None) -> NDArray:
    """One row for each of ``count`` stations: the weighted sum of its traces' rows."""
    totals = np.zeros((count, values.shape[1]))
    add_to_stations(values, np.ones(len(values)) if weights is None else weights, station, totals)
    return totals


@kernel
def sum_products(
    power: NDArray, starts: NDArray, trace: NDArray, partner: NDArray, values: NDArray, out: NDArray
) -> None:
    """``out[i, c] = sum power[trace[n]] * values[partner[n], c]`` over ``starts[i] <= n < starts[i + 1]``."""
    parts, width = values.shape[1:]
    total = np.empty((parts, width))
    for i in range(len(out)):
        total[:] = 0
        whole = starts[i + 1] - (starts[i + 1] - starts[i]) % 8
        # Eight traces at a time keep eight cache misses in flight.
        for n in range(starts[i], whole, 8):
            k0, k1, k2, k3 = trace[n], trace[n + 1], trace[n + 2], trace[n + 3]
            k4, k5, k6, k7 = trace[n + 4], trace[n + 5], trace[n + 6], trace[n + 7]
            j0, j1, j2, j3 = partner[n], partner[n + 1], partner[n + 2], partner[n + 3]
            j4, j5, j6, j7 = partner[n + 4], partner[n + 5], partner[n + 6], partner[n + 7]
            for c in range(parts):
                for f in range(uint64(width)):
                    first = power[k0, f] * values[j0, c, f] + power[k1, f] * values[j1, c, f]
                    second = power[k2, f] * values[j2, c, f] + power[k3, f] * values[j3, c, f]
                    third = power[k4, f] * values[j4, c, f] + power[k5, f] * values[j5, c, f]
                    fourth = power[k6, f] * values[j6, c, f] + power[k7, f] * values[j7, c, f]
                    total[c, f] += (first + second) + (third + fourth)
        for n in range(whole, starts[i + 1]):
            for c in range(parts):
                for f in range(uint64(width)):
                    total[c, f] += power[trace[n], f] * values[partner[n], c, f]
        out[i] = total
