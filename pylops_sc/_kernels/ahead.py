"""A command's first run: say that it is compiling, and let a second process compile what it will need later.

Numba compiles under one lock, so a thread would not help. ``COMMAND.txt``, beside this file, lists a command's kernels
in the order of their first use. The helper works back from the end, into Numba's cache, until the two meet. A wrong
list costs only time. ``make kernels`` writes it, and a test holds it to what the command calls.
"""

import gc
import os
import select
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from pylops_sc._launch import launched_copies
from pylops_sc._threads import thread_count

_PATIENCE = 5  # seconds for the helper to stop by itself
_ONCE = "Compiling for this machine. Later runs will start sooner."
_EVERY_TIME = "Compiling, as on every run: no cache can be written. Set NUMBA_CACHE_DIR to a folder that can."


class FirstRun:
    """What to do if a kernel is not in the cache. Until then it does nothing, and loads no Numba."""

    def __init__(self, calls: list[str], announce: Callable[[str], None] | None, locks: int | None) -> None:
        self._calls, self._announce, self._locks = calls, announce, locks
        self.helper: subprocess.Popen[bytes] | None = None

    @contextmanager
    def turn(self, kernel: str) -> Iterator[None]:
        """One process at a time has a kernel. Then neither repeats the other, nor reads a half-written entry."""
        if self._locks is None:
            yield
            return
        import fcntl

        byte = zlib.crc32(kernel.encode()) >> 1
        fcntl.lockf(self._locks, fcntl.LOCK_EX, 1, byte)
        try:
            yield
        finally:
            fcntl.lockf(self._locks, fcntl.LOCK_UN, 1, byte)

    def compiling(self, call: str, cached: bool) -> None:
        if self._announce:
            self._announce(_ONCE if cached else _EVERY_TIME)
            self._announce = None
        if cached and self._locks is not None and call in self._calls:
            later, self._calls = self._calls[self._calls.index(call) + 1 :], []
            if later:
                with suppress(OSError):  # no process can be started, so this one does it all
                    self.helper = _start_helper(self._locks, later[::-1])

    def end(self) -> None:
        if self.helper and self.helper.stdin:
            self.helper.stdin.close()
            try:
                self.helper.wait(_PATIENCE)
            except subprocess.TimeoutExpired:
                self.helper.kill()
                self.helper.wait()


current = FirstRun([], None, None)


def listed(command: str) -> list[str]:
    path = Path(__file__).with_name(f"{command}.txt")
    return path.read_text().splitlines() if path.exists() else []


@contextmanager
def first_run(calls: list[str], announce: Callable[[str], None] | None) -> Iterator[FirstRun]:
    """Around a command that will make these ``calls``. No helper outlives it."""
    global current
    with ExitStack() as stack:
        locks = None
        if calls and sys.executable and thread_count() > 1 and launched_copies() == 1:
            with suppress(ImportError, OSError):  # without locks, the cache cannot be shared
                import fcntl

                file = stack.enter_context(tempfile.TemporaryFile())
                fcntl.lockf(file, fcntl.LOCK_EX)
                fcntl.lockf(file, fcntl.LOCK_UN)
                locks = file.fileno()
        before, current = current, FirstRun(calls, announce, locks)
        stack.callback(current.end)
        try:
            yield current
        finally:
            current = before


def _start_helper(locks: int, calls: list[str]) -> "subprocess.Popen[bytes]":
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as ahead; ahead.serve()", str(locks), *calls],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        pass_fds=[locks],
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
    )


def serve() -> None:
    """The helper. Its input closes when the command ends, however that happens."""
    global current
    gc.disable()
    from numba.core import event, sigutils

    def leave_if_alone(_: Any = None) -> None:
        if select.select([sys.stdin], [], [], 0)[0]:
            os._exit(0)

    # Between the compiler's passes, which is soon enough, and never in the midst of writing the cache.
    class Watch(event.Listener):
        on_start = on_end = staticmethod(leave_if_alone)

    event.register("numba:run_pass", Watch())
    current = FirstRun([], None, int(sys.argv[1]))
    for call in sys.argv[2:]:
        leave_if_alone()
        name, _, arguments = call.partition(" ")
        module, _, function = name.rpartition(".")
        with suppress(Exception):  # the command will meet any real fault itself, and report it
            kernel = getattr(import_module(f"{__package__}.{module}"), function)
            kernel.compile(tuple(sigutils.normalize_signature(f"({arguments},)")[0]))
    os._exit(0)
