"""Tables of numbers in text files."""

import csv
import io
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike, check_output, whole_file
from pylops_sc.io.tables.column_names import UNITS, Unit, match, unit_in
from pylops_sc.io.tables.text import Row, decimal_mark, parse_number, read_text, split_line
from pylops_sc.survey.units import conversion

# No reflection record is this long in seconds, and hardly a pick is this early in milliseconds.
LONGEST_TIME = 60.0
_EMPTY = ("", "nan", "na", "n/a", "#n/a", "none", "null", "-")
_NUMBER = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")


class Table(dict[str, NDArray[np.float64]]):
    """Columns by name, with times in seconds. ``unit`` is that of its lengths and speeds, if the table states one."""

    unit: str | None = None
    has_header = True
    unread_columns = 0


@dataclass(frozen=True)
class _Header:
    delimiter: str
    cells: list[str]
    line: int  # counted from 1; the rows follow it
    places: dict[str, int]
    units: dict[str, Unit | None]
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
) -> Table:
    """The named columns, under any of their usual names. Those among ``times`` must look like seconds or name a unit.

    ``headerless`` lists the columns that a file with no header may hold, for each count of them. Lengths and speeds
    are converted to ``unit``, if both it and theirs are known. An empty cell of a column among ``blank`` is NaN.
    """
    lines = (read_text(path) if text is None else text).splitlines()
    header = _find_header(lines, columns, optional) or _assume_header(lines, headerless)
    if header is None:
        raise InputError(
            f"{path} has no header line that names each of these columns once: {','.join(columns)}. Add one."
        )
    rows = _rows(lines, header, path)
    if rows and not any(map(_NUMBER.fullmatch, rows[0][1])):  # units may have a line of their own
        below = {name: unit_in(cell, name) for name, cell in zip(header.places, rows[0][1], strict=True)}
        header.units.update({name: found for name, found in below.items() if found})
        rows = rows[any(below.values()) :]
    if not rows:
        raise InputError(f"{path} has no rows under its header. Add at least one.")
    mark, table = decimal_mark(rows, header.delimiter, path), Table()
    table.has_header, table.unread_columns = header.written, sum(map(bool, header.cells)) - len(header.places)
    stated = [found[1] for found in header.units.values() if found and found[1]]
    table.unit = (unit or stated[0]) if stated else None
    for place, name in enumerate(header.places):
        empty = _EMPTY if name in blank else ()
        values = np.array(
            [
                np.nan if row[place].lower() in empty else parse_number(row[place], mark, name, line, path)
                for line, row in rows
            ]
        )
        factor, own = header.units[name] or (1.0, stated[0] if stated and name in UNITS and name not in times else None)
        table[name] = (values / (1 / factor) if factor < 1 else values * factor) * conversion(own, table.unit)
        if name in times and header.units[name] is None and (filled := np.nan_to_num(values)).max() > LONGEST_TIME:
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


def _find_header(lines: list[str], columns: Sequence[str], optional: Sequence[str]) -> _Header | None:
    """The line that names the most of the columns, and all that are needed. A title may name some by chance."""
    best = None
    for number, line in enumerate(lines[:100], 1):
        for delimiter in ",;\t| ":
            cells, places, units = _headings(line[:10_000], delimiter), {}, {}
            for column in (*optional, *columns):
                found = sorted(((m.rank, at, m.unit) for at, cell in enumerate(cells) if (m := match(cell, column))))
                if found and (len(found) == 1 or found[0][0] < found[1][0]):
                    _, places[column], units[column] = found[0]
            if set(columns) <= set(places) and (best is None or len(places) > len(best.places)):
                best = _Header(delimiter, cells, number, places, units)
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
                return _Header(delimiter, names, number, places, dict.fromkeys(names), written=False)
        above = line if line.strip() and not line.lstrip().startswith("#") else above
    return None


def _rows(lines: list[str], header: _Header, path: PathLike) -> list[Row]:
    rows, repeated = [], lines[header.line - 1].strip() if header.written else None
    for number, line in enumerate(lines[header.line :], header.line + 1):
        cells = split_line(line, header.delimiter)
        if not any(cells) or line.lstrip().startswith("#") or line.strip() == repeated:
            continue
        if any(cells[len(header.cells) :]):
            raise InputError(
                f"Line {number} of {path} has more values than the table has columns. If it has decimal commas, "
                "separate the columns with semicolons."
            )
        cells += [""] * len(header.cells)
        rows.append((number, [re.sub(r"(?<=\d)[ '’](?=\d{3})", "", cells[at]) for at in header.places.values()]))
    return rows
