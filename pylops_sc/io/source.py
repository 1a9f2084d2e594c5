"""The bytes of one input."""

import contextlib
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Iterator
from typing import BinaryIO

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike


class Source:
    """A file that is opened anew for each read, so threads and thousands of files are no trouble."""

    def __init__(self, path: PathLike) -> None:
        self.name = "standard input" if path == "-" else os.fspath(path)
        if path != "-" and os.path.isdir(path):
            raise InputError(f"{self.name} is a folder. The convert command makes one file of a folder of records.")
        try:
            self.path = os.path.abspath(path) if path != "-" and os.path.isfile(path) else self._spool(path)
            with open(self.path, "rb") as file:
                self._stamp, self.start = _stamp(file), file.read(128)
        except FileNotFoundError:
            raise InputError(f"{self.name} does not exist. Check the name and the folder.") from None
        except OSError as error:
            raise InputError(f"{self.name} cannot be read: {error.strerror}. Check the file and the disk.") from None

    @property
    def size(self) -> int:
        return self._stamp[0]

    @contextlib.contextmanager
    def open(self) -> Iterator[BinaryIO]:
        with open(self.path, "rb") as file:
            yield file
            if _stamp(file) != self._stamp:
                raise InputError(f"{self.name} has changed since it was opened. Read it again once it is complete.")

    def _spool(self, path: PathLike) -> str:
        """A pipe can be read only once, and the methods read twice."""
        if path == "-" and sys.stdin.isatty():
            raise InputError("IN is -, but nothing is piped in. Pipe SU traces in, or name a file.")
        with contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as pipe:
            descriptor, name = tempfile.mkstemp(prefix="pylops-sc-")
            if os.path.isdir("/proc/self/fd"):  # with no name, even a killed run leaves nothing
                os.unlink(name)
                name = f"/proc/self/fd/{descriptor}"
            else:
                weakref.finalize(self, os.unlink, name)
            weakref.finalize(self, os.close, descriptor)
            with open(descriptor, "wb", closefd=False) as spool:
                shutil.copyfileobj(pipe, spool, 1 << 22)
        return name


def _stamp(file: BinaryIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns
