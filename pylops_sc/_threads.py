"""One pool of threads for the whole library.

Kernels are serial and release the GIL. Threads are spent at the outermost level that has
work to share (blocks of a file, else rows of an array), and inner levels then run inline,
so the cores are never oversubscribed.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

# Handing work to a thread costs about as much as this many multiply-adds.
_SMALLEST_SHARE = 1_000_000
_inside = threading.local()
_processes = 1


def thread_count() -> int:
    """``NUMBA_NUM_THREADS`` if it is set, else the cores that this process may use."""
    asked = os.environ.get("NUMBA_NUM_THREADS", "")
    if asked.isdigit() and int(asked) > 0:
        return int(asked)
    cores = os.cpu_count() or 1
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else cores
    return max(1, min(allowed, cores // _processes))


def share_cores(processes: int) -> None:
    """Leave room for the other ranks on this machine."""
    global _processes
    _processes = processes
    _native_pools().limit(limits=thread_count(), user_api="blas")


@cache
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, "pylops_sc", initializer=become_worker)


def become_worker() -> None:
    """From now on this thread does its work by itself, and hands none to the pool."""
    _inside.pool = True


@cache
def _native_pools() -> ThreadpoolController:
    return ThreadpoolController()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)


def serial_blas() -> AbstractContextManager[object]:
    """Keep BLAS to one thread. Its idle threads spin, and take the cores from the pool."""
    return nullcontext() if in_worker() else _native_pools().limit(limits=1, user_api="blas")


@contextmanager
def in_this_thread(wanted: bool = True) -> Iterator[None]:
    """Keep :func:`ordered_map` off the pool. A user's solver need not be safe in threads, and PyLops' are not."""
    before = getattr(_inside, "serial", False)
    _inside.serial = before or wanted
    try:
        yield
    finally:
        _inside.serial = before


def in_worker() -> bool:
    return getattr(_inside, "pool", False)


def ordered_map(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Like ``map``, on the pool, never more than a few items ahead of the consumer."""
    if len(items) < 2 or in_worker() or getattr(_inside, "serial", False):
        yield from map(function, items)
        return
    threads = thread_count()
    pending: deque[Future[Result]] = deque()
    with serial_blas():
        try:
            for item in items:
                pending.append(_pool(threads).submit(function, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            wait([future for future in pending if not future.cancel()])


def share_rows(function: Callable[[slice], object], rows: int, work: float) -> None:
    """Call ``function`` on slices that cover ``rows``; ``work`` is the multiply-adds in all."""
    threads = thread_count()
    shares = min(threads, rows, int(work // _SMALLEST_SHARE))
    if shares < 2 or in_worker():
        function(slice(0, rows))
        return
    edges = [rows * share // shares for share in range(shares + 1)]
    list(_pool(threads).map(function, map(slice, edges, edges[1:])))
