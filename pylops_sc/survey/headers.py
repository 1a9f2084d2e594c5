"""Trace headers, kept as the bytes that were read so that none is lost on the way out."""

import re
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from segyio import TraceField
from segyio.su import words

from pylops_sc.errors import InputError

HEADER_BYTES = 240
Rows = slice | NDArray[Any]

_FIRST_BYTE = {
    name.lower(): byte
    for table in (TraceField, words)
    for name, byte in vars(table).items()
    if isinstance(byte, int) and 1 <= byte <= HEADER_BYTES and not name.startswith("_")
} | {"channel": words.tracf}
_STARTS = sorted(set(_FIRST_BYTE.values()))
_WIDTH = dict(zip(_STARTS, np.diff([*_STARTS, HEADER_BYTES + 1]).tolist(), strict=True))
_UNSIGNED = (words.ns, words.dt)
# SU's own fields, from d1 to ntr, take four bytes each, and the rest two.
_SU_WIDTH = {at: size for at, size in _WIDTH.items() if at < 181} | dict.fromkeys(range(181, 209, 4), 4)
_SU_WIDTH |= dict.fromkeys(range(209, 241, 2), 2)
# The fields of revision 2's first extension. One that is not zero overrides the standard header's, with no scalar.
_EXTENSION = {
    _FIRST_BYTE[key] - 1: (first + 8 * place, code)
    for keys, first, code in (
        ("tracl tracr fldr cdp", 1, "i8"),
        ("gelev", 33, "f8"),
        ("selev sdepth gdel sdel swdep gwdep sx sy gx gy offset", 49, "f8"),
        ("ns", 137, "u4"),
        ("dt", 145, "f8"),
        ("cdpx cdpy", 161, "f8"),
    )
    for place, key in enumerate(keys.split())
}
_EXTENSION_NAMES = tuple("SEG00001".encode(encoding) for encoding in ("ascii", "cp037"))
_TYPES = ("i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8")


def parse_key(key: str) -> tuple[int, np.dtype[Any]]:
    """Offset and type of a key: a Seismic Unix or segyio name, or ``BYTE:TYPE`` as in ``181:i4``."""
    byte = _FIRST_BYTE.get(key.strip().lower())
    if byte is not None:
        return byte - 1, np.dtype(f"{'u' if byte in _UNSIGNED else 'i'}{_WIDTH[byte]}")
    match = re.fullmatch(r"(\d{1,3}):([a-z]+\d+)", key.strip().lower())
    if match and match[2] in (*_TYPES, *(np.dtype(code).name for code in _TYPES)):
        offset, dtype = int(match[1]) - 1, np.dtype(match[2])
        if 0 <= offset <= HEADER_BYTES - dtype.itemsize:
            return offset, dtype
    raise InputError(
        f"{key!r} is not a trace header key. Give a name such as fldr, ep or gx, or a byte from 1 to 240 "
        f"and a type such as 181:i4 (types: {', '.join(_TYPES)})."
    )


@dataclass(frozen=True, eq=False)
class Headers:
    """The headers of a survey. ``headers["fldr"]`` gives a key's stored value for each trace.

    Attributes
    ----------
    raw : numpy.ndarray
        One row of bytes for each trace: 240, or a multiple with revision 2 extensions.
    order : str
        Byte order, ``">"`` or ``"<"``.
    file_header : bytes
        All that precedes the first trace of a SEG-Y file; empty for SU.
    file_trailer : bytes
        All that follows the last.
    sampling : tuple
        The sample count and interval that the headers stand for. They are rewritten if the traces differ.
    paths : tuple of str
        The files that were read, which no output may replace.
    """

    raw: NDArray[np.uint8]
    order: str = ">"
    file_header: bytes = b""
    file_trailer: bytes = b""
    sampling: tuple[int, float | None] = (0, None)
    paths: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.raw)

    def __getitem__(self, key: str) -> NDArray[Any]:
        stored, finer = self._view(key), self._extended(key)
        return stored.astype(stored.dtype.newbyteorder("=")) if finer is None else np.where(finer != 0, finer, stored)

    def _extended(self, key: str) -> NDArray[Any] | None:
        """A view of the key in the extension SEG00001, if there is one."""
        if ":" in key or not len(self) or self.raw[0, 472:480].tobytes() not in _EXTENSION_NAMES:
            return None
        byte, code = _EXTENSION.get(parse_key(key)[0], (0, ""))
        start = HEADER_BYTES + byte - 1
        return self.raw[:, start : start + int(code[1])].view(self.order + code)[:, 0] if code else None

    def _view(self, key: str) -> NDArray[Any]:
        offset, dtype = parse_key(key)
        return self.raw[:, offset : offset + dtype.itemsize].view(self.order + dtype.str[1:])[:, 0]

    def select(self, rows: Rows) -> Self:
        return replace(self, raw=self.raw[rows])

    def updated(self, **values: ArrayLike) -> Self:
        """A copy with these keys set, rounded to whole numbers."""
        copy = replace(self, raw=self.raw.copy())
        for key, value in values.items():
            stored, whole = copy._view(key), np.rint(value)
            limits = np.iinfo(stored.dtype)
            if not np.all((whole >= limits.min) & (whole <= limits.max)):
                raise InputError(
                    f"The trace header {key} holds {limits.min} to {limits.max}, and cannot take "
                    f"{np.max(np.abs(whole)):g}. Check the units of that value."
                )
            stored[:] = whole
            if (finer := copy._extended(key)) is not None:
                finer[:] = 0
        return copy

    def in_order(self, order: str) -> Self:
        """The standard 240 bytes alone, with each field in byte order ``order``."""
        return self._reordered(order, _WIDTH)

    def _reordered(self, order: str, widths: dict[int, int]) -> Self:
        columns = np.arange(HEADER_BYTES)
        if order != self.order:
            columns = np.concatenate([columns[at - 1 : at - 1 + size][::-1] for at, size in widths.items()])
        return replace(self, raw=np.ascontiguousarray(self.raw[:, columns]), order=order)

    def scaled(self, key: str, scalar_key: str) -> NDArray[np.float64]:
        """A key under its SEG-Y scalar, which divides if negative and means 1 if zero."""
        value, scalar, finer = self._view(key).astype(float), self[scalar_key].astype(float), self._extended(key)
        value = value * np.maximum(scalar, 1) / np.maximum(-scalar, 1)
        return value if finer is None else np.where(finer != 0, finer, value)

    @property
    def revision(self) -> int:
        return revision_of(self.file_header)

    @property
    def time_unit(self) -> NDArray[np.float64]:
        """Seconds in one count of the time keys, such as ``delrt`` and the statics."""
        scalar = self["sctrh"].astype(float)
        # SU and revision 0 leave these bytes free, and real files have junk there.
        scalar[~is_standard_scalar(scalar) | (self.revision == 0)] = 1
        return 1e-3 * np.maximum(scalar, 1) / np.maximum(-scalar, 1)


def su_in_order(headers: Headers, order: str) -> Headers:
    return headers._reordered(order, _SU_WIDTH)


def shared_words(headers: Headers, first: NDArray[np.intp], group: NDArray[np.intp]) -> Headers:
    """The header of each group's ``first`` trace, less every word that differs within some group."""
    kept = headers.raw[first]
    differs = np.any(headers.raw != kept[group], axis=0)
    words = {at - 1: size for at, size in (_WIDTH if headers.file_header else _SU_WIDTH).items()}
    if headers._extended("sx") is not None:
        words |= {HEADER_BYTES + at - 1: int(code[1]) for at, code in _EXTENSION.values()}
    for start, size in words.items():
        if differs[start : start + size].any():
            kept[:, start : start + size] = 0
    return replace(headers, raw=kept)


def without_extensions(headers: Headers) -> Headers:
    """The standard 240 bytes, holding what SEG00001 said as nearly as they can."""
    values: dict[str, Any] = {}
    if headers._extended("sx") is not None:
        values = {key: headers[key] for key in ("fldr", "cdp", "offset")}
        for keys, scalar in (
            ("sx sy gx gy cdpx cdpy", "scalco"),
            ("gelev selev sdepth gdel sdel swdep gwdep", "scalel"),
        ):
            values |= with_scalar({key: headers.scaled(key, scalar) for key in keys.split()}, scalar, 2**31)
    return headers.in_order(headers.order).updated(**values)


def is_standard_scalar(scalar: NDArray[Any]) -> NDArray[np.bool_]:
    return np.isin(np.abs(scalar), (0, 1, 10, 100, 1000, 10000))


def revision_of(file_header: bytes) -> int:
    """The major SEG-Y revision. Writers disagree on the order of its two bytes; junk means 0."""
    return {b"\1\0": 1, b"\0\1": 1, b"\2\0": 2, b"\0\2": 2, b"\2\1": 2, b"\1\2": 2}.get(file_header[3500:3502], 0)


def as_stored(values: ArrayLike, scalar: NDArray[Any]) -> NDArray[np.float64]:
    """What a word must hold to mean ``values`` under the SEG-Y ``scalar`` that it already has."""
    scalar = scalar.astype(float)
    return np.asarray(values) * np.maximum(-scalar, 1) / np.maximum(scalar, 1)


def with_scalar(fields: dict[str, NDArray[Any]], scalar_key: str, limit: int) -> dict[str, Any]:
    """The fields under the smallest power of ten that makes them whole, or the largest that fits."""
    values = np.concatenate([*fields.values(), [0.0]])
    factor = 1
    while factor < 10_000 and np.abs(values).max() * factor * 10 < limit:
        if np.allclose(values * factor, np.rint(values * factor), rtol=0, atol=1e-4):
            break
        factor *= 10
    return {key: field * factor for key, field in fields.items()} | {scalar_key: -factor if factor > 1 else 1}


def runs(numbers: NDArray[Any]) -> list[slice]:
    """The stretches in which trace numbers count up by one, each of which is one read or write."""
    starts = np.flatnonzero(np.diff(numbers, prepend=-2) != 1).tolist()
    return list(map(slice, starts, [*starts[1:], len(numbers)]))
