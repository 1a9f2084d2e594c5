"""Rows of values between traces and their stations.

``columns[k]`` names trace ``k``'s row of the model for each term, and is -1 for a trace with no place.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def spread(columns: NDArray, model: NDArray, out: NDArray) -> None:
    """``out[k] += sum model[columns[k]]``."""
    for k in range(len(columns)):
        if columns[k, 0] >= 0:
            for term in range(columns.shape[1]):
                row = columns[k, term]
                for f in range(uint64(model.shape[1])):
                    out[k, f] += model[row, f]


@kernel
def collect(columns: NDArray, weights: NDArray, values: NDArray, level: NDArray, out: NDArray) -> None:
    """``out[columns[k]] += weights[k] * (values[k] - level)``."""
    for k in range(len(columns)):
        if columns[k, 0] >= 0 and weights[k] != 0:
            weight = weights[k]
            for term in range(columns.shape[1]):
                row = columns[k, term]
                for f in range(uint64(out.shape[1])):
                    out[row, f] += weight * (values[k, f] - level[f])


@kernel
def spread_and_collect(columns: NDArray, weights: NDArray, model: NDArray, out: NDArray) -> None:
    """Both in turn, without the trace-sized array between them."""
    total = np.empty(model.shape[1])
    for k in range(len(columns)):
        if weights[k] != 0:
            weight, row = weights[k], uint64(columns[k, 0])
            for f in range(uint64(len(total))):
                total[f] = model[row, f]
            for term in range(1, columns.shape[1]):
                row = uint64(columns[k, term])
                for f in range(uint64(len(total))):
                    total[f] += model[row, f]
            for term in range(columns.shape[1]):
                row = uint64(columns[k, term])
                for f in range(uint64(len(total))):
                    out[row, f] += weight * total[f]


@kernel
def misfits(columns: NDArray, model: NDArray, values: NDArray, level: NDArray, out: NDArray) -> None:
    """What ``level`` and the model leave of each trace's values: signed if there is one, else their RMS."""
    left = np.empty(model.shape[1])
    for k in range(len(columns)):
        if columns[k, 0] >= 0:
            for f in range(uint64(len(left))):
                left[f] = values[k, f] - level[f]
            for term in range(columns.shape[1]):
                row = columns[k, term]
                for f in range(uint64(len(left))):
                    left[f] -= model[row, f]
            squares = 0.0
            for f in range(uint64(len(left))):
                squares += left[f] * left[f]
            out[k] = left[0] if len(left) == 1 else np.sqrt(squares / len(left))
