"""From rough picks to onsets: lock on the shared waveform, follow it across the traces, and find its start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.onsets import pooled
from pylops_sc.near_surface.arrivals import Arrivals, Wavelet, Waves, summit
from pylops_sc.near_surface.guide import Guide, Times
from pylops_sc.near_surface.rough_picks import CLEAR_RISE, rough_picks
from pylops_sc.survey.survey import Survey

_LEAST_SHARE = 0.1  # of the traces, whose rough picks must be clear and agree
_SHARP = 3.5  # the contrast from which a trace's own onset counts
_ALIKE = 0.5  # the likeness from which a pick informs the model
_PULL = 0.6  # the likeness that a shift of one period from the model must gain
_ROUNDS = 4
_UNLIKE = 0.15  # the loss of likeness from which a trace's own onset counts in full


class Tracked(NamedTuple):
    times: Times
    quality: Times
    polarity: NDArray[np.int8]
    wavelet: Wavelet | None


def track_arrivals(survey: Survey, period: float, zero_phase: bool | None, wavelet: Wavelet | None = None) -> Tracked:
    """Pick some whole shots. With a ``wavelet`` from other shots, both get the same point of it."""
    guide, count = Guide(survey, period), len(survey)
    rough, rise = rough_picks(survey, period)
    earliest, latest = guide.bounds(guide.corroborated(np.where(rise > CLEAR_RISE, rough, np.nan)))
    if (early := rough < earliest).any():  # crosstalk from the trigger, or a burst of noise
        rough[early], rise[early] = rough_picks(survey[early], period, earliest[early])
    rough = guide.corroborated(np.where((rise > CLEAR_RISE) & (rough < latest), rough, np.nan))
    expected = guide.expected(rough)
    clear = np.abs(rough - expected) < period
    # At the very start of a trace there is too little before a rise to judge it by.
    if np.sum(clear & (rough > survey.delay + period / 2)) < max(_LEAST_SHARE * np.count_nonzero(rise), 1):
        return Tracked(np.full(count, np.nan), np.zeros(count), np.zeros(count, np.int8), None)
    found = _Tracker(guide, Arrivals(survey, period, expected), expected, clear).run(zero_phase, wavelet)
    recorded = (found.times > survey.delay - period / 8) & (found.times < survey.delay + survey.samples * survey.dt)
    times = np.where(recorded, np.maximum(found.times, survey.delay), np.nan)
    return Tracked(times, recorded * found.quality, recorded * found.polarity, found.wavelet)


class _Tracker:
    """``near`` is where the model expects each arrival. The windows of reversed channels are turned over in place."""

    def __init__(self, guide: Guide, arrivals: Arrivals, expected: Times, clear: NDArray[np.bool_]) -> None:
        self.guide, self.arrivals, self.clear = guide, arrivals, clear
        self.near, self.turned = arrivals.places(expected), np.ones(len(clear), np.int8)

    def run(self, zero_phase: bool | None, given: Wavelet | None) -> Tracked:
        arrivals = self.arrivals
        wavelet = given or self._shared_wavelet(zero_phase)
        likeness = arrivals.likeness(wavelet.samples)
        if given:
            self._right_stations(likeness, wavelet.sign)
        for number in range(_ROUNDS):
            support = self._follow_neighbours(likeness)
            shift, alike = summit(arrivals.around(likeness, self.near, 0.2 if number else 0.4))
            places = self.near + shift
            expected, step = self.guide.expected_with_step(arrivals.times(np.where(alike > _ALIKE, places, np.nan)))
            self.near = arrivals.places(expected)
            if number == 1:
                self._right_receivers(likeness, step / arrivals.interval)
        # The less a trace is like the wavelet, the more its pick leans on the model.
        places = self.near + np.clip((alike - _ALIKE) / (1 - _ALIKE), 0, 1) ** 2 * (places - self.near)
        sharpness = np.zeros(len(places))
        if not wavelet.zero_phase:
            places, sharpness = self._at_own_onsets(places, alike, wavelet.sign)
            places += arrivals.blur
        quality = np.clip(np.maximum(alike, sharpness), 0, 1)
        picked = arrivals.heard & ((sharpness > 0) | self._stands_out(places, alike, support))
        polarity = (picked * self.turned * wavelet.sign).astype(np.int8)
        return Tracked(np.where(picked, arrivals.times(places), np.nan), quality * picked, polarity, wavelet)

    def _shared_wavelet(self, zero_phase: bool | None) -> Wavelet:
        arrivals, rows = self.arrivals, np.flatnonzero(self.clear)
        wave, sign = self._first_wavelet(), 0.0
        for number in range(3):
            likeness = arrivals.likeness(wave)
            if number:
                self._right_stations(likeness, sign)
            shift, alike = summit(arrivals.around(likeness, self.near, 0.5))
            places, weights = self.near + shift, np.maximum(alike[rows], 0) ** 2
            onset, sign = self._onset(weights @ arrivals.aligned(places, rows), False)
            self.near, places = self.near + onset, places + onset
            wave = weights @ arrivals.aligned(places, rows)
        if zero_phase is None:
            zero_phase = self._has_precursors(weights[:, None] * arrivals.aligned(places, rows))
        if zero_phase:
            onset, sign = self._onset(wave, True)
            self.near, wave = self.near + onset, weights @ arrivals.aligned(places + onset, rows)
        return Wavelet(wave.astype(np.float32), sign, zero_phase)

    def _first_wavelet(self) -> Times:
        """From the traces whose first swing is sharp. Rough picks fall now on that swing and now on the next."""
        arrivals = self.arrivals
        swings = arrivals.swings(self.near, self._look_back())
        sharp = self.clear & (swings.contrast > _SHARP)
        sharp &= swings.sign == np.copysign(1, np.sum(swings.sign[sharp] * np.log(swings.contrast[sharp])))
        if sharp.sum() >= max(5, self.clear.sum() / 20):
            self.near = self.near + np.median((swings.start - self.near)[sharp])
            return arrivals.aligned(swings.start, sharp).sum(axis=0, dtype=float)
        windows = arrivals.aligned(self.near, self.clear)
        core = windows[:, arrivals.period : arrivals.lead + arrivals.period].astype(float)
        loadings = core @ np.linalg.eigh(core.T @ core)[1][:, -1]
        return np.copysign(1, loadings.sum()) * loadings @ windows

    def _look_back(self) -> float:
        """How many periods it is safe to look back: the start of the recording is like an onset, too."""
        return float(
            np.clip(np.median((self.near - self.arrivals.begins)[self.clear]) / self.arrivals.period / 2, 0.3, 1)
        )

    def _onset(self, wave: Times, zero_phase: bool) -> tuple[float, float]:
        """How far the point to pick lies from ``lead``, and the sign of its swing."""
        lead, period = self.arrivals.lead, self.arrivals.period
        near, reach = float(lead), self._look_back()
        if zero_phase:  # the main lobe, which is no later than a period after the last precursor
            near, reach = lead + int(np.abs(wave[lead : lead + period]).argmax()) - period // 8, 0.15
        start, peak, _, sign = self.arrivals.swing_of(wave, near, reach)
        # The ground and the geophone put the main lobe's peak a little after the travel time.
        point = (start + 2 * peak) / 3 if zero_phase else start
        return (float(point - lead), float(sign)) if np.isfinite(point) else (0.0, 1.0)

    def _has_precursors(self, windows: NDArray[np.float64]) -> bool:
        """Whether two halves of the traces agree on ripples before the arrival, as after a correlation."""
        lead, period = self.arrivals.lead, self.arrivals.period
        halves = np.array([part.sum(axis=0) for part in np.array_split(windows, 2)])
        one, other = np.diff(halves[:, lead - 3 * period // 2 : lead - period // 4 + 1])
        swing = np.prod(np.abs(np.diff(halves[:, lead : lead + period])).max(axis=1))
        return bool(one @ other > max(0.8 * np.linalg.norm(one) * np.linalg.norm(other), 0.02**2 * swing * len(one)))

    def _right_stations(self, likeness: Waves, sign: float) -> None:
        """Turn over the shots and receivers that match better so, unless their own first swings say no."""
        for index, groups in self.guide.sides:
            curves, swings = self.arrivals.around(likeness, self.near, 0.5), self.arrivals.swings(self.near, 0.5)
            gain, count = groups.medians(np.where(self.clear, -curves.min(axis=1) - curves.max(axis=1), np.nan))
            vote = groups.medians(np.where(swings.contrast > _SHARP, swings.sign * sign, np.nan))[0]
            self._turn(likeness, ((gain > 0.05 + 0.15 / np.maximum(count, 1)) & ~(vote > 0))[index])

    def _right_receivers(self, likeness: Waves, step: Times) -> None:
        """A receiver of the wrong sign locks half a period from those beside it, and matches there when turned."""
        index, groups = self.guide.sides[1]
        beside, own = (self.arrivals.around(likeness, self.near - shift, 0.15) for shift in (step, 0))
        gain = groups.medians(np.where(self.arrivals.heard, -beside.min(axis=1) - own.max(axis=1), np.nan))[0]
        wrong = ((gain > -0.1) & (np.abs(groups.medians(step)[0]) > self.arrivals.period / 4))[index]
        self._turn(likeness, wrong)
        self.near[wrong] -= step[wrong]

    def _turn(self, likeness: Waves, rows: NDArray[np.bool_]) -> None:
        for array in (likeness, self.arrivals.waves, self.turned):
            array[rows] *= -1

    def _follow_neighbours(self, likeness: Waves) -> Times:
        """Move to where the traces round about match together, which one noisy trace cannot tell. Gives that match."""
        curves = self.arrivals.around(likeness, self.near, 1)
        spare = np.empty_like(curves)
        pooled(curves, self.arrivals.heard, self.guide.neighbours, spare)
        pooled(spare, self.arrivals.heard, self.guide.neighbours, curves)
        shift, support = summit(curves - _PULL * np.linspace(-1, 1, curves.shape[1], dtype=np.float32) ** 2)
        self.near = self.near + shift
        return support

    def _at_own_onsets(self, places: Times, alike: Times, sign: float) -> tuple[Times, Times]:
        """The waveform changes along the line, so a sharp trace knows its onset best, and tells its neighbours."""
        arrivals, period = self.arrivals, self.arrivals.period
        start, _, contrast, _ = arrivals.swings(places, 0.5, sign)
        sharp = contrast > _SHARP
        expected = arrivals.places(self.guide.expected(arrivals.times(np.where(sharp, start, places))))
        sharp &= (np.minimum(abs(start - places), abs(start - expected)) < period / 4) | (contrast > 2 * _SHARP)
        contrast, change = np.where(sharp, contrast, 1), np.where(sharp, start - places, np.nan)
        change *= np.clip((1 - alike) / _UNLIKE, 0, 1)  # a trace that is just like the wavelet starts as that does
        usual, count = self.guide.around.medians(change)
        usual, trust = np.where(count >= 3, usual, 0), 1 - 1 / (1 + (contrast / _SHARP) ** 2)
        return places + np.where(sharp, trust * change + (1 - trust) * usual, usual), 1 - 1 / contrast

    def _stands_out(self, places: Times, alike: Times, support: Times) -> NDArray[np.bool_]:
        """Noise matches a short wavelet by chance, but not with its neighbours, nor on all traces of a receiver."""
        index, groups = self.guide.sides[1]
        rise = self.arrivals.rise(places)
        channel = groups.medians(np.where(self.arrivals.heard & (support > _ALIKE), rise, np.nan))[0][index]
        return ((rise > 3) & (support > 0.1)) | ((support > 0.4) & (alike > 0.3) & (rise > 1) & ~(channel < 1.3))
