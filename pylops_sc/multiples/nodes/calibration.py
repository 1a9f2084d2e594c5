"""Calibrating geophones to hydrophones: one filter for the survey, and a gain and a polarity for each node.

Two things can give it. Where a wave goes up alone, the geophone equals the hydrophone times the cosine of its angle.
And over a plain seabed the direct arrival has one shape on both, which leaves only a scale to find. The judge between
them, which also finds that scale, is the sea surface: at each frequency it sends down the energy that went up.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from pylops_sc.errors import InputError
from pylops_sc.operators.matching import MatchingFilters
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.solvers.least_squares import Solver, flat, solve_with, stacked
from pylops_sc.solvers.reweighting import reweight

Floats = NDArray[np.float64]

_ROUNDS, _WHITE = 4, 1e-5
_UNRELATED = 0.3  # a likeness, after a node's own filter, below which its geophone heard nothing
_BADLY_COUPLED = 0.95  # of the usual likeness
_OWN_IMBALANCE = 0.1  # at all frequencies alike, which the ends of the line and of the record cause
_ASTRAY = 1.6  # the most by which up-going waves may correct a node's gain


@dataclass(frozen=True, eq=False)
class NearGather:
    """A node's nearest traces, each sensor scaled to a direct arrival of 1, and the ratio of the sensors' own sizes."""

    pressure: NDArray[np.float32]  # times the cosine
    motion: NDArray[np.float32]
    ratio: float
    indirect: NDArray[np.bool_]  # away from the direct arrival
    neighbours: NDArray[np.intp]  # the five nearest of each trace
    steep: NDArray[np.float32]  # on more traces: both sensors' near-vertical waves, and 1 after the direct arrival


@dataclass(frozen=True, eq=False)
class NodeFit:
    taps: Floats
    gain: float  # signed
    likeness: float
    state: str


class Calibrator:
    """The survey's filter, found on some of its nodes, and the fit of any node to it."""

    def __init__(self, gathers: list[NearGather], lags: NDArray[np.intp], period: float, solver: Solver | None) -> None:
        self._lags, self._period, self._solver = lags, period, solver
        gathers = [one for one in gathers if self._own_likeness(one) > _UNRELATED]
        if not gathers:
            raise InputError(
                "The geophone traces do not resemble the hydrophone's at any node. Check that the second file holds "
                "the vertical component, on the same clock."
            )
        shifted = [MatchingFilters(one.motion, lags, dtype="float32") for one in gathers]
        # The direct arrival outweighs the rest and goes down, so it gives each node's polarity and a first filter.
        votes = np.array([a.rmatvec(one.pressure.ravel()) for a, one in zip(shifted, gathers, strict=True)], float)
        left = np.linalg.svd(votes / np.linalg.norm(votes, axis=1, keepdims=True), full_matrices=False)[0][:, 0]
        signs = np.where(left < 0, -1.0, 1.0)
        signs *= np.sign(signs.sum() or signs[0])  # most are the right way up
        self._first = self._solve(shifted, [-sign * one.pressure for sign, one in zip(signs, gathers, strict=True)])
        self._usual = np.median(
            [abs(_likeness(one.pressure, self._filtered(one.motion, self._first))) for one in gathers]
        )
        self._scale = self._balancing_scale(gathers, signs)
        taps, gains = self._fit_rising(gathers, shifted, self._first, signs)
        rising = self._imbalance(gathers, np.outer(gains, taps))
        direct = self._imbalance(gathers, np.outer(signs, self._scale * self._first))
        self.by_rising_waves = bool(rising < direct)
        self.taps = taps * np.median(np.abs(gains)) if self.by_rising_waves else self._scale * self._first
        self.imbalance = rising if self.by_rising_waves else direct

    def fit(self, gather: NearGather | None) -> NodeFit:
        if gather is None or (own := self._own_likeness(gather)) <= _UNRELATED:
            return NodeFit(0 * self.taps, 0.0, 0.0, "dead")
        direct = -_likeness(gather.pressure, self._filtered(gather.motion, self._first))
        taps, gain, state = self.taps, float(np.sign(direct)), "reversed" if direct < 0 else "good"
        if abs(direct) < _BADLY_COUPLED * min(self._usual, own):
            taps, gain, state = self._refitted(gather), 1.0, "badly coupled"
        for _ in range(2 * self.by_rising_waves):
            gain = self._gain(gather, gain, taps)[0]
        return NodeFit(gain * taps * gather.ratio, 1 / (gain * gather.ratio), abs(direct), state)

    def _refitted(self, gather: NearGather) -> Floats:
        """A filter for this node alone, by the same steps as the survey's."""
        if not self.by_rising_waves:
            return self._scale * self._solve_own(gather)
        shifted = [MatchingFilters(gather.motion, self._lags, dtype="float32")]
        return self._fit_rising([gather], shifted, self._solve_own(gather), None)[0]

    def _fit_rising(
        self, gathers: list[NearGather], shifted: list[MatchingFilters], taps: Floats, signs: Floats | None
    ) -> tuple[Floats, Floats]:
        """The filter and the gains that fit where waves go up alone. Without ``signs`` to start from, gains stay 1."""

        def weigh(fit: tuple[Floats, Floats]) -> Any:
            return [self._gain(one, gain, fit[0]) for one, gain in zip(gathers, fit[1], strict=True)]

        def solve(weighed: Any, _: object) -> tuple[Floats, Floats]:
            found, weights = zip(*weighed, strict=True)
            gains = first if signs is None else np.array(found)
            return self._solve(shifted, [x.pressure / g for x, g in zip(gathers, gains, strict=True)], weights), gains

        first = np.ones(len(gathers)) if signs is None else signs
        return reweight(solve, weigh, weigh((taps, first)), rounds=_ROUNDS).fit

    def _balancing_scale(self, gathers: list[NearGather], signs: Floats) -> float:
        """The c for which the energy of p - c v after the direct arrival is that of all p + c v."""
        terms = np.zeros(3)
        for one, sign in zip(gathers, signs, strict=True):
            p, v, late = one.steep[0], self._filtered(one.steep[1], sign * self._first), one.steep[2]
            terms += [np.sum((1 - late) * v * v), 2 * np.sum((1 + late) * p * v), np.sum((1 - late) * p * p)]
        return float(np.clip(np.roots(terms).real.min(initial=1), 0.1, 1))

    def _imbalance(self, gathers: list[NearGather], filters: Floats) -> float:
        """The RMS over the band of the log ratio of the energy that came down from the surface to what went up."""
        power = np.zeros((3, gathers[0].motion.shape[1] // 2 + 1))
        for one, taps in zip(gathers, filters, strict=True):
            p, v, late = one.steep[0], self._filtered(one.steep[1], taps), one.steep[2]
            power += np.sum(np.abs(fft.rfft([late * (p - v), p + v, p])) ** 2, axis=1)
        down, up, both = gaussian_filter1d(power, 0.16 * power.shape[1] / self._period) + 1e-30
        ratio, weights = np.log(down / up), np.sqrt(both) * (both > 0.03 * both.max())
        excused = np.clip(np.average(ratio, weights=weights), -_OWN_IMBALANCE, _OWN_IMBALANCE)
        return float(np.sqrt(np.average((ratio - excused) ** 2, weights=weights)))

    def _solve_own(self, gather: NearGather) -> Floats:
        return self._solve([MatchingFilters(gather.motion, self._lags, dtype="float32")], [-gather.pressure])

    def _own_likeness(self, gather: NearGather) -> float:
        return -_likeness(gather.pressure, self._filtered(gather.motion, self._solve_own(gather)))

    def _filtered(self, motion: NDArray[Any], taps: Floats) -> NDArray[Any]:
        return TraceFilter(taps, motion.shape, lags=self._lags, dtype="float32") @ motion

    def _gain(self, gather: NearGather, gain: float, taps: Floats) -> tuple[float, NDArray[Any]]:
        """A better gain, and the weights that gave it: what the sensors share locally, over what they do not."""
        p, v = gather.pressure, self._filtered(gather.motion, np.sign(gain) * taps)
        window = 2 * round(0.75 * self._period) + 1
        pv, pp, vv = (uniform_filter1d(x, window)[gather.neighbours].mean(axis=1) for x in (p * v, p * p, v * v))
        shared = np.clip(pv / np.sqrt(np.abs(pp * vv) + 1e-12), 0, 1) ** 2
        weights = gather.indirect * shared / (1.01 - shared)
        found = np.sqrt((np.sum(weights * p * p) + 1e-20) / (np.sum(weights * v * v) + 1e-20))
        return float(np.sign(gain) * np.clip(found, abs(gain) / _ASTRAY, abs(gain) * _ASTRAY)), weights

    def _solve(self, shifted: list[MatchingFilters], wanted: list[Any], weights: Sequence[Any] = ()) -> Floats:
        parts = list(zip(shifted, wanted, weights or [np.ones_like(y) for y in wanted], strict=True))
        normal = sum(a.normal_matrices(w)[0] for a, _, w in parts)
        damping = _WHITE * np.max(normal) + 1e-30
        if self._solver is None:
            right = sum(a.rmatvec((w * y).ravel()).astype(float) for a, y, w in parts)
            return np.linalg.solve(normal + damping * np.eye(len(self._lags)), right)
        roots = [np.sqrt(w.ravel().astype(float) / damping) for _, _, w in parts]
        systems = [(Diagonal(root) @ flat(a), root * y.ravel()) for (a, y, _), root in zip(parts, roots, strict=True)]
        return solve_with(self._solver, *stacked([*systems, (Diagonal(np.ones(len(self._lags))), 0.0 * self._lags)]))


def _likeness(one: NDArray[Any], other: NDArray[Any]) -> float:
    return float(np.vdot(one, other) / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-30))
