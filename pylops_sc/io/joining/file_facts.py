"""What the text and binary headers of a joined file say of it."""

import struct
from dataclasses import replace

import numpy as np
from segyio import BinField

from pylops_sc.io.seg2.as_segy import POSITIONS_NOTE
from pylops_sc.io.segy.file_header import TEXT_BYTES
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.headers import Headers
from pylops_sc.survey.survey import Survey, TraceStatus

_JOINED = "Records joined by pylops_sc convert"
_AS_RECORDED = 1


def is_joined(start: bytes) -> bool:
    return any(_JOINED.encode(encoding) in start[:TEXT_BYTES] for encoding in ("ascii", "cp037"))


def described(survey: Survey, credits: dict[str, str], *, joined: bool) -> Headers:
    """``credits`` has the table that placed each side."""
    headers = survey.headers
    assert headers is not None
    if not headers.file_header:
        return headers
    content = bytearray(headers.file_header)
    content[:TEXT_BYTES] = _text(headers.file_header[:TEXT_BYTES], credits, joined)
    numbers, record = np.unique(headers["fldr"], return_inverse=True)
    (sorting,) = struct.unpack_from(headers.order + "h", content, BinField.SortingCode - 1)
    in_records = np.count_nonzero(np.diff(record)) == len(numbers) - 1
    if in_records and (joined or sorting in (0, _AS_RECORDED, 5)):  # 5 is by source
        auxiliary = survey.status == TraceStatus.AUXILIARY
        fields = {BinField.Traces: ~auxiliary, BinField.AuxTraces: auxiliary}
        values = {byte: int(np.bincount(record, kind).max()) for byte, kind in fields.items()}
        for byte, value in (values | {BinField.SortingCode: 5 if sorting == 5 else _AS_RECORDED}).items():
            struct.pack_into(headers.order + "h", content, byte - 1, value if value < 2**15 else 0)
    return replace(headers, file_header=bytes(content))


def _text(block: bytes, credits: dict[str, str], joined: bool) -> bytes:
    """Our own cards are brought up to date. Another's stay, and only blank ones are written on."""
    encoding = "latin-1" if block.count(b" ") > block.count(b"\x40") else "cp037"
    cards = [block[at : at + 80].decode(encoding) for at in range(0, TEXT_BYTES, 80)]
    notes, stale = [_JOINED] * (joined and not is_joined(block)), [f"{side} positions from " for side in credits]
    if credits and any(POSITIONS_NOTE in card for card in cards):
        stale.append(POSITIONS_NOTE)
        notes += [f"{side} positions from {side.upper()}_LOCATION" for side in SIDES if side not in credits]
    notes += [f"{side} positions from {name}" for side, name in credits.items()]
    cards = [card[:4].ljust(80) if card[4:].startswith(tuple(stale)) else card for card in cards]
    blank = [
        number
        for number, card in enumerate(cards[:38])
        if not card.strip("C0123456789 \0") and not card[4:].strip(" \0")
    ]
    for number, note in zip(blank, notes, strict=False):
        cards[number] = f"C{number + 1:2} {note}"[:80].ljust(80)
    return "".join(cards).encode(encoding, "replace")
