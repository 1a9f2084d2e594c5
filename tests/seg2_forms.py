"""SEG-2 records, written byte by byte from the standard. No library code is used."""

import struct

import numpy as np

TYPES = {1: "i2", 2: "i4", 4: "f4", 5: "f8"}


def strings(keywords, order):
    texts = [f"{name} {value}".encode() + b"\0" for name, value in keywords.items() if value is not None]
    block = b"".join(struct.pack(order + "H", len(text) + 2) + text for text in texts) + b"\0\0"
    return block + bytes(-len(block) % 4)


def packed(trace, order):
    words = []
    for group in np.reshape(np.r_[trace, np.zeros(-len(trace) % 4)], (-1, 4)).astype(int).tolist():
        exponents = [max(abs(value).bit_length() - 15, 0) for value in group]
        words.append(sum(exponent << 4 * place for place, exponent in enumerate(exponents)))
        words += [abs(v) >> e ^ (0xFFFF if v < 0 else 0) for v, e in zip(group, exponents, strict=True)]
    return struct.pack(f"{order}{len(words)}H", *words)


def seg2(traces, order="<", code=4, common=None, **keywords):
    """A keyword's value is one for all traces, or a list."""
    keywords = {"SAMPLE_INTERVAL": 0.001, "CHANNEL_NUMBER": list(range(1, len(traces) + 1))} | keywords
    blocks = []
    for k, trace in enumerate(traces):
        text = strings({name: v[k] if isinstance(v, list) else v for name, v in keywords.items()}, order)
        data = packed(trace, order) if code == 3 else np.asarray(trace).astype(order + TYPES[code]).tobytes()
        fixed = struct.pack(order + "HHIIB", 0x4422, 32 + len(text), len(data), len(trace), code)
        blocks.append(fixed.ljust(32, b"\0") + text + data + bytes(-len(data) % 4))
    text, room = strings(common or {"UNITS": "METERS"}, order), 4 * len(traces) + 8
    pointers = 32 + room + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    fixed = struct.pack(order + "HHHH", 0x3A55, 1, room, len(traces)) + b"\1\0\0\1\n\0"
    return fixed.ljust(32, b"\0") + pointers.astype(order + "u4").tobytes() + bytes(8) + text + b"".join(blocks)
