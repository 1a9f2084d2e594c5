"""What is wrong with a trace, judged against its neighbours in the shot."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from pylops_sc._kernels.editing import clip_spectra
from pylops_sc._kernels.levels import block_levels, mend_spikes
from pylops_sc.operators.short_time_fourier import ShortTimeFourier
from pylops_sc.passes.gathers import Index
from pylops_sc.survey.adjacent import receiver_lines
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.survey import Survey, TraceStatus

_MOST_NEIGHBOURS, LEAST_NEIGHBOURS = 80, 5
_SPIKE_HEIGHT, _SPIKE_ROUGHNESS = 4.0, 5.0
_WILD_LEVEL, _STEADY, _STEADIER = 15.0, 3.0, 4.0


def neighbourhoods(survey: Survey) -> tuple[Index, Index]:
    """Each trace's group and its place in it: a shot's traces on one line, by offset, in runs. -1 if not live."""
    geometry, live = survey.geometry, np.flatnonzero(survey.status == TraceStatus.LIVE)
    shot, keys = np.zeros(len(survey), np.intp), list[NDArray[Any]]()
    if geometry.has("source"):
        shot = geometry.index("source")
    elif survey.headers is not None:
        shot = np.unique(survey.headers["fldr"], return_inverse=True)[1]
    # A section of one trace a shot has its neighbours along the line.
    if len(live) < LEAST_NEIGHBOURS * len(np.unique(shot[live])):
        keys, shot = [shot], 0 * shot
    elif geometry.has("offset") and (geometry.has("source") or shot.any()):
        keys = [*(geometry.array("receiver_xy").T if geometry.has("receiver_xy") else ()), geometry.offset]
        lines = receiver_lines(geometry)
        # At one offset on an area, ground roll is on every trace alike. Along a receiver line it is not.
        if lines is not None and len(live) >= 3 * LEAST_NEIGHBOURS * len(
            np.unique((split := shot * (lines[1].max() + 1) + lines[1])[live])
        ):
            shot = split
    order = live[np.lexsort([key[live] for key in (*keys, shot)])]
    return _in_runs(order, shot[order], len(survey))


def node_neighbourhoods(nodes: Channels, count: int) -> tuple[Index, Index]:
    """The same for runs of shots into one node. Nodes lie too far apart to be judged by each other."""
    gather, column = np.nonzero(nodes.rows >= 0)
    return _in_runs(nodes.rows[gather, column], gather, count)


def _in_runs(order: Index, gather: Index, traces: int) -> tuple[Index, Index]:
    _, first, own, count = np.unique(gather, return_index=True, return_inverse=True, return_counts=True)
    runs, place = -(-count // _MOST_NEIGHBOURS), np.arange(len(order)) - first[own]
    group, rank = np.full((2, traces), -1)
    group[order], rank[order] = (np.cumsum(runs) - runs)[own] + place * runs[own] // count[own], place
    return group, rank


def levels_by_block(traces: NDArray[Any], step: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    rms, peak = np.empty((2, len(traces), -(-traces.shape[1] // step)))
    block_levels(traces, step, rms, peak)
    return rms, peak


def usual_level(rms: NDArray[np.float64], counted: NDArray[np.bool_]) -> NDArray[np.float64]:
    """Each trace's median level over the blocks that count and are not silent; 1 if there are none."""
    level = _median_of(rms, counted & (rms > 0), axis=1)
    return np.where(level > 0, level, 1)


def _median_of(values: NDArray[Any], counted: NDArray[np.bool_], axis: int) -> NDArray[Any]:
    ordered = np.sort(np.where(counted, values, np.inf), axis=axis)
    count = counted.sum(axis=axis, keepdims=True)
    middle = np.take_along_axis(ordered, np.minimum(count // 2, ordered.shape[axis] - 1), axis=axis)
    return np.where(count > 0, middle, 0).squeeze(axis)


def remove_spikes(traces: NDArray[Any], step: int, counted: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Mend, in place, bursts that tower over their own trace and over the neighbours. Returns the count on each."""
    rms, peak = levels_by_block(traces, step)
    level = usual_level(rms, counted)[:, None]
    nearby = maximum_filter1d(peak / level, 3)
    # A sharp reflection or first break is on the traces to either side too.
    usual = median_filter(nearby, (5, 1), mode="mirror") if len(traces) >= 3 else np.median(nearby, 1, keepdims=True)
    limit, found = _SPIKE_HEIGHT * level * np.maximum(usual, 1), np.zeros(len(traces), np.intp)
    mend_spikes(traces, step, np.where(peak > limit, limit, 0), _SPIKE_ROUGHNESS, found)
    return found


def find_bad_traces(
    traces: NDArray[Any], step: int, counted: NDArray[np.bool_]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """How many times its neighbours' level each wild trace has, else zero; and which traces hold steady noise alone.

    A trace that is merely loud or weak still rises and decays as its neighbours do, and is left for balancing.
    """
    rms = levels_by_block(traces, step)[0] * counted
    live = rms.any(axis=1)
    wild, steady = np.zeros(len(traces)), np.zeros(len(traces), bool)
    if live.sum() < LEAST_NEIGHBOURS:
        return wild, steady
    rms = rms[live]
    level = usual_level(rms, counted[live])
    contrast = rms.max(axis=1) / level
    ratio = level / median_filter(level, 9, mode="mirror")
    flat, theirs = contrast < _STEADY, median_filter(contrast, 15, mode="mirror")
    wild[live] = ratio * (flat & ((ratio > _WILD_LEVEL) | ((ratio > 4) & (theirs > 2 * contrast))))
    steady[live] = flat & (theirs > _STEADIER * contrast) & (wild[live] == 0)
    return wild, steady


def clip_to_neighbours(
    traces: NDArray[Any], level: NDArray[np.float64], frame: int, limit: float
) -> NDArray[np.float64]:
    """Bring each time and frequency down, in place, to ``limit`` times the neighbours' median amplitude there.

    Ground roll, wind and ringing are on a few traces at a time, and reflections on all. ``level`` is what each
    trace is divided by for the comparison. Returns the share of each trace's energy that went.
    """
    scale = level[:, None].astype(traces.dtype)
    transform = ShortTimeFourier(traces.shape, frame, dtype=traces.dtype)
    parts = transform.matvec((traces / scale).ravel()).reshape(transform.dimsd)
    power = np.square(parts[..., 0]) + np.square(parts[..., 1])
    energy = power.sum(axis=2)
    # Before its first arrival a trace is quiet, and is no measure for those that have begun.
    begun = np.maximum.accumulate(energy > 0.03 * energy.max(axis=1, keepdims=True), axis=1) & (energy > 0)
    ordered = power.transpose(1, 2, 0).copy()
    ordered += np.where(begun.T, 0, np.inf).astype(power.dtype)[:, None]
    ordered.sort(axis=-1)
    usual = ordered[np.arange(len(ordered)), :, begun.sum(axis=0) // 2]
    usual[~begun.any(axis=0)] = 0
    usual = np.maximum(usual, uniform_filter1d(usual, 3))
    usual[begun.sum(axis=0) < LEAST_NEIGHBOURS] = np.inf
    kept = np.empty(len(traces))
    clip_spectra(parts.reshape(len(traces), -1), power.reshape(len(traces), -1), (limit**2 * usual).ravel(), kept)
    muted = traces == 0
    traces[:] = transform.rmatvec(parts.ravel()).reshape(traces.shape) * scale
    traces[muted] = 0
    return 1 - kept / np.maximum(energy.sum(axis=1), 1e-30)
