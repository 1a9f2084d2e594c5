"""The gains of a streamer line's shots and channels."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median

from pylops_sc.corrections.amplitudes import Gains, balance
from pylops_sc.corrections.terms import Term
from pylops_sc.multiples.streamer.trend import trend
from pylops_sc.passes.colour import dominant_period
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.streamer import Floats, Streamer
from pylops_sc.survey.survey import Survey, require_survey, sample_times, trace_peaks
from pylops_sc.survey.velocity import water_speed
from pylops_sc.survey.window import WindowLike

_CHANNEL_KEYS = ("channel", "tracf")
_NEAR_TRACES = 5
_AS_GOOD = 1.1  # on a line without gains, the direct wave explains no jump and adds none


def balance_streamer(
    survey: Survey, *, window: WindowLike = None, water_velocity: float | None = None, solver: SolverLike = "auto"
) -> Gains:
    """Remove the gain of each shot and each channel, and keep what changes smoothly along the line and the cable.

    A channel keeps its offset, so :func:`balance` cannot tell its gain from the earth's change with offset. Here the
    earth is whatever is smooth, which leaves amplitudes fit for :func:`srme`. The direct wave has met no earth, so
    the shots' gains are read from it where it is recorded and bears out their jumps in level.

    Parameters
    ----------
    survey : Survey
        Shot gathers along one 2D line, in any order. Channels go by the key ``channel`` or ``tracf`` if that follows
        the offset, and else by the offset.
    window, solver
        As in :func:`balance`.
    water_velocity : float, optional
        Default 1500 m/s.

    Returns
    -------
    Gains
        Its terms hold the gains alone, without the smooth part.

    Examples
    --------
    >>> line = sc.synthetics.marine_line(shots=12, channels=12).survey
    >>> loud = line.with_traces(line.traces * np.where(line.geometry.index("source") == 5, 2, 1)[:, None])
    >>> factors = sc.balance_streamer(loud).factors(loud).reshape(12, 12)
    >>> round(float(factors[4, 0] / factors[5, 0]), 1)
    2.0
    """
    require_survey(survey, geometry=True)
    survey.ranks.require_alone("balance_streamer")
    return levelled(survey, Streamer(survey.geometry, trace_peaks(survey) > 0), window, water_velocity, solver)


def levelled(
    survey: Survey, line: Streamer, window: WindowLike, water_velocity: float | None, solver: SolverLike
) -> Gains:
    channel = next((key for key in _CHANNEL_KEYS if _follows_offset(survey.geometry, key, line)), "offset")
    terms, sizes = ("source", channel), {"offset": line.channel_spacing} if channel == "offset" else None
    # Without a gain in time the direct wave bends the level at near offsets, and a trend cannot follow that.
    whole = balance(survey, terms=terms, apply=(), bin_sizes=sizes, window=window, tpow=1, solver=solver)
    places = line.source, np.abs(line.offset) if channel == "offset" else line.offset
    shots, channels = whole.decomposition.terms
    shots = _by_direct_wave(shots, survey, line, water_speed(survey.geometry, water_velocity))
    rough = (_rough(term, survey.geometry, at) for term, at in zip((shots, channels), places, strict=True))
    fit = replace(whole.decomposition, terms=tuple(rough))
    return replace(whole, decomposition=fit, applied=terms, settings=whole.settings | {"apply": list(terms)})


def _by_direct_wave(shots: Term, survey: Survey, line: Streamer, water: float) -> Term:
    distance, period = np.abs(line.offset), dominant_period(survey)
    nearest = [rows[np.argsort(distance[rows])[:_NEAR_TRACES]] for rows in line.gathers]
    rows = np.concatenate(nearest)

    def level(block: Survey, _: slice) -> Floats:
        after = (sample_times(block) - block.geometry.offset[:, None] / water) / period
        return np.linalg.norm(block.traces * np.clip(2 - 2 * np.abs(after), 0, 1), axis=1)

    levels = np.concatenate(list(survey[rows].map_blocks(level)))
    if len(nearest) < 3 or not levels.all():
        return shots
    levels, channel = np.log(levels), np.unique(line.channel[rows], return_inverse=True)[1]
    station, values = shots.stations.index(survey.geometry)[rows], shots.values.copy()
    levels -= (np.bincount(channel, levels - values[station]) / np.bincount(channel))[channel]
    heard = station[np.cumsum(list(map(len, nearest))) - 1]
    values[heard] = median(levels, station, heard)
    jumps, unexplained = (np.std(np.diff(each[heard])) for each in (shots.values, shots.values - values))
    return replace(shots, values=values) if unexplained <= _AS_GOOD * jumps else shots


def _follows_offset(geometry: Geometry, key: str, line: Streamer) -> bool:
    if not (geometry.has(key) or (key == "tracf" and geometry._headers is not None)):
        return False
    channel, offset = np.unique(geometry.values(key)[line.live], return_inverse=True)[1], line.offset[line.live]
    strays = offset - (np.bincount(channel, offset) / np.bincount(channel))[channel]
    return bool(channel.max() < 2 * np.ptp(line.channel[line.live]) + 2 and np.std(strays) < line.channel_spacing / 2)


def _rough(term: Term, geometry: Geometry, places: Floats) -> Term:
    station, live, values = term.stations.index(geometry), term.fold > 0, np.zeros(len(term.values))
    counts, sums = (np.bincount(station[station >= 0], each, len(live)) for each in (None, places[station >= 0]))
    values[live] = term.values[live] - trend(sums[live] / counts[live], term.values[live])
    return replace(term, values=values)
