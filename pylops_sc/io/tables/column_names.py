"""What people call a column, and the unit that they write beside it."""

import re
from dataclasses import dataclass

# The other names of each column, in order of preference, with all but letters and digits left out.
_OTHER_NAMES = {
    "cdp": "cmp cdpno cmpno cdpnumber cmpnumber cdpnum cmpnum ensemble bin",
    "time": "twt twtt t0 tnmo t tzero twowaytime twowaytraveltime traveltime zerooffsettime "
    "pick picktime firstbreak firstbreaktime fb firstarrival",
    "velocity": "vrms vnmo vstack vstk rmsvelocity nmovelocity stackingvelocity velocityrms velrms rmsvel vel v",
    "station": "stationnumber stationno stn sta point peg flag shotpoint sp source shot receiver geophone id number no",
    "trace": "traceno tracenumber tracl",
    "record": "ffid fldr file filenumber recordnumber",
    "channel": "chan ch tracf",
    "x": "easting east e xcoord xcoordinate utmx sx gx position distance",
    "y": "northing north n ycoord ycoordinate utmy sy gy",
    "z": "elevation elev height altitude alt h selev gelev",
}

# Each unit's factor to seconds, or to the unit of length that follows it.
Unit = tuple[float, str | None]
_LENGTHS: dict[str, Unit] = {
    name: unit
    for names, unit in {
        "m metre metres meter meters": (1.0, "m"),
        "cm": (0.01, "m"),
        "km": (1000.0, "m"),
        "ft foot feet": (1.0, "ft"),
        "kft": (1000.0, "ft"),
    }.items()
    for name in names.split()
}
_TIMES: dict[str, Unit] = {
    name: (factor, None)
    for names, factor in {
        "s sec secs second seconds": 1.0,
        "ms msec millisecond milliseconds": 1e-3,
        "us μs": 1e-6,
    }.items()
    for name in names.split()
}
_SPEEDS: dict[str, Unit] = {
    form.format(length, time): (factor / seconds, base)
    for length, (factor, base) in _LENGTHS.items()
    for time, (seconds, _) in _TIMES.items()
    for form in ("{}/{}", "{}_{}", "{}p{}", "{}_per_{}", "{}_{}-1", "{}_{}^-1", "{}{}-1", "{}{}")
} | {"fps": (1.0, "ft")}
UNITS = dict.fromkeys(("time", "start", "end"), _TIMES) | dict.fromkeys(("x", "y", "z", "offset"), _LENGTHS)
UNITS["velocity"] = _SPEEDS


@dataclass(frozen=True)
class Match:
    """A heading that names a column. Of several, the one of lowest ``rank`` is meant."""

    rank: tuple[int, bool]
    unit: Unit | None


def _joined(text: str) -> str:
    return re.sub(r"[\s.·]+", "_", re.sub(r"\s*/\s*", "/", text.strip(" #\"'()[]").lower()))


def unit_in(text: str, column: str) -> Unit | None:
    """As in ``"m/s"`` or ``"(TWT, ms)"``."""
    units = UNITS.get(column, {})
    return next((units[word] for word in map(_joined, [text, *re.split(r"[,;\s]+", text)]) if word in units), None)


def match(heading: str, column: str) -> Match | None:
    """``"Vrms [km/s]"`` and ``"vnmo_m/s"`` both name the velocity."""
    name, note = re.fullmatch(r"([^(\[]*)(.*)", heading, re.DOTALL).groups()  # type: ignore[union-attr]
    name, names = _joined(name), [column, *_OTHER_NAMES.get(column, "").split()]
    readings = [(name, "")] + [(name[: cut.start()], name[cut.end() :]) for cut in re.finditer("_in_|[_/]", name)]
    for stem, suffix in readings:
        stem, unit = re.sub(r"[\W_]", "", stem), unit_in(suffix or note, column)
        if stem in names and (unit or not suffix):
            return Match((names.index(stem), bool(suffix)), unit)
    return None
