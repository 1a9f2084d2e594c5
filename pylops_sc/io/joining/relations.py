"""Which points each trace used, by an SPS relation file."""

import struct
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from re import findall
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.joining.records import Index, Records, in_order_met
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables import sps
from pylops_sc.io.tables.stations import StationFile, label
from pylops_sc.io.tables.text import read_text

Shot = list[sps.Relation]
_REEL = slice(3208, 3212)


@dataclass(frozen=True, eq=False)
class Relations:
    """``runs`` has each trace's relation, or None. ``key`` says how the records were found in the file."""

    path: PathLike
    runs: list[sps.Relation | None]
    key: str

    @classmethod
    def of(cls, path: PathLike, records: Records, flag: str | None) -> Self:
        shots: dict[tuple[str, int, sps.Point], Shot] = defaultdict(list)
        for relation in sps.relations(read_text(path), path):
            shots[relation.tape, relation.record, relation.source].append(relation)
        listed = list(shots.values())
        own, key = _by_order(path, records, listed) if flag == "order" else _by_number(path, records, listed, flag)
        pairs = zip(own, records.headers["tracf"].tolist(), strict=True)
        return cls(path, [next((run for run in shot if channel in run.channels), None) for shot, channel in pairs], key)

    def __getitem__(self, rows: NDArray[np.bool_]) -> Self:
        return replace(self, runs=[run for run, kept in zip(self.runs, rows, strict=True) if kept])

    @property
    def listed(self) -> NDArray[np.bool_]:
        return np.array([run is not None for run in self.runs])

    def rows(self, records: Records, table: StationFile, side: str) -> Index:
        """The row of the table for each seismic trace."""
        numbers, channels, names = records.headers["fldr"], records.headers["tracf"].tolist(), records.names
        if not table.points and "station" not in table.labels:
            raise InputError(f"{self.path} names points, and {table.path} has no station column. Add one.")
        plain, found = {} if table.points else table.rows("station"), []
        for trace in np.flatnonzero(records.seismic).tolist():
            if (run := self.runs[trace]) is None:
                raise InputError(
                    f"{self.path} has no relation for channel {channels[trace]} of record {numbers[trace]}, in "
                    f"{names[trace]}. Add it, or leave out such channels with --drop-auxiliary."
                )
            point = run.source if side == "source" else run.receiver(channels[trace])
            if (row := table.points.get(point) if table.points else plain.get(label(point[1]))) is None:
                raise InputError(
                    f"Record {numbers[trace]}, in {names[trace]}, uses point {point[1]:g} of line {point[0]}, which is "
                    f"not in {table.path}. Add it, or leave the record out."
                )
            found.append(row)
        return np.array(found)


def _by_order(path: PathLike, records: Records, shots: list[Shot]) -> tuple[list[Shot], str]:
    if records.count != len(shots):
        raise InputError(
            f"{path} lists {len(shots)} records and {records.count} were given, so they cannot be matched in order. "
            "Make the two alike."
        )
    return [shots[place] for place in in_order_met(records.record)], "order"


def _by_number(path: PathLike, records: Records, shots: list[Shot], flag: str | None) -> tuple[list[Shot], str]:
    if flag in ("station", "location"):
        raise InputError(f"A relation file goes by record, not by {flag}. Give --source-key order, file or a header.")
    numbers, key = records.headers["fldr"], "record"
    if flag == "file":
        last = [int([-1, *findall(r"\d+", Path(file.name).stem)][-1]) for file in records.files]
        numbers, key = np.array(last)[records.file], "the number in the file's name"
    by_number: dict[int, list[Shot]] = defaultdict(list)
    for shot in shots:
        by_number[shot[0].record].append(shot)
    reels = [struct.unpack(f.layout.order + "i", f.file_header[_REEL] or bytes(4))[0] for f in records.files]
    cure = "Give --source-key order to match the records in the order of the relation file"
    chosen: dict[tuple[int, int], Shot] = {}
    for file, number in dict.fromkeys(zip(records.file.tolist(), numbers.tolist(), strict=True)):
        found, name = by_number[number], records.files[file].name
        if len(found) > 1:
            tapes = ", ".join(dict.fromkeys(shot[0].tape or "(none)" for shot in found))
            found, key = [shot for shot in found if _tape_number(shot[0].tape) == reels[file] > 0], "tape, record"
            if len(found) != 1:
                raise InputError(
                    f"The record number {number} repeats in {path} (tape {tapes}), and {name} does not say which is "
                    f"meant. {cure}, or convert each tape with its own relations."
                )
        if not found:
            raise InputError(f"{path} has no relation for record {number}, in {name}. Add it, or leave the record out.")
        chosen[file, number] = found[0]
    own = [chosen[pair] for pair in zip(records.file.tolist(), numbers.tolist(), strict=True)]
    if flag is None and (pair := records.repeated(np.array(list(map(id, own))))):
        where = " and ".join(dict.fromkeys(records.names[list(pair)]))
        raise InputError(
            f"The record number {numbers[pair[0]]} repeats, in {where}, and {path} has it once. {cure}, or "
            "--source-key file for the number in each file's name, or --source-key fldr if they are of one point."
        )
    return own, key


def _tape_number(tape: str) -> int:
    return int(["0", *findall(r"\d+", tape)][-1])
