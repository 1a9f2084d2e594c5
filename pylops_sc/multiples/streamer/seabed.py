"""The seabed's time and dip along a line."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.errors import InputError
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.geometry import Geometry, has_positions
from pylops_sc.survey.survey import as_geometry
from pylops_sc.survey.velocity import water_speed


@dataclass(frozen=True, eq=False)
class Seabed:
    """A seabed of straight segments between picks, level beyond the first and the last.

    Attributes
    ----------
    cdp : numpy.ndarray
        CMP numbers, increasing.
    time : numpy.ndarray
        Zero-offset two-way time at each, in seconds.

    Examples
    --------
    >>> seabed = sc.Seabed(cdp=[10, 20], time=[0.4, 0.5])
    >>> seabed.at(sc.Geometry(cdp=[5, 15, 25])).round(3).tolist()
    [0.4, 0.45, 0.5]
    """

    cdp: NDArray[np.float64]
    time: NDArray[np.float64]

    def __init__(self, cdp: ArrayLike, time: ArrayLike) -> None:
        cdp, time = np.atleast_1d(unmasked("cdp", cdp, float).copy(), unmasked("time", time, float).copy())
        if cdp.ndim != 1 or cdp.shape != time.shape or not (time.size and np.isfinite([cdp, time]).all()):
            raise InputError("A seabed needs a finite cdp and time for each pick, and at least one pick.")
        if time.min() <= 0:
            raise InputError(f"The seabed time at cdp {cdp[time.argmin()]:g} is {time.min():g}; give a positive time.")
        for row in np.flatnonzero(np.diff(cdp) <= 0)[:1]:
            raise InputError(
                f"The seabed table is out of order: cdp {cdp[row + 1]:g} follows {cdp[row]:g}. Sort it by cdp, and "
                "give each once."
            )
        object.__setattr__(self, "cdp", cdp)
        object.__setattr__(self, "time", time)

    def at(self, geometry: Geometry) -> NDArray[np.float64]:
        """The seabed's zero-offset time at each trace's midpoint."""
        return np.interp(cmp_numbers(as_geometry(geometry)), self.cdp, self.time)

    def dips(self, geometry: Geometry, *, water_velocity: float | None = None) -> NDArray[np.float64]:
        """Its dip in degrees at each trace, over one water depth to each side. Zero off a 2D line."""
        geometry = as_geometry(geometry)
        direction = geometry.line_direction() if has_positions(geometry) else None
        if direction is None:
            return np.zeros(len(geometry))
        placed, numbers = geometry.placed, cmp_numbers(geometry)
        cdp, own = np.unique(numbers[placed], return_inverse=True)
        x = np.bincount(own, (geometry.midpoint_xy @ direction)[placed]) / np.bincount(own)
        order, depth = np.argsort(x), water_speed(geometry, water_velocity) * np.interp(cdp, self.cdp, self.time) / 2
        left, right = np.maximum(x - depth, x.min()), np.minimum(x + depth, x.max())
        rise = np.interp(right, x[order], depth[order]) - np.interp(left, x[order], depth[order])
        return np.interp(numbers, cdp, np.degrees(np.arcsin(np.clip(rise / np.maximum(right - left, 1e-9), -0.7, 0.7))))


def cmp_numbers(geometry: Geometry) -> NDArray[np.float64]:
    """CMP numbers, or trace numbers from 1 for a section that has no positions."""
    return geometry.with_cdp().array("cdp") if geometry.has("midpoint") else geometry.values("trace") + 1


def seabed_from_depths(geometry: Geometry, water_velocity: float) -> Seabed:
    known = geometry.placed & (geometry.array("water_depth") > 0) if geometry.has("water_depth") else np.zeros(1, bool)
    if not known.any():
        raise InputError("The headers hold no water depths (swdep, gwdep). Let the seabed be picked, or give a table.")
    cdp, own = np.unique(cmp_numbers(geometry)[known], return_inverse=True)
    vertical = Seabed(
        cdp, 2 * np.bincount(own, geometry.array("water_depth")[known]) / np.bincount(own) / water_velocity
    )
    # The echo comes from up the slope. Taken from vertical depths, the sine of the dip is really its tangent.
    tangent = np.sin(np.radians(vertical.dips(geometry, water_velocity=water_velocity)))[known]
    return Seabed(cdp, vertical.time / np.hypot(1, np.bincount(own, tangent) / np.bincount(own)))
