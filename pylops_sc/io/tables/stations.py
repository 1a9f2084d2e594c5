"""Where the stations are, by a table."""

import re
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, warn
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables import sps
from pylops_sc.io.tables.column_names import match, side_of, unit_in
from pylops_sc.io.tables.table import Table, read_table
from pylops_sc.io.tables.text import read_text

_LAYOUTS = [("station", "x"), ("station", "x", "y"), ("station", "x", "y", "z")]
_KNOWN = ("x", "station", "record", "channel", "time")  # whatever else these are, they are not y or z
_HIGHEST_GROUND = 9000.0


@dataclass(frozen=True, eq=False)
class StationFile:
    """``values`` has what the table holds of :data:`sps.FIELDS`, with NaN for a blank.

    ``labels`` has each column that names the rows: ``station``, ``record`` or ``channel``; or ``row``, if none does.
    ``columns`` says in words which column was taken for what.
    """

    path: PathLike
    labels: dict[str, list[str]]
    values: dict[str, NDArray[np.float64]]
    unit: str | None
    columns: str
    has_header: bool = True
    points: dict[sps.Point, int] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    @property
    def xyz(self) -> NDArray[np.float64]:
        return np.nan_to_num(np.column_stack([self.values.get(axis, np.zeros(len(self))) for axis in "xyz"]))

    def rows(self, column: str) -> dict[str, int]:
        """The row of each label."""
        found: dict[str, int] = {}
        xyz = self.xyz.tolist()
        for row, name in enumerate(self.labels[column]):
            if name and xyz[found.setdefault(name, row)] != xyz[row]:
                raise InputError(
                    f"{self.path} has point {name} on several lines, or in several places, so its number does not "
                    "tell which is meant. Give the SPS relation file with --relations."
                    if self.points
                    else f"{self.path} gives {column} {name} two positions. Remove one."
                )
        return found


def label(name: str | float) -> str:
    """One spelling for a station: ``5.50`` and ``5,5`` are ``5.5``, and ``g 07`` is ``G7``."""
    text = name.strip(" '\"") if isinstance(name, str) else f"{name:.6f}"
    if re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]\d\d?)?", text):
        return f"{round(float(text.replace(',', '.')), 6) + 0.0:.15g}"
    return re.sub(r"^([A-Z]+)[\s_-]*0*(?=\d)", r"\1", text.upper())


def numbers_of(rows: dict[str, int], side: str) -> dict[str, int]:
    """Rows such as ``G1`` under their bare numbers, if all have one prefix or just one prefix is of this side."""
    groups: dict[str, dict[str, int]] = {}
    for name, row in rows.items():
        if parts := re.fullmatch(r"([A-Z]*)(-?[\d.]+)", name):
            groups.setdefault(parts[1], {})[label(parts[2])] = row
    own = [group for prefix, group in groups.items() if side_of(prefix) == side]
    if len(own) == 1:
        return own[0]
    plain = [group for prefix, group in groups.items() if side_of(prefix) is None]
    return groups.get("") or (plain[0] if len(plain) == 1 and not own else {})


def read_stations(path: PathLike, side: str) -> StationFile:
    text, counter = read_text(path), "record" if side == "source" else "channel"
    if sps.is_sps(text):
        return _from_sps(text, side, path)
    names = set(re.findall("[a-z]+", text[:5000].lower()))
    if names & {"lat", "latitude"} and not names & {"x", "easting", "east"}:
        raise InputError(f"{path} gives latitude and longitude. Project them to metres or feet, as x and y.")
    keys = (counter, "station")
    table = read_table(
        path, [], optional=["x", "y", "z", *keys], headerless=_LAYOUTS, text=text, blank=["z"], labels=keys, side=side
    )
    labels = {column: list(map(label, cells)) for column, cells in table.labels.items()}
    if labels and not all(map(any, zip(*labels.values(), strict=True))):
        raise InputError(f"A row of {path} has no {' or '.join(labels)}. Fill it in, or remove the row.")
    if not labels and table.unread:
        raise InputError(f"No column of {path} is named station or {counter}. Rename the one that numbers the rows.")
    if "x" not in table and ("y" in table or any(table.unread.values())):
        raise InputError(f"No column of {path}, or more than one, is named x or easting. Name just one so.")
    _doubt_columns(table, path)
    columns = ", ".join(
        name if heading.lower() == name else f"{name} from {heading!r}" for name, heading in table.headings.items()
    )
    columns = columns if table.has_header else f"no header, so taken as {', '.join([*labels, *table])}"
    columns += "; no station column, so the rows are counted from 1" * (not labels)
    columns += f"; not read: {', '.join(table.unread)}" * bool(table.unread)
    labels = labels or {"row": [str(row + 1) for row in range(len(table["x"]))]}
    return StationFile(path, labels, dict(table), table.unit, columns, table.has_header)


def _doubt_columns(table: Table, path: PathLike) -> None:
    absent = [axis for axis in "yz" if axis not in table]
    numeric = [
        heading
        for heading, has_numbers in table.unread.items()
        if has_numbers and not any(match(heading, known, "source") for known in (*_KNOWN, *table))
    ]
    if absent and numeric:
        warn(
            f"{path} has no column that is clearly {' or '.join(absent)}, and its column {numeric[0]!r} is not read. "
            "If that is a northing or an elevation, rename it."
        )
    if "z" in table and (blank := np.isnan(table["z"]).sum()):
        warn(f"{path} has no elevation in {blank} of its rows. Those stations keep what their headers say.")
    if table.unit == "ft" and "x" in table and not any(unit_in(table.headings.get(axis, ""), "x") for axis in "xy"):
        warn(f"{path} gives a unit for z alone, so x and y are taken to be in feet too. If not, head them x (m).")
    if not table.has_header and list(table) == ["x", "y"]:
        x, y = table.values()
        if 0 < np.ptp(y) < np.ptp(x) / 2 and np.abs(y).max() < _HIGHEST_GROUND:
            warn(
                f"{path} has no header, so its third column is taken as y, though it could be elevation. Add the "
                "header station,x,y or station,x,z."
            )


def _from_sps(text: str, side: str, path: PathLike) -> StationFile:
    points, (factor, unit) = sps.points(text, side[0].upper(), path), sps.unit_of(text, path)
    columns = dict(zip(sps.FIELDS, np.array(list(points.values())).T, strict=True))
    # Crews fill with zeros what they did not measure.
    values = {
        name: column * (1 if name in ("static", "uphole") else factor)
        for name, column in columns.items()
        if name in ("x", "y") or np.nan_to_num(column).any()
    }
    labels, rows = [label(number) for _, number, _ in points], {point: row for row, point in enumerate(points)}
    return StationFile(path, {"station": labels}, values, unit, f"SPS: {', '.join(values)}", points=rows)
