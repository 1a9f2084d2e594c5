"""The direct wave, which never bounces at the sea surface and so must stay out of a prediction."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, Identity, LinearOperator, Sum

from pylops_sc.multiples.streamer.seabed_picks import envelope_crests
from pylops_sc.operators.resample import Resample
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.streamer import Streamer
from pylops_sc.survey.survey import Survey, lazily, sample_times

_MOST_SHOTS = 200
_WAVELET = 1.2  # dominant periods to each side of an arrival
_DECAYS = (1.5, 2.0)  # powers of the offset, with the ghost, from a line source and from a point


class DirectWave:
    """The wavelet that the near traces share, to be subtracted. A mute would cut a shallow seabed at far offsets."""

    def __init__(self, survey: Survey, line: Streamer, period: float, water: float) -> None:
        self._distance, self._water, self._sizes = np.abs(line.offset), water, np.zeros(len(survey))
        # Within half a wavelength of the source the wave has another shape.
        nearest = [rows[np.abs(self._distance[rows] - water * period / 2).argmin()] for rows in line.gathers]
        near = survey[np.sort(nearest[:: 1 + len(nearest) // _MOST_SHOTS])]
        self._wavelet = _wavelet(near, period, water)
        self._usual = max(np.median(near.geometry.offset), water * survey.dt)
        self.reflected = stored(lazily(survey, self._subtract))

    def _wave(self, block: Survey, rows: Any) -> NDArray[Any]:
        after = sample_times(block) - self._distance[rows, None] / self._water
        return np.interp(after, *self._wavelet, left=0, right=0).astype(block.dtype)

    def _subtract(self, block: Survey, rows: Any) -> NDArray[Any]:
        offset, usual, wave = self._distance[rows, None], self._usual, self._wave(block, rows)
        size = np.sum(wave * block.traces, axis=1) / np.maximum(np.sum(wave**2, axis=1), 1e-30)
        laws = (usual / np.maximum(offset, 0.01 * usual)) ** _DECAYS
        size = np.clip(size, 0.7 * laws.min(axis=1) * (offset[:, 0] > usual / 2), 1.3 * laws.max(axis=1))
        self._sizes[rows] = size = (size * block.traces.any(axis=1)).astype(block.dtype)
        return block.traces - size[:, None] * wave

    def operator(self) -> LinearOperator:
        """From the traces to ``reflected``: each loses the wave, times its product with a probe."""
        wave = self._wave(self.reflected, slice(None)).astype(float)
        traces = self.reflected[:].traces + self._sizes[:, None] * wave
        probe, own = (x / np.maximum(np.sum(x**2, axis=1, keepdims=True), 1e-30) for x in (wave, traces))
        # Clipping a size is not linear. The least change to the probe that gives the clipped size stands in for it.
        probe += (self._sizes - np.sum(probe * traces, axis=1))[:, None] * own
        total = Sum(wave.shape, axis=-1)
        return Identity(wave.shape, inplace=False) - Diagonal(wave) @ total.H @ total @ Diagonal(probe)


def _wavelet(near: Survey, period: float, water: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Times from the direct arrival, and the median trace there, up to the seabed's reflection."""
    after = sample_times(near) - near.geometry.offset[:, None] / water
    arrivals = envelope_crests(near.traces, period / 2 / near.dt)[1] * (after > 0.75 * period)
    first = np.argmax(arrivals > 0.3 * arrivals.max(axis=1, keepdims=True), axis=1)
    seabed = max(float(np.percentile(after[np.arange(len(near)), first], 25)), period)
    end = max(0.65 * seabed, seabed - _WAVELET * period)
    lags = np.arange(-_WAVELET * period, end, near.dt / 4)
    aligned = Resample((lags - after[:, :1]) / near.dt, near.samples) @ near.traces
    return lags, np.median(aligned, axis=0) * np.minimum((end - lags) / (period / 3), 1)
