"""Where a peak lies between samples."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def vertex(low: NDArray[Any], middle: NDArray[Any], high: NDArray[Any]) -> NDArray[Any]:
    """The top of the parabola through three neighbouring values, in samples from the middle one, within a half."""
    return np.clip((high - low) / np.maximum(2 * (2 * middle - low - high), 1e-12), -0.5, 0.5)
