"""Work out from its content what a file is, and where its traces lie.

segyio is not asked, because version 1.9.14 can open a file of uneven traces, or one whose
extended headers are not counted, with the wrong shape and no error; and it has to be told the
byte order, and whether the file is SU.
"""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.segy.file_header import (
    FILE_HEADER_BYTES,
    IEEE,
    SAMPLE_TYPES,
    TEXT_BYTES,
    UNREAD_FORMATS,
    FileHeader,
    as_text,
)
from pylops_sc.survey.headers import HEADER_BYTES

MAX_SAMPLES = 2_000_000
MAX_TEXT_HEADERS = 10_000
MAX_EXTENSIONS = 100


@dataclass(frozen=True)
class Layout:
    """Traces of equal size from byte ``start`` to byte ``stop``."""

    order: str
    format: int
    samples: int
    start: int
    stop: int
    header_bytes: int = HEADER_BYTES
    swapped: bool = False  # the samples are in the other byte order than the headers

    @property
    def is_su(self) -> bool:
        return self.start == 0

    @property
    def sample_type(self) -> np.dtype:
        return np.dtype(self.order + SAMPLE_TYPES[self.format]).newbyteorder("S" if self.swapped else "|")

    @property
    def record_bytes(self) -> int:
        return self.header_bytes + self.samples * self.sample_type.itemsize

    @property
    def traces(self) -> int:
        return (self.stop - self.start) // self.record_bytes

    @property
    def spare_bytes(self) -> int:
        return (self.stop - self.start) % self.record_bytes


class _Probe:
    def __init__(self, file: BinaryIO, skip: int) -> None:
        self.file, self.size, self._skip = file, file.seek(0, os.SEEK_END) - skip, skip

    def read(self, start: int, count: int) -> bytes:
        self.file.seek(self._skip + min(start, self.size))
        return self.file.read(count)

    def sampling(self, start: int, order: str) -> tuple[int, int] | None:
        """The sample count and interval in the trace header at ``start``."""
        field = self.read(start + 114, 4)
        return struct.unpack(order + "HH", field) if len(field) == 4 else None

    def stated_samples(self, layout: Layout, trace: int) -> int | None:
        found = self.sampling(layout.start + trace * layout.record_bytes, layout.order)
        return None if found is None else found[0]

    def repeats(self, layout: Layout) -> bool:
        """Whether the first headers, at this spacing, all give the same sample count."""
        counts = {self.stated_samples(layout, trace) for trace in range(min(max(layout.traces, 2), 4))}
        return len(counts) == 1 and counts != {0}


def tape_label_bytes(start: bytes) -> int:
    """The length of the storage unit label with which a copy of a tape may begin."""
    return 128 * any(
        re.match(r".{4}SY\d\.\d(RECORD|FIXREC)", start[:15].decode(code)) is not None for code in ("latin-1", "cp037")
    )


def find_layout(file: BinaryIO, name: str, skip: int) -> Layout:
    """Its bytes are counted from ``skip``."""
    probe = _Probe(file, skip)
    if probe.size == 0:
        raise InputError(f"{name} is empty: it holds no traces. Check the step that wrote it.")
    su = [Layout(order, IEEE, (probe.sampling(0, order) or (0,))[0], 0, probe.size) for order in "<>"]
    su = sorted((layout for layout in su if layout.samples), key=lambda layout: _su_oddness(probe, layout))
    for layout in su:
        if (
            layout.traces > 1
            and not layout.spare_bytes
            and probe.repeats(layout)
            and not as_text(probe.read(0, TEXT_BYTES))
        ):
            return layout

    start = probe.read(0, FILE_HEADER_BYTES)
    headers = [FileHeader(start, order) for order in "><"] if len(start) == FILE_HEADER_BYTES else []
    header = next((h for h in headers if h["format"] in SAMPLE_TYPES.keys() | UNREAD_FORMATS.keys()), None)
    single = next((layout for layout in su if layout.record_bytes == probe.size), None)
    if header is not None:
        try:
            return _segy_layout(probe, header, name)
        except InputError:
            if single is None:
                raise
    if single is not None:
        return single
    if headers and as_text(start[:TEXT_BYTES]) and b"\0" in start[TEXT_BYTES:]:
        raise InputError(
            f"{name} starts like SEG-Y, but its sample format code (bytes 3225-3226) is {headers[0]['format']}, "
            "which no revision defines. Set it to 1 for IBM floats or 5 for IEEE floats."
        )
    # A real trace header is mostly zeros; text and compressed data have almost none.
    if su and probe.size >= HEADER_BYTES and probe.read(0, HEADER_BYTES).count(0) > 100:
        layout = max(su, key=probe.repeats)
        if probe.repeats(layout) or _su_oddness(probe, layout) < 0.3:
            raise _broken(probe, layout, name)
    raise InputError(
        f"{name} is not seismic data in SEG-Y, SU or SEG-2 format, or its headers are damaged or cut short. "
        "If it is compressed or in another format, such as SEG-D, convert it first."
    )


def oddness(words: NDArray[np.uint32]) -> float:
    """Near 0 for the bits of seismic samples, in IEEE or IBM floats, and near 1 for the same in the wrong order."""
    exponents = (words[words != 0] >> 23 & 0xFF).astype(int)
    wild = np.mean((exponents < 30) | (exponents > 220)) if len(exponents) else 0.0
    return float(wild + (np.mean(np.abs(np.diff(exponents)) > 20) if len(exponents) > 1 else 0.0))


def _su_oddness(probe: _Probe, layout: Layout) -> float:
    """How unlike seismic data the first trace is in this byte order, which a count like 1028 leaves open."""
    content = probe.read(HEADER_BYTES, 4 * layout.samples)
    words = np.frombuffer(content, layout.order + "u4", len(content) // 4)
    numbers = np.frombuffer(probe.read(0, 28).ljust(28, b"\0"), layout.order + "i4")
    interval = (probe.sampling(0, layout.order) or (0, 0))[1]
    return float(oddness(words) + 0.1 * np.mean(np.abs(numbers.astype(float)) >= 2**24) + 0.01 * (interval % 125 != 0))


def _segy_layout(probe: _Probe, header: FileHeader, name: str) -> Layout:
    code = header["format"]
    if code in UNREAD_FORMATS:
        raise InputError(
            f"{name} holds {UNREAD_FORMATS[code]} (format {code}), which are not read. Convert it to floats."
        )
    if header.samples > MAX_SAMPLES or header.extensions > MAX_EXTENSIONS:
        raise InputError(
            f"The binary header of {name} asks for {header.samples:,} samples and {header.extensions:,} extra headers "
            f"on each trace; the limits are {MAX_SAMPLES:,} and {MAX_EXTENSIONS}. Repair the header."
        )
    header_bytes, stop = (
        HEADER_BYTES * (1 + header.extensions),
        probe.size - TEXT_BYTES * max(header["trailers"], 0),
    )
    first_choice: list[Layout] = []
    for start in _trace_starts(probe, header):
        if start == stop:
            raise InputError(f"{name} holds no traces, only its file headers. Check the step that wrote it.")
        in_trace = (probe.sampling(start, header.order) or (0,))[0]
        counts = [count for count in dict.fromkeys((header.samples, in_trace)) if count]
        layouts = [Layout(header.order, code, count, start, stop, header_bytes) for count in counts if start < stop]
        if header["trailers"] < 0:
            layouts = [_before_trailers(probe, layout, header["traces"]) for layout in layouts]
        first_choice = first_choice or layouts
        # A wrong count can divide the file by chance; then the headers at its spacing do not agree.
        plausible = [
            layout
            for layout in layouts
            if len(layouts) == 1 or probe.repeats(layout) or layout.record_bytes == layout.stop - start
        ]
        if plausible and not (best := min(plausible, key=lambda found: found.samples)).spare_bytes:
            return best
    if not first_choice:
        raise InputError(
            f"{name} gives no sample count in its binary header (bytes 3221-3222) or its first trace header "
            "(bytes 115-116), or ends before its first trace. Fill one in, or copy the file again."
        )
    raise _broken(probe, max(first_choice, key=probe.repeats), name)


def _before_trailers(probe: _Probe, layout: Layout, traces: int) -> Layout:
    """Trailers that are not counted begin after ``traces``, or else at the first text that follows a whole trace."""
    if traces:
        return replace(layout, stop=min(layout.stop, layout.start + traces * layout.record_bytes))
    stops = range(layout.stop, max(layout.start, layout.stop - MAX_TEXT_HEADERS * TEXT_BYTES), -TEXT_BYTES)
    whole = (stop for stop in reversed(stops) if (stop - layout.start) % layout.record_bytes == 0)
    return replace(layout, stop=next((stop for stop in whole if as_text(probe.read(stop, TEXT_BYTES))), layout.stop))


def _trace_starts(probe: _Probe, header: FileHeader) -> Iterator[int]:
    """Where the traces may begin, likeliest first."""
    if FILE_HEADER_BYTES <= header["first_trace"] <= probe.size:
        yield header["first_trace"]
    declared = header["text_headers"]
    if declared > 0 and (start := FILE_HEADER_BYTES + declared * TEXT_BYTES) <= probe.size:
        # Revision 0 leaves the count unassigned, yet some writers use it: believe it if text follows.
        block = probe.read(FILE_HEADER_BYTES, TEXT_BYTES)
        if header.revision or not any(block) or as_text(block):
            yield start
    start = FILE_HEADER_BYTES
    while start < MAX_TEXT_HEADERS * TEXT_BYTES and (text := as_text(probe.read(start, TEXT_BYTES))):
        start += TEXT_BYTES
        if "((seg:endtext))" in "".join(text.lower().split()):
            break
    yield start


def _broken(probe: _Probe, layout: Layout, name: str) -> InputError:
    """Why the traces do not fill the file evenly."""
    first = probe.stated_samples(layout, 0)
    stale = probe.repeats(layout) and first != layout.samples
    for trace in range(layout.traces + 1 if first else 0):
        stated = probe.stated_samples(layout, trace)
        if stated and stated != (first if stale else layout.samples):
            return uneven_traces(name, trace, stated, layout.samples)
    return InputError(
        f"{name} is cut short: it ends {layout.spare_bytes:,} bytes into trace {layout.traces + 1:,}, which needs "
        f"{layout.record_bytes:,}. Copy the file again, or keep its first "
        f"{layout.stop - layout.spare_bytes:,} bytes to use the whole traces."
    )


def uneven_traces(name: str, trace: int, stated: int, expected: int) -> InputError:
    return InputError(
        f"{name} has traces of uneven length: trace {trace + 1:,} says {stated:,} samples where {expected:,} were "
        "expected. Pad or cut all traces to one length (as suvlength does), or repair that header."
    )
