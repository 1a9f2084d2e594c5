"""Sums along diffraction curves. Times are in samples, and slownesses in two-way samples per unit distance.

Each trace comes as a bank of copies, oversampled and ever more low-passed. The steeper the curve,
the duller the copy that it reads, which keeps the sum from aliasing.
"""

import numpy as np
from numpy import float32, uint32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel

OVERSAMPLING = 2
# Copy n passes up to 1 / (1 + n * CUTOFF_STEP) of the Nyquist frequency.
COPIES, CUTOFF_STEP = 12, 0.5


@kernel
def _ray_slowness(tables: NDArray, node: float, lateral: float, coarse: NDArray, step: int, out: NDArray) -> None:
    """Blend the two nearest surface nodes' tables at a lateral distance, and refine the result in depth."""
    n, h = min(int(node), max(len(tables) - 2, 0)), min(int(lateral), tables.shape[1] - 2)
    m, u, w = min(n + 1, len(tables) - 1), float32(node - n), float32(lateral - h)
    for z in range(uint64(len(coarse))):
        near = tables[n, h, z] + w * (tables[n, h + 1, z] - tables[n, h, z])
        far = tables[m, h, z] + w * (tables[m, h + 1, z] - tables[m, h, z])
        coarse[z] = near + u * (far - near)
    for part in range(step):
        share = float32(part / step)
        for z in range((len(out) - part + step - 1) // step):
            out[z * step + part] = coarse[z] + share * (coarse[z + 1] - coarse[z])


@kernel
def diffraction_sums(
    image: NDArray,
    image_x: NDArray,
    vertical: NDArray,
    slowness: NDArray,
    bank: NDArray,
    trace_x: NDArray,
    width: NDArray,
    limits: NDArray,
    tables: NDArray,
    node: NDArray,
    grid: NDArray,
    migrate: bool,
) -> None:
    """Add the bank's sums to the image if ``migrate``, else spread the image into the bank.

    In time, ``vertical`` is the image's time, ``slowness`` has a row for each image trace, and
    ``tables`` is empty. In depth, ``tables`` holds travel time over distance, from each surface
    ``node``, on a ``grid`` of (lateral step, depth samples to a row).
    """
    aperture, steepest, faded, delay, spacing = limits
    count, length = image.shape[1], bank.shape[1] // COPIES
    index, part, weight = np.empty(count, np.uint32), np.empty(count, np.float32), np.empty(count, np.float32)
    along, coarse = np.empty(count, np.float32), np.empty(tables.shape[2], np.float32)
    one, zero, last = float32(1), float32(0), float32(length - 1)
    in_depth, per_cosine, per_slope = len(tables) > 0, one / (faded - steepest), spacing / float32(CUTOFF_STEP)
    for j in range(len(image)):
        for i in range(len(bank)):
            lateral = image_x[j] - trace_x[i]
            x = float32(abs(lateral))
            if x >= aperture:
                continue
            if in_depth:
                _ray_slowness(tables, node[i], lateral / grid[0] + tables.shape[1] // 2, coarse, int(grid[1]), along)
            s = along if in_depth else slowness[j]
            scale = float32(width[i] * min(1, 6 * (1 - x / aperture)) / np.sqrt(2 * np.pi))
            for z in range(uint64(count)):
                down, across = vertical[z] * (s[z] if in_depth else one), x * s[z]
                time = max(np.sqrt(down * down + across * across), one)
                cosine, place = down / time, (time - delay) * float32(OVERSAMPLING)
                fade = min(max((cosine - steepest) * per_cosine, zero), one)
                inside = (place >= zero) & (place < last)
                place = place if inside else zero
                copy = np.int32(min(max(per_slope * s[z] * across / time - one, zero), float32(COPIES - 1)))
                whole = np.int32(place)
                index[z], part[z] = uint32(copy * np.int32(length) + whole), place - float32(whole)
                weight[z] = scale * fade * cosine * s[z] / np.sqrt(time) if inside else zero
            first, stop = 0, count
            while first < stop and weight[first] == 0:
                first += 1
            while first < stop and weight[stop - 1] == 0:
                stop -= 1
            copies, column = bank[i], image[j]
            if migrate:
                for z in range(uint64(first), uint64(stop)):
                    early, late = copies[index[z]], copies[index[z] + uint32(1)]
                    column[z] += weight[z] * (early + part[z] * (late - early))
            else:
                for z in range(uint64(first), uint64(stop)):
                    value = weight[z] * column[z]
                    copies[index[z]] += value - part[z] * value
                    copies[index[z] + uint32(1)] += part[z] * value
