"""The traces that a log filter is designed on, and their weights."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.passes.measure import Design, time_gain
from pylops_sc.survey.bins import line_direction
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, sample_times


def in_offset_range(
    survey: Survey, rows: NDArray[np.intp], offsets: tuple[float, float] | None, *, near: bool
) -> tuple[NDArray[np.intp], tuple[float, float] | None]:
    if offsets is None and not survey.geometry.has("offset"):
        return rows, None
    offset = survey.geometry.offset[rows]
    # The tenth of the nearest offset keeps all of a common-offset section whose positions jitter.
    usual = offset.min(), 1.1 * offset.min() + np.ptp(offset) / 4 if near else offset.max()
    low, high = usual if offsets is None else offsets
    inside = (offset >= low) & (offset <= high)
    if not inside.any():
        raise InputError(
            f"No live trace has an offset from {low:g} to {high:g}. Give --offsets within {offset.min():g} to "
            f"{offset.max():g}, the nearer first."
        )
    # In order of shot and offset, so that the sample does not depend on the order of the file.
    shot = survey.geometry.index("source")[rows] if survey.geometry.has("source") else 0 * rows
    return rows[inside][np.lexsort((offset[inside], shot[inside]))], (float(low), float(high))


def evenly(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).round().astype(int)]


def drawn(rows: NDArray[np.intp], most: int) -> NDArray[np.intp]:
    """A seeded sample, which holds every offset even where an even step would beat against the channel count."""
    return rows[np.sort(np.random.default_rng(0).permutation(len(rows))[:most])]


def design_traces(design: Design, rows: NDArray[np.intp], tpow: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """The windowed traces and their gain, scaled so that the product has an RMS of 1 and no trace dominates."""
    block = design.survey[rows]
    traces = design.windowed(block, rows)[0]
    times = sample_times(block)
    gain = time_gain(times / max(times.max(), block.dt), tpow)
    strength = np.sqrt(np.mean((gain * traces) ** 2, axis=1))
    if not strength.any():
        raise InputError("The traces are silent after time zero, where the gain starts. Give --tpow 0.")
    share = design.weights[rows] / np.sqrt(np.mean(design.weights[rows] ** 2))
    scale = np.divide(share, strength, out=np.zeros_like(share), where=strength > 0)
    return (traces * scale[:, None]).astype(np.float32), gain.astype(np.float32)


def end_fade(samples: int, width: float) -> NDArray[np.float32]:
    """Leaves the last samples out of the design, or the filter would be bent to soften the cut at the trace's end."""
    left = np.arange(samples, 0, -1, dtype=np.float32) / min(width, samples / 8)
    return np.sin(np.pi / 2 * np.clip(left - 0.5, 0, 1)) ** 2


def shot_groups(sources: Stations, size: int) -> NDArray[np.intp]:
    """Runs of about ``size`` shots, along the line if they have positions, else in the order of their keys."""
    direction = line_direction(sources.keys) if sources.keys.ndim == 2 else None
    place = np.arange(len(sources)) if direction is None else np.argsort(np.argsort(sources.keys @ direction))
    return place * -(-len(sources) // size) // len(sources)
