"""Files that wait beside their places until all of them are whole."""

import contextlib
import errno
import os
import secrets
import shutil
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from pylops_sc.errors import InputError

PathLike = str | os.PathLike[str]
NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Pending:
    """A file on its way to ``path``. It has no name at all, or, if it must be ``named``, a hidden one."""

    def __init__(self, path: PathLike, *, overwrite: bool, named: bool) -> None:
        self.path, self.target, self._overwrite = path, Path(os.path.realpath(path)), overwrite
        self._part, self._old = part_path(self.target), part_path(self.target)
        self._nameless = None if named else _open_nameless(self.target.parent)
        self.file: BinaryIO = open(self._part, "xb") if self._nameless is None else open(self._nameless, "wb")  # noqa: SIM115
        self._identity = os.fstat(self.file.fileno())
        self._flushing: Future[None] | None = None

    @property
    def readable(self) -> str:
        return str(self._part) if self._nameless is None else f"/proc/self/fd/{self._nameless}"

    def start_flush(self) -> Future[None]:
        """Send the whole file to the disk, while the caller goes on to its summary or its report."""
        if self._flushing is None:
            self.file.flush()
            pool = ThreadPoolExecutor(1)
            self._flushing = pool.submit(os.fsync, self.file.fileno())
            pool.shutdown(wait=False)
        return self._flushing

    def name(self) -> None:
        """Everything that needs room on the disk, so that moving in is unlikely to fail."""
        self.start_flush().result()
        if self._nameless is not None:
            # Passing a directory descriptor, though unused, makes Python follow the link in /proc.
            os.link(self.readable, self._part, src_dir_fd=self._nameless)
        self.file.close()
        if self._overwrite and self.target.exists():
            shutil.copymode(self.target, self._part)

    def move_in(self) -> None:
        if self._overwrite and self.target.is_file() and not _link(self.target, self._old):
            os.replace(self.target, self._old)
        if self._overwrite:
            os.replace(self._part, self.target)
        elif not _link(self._part, self.target):  # a link, unlike a rename, never replaces a file
            if os.path.lexists(self.target):
                raise InputError(
                    f"{self.path} appeared while this run was working, and is left as it is. Choose another name, or "
                    "give --force. If a launcher started several copies, use the mpiexec of mpi4py's MPI."
                )
            os.replace(self._part, self.target)

    def move_out(self) -> None:
        """Undo as much of :meth:`move_in` as was done."""
        if self._old.exists():
            os.replace(self._old, self.target)
        elif self.target.exists() and os.path.samestat(self.target.stat(), self._identity):
            self.target.unlink()

    def clear(self) -> None:
        wait([self._flushing] if self._flushing else [])
        with contextlib.suppress(OSError):  # after a failed write, closing would try it again
            self.file.close()
        self._part.unlink(missing_ok=True)

    def forget_old(self) -> None:
        self._old.unlink(missing_ok=True)


_waiting: ContextVar[list[Pending] | None] = ContextVar("waiting", default=None)


@contextlib.contextmanager
def all_or_none() -> Iterator[list[Pending]]:
    """The files written within take their names together, if the outermost such block ends without error."""
    if (outer := _waiting.get()) is not None:
        yield outer
        return
    files: list[Pending] = []
    token = _waiting.set(files)
    try:
        yield files
        commit()
    finally:
        _waiting.reset(token)
        for file in files:
            file.clear()


def commit() -> None:
    """Move the waiting files in now. If one cannot be, the old files come back."""
    files = _waiting.get() or []
    try:
        for step in (Pending.name, Pending.move_in):
            for file in files:
                try:
                    step(file)
                except OSError as error:
                    raise cannot_write(file.path, error) from None
    except BaseException:
        for file in files:
            file.move_out()
            file.forget_old()
        raise
    for file in files:
        file.forget_old()
        file.clear()
        _flush_folder(file.target.parent)
    files.clear()


def readable(path: PathLike) -> PathLike:
    """Where what was written to ``path`` can be read back, though it may still be waiting."""
    return next((file.readable for file in _waiting.get() or () if file.path == path), path)


def part_path(target: Path) -> Path:
    return target.with_name(f".pylops-sc-{secrets.token_hex(6)}.part")


def cannot_write(path: PathLike, error: OSError) -> InputError:
    cure = "Make room" if error.errno in NO_ROOM else "Check the permissions"
    return InputError(f"{path} cannot be written: {error.strerror}. {cure}, or write it elsewhere.")


def _link(source: Path, name: Path) -> bool:
    """False if the name is taken, or the file system has no hard links."""
    try:
        os.link(source, name)
    except OSError:
        return False
    return True


def _open_nameless(folder: Path) -> int | None:
    """On Linux, a file with no name, of which even ``kill -9`` leaves nothing behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def _flush_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
