"""Warnings that most of the data have been lost on the way."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.windowing import peaks
from pylops_sc.errors import warn
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.survey import Survey, TraceStatus, lazily


def warn_if_mostly_dropped(status: NDArray[np.int8], ranks: Ranks) -> None:
    """Of the traces that a design found unusable only when it read them."""
    counts = ranks.sum(np.bincount(status, minlength=len(TraceStatus)))
    lost = counts[[TraceStatus.NON_FINITE, TraceStatus.EMPTY_WINDOW]]
    if lost.sum() > counts[TraceStatus.LIVE]:
        cause = ("hold NaN or infinity. Repair them", "are empty within the window. Check --window")[lost.argmax()]
        warn(f"Only {counts[TraceStatus.LIVE]:,} traces inform the design; {lost.max():,} others {cause}.")


def warn_if_mostly_not_finite(survey: Survey) -> None:
    """By a sample of the live traces."""
    live = np.flatnonzero(survey.status == TraceStatus.LIVE)
    some = live[np.random.default_rng(0).permutation(len(live))[:100]]
    if len(some) and np.mean(np.isfinite(peaks(survey[np.sort(some)].traces))) < 0.5:
        warn("Most traces hold NaN or infinity, and are left out. Repair them first, as with numpy.nan_to_num.")


@contextmanager
def watched(survey: Survey, name: str) -> Iterator[Survey]:
    """The same survey. Once it has been read, a warning says if most of its live traces held nothing."""
    empty = np.zeros(len(survey), bool)

    def look(block: Survey, rows: Rows) -> NDArray[Any]:
        peak = peaks(block.traces)
        empty[rows] = ~((peak > 0) & np.isfinite(peak))
        return block.traces

    yield lazily(survey, look)
    survey.geometry.team.merge(empty)
    live = survey.status == TraceStatus.LIVE
    if (lost := survey.ranks.count(empty & live)) > (total := survey.ranks.count(live)) / 2:
        warn(
            f"{lost:,} of the {total:,} live traces of {name} are all zero or not finite. If the input's are not, "
            "check the velocity, the stretch limit and the mute."
        )
