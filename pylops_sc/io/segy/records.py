"""Blocks of trace records, and the samples in them.

Samples bypass segyio 1.9.14 because it misreads unnormalised IBM floats, and because it reads
and writes trace by trace; ``benchmarks/files.py`` measures the difference.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.files import read_scattered
from pylops_sc._kernels.samples import copy_words, decode_ibm, encode_ibm
from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.io.segy.file_header import IBM, IEEE, IEEE_DOUBLE
from pylops_sc.io.segy.layout import Layout, find_layout, tape_label_bytes
from pylops_sc.io.source import Source
from pylops_sc.survey.headers import Rows, runs

_SCAN_BYTES = 1 << 22


class TraceFile:
    """A SEG-Y or SU file."""

    notes: tuple[str, ...] = ()

    def __init__(self, source: Source) -> None:
        self.source, self.name, self._skip = source, source.name, tape_label_bytes(source.start)
        with source.open() as file:
            self.layout = find_layout(file, self.name, self._skip)
            file.seek(self._skip)
            self.file_header = file.read(self.layout.start)
            file.seek(self._skip + self.layout.stop)
            self.file_trailer = file.read()

    def records(self, rows: Rows) -> NDArray[np.uint8]:
        """The bytes of these traces, headers included, one row each."""
        numbers = np.arange(*rows.indices(self.layout.traces)) if isinstance(rows, slice) else rows
        out = np.empty((len(numbers), self.layout.record_bytes), np.uint8)
        with self.source.open() as file:
            if read_scattered(file.fileno(), self._skip + self.layout.start, numbers, out):
                return out
            for run in runs(numbers):
                file.seek(self._skip + self.layout.start + int(numbers[run.start]) * self.layout.record_bytes)
                file.readinto(out[run].data)  # type: ignore[attr-defined]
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
