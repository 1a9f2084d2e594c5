"""Automatic gain, so that neither loud traces nor early times decide a measurement."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from pylops_sc._kernels.levels import level
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.survey import Survey


def levelled(gather: Survey) -> Survey:
    """Automatic gain over half a second, so that neither loud traces nor early times decide."""
    traces = usable_traces(gather).astype(float)
    traces = traces / np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-300)
    power = uniform_filter1d(traces**2, max(3, min(round(0.5 / gather.dt), gather.samples // 2)))
    return gather.with_traces(traces / np.sqrt(np.abs(power) + 1e-3 * np.median(power, axis=1, keepdims=True) + 1e-8))


def automatic_gain(traces: NDArray[Any], samples: float, floor: float = 1e-3) -> NDArray[Any]:
    """Each sample over the RMS of the ``samples`` around it. ``floor`` keeps silence from being raised."""
    out = np.empty(traces.shape, traces.dtype)
    level(np.ascontiguousarray(traces), max(1, round(samples / 2)), floor, out)
    return out
