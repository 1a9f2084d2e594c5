"""A streamer's positions without the errors of their fixes."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc.multiples.streamer.trend import trend
from pylops_sc.operators.resample import Resample
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.geometry import moved_to
from pylops_sc.survey.streamer import Floats, Streamer
from pylops_sc.survey.survey import Survey, require_survey, sample_times, trace_peaks
from pylops_sc.survey.velocity import water_speed

_TRIFLE = 0.02  # of the way that sound goes in a sample
_EVEN = 0.2  # of the shot interval: shots that stray further from an even pace were not fired at one


def smooth_positions(survey: Survey, *, water_velocity: float | None = None) -> Survey:
    """Take the jitter out of a streamer line's positions, where the traces show that it is not real.

    A cable cannot stretch from one channel to the next, and a ship keeps its pace. So each channel gets one offset,
    which may drift along the line, and the shots an even step. The new offsets are taken only if neighbouring shots
    are more alike under moveout in water by them than by the old.

    Parameters
    ----------
    survey : Survey
        Shot gathers along one 2D line, in any order.
    water_velocity : float, optional
        Default 1500 m/s.

    Returns
    -------
    Survey
        The same samples and headers, under the new geometry; ``survey`` itself if nothing is gained.

    Examples
    --------
    >>> line = sc.synthetics.marine_line(shots=12, channels=12).survey
    >>> fixes = line.geometry.array("receiver_xy") + np.random.default_rng(0).normal(0, 2, (len(line), 2))
    >>> rough = line.with_geometry(sc.Geometry(source_xy=line.geometry.array("source_xy"), receiver_xy=fixes))
    >>> bool(np.std(sc.smooth_positions(rough).geometry.offset - line.geometry.offset) < 1)
    True
    """
    require_survey(survey, geometry=True)
    survey.ranks.require_alone("smooth_positions")
    return smoothed(survey, Streamer(survey.geometry, trace_peaks(survey) > 0), water_velocity)


def smoothed(survey: Survey, line: Streamer, water_velocity: float | None) -> Survey:
    geometry, water = survey.geometry, water_speed(survey.geometry, water_velocity)
    choices, pairs = [line.offset, *_offsets(line)], Channels.of(survey).pairs()
    pairs = pairs[:, np.isin(pairs, line.live).all(axis=0)]
    if np.std((choices[-1] - line.offset)[line.live]) < _TRIFLE * water * survey.dt or not pairs.size:
        return survey
    first, second = (survey[rows] for rows in pairs)
    best = int(np.argmax([_likeness(first, second, offset[pairs], water) for offset in choices]))
    if not best:
        return survey
    source, receiver = (geometry.array(f"{side}_xy").copy() for side in ("source", "receiver"))
    if best == len(choices) - 1:
        for rows, step in zip(line.gathers, _even_shots(line.shots) - line.shots, strict=True):
            source[rows] += step * line.direction
    bearing = receiver - geometry.array("source_xy")
    bearing /= np.maximum(np.hypot(*bearing.T), 1e-30)[:, None]
    receiver[line.live] = (source + np.abs(choices[best])[:, None] * bearing)[line.live]
    return survey.with_geometry(moved_to(geometry, source, receiver, np.abs(choices[best])))


def _offsets(line: Streamer) -> tuple[Floats, Floats]:
    """Those of a stiff cable: with the shift that each shot's fixes give it, and with that shift smoothed too."""
    rows, shot = np.concatenate(line.gathers), np.repeat(np.arange(len(line.shots)), list(map(len, line.gathers)))
    channel = np.unique(line.channel[rows], return_inverse=True)[1]
    usual = _means(channel, line.offset[rows])[channel]
    along, error = usual - _means(shot, usual)[shot], line.offset[rows] - usual
    shift, stretch = _means(shot, error), _means(shot, error * along) / np.maximum(_means(shot, along**2), 1e-30)
    shifted, steady = line.offset.copy(), line.offset.copy()
    stiff = usual + trend(line.shots, stretch)[shot] * along
    shifted[rows], steady[rows] = stiff + shift[shot], stiff + trend(line.shots, shift)[shot]
    return shifted, steady


def _means(group: NDArray[np.intp], values: Floats) -> Floats:
    return np.bincount(group, values) / np.bincount(group)


def _even_shots(shots: Floats) -> Floats:
    steps = np.diff(shots)
    usual = max(float(np.median(steps)), 1e-30)
    even = trend(np.append(0, np.cumsum(np.round(steps / usual))), shots)  # missing shots keep their numbers
    return even if np.std(even - shots) < _EVEN * usual else shots


def _likeness(first: Survey, second: Survey, offsets: Floats, water: float) -> float:
    """The usual correlation of a pair, once the second trace is moved out to the offset of the first."""
    square = sample_times(first) ** 2 + np.diff(offsets**2, axis=0).T / water**2
    positions = (np.sqrt(np.maximum(square, 0)) - second.delay[:, None]) / second.dt
    one, other = first.traces.astype(float), Resample(positions, second.samples) @ second.traces.astype(float)
    sizes = np.linalg.norm(one, axis=1) * np.linalg.norm(other, axis=1)
    return float(np.median(np.sum(one * other, axis=1) / np.maximum(sizes, 1e-300)))
