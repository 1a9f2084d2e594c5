"""Complex arithmetic on spectra held as cosine and sine planes, shape (stations, 2, frequencies)."""

from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def times_conjugate(a: NDArray, b: NDArray, out: NDArray) -> None:
    """``out = a * conj(b)``."""
    for i in range(len(a)):
        for f in range(uint64(a.shape[2])):
            out[i, 0, f] = a[i, 0, f] * b[i, 0, f] + a[i, 1, f] * b[i, 1, f]
            out[i, 1, f] = a[i, 1, f] * b[i, 0, f] - a[i, 0, f] * b[i, 1, f]


@kernel
def scale_and_add(a: NDArray, real: NDArray, b: NDArray, c: NDArray) -> None:
    """``a = a * real + b * c``."""
    for i in range(len(a)):
        for f in range(uint64(a.shape[2])):
            a[i, 0, f] = a[i, 0, f] * real[i, 0, f] + b[i, 0, f] * c[i, 0, f] - b[i, 1, f] * c[i, 1, f]
            a[i, 1, f] = a[i, 1, f] * real[i, 0, f] + b[i, 0, f] * c[i, 1, f] + b[i, 1, f] * c[i, 0, f]
