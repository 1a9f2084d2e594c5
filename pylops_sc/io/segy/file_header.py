"""The text and binary headers at the start of a SEG-Y file."""

import struct
from dataclasses import dataclass
from typing import Any, Self

from segyio import BinField
from segyio.tools import create_text_header

from pylops_sc.survey.headers import revision_of

TEXT_BYTES = 3200
FILE_HEADER_BYTES = 3600
IBM, IEEE, IEEE_DOUBLE = 1, 5, 6
SAMPLE_TYPES = {
    1: "u4",
    2: "i4",
    3: "i2",
    5: "f4",
    6: "f8",
    8: "i1",
    9: "i8",
    10: "u4",
    11: "u2",
    12: "u8",
    16: "u1",
}
UNREAD_FORMATS = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte integers"}

_FIELDS = {
    "interval": (BinField.Interval, "H"),
    "samples": (BinField.Samples, "H"),
    "format": (BinField.Format, "H"),
    "unit": (BinField.MeasurementSystem, "h"),
    "major_revision": (3501, "B"),
    "fixed_length": (BinField.TraceFlag, "h"),
    "text_headers": (BinField.ExtendedHeaders, "h"),
    # Revision 2 only.
    "long_samples": (3269, "I"),
    "exact_interval": (3273, "d"),
    "order_mark": (3297, "I"),
    "extensions": (3507, "I"),
    "traces": (3513, "Q"),
    "first_trace": (3521, "Q"),
    "trailers": (3529, "i"),
}
_WIDTHS = dict.fromkeys((3201, 3205, 3209), 4) | dict.fromkeys((*range(3213, 3261, 2), 3503, 3505), 2)
_WIDTHS_SINCE_2 = dict.fromkeys((3261, 3265, 3269, 3289, 3293, 3297, 3507, 3529), 4) | {3511: 2}
_WIDTHS_SINCE_2 |= dict.fromkeys((3273, 3281, 3513, 3521), 8)
UNIT_CODES = {"m": 1, "ft": 2}


@dataclass(frozen=True)
class FileHeader:
    content: bytes
    order: str

    @classmethod
    def new(cls, *notes: str) -> Self:
        lines = dict(enumerate((line[:76] for line in ("Written by pylops_sc", *notes[:37])), 1))
        text = create_text_header(lines | {39: "SEG Y REV1", 40: "END TEXTUAL HEADER"})
        blank = text.encode("cp037", "replace").ljust(FILE_HEADER_BYTES, b"\0")
        return cls(blank, ">").updated(format=IEEE, major_revision=1, fixed_length=1)

    def __getitem__(self, name: str) -> Any:
        """A field, or zero if this revision leaves its bytes unassigned."""
        byte, code = _FIELDS[name]
        if (3261 <= byte <= 3500 or byte >= 3507) and self.revision < 2:
            return 0
        return struct.unpack_from(self.order + code, self.content, byte - 1)[0]

    def updated(self, **values: float) -> Self:
        content = bytearray(self.content)
        for name, value in values.items():
            byte, code = _FIELDS[name]
            struct.pack_into(self.order + code, content, byte - 1, value)
        return type(self)(bytes(content), self.order)

    @property
    def revision(self) -> int:
        return revision_of(self.content)

    @property
    def samples(self) -> int:
        return self["long_samples"] or self["samples"]

    @property
    def microseconds(self) -> float:
        return self["exact_interval"] if 1e-3 < self["exact_interval"] < 1e9 else self["interval"]

    @property
    def extensions(self) -> int:
        """Further 240-byte headers on each trace: four bytes in revision 2.0, the first two in 2.1."""
        two_bytes = struct.unpack_from(self.order + "H", self.content, 3506)[0]
        return two_bytes if self["extensions"] > 0xFFFF else self["extensions"]

    def in_order(self, order: str) -> Self:
        content = bytearray(self.content)
        for byte, size in (_WIDTHS | (_WIDTHS_SINCE_2 if self.revision == 2 else {})).items():
            content[byte - 1 : byte - 1 + size] = content[byte - 1 : byte - 1 + size][
                :: 1 if order == self.order else -1
            ]
        return type(self)(bytes(content), order)

    def with_sampling(self, samples: int, microseconds: float) -> Self:
        whole = short_field(microseconds)
        header = self.updated(samples=short_field(samples), interval=nearest_field(microseconds))
        if self.revision == 2:
            return header.updated(long_samples=samples, exact_interval=microseconds)
        if whole and short_field(samples):
            return header
        # Only revision 2 can hold these values. Junk in the bytes that it assigns must go.
        content = header.content
        cleared = content[:3260] + bytes(240) + b"\2\0" + content[3502:3506] + bytes(94) + content[3600:]
        return type(self)(cleared, self.order).updated(order_mark=0x01020304).with_sampling(samples, microseconds)


def short_field(value: float) -> int:
    """``value`` if a 2-byte field can hold it exactly, else zero."""
    return round(value) if abs(value - round(value)) < 1e-6 * value and round(value) <= 0xFFFF else 0


def nearest_field(microseconds: float) -> int:
    """What a program that knows only the 2-byte interval should see: the nearest, or zero if none is near."""
    return round(microseconds) if microseconds < 0xFFFF + 0.5 else 0


def as_text(block: bytes) -> str | None:
    """A 3200-byte block in ASCII or EBCDIC, or None if it is not text."""
    for encoding in ("latin-1", "cp037"):
        text = block.decode(encoding)
        plain = [" " <= letter <= "~" or letter in "\r\n\t" for letter in text.rstrip("\0")]
        # A stanza opens with "((" and may then carry binary data.
        readable = text.startswith("((") or sum(plain) >= 0.95 * len(plain)
        if len(block) == TEXT_BYTES and plain and all(plain[:8]) and readable:
            return text
    return None
