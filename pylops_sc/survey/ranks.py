"""The processes that share a survey."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Value = TypeVar("Value")


class Ranks:
    """A single process that holds every trace.

    Methods pass each sum over traces through :meth:`sum`. A subclass that adds across
    processes is then all that they need to run on a survey that is shared out.
    """

    rank = 0
    size = 1

    def sum(self, local: ArrayLike) -> NDArray[Any]:
        """The sum of every rank's array, on every rank."""
        return np.asarray(local)

    def gather(self, local: Value) -> list[Value]:
        """Every rank's value, in rank order, on every rank."""
        return [local]

    def count(self, mask: NDArray[np.bool_]) -> int:
        """How many traces of the whole survey are marked."""
        return int(self.sum(np.count_nonzero(mask)))

    def max(self, local: NDArray[Any]) -> float:
        return max(self.gather(float(local.max()) if local.size else -np.inf))

    def min(self, local: NDArray[Any]) -> float:
        return min(self.gather(float(local.min()) if local.size else np.inf))

    def share(self, count: int) -> slice:
        """This rank's part of ``count`` things."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)


ALONE = Ranks()
