"""Traces that one MPI rank holds and another reads. A thread on each rank answers while the others work."""

import itertools
import queue
import threading
import time
import weakref
from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._threads import become_worker
from pylops_sc.errors import InputError
from pylops_sc.survey.ranks import Loan, Ranks, Read, portable

_LONGEST_PAUSE = 1e-3  # seconds


def pause_after(start: float) -> float:
    """MPI's own waits spin, which takes a core from the threads and ranks that still have work."""
    return min((time.monotonic() - start) / 8, _LONGEST_PAUSE)


class Lender:
    """One rank's end of the exchange. It lasts until the main thread of every rank has ended."""

    def __init__(self, mpi: Any, ranks: Ranks) -> None:
        if mpi.Query_thread() < mpi.THREAD_MULTIPLE:
            raise InputError("This step needs an MPI that threads may call (MPI_THREAD_MULTIPLE). Use such a build.")
        self._ranks, self._line = ranks, mpi.COMM_WORLD.Dup()
        self._lent: dict[int, Read] = {}
        self._dropped: set[int] = set()
        self._awaited: dict[int, Future[NDArray[Any]]] = {}
        # Not a SimpleQueue: in Python 3.11 its get can wait for ever once a timeout of microseconds has run out.
        self._outbox: queue.Queue[tuple[int, tuple[Any, ...]]] = queue.Queue()
        self._loans, self._tickets, self._closing = itertools.count(), itertools.count(), False
        self._thread = threading.Thread(target=self._carry, name="pylops_sc lender")
        self._thread.start()
        # MPI deletes this attribute first thing, should the caller finalize it.
        mpi.COMM_SELF.Set_attr(mpi.Comm.Create_keyval(delete_fn=self._close), True)

    def lend(self, read: Read) -> Loan:
        """As :meth:`Ranks.lend`. Earlier loans that no rank can still use are let go, and their files with them."""
        self._lent[number := next(self._loans)] = read
        for unused in set.intersection(*self._ranks.gather(self._dropped.copy())):
            self._dropped.remove(unused)
            del self._lent[unused]

        def borrow(wanted: dict[int, NDArray[np.intp]]) -> list[NDArray[Any]]:
            asked = {rank: self._ask(rank, number, rows) for rank, rows in wanted.items() if rank != self._ranks.rank}
            own = {rank: read(rows) for rank, rows in wanted.items() if rank not in asked}
            return [own[rank] if rank in own else asked[rank].result() for rank in wanted]

        weakref.finalize(borrow, self._dropped.add, number).atexit = False
        return borrow

    def _ask(self, rank: int, loan: int, rows: NDArray[np.intp]) -> Future[NDArray[Any]]:
        self._awaited[ticket := next(self._tickets)] = answer = Future[NDArray[Any]]()
        self._outbox.put((rank, ("ask", ticket, self._ranks.rank, loan, rows)))
        return answer

    def _answer(self, ticket: int, rank: int, loan: int, rows: NDArray[np.intp]) -> None:
        become_worker()  # every thread of the pool may be waiting for another rank
        try:
            self._outbox.put((rank, ("traces", ticket, self._lent[loan](rows))))
        except Exception as error:
            self._outbox.put((rank, ("error", ticket, portable(error))))

    def _receive(self, kind: str, ticket: int, *content: Any) -> None:
        if kind == "ask":  # in a thread of its own, since these traces may be computed from borrowed ones
            try:
                threading.Thread(target=self._answer, args=(ticket, *content), daemon=True).start()
            except RuntimeError as error:  # no thread can be started, and the asker must not wait for ever
                self._outbox.put((content[0], ("error", ticket, error)))
        elif kind == "error":
            self._awaited.pop(ticket).set_exception(*content)
        else:
            self._awaited.pop(ticket).set_result(*content)

    def _carry(self) -> None:
        sending, farewell, busy = list[Any](), None, time.monotonic()
        while farewell is None or not farewell.Test():
            while (message := self._line.improbe()) is not None:
                self._receive(*message.recv())
                busy = time.monotonic()
            try:
                rank, letter = self._outbox.get(timeout=pause_after(busy))
                sending.append(self._line.isend(letter, rank))
                busy = time.monotonic()
            except queue.Empty:
                pass
            sending = [request for request in sending if not request.Test()]
            if farewell is None and not self._awaited and (self._closing or not threading.main_thread().is_alive()):
                farewell = self._line.Ibarrier()

    def _close(self, *_: object) -> None:
        self._closing = True
        self._thread.join()
