"""Drawing curves across a gather, and summing along them."""

import numpy as np
from numpy import float32, uint32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel


@kernel
def along_curves(
    sizes: NDArray,
    apex: NDArray,
    bend: NDArray,
    square: NDArray,
    delay: NDArray,
    root: bool,
    traces: NDArray,
    add: bool,
) -> None:
    """Add each size to ``traces`` along its curve or, without ``add``, set it to their sum along it.

    Curve ``c`` meets trace ``k`` at ``apex[c] + bend[c] * square[k]``, or the root of that, less ``delay[k]``. The last
    two samples of each trace are spare, and take what falls outside.
    """
    count, width = uint64(len(traces)), uint32(traces.shape[1])
    flat, spare, one = traces.reshape(-1), float32(traces.shape[1] - 2), uint64(1)
    rows = np.empty(len(traces), np.uint32)
    for k in range(count):
        rows[k] = k * width
    index, late = np.empty(len(traces), np.uint32), np.empty(len(traces), np.float32)
    for c in range(len(sizes)):
        a, b = apex[c], bend[c]
        for k in range(count):
            place = a + b * square[k]
            place = (np.sqrt(place) if root else place) - delay[k]
            place = place if (place >= float32(0)) & (place < spare - float32(1)) else spare
            whole = np.int32(place)
            index[k], late[k] = rows[k] + uint32(whole), place - float32(whole)
        if add:
            size = sizes[c]
            for k in range(count):
                first, share = uint64(index[k]), late[k] * size
                flat[first] += size - share
                flat[first + one] += share
        else:
            total = sizes.dtype.type(0)
            for k in range(count):
                first = uint64(index[k])
                total += flat[first] + late[k] * (flat[first + one] - flat[first])
            sizes[c] = total
