"""What people call a column, and the unit that they write beside it."""

import re
from dataclasses import dataclass
from functools import lru_cache

# The other names of each column, in order of preference, with all but letters and digits left out.
_OTHER_NAMES = {
    "cdp": "cmp cdpno cmpno cdpnumber cmpnumber cdpnum cmpnum ensemble bin",
    "inline": "iline il inl",
    "crossline": "xline xl crl",
    "time": "twt twtt t0 tnmo t tzero twowaytime twowaytraveltime traveltime zerooffsettime "
    "pick picktime firstbreak firstbreaktime fb firstarrival",
    "velocity": "vrms vnmo vstack vstk rmsvelocity nmovelocity stackingvelocity velocityrms velrms rmsvel vel v",
    "station": "stationnumber stationno stn sta point peg flag shotpoint sp vp source shot receiver geophone pt pnt "
    "punkt stake id name label number no nr num",
    "trace": "traceno tracenumber tracl",
    "record": "ffid fldr file filenumber recordnumber filename",
    "channel": "chan ch tracf",
    "x": "easting east e eastings rechtswert xcoord xcoordinate utmx sx gx rx position distance chainage dist",
    "y": "northing north n northings hochwert ycoord ycoordinate utmy sy gy ry",
    "z": "elevation elev rl reducedlevel height altitude alt h höhe hoehe cota topography topo selev gelev sz gz rz",
}
_COMPASS = "easting east e eastings rechtswert northing north n northings hochwert"
_SIDE_WORDS = {
    "source": "source shot shotpoint src sp vp s sx sy sz selev",
    "receiver": "receiver geophone rec rcv geo group g r gx gy gz gelev rx ry rz",
}

# Words that leave a column's meaning as it is, and words that make it something else.
_NUMBERING = r"no|nr|num|number|id|name|index|station|point|peg|field"
_GRID = r"coord(inate)?s?|pos(ition)?|utm\d*|zone|epsg|grid|local|map|gps|gnss|rtk|surveyed|(wgs|nad|etrs|gda|osgb)\d*"
_GRID += r"|\d+[ns]?|station|point"
_HARMLESS = {
    "time": r"twt|twtt|two|2|way|twoway|zero|offset|t0|time|travel|pick|picked|first|break|arrival|mute|seabed",
    "velocity": r"rms|vrms|nmo|vnmo|stack|stacking|stk|pick|picked|velocity|v|p|vp",
    "offset": "signed|absolute|abs|source|receiver|distance",
    "x": _GRID + "|x|e|n|s|east|easting|along|the|line|profile|horizontal|inline",
    "y": _GRID + "|y|n|s|north|northing|crossline",
    "z": _GRID + r"|z|h|a|s|l|a?m?sl|above|mean|sea|level|ortho(metric)?|ground|surface|elev(ation)?|height"
    r"|(navd|ngvd|egm)\d*|ahd|a?od|odn|nhn|nn|ngf|nap",
} | dict.fromkeys(("start", "end"), "time|twt|window")
_CONTRARY = re.compile(
    r"int|vint|interval|dix|layer|avg|average|instantaneous|one|oneway|owt|1|depth|down|below|antenna|instrument|pole"
    r"|rod|std|sd|dev|sigma|err|error|uncertainty|accuracy|precision|residual|delta|diff|spacing|slope|slant|min|max"
    r"|deg|degrees?|°|%|lat|latitude|lon|long|longitude|samples?"
)

# Each unit's factor to seconds, or to the unit of length that follows it.
Unit = tuple[float, str | None]
_LENGTHS: dict[str, Unit] = {
    name: unit
    for names, unit in {
        "m metre metres meter meters": (1.0, "m"),
        "masl mamsl": (1.0, "m"),
        "mm": (0.001, "m"),
        "cm": (0.01, "m"),
        "km": (1000.0, "m"),
        "ft foot feet usft ftus us_ft ft_us us_survey_feet us_survey_foot": (1.0, "ft"),
        "yd yard yards": (3.0, "ft"),
        "kft": (1000.0, "ft"),
    }.items()
    for name in names.split()
}
_TIMES: dict[str, Unit] = {
    name: (factor, None)
    for names, factor in {
        "s sec secs second seconds": 1.0,
        "ms msec msecs millisecond milliseconds": 1e-3,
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
    """A heading that names a column. Of several, the one of lowest ``rank`` is meant.

    ``unknown`` is what it says besides, that is not understood. If that could change the numbers, it is ``unsafe``.
    """

    rank: tuple[int, ...]
    name: str
    unit: Unit | None
    unknown: str = ""
    unsafe: bool = False

    @property
    def is_compass(self) -> bool:
        return self.name in _COMPASS.split()


def side_of(word: str) -> str | None:
    """Whether a word such as ``shot`` or ``G`` speaks of sources or of receivers."""
    return next((side for side, words in _SIDE_WORDS.items() if word.lower() in words.split()), None)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+(?:\^?-1\b)?|[/°%]", text.lower())


def _spans(words: list[str]) -> list[tuple[int, int]]:
    """The longest first."""
    return [(at, at + size) for size in range(min(len(words), 5), 0, -1) for at in range(len(words) - size + 1)]


def _take_unit(words: list[str], column: str) -> tuple[Unit | None, list[str]]:
    units = UNITS.get(column, {})
    for start, end in _spans(words):
        if unit := units.get("_".join(words[start:end]).replace("_/_", "/")):
            return unit, words[:start] + words[end:]
    return None, words


def unit_in(text: str, column: str) -> Unit | None:
    """As in ``"m/s"`` or ``"(TWT, ms)"``."""
    return _take_unit(_words(text), column)[0]


@lru_cache(maxsize=4096)
def match(heading: str, column: str, side: str | None = None) -> Match | None:
    """``"Vrms [km/s]"`` and ``"vnmo_m/s"`` both name the velocity. Every word of the heading is accounted for.

    In a table of stations, a heading of this ``side`` ranks before a plain one, and that before the other side's.
    """
    title, note = map(_words, re.fullmatch(r"([^(\[]*)(.*)", heading, re.DOTALL).groups())  # type: ignore[union-attr]
    names, found = [column, *_OTHER_NAMES.get(column, "").split()], []
    for start, end in _spans(title) if len(title) <= 8 else ():
        if (name := "".join(title[start:end])) not in names:
            continue
        unit, after = _take_unit(title[end:], column)
        remark = note
        while (again := _take_unit(remark, column))[0] and unit in (None, again[0]):  # a line of units may repeat it
            unit, remark = again
        if _not_understood(title[:start] + after, column, side):
            continue  # "x error" and "shot time" are other things
        unknown = _not_understood(remark, column, side)
        unsafe = any(_CONTRARY.fullmatch(word) or unit_in(word, column) not in (None, unit) for word in unknown)
        unsafe |= bool(unknown) and column in UNITS and (unit is None or "/" in remark)
        sides = {side_of(word) for word in (name, *title, *note) if len(word) > 1} - {None} if side else set()
        whose = 1 if not sides or (side in sides and column == "station") else 0 if side in sides else 2
        rank = (unsafe, bool(unknown), whose, names.index(name), len(title) - (end - start))
        found.append(Match(rank, name, unit, " ".join(unknown), unsafe))
    return min(found, key=lambda each: each.rank, default=None)


def _not_understood(words: list[str], column: str, side: str | None) -> list[str]:
    harmless = f"in|of|/|{_HARMLESS.get(column, _NUMBERING)}"
    return [word for word in words if not (re.fullmatch(harmless, word) or (side and side_of(word)))]
