"""The SEG-2 format of engineering seismographs, after Pullan, *Recommended standard for seismic (/radar) data files in
the personal computer environment*.

ObsPy reads it too, and the tests compare with it. It is not used here because it is a large install, and because it
trusts the sizes in a damaged file.
"""

import struct
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.segy.layout import MAX_SAMPLES
from pylops_sc.io.source import Source

_ORDERS = {b"\x55\x3a": "<", b"\x3a\x55": ">"}
_FIXED_BYTES, _TRACE_MARK, _MOST_TEXT = 32, 0x4422, 1 << 20
PACKED, DOUBLE = 3, 5
_TYPES = {1: "i2", 2: "i4", PACKED: "i2", 4: "f4", DOUBLE: "f8"}


def is_seg2(start: bytes) -> bool:
    """The mark and a small revision number. An SU file whose first trace is number 14,933 begins as revision 0 does."""
    if start[:2] not in _ORDERS or len(start) < 4:
        return False
    order = _ORDERS[start[:2]]
    if (revision := struct.unpack_from(order + "H", start, 2)[0]) or len(start) < _FIXED_BYTES + 4:
        return revision < 256
    room, count, first = struct.unpack_from(order + "HH24xI", start, 4)
    marked = start[first : first + 2] in (b"", struct.pack(order + "H", _TRACE_MARK))
    return 0 < 4 * count <= room and 0 <= first - _FIXED_BYTES - room <= _MOST_TEXT and marked


@dataclass(frozen=True, slots=True)
class Trace:
    start: int
    samples: int
    format: int

    @property
    def size(self) -> int:
        """Bytes. The 20-bit format packs four samples into ten."""
        return 10 * -(-self.samples // 4) if self.format == PACKED else self.samples * int(_TYPES[self.format][1])


class Record:
    """Where each trace lies. ``strings`` holds each trace's keywords, with the file's own as defaults."""

    def __init__(self, source: Source) -> None:
        self.source, self.order = source, _ORDERS[source.start[:2]]
        self.traces: list[Trace] = []
        self.strings: list[dict[str, str]] = []
        with source.open() as file:
            room, count = struct.unpack_from(self.order + "HH", self._read(file, 0, _FIXED_BYTES, "its header"), 4)
            if not 0 < 4 * count <= room:
                raise self._damaged(f"it counts {count:,} traces, with room for {room // 4:,}")
            pointers = struct.unpack(f"{self.order}{count}I", self._read(file, _FIXED_BYTES, 4 * count, "its header"))
            end = _FIXED_BYTES + room
            common = self._keywords(self._read(file, end, min(max(min(pointers) - end, 0), _MOST_TEXT), "its header"))
            places = {pointer: number for number, pointer in enumerate(pointers)}
            found = {}
            for pointer in sorted(pointers):
                if pointer < end:  # so that all the traces together cannot be larger than the file
                    raise self._damaged(f"trace {places[pointer] + 1} overlaps what comes before it")
                found[pointer] = self._trace(file, pointer, f"trace {places[pointer] + 1}")
                end = found[pointer][0].start + found[pointer][0].size
        self.traces = [found[pointer][0] for pointer in pointers]
        self.strings = [common | found[pointer][1] for pointer in pointers]

    @property
    def type_name(self) -> str:
        return "20-bit" if (code := self.traces[0].format) == PACKED else np.dtype(_TYPES[code]).name

    def _trace(self, file: BinaryIO, pointer: int, name: str) -> tuple[Trace, dict[str, str]]:
        fixed = self._read(file, pointer, _FIXED_BYTES, name)
        mark, header_bytes, data_bytes, samples, code = struct.unpack_from(self.order + "HHIIB", fixed)
        if mark != _TRACE_MARK or header_bytes < _FIXED_BYTES:
            raise self._damaged(f"{name} does not begin where the file's header says")
        if code not in _TYPES or not 0 < samples <= MAX_SAMPLES:
            raise self._damaged(f"{name} claims {samples:,} samples of format {code}")
        trace = Trace(pointer + header_bytes, samples, code)
        if data_bytes and not trace.size <= data_bytes:
            raise self._damaged(f"{name} claims {samples:,} samples of format {code} in {data_bytes:,} bytes")
        self._read(file, trace.start + trace.size, 0, name)
        return trace, self._keywords(self._read(file, pointer + _FIXED_BYTES, header_bytes - _FIXED_BYTES, name))

    def _read(self, file: BinaryIO, start: int, count: int, part: str) -> bytes:
        if start + count > self.source.size:
            raise InputError(f"{self.source.name} is cut short or damaged: it ends inside {part}. Copy it again.")
        file.seek(start)
        return file.read(count)

    def _damaged(self, how: str) -> InputError:
        return InputError(f"{self.source.name} is a damaged SEG-2 file: {how}. Copy it again, or leave it out.")

    def _keywords(self, block: bytes) -> dict[str, str]:
        """Each string follows two bytes that give the distance to the next."""
        found, at = {}, 0
        terminator = self.source.start[9 : 9 + min(self.source.start[8], 2)].strip() or b"\0"
        while at + 2 <= len(block) and (size := struct.unpack_from(self.order + "H", block, at)[0]) >= 2:
            if words := block[at + 2 : at + size].split(terminator)[0].split(b"\0")[0].decode("latin-1").split(None, 1):
                found[words[0].upper()] = "".join(words[1:]).strip()
            at += size
        return found

    def samples(self, rows: NDArray[np.intp]) -> list[NDArray[Any]]:
        """As they are stored."""
        with self.source.open() as file:
            blocks = [(t, self._read(file, t.start, t.size, "a trace")) for t in map(self.traces.__getitem__, rows)]
        words = [(trace, np.frombuffer(block, self.order + _TYPES[trace.format])) for trace, block in blocks]
        return [_unpacked(values)[: trace.samples] if trace.format == PACKED else values for trace, values in words]


def _unpacked(words: NDArray[Any]) -> NDArray[np.int64]:
    """A word of four exponents, the lowest bits first, and then four mantissas in ones' complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    mantissas = groups[:, 1:] + (groups[:, 1:] < 0)
    return (mantissas << (groups[:, :1] >> np.arange(0, 16, 4) & 15)).ravel()
