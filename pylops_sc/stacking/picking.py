"""Automatic velocity picks that follow the primaries."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter
from scipy.signal import hilbert

from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.passes.gain import levelled
from pylops_sc.passes.measure import require_live
from pylops_sc.passes.peaks import vertex
from pylops_sc.stacking.pick_checks import warn_if_picks_must_fail
from pylops_sc.stacking.semblance import Semblance, in_equal_ratios, semblance
from pylops_sc.stacking.velocity_field import MOST_KNOTS, Supergathers, covers_area, fit_field, with_real_layers
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey
from pylops_sc.survey.velocity import FoundVelocity, Velocity, metre, require_speed, water_speed

_GATHER_TRACES, _MOST_NEIGHBOURS, _MOST_FUNCTIONS = 48, 5, 50
_TRIAL_STEP = 0.01  # as a fraction of the velocity
_PICK_SPACING = 0.06  # seconds
_FASTEST_LAYER = 7000.0  # m/s
_LEAST_FOLD = 4
_MOST_TIMES = 60  # of a function on an area


def pick_velocity(
    survey: Survey,
    *,
    limits: tuple[float, float] | None = None,
    every: int | None = None,
    water_velocity: float | None = None,
    stretch: float = 1.5,
) -> Velocity:
    """Pick RMS velocities from the semblance of CMPs along a line, or of supergathers over an area.

    Of the semblance peaks, those that a bounce in the water explains are dropped. The picks are the
    strongest chain of the rest in which velocity does not fall and every Dix layer is possible. Each then
    takes the median of its neighbours along the line. On an area a smooth field in x and y is fitted to the picks,
    or one function if that foretells them as well.

    Parameters
    ----------
    survey : Survey
        The traces, in any order. Neighbouring CMPs are pooled where the fold is low.
    limits : (float, float), optional
        The lowest and highest velocity to try. Default 1300 to 6000 m/s, in the survey's unit.
    every : int, optional
        Pick at each so-many-th CMP. By default at no more than 50, and no two that share traces. On an area it is
        the least number of bins between supergathers, of which there are no more than 200.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.
    stretch : float
        Leave out samples that moveout would lengthen by more than this factor.

    Returns
    -------
    Velocity
        The picks, by time, and by CMP or place.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, eq. 9.

    Examples
    --------
    One CMP, with a reflection at 0.6 s and 2000 m/s.

    >>> offset = 25.0 * np.arange(40)
    >>> traces = np.sinc((0.004 * np.arange(250) - np.hypot(0.6, offset[:, None] / 2000)) / 0.012)
    >>> picks = sc.pick_velocity(sc.Survey(traces, 0.004, sc.Geometry(offset=offset, cdp=np.ones(40))))
    >>> picks.at(1, 0.6).round(-2).tolist()
    [[2000.0]]
    """
    require_survey(survey, geometry=True)
    survey.ranks.require_alone("pick_velocity")
    require_live(survey.status, survey.ranks)
    geometry = survey.geometry.with_cdp()
    water, unit = water_speed(geometry, water_velocity), metre(geometry)
    trials = trial_velocities((1300 * unit, 6000 * unit) if limits is None else limits)
    gathers = analysis_gathers(survey, every)
    warn_if_picks_must_fail(survey, (trials[0], trials[-1]))
    area = supergathers(survey, every) if covers_area(survey.geometry) else None
    if area is not None:
        gathers = list(enumerate(area.rows))
    if np.median([len(rows) for _, rows in gathers]) < _GATHER_TRACES / 4:
        warn("Even with their neighbours the CMPs hold few traces, so the picks may be noise. Check them in --report.")

    def pick(place: tuple[float, NDArray[np.intp]]) -> NDArray[np.float64]:
        gather = levelled(survey[place[1]])
        peaks = _peaks(semblance(gather, trials, stretch=stretch), gather, stretch)
        chain = _strongest_chain(_without_multiples(peaks, water), max(_FASTEST_LAYER * unit, 1.2 * trials[-1]))
        return np.column_stack([np.full(len(chain), place[0]), chain])

    picks = np.concatenate(list(track(ordered_map(pick, gathers), "picking", len(gathers))))
    if not len(picks):
        raise InputError(
            f"No reflection stands out in the semblance between {trials[0]:.0f} and {trials[-1]:.0f}. Check that the "
            "traces still have their moveout and true offsets, or try other --limits."
        )
    if area is not None:
        return _over_area(area, picks)
    return _steadied(FoundVelocity(picks[:, 0], picks[:, 1].round(4), picks[:, 2].round(1)))


def supergathers(survey: Survey, every: int | None = None) -> Supergathers:
    """The groups of neighbouring CMPs to analyse on an area."""
    geometry = survey.geometry
    cmp = np.where(survey.status == TraceStatus.LIVE, geometry.index("midpoint"), -1)
    spacing = None if every is None else every * float(np.abs(geometry.bins().size).min())
    return Supergathers.of(geometry, cmp, (2 * _GATHER_TRACES, 8 * _GATHER_TRACES), spacing)


def _over_area(gathers: Supergathers, picks: NDArray[np.float64]) -> Velocity:
    """From rows of supergather, time, velocity and strength. The field departs from the median function."""
    gather, time, speed, strength = picks.T
    chains = Velocity(gather, time, speed)
    first, last = time.min(), time.max()
    times = np.unique(np.linspace(first, last, min(round((last - first) / _PICK_SPACING), _MOST_TIMES) + 1).round(4))
    guide = with_real_layers(times, np.median(chains.at(np.unique(gather), times), axis=0))
    # Moveout, and with it a pick's precision, falls with time.
    weight = strength / strength.max() / np.maximum(time, np.percentile(time, 10))
    departures = np.c_[gather, time, np.log(speed / np.interp(time, times, guide)), weight]
    knots = np.linspace(times[0], times[-1], min(-(-len(times) // 3), MOST_KNOTS))
    return fit_field(gathers, departures, times, guide, knots) or FoundVelocity(1, times, guide.round(1))


def _steadied(picks: Velocity) -> Velocity:
    """The median along the line, which keeps a trend and loses a stray pick. Dix's formula would magnify one."""
    picked, own = np.unique(picks.cdp, return_inverse=True)
    if len(picked) < 3:
        return picks
    speed = picks.velocity.copy()
    for number in range(len(picked)):
        rows, side = own == number, min(2, number, len(picked) - 1 - number)
        centre = min(max(number, 1), len(picked) - 2)
        usual = np.median(picks.at(picked[centre - max(side, 1) : centre + max(side, 1) + 1], picks.time[rows]), axis=0)
        # At an end of the line the median is one-sided, and only limits the pick.
        speed[rows] = usual if side else np.clip(speed[rows], 0.95 * usual, 1.05 * usual)
    return FoundVelocity(picks.cdp, picks.time, speed.round(1))


def trial_velocities(limits: tuple[float, float]) -> NDArray[np.float64]:
    for limit in limits:
        require_speed("A trial velocity", limit)
    if not 1.05 * limits[0] < limits[1] <= 100 * limits[0]:
        raise InputError(f"Trial velocities from {limits[0]:g} to {limits[1]:g} make no sense; give the lowest first.")
    return in_equal_ratios(*limits, _TRIAL_STEP)


def analysis_gathers(survey: Survey, every: int | None) -> list[tuple[float, NDArray[np.intp]]]:
    """The number of each CMP to analyse, and the traces of it and its neighbours."""
    live = np.flatnonzero(survey.status == TraceStatus.LIVE)
    cdp, own, fold = np.unique(survey.geometry.with_cdp().array("cdp")[live], return_inverse=True, return_counts=True)
    if not survey.geometry.has("offset"):
        raise InputError("The traces have neither offsets nor coordinates. Fill in the offset header.")
    if fold.max() < 2 or np.ptp(survey.geometry.offset[live]) == 0:
        raise InputError("The CMPs have no fold, so there is no moveout to measure. Give traces before stack.")
    # At the ends of a line the fold tapers off, and the near offsets, which see the seabed, go missing.
    full = np.flatnonzero(fold >= 0.8 * np.percentile(fold, 90))
    side = min(_MOST_NEIGHBOURS, int(np.ceil((_GATHER_TRACES / np.median(fold[full]) - 1) / 2)))
    every = max(2 * _MOST_NEIGHBOURS + 1, -(-len(full) // _MOST_FUNCTIONS)) if every is None else every
    require_positive("The step between CMPs", every)
    ordered, starts = live[np.argsort(own, kind="stable")], np.r_[0, np.cumsum(fold)]
    return [
        (cdp[centre], np.sort(ordered[starts[max(centre - side, 0)] : starts[min(centre + side + 1, len(cdp))]]))
        for centre in full[(len(full) - 1) % every // 2 :: every]
    ]


def _peaks(panel: Semblance, gather: Survey, stretch: float) -> NDArray[np.float64]:
    """Time, velocity and strength of the peaks that noise would not give, in order of time."""
    fold = np.maximum(panel.fold, 2)
    above_chance = (fold * panel.values - 1) / (fold - 1)
    # Semblance is level across a wavelet, so the stack's envelope says where its centre is.
    strength = above_chance * np.abs(hilbert(panel.stacks)) * np.sqrt(fold / fold.max())
    reach = 2 * max(1, round(_PICK_SPACING / 2 / gather.dt)) + 1
    found = (strength == maximum_filter(strength, (9, reach))) & (panel.fold >= _LEAST_FOLD)
    found &= (above_chance > np.minimum(3.5 / fold, 0.7)) & (strength > 0.03 * strength.max()) & (panel.times > 0)
    found[[0, -1]] = False
    v, t = np.nonzero(found)
    low, middle, high = (strength[v + step, t] for step in (-1, 0, 1))
    place = v + vertex(low, middle, high)
    time, speed = panel.times[t], np.interp(place, np.arange(len(panel.velocities)), panel.velocities)
    # Without a few samples of moveout across the live offsets, any velocity fits.
    offset = gather.geometry.offset
    farthest = np.minimum(offset.max(), speed * time * np.sqrt(min(stretch, 10) ** 2 - 1))
    resolved = np.hypot(time, farthest / speed) - np.hypot(time, offset.min() / speed) > 2 * gather.dt
    return np.column_stack([time, speed, middle])[resolved][np.argsort(time[resolved], kind="stable")]


def _without_multiples(peaks: NDArray[np.float64], water: float) -> NDArray[np.float64]:
    """A bounce adds the seabed's time to an event, and that time at water velocity to its Dix sum."""
    time, speed, strength = peaks.T
    in_water = np.flatnonzero((np.abs(speed / water - 1) < 0.05) & (strength > 0.25 * strength.max(initial=0)))
    if not len(in_water):
        return peaks
    period = time[in_water[0]]
    multiple = (speed < 1.04 * water) & (time > 1.5 * period)
    for bounces in (1, 2, 3):
        later = time + bounces * period
        slower = np.sqrt((time * speed**2 + bounces * period * water**2) / later)
        explains = (np.abs(time[:, None] - later) < 0.04) & (np.abs(speed[:, None] / slower - 1) < 0.03)
        multiple |= (explains & (strength > 0.3 * strength[:, None])).any(axis=1)
    return peaks[~multiple]


def _strongest_chain(peaks: NDArray[Any], fastest: float) -> NDArray[Any]:
    time, speed, strength = peaks.T
    best, previous = strength.copy(), np.full(len(peaks), -1)
    for k in range(1, len(peaks)):
        span = np.maximum(time[k] - time[:k], 1e-9)
        layer = np.sqrt(np.maximum(time[k] * speed[k] ** 2 - time[:k] * speed[:k] ** 2, 0) / span)
        possible = (span >= _PICK_SPACING) & (layer >= 0.9 * speed[:k]) & (speed[k] >= 0.98 * speed[:k])
        # A layer far faster than all above it needs a strong pick to be believed.
        doubt = strength.max() * np.maximum(layer / speed[:k] - 1.5, 0)
        gain = np.where(possible & (layer <= fastest), best[:k] - doubt, 0)
        if gain.max() > 0:
            previous[k], best[k] = gain.argmax(), gain.max() + strength[k]
    chain = [int(best.argmax())] if len(peaks) else []
    while chain and previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return peaks[chain[::-1]]
