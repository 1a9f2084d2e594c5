"""SEG's Shell Processing Support files, in the first version and in 2.1: points (S and R) and relations (X)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike

Point = tuple[str, float, int]  # the line, the number, and the index that tells apart two visits


def _columns(*ends: int) -> list[slice]:
    """Consecutive fields, from the last column of each; the record's letter has the first."""
    return list(map(slice, (1, *ends), ends))


# By whether the file is of version 2.1. Line, point and index:
_POINT = {False: _columns(17, 25, 26), True: _columns(11, 21, 24)}
_EASTING, _NORTHING, _ELEVATION = slice(46, 55), slice(55, 65), slice(65, 71)
# Tape, record, its step, instrument; the source's line, point and index; first and last channel, and their step; the
# receivers' line, first and last point, and index:
_RELATION = {
    False: _columns(7, 11, 12, 13, 29, 37, 38, 42, 46, 47, 63, 71, 79, 80),
    True: _columns(7, 15, 16, 17, 27, 37, 38, 43, 48, 49, 59, 69, 79, 80),
}


@dataclass(frozen=True)
class Relation:
    """A run of channels of one record, and the receivers that they are spread evenly over."""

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


def unit_of(text: str) -> str | None:
    stated = re.search(r"^H20[ 0]?(?!\d).{27}(.*)", text[:200_000], re.MULTILINE)
    words = stated[1].lower() if stated else ""
    return "ft" if re.search("feet|foot", words) else "m" if "met" in words else None


def points(text: str, letter: str, path: PathLike) -> dict[Point, tuple[float, float, float]]:
    found: dict[Point, tuple[float, float, float]] = {}
    for number, line, new in _records(text, letter, path):
        try:
            point = _point(*(line[field] for field in _POINT[new]))
            place = float(line[_EASTING]), float(line[_NORTHING]), float(line[_ELEVATION].strip() or 0)
        except ValueError:
            raise _misshapen(number, path) from None
        if found.setdefault(point, place) != place:
            raise InputError(f"Line {number} of {path} gives point {point[1]:g} a second position. Remove one.")
    return found


def relations(text: str, path: PathLike) -> list[Relation]:
    found = []
    for number, line, new in _records(text, "X", path):
        _, record, _, _, *source, first, last, step, row, start, end, index = (line[f] for f in _RELATION[new])
        try:
            channels = range(int(first), int(last) + 1, int(step.strip() or 1))
            found.append(Relation(int(record), _point(*source), channels, _point(row, start, index), float(end)))
        except ValueError:
            raise _misshapen(number, path) from None
    return found


def _records(text: str, letter: str, path: PathLike) -> Iterator[tuple[int, str, bool]]:
    lines = [(number, line) for number, line in enumerate(text.splitlines(), 1) if line.startswith(letter)]
    if not lines:
        raise InputError(f"{path} has no SPS records that begin with {letter}. Check which flag it was given to.")
    # In 2.1 the line's name is a number that ends in a fixed column; before, it was text that began in one.
    name, rest = (lines[0][1][17:27], "") if letter == "X" else (lines[0][1][1:11], lines[0][1][21:23])
    new = bool(re.fullmatch(r" *-?[\d.]*\d", name)) and not rest.strip()
    return ((number, line, new) for number, line in lines)


def _point(line: str, number: str, index: str) -> Point:
    name = line.strip()
    return f"{float(name):.10g}" if re.fullmatch(r"-?\d+\.?\d*", name) else name, float(number), int(index.strip() or 1)


def _misshapen(number: int, path: PathLike) -> InputError:
    return InputError(f"Line {number} of {path} does not keep to the columns of SPS. Repair it, or save it as a table.")
