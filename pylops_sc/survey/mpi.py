"""Ranks that are MPI processes. MPI itself loads only when they are asked for."""

import sys
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc import _threads
from pylops_sc._launch import launched_copies
from pylops_sc.errors import InputError
from pylops_sc.survey.lending import Lender, pause_after
from pylops_sc.survey.ranks import ALONE, Item, Loan, Ranks, Read, Value, portable

_PIECE = 1 << 24  # bytes in one exchange
_SHORTEST_SLEEP = 2e-5  # seconds


class MpiRanks(Ranks):
    """Every exchange begins by asking whether any rank has failed, so none waits for one that has given up."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self._world = mpi, mpi.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        self._culprit: int | None = None
        self._poll: tuple[Any, NDArray[Any]] | None = None
        self._lender: Lender | None = None

    def sum(self, local: ArrayLike) -> NDArray[Any]:
        self.check()
        # A rank with nothing to add may hold integers, as from a bincount of no weights.
        total = np.array(local, np.result_type(*self._world.allgather(np.asarray(local).dtype.str)), order="C")
        self._world.Allreduce(self._mpi.IN_PLACE, total)
        return total

    def gather(self, local: Value) -> list[Value]:
        self.check()
        return self._world.allgather(local)

    def joined(self, local: NDArray[Any]) -> NDArray[Any]:
        counts, kinds = zip(*self.gather((len(local), local.dtype)), strict=True)
        rows, first = np.zeros((sum(counts), *local.shape[1:]), np.result_type(*kinds)), sum(counts[: self.rank])
        if rows.dtype.hasobject:
            return np.concatenate(self.gather(local))
        rows[first : first + len(local)] = local
        self.merge(rows)
        return rows

    def divide(self, function: Callable[[Item], Value], items: Sequence[Item], label: str) -> Iterator[Value]:
        self.require_same((label, len(items)), "the next pass over the traces")
        try:
            results, failure = list(super().divide(function, items[self.share(len(items))], label)), None
        except Exception as error:  # a flow may go on without the step, and then all ranks must
            results, failure = [], error
        outcomes = self.gather((results, failure and portable(failure)))
        for _, reported in outcomes:
            if reported is not None:
                raise failure if reported is outcomes[self.rank][1] and failure else reported
        return (result for each, _ in outcomes for result in each)

    def merge(self, *arrays: NDArray[Any]) -> None:
        self.check()
        for array in arrays:
            assert array.flags.c_contiguous
            content = array.reshape(-1).view(np.uint8)
            for start in range(0, len(content), _PIECE):
                self._world.Allreduce(self._mpi.IN_PLACE, content[start : start + _PIECE], self._mpi.BOR)

    def lend(self, read: Read) -> Loan:
        self.check()
        self._lender = self._lender or Lender(self._mpi, self)
        return self._lender.lend(read)

    def check(self) -> None:
        assert not _threads.in_worker(), "exchanges must come in one order on all ranks, so not from the pool"
        if self._first_failure(failed=False) is not None:
            raise InputError(f"Rank {self._culprit} failed, so rank {self.rank} stopped too. See that rank's message.")

    def fail(self) -> bool:
        return self._first_failure(failed=True) == self.rank

    def _first_failure(self, *, failed: bool) -> int | None:
        self._finish_poll()  # one that an interrupt cut short
        if self._culprit is None:
            lowest = np.array(self.rank if failed else self.size)
            self._poll = self._world.Iallreduce(self._mpi.IN_PLACE, lowest, self._mpi.MIN), lowest
            self._finish_poll()
        return self._culprit

    def _finish_poll(self) -> None:
        if self._poll is not None:
            (request, lowest), start = self._poll, time.monotonic()
            while not request.Test():
                if (pause := pause_after(start)) > _SHORTEST_SLEEP:
                    time.sleep(pause)
            self._culprit, self._poll = int(lowest) if lowest < self.size else None, None


@cache
def world() -> Ranks:
    """All the processes that ``mpiexec`` started, or this one alone."""
    copies = launched_copies()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        if copies == 1:
            return ALONE
        raise InputError(
            f"{copies} copies were started, and without MPI each would write the same file. Install the extra "
            'with pip install ".[mpi]", or run without mpiexec.'
        ) from None
    if MPI.COMM_WORLD.size < copies:
        raise InputError(
            f"{copies} copies were started, but they cannot see each other. Use the mpiexec of mpi4py's MPI."
        )
    if MPI.COMM_WORLD.size == 1:
        return ALONE
    ranks, previous_hook = MpiRanks(MPI), sys.excepthook
    _threads.share_cores(MPI.COMM_WORLD.Split_type(MPI.COMM_TYPE_SHARED).size)

    def stop_all(*error: Any) -> None:
        if ranks.fail():
            previous_hook(*error)

    sys.excepthook = stop_all
    return ranks


def ranks_for(shared: bool) -> Ranks:
    return world() if shared else ALONE
