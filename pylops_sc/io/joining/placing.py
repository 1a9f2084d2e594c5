"""Positions for field records, from station tables or from their own headers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike
from pylops_sc.io.seg2.as_segy import RECEIVER_STATION
from pylops_sc.io.tables.stations import StationFile, look_up, read_stations, related
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.headers import Headers, with_scalar
from pylops_sc.survey.survey import Survey, TraceStatus
from pylops_sc.survey.units import conversion


@dataclass(eq=False)
class Placing:
    """``names`` is each trace's file, and ``from_seg2`` whether all are SEG-2. ``facts`` gathers what was assumed."""

    survey: Survey
    headers: Headers
    names: NDArray[Any]
    from_seg2: bool
    facts: dict[str, str] = field(default_factory=dict)

    def positions(
        self, paths: dict[str, PathLike | None], relations: PathLike | None, unit: str | None
    ) -> tuple[NDArray[np.float64], str | None]:
        """The (x, y, z) of each trace's source and receiver, and their unit. One that is given only relabels."""
        tables = {side: read_stations(path, side) for side, path in paths.items() if path is not None}
        units = [(tables[s].unit if s in tables else None) or self.survey.geometry.unit for s in SIDES]
        common = unit or next((table.unit for table in tables.values() if table.unit), self.survey.geometry.unit)
        rows, places = self.survey.status != TraceStatus.AUXILIARY, np.array([self._in_headers(side) for side in SIDES])
        if relations is not None:
            if len(tables) < 2:
                raise InputError(
                    "A relation file refers to the S and R files. Give those too, as --sources and --receivers."
                )
            keys = self.headers["fldr"][rows], self.headers["tracf"][rows]
            places[:, rows] = related(relations, list(tables.values()), *keys, self.names[rows])
            self.facts["positions"] = f"by record and channel, from {relations}"
        for place, side in zip(places, SIDES, strict=True):
            if side in tables and relations is None:
                keys_ = {name: values[rows] for name, values in self._keys(side, tables[side]).items()}
                place[rows], key = look_up(tables[side], keys_, self.names[rows])
                note = tables[side].note and f", which {tables[side].note}"
                self.facts[f"{side} positions"] = f"by {key}, from {tables[side].path}{note}"
            elif side not in tables:
                self.facts[f"{side} positions"] = f"from the headers; if those are nominal, give --{side}s"
        for place, side, own in zip(places, SIDES, units, strict=True):
            stated = side not in tables or tables[side].unit
            place *= conversion(own, common) if stated and unit is None else 1.0
        return places, "m" if common == "degrees" and len(tables) == 2 else common

    def _in_headers(self, side: str) -> NDArray[np.float64]:
        geometry, letter = self.survey.geometry, "s" if side == "source" else "g"
        xy = geometry.array(f"{side}_xy") if geometry.has(f"{side}_xy") else np.zeros((len(geometry), 2))
        return np.column_stack([xy, self.headers.scaled(f"{letter}elev", "scalel")])

    def _keys(self, side: str, table: StationFile) -> dict[str, NDArray[Any]]:
        """What the table's numbers may stand for, the likeliest first."""
        headers, geometry = self.headers, self.survey.geometry
        counter = {"record number": headers["fldr"]} if side == "source" else {"channel": headers["tracf"]}
        if geometry.has(side) and (named := geometry.named_by(side)) != "coordinates":
            return {f"header {named}": headers[named]}
        if table.keyed_by != "station":
            return counter
        if side == "source" and headers["ep"].any():
            return {"SOURCE_STATION_NUMBER" if self.from_seg2 else "header ep": headers["ep"]}
        if not self.from_seg2:
            return counter
        if side == "receiver" and headers[RECEIVER_STATION].any():
            return {"RECEIVER_STATION_NUMBER": headers[RECEIVER_STATION]}
        location = {f"{side.upper()}_LOCATION": self._in_headers(side)[:, 0]}
        (along,), (count,) = location.values(), counter.values()
        if side == "source":
            return location | counter if np.ptp(along) or not np.ptp(count) else counter
        # A spread that rolls cannot go by channel.
        return location if len(np.unique(count + 1j * along)) > len(np.unique(count)) else counter | location


def placed_headers(headers: Headers, places: NDArray[np.float64], geometry: Geometry, cdp: NDArray[Any]) -> Headers:
    """With coordinates, elevations, signed offsets and CMP numbers."""
    (source, receiver), direction = places, geometry.line_direction()
    across = {"sx": source[:, 0], "sy": source[:, 1], "gx": receiver[:, 0], "gy": receiver[:, 1]}
    if headers.file_header:
        across |= {f"cdp{axis}": (across[f"s{axis}"] + across[f"g{axis}"]).round(2) / 2 for axis in "xy"}
    heights = {key: headers.scaled(key, "scalel") for key in ("sdepth", "gdel", "sdel", "swdep", "gwdep")}
    heights |= {"selev": source[:, 2], "gelev": receiver[:, 2]}
    sign = 1.0 if direction is None else (receiver - source)[:, :2] @ direction
    values = with_scalar(across, "scalco", 2**31) | with_scalar(heights, "scalel", 2**31)
    return headers.updated(**values, offset=np.copysign(geometry.offset, sign), cdp=cdp, counit=1)


def cmp_numbers(geometry: Geometry, bin_size: float | None) -> NDArray[np.intp]:
    """From 1, and 0 where there is none. Along a line, bins that are empty keep their numbers."""
    bins, direction = geometry.stations("midpoint", bin_size=bin_size), geometry.line_direction()
    index, numbers = bins.index(geometry), np.arange(len(bins))
    if direction is not None and len(bins) > 1:
        along = bins.keys @ direction
        numbers = np.rint((along - along.min()) / np.diff(np.sort(along)).min()).astype(np.intp)
    return np.where(index >= 0, numbers[index] + 1, 0)
