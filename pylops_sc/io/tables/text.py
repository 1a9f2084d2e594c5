"""Text and numbers, as people and spreadsheets save them."""

import codecs
import csv
import re
import unicodedata
from pathlib import Path

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike

Row = tuple[int, list[str]]  # a line's number, and its cells
MAX_TABLE_BYTES = 500_000_000


def read_text(path: PathLike) -> str:
    try:
        with Path(path).open("rb") as file:
            if Path(path).stat().st_size > MAX_TABLE_BYTES:
                raise InputError(
                    f"{path} is over {MAX_TABLE_BYTES // 10**6} MB, too large for a table. Check the name."
                )
            content = file.read()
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


def table_lines(text: str) -> list[str]:
    """A quoted cell that runs over several lines is put on the first, and the others are left empty."""

    def joined(row: re.Match[str]) -> str:
        parts = row[0].split("\n")
        return " ".join(parts) + "\n" * (len(parts) - 1)

    lines = text.splitlines()
    if '"' not in text:
        return lines
    # A lone quote between delimiters is a ditto mark, and opens nothing.
    cell = r"""(?: *"(?! *[,;\t|\n])(?:[^"]|"")*+" *(?=[,;\t|\n]|\Z)|[^,;\t|\n]*)"""
    return re.sub(rf"(?m)^(?!#){cell}(?:[,;\t|]{cell})*", joined, "\n".join(lines)).split("\n")


def split_line(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return line.split()
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _grouped(mark: str) -> str:
    return rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+"


def decimal_mark(rows: list[Row], delimiter: str, path: PathLike) -> str:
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


def parse_number(cell: str, mark: str, name: str, line: int, path: PathLike) -> float:
    other = "," if mark == "." else "."
    plain = cell.replace(other, "") if re.fullmatch(rf"{_grouped(other)}(\{mark}\d*)?", cell) else cell
    if re.fullmatch(rf"[+-]?(\d+\{mark}?\d*|\{mark}\d+)([eE][+-]?\d{{1,2}})?", plain):
        return float(plain.replace(",", "."))
    raise InputError(f"The {name} on line {line} of {path} is {cell!r}. Give a number, or remove the row.")
