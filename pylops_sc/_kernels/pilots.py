"""Each trace against its pilot, the rest of its CMP. ``own`` numbers the CMPs from zero."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import inner, kernel


@inner
def _count_cmps(own: NDArray) -> int:
    count = 0
    for cmp in own:
        count = max(count, cmp + 1)
    return count


@kernel
def unit_pilots(traces: NDArray, own: NDArray, pilots: NDArray, sizes: NDArray) -> float:
    """Scale the traces to unit norm, and fill in the pilots and their norms. Returns the energy of the stacks."""
    samples = uint64(traces.shape[1])
    stacks = np.zeros((_count_cmps(own), traces.shape[1]))
    for k in range(len(traces)):
        energy, trace, stack = 0.0, traces[k], stacks[own[k]]
        for t in range(samples):
            energy += np.float64(trace[t]) ** 2
        scale = 1 / max(np.sqrt(energy), 1e-30)
        for t in range(samples):
            trace[t] *= scale
            stack[t] += trace[t]
    for k in range(len(traces)):
        energy, trace, stack, pilot = 0.0, traces[k], stacks[own[k]], pilots[k]
        for t in range(samples):
            rest = stack[t] - trace[t]
            pilot[t] = rest
            energy += rest * rest
        sizes[k] = np.sqrt(energy)
    energy = 0.0
    for value in stacks.flat:
        energy += value * value
    return energy


@kernel
def cross_with_pilots(
    spectra: NDArray, first: NDArray, second: NDArray, third: NDArray, stations: NDArray, own: NDArray
) -> None:
    """Turn both halves of each spectrum by its three stations' rows, then multiply it by its pilot's conjugate."""
    count = uint64(spectra.shape[2])
    stacks = np.zeros((_count_cmps(own), 2, spectra.shape[2]), spectra.dtype)
    turn = np.empty(count, spectra.dtype)
    for k in range(len(spectra)):
        a, b, c = first[stations[0, k]], second[stations[1, k]], third[stations[2, k]]
        for f in range(count):
            turn[f] = a[f] * b[f] * c[f]
        for half in range(2):
            row, stack = spectra[k, half], stacks[own[k], half]
            for f in range(count):
                row[f] *= turn[f]
                stack[f] += row[f]
    for k in range(len(spectra)):
        for half in range(2):
            row, stack = spectra[k, half], stacks[own[k], half]
            for f in range(count):
                row[f] *= np.conj(stack[f] - row[f])
