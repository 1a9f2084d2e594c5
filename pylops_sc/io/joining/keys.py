"""What in the records a table's stations could stand for."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.joining.records import Index, Records, groups, in_order_met
from pylops_sc.io.seg2.as_segy import RECEIVER_STATION, Seg2File
from pylops_sc.io.seg2.record import Record
from pylops_sc.io.tables.stations import StationFile, label, numbers_of

KEY_WORDS = ("station", "location", "file", "order")


@dataclass(frozen=True, eq=False)
class Key:
    """One way to match. ``flag`` is what ``--source-key`` or ``--receiver-key`` calls it.

    Seismic trace ``k`` has the label ``labels[own[k]]``, which is in the row ``found[own[k]]`` of the table, or -1.
    """

    flag: str
    name: str
    labels: list[str]
    own: Index
    found: Index

    @property
    def rows(self) -> Index:
        return self.found[self.own]

    @property
    def share(self) -> float:
        return float(np.mean(self.found >= 0))


@dataclass(frozen=True, eq=False)
class Keys:
    """The keys of one side of the records, each tried on a table. One that the records lack is None."""

    records: Records
    table: StationFile
    side: str

    @property
    def counter_column(self) -> str | None:
        return next((column for column in ("record", "channel") if column in self.table.labels), None)

    def named(self, flag: str) -> Key:
        if flag not in KEY_WORDS:
            return self._key(flag, f"header {flag}", self.records.headers[flag], self.counter_column)
        if (key := getattr(self, flag)()) is None:
            raise InputError(f"The records have no {self.side} {flag} to match. Give another --{self.side}-key.")
        return key

    def counter(self) -> Key:
        flag, name = ("fldr", "record number") if self.side == "source" else ("channel", "channel")
        return self._key(flag, name, self.records.headers[flag], self.counter_column)

    def station(self) -> Key | None:
        if not self.records.from_seg2:
            if self.side == "source" and self.records.headers["ep"][self.records.seismic].any():
                return self._key("station", "header ep", self.records.headers["ep"])
            return None
        keyword, written = f"{self.side.upper()}_STATION_NUMBER", []
        for file in self.records.files:  # halves and names do not fit in a trace header
            assert isinstance(file, Seg2File)
            written.append([strings.get(keyword, "") for strings in Record(file.source).strings])
        names = np.array([written[f][row] for f, row in zip(self.records.file, self.records.row, strict=True)])
        key = self._key("station", keyword, names)
        return key if set(key.labels) - {"", "0"} else None

    def location(self) -> Key | None:
        if not self.records.survey.geometry.has(f"{self.side}_xy"):
            return None
        name = f"{self.side.upper()}_LOCATION" if self.records.from_seg2 else f"{self.side} x"
        along = self.records.xyz(self.side)[:, 0]
        if "row" in self.table.labels and "y" not in self.table.values:  # a profile: x itself is the key
            rows = {label(round(x, 3)): row for row, x in enumerate(self.table.values["x"].tolist())}
            if (key := self._key("location", f"{name} as x", along.round(3), rows=rows)).share == 1:
                return key
        return self._key("location", name, along)

    def file(self) -> Key | None:
        if self.side != "source":
            return None
        paths, column = [Path(file.name) for file in self.records.files], self.counter_column
        for names in ([path.name for path in paths], [path.stem for path in paths]):
            key = self._key("file", "file name", np.array(names)[self.records.file], column)
            if key.share > 0 and not all(name.isdigit() for name in names):
                return key
        numbers = [re.findall(r"\d+", path.stem) for path in paths]
        if not all(numbers):
            return None
        last = np.array([found[-1] for found in numbers])
        return self._key("file", "number in the file's name", last[self.records.file], column)

    def order(self) -> Key:
        """Records, or the traces of each, take the table's rows one by one."""
        record = self.records.record[self.records.seismic]
        place = np.zeros(len(self.records.record), np.intp)
        if self.side == "source":
            place[self.records.seismic] = in_order_met(record)
        else:
            spread = groups(record, self._components())
            ranks = np.argsort(np.argsort(spread, kind="stable"))
            place[self.records.seismic] = ranks - np.sort(spread).searchsorted(spread)
        rows = list(range(len(self.table)))
        if "station" in self.table.labels and any(name[:1].isalpha() for name in self.table.labels["station"]):
            rows = sorted(numbers_of(self.table.rows("station"), self.side).values()) or rows
        return self._key("order", "order", place + 1, rows={str(n): row for n, row in enumerate(rows, 1)})

    def _components(self) -> NDArray[Any]:
        code = self.records.headers["trid"][self.records.seismic]
        return np.where(code > 10, code, 1)

    def _key(
        self, flag: str, name: str, values: NDArray[Any], column: str | None = None, rows: dict[str, int] | None = None
    ) -> Key:
        distinct, own = np.unique(values[self.records.seismic], return_inverse=True)
        labels = [label(value) for value in distinct.tolist()]
        if rows is None:
            labelled = self.table.labels
            rows = self.table.rows(column or ("station" if "station" in labelled else next(iter(labelled))))
            rows = rows | numbers_of(rows, self.side)
        return Key(flag, name, labels, own, np.array([rows.get(each, -1) for each in labels]))


def station_header(side: str) -> str:
    return "ep" if side == "source" else RECEIVER_STATION
