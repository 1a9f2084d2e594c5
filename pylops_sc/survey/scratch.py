"""Traces that are produced out of order, kept on disk so that memory does not grow with them."""

import os
import tempfile
import threading
import weakref
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pylops_sc._kernels.files import read_scattered
from pylops_sc.survey.headers import Rows, runs
from pylops_sc.survey.survey import LazyTraces, Survey, divide_blocks, in_memory
from pylops_sc.survey.whole import borrowed

_SMALL = 16_000_000  # samples


class Scratch:
    """Traces in a nameless temporary file. Those never stored are zero."""

    def __init__(self, traces: int, samples: int, dtype: DTypeLike = np.float32) -> None:
        self.shape, self._dtype, self._lock = (traces, samples), np.dtype(dtype), threading.Lock()
        self._file = tempfile.TemporaryFile(prefix="pylops-sc-", buffering=0)  # noqa: SIM115 (it lives as long as this)
        weakref.finalize(self, self._file.close)
        self._row_bytes = self._dtype.itemsize * samples
        self._file.truncate(self._row_bytes * traces)

    def store(self, rows: NDArray[np.intp], traces: NDArray[Any]) -> None:
        """Keep ``traces[index]`` as trace ``rows[index]``, passing over negative rows."""
        kept = rows >= 0
        chosen = traces.reshape(-1, self.shape[1]) if kept.all() else traces[kept]
        self._move(rows[kept], np.ascontiguousarray(chosen, self._dtype), write=True)

    def append(self, traces: NDArray[Any]) -> None:
        self.store(self.shape[0] + np.arange(len(traces)), traces)
        self.shape = (self.shape[0] + len(traces), self.shape[1])

    def read(self, rows: Rows) -> NDArray[Any]:
        numbers = np.arange(*rows.indices(self.shape[0])) if isinstance(rows, slice) else rows
        out = np.empty((len(numbers), self.shape[1]), self._dtype)
        if not read_scattered(self._file.fileno(), 0, numbers, out.view(np.uint8)):
            self._move(numbers, out, write=False)
        return out

    @property
    def traces(self) -> LazyTraces:
        return LazyTraces(self.shape, self._dtype, self.read)

    def _move(self, numbers: NDArray[np.intp], traces: NDArray[Any], *, write: bool) -> None:
        for run in runs(numbers):
            left, place = traces[run].reshape(-1).view(np.uint8).data, self._row_bytes * int(numbers[run.start])
            while len(left):
                if not (done := self._transfer(left, place, write)):
                    raise OSError("a temporary file ended early")
                left, place = left[done:], place + done

    def _transfer(self, buffer: memoryview, place: int, write: bool) -> int:
        if hasattr(os, "preadv"):  # these need no lock, so threads do not wait for each other
            return (os.pwritev if write else os.preadv)(self._file.fileno(), [buffer], place)
        with self._lock:
            self._file.seek(place)
            return (self._file.write(buffer) if write else self._file.readinto(buffer)) or 0


class _Held:
    """The traces that one rank of a team has computed, in the order in which they came."""

    def __init__(self, like: Survey) -> None:
        self._file, self._lock = Scratch(0, like.samples, like.dtype), threading.Lock()
        self._slot, self.fresh = np.zeros(len(like), np.intp), np.zeros(len(like), bool)
        self._file.append(np.zeros((1, like.samples)))  # for those never stored

    def store(self, rows: NDArray[np.intp], traces: NDArray[Any]) -> None:
        with self._lock:
            self._slot[rows], self.fresh[rows] = self._file.shape[0] + np.arange(len(rows)), True
            self._file.append(traces)

    def read(self, rows: NDArray[np.intp]) -> NDArray[Any]:
        return self._file.read(self._slot[rows])


class Store:
    """Room for new traces under a survey's headers: in memory if the survey is there or is small, else on disk.

    In a team, each rank keeps on its own disk what it has put, and can read the rest once they are :meth:`filled`.
    """

    def __init__(self, like: Survey) -> None:
        self._team = team = like.geometry.team
        self._traces: NDArray[Any] | Scratch | _Held
        if team.size > 1:
            self._traces, self._holder = _Held(like), np.full(len(like), team.rank, np.int32)
            self.survey = like.with_traces(borrowed(team.lend(self._traces.read), self._holder, like))
            return
        small = in_memory(like) or len(like) * like.samples <= _SMALL
        self._traces = np.zeros(like.shape, like.dtype) if small else Scratch(*like.shape, like.dtype)
        self.survey = like.with_traces(self._traces.traces if isinstance(self._traces, Scratch) else self._traces)

    def put(self, rows: NDArray[np.intp], traces: NDArray[Any]) -> None:
        if isinstance(self._traces, np.ndarray):
            self._traces[rows] = traces
        else:
            self._traces.store(rows, traces)

    def copy(self, survey: Survey) -> Survey:
        """Put all the traces of ``survey``."""
        list(divide_blocks(survey, lambda block, rows: self.put(np.r_[rows], block.traces), "working"))
        return self.filled()

    def filled(self) -> Survey:
        """The survey, after a pass in which no two ranks have put the same trace."""
        if isinstance(self._traces, _Held):
            self._team.merge(marks := self._traces.fresh * np.int32(self._team.rank + 1))
            self._holder[marks > 0], self._traces.fresh[:] = marks[marks > 0] - 1, False
        return self.survey


def stored(survey: Survey) -> Survey:
    """The survey, computed once and kept."""
    return survey if in_memory(survey) else Store(survey).copy(survey)
