"""Ranks that are MPI processes. MPI itself loads only when they are asked for."""

import sys
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc import _threads
from pylops_sc._launch import launched_copies
from pylops_sc.errors import InputError
from pylops_sc.survey.ranks import ALONE, Ranks, Value


class MpiRanks(Ranks):
    """Every exchange begins by asking whether any rank has failed, so none waits for one that has given up."""

    def __init__(self, mpi: Any) -> None:
        self._mpi, self._world = mpi, mpi.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size
        self._culprit: int | None = None

    def sum(self, local: ArrayLike) -> NDArray[Any]:
        self.check()
        # A rank with nothing to add may hold integers, as from a bincount of no weights.
        total = np.array(local, np.result_type(*self._world.allgather(np.asarray(local).dtype.str)), order="C")
        self._world.Allreduce(self._mpi.IN_PLACE, total)
        return total

    def gather(self, local: Value) -> list[Value]:
        self.check()
        return self._world.allgather(local)

    def check(self) -> None:
        if self._first_failure(failed=False) is not None:
            raise InputError(f"Rank {self._culprit} failed, so rank {self.rank} stopped too. See that rank's message.")

    def fail(self) -> bool:
        return self._first_failure(failed=True) == self.rank

    def _first_failure(self, *, failed: bool) -> int | None:
        if self._culprit is None:
            lowest = np.array(self.rank if failed else self.size)
            self._world.Allreduce(self._mpi.IN_PLACE, lowest, self._mpi.MIN)
            self._culprit = int(lowest) if lowest < self.size else None
        return self._culprit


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
