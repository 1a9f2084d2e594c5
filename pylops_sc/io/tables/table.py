"""Tables of numbers in text files."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, warn
from pylops_sc.io.output import PathLike, check_output, whole_file
from pylops_sc.io.tables.column_names import UNITS, Match, match, unit_in
from pylops_sc.io.tables.text import Row, decimal_mark, parse_number, read_text, split_line, table_lines
from pylops_sc.survey.units import conversion

# No reflection record is this long in seconds, and hardly a pick is this early in milliseconds.
LONGEST_TIME = 60.0
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "none", "null", "-")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")


class Table(dict[str, NDArray[np.float64]]):
    """Columns by name, with times in seconds. ``unit`` is that of its lengths and speeds, if the table states one.

    ``labels`` has the columns that were read as text, ``headings`` what the file calls each column, and ``unread`` the
    headings of the other columns, with whether they hold numbers.
    """

    unit: str | None = None
    has_header = True
    labels: dict[str, list[str]]
    headings: dict[str, str]
    unread: dict[str, bool]


@dataclass(frozen=True)
class _Header:
    delimiter: str
    cells: list[str]
    line: int  # counted from 1; the rows follow it
    places: dict[str, int]
    written: bool = True


def read_table(
    path: PathLike,
    columns: Sequence[str],
    *,
    times: Sequence[str] = (),
    optional: Sequence[str] = (),
    headerless: Sequence[Sequence[str]] = (),
    unit: str | None = None,
    text: str | None = None,
    blank: Sequence[str] = (),
    labels: Sequence[str] = (),
    side: str | None = None,
) -> Table:
    """The named columns, under any of their usual names. Those among ``times`` must look like seconds or name a unit.

    ``headerless`` lists the columns that a file with no header may hold, for each count of them. Lengths and speeds
    are converted to ``unit``, if both it and theirs are known. An empty cell of a column among ``blank`` is NaN.
    Columns among ``labels`` stay text. ``side`` chooses between such columns as ``sx`` and ``gx``.
    """
    lines = table_lines(read_text(path) if text is None else text)
    header = _find_header(lines, columns, optional, side) or _assume_header(lines, headerless)
    if header is None:
        wanted = ",".join(columns or headerless[-1])
        raise InputError(f"{path} has no header line that names each of these columns once: {wanted}. Add one.")
    whole, headings = _rows(lines, header, path), {name: header.cells[at] for name, at in header.places.items()}
    below = {name: whole[0][1][at] for name, at in header.places.items() if whole and name in UNITS}
    if not any(map(_NUMBER.fullmatch, below.values())) and any(unit_in(cell, name) for name, cell in below.items()):
        headings |= {name: f"{headings[name]} ({cell})" for name, cell in below.items() if cell}  # a line of units
        whole = whole[1:]
    if not whole:
        raise InputError(f"{path} has no rows under its header. Add at least one.")
    units = {name: _understood(heading, name, side, path).unit for name, heading in headings.items()}
    _warn_of_rivals(header, whole, side, path)
    numeric = {name: at for name, at in header.places.items() if name not in labels}
    rows = [(line, [re.sub(r"(?<=\d)[ '’](?=\d{3})", "", row[at]) for at in numeric.values()]) for line, row in whole]
    mark, table = decimal_mark(rows, header.delimiter, path), Table()
    table.has_header, table.headings = header.written, headings
    table.labels = {name: [row[at] for _, row in whole] for name, at in header.places.items() if name in labels}
    table.unread = {
        cell: bool(_NUMBER.fullmatch(whole[0][1][at]))
        for at, cell in enumerate(header.cells)
        if cell and at not in header.places.values()
    }
    stated = [found[1] for found in units.values() if found and found[1]]
    table.unit = (unit or stated[0]) if stated else None
    for place, name in enumerate(numeric):
        # Between spaces, a missing value moves its neighbours, so a station's row must be whole.
        empty = _EMPTY[bool(side) and header.delimiter == " " :] if name in blank else ()
        values = np.array(
            [
                np.nan if row[place].lower() in empty else parse_number(row[place], mark, name, line, path)
                for line, row in rows
            ]
        )
        factor, own = units[name] or (1.0, stated[0] if stated and name in UNITS and name not in times else None)
        table[name] = (values / (1 / factor) if factor < 1 else values * factor) * conversion(own, table.unit)
        if name in times and units[name] is None and (filled := np.nan_to_num(values)).max() > LONGEST_TIME:
            raise InputError(
                f"The {name} of {filled.max():g} on line {rows[filled.argmax()][0]} of {path} looks like milliseconds. "
                f"Give times in seconds, or head the column {name}_ms."
            )
    return table


def write_table(path: PathLike, columns: Mapping[str, NDArray[Any]], *, overwrite: bool) -> None:
    check_output(path, overwrite=overwrite)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, columns))
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        writer.writerow(map(_cell, row))
    with whole_file(path, overwrite=overwrite) as file:
        file.write(text.getvalue().encode())


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a label as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")) and not _NUMBER.fullmatch(value):
        return "'" + value
    return f"{value:.10g}" if isinstance(value, float) else value


def _headings(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":  # a unit in brackets belongs to the name before it
        return re.findall(r"""(?:"[^"]*"|[^\s(\["]+)(?:\s*(?:\([^)]*\)|\[[^\]]*\]))*""", line.lstrip("#% "))
    return split_line(line, delimiter)


def _understood(heading: str, column: str, side: str | None, path: PathLike) -> Match:
    found = match(heading, column, side)
    assert found is not None
    if found.unsafe:
        meant = {"velocity": "RMS velocity", "time": "time (two-way, for a reflection)", "z": "ground elevation"}
        raise InputError(
            f"The heading {heading!r} in {path} has a unit or qualifier that is not understood ({found.unknown}), so "
            f"the column may not be the {meant.get(column, column)}. Convert it if need be, and head it {column}, with "
            "at most a unit such as m, ft, s, ms or m/s."
        )
    if found.unknown:
        warn(f"{found.unknown!r} in the heading {heading!r} of {path} is not understood. It is read as the {column}.")
    return found


def _warn_of_rivals(header: _Header, rows: list[Row], side: str | None, path: PathLike) -> None:
    for column in ("time", "velocity", "z"):
        if (used := header.places.get(column)) is None:
            continue
        (best, _), *others = _matches(header.cells, column, side)
        for found, at in others:
            alike = found.rank[:3] == best.rank[:3] and found.unit == best.unit
            if alike and any(row[at] != row[used] for _, row in rows):
                warn(
                    f"Both {header.cells[used]!r} and {header.cells[at]!r} in {path} could be the {column}. The first "
                    "is used; if that is wrong, rename it."
                )


def _matches(cells: list[str], column: str, side: str | None) -> list[tuple[Match, int]]:
    found = [(each, at) for at, cell in enumerate(cells) if (each := match(cell, column, side))]
    return sorted(found, key=lambda pair: pair[0].rank)


def _places(cells: list[str], columns: Sequence[str], side: str | None) -> dict[str, int]:
    found = {column: _matches(cells, column, side) for column in columns}
    if found.get("x") and found.get("y"):  # a local x does not go with a northing, and the n of "n,x,z" counts rows
        for first, second in (("x", "y"), ("y", "x")):
            if paired := [one for one in found[second] if one[0].is_compass == found[first][0][0].is_compass]:
                found[second] = paired
                break
        else:
            if found["y"][0][0].name == "n":
                found["y"] = []
    places: dict[str, int] = {}
    for column, some in found.items():
        some = [pair for pair in some if pair[1] not in places.values()]
        if some and (len(some) == 1 or some[0][0].rank < some[1][0].rank):
            places[column] = some[0][1]
    return places


def _find_header(lines: list[str], columns: Sequence[str], optional: Sequence[str], side: str | None) -> _Header | None:
    """The line that names the most of the columns, and all that are needed. A title may name some by chance."""
    best = None
    for number, line in enumerate(lines[:100], 1):
        for delimiter in ",;\t| " if re.search(r"[^\W\d]", line) else "":
            cells = _headings(line[:10_000], delimiter)
            places = _places(cells, (*optional, *columns), side)
            enough = set(columns) <= set(places) if columns else "x" in places or ("z" in places and len(places) > 1)
            if enough and (best is None or len(places) > len(best.places)):
                best = _Header(delimiter, cells, number, places)
    return best


def _assume_header(lines: list[str], layouts: Sequence[Sequence[str]]) -> _Header | None:
    """From the first line of plain numbers, unless the line above it heads its columns with names unknown to us."""
    above = ""
    for number, line in enumerate(lines[:100]):
        for delimiter in ";\t|, ":
            cells = split_line(line.rstrip(delimiter + " "), delimiter)
            if len(cells) > 1 and all(map(_NUMBER.fullmatch, cells)):
                names = next((list(names) for names in layouts if len(names) == len(cells)), None)
                if names is None or sum(map(bool, _headings(above, delimiter))) == len(cells):
                    return None
                places = {name: place for place, name in enumerate(names)}
                return _Header(delimiter, names, number, places, written=False)
        above = line if line.strip() and not line.lstrip().startswith("#") else above
    return None


def _rows(lines: list[str], header: _Header, path: PathLike) -> list[Row]:
    rows: list[Row] = []
    repeated, cdp = lines[header.line - 1].strip() if header.written else None, header.places.get("cdp")
    margin = 0
    for number, line in enumerate(lines[header.line :], header.line + 1):
        cells = split_line(line, header.delimiter)
        if not "".join(cells).strip("-=_") or line.lstrip().startswith("#") or line.strip() == repeated:
            continue
        if any(cells[len(header.cells) :]):
            raise InputError(
                f"Line {number} of {path} has more values than the table has columns. If it has decimal commas, "
                "separate the columns with semicolons."
            )
        if header.delimiter == " " and cdp == 0:
            indent = len(line.expandtabs()) - len(line.expandtabs().lstrip())
            if rows and len(cells) < len(header.cells) and indent >= margin:
                cells.insert(0, "")
            else:
                margin = indent + len(cells[0])
        cells += [""] * len(header.cells)
        if cdp is not None and rows and not cells[cdp]:  # a CMP is often named on its first pick only
            cells[cdp] = rows[-1][1][cdp]
        rows.append((number, cells))
    return rows
