"""Positions for field records, from station tables or from their own headers. A table changes only what it holds."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import warn
from pylops_sc.io.joining.checks import spacing
from pylops_sc.io.joining.keys import Keys, station_header
from pylops_sc.io.joining.matching import choose
from pylops_sc.io.joining.placed import Placed
from pylops_sc.io.joining.records import Index, Records
from pylops_sc.io.joining.relations import Relations
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables.stations import StationFile, read_stations
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.headers import Headers, with_scalar
from pylops_sc.survey.line_or_area import is_straight
from pylops_sc.survey.units import conversion

_HEIGHTS = ("sdepth", "gdel", "sdel", "swdep", "gwdep")
_WORDS = {
    "source": {"depth": "sdepth", "datum": "sdel", "water": "swdep", "static": "sstat", "uphole": "sut"},
    "receiver": {"datum": "gdel", "water": "gwdep", "static": "gstat", "uphole": "gut"},
}


def place(
    records: Records,
    paths: dict[str, PathLike | None],
    relations: Relations | None,
    flags: dict[str, str | None],
    unit: str | None,
) -> Placed:
    """A ``unit`` that is given only relabels. Otherwise all is converted to that of the first table to state one."""
    tables = {side: read_stations(path, side) for side, path in paths.items() if path is not None}
    own = records.survey.geometry.unit
    common = unit or next((table.unit for table in tables.values() if table.unit), own)
    common = "m" if common == "degrees" and len(tables) == 2 else common
    scale = conversion(own, common)
    stated = np.array([records.xyz(side) for side in SIDES]) * scale
    words = {key: records.headers.scaled(key, "scalel") * scale for key in _HEIGHTS}
    if scale != 1:
        words |= {key: records.headers[key] * scale for key in ("wevel", "swevel")}
    placed = Placed(stated.copy(), common, stated, words, tables)
    for side in SIDES:
        if (table := tables.get(side)) is None:
            placed.facts[f"{side} positions"] = f"from the headers; if those are nominal, give --{side}s"
            continue
        if relations is None:
            key = choose(Keys(records, table, side), flags[side])
            rows, how = key.rows, f"by {key.name}"
            placed.keys[side] = key.name
        else:
            rows, how = relations.rows(records, table, side), f"by {relations.key} and channel in {relations.path}"
        if unit and table.unit not in (None, unit):
            warn(f"{table.path} says that it is in {table.unit}. --unit relabels it as {unit}, and converts nothing.")
        kept = _take(placed, records, side, rows, 1.0 if unit else conversion(table.unit, common))
        placed.facts[f"{side} positions"] = f"{how}, from {table.path} ({table.columns}){kept}"
        placed.credits[side] = Path(table.path).name
    return placed


def _take(placed: Placed, records: Records, side: str, rows: Index, scale: float) -> str:
    """Put in what the table holds, and say what stays as it was."""
    table, seismic, headers = placed.tables[side], records.seismic, records.headers
    xyz = placed.xyz[SIDES.index(side)]

    def over(old: NDArray[Any], new: NDArray[Any]) -> NDArray[np.float64]:
        out = old.astype(float)
        out[seismic] = np.where(np.isnan(new), out[seismic], new)
        return out

    values = {name: column[rows] for name, column in table.values.items()}
    if "x" in values and "y" not in values and np.ptp(xyz[seismic, 1]):
        # The headers' y goes with their x. If the table's is another, it is a distance along the line.
        step = spacing(placed.stated[1, seismic, :2], records.record[seismic])
        if np.abs(values["x"] * scale - xyz[seismic, 0]).max() > step:
            values["y"] = np.zeros(len(rows))
    for axis, name in enumerate("xyz"):
        if name in values:
            xyz[:, axis] = over(xyz[:, axis], values[name] * scale)
    for name, word in _WORDS[side].items():
        if name == "static" and name in values and headers["tstat"].any():
            warn(f"The records have had statics applied (header tstat), so those of {table.path} are not stored.")
        elif name in values and word in _HEIGHTS:
            placed.words[word] = over(placed.words[word], values[name] * scale)
        elif name in values:
            placed.words[word] = over(headers[word], values[name] / 1000 / headers.time_unit[seismic])
    if table.points:
        _number_points(placed, records, side, table, rows)
    kept = [name for axis, name in enumerate("xyz") if name not in values and xyz[seismic, axis].any()]
    return f"; {' and '.join(kept)} from the headers" * bool(kept)


def _number_points(placed: Placed, records: Records, side: str, table: StationFile, rows: Index) -> None:
    numbers = np.zeros(len(records.record))
    numbers[records.seismic] = np.array([number for _, number, _ in table.points])[rows]
    word = station_header(side)
    if np.abs(numbers).max() >= 2**31:
        return
    if side == "source" or not np.any(numbers % 1):
        placed.words[word] = np.where(records.seismic, np.floor(numbers), records.headers[word])
    if side == "source" and records.headers.file_header:  # unlike ep, the shotpoint has a scalar for halves
        placed.words.update(with_scalar({"197:i4": numbers}, "201:i2", 2**31))


def placed_headers(headers: Headers, placed: Placed, geometry: Geometry, cdp: NDArray[Any]) -> Headers:
    """With coordinates, elevations, signed offsets and CMP numbers."""
    (source, receiver), direction = placed.xyz, geometry.line_direction()
    across = {"sx": source[:, 0], "sy": source[:, 1], "gx": receiver[:, 0], "gy": receiver[:, 1]}
    if headers.file_header:
        across |= {f"cdp{axis}": (across[f"s{axis}"] + across[f"g{axis}"]).round(2) / 2 for axis in "xy"}
    heights = {key: placed.words[key] for key in _HEIGHTS} | {"selev": source[:, 2], "gelev": receiver[:, 2]}
    sign = 1.0 if direction is None else (receiver - source)[:, :2] @ direction
    values = placed.words | with_scalar(across, "scalco", 2**31) | with_scalar(heights, "scalel", 2**31)
    return headers.updated(**values, offset=np.copysign(geometry.offset, sign), cdp=cdp, counit=1)


def cmp_numbers(geometry: Geometry, bin_size: float | None) -> NDArray[np.intp]:
    """From 1, and 0 where there is none. Along a line, bins that are empty keep their numbers."""
    if not is_straight(geometry):
        return geometry.with_bins(geometry.bins(size=bin_size)).array("cdp")
    bins, direction = geometry.stations("midpoint", bin_size=bin_size), geometry.line_direction()
    index, numbers = bins.index(geometry), np.arange(len(bins))
    if direction is not None and len(bins) > 1:
        along = bins.keys @ direction
        numbers = np.rint((along - along.min()) / np.diff(np.sort(along)).min()).astype(np.intp)
    return np.where(index >= 0, numbers[index] + 1, 0)
