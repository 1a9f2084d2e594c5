"""Short windows around the first arrivals, and the waveform that they share."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import hilbert

from pylops_sc._kernels import onsets
from pylops_sc.near_surface.guide import Times
from pylops_sc.near_surface.rough_picks import low_passed
from pylops_sc.passes.peaks import vertex
from pylops_sc.survey.survey import Survey, divide_blocks

Waves = NDArray[np.float32]

_SAMPLES, _WIDTH = 20, 1 / 22  # the most samples to a period, and the deviation of the smoothing in periods
_REACH = 3  # periods on either side of the first guess


class Swings(NamedTuple):
    """First swings: where they start and peak, their size against all before them, and their sign."""

    start: Times
    peak: Times
    contrast: Times
    sign: Times


@dataclass(frozen=True, eq=False)
class Wavelet:
    """The mean first arrival, with two periods before the point that is picked."""

    samples: Waves
    sign: float
    zero_phase: bool


class Arrivals:
    """Each trace within three periods of ``near``. Places are in samples of these windows."""

    def __init__(self, survey: Survey, period: float, near: Times) -> None:
        step = int(np.ceil(period / _SAMPLES / survey.dt))
        self.interval = step * survey.dt
        self.period = round(period / self.interval)
        self.lead = 2 * self.period
        self.blur = _WIDTH * self.period / 2  # by which the smoothing brings an onset forward
        start = np.rint((near - survey.delay) / survey.dt).astype(np.intp) - _REACH * self.period * step
        self.origin = survey.delay + start * survey.dt
        self.begins = self.places(survey.delay)
        self.waves = np.zeros((len(survey), 2 * _REACH * self.period), np.float32)

        def read(block: Survey, rows: slice) -> None:
            self.waves[rows] = low_passed(block, _WIDTH * period, start[rows], step, self.waves.shape[1])

        list(divide_blocks(survey, read, "reading arrivals"))
        survey.geometry.team.merge(self.waves)
        self.heard = np.ptp(self.waves, axis=1) > 0

    def times(self, places: Times) -> Times:
        return self.origin + places * self.interval

    def places(self, times: Times) -> Times:
        return (times - self.origin) / self.interval

    def aligned(self, places: Times, rows: Any = slice(None)) -> Waves:
        """Windows of like size, with ``places`` at sample ``lead``."""
        out = np.empty((len(places[rows]), self.lead + 3 * self.period // 2), np.float32)
        onsets.cut(self.waves[rows], places[rows], self.lead, self.period, out)
        return out

    def swings(self, near: Times, reach: float, sign: float = 0.0) -> Swings:
        """The first clear swing within ``reach`` periods of ``near``; of that ``sign``, unless it is zero."""
        found = np.full((len(near), 4), np.nan)
        onsets.first_lobes(self.waves, near, int(reach * self.period), self.period, 0.01, float(sign), found)
        # Before the recording there is silence, from which any noise stands out.
        unheard = (found[:, 0] < self.begins + self.period / 4) & (near > self.begins + self.period / 2)
        found[unheard, 2] = 0
        return Swings(*found.T)

    def onsets(self, near: Times) -> Times:
        """The time of each trace's own onset, of either sign; ``near``, where none is clear."""
        start, _, contrast, _ = self.swings(self.places(near), 0.4)
        return np.where(contrast > onsets.CLEAR, self.times(start + self.blur), near)

    def swing_of(self, stack: Times, near: float, reach: float) -> Swings:
        """The same of a stack, where misaligned traces leave a faint swing before the true one."""
        found, wave = np.full((1, 4), np.nan), stack[None].astype(np.float32)
        onsets.first_lobes(wave, np.array([near], float), int(reach * self.period), self.period, 0.03, 0.0, found)
        return Swings(*found[0])

    def likeness(self, wavelet: Waves | Times) -> Waves:
        """At each place, to a period of silence and then the wavelet's first swings. Later ones are not alike."""
        model = wavelet[self.lead - self.period : self.lead + 3 * self.period // 4].astype(np.float32)
        model, out = model - model.mean(), np.zeros_like(self.waves)
        onsets.likeness(self.waves, model / (np.linalg.norm(model) or np.float32(1)), self.period, out)
        return out

    def around(self, curves: Waves, places: Times, reach: float) -> Waves:
        """``curves`` within ``reach`` periods of ``places``."""
        out = np.empty((len(curves), 2 * max(2, int(reach * self.period)) + 1), np.float32)
        onsets.around(curves, places, out)
        return out

    def envelope_peaks(self, near: Times) -> Times:
        """The time of the first peak of each envelope, from just before ``near``, that is at least half its highest."""
        envelope = np.abs(hilbert(self.waves, 2 * self.waves.shape[1]))[:, : self.waves.shape[1]]
        envelope = uniform_filter1d(envelope, self.period // 4 * 2 + 1)
        envelope *= np.arange(envelope.shape[1]) >= self.places(near)[:, None] - self.period / 4
        high = envelope[:, :-1] >= np.maximum(envelope[:, 1:], envelope.max(axis=1, keepdims=True) / 2)
        return self.times(high.argmax(axis=1).astype(float))

    def rise(self, places: Times, zero_phase: bool) -> Times:
        """The RMS of the arrival at ``places`` over that of what came before it, and before its precursors."""
        windows, half = self.around(self.waves, places, 2.5), self.period // 2
        middle = windows.shape[1] // 2
        arrival = slice(middle - half, middle + half) if zero_phase else slice(middle, middle + self.lead)
        before = slice(0, 2 * half) if zero_phase else slice(middle - self.lead, middle)
        return windows[:, arrival].std(axis=1) / (windows[:, before].std(axis=1) + 1e-20)


def summit(curves: Waves) -> tuple[Times, Times]:
    """Where each curve is highest, in samples from its middle, and how high."""
    best, rows = np.clip(curves.argmax(axis=1), 1, curves.shape[1] - 2), np.arange(len(curves))
    low, middle, high = (curves[rows, best + step].astype(float) for step in (-1, 0, 1))
    return best + vertex(low, middle, high) - curves.shape[1] // 2, middle
