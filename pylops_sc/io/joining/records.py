"""The traces to be joined, and which file and record each came in."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc.io.seg2.as_segy import Seg2File
from pylops_sc.io.segy.sampling import File
from pylops_sc.survey.headers import Headers
from pylops_sc.survey.survey import Survey, TraceStatus

Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Records:
    """For each trace: its ``file`` among ``files``, its ``row`` in that, and its ``record``, counted from 0."""

    survey: Survey
    files: list[File]
    file: Index
    row: Index
    record: Index

    @classmethod
    def of(cls, survey: Survey, files: list[File]) -> Self:
        counts = [file.layout.traces for file in files]
        file = np.repeat(np.arange(len(files)), counts)
        assert survey.headers is not None
        whole = all(isinstance(each, Seg2File) for each in files)
        record = groups(file, survey.headers["fldr"]) if whole else _records(survey.headers, file)
        return cls(survey, files, file, np.concatenate([np.arange(n) for n in counts]), record)

    def __getitem__(self, rows: NDArray[np.bool_]) -> Self:
        survey = self.survey[np.flatnonzero(rows)]
        return replace(self, survey=survey, file=self.file[rows], row=self.row[rows], record=self.record[rows])

    @property
    def headers(self) -> Headers:
        assert self.survey.headers is not None
        return self.survey.headers

    @property
    def count(self) -> int:
        return int(self.record.max()) + 1

    @property
    def names(self) -> NDArray[Any]:
        return np.array([file.name for file in self.files], object)[self.file]

    @property
    def seismic(self) -> NDArray[np.bool_]:
        return self.survey.status != TraceStatus.AUXILIARY

    @property
    def from_seg2(self) -> bool:
        return all(isinstance(file, Seg2File) for file in self.files)

    def xyz(self, side: str) -> NDArray[np.float64]:
        """By the headers, with zero for what they lack."""
        geometry, letter = self.survey.geometry, "s" if side == "source" else "g"
        xy = geometry.array(f"{side}_xy") if geometry.has(f"{side}_xy") else np.zeros((len(geometry), 2))
        return np.column_stack([xy, self.headers.scaled(f"{letter}elev", "scalel")])

    def repeated(self, numbers: NDArray[Any]) -> tuple[int, int] | None:
        """Two traces of different records that share a number and a channel. A record may span two recorders."""
        rows = np.flatnonzero(self.seismic)
        own = groups(numbers[rows], self.headers["tracf"][rows])
        first = rows[np.unique(own, return_index=True)[1]][own]
        clash = np.flatnonzero(self.record[first] != self.record[rows])
        return (int(first[clash[0]]), int(rows[clash[0]])) if len(clash) else None


def groups(*columns: NDArray[Any]) -> Index:
    """The same number, from 0, for rows that agree in every column."""
    own = np.zeros(len(columns[0]), np.intp)
    for column in columns:
        values, index = np.unique(column, return_inverse=True)
        own = np.unique(own * len(values) + index, return_inverse=True)[1]
    return own


def in_order_met(values: NDArray[Any]) -> Index:
    _, first, own = np.unique(values, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[own]


def _records(headers: Headers, file: Index) -> Index:
    """By file and ``fldr``; but where a file has a number twice, a record ends when the channels start again."""
    plain, channel = groups(file, headers["fldr"]), groups(headers["tracf"], headers["trid"])
    starts = np.diff(plain, prepend=-1) != 0
    opening = channel[starts][np.cumsum(starts) - 1]
    runs = np.cumsum(starts | ((channel == opening) & (np.diff(headers["tracf"], prepend=0) != 0))) - 1
    again = groups(plain, channel).max() < groups(runs, channel).max()
    return runs if again and 2 * runs[-1] < len(runs) else plain


def with_auxiliary_marked(survey: Survey) -> Survey:
    """Some recorders mark only the seismic traces, and leave the others with no code and no channel."""
    assert survey.headers is not None
    code, channel = survey.headers["trid"], survey.headers["tracf"]
    unmarked = (code == 0) & (channel < 1)
    if not (unmarked.any() and np.any((code == 1) & (channel > 0))):
        return survey
    marked = survey[:]
    marked.status = np.where(unmarked, TraceStatus.AUXILIARY, survey.status).astype(np.int8)
    marked.headers = survey.headers.updated(trid=np.where(unmarked, -1, code))
    return marked
