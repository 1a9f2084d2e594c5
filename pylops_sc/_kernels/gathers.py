"""Sums over the traces of each station, in float64."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel
from pylops_sc._kernels.lanes import Place, eightfold, prefetch
from pylops_sc._kernels.vectors import LANES

_RECENT = 64  # traces that are summed in their own precision
_AHEAD, _CACHE_LINE = 8, 64  # traces; bytes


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


@eightfold
def _add_four(
    p0: Place, v0: Place, p1: Place, v1: Place, p2: Place, v2: Place, p3: Place, v3: Place, total: Place
) -> None:
    first, second, third, fourth = (p[0].as_fine_as(v[0]) * v[0] for p, v in ((p0, v0), (p1, v1), (p2, v2), (p3, v3)))
    total[0] += (first + second) + (third + fourth)


@kernel
def sum_products(
    power: NDArray, starts: NDArray, trace: NDArray, partner: NDArray, values: NDArray, out: NDArray
) -> None:
    """``out[i, c] = sum power[trace[n]] * values[partner[n], c]`` over ``starts[i] <= n < starts[i + 1]``.

    ``values`` is at least as precise as ``power``. The last eight frequencies may overlap those before them.
    """
    parts, width = values.shape[1:]
    whole, row, last = width // LANES * LANES, parts * width, len(trace) - 1
    room = whole + LANES
    recent = np.zeros((parts, room), values.dtype)
    for i in range(len(out)):
        out[i] = 0
        fours = starts[i + 1] - (starts[i + 1] - starts[i]) % 4 if whole else starts[i]
        for first in range(starts[i], fours, _RECENT):
            for n in range(first, min(first + _RECENT, fours), 4):
                for ahead in range(n + _AHEAD, n + _AHEAD + 4):
                    for f in range(0, width, _CACHE_LINE // power.itemsize):
                        prefetch(power, trace[min(ahead, last)] * width + f)
                k0, k1, k2, k3 = trace[n] * width, trace[n + 1] * width, trace[n + 2] * width, trace[n + 3] * width
                j0, j1, j2, j3 = partner[n] * row, partner[n + 1] * row, partner[n + 2] * row, partner[n + 3] * row
                for c in range(parts):
                    for at in range(0, width, LANES):
                        f = min(at, width - LANES)
                        g = c * width + f
                        _add_four(
                            power, k0 + f, values, j0 + g, power, k1 + f, values, j1 + g,
                            power, k2 + f, values, j2 + g, power, k3 + f, values, j3 + g, recent, c * room + at,
                        )  # fmt: skip
            for c in range(parts):
                for f in range(uint64(whole)):
                    out[i, c, f] += recent[c, f]
                for f in range(whole, width):
                    out[i, c, f] += recent[c, f + room - width]
                for f in range(uint64(room)):
                    recent[c, f] = 0
        for n in range(fours, starts[i + 1]):
            for c in range(parts):
                for f in range(uint64(width)):
                    out[i, c, f] += power[trace[n], f] * values[partner[n], c, f]
