"""Tables of numbers in text files, as people and spreadsheets save them."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike, check_output, whole_file

Row = tuple[int, list[str]]

# No reflection record is this long in seconds, and hardly a pick is this early in milliseconds.
_LONGEST_TIME = 60.0


def read_table(path: PathLike, columns: Sequence[str], *, times: Sequence[str] = ()) -> dict[str, NDArray[np.float64]]:
    """The named columns of a CSV file. Those among ``times`` must look like seconds."""
    lines = _text(path).splitlines()
    delimiter, names, first = _find_header(lines, columns, path)
    rows: list[Row] = []
    for number, line in enumerate(lines[first:], first + 1):
        cells = _split(line, delimiter)
        if not any(cells) or line.lstrip().startswith("#") or [_column_name(cell) for cell in cells] == names:
            continue
        if any(cells[len(names) :]):
            raise InputError(
                f"Line {number} of {path} has more values than the table has columns. If it has decimal commas, "
                "separate the columns with semicolons."
            )
        cells += [""] * len(names)
        rows.append((number, [re.sub(r"(?<=\d)[ '’](?=\d{3})", "", cells[names.index(name)]) for name in columns]))
    if not rows:
        raise InputError(f"{path} has no rows under its header. Add at least one.")
    mark = _decimal_mark(rows, delimiter, path)
    numbers = np.array(
        [[_number(cell, mark, name, line, path) for cell, name in zip(row, columns, strict=True)] for line, row in rows]
    )
    table = dict(zip(columns, numbers.T, strict=True))
    for name in times:
        if table[name].max() > _LONGEST_TIME:
            raise InputError(
                f"The {name} of {table[name].max():g} on line {rows[table[name].argmax()][0]} of {path} looks like "
                "milliseconds. Give times in seconds."
            )
    return table


def write_table(path: PathLike, columns: Mapping[str, NDArray[Any]], *, overwrite: bool) -> None:
    check_output(path, overwrite=overwrite)
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    for row in zip(*(column.tolist() for column in columns.values()), strict=True):
        writer.writerow(f"{value:.10g}" if isinstance(value, float) else value for value in row)
    with whole_file(path) as file:
        file.write(text.getvalue().encode())


def _text(path: PathLike) -> str:
    try:
        content = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"The table {path} cannot be read: {error.strerror}. Check the name and the folder.") from None
    if content.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path} is a spreadsheet workbook. Save it as CSV.")
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in content[:2]:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("latin-1")  # names and numbers are the same in every legacy code page
    return unicodedata.normalize("NFKC", text).replace("−", "-").translate(dict.fromkeys((0, 0x1A, 0x200B, 0xFEFF)))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _column_name(cell: str) -> str:
    """``"Velocity (m/s)"`` is ``"velocity"``."""
    return re.sub(r"[(\[].*", "", cell).strip(" #\"'").lower()


def _find_header(lines: list[str], columns: Sequence[str], path: PathLike) -> tuple[str, list[str], int]:
    for number, line in enumerate(lines[:100], 1):
        for delimiter in ",;\t| ":
            names = [_column_name(cell) for cell in _split(line, delimiter)]
            if delimiter == " ":
                names = [name for name in names if name]
            if all(names.count(column) == 1 for column in columns):
                return delimiter, names, number
    raise InputError(f"{path} has no header line that names each of these columns once: {','.join(columns)}. Add one.")


def _grouped(mark: str) -> str:
    return rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+"


def _decimal_mark(rows: list[Row], delimiter: str, path: PathLike) -> str:
    """Point or comma, from the numbers that can be read only one way."""
    clear: dict[str, tuple[int, str]] = {}
    unclear: dict[str, tuple[int, str]] = {}
    for line, row in rows:
        for cell in row:
            if marks := re.findall(r"[.,]", cell):
                (unclear if re.fullmatch(_grouped(marks[-1]), cell) else clear).setdefault(marks[-1], (line, cell))
    if len(clear) == 1:
        return next(iter(clear))
    if not clear and "," not in unclear:
        return "."
    if not clear and "." not in unclear and delimiter == ";":
        return ","
    line, cell = (clear or unclear)[","]
    raise InputError(
        f"The comma in {cell!r} on line {line} of {path} could be a decimal mark or a thousands separator. "
        "Use one decimal mark throughout, and no thousands separators."
    )


def _number(cell: str, mark: str, name: str, line: int, path: PathLike) -> float:
    other = "," if mark == "." else "."
    plain = cell.replace(other, "") if re.fullmatch(rf"{_grouped(other)}(\{mark}\d*)?", cell) else cell
    if re.fullmatch(rf"[+-]?(\d+\{mark}?\d*|\{mark}\d+)([eE][+-]?\d{{1,2}})?", plain):
        return float(plain.replace(",", "."))
    raise InputError(f"The {name} on line {line} of {path} is {cell!r}. Give a number, or remove the row.")
