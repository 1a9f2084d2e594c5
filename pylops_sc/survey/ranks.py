"""The processes that share a survey."""

import pickle
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError

Item = TypeVar("Item")
Value = TypeVar("Value")
Read = Callable[[NDArray[np.intp]], NDArray[Any]]
Loan = Callable[[dict[int, NDArray[np.intp]]], list[NDArray[Any]]]  # from the rows wanted of each rank, to the traces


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

    def joined(self, local: NDArray[Any]) -> NDArray[Any]:
        """Every rank's rows, in rank order, on every rank."""
        return local

    def divide(self, function: Callable[[Item], Value], items: Sequence[Item], label: str) -> Iterator[Value]:
        """Like ``map``, on all cores. Each rank takes a range of the items, and gets all the results or one error."""
        yield from track(ordered_map(function, items), label, len(items))

    def merge(self, *arrays: NDArray[Any]) -> None:
        """Complete, in place, arrays of zeros in which each rank has filled its own rows."""

    def lend(self, read: Read) -> Loan:
        """Let any thread of any rank call this rank's ``read``, at any time, for as long as one keeps the loan."""
        return lambda wanted: [read(rows) for rows in wanted.values()]

    def require_same(self, value: object, what: str) -> None:
        if any(other != value for other in self.gather(value)):
            raise InputError(
                f"The ranks disagree on {what}. Give all the same versions and kind of processor, and steps that do "
                "the same on each."
            )

    def check(self) -> None:
        """Wait for the other ranks, and raise if one of them has failed."""

    def fail(self) -> bool:
        """Tell the others that this rank has failed. True for the one rank that should say why."""
        return True

    def require_alone(self, method: str) -> None:
        if self.size > 1:
            raise InputError(
                f"{method} needs all the traces in one process. Run it without mpiexec, or read the survey without "
                "shared=True."
            )

    def count(self, mask: NDArray[np.bool_]) -> int:
        """How many traces of the whole survey are marked."""
        return int(self.sum(np.count_nonzero(mask)))

    def max(self, local: NDArray[Any]) -> float:
        return max(self.gather(float(local.max()) if local.size else -np.inf))

    def min(self, local: NDArray[Any]) -> float:
        return min(self.gather(float(local.min()) if local.size else np.inf))

    def median(self, local: NDArray[Any]) -> float:
        """The lower median of values that are not negative, found without moving them between ranks."""
        ordered = np.sort(np.asarray(local, float)).view(np.int64)  # such floats order as their bits do
        half, low, high = (int(self.sum(len(ordered))) + 1) // 2, 0, np.iinfo(np.int64).max
        while low < high:
            middle = (low + high) // 2
            enough = self.sum(np.searchsorted(ordered, middle, side="right")) >= half
            low, high = (low, middle) if enough else (middle + 1, high)
        return float(np.int64(low).view(float))

    def share(self, count: int) -> slice:
        """This rank's part of ``count`` things."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)


ALONE = Ranks()


def portable(error: Exception) -> Exception:
    """The error as another rank can be sent it."""
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(repr(error))
