"""Traces delayed by one bounce in the water: what the multiples are predicted from."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.resampling import MUTED
from pylops_sc.multiples.streamer.seabed import multiple_time
from pylops_sc.operators.resample import Resample


@dataclass(frozen=True, eq=False)
class Bounce:
    """One more trip through the water, for a block of traces.

    The seabed's own train and the peg-legs of deeper reflections cross the water at different angles,
    so away from zero offset they have different periods.

    Attributes
    ----------
    times : numpy.ndarray
        Of each sample, one row for each trace.
    period, dip, offset : numpy.ndarray
        Columns: the seabed's zero-offset time and dip, and the offset.
    water : float
        The velocity of the water.
    shortest : float
        Nothing is predicted where the delay is less than this, in seconds.
    wavelet : float
        Seconds that an arrival lasts, to each side of its time.
    """

    times: NDArray[np.float64]
    dt: float
    period: NDArray[np.float64]
    dip: NDArray[np.float64]
    offset: NDArray[np.float64]
    water: float
    shortest: float
    wavelet: float

    def of_the_seabed(self) -> tuple[Resample, NDArray[np.float64], NDArray[np.bool_]]:
        """The delay of each order of the train to the next, a window on the train, and where the seabed has arrived.

        Each order is shifted whole, so nothing is stretched.
        """
        orders = np.arange(int(min(self.times.max() / self.period.min(), self.times.shape[1])) + 3)
        arrivals = multiple_time(self.period, orders, dip=self.dip, offset=self.offset, water_velocity=self.water)
        arrivals = np.minimum(arrivals, 1e9)
        gaps = np.diff(arrivals, axis=1, prepend=-1e9)
        starts = arrivals - np.minimum(1.5 * self.wavelet, gaps / 2)
        after_direct = np.minimum(self.offset / self.water + self.wavelet, arrivals[:, :1] - self.wavelet / 2)
        starts[:, :1] = np.maximum(starts[:, :1], after_direct)
        order = np.array([np.searchsorted(*pair) for pair in zip(starts, self.times, strict=True)]) - 1
        gap, arrival = (np.take_along_axis(table, np.maximum(order, 0), axis=1) for table in (gaps, arrivals))
        window = np.clip(3 - 2 * np.abs(self.times - arrival) / self.wavelet, 0, 1)
        return self._delay(gap), window * (order >= 0), order >= 0

    def of_deeper_reflections(self, velocity: NDArray[np.float64]) -> Resample:
        """The delay from a reflection of this RMS velocity to its first peg-leg, by Dix's sum."""
        vertical = np.maximum(self.times, self.period)
        later, moment = vertical + self.period, vertical * velocity**2 + self.period * self.water**2
        peg_leg = np.sqrt(later**2 + self.offset**2 * later / moment)
        gaps = peg_leg - np.hypot(vertical, self.offset / velocity)
        # Where the curves cross at far offsets, the deeper reflection decides.
        rising = np.minimum.accumulate(peg_leg[:, ::-1], axis=1)[:, ::-1]
        return self._delay(np.array([np.interp(*row) for row in zip(self.times, rising, gaps, strict=True)]))

    def _delay(self, gap: NDArray[Any]) -> Resample:
        samples = self.times.shape[1]
        return Resample(np.where(gap >= self.shortest, np.arange(samples) - gap / self.dt, MUTED), samples)
