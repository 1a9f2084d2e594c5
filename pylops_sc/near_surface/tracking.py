"""From rough picks to onsets: lock on the shared waveform, follow it across the traces, and find its start."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.onsets import pooled
from pylops_sc.near_surface.arrivals import Arrivals, Wavelet, Waves, summit
from pylops_sc.near_surface.first_guess import Guess
from pylops_sc.near_surface.guide import Guide, Times
from pylops_sc.survey.survey import Survey

_SHARP = 3.5  # the contrast from which a trace's own onset counts
_ALIKE = 0.5  # the likeness from which a pick informs the model
_PULL = 0.6  # the likeness that a shift of one period from the model must gain
_RIPPLE = 0.02, 0.1  # the least size of precursors; and where taking off hum has left ripples of its own
_ROUNDS = 4
_UNLIKE = 0.15  # the loss of likeness from which a trace's own onset counts in full


class Tracked(NamedTuple):
    times: Times
    quality: Times
    polarity: NDArray[np.int8]
    wavelet: Wavelet | None


def track_arrivals(
    survey: Survey, guess: Guess, zero_phase: bool | None, dehummed: bool, wavelet: Wavelet | None = None
) -> Tracked:
    """Pick some whole shots. With a ``wavelet`` from other shots, both get the same point of it."""
    guide, expected, clear = guess[:3]
    count, period = len(survey), guide.period
    if not clear.any():
        return Tracked(np.full(count, np.nan), np.zeros(count), np.zeros(count, np.int8), None)
    tracker = _Tracker(guide, Arrivals(survey, period, expected), expected, clear)
    if wavelet is None and not zero_phase:
        wavelet = tracker.shared_wavelet(False)
        zero_phase = zero_phase is None and tracker.has_precursors(wavelet, _RIPPLE[dehummed])
        wavelet = None if zero_phase else wavelet
    if wavelet is None or wavelet.zero_phase:
        # A rise in energy falls on any of the precursors, and the envelope peaks at the main lobe.
        expected = guide.expected(np.where(clear, tracker.arrivals.envelope_peaks(expected), np.nan))
        tracker = _Tracker(guide, Arrivals(survey, period, expected), expected, clear)
    found = tracker.run(wavelet or tracker.shared_wavelet(True))
    # If the recording starts after the shot, what it opens with has begun already.
    start = survey.delay + np.where(survey.delay > period / 4, period, -period / 8)
    recorded = (found.times > start) & (found.times < survey.delay + survey.samples * survey.dt)
    times = np.where(recorded, np.maximum(found.times, survey.delay), np.nan)
    return Tracked(times, recorded * found.quality, recorded * found.polarity, found.wavelet)


class _Tracker:
    """``near`` is where the model expects each arrival. The windows of reversed channels are turned over in place."""

    def __init__(self, guide: Guide, arrivals: Arrivals, expected: Times, clear: NDArray[np.bool_]) -> None:
        self.guide, self.arrivals, self.clear = guide, arrivals, clear
        self.near, self.turned = arrivals.places(expected), np.ones(len(clear), np.int8)

    def run(self, wavelet: Wavelet) -> Tracked:
        arrivals = self.arrivals
        likeness = arrivals.likeness(wavelet.samples)
        self._right_stations(likeness, wavelet)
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
        picked = arrivals.heard & (
            (sharpness > 0) | self._stands_out(arrivals.rise(places, wavelet.zero_phase), alike, support)
        )
        polarity = (picked * self.turned * wavelet.sign).astype(np.int8)
        return Tracked(np.where(picked, arrivals.times(places), np.nan), quality * picked, polarity, wavelet)

    def shared_wavelet(self, zero_phase: bool) -> Wavelet:
        """Stack the clear arrivals, line them up on the stack, and move ``near`` to the point of it that is picked."""
        arrivals, rows = self.arrivals, np.flatnonzero(self.clear)
        wavelet = self._first_wavelet(zero_phase)
        for _ in range(3):
            likeness = arrivals.likeness(wavelet.samples)
            self._right_stations(likeness, wavelet)
            shift, alike = summit(self._near_matches(likeness))
            places, weights = self.near + shift, np.maximum(alike[rows], 0) ** 2
            onset, sign = self._onset(weights @ arrivals.aligned(places, rows), zero_phase)
            self.near = self.near + onset
            wavelet = Wavelet((weights @ arrivals.aligned(places + onset, rows)).astype(np.float32), sign, zero_phase)
        return wavelet

    def _near_matches(self, likeness: Waves, sign: int = 1) -> Waves:
        """A ringing wavelet is nearly as like itself half a period on, when reversed. The model breaks the tie."""
        curves = sign * self.arrivals.around(likeness, self.near, 0.5)
        return curves - _PULL / 4 * np.linspace(-1, 1, curves.shape[1], dtype=np.float32) ** 2

    def _first_wavelet(self, zero_phase: bool) -> Wavelet:
        """From the traces whose first swing is sharp. Rough picks fall now on that swing and now on the next."""
        arrivals = self.arrivals
        swings = arrivals.swings(self.near, self._look_back())
        sharp = self.clear & (swings.contrast > _SHARP)
        sign = float(np.copysign(1, np.sum(swings.sign[sharp] * np.log(swings.contrast[sharp]))))
        sharp &= swings.sign == sign
        if not zero_phase and sharp.sum() >= max(5, self.clear.sum() / 20):
            self.near = self.near + np.median((swings.start - self.near)[sharp])
            return Wavelet(arrivals.aligned(swings.start, sharp).sum(axis=0), sign, False)
        windows = arrivals.aligned(self.near, self.clear)
        core = windows[:, arrivals.period : arrivals.lead + arrivals.period].astype(float)
        loadings = core @ np.linalg.eigh(core.T @ core)[1][:, -1]
        return Wavelet((np.copysign(1, loadings.sum()) * loadings @ windows).astype(np.float32), 0.0, zero_phase)

    def _look_back(self) -> float:
        """How many periods it is safe to look back: the start of the recording is like an onset, too."""
        return float(
            np.clip(np.median((self.near - self.arrivals.begins)[self.clear]) / self.arrivals.period / 2, 0.3, 1)
        )

    def _onset(self, wave: Times, zero_phase: bool) -> tuple[float, float]:
        """How far the point to pick lies from ``lead``, and the sign of its swing."""
        lead, period = self.arrivals.lead, self.arrivals.period
        near, reach = float(lead), self._look_back()
        if zero_phase:
            first = lead - period // 3
            near, reach = (
                first + int(np.abs(wave[first : lead + period // 2].astype(float)).argmax()) - period // 8,
                0.15,
            )
        start, peak, _, sign = self.arrivals.swing_of(wave, near, reach)
        # The ground and the geophone put the main lobe's peak a little after the travel time.
        point = (start + 3 * peak) / 4 if zero_phase else start
        return (float(point - lead), float(sign)) if np.isfinite(point) else (0.0, 1.0)

    def has_precursors(self, wavelet: Wavelet, least: float) -> bool:
        """Whether two halves of the traces agree on ripples before the arrival, as after a correlation."""
        lead, period = self.arrivals.lead, self.arrivals.period
        shift, alike = summit(self._near_matches(self.arrivals.likeness(wavelet.samples)))
        windows = np.maximum(alike[self.clear, None], 0) ** 2 * self.arrivals.aligned(self.near + shift, self.clear)
        halves = np.array([part.sum(axis=0) for part in np.array_split(windows, 2)])
        one, other = np.diff(halves[:, lead - 3 * period // 2 : lead - period // 4 + 1])
        swing = np.prod(np.abs(np.diff(halves[:, lead : lead + period])).max(axis=1))
        return bool(one @ other > max(0.8 * np.linalg.norm(one) * np.linalg.norm(other), least**2 * swing * len(one)))

    def _right_stations(self, likeness: Waves, wavelet: Wavelet) -> None:
        """Turn over the shots and receivers that match better so, unless their own first swings say no."""
        for index, groups in self.guide.sides:
            upright, turned = (self._near_matches(likeness, sign).max(axis=1) for sign in (1, -1))
            gain, count = groups.medians(np.where(self.clear, turned - upright, np.nan))
            swings = self.arrivals.swings(self.near, 0.5)
            sharp = (swings.contrast > _SHARP) & (not wavelet.zero_phase)
            vote = groups.medians(np.where(sharp, swings.sign * wavelet.sign, np.nan))[0]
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

    def _stands_out(self, rise: Times, alike: Times, support: Times) -> NDArray[np.bool_]:
        """Noise matches a short wavelet by chance, but not with its neighbours, nor on all traces of a receiver."""
        index, groups = self.guide.sides[1]
        channel = groups.medians(np.where(self.arrivals.heard & (support > _ALIKE), rise, np.nan))[0][index]
        return ((rise > 3) & (support > 0.1)) | ((support > 0.4) & (alike > 0.3) & (rise > 1) & ~(channel < 1.3))
