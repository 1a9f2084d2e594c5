"""One small survey, written byte by byte in the many forms that real files take. No library code is used."""

import math
import struct
from dataclasses import dataclass

import numpy as np

SOURCE = np.repeat([0.0, 50.0, 100.0], 4)
RECEIVER = SOURCE + np.tile([-100.0, -50.0, 50.0, 150.0], 3)
TYPES = {2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1"}


def ibm_word(value, shift=0):
    """``shift`` leading zero digits make it unnormalised."""
    if value == 0:
        return 0
    exponent = math.floor(math.log2(abs(value)) / 4) + 1 + shift
    return (value < 0) << 31 | (exponent + 64) << 24 | round(abs(value) / 16.0**exponent * 2**24)


@dataclass
class Form:
    su: bool = False
    order: str = ">"
    revision: int = 1
    code: int = 5
    unnormalised: bool = False
    encoding: str = "cp037"
    text_headers: int = 0
    counted: bool = True
    junk: bool = False
    sampling_in: str = "both"
    samples: int = 24
    microseconds: int = 2000
    scalars: tuple = (1,)
    origin: tuple = (1000, 0)
    north: bool = False
    offsets: bool = True
    delays: tuple = (0,)
    time_scalar: int = 0

    @property
    def traces(self):
        return np.random.default_rng(3).integers(-120, 120, (len(SOURCE), self.samples)).astype(float)

    def xy(self, along):
        return np.outer(along, [0, 1] if self.north else [1, 0]) + self.origin

    @property
    def delay(self):
        return np.resize(self.delays, len(SOURCE)) / 1000

    def put(self, header, byte, code, value):
        struct.pack_into(self.order + code, header, byte - 1, value)

    def file_header(self):
        header = bytearray("C 1 A SMALL SURVEY".ljust(3200).encode(self.encoding) + bytes(400))
        if self.junk and self.revision < 2:
            noise = np.random.default_rng(5).integers(3, 256, 340, dtype=np.uint8).tobytes()
            header[3260:3600] = noise if self.revision == 0 else noise[:240] + bytes(6) + noise[246:]
        if self.sampling_in != "trace":
            self.put(header, 3217, "H", self.microseconds)
            self.put(header, 3221, "H", self.samples)
        self.put(header, 3225, "H", self.code)
        if self.revision:
            header[3500:3502] = bytes([self.revision, 0])
            self.put(header, 3505, "h", self.text_headers if self.counted or not self.text_headers else -1)
        stanzas = ["((Some: Notes))"] * (self.text_headers - 1) + ["((SEG: EndText))"] * bool(self.text_headers)
        return bytes(header) + "".join(text.ljust(3200) for text in stanzas).encode(self.encoding)

    def record(self, k):
        header, scalar = bytearray(240), self.scalars[k % len(self.scalars)]
        factor = -scalar if scalar < 0 else 1 / max(scalar, 1)
        self.put(header, 1, "i", k + 1)
        self.put(header, 9, "i", k // 4 + 1)
        self.put(header, 13, "i", k % 4 + 1)
        self.put(header, 37, "i", int(RECEIVER[k] - SOURCE[k]) * self.offsets)
        self.put(header, 41, "i", round(-20 * factor))
        for byte in (69, 71):
            self.put(header, byte, "h", scalar)
        for byte, value in zip((73, 77, 81, 85), (*self.xy(SOURCE)[k], *self.xy(RECEIVER)[k]), strict=True):
            self.put(header, byte, "i", round(value * factor))
        self.put(header, 233, "H", int(RECEIVER[k]) + 500)
        scaled = self.revision and not self.su
        self.put(header, 109, "h", round(self.delay[k] * 1000 * (10 if scaled and self.time_scalar else 1)))
        self.put(header, 215, "h", self.time_scalar if scaled else 100 * self.junk)
        if self.su or self.sampling_in != "binary":
            self.put(header, 115, "H", self.samples)
            self.put(header, 117, "H", self.microseconds)
        if self.code == 1 and not self.su:
            samples = np.array([ibm_word(x, self.unnormalised) for x in self.traces[k].tolist()], self.order + "u4")
        else:
            samples = self.traces[k].astype(self.order + TYPES[5 if self.su else self.code])
        return bytes(header) + samples.tobytes()

    def content(self):
        return (b"" if self.su else self.file_header()) + b"".join(map(self.record, range(len(SOURCE))))

    def write(self, path, *patches):
        """``patches`` are (trace or None for the file, byte, struct code, value)."""
        content, start = bytearray(self.content()), 0 if self.su else len(self.file_header())
        for trace, byte, code, value in patches:
            self.put(content, byte + (0 if trace is None else start + trace * len(self.record(0))), code, value)
        path.write_bytes(content)
        return path
