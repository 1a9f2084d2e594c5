"""Where the stations are, by a table, and which of them each trace used."""

import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables import sps
from pylops_sc.io.tables.table import read_table
from pylops_sc.io.tables.text import read_text

Place = tuple[float, float, float]
_LAYOUTS = [("station", "x"), ("station", "x", "y"), ("station", "x", "y", "z")]


@dataclass(frozen=True, eq=False)
class StationFile:
    """``keyed_by`` is ``"station"``, ``"record"`` or ``"channel"``. ``note`` says what was assumed of the columns."""

    path: PathLike
    places: dict[sps.Point, Place]
    keyed_by: str
    unit: str | None
    note: str = ""

    def by_number(self) -> dict[float, Place]:
        found: dict[float, Place] = {}
        for (_, number, _), place in self.places.items():
            if found.setdefault(number, place) != place:
                raise InputError(
                    f"{self.path} has point {number:g} on several lines, or in several places, so its number does not "
                    "tell which is meant. Give the SPS relation file with --relations."
                )
        return found


def read_stations(path: PathLike, side: str) -> StationFile:
    text, other = read_text(path), "record" if side == "source" else "channel"
    if sps.is_sps(text):
        return StationFile(path, sps.points(text, side[0].upper(), path), "station", sps.unit_of(text))
    names = set(re.findall("[a-z]+", text[:5000].lower()))
    if names & {"lat", "latitude"} and not names & {"x", "easting"}:
        raise InputError(f"{path} gives latitude and longitude. Project them to metres or feet, as x and y.")
    table = read_table(path, ["x"], optional=["station", other, "y", "z"], headerless=_LAYOUTS, text=text)
    keyed_by, x, note = other if other in table else "station", table["x"], ""
    if not table.has_header:
        note = f"has no header, and its columns are taken as {', '.join(table)}"
    elif keyed_by not in table:
        if table.unread:
            raise InputError(f"No column of {path} is named station or {other}. Rename the one that numbers the rows.")
        note = "has no station column, and its rows are counted from 1"
    places: dict[sps.Point, Place] = {}
    columns = table.get(keyed_by, 1.0 + np.arange(len(x))), x, table.get("y", 0 * x), table.get("z", 0 * x)
    for number, east, north, up in zip(*(column.tolist() for column in columns), strict=True):
        if places.setdefault(("", number, 1), (east, north, up)) != (east, north, up):
            raise InputError(f"{path} gives {keyed_by} {number:g} two positions. Remove one.")
    return StationFile(path, places, keyed_by, table.unit, note)


def look_up(table: StationFile, keys: dict[str, NDArray[Any]], names: NDArray[Any]) -> tuple[NDArray[Any], str]:
    """Each trace's (x, y, z), by the first of ``keys`` whose every value is in the table, and the name of that key."""
    places, missing = table.by_number(), []
    for key, values in keys.items():
        numbers, own = np.unique(values.astype(float).round(6), return_inverse=True)
        known = np.array([number in places for number in numbers.tolist()])[own]
        if known.all():
            return np.array([places[number] for number in numbers.tolist()])[own], key
        missing.append((np.mean(~known), key, values[known.argmin()], names[known.argmin()]))
    _, key, value, name = min(missing, key=lambda found: found[0])
    raise InputError(
        f"{name} has the {key} {value:.10g}, which is not in {table.path}. Add it, or leave the record out."
    )


def related(
    path: PathLike, tables: list[StationFile], records: NDArray[Any], channels: NDArray[Any], names: NDArray[Any]
) -> NDArray[np.float64]:
    """The (x, y, z) of each trace's source and receiver, by an SPS relation file."""
    runs, out = defaultdict(list), np.empty((2, len(records), 3))
    for relation in sps.relations(read_text(path), path):
        runs[relation.record].append(relation)
    for row, (record, channel) in enumerate(zip(records.tolist(), channels.tolist(), strict=True)):
        run = next((run for run in runs[record] if channel in run.channels), None)
        if run is None:
            raise InputError(
                f"{path} has no relation for channel {channel} of record {record}, in {names[row]}. Add it, or mark "
                "the trace as auxiliary (header trid)."
            )
        for side, (table, point) in enumerate(zip(tables, (run.source, run.receiver(channel)), strict=True)):
            if point not in table.places:
                raise InputError(
                    f"Record {record}, in {names[row]}, uses point {point[1]:g} of line {point[0]}, which is not in "
                    f"{table.path}. Add it, or leave the record out."
                )
            out[side, row] = table.places[point]
    return out
