"""What changes smoothly along a line or a streamer, as against what jumps from one shot or channel to the next."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

_FEWEST = 6
_MOST = 400  # values in one fit


def trend(places: NDArray[Any], values: NDArray[Any]) -> NDArray[np.float64]:
    """The smoothing spline whose stiffness is likeliest, if the rest is white. Too few values are their own trend."""
    order = np.argsort(places)
    if len(order) < _FEWEST or not np.diff(places[order]).all():
        return values.astype(float)
    total, weight = np.zeros((2, len(order)))
    for start in np.unique(np.minimum(np.arange(0, len(order), _MOST // 2), max(len(order) - _MOST, 0))):
        rows = order[start : start + _MOST]
        taper = np.hanning(len(rows) + 2)[1:-1]
        total[rows] += taper * _spline(places[rows], values[rows])
        weight[rows] += taper
    return total / weight


def _spline(places: NDArray[Any], values: NDArray[Any]) -> NDArray[np.float64]:
    steps = np.diff(places / np.ptp(places))
    slopes = np.diff(np.eye(len(places)), axis=0) / steps[:, None]
    bends = np.diff(slopes, axis=0) / np.sqrt(steps[1:] + steps[:-1])[:, None]
    roughness, shapes = (part[..., 2:] for part in eigh(bends.T @ bends))  # a straight line is never rough
    roughness, sizes = np.maximum(roughness, 1e-14 * roughness[-1]), shapes.T @ values
    stiffness = np.geomspace(1e-3 / roughness[-1], 1e3 / roughness[0], 80)[:, None]
    taken = stiffness * roughness / (1 + stiffness * roughness)
    # Wahba's generalised maximum likelihood. Cross-validation now and then takes white values for a curve.
    unlikely = np.log(np.sum(taken * sizes**2, axis=1) + 1e-300) - np.mean(np.log(taken), axis=1)
    return np.asarray(values - shapes @ (taken[unlikely.argmin()] * sizes))
