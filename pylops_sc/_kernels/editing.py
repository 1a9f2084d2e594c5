"""The inner loops of editing: weights for hum, and the clipping of short-time spectra."""

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def local_power(traces: NDArray, peak: NDArray, length: int, out: NDArray) -> None:
    """The mean square of ``traces / peak`` over ``length`` samples, with the ends mirrored."""
    samples, before = traces.shape[1], length // 2
    sums, squares = np.zeros(samples + length), np.empty(samples + length - 1)
    source = np.empty(len(squares), np.uint32)
    for t in range(len(source)):
        place = (t - before) % (2 * samples)
        source[t] = min(place, 2 * samples - 1 - place)
    for k in range(len(traces)):
        scale = 1 / np.float64(peak[k])
        for t in range(uint64(len(squares))):
            squares[t] = (traces[k, source[t]] * scale) ** 2
        total = 0.0
        for t in range(uint64(len(squares))):
            total += squares[t]
            sums[t + uint64(1)] = total
        for t in range(uint64(samples)):
            out[k, t] = (sums[t + uint64(length)] - sums[t]) / length


@kernel
def clip_spectra(parts: NDArray, power: NDArray, most: NDArray, kept: NDArray) -> None:
    """Scale down each complex value, a pair in ``parts``, whose power is over ``most``. ``kept`` gets what stays."""
    for k in range(len(parts)):
        total = 0.0
        for j in range(uint64(power.shape[1])):
            share = min(most[j] / max(power[k, j], float32(1e-30)), float32(1))
            total += share * power[k, j]
            gain = np.sqrt(share)
            parts[k, uint64(2) * j] *= gain
            parts[k, uint64(2) * j + uint64(1)] *= gain
        kept[k] = total
