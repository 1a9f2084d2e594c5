"""The Levinson recursion for many Toeplitz systems at once."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel

# The recursion is serial, so the vector units work across this many systems instead.
_LANES = 32


@kernel
def levinson(columns: NDArray, right: NDArray, out: NDArray) -> None:
    """Solve ``toeplitz(columns[k, :n]) @ out[k] = right[k]`` for each ``k``, in float64.

    A system that turns out singular keeps the solution of its largest regular order. With no
    columns in ``right``, ``out`` takes the spiking filters instead, which the recursion makes at half the cost.
    """
    count, general = len(out), right.shape[1] > 0
    order = out.shape[1] + (not general)
    lanes = min(_LANES, count)
    r, b = np.zeros((order, lanes)), np.zeros((order, lanes))
    pef, x = np.empty((order, lanes)), np.empty((order, lanes))
    error, gain = np.empty(lanes), np.empty(lanes)
    reflection, miss = np.empty(lanes), np.empty(lanes)
    for first in range(0, count, _LANES):
        used = min(lanes, count - first)
        for k in range(used):
            for j in range(order):
                r[j, k], b[j, k] = columns[first + k, j], right[first + k, j] if general else 0.0
        for k in range(lanes):
            error[k] = r[0, k]
            gain[k] = 1 / error[k] if error[k] > 0 else 0.0
            pef[0, k], x[0, k] = 1.0, b[0, k] * gain[k]
        for m in range(1, order):
            for k in range(lanes):
                reflection[k], miss[k], pef[m, k], x[m, k] = 0.0, b[m, k], 0.0, 0.0
            for j in range(m):
                for k in range(lanes):
                    reflection[k] -= pef[j, k] * r[m - j, k]
            for j in range(m if general else 0):
                for k in range(lanes):
                    miss[k] -= x[j, k] * r[m - j, k]
            for k in range(lanes):
                reflection[k] *= gain[k]
                error[k] *= 1 - reflection[k] ** 2
                regular = gain[k] > 0 and error[k] > 1e-12 * r[0, k]
                gain[k] = 1 / error[k] if regular else 0.0
                reflection[k] = reflection[k] if regular else 0.0
                miss[k] *= gain[k]
            for j in range(m // 2 + 1):
                for k in range(lanes):
                    low, high = pef[j, k], pef[m - j, k]
                    pef[j, k], pef[m - j, k] = low + reflection[k] * high, high + reflection[k] * low
            for j in range(m + 1 if general else 0):
                for k in range(lanes):
                    x[j, k] += miss[k] * pef[m - j, k]
        for k in range(used):
            for j in range(out.shape[1]):
                out[first + k, j] = x[j, k] if general else pef[j + 1, k]
