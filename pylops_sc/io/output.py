"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from pylops_sc.errors import InputError
from pylops_sc.io.pending import NO_ROOM, PathLike, Pending, all_or_none, cannot_write, part_path


def check_output(path: PathLike, *, overwrite: bool, inputs: Iterable[PathLike] = (), size: int = 0) -> None:
    """Refuse an output that could not, or must not, be written. Call it before the work."""
    if path == "-":
        if sys.stdout.isatty():
            raise InputError("OUT is -, but standard output is a terminal. Pipe it on, or name a file.")
        return
    target = Path(os.path.realpath(path))
    for source in inputs:
        if target == Path(os.path.realpath(source)) or (
            target.exists() and os.path.exists(source) and target.samefile(source)
        ):
            raise InputError(f"{path} is the same file as {source}, which is never overwritten. Choose another name.")
    if is_stream(path):
        return
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise InputError(f"{path} exists. Give --force (overwrite=True) to replace it, or choose another name.")
    if not target.parent.is_dir():
        raise InputError(f"{path} cannot be written: the folder {target.parent} does not exist. Make it first.")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        probe = part_path(target)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise cannot_write(path, error) from None
    if size > (free := shutil.disk_usage(target.parent).free):
        raise InputError(f"{path} needs {size / 1e6:,.0f} MB and its disk has {free / 1e6:,.0f} MB free. Make room.")


@contextlib.contextmanager
def whole_file(path: PathLike, *, overwrite: bool, named: bool = False) -> Iterator[BinaryIO]:
    """A file to write, which takes the name ``path`` only if the block, and any ``all_or_none`` about it, ends well."""
    try:
        if is_standard_output(path):
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif is_stream(path):
            with open(path, "wb") as stream:
                yield stream
        else:
            with all_or_none() as waiting:
                waiting.append(pending := Pending(path, overwrite=overwrite, named=named))
                yield pending.file
                pending.start_flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from None


def reserve(file: BinaryIO, size: int) -> None:
    """Claim the blocks at once, which on Linux halves the cost of writing them."""
    if hasattr(os, "posix_fallocate") and size > 1 << 24:
        try:
            os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:  # not every file system can
            if error.errno in NO_ROOM:
                raise


def write_behind(file: BinaryIO) -> None:
    """Send what was just written on to the disk, and let go of what has arrived. The wait at the end is then short."""
    if hasattr(os, "posix_fadvise"):
        with contextlib.suppress(OSError):
            os.posix_fadvise(file.fileno(), 0, file.tell(), os.POSIX_FADV_DONTNEED)


def is_standard_output(path: PathLike) -> bool:
    return os.fspath(path) in ("-", "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1")


def is_stream(path: PathLike) -> bool:
    return is_standard_output(path) or os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
