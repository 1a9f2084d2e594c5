"""Acoustic waves by finite differences, for synthetic lines."""

import numpy as np
from numpy import float32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel

HALO = 3
CENTRE, NEAR, MIDDLE, FAR = -49 / 9, 1.5, -0.15, 1 / 90  # the Laplacian, to sixth order


@kernel
def advance(now: NDArray, before: NDArray, courant: NDArray, centre: NDArray, loss: NDArray, width: int) -> None:
    """Overwrite ``before`` with the next step. The grids are flat, with rows of ``width``."""
    one, row = uint64(1), uint64(width)
    two, three, rows2, rows3 = uint64(2), uint64(3), uint64(2 * width), uint64(3 * width)
    for k in range(rows3, uint64(len(now)) - rows3):
        laplacian = (
            centre[k] * now[k]
            + float32(NEAR) * (now[k - one] + now[k + one] + now[k - row] + now[k + row])
            + float32(MIDDLE) * (now[k - two] + now[k + two] + now[k - rows2] + now[k + rows2])
            + float32(FAR) * (now[k - three] + now[k + three] + now[k - rows3] + now[k + rows3])
        )
        value = loss[k] * (float32(2) * now[k] - loss[k] * before[k] + courant[k] * laplacian)
        before[k] = value if np.abs(value) > float32(1e-20) else float32(0)  # denormal numbers are slow
