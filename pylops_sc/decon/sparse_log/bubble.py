"""The bubble alone: a log filter of late lags that leaves the most silence behind each arrival."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, FirstDerivative, LinearOperator, VStack
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.signal import find_peaks

from pylops_sc.decon.sparse_log.sparsity import Measure, minimise
from pylops_sc.operators.log_filter import LogFilter, LogFilterJacobian

Floats = NDArray[np.float64]

# Of a trace's mean power. From no filter the lowest floor has false minima, so the search comes down to it in steps.
_SILENCES = (1e-1, 1e-3, 1e-5)
_ONSET = 1e-3  # of a trace's highest power
_LATE_SHARE = 0.05
_DAMPING, _TAIL_DAMPING = 0.03, 3.0
_FAINTEST = 0.03  # of the main pulse
# Nepers. Close behind the wavelet a filter gains a little by shortening that, so more is asked of it.
_LEAST_FALL, _LEAST_FALL_NEARBY = 0.01, 0.1
TOLERANCE = 3e-5
_TRIAL_ITERATIONS = 15
_FEWEST_CYCLES = 13  # in a shorter trace the dominant period cannot be measured


@dataclass(frozen=True, eq=False)
class BubblePrior:
    """Damped coefficients from lag ``first`` to ``last``, for a wavelet whose dominant period is ``cycle`` samples."""

    first: int
    last: int
    cycle: float
    period: int = 0  # of the bubble, once it is known

    @property
    def lags(self) -> NDArray[np.intp]:
        return np.arange(self.first, max(self.first + 1, self.last) + 1)

    def operator(self) -> LinearOperator:
        """Damping, which keeps the filter from frequencies that the traces lack, such as a ghost's notch.

        It is heavier where the wavelet's own tail lies. And each pulse of a bubble is duller than the last, so
        roughness costs more as the lag grows.
        """
        size = np.sqrt(_DAMPING * self.cycle)
        damping = Diagonal(size * np.interp(self.lags / self.cycle, [1, 1.5], [_TAIL_DAMPING, 1]))
        if not self.period:
            return damping
        slope = FirstDerivative(len(self.lags), sampling=2 * np.pi / self.cycle, kind="forward")
        return VStack([damping, Diagonal(size * self.lags / self.period) @ slope])

    def preconditioner(self, *, curvature: float) -> LinearOperator:
        return Diagonal(np.full(len(self.lags), 1 / np.sqrt(curvature + self.cycle)))


@dataclass(frozen=True, eq=False)
class Bubble:
    """What a search on half of the shots found, and what its filter did to the other half.

    Attributes
    ----------
    prior : BubblePrior
        The lags that the bubble takes up, and its period in samples, which is 0 if no pulse stands out.
    fall : float
        Nepers by which the level of the other shots fell, in the mean over time and traces.
    found : bool
        Whether that is more than geology or chance would give.
    trial : numpy.ndarray or None
        The filter that was tried, at the prior's lags.
    """

    prior: BubblePrior
    fall: float = 0.0
    found: bool = False
    trial: Floats | None = field(default=None, repr=False)


class Loudness:
    """The mean logarithm of the level of traces, which should each have an RMS near 1.

    It counts a faint event as it does a loud one. So a false echo in the silence behind the direct wave or the seabed
    costs more than a filter could gain by predicting reflections from each other. The ``early`` samples after each
    trace's onset count most: there the water layer's period changes with offset, and the bubble's does not.
    """

    def __init__(self, traces: NDArray[Any], cycle: float, early: float, silence: float = _SILENCES[-1]) -> None:
        self._silence = silence
        self._traces, self._window = traces, 2 * max(1, int(0.35 * cycle)) + 1
        power = self._smooth(traces**2)
        onset = np.argmax(power > _ONSET * power.max(axis=1, keepdims=True), axis=1)
        share = np.where(np.arange(traces.shape[1]) < onset[:, None] + early, 1, _LATE_SHARE)
        # A mute is no silence, and the water before the onset has nothing to tell.
        share = share * (np.arange(traces.shape[1]) >= onset[:, None]) * (traces != 0)
        share *= np.mean(traces**2, axis=1, keepdims=True)
        self._share = (share / share.sum()).astype(traces.dtype)
        self._before = self._power(traces)

    def _smooth(self, values: NDArray[Any]) -> NDArray[Any]:
        return uniform_filter1d(values, self._window, mode="constant")

    def _power(self, traces: NDArray[Any]) -> NDArray[Any]:
        return np.abs(self._smooth(traces**2)) + self._silence

    def falls(self, coefficients: Floats, lags: NDArray[np.intp]) -> Floats:
        """Each trace's part in the fall that a filter brings."""
        output = LogFilter(coefficients, lags, self._traces.shape, dtype=self._traces.dtype) @ self._traces
        return np.sum(self._share * np.log(self._before / self._power(output)), axis=1, dtype=float) / 2

    def measure(self, lags: NDArray[np.intp]) -> Measure:
        jacobian = LogFilterJacobian(self._traces, np.zeros(len(lags)), lags, dtype=self._traces.dtype)

        def value_and_gradient(coefficients: Floats) -> tuple[float, Floats]:
            here = jacobian.at(coefficients)
            power = self._power(output := here.output)
            slope = output * self._smooth(self._share / power)
            return np.sum(self._share * np.log(power / self._before), dtype=float) / 2, here.rmatvec(slope.ravel())

        return value_and_gradient


def search(traces: NDArray[Any], held_out: NDArray[np.bool_], cycle: float, longest: float) -> Bubble:
    """Look for a bubble that rings for about ``longest`` samples, and try it on the traces that are ``held_out``."""
    wide = BubblePrior(round(cycle), round(min(longest, traces.shape[1] / 2)), cycle)
    if traces.shape[1] < _FEWEST_CYCLES * cycle or not (traces[held_out].any() and traces[~held_out].any()):
        return Bubble(wide)
    stages = [Loudness(traces[~held_out], cycle, longest, silence) for silence in _SILENCES]
    judge = Loudness(traces[held_out], cycle, longest)

    def fitted(prior: BubblePrior) -> Floats:
        found = np.zeros(len(prior.lags))
        for loudness in stages:
            found = minimise(loudness.measure(prior.lags), prior, found, iterations=_TRIAL_ITERATIONS).model
        return found

    def tried(period: int) -> Bubble:
        prior = BubblePrior(round(max(cycle, 0.6 * period)), round(min(4.5 * period, 2 * longest)), cycle, period)
        falls = judge.falls(trial := fitted(prior), prior.lags)
        least = _LEAST_FALL if period > 2 * cycle else _LEAST_FALL_NEARBY
        chance = 3 * falls.std() * np.sqrt(len(falls))
        return Bubble(prior, float(falls.sum()), bool(falls.sum() > max(least, chance)), trial)

    trials = [tried(period) for period in _pulses(fitted(wide), wide)]
    if not (sound := [trial for trial in trials if trial.found]):
        return trials[0] if trials else Bubble(wide)
    # Earlier lags can only add to the fall, so they must add much.
    enough = 0.8 * max(trial.fall for trial in sound)
    return max((trial for trial in sound if trial.fall >= enough), key=lambda trial: trial.prior.period)


def _pulses(coefficients: Floats, prior: BubblePrior) -> list[int]:
    """The lags of the strongest echoes of the main pulse's sign. A ghost or a bounce in the water has the other."""
    spread = prior.cycle / 5
    # The slow part is what the filter does to swell.
    sharp, slow = (gaussian_filter1d(coefficients, size, mode="nearest") for size in (spread, 5 * spread))
    echo = (slow - sharp) * spread * np.sqrt(2 * np.pi)
    peaks = find_peaks(echo, height=max(_FAINTEST, 0.4 * echo[prior.lags >= 2 * prior.cycle].max(initial=0)))[0]
    peaks = peaks[prior.lags[peaks] >= 1.25 * prior.cycle]  # before that lies the wavelet's own tail
    return prior.lags[peaks[np.argsort(-echo[peaks])[:3]]].tolist()
