"""Passes that need whole gathers, from traces in any order."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey import survey as surveys
from pylops_sc.survey.ranks import ALONE, Ranks

Block = TypeVar("Block")
Result = TypeVar("Result")
Index = NDArray[np.intp]


def whole_gathers(gather: NDArray[Any], samples: int, team: Ranks = ALONE) -> list[Index]:
    """The rows of the traces in blocks of a few whole gathers. Those of a negative gather are left out."""
    order = np.argsort(gather, kind="stable")
    order = order[gather[order] >= 0]
    step = surveys.block_length(len(order), samples, team.size)
    cuts = np.unique(np.searchsorted(gather[order], gather[order[::step]]))[1:]
    return [np.sort(rows) for rows in np.split(order, cuts) if len(rows)]


def map_gathers(
    function: Callable[[Block], Result], blocks: Sequence[Block], label: str, team: Ranks = ALONE
) -> Iterator[Result]:
    return team.divide(function, blocks, label)


def some_traces(survey: surveys.Survey, most: int) -> Index:
    """A seeded sample of the live traces. An even step would beat against the channel count."""
    live = np.flatnonzero(survey.status == surveys.TraceStatus.LIVE)
    return np.sort(np.random.default_rng(0).choice(live, min(len(live), most), replace=False))
