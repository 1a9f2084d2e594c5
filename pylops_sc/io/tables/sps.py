"""SEG's Shell Processing Support files, in the first version and in 2.1: points (S and R) and relations (X)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pylops_sc.errors import InputError, warn
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables.column_names import unit_in
from pylops_sc.survey.units import METRES

Point = tuple[str, float, int]  # the line, the number, and the index that tells apart two visits


def _columns(*ends: int) -> list[slice]:
    """Consecutive fields, from the last column of each; the record's letter has the first."""
    return list(map(slice, (1, *ends), ends))


# By whether the file is of version 2.1. Line, point and index:
_POINT = {False: _columns(17, 25, 26), True: _columns(11, 21, 24)}
_EASTING, _NORTHING, _ELEVATION = slice(46, 55), slice(55, 65), slice(65, 71)
# Static correction, depth, datum, uphole time and water depth, which follow the point's code:
_NEAR_SURFACE = {False: _columns(28, 32, 36, 40, 42, 46)[1:], True: _columns(26, 30, 34, 38, 40, 46)[1:]}
FIELDS = ("x", "y", "z", "static", "depth", "datum", "uphole", "water")
# Tape, record, its step, instrument; the source's line, point and index; first and last channel, and their step; the
# receivers' line, first and last point, and index:
_RELATION = {
    False: _columns(7, 11, 12, 13, 29, 37, 38, 42, 46, 47, 63, 71, 79, 80),
    True: _columns(7, 15, 16, 17, 27, 37, 38, 43, 48, 49, 59, 69, 79, 80),
}


@dataclass(frozen=True)
class Relation:
    """A run of channels of one record, and the receivers that they are spread evenly over."""

    tape: str
    record: int
    source: Point
    channels: range
    first: Point
    last: float

    def receiver(self, channel: int) -> Point:
        line, number, index = self.first
        share = self.channels.index(channel) / max(len(self.channels) - 1, 1)
        return line, round(number + share * (self.last - number), 2), index


def is_sps(text: str) -> bool:
    """Records of one letter and 80 columns, the last of which may have been trimmed."""
    lines = [line for line in text[:200_000].splitlines() if line.strip() and line[0] not in "HC#"][:3]
    return bool(lines) and all(re.match(r"[SRX][^,;\t]{60}", line) for line in lines)


def unit_of(text: str, path: PathLike) -> tuple[float, str | None]:
    """The factor from the grid's unit to metres or feet, and which: by H20, its name, and H201, its length."""

    def stated(code: str) -> str:
        line = re.search(rf"^H{code}.{{27}}(.*)", text[:200_000], re.MULTILINE)
        return re.sub(r"^(n/?a|none|unknown)$", "", line[1].strip(" ;,\r").lower()) if line else ""

    name, length = stated(r"20[ 0]?(?!\d)"), re.search(r"\d*\.?\d+", stated("201").replace(",", "."))
    named = (1.0, "ft") if re.search("feet|foot", name) else (1.0, "m") if re.search(r"\bmet[er]", name) else None
    factor, unit = named or unit_in(name, "x") or (1.0, None)
    if length is None or not (metres := float(length[0])):
        if name and unit is None:
            raise InputError(f"The grid unit {name!r} of {path} is not known. Give its length in metres, in H201.")
        return factor, unit
    if unit and not math.isclose(metres, factor * METRES[unit], rel_tol=1e-3):
        raise InputError(f"In {path}, H20 says {name!r} but H201 makes that {metres:g} m. Correct one of them.")
    return (1.0, "ft") if math.isclose(metres, METRES["ft"], rel_tol=1e-3) else (metres, "m")


def points(text: str, letter: str, path: PathLike) -> dict[Point, list[float]]:
    """The :data:`FIELDS` of each point, with times in milliseconds, and NaN for a blank."""
    found: dict[Point, list[float]] = {}
    unread = 0
    for number, line, new in _records(text, letter, path):
        try:
            point = _point(*(line[field] for field in _POINT[new]))
            values = [float(line[_EASTING]), float(line[_NORTHING]), float(line[_ELEVATION].strip() or "nan")]
        except ValueError:
            raise _misshapen(number, path) from None
        try:
            values += [float(line[field].strip() or "nan") for field in _NEAR_SURFACE[new]]
        except ValueError:
            values, unread = values + [math.nan] * len(_NEAR_SURFACE[new]), unread or number
        if not np.array_equal(found.setdefault(point, values)[:3], values[:3], equal_nan=True):
            raise InputError(f"Line {number} of {path} gives point {point[1]:g} a second position. Remove one.")
    if unread:
        warn(
            f"The statics, depths and uphole times of {path} do not keep to the columns of SPS, first on line "
            f"{unread}. Of such lines only the position is read."
        )
    return found


def relations(text: str, path: PathLike) -> list[Relation]:
    found = []
    for number, line, new in _records(text, "X", path):
        tape, record, _, _, *source, first, last, step, row, start, end, index = (line[f] for f in _RELATION[new])
        try:
            channels = range(int(first), int(last) + 1, int(step.strip() or 1))
            ends = _point(row, start, index), float(end)
            found.append(Relation(tape.strip(), int(record), _point(*source), channels, *ends))
        except ValueError:
            raise _misshapen(number, path) from None
    return found


def _records(text: str, letter: str, path: PathLike) -> Iterator[tuple[int, str, bool]]:
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.startswith(letter)]
    if not lines:
        raise InputError(f"{path} has no SPS records that begin with {letter}. Check which flag it was given to.")
    # In 2.1 the line's name is a number that ends in a fixed column; before, it was text that began in one.
    first = lines[0][1][17:37] if letter == "X" else lines[0][1][1:21]
    numeric = [bool(re.fullmatch(r" *-?[\d.]*\d", field)) for field in (first[:10], first[10:])]
    declared = re.search(r"^H00.*SPS ?V?2\.1", text[:200_000], re.MULTILINE | re.IGNORECASE)
    new = numeric[0] or (numeric[1] and bool(declared) and letter != "X" and lines[0][1][24:25].isalpha())
    return ((number, line, new) for number, line in lines)


def _point(line: str, number: str, index: str) -> Point:
    name = line.strip()
    return f"{float(name):.10g}" if re.fullmatch(r"-?\d+\.?\d*", name) else name, float(number), int(index.strip() or 1)


def _misshapen(number: int, path: PathLike) -> InputError:
    return InputError(f"Line {number} of {path} does not keep to the columns of SPS. Repair it, or save it as a table.")
