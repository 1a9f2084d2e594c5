"""Where the reflections are: their velocity, their window and their period."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from pylops_sc.errors import InputError, require_positive
from pylops_sc.passes.colour import dominant_period, whitened
from pylops_sc.passes.gathers import Index, map_gathers
from pylops_sc.stacking.cmps import STRETCH, Cmps, NothingToJudge, flattened
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.stacking.velocity_field import MOST_KNOTS, Supergathers, covers_area, fit_field, with_real_layers
from pylops_sc.stacking.velocity_scan import Panel, scan, trial_velocities, trials_around
from pylops_sc.survey.binning import LineBins
from pylops_sc.survey.geometry import has_positions
from pylops_sc.survey.survey import Survey, lazily, live_delays, require_survey
from pylops_sc.survey.velocity import FoundVelocity, Velocity, VelocityLike

Span = tuple[float, float]

SCAN_TRACES = 1200
_MOST_FUNCTIONS = 12
_GATE = 5  # periods between picks on an area
# The better half of the best path through pure noise stays under about 2.7 standard deviations.
SIGNIFICANT = 3.5
_LEAST_PERIODS, _OCTAVES = 4, 3


class NoReflections(NothingToJudge):
    """There is fold, and nothing in it agrees."""


@dataclass(frozen=True, eq=False)
class Reflections:
    """The result of :func:`find_reflections`. Any step that takes a velocity and a window can be given these.

    Attributes
    ----------
    velocity : Velocity
        Stacking velocity.
    window : (float, float)
        Zero-offset times, in seconds.
    period : float
        The traces' dominant period in seconds, from which every other length in time is taken.
    """

    velocity: Velocity
    window: Span
    period: float

    @property
    def _settings(self) -> dict[str, Any]:
        """As a solution records them."""
        picks = [column.tolist() for column in (self.velocity.cdp, self.velocity.time, self.velocity.velocity)]
        places = {} if self.velocity.xy is None else {"velocity_xy": self.velocity.xy.tolist()}
        return {"velocity": picks, "window": self.window, "period": self.period} | places

    def summary(self) -> dict[str, str]:
        """The main facts, in words."""
        speed = self.velocity.at(np.unique(self.velocity.cdp), np.linspace(*self.window, 20))
        return {
            "window": "{:.3g} to {:.3g} s".format(*self.window),
            "velocity": f"{speed.min():.0f} to {speed.max():.0f}",
        }


def find_reflections(
    survey: Survey, velocity: VelocityLike | None = None, *, window: Span | None = None, period: float | None = None
) -> Reflections:
    """Find the stacking velocity and the window that holds reflections. What is given is kept.

    Each CMP is stacked in two halves that share no noise, along hyperbolas of every velocity that the offsets could
    show. The velocity is the strongest smooth path through their cross-power. The window opens where the stretch
    mute leaves three quarters of the traces, and closes where the halves cease to agree. Only a sample of the CMPs
    is read. A long line gets a function for every three spreads. An area gets a smooth field in x and y, fitted to
    picks on supergathers, or one function if that foretells them as well.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction, in any order.
    velocity : Velocity or float, optional
        The RMS velocity, if it is known.
    window : (float, float), optional
        The window, if it is known. Only what was recorded within it is then looked at.
    period : float, optional
        The dominant period in seconds, if it is known.

    Returns
    -------
    Reflections
        The velocity, the window and the period.

    Raises
    ------
    InputError
        If the CMPs have no fold, or if no velocity is given and none makes the halves agree.

    Notes
    -----
    It follows the strongest events, so on marine data it may follow multiples; :func:`pick_velocity` does not.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=41)
    >>> found = sc.find_reflections(line.survey)
    >>> bool(abs(found.velocity.at(0, 0.7) / line.velocity.at(0, 0.7) - 1) < 0.05)
    True
    """
    require_survey(survey, geometry=True)
    return locate(survey, velocity, window, period, SCAN_TRACES)


def locate(
    survey: Survey, velocity: VelocityLike | None, window: Span | None, period: float | None, traces: int
) -> Reflections:
    span = recorded_span(survey, window)
    if period is not None:
        require_positive("The period", period)
    octaves, period = (1 if period else _OCTAVES), period or dominant_period(survey, window)
    if span[1] - span[0] < _LEAST_PERIODS * period:
        raise NothingToJudge(
            f"The window from {span[0]:g} to {span[1]:g} s holds under {_LEAST_PERIODS} periods of {period:.2g} s. "
            "Widen it."
        )
    if velocity is not None and window is not None and octaves == 1:
        return Reflections(under_velocity(survey, velocity)[1], span, period)
    cmps, survey = Cmps.of(survey), survey if window is None else only_within(survey, span)
    if velocity is None:
        overall, period = best_panel(survey, cmps, span, period, traces, octaves)
        velocity = _scanned_velocity(survey, cmps, overall, span, period, traces)
    survey, velocity = under_velocity(survey, velocity)
    rows = cmps.sample(traces)
    halves = _half_stacks(survey, cmps, rows, velocity, span, period)
    if octaves > 1 and (longer := _signal_period(halves, survey.dt)) > 1.6 * period:
        period = min(longer, (span[1] - span[0]) / (3 * _LEAST_PERIODS))
        halves = _half_stacks(survey, cmps, rows, velocity, span, period)
    return Reflections(velocity, span if window else _window(survey[rows], halves, velocity, span, period), period)


def recorded_span(survey: Survey, window: Span | None) -> Span:
    """The window, cut to the times after zero that the traces hold."""
    delays = live_delays(survey)
    first, last = max(float(delays.min()), 0.0), float(delays.max()) + (survey.samples - 1) * survey.dt
    if window is None:
        return first, last
    if np.shape(window) != (2,) or not np.isfinite(window).all() or not max(window[0], first) < min(window[1], last):
        raise InputError(
            f"The window {window} does not fit traces that run from {first:g} to {last:g} s. Give two zero-offset "
            "times in seconds, the earlier first."
        )
    return max(float(window[0]), first), min(float(window[1]), last)


def only_within(survey: Survey, span: Span) -> Survey:
    """The survey with all that was recorded outside ``span`` set to zero, and its edges faded."""

    def cut(block: Survey, _: object) -> NDArray[np.floating]:
        delays, own = np.unique(block.delay, return_inverse=True)
        times = delays[:, None] + block.dt * np.arange(block.samples)
        ramp = np.clip(np.minimum(times - span[0], span[1] - times) / (0.03 * (span[1] - span[0])), 0, 1)
        gain = (np.sin(np.pi / 2 * ramp) ** 2).astype(block.dtype)[own]
        return np.where(gain > 0, block.traces, 0) * gain

    return lazily(survey, cut)


def strength_of(panel: Panel, path: Index) -> float:
    along = panel.along(path)
    return float(np.mean(along[along >= np.median(along)]))


def best_panel(
    survey: Survey, cmps: Cmps, span: Span, period: float, traces: int, octaves: int = _OCTAVES
) -> tuple[Panel, float]:
    """The scan, and its period. A weak one is tried again an octave lower, where noise and statics matter less."""
    rows, tried = cmps.sample(traces), []
    for each in period * 2.0 ** np.arange(octaves):
        panel = scan(survey, cmps, rows, trial_velocities(survey.geometry.offset[rows], span, each), span, each)
        tried.append((strength_of(panel, panel.best_path()), panel, float(each)))
        if tried[-1][0] > 1.5 * SIGNIFICANT or span[1] - span[0] < 6 * _LEAST_PERIODS * each:
            break
    return max(tried, key=lambda found: found[0])[1:]


def _scanned_velocity(survey: Survey, cmps: Cmps, overall: Panel, span: Span, period: float, traces: int) -> Velocity:
    trials, guide = overall.velocities, overall.best_path()
    if strength_of(overall, guide) < SIGNIFICANT:
        raise NoReflections(
            f"No reflections were found: at no velocity from {trials[0]:.0f} to {trials[-1]:.0f} do independent halves "
            "of the CMPs agree more than noise would. Check the geometry, or give --velocity and --window."
        )
    if traces >= SCAN_TRACES and covers_area(survey.geometry):
        field = _scanned_field(survey, cmps, overall.times, overall.function(guide), span, period)
        if field is not None:
            return field
    stretches = _stretches(survey, cmps) if traces >= SCAN_TRACES else []
    near = slice(max(guide.min() - 15, 0), guide.max() + 16)

    def pick(among: Index) -> tuple[float, NDArray[np.float64]]:
        rows = cmps.sample(traces // 2, among)
        local = scan(survey, cmps, rows, trials[near], span, period)
        speed = local.function(local.best_path(guide - near.start))
        return float(np.median(survey.geometry.with_cdp().array("cdp")[rows])), speed

    picks = list(map_gathers(pick, stretches, "picking", survey.geometry.team)) or [(1.0, overall.function(guide))]
    cdp, speed = np.repeat([place for place, _ in picks], len(overall.times)), np.array([v for _, v in picks])
    speed = with_real_layers(overall.times, speed, period / 10)
    return FoundVelocity(cdp.round(), np.tile(overall.times, len(picks)).round(6), speed.ravel().round(1))


def _scanned_field(
    survey: Survey, cmps: Cmps, times: NDArray[np.float64], guide: NDArray[np.float64], span: Span, period: float
) -> Velocity | None:
    """How the velocity departs from ``guide`` over an area, or None if one function will do."""
    gathers = Supergathers.of(survey.geometry, cmps.gather, (SCAN_TRACES // 4, SCAN_TRACES // 2))
    if not gathers.suffice:
        return None
    knots = np.linspace(times[0], times[-1], int(np.clip(len(times) // _GATE, 2, MOST_KNOTS)))
    trials = trials_around(guide)

    def pick(number: int) -> NDArray[np.float64]:
        found = scan(survey, cmps, gathers.rows[number], trials, span, period).departures(guide, knots)
        return np.c_[np.full(len(found), number), found]

    picks = list(map_gathers(pick, range(len(gathers.rows)), "picking", survey.geometry.team))
    return fit_field(gathers, np.concatenate(picks), times, guide, knots)


def _stretches(survey: Survey, cmps: Cmps) -> list[Index]:
    """The CMPs in runs about three spreads long, or none if one function will do."""
    geometry = survey.geometry
    line = geometry.bins() if has_positions(geometry) else None
    if not isinstance(line, LineBins):
        return []
    used, fold = cmps.gather >= 0, cmps.fold
    direction, xy = geometry.line_direction(), geometry.midpoint_xy[used]
    along, order = line.along(xy) if direction is None else xy @ direction, np.arange(len(fold))
    if direction is None:  # a road may turn back in x and y
        order = np.argsort(np.bincount(cmps.gather[used], along) / fold)
    count = int(min(np.ptp(along) / (3 * geometry.offset[used].max()), _MOST_FUNCTIONS, len(fold) // 8))
    return np.array_split(order, count) if count > 1 else []


def _half_stacks(
    survey: Survey, cmps: Cmps, rows: Index, velocity: Velocity, span: Span, period: float
) -> NDArray[np.float32]:
    """With each octave counting alike: deconvolved traces are noise at their dominant frequency, and signal below."""
    pink = whitened(
        survey[rows], span, period, lambda f: np.interp(f, [0, 0.1, 2.5, 3], [0, 1, 1, 0]) / np.sqrt(f + 0.1)
    )
    return cmps.half_stacks(flattened(pink, velocity, span, period), rows)


def _signal_period(halves: NDArray[np.float32], dt: float) -> float:
    """From the mean of the frequencies at which the halves agree, which no filter changes. 0 for noise."""
    first, second = fft.rfft(halves)[..., 1:]
    cross, power = (uniform_filter1d(x.sum(axis=0), 9) for x in ((first * second.conj()).real, np.abs(first * second)))
    likeness = cross / np.maximum(power, 1e-5 * power.max() + 1e-30)
    likeness *= likeness > 5 / np.sqrt(9 * len(first))
    frequency = fft.rfftfreq(halves.shape[-1], dt)[1:]
    return float(likeness.sum() / (frequency @ likeness)) if likeness.any() else 0.0


def _window(some: Survey, halves: NDArray[np.float32], velocity: Velocity, span: Span, period: float) -> Span:
    times = span[0] + some.dt * np.arange(halves.shape[-1])
    middle = np.median(velocity.cdp) if velocity.xy is None else velocity.xy.mean(axis=0, keepdims=True)
    reach = velocity.at(middle, times)[0] * times * np.sqrt(STRETCH**2 - 1)
    start = min(times[np.argmax(reach >= min(np.percentile(some.geometry.offset, 75), reach.max()))], np.mean(span))
    first, second = halves
    length = round(6 * period / some.dt)
    cross, power = (
        uniform_filter1d(np.sum(x, axis=0, dtype=float), length) for x in (first * second, first**2 + second**2)
    )
    likeness = (2 * cross / np.maximum(power, 1e-30))[times >= start]
    chance = 2 / np.sqrt(12 * len(first))
    agreeing = np.flatnonzero(likeness > max(0.3 * np.percentile(likeness, 80), chance))
    end = times[times >= start][agreeing[-1]] if len(agreeing) else span[1]
    end = min(max(end, start + 4 * _LEAST_PERIODS * period), span[1])
    return round(float(min(start, max(end - _LEAST_PERIODS * 2 * period, span[0]))), 4), round(float(end), 4)
