"""Velocities from what the halves of CMPs agree on, at any scale and with no limits given."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d

from pylops_sc._threads import ordered_map
from pylops_sc.passes.colour import whitened
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.gathers import Index
from pylops_sc.passes.peaks import vertex
from pylops_sc.stacking.cmps import GAIN_PERIODS, STRETCH, Cmps
from pylops_sc.stacking.semblance import along_hyperbolas, in_equal_ratios
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import SLOWEST

_STEP = 0.02  # between trial velocities, as a fraction
_REACH = 13  # steps to either side of a guide
_LEAST_PEAK = 2.0  # in standard deviations of noise
_BAND = 2.5  # the scan's highest frequency, in dominant frequencies
_SMOOTHING = 1.0  # periods
_STIFFNESS = 0.15  # the price of a step in velocity from one period to the next, in typical strengths


@dataclass(frozen=True, eq=False)
class Panel:
    """How far the halves agree, in standard deviations of noise, with a row for each velocity and a column a period."""

    velocities: NDArray[np.float64]
    times: NDArray[np.float64]
    agreement: NDArray[np.float64]

    def best_path(self, guide: Index | None = None) -> Index:
        """The row at each time, along the strongest path that changes slowly, and rises rather than falls."""
        strength = np.sqrt(1 + np.maximum(self.agreement, 0) ** 2) ** 0.75 - 1
        count, typical = len(self.velocities), np.mean(strength.max(axis=0))
        if guide is not None:
            strength = strength - 0.01 * typical * (np.arange(count)[:, None] - guide) ** 2
        change = np.arange(count)[:, None] - np.arange(count)
        price = _STIFFNESS * typical * (0.4 * np.abs(change) + 0.15 * change**2) * np.where(change < 0, 2, 1)
        total, previous = strength[:, 0], []
        for column in strength.T[1:]:
            options = total - price
            previous.append(options.argmax(axis=1))
            total = column + options.max(axis=1)
        path = [int(total.argmax())]
        for step in previous[::-1]:
            path.append(step[path[-1]])
        return np.array(path[::-1])

    def along(self, path: Index) -> NDArray[np.float64]:
        return self.agreement[path, np.arange(len(path))]

    def function(self, path: Index) -> NDArray[np.float64]:
        """The velocity at each time: the path between its rows, smoothed with the most weight on strong events."""
        rows = np.clip(path, 1, len(self.velocities) - 2)
        low, middle, high = (self.along(rows + step) for step in (-1, 0, 1))
        place = rows + vertex(low, middle, high)
        weight = np.maximum(middle, 0.3) ** 2
        smooth = gaussian_filter1d(weight * place, 1.0, mode="nearest") / gaussian_filter1d(weight, 1.0, mode="nearest")
        return np.exp(np.interp(smooth, np.arange(len(self.velocities)), np.log(self.velocities)))

    def departures(self, guide: NDArray[np.float64], knots: NDArray[np.float64]) -> NDArray[np.float64]:
        """A pick for the events around each of the evenly spaced times ``knots``, where they show a velocity.

        Each row holds a time, the logarithm of the velocity over ``guide``, and the sharpness of the peak as a weight.
        """
        shifts, logs = _STEP * np.arange(-_REACH, _REACH + 1), np.log(self.velocities)
        bent = np.array([np.interp(np.log(v) + shifts, logs, a) for v, a in zip(guide, self.agreement.T, strict=True)])
        gates = np.maximum(1 - np.abs(self.times - knots[:, None]) / (knots[1] - knots[0]), 0)
        curves = gaussian_filter1d(gates @ bent / np.linalg.norm(gates, axis=1, keepdims=True), 1.0, mode="nearest")
        each, peak = np.arange(len(knots)), curves.argmax(axis=1)
        low, middle, high = (curves[each, np.clip(peak + step, 0, 2 * _REACH)] for step in (-1, 0, 1))
        strength = gates * np.maximum(bent[:, peak].T, 1e-9)
        time, shift = strength @ self.times / strength.sum(axis=1), shifts[peak] + _STEP * vertex(low, middle, high)
        sharpness = 2 * middle - low - high
        return np.c_[time, shift, sharpness][
            (np.abs(peak - _REACH) < _REACH) & (middle > _LEAST_PEAK) & (sharpness > 0)
        ]


def trials_around(guide: NDArray[np.float64]) -> NDArray[np.float64]:
    """The velocities that :meth:`Panel.departures` looks at."""
    return in_equal_ratios(guide.min() / np.exp(_REACH * _STEP), guide.max() * np.exp(_REACH * _STEP), _STEP)


def trial_velocities(offset: NDArray[np.float64], span: tuple[float, float], period: float) -> NDArray[np.float64]:
    """From the slowest that leaves both halves unmuted in time, to the fastest whose moveout still shows."""
    slowest = max(np.percentile(offset, 40) / span[1], 1.1 * SLOWEST)
    early = max(span[0], span[1] / 8)
    fastest = max(offset.max() / np.sqrt(early * period / 4), 4 * slowest)
    return in_equal_ratios(slowest, fastest, _STEP)


def scan(
    survey: Survey, cmps: Cmps, rows: Index, velocities: NDArray[np.float64], span: tuple[float, float], period: float
) -> Panel:
    """The cross-power of the half stacks of the CMPs among ``rows``. Unlike semblance, its mean is zero on noise."""
    some, skip = survey[rows], max(1, int(period / _BAND / 4 / survey.dt))
    some = whitened(some, span, period, lambda f: np.interp(f, [0.23, 0.7, _BAND, 1.25 * _BAND], [0, 1, 1, 0]))
    traces = automatic_gain(some.traces[:, ::skip], GAIN_PERIODS * period / (skip * survey.dt)).astype(np.float32)
    dt, offset, gather, half = skip * survey.dt, some.geometry.offset, cmps.gather[rows], cmps.half[rows]
    count, delay = int((span[1] - span[0]) / dt) + 1, some.delay

    def measure(number: int) -> NDArray[Any]:
        one, other = (
            along_hyperbolas(traces[own], offset[own], delay[own], velocities, (span[0], dt, count), STRETCH)
            for own in ((gather == number) & (half == side) for side in (0, 1))
        )
        return one[:2] * other[:2]

    panels = sum(ordered_map(measure, np.unique(gather).tolist()), np.zeros((2, len(velocities), count)))
    nodes = np.arange(0, count, max(1, round(period / dt)))
    cross, variance = gaussian_filter1d(panels, _SMOOTHING * period / dt / 2, mode="constant")[..., nodes]
    agreement = cross / np.sqrt(variance + 1e-3 * variance.max() + 1e-30)
    return Panel(velocities, span[0] + dt * nodes, agreement / noise_spread(agreement))


def noise_spread(agreement: NDArray[np.float64]) -> float:
    """Noise is as often negative as positive, and signal is not, so the negative values measure the noise."""
    negative = agreement[agreement < 0]
    return float(np.sqrt(np.mean(negative**2))) if len(negative) else 1e-3 * float(agreement.max()) or 1.0
