"""Passes that need whole gathers, from traces in any order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.survey import survey as surveys

Block = TypeVar("Block")
Result = TypeVar("Result")
Index = NDArray[np.intp]


def whole_gathers(gather: NDArray[Any], samples: int) -> list[Index]:
    """The rows of the traces in blocks of a few whole gathers. Those of a negative gather are left out."""
    order = np.argsort(gather, kind="stable")
    order = order[gather[order] >= 0]
    step = max(1, surveys.BLOCK_SAMPLES // samples)
    cuts = np.unique(np.searchsorted(gather[order], gather[order[::step]]))[1:]
    return [np.sort(rows) for rows in np.split(order, cuts) if len(rows)]


def map_gathers(function: Callable[[Block], Result], blocks: Sequence[Block], label: str) -> Iterator[Result]:
    yield from track(ordered_map(function, blocks), label, len(blocks))


def some_traces(survey: surveys.Survey, most: int) -> Index:
    """A seeded sample of the live traces. An even step would beat against the channel count."""
    live = np.flatnonzero(survey.status == surveys.TraceStatus.LIVE)
    return np.sort(np.random.default_rng(0).choice(live, min(len(live), most), replace=False))
