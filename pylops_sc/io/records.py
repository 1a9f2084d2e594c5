"""Blocks of trace records, and the samples in them.

Samples bypass segyio 1.9.14 because it misreads unnormalised IBM floats, and because it reads
and writes trace by trace; ``benchmarks/files.py`` measures the difference.
"""

import contextlib
import os
import shutil
import sys
import tempfile
import weakref
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.samples import copy_words, decode_ibm, encode_ibm
from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError
from pylops_sc.io.file_header import IBM, IEEE, IEEE_DOUBLE
from pylops_sc.io.layout import Layout, find_layout
from pylops_sc.io.output import PathLike
from pylops_sc.survey.headers import Rows, runs

_SCAN_BYTES = 1 << 22


class TraceFile:
    """A SEG-Y or SU file. It is opened anew for each read, so threads and thousands of files are no trouble."""

    def __init__(self, path: PathLike) -> None:
        self.name = "standard input" if path == "-" else os.fspath(path)
        try:
            self.path = os.path.abspath(path) if path != "-" and os.path.isfile(path) else self._spool(path)
            with open(self.path, "rb") as file:
                self._stamp = _stamp(file.fileno())
                self.layout = find_layout(file, self.name)
                file.seek(0)
                self.file_header = file.read(self.layout.start)
                file.seek(self.layout.stop)
                self.file_trailer = file.read()
        except FileNotFoundError:
            raise InputError(f"{self.name} does not exist. Check the name and the folder.") from None
        except OSError as error:
            raise InputError(
                f"{self.name} cannot be read: {error.strerror}. Give a readable SEG-Y or SU file."
            ) from None

    def _spool(self, path: PathLike) -> str:
        """A pipe can be read only once, and the methods read twice."""
        if path == "-" and sys.stdin.isatty():
            raise InputError("IN is -, but nothing is piped in. Pipe SU traces in, or name a file.")
        with (
            contextlib.nullcontext(sys.stdin.buffer) if path == "-" else open(path, "rb") as pipe,
            tempfile.NamedTemporaryFile(prefix="pylops-sc-", delete=False) as spool,
        ):
            weakref.finalize(self, os.unlink, spool.name)
            shutil.copyfileobj(pipe, spool, _SCAN_BYTES)
        return spool.name

    def records(self, rows: Rows) -> NDArray[np.uint8]:
        """The bytes of these traces, headers included, one row each."""
        numbers = np.arange(*rows.indices(self.layout.traces)) if isinstance(rows, slice) else rows
        out = np.empty((len(numbers), self.layout.record_bytes), np.uint8)
        with open(self.path, "rb") as file:
            intact = _stamp(file.fileno()) == self._stamp
            for run in runs(numbers):
                file.seek(self.layout.start + int(numbers[run.start]) * self.layout.record_bytes)
                intact = intact and file.readinto(out[run].data) == out[run].size
        if not intact:
            raise InputError(f"{self.name} has changed since it was opened. Read it again once it is complete.")
        return out

    def traces(self, rows: Rows) -> NDArray[Any]:
        return decode(self.records(rows), self.layout)

    def headers(self, rows: slice) -> NDArray[np.uint8]:
        first, stop, _ = rows.indices(self.layout.traces)
        out = np.empty((max(stop - first, 0), self.layout.header_bytes), np.uint8)
        step = max(1, _SCAN_BYTES // self.layout.record_bytes)

        def scan(at: int) -> None:
            records = self.records(slice(first + at, min(first + at + step, stop)))
            out[at : at + step] = records[:, : out.shape[1]]

        starts = range(0, len(out), step)
        for _ in track(ordered_map(scan, starts), "scanning", len(starts)):
            pass
        return out

    def holds_ieee_as_ibm(self) -> bool:
        """Whether samples that are flagged as IBM floats look like IEEE ones.

        The first hex digit of an IBM fraction is seldom large, and is 0 only if unnormalised. In an
        IEEE float its top bit belongs to the exponent, so half are 8 or more, and one in twelve is 0.
        """
        layout = self.layout
        some = np.unique(np.linspace(0, layout.traces - 1, max(1, min(200, 200_000 // layout.samples))).astype(int))
        words = self.records(some)[:, layout.header_bytes :].view(layout.sample_type)
        digits = words[words & 0x7FFFFFFF != 0] >> 20 & 0xF
        return bool(len(digits) >= 200 and np.mean(digits == 0) > 0.02 and np.mean(digits >= 8) > 0.37)


def _stamp(descriptor: int) -> tuple[int, int]:
    status = os.fstat(descriptor)
    return status.st_size, status.st_mtime_ns


def decode(records: NDArray[np.uint8], layout: Layout) -> NDArray[Any]:
    if layout.format not in (IBM, IEEE):
        stored = records[:, layout.header_bytes :].view(layout.sample_type)
        return stored.astype(np.float64 if layout.format == IEEE_DOUBLE else np.float32)
    out = np.empty((len(records), layout.samples), np.float32)
    words, first, swap = records.view(np.uint32), layout.header_bytes // 4, not layout.sample_type.isnative
    if layout.format == IBM:
        decode_ibm(words, first, swap, out)
    else:
        copy_words(words, first, swap, out.view(np.uint32), 0)
    return out


def encode(headers: NDArray[np.uint8], traces: NDArray[Any], layout: Layout) -> NDArray[np.uint8]:
    records = np.empty((len(traces), layout.record_bytes), np.uint8)
    records[:, : layout.header_bytes] = headers
    if layout.format == IEEE_DOUBLE:
        records[:, layout.header_bytes :].view(layout.sample_type)[:] = traces
        return records
    bits = np.ascontiguousarray(traces, np.float32).view(np.uint32)
    words, first, swap = records.view(np.uint32), layout.header_bytes // 4, not layout.sample_type.isnative
    if layout.format == IBM:
        encode_ibm(bits, swap, words, first)
    else:
        copy_words(bits, 0, swap, words, first)
    return records
