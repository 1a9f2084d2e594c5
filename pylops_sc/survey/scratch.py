"""Traces that are produced out of order, kept on disk so that memory does not grow with them."""

import tempfile
import threading
import weakref
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey.headers import Rows, runs
from pylops_sc.survey.survey import LazyTraces, Survey


class Scratch:
    """float32 traces in a nameless temporary file. Those never stored are zero."""

    def __init__(self, traces: int, samples: int) -> None:
        self.shape, self._lock = (traces, samples), threading.Lock()
        self._file = tempfile.TemporaryFile(prefix="pylops-sc-")  # noqa: SIM115 (it lives as long as this object)
        weakref.finalize(self, self._file.close)
        self._file.truncate(4 * traces * samples)

    def store(self, rows: NDArray[np.intp], traces: NDArray[Any]) -> None:
        """Keep ``traces[index]`` as trace ``rows[index]``, passing over negative rows."""
        kept = np.ascontiguousarray(traces[rows >= 0], np.float32)
        with self._lock:
            for run in self._seek_runs(rows[rows >= 0]):
                self._file.write(kept[run].data)

    def append(self, traces: NDArray[Any]) -> None:
        self.store(self.shape[0] + np.arange(len(traces)), traces)
        self.shape = (self.shape[0] + len(traces), self.shape[1])

    def read(self, rows: Rows) -> NDArray[np.float32]:
        numbers = np.arange(*rows.indices(self.shape[0])) if isinstance(rows, slice) else rows
        out = np.empty((len(numbers), self.shape[1]), np.float32)
        with self._lock:
            for run in self._seek_runs(numbers):
                self._file.readinto(out[run].data)
        return out

    @property
    def traces(self) -> LazyTraces:
        return LazyTraces(self.shape, np.dtype(np.float32), self.read)

    def _seek_runs(self, numbers: NDArray[np.intp]) -> Iterator[slice]:
        for run in runs(numbers):
            self._file.seek(4 * self.shape[1] * int(numbers[run.start]))
            yield run


def stored(survey: Survey) -> Survey:
    """The survey, computed once and kept in a temporary file, in float32."""
    scratch = Scratch(0, survey.samples)
    for traces in survey.map_blocks(lambda block, _: block.traces):
        scratch.append(traces)
    return survey.with_traces(scratch.traces)
