"""Scattered reads without Python's lock, which each read from Python would have to wait for again."""

import os
import sys
from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel

_pread: Any = types.ExternalFunction("pread", types.intp(types.intc, types.uintp, types.uintp, types.int64))


_FEW_RUNS = 30


def read_scattered(descriptor: int, start: int, numbers: NDArray, out: NDArray) -> bool:
    """Fill each row of bytes from record ``numbers[row]`` of a file. False if that is not worth it, or failed."""
    scattered = hasattr(os, "pread") and sys.maxsize > 2**32 and np.count_nonzero(np.diff(numbers) != 1) > _FEW_RUNS
    return bool(scattered and _read_rows(descriptor, start, np.ascontiguousarray(numbers, np.int64), out))


@kernel
def _read_rows(descriptor: int, start: int, numbers: NDArray, out: NDArray) -> bool:
    size = out.shape[1]
    for row in range(len(numbers)):
        if _pread(descriptor, out.ctypes.data + row * size, size, start + numbers[row] * size) != size:
            return False
    return True
