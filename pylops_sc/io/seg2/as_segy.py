"""A SEG-2 record, seen as the SEG-Y file that it would become."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, warn
from pylops_sc.io.seg2.record import DOUBLE, Record
from pylops_sc.io.segy.file_header import IEEE, IEEE_DOUBLE, UNIT_CODES, FileHeader, nearest_field, short_field
from pylops_sc.io.segy.layout import Layout
from pylops_sc.io.source import Source
from pylops_sc.survey.headers import HEADER_BYTES, Headers, Rows, with_scalar

RECEIVER_STATION = "233:i4"  # SEG-Y has no field for it, and leaves these bytes free
POSITIONS_NOTE = "positions from SOURCE_LOCATION and RECEIVER_LOCATION"
_UNITS = {"MET": (1.0, "m"), "CEN": (0.01, "m"), "FEE": (1.0, "ft"), "FOO": (1.0, "ft"), "INC": (1 / 12, "ft")}
_KINDS = {"DEAD": 2, "TEST_DATA": -1, "UPHOLE": 5}
# The trid for a word of RECEIVER, the more telling words first; and for DMT's REGISTRATION_DIRECTION.
_SENSORS = {"HYDROPHONE": 11, "VERTICAL": 12, "SH": 13, "CROSSLINE": 13, "SV": 14, "INLINE": 14}
_SENSORS |= {"TRANSVERSE": 16, "RADIAL": 17, "HORIZONTAL": 13}
_DIRECTIONS = {"Z": 12, "Y": 13, "X": 14}


class Seg2File:
    """Has what the reader uses of a :class:`TraceFile`. ``notes`` says what was assumed."""

    file_trailer = b""

    def __init__(self, source: Source, *, descale: bool, delay: float | None) -> None:
        self.source, self.name, self.record = source, source.name, Record(source)
        traces, self._strings = self.record.traces, self.record.strings
        samples = int(self._same("samples", np.array([trace.samples for trace in traces])))
        microseconds = round(1e6 * self._same("seconds between samples", self._numbers("SAMPLE_INTERVAL")[:, 0]), 9)
        if not (microseconds == 0 or 1e-3 < microseconds < 1e9):
            raise self._unreadable("SAMPLE_INTERVAL", 0)
        factors = self._numbers("DESCALING_FACTOR")[:, 0] * descale
        self._factors = np.where(factors == 0, 1, factors)
        scale, unit = _UNITS.get(self._strings[0].get("UNITS", "").upper()[:3], (1.0, ""))
        notes = ["samples times DESCALING_FACTOR"] * bool(factors.any())
        values = self._labels() | self._positions(scale, notes) | self._timing(delay, notes)
        values |= {"ns": short_field(samples), "dt": nearest_field(microseconds)}
        try:
            self._headers = Headers(np.zeros((len(traces), HEADER_BYTES), np.uint8)).updated(**values).raw
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        code = IEEE_DOUBLE if any(trace.format == DOUBLE for trace in traces) else IEEE
        self.notes = tuple(notes)
        header = FileHeader.new(f"From SEG-2, by {self._strings[0].get('INSTRUMENT', 'an unnamed instrument')}", *notes)
        header = header.updated(format=code, unit=UNIT_CODES.get(unit, 0), samples=short_field(samples))
        self.file_header = (header.with_sampling(samples, microseconds) if microseconds else header).content
        size = len(traces) * (HEADER_BYTES + samples * (8 if code == IEEE_DOUBLE else 4))
        self.layout = Layout(">", code, samples, len(self.file_header), len(self.file_header) + size)
        del self._strings, self.record.strings  # a line may have thousands of records

    def headers(self, rows: slice) -> NDArray[np.uint8]:
        return self._headers[rows]

    def traces(self, rows: Rows) -> NDArray[Any]:
        numbers = np.arange(self.layout.traces)[rows]
        with np.errstate(over="ignore", invalid="ignore"):
            stored = np.array(self.record.samples(numbers), float).reshape(len(numbers), self.layout.samples)
            return (stored * self._factors[numbers, None]).astype(self.layout.sample_type.newbyteorder("="))

    def _numbers(self, keyword: str, count: int = 1) -> NDArray[np.float64]:
        """The first ``count`` numbers after a keyword on each trace, and zero for those that are absent."""
        values = np.zeros((len(self._strings), count))
        for row, strings in enumerate(self._strings):
            words = strings.get(keyword, "").split()[:count]
            try:  # some instruments follow the computer's decimal mark
                values[row, : len(words)] = [float(word.rstrip(",").replace(",", ".")) for word in words]
            except ValueError:
                raise self._unreadable(keyword, row) from None
            if not np.abs(values[row]).max() < 1e30:
                raise self._unreadable(keyword, row)
        return values

    def _unreadable(self, keyword: str, row: int) -> InputError:
        text = self._strings[row][keyword][:40]
        return InputError(
            f"Trace {row + 1} of {self.name} has the {keyword} {text!r}. Repair it, or leave the file out."
        )

    def _same(self, what: str, values: NDArray[Any]) -> float:
        for row in np.flatnonzero(values != values[0])[:1]:
            raise InputError(
                f"Trace {row + 1} of {self.name} has {values[row]:g} {what}, and the first has {values[0]:g}. All the "
                "traces of a survey must agree: leave the file out."
            )
        return float(values[0])

    def _whole(self, keyword: str) -> NDArray[np.int64]:
        """A number that only labels is taken as absent if it is not one."""
        found = (re.fullmatch(r"(-?\d{1,9})(\.0*)?", strings.get(keyword, "")) for strings in self._strings)
        return np.array([int(each[1]) if each else 0 for each in found])

    def _labels(self) -> dict[str, Any]:
        count, channel = np.arange(1, len(self._strings) + 1), self._whole("CHANNEL_NUMBER")
        record, in_name = self._whole("SHOT_SEQUENCE_NUMBER"), re.findall(r"\d{1,9}", Path(self.name).stem)
        return {
            "tracl": count,
            "tracf": channel if channel.any() else count,
            "fldr": record if record.any() else int(in_name[-1]) if in_name else 1,
            "ep": self._whole("SOURCE_STATION_NUMBER"),
            RECEIVER_STATION: self._whole("RECEIVER_STATION_NUMBER"),
            "nvs": self._whole("STACK").clip(0, 2**15 - 1),
            "trid": [_kind(strings) for strings in self._strings],
        }

    def _positions(self, scale: float, notes: list[str]) -> dict[str, Any]:
        source, receiver = (scale * self._numbers(f"{side}_LOCATION", 3) for side in ("SOURCE", "RECEIVER"))
        notes += [POSITIONS_NOTE] * bool(source.any() or receiver.any())
        across = {"sx": source[:, 0], "sy": source[:, 1], "gx": receiver[:, 0], "gy": receiver[:, 1]}
        step = (receiver - source)[:, :2]
        along = step[:, np.abs(step).sum(axis=0).argmax()]
        datum = scale * np.array([_datum(strings) for strings in self._strings])
        notes += ["elevations include DATUM"] * bool(datum.any())
        levels = {"selev": source[:, 2] + datum, "gelev": receiver[:, 2] + datum, "sdel": datum, "gdel": datum}
        heights = with_scalar(levels, "scalel", 2**31)
        offset = np.copysign(np.hypot(*step.T), along)
        return with_scalar(across, "scalco", 2**31) | heights | {"offset": offset, "counit": 1}

    def _timing(self, given: float | None, notes: list[str]) -> dict[str, Any]:
        """By the standard, DELAY is the time of the first sample. Summit recorders write the pre-trigger."""
        if given is not None:
            return {}
        delay = self._numbers("DELAY")[:, 0]
        if delay.max() > 0:
            before = "SUMMIT" in self._strings[0].get("INSTRUMENT", "").upper()
            reason = "as Summit recorders mean it" if before else "as the standard has it"
            warn(
                f"A SEG-2 DELAY of {delay.max():g} is taken to start the recording that long "
                f"{'before' if before else 'after'} the shot, {reason}. If that is wrong, give the time of the first "
                "sample with --delay."
            )
            delay = -np.abs(delay) if before else delay
        notes += [f"first sample at {delay[0]:g} s, from DELAY"] * bool(delay.any())
        return with_scalar({"delrt": 1000 * delay}, "sctrh", 2**15)


def _kind(strings: dict[str, str]) -> int:
    words = re.findall("[A-Z]+", strings.get("RECEIVER", "").upper())
    direction = _DIRECTIONS.get(strings.get("REGISTRATION_DIRECTION", "").upper(), 1)
    sensor = next((code for word, code in _SENSORS.items() if word in words), direction)
    return _KINDS.get(strings.get("TRACE_TYPE", "").upper(), sensor)


def _datum(strings: dict[str, str]) -> float:
    """The elevation that the locations' z is measured from. Some recorders name a geodetic datum here instead."""
    number = re.match(r"[-+]?\d{0,9}[.,]?\d{1,20}(E[-+]?0*\d)?(?=\s|$)", strings.get("DATUM", "").upper())
    return float(number[0].replace(",", ".")) if number else 0.0
