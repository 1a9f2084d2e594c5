"""Output files that appear whole or not at all."""

import contextlib
import errno
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from pylops_sc.errors import InputError

PathLike = str | os.PathLike[str]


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
def whole_file(path: PathLike, *, named: bool = False) -> Iterator[BinaryIO]:
    """A file to write, which takes the name ``path`` only if the block ends without error.

    Until then it has no name at all, or, if it must be ``named`` or the system insists, a hidden one.
    """
    try:
        if path == "-":
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif is_stream(path):
            with open(path, "wb") as stream:
                yield stream
        else:
            with _hidden_until_done(Path(os.path.realpath(path)), named) as file:
                yield file
    except BrokenPipeError:
        raise
    except OSError as error:
        raise cannot_write(path, error) from None


@contextlib.contextmanager
def _hidden_until_done(target: Path, named: bool) -> Iterator[BinaryIO]:
    part = part_path(target)
    nameless = None if named else _open_nameless(target.parent)
    try:
        with open(part, "xb") if nameless is None else open(nameless, "wb") as file:
            yield file
            file.flush()
            if nameless is not None:
                # Passing a directory descriptor, though unused, makes Python follow the link in /proc.
                os.link(f"/proc/self/fd/{nameless}", part, src_dir_fd=nameless)
        if target.exists():
            shutil.copymode(target, part)
        os.replace(part, target)
    finally:
        part.unlink(missing_ok=True)


def reserve(file: BinaryIO, size: int) -> None:
    """Claim the blocks at once, which on Linux halves the cost of writing them."""
    if hasattr(os, "posix_fallocate") and size > 1 << 24:
        try:
            os.posix_fallocate(file.fileno(), 0, size)
        except OSError as error:  # not every file system can
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                raise


def _open_nameless(folder: Path) -> int | None:
    """On Linux, a file with no name, of which even ``kill -9`` leaves nothing behind."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with contextlib.suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    return None


def part_path(target: Path) -> Path:
    return target.with_name(f".pylops-sc-{secrets.token_hex(6)}.part")


def is_stream(path: PathLike) -> bool:
    return path == "-" or os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def cannot_write(path: PathLike, error: OSError) -> InputError:
    cure = "Make room" if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG) else "Check the permissions"
    return InputError(f"{path} cannot be written: {error.strerror}. {cure}, or write it elsewhere.")
