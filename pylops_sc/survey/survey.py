"""Traces with their sampling and geometry, in memory or on disk."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from os import PathLike
from typing import TYPE_CHECKING, Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._kernels.windowing import peaks
from pylops_sc._progress import track
from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError, plural, require_choice, require_positive, warn
from pylops_sc.survey.columns import per_trace
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.headers import Headers, Rows
from pylops_sc.survey.ranks import Ranks

Result = TypeVar("Result")
SurveyKind = TypeVar("SurveyKind", bound="Survey")

# Small enough to stay in cache between steps, large enough to hide Python's share.
BLOCK_SAMPLES = 900_000
_GEOMETRY = "sc.Geometry(source_xy=..., receiver_xy=...)"
_CURES = {False: "sc.Survey(traces, dt)", True: f"sc.Survey(traces, dt, {_GEOMETRY})"}


class TraceStatus(IntEnum):
    """Whether a trace took part in a design, and if not, why."""

    LIVE = 0
    DEAD = 1
    AUXILIARY = 2
    ALL_ZERO = 3
    NON_FINITE = 4
    EMPTY_WINDOW = 5
    ZERO_WEIGHT = 6

    @property
    def label(self) -> str:
        """The status in words."""
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True)
class LazyTraces:
    """Traces that are read or computed when asked for. ``read`` may be called from several threads."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    read: Callable[[Rows], NDArray[Any]]

    def __getitem__(self, rows: Rows) -> "LazyTraces":
        chosen = range(self.shape[0])[rows] if isinstance(rows, slice) else None
        if chosen is not None and chosen.step == 1:

            def locate(inner: Rows) -> Rows:
                if not isinstance(inner, slice):
                    return inner + chosen.start
                part = chosen[inner]
                return slice(part.start, max(part.start, part.stop)) if part.step == 1 else np.array(part)

            return LazyTraces((len(chosen), self.shape[1]), self.dtype, lambda inner: self.read(locate(inner)))
        numbers = np.array(chosen, dtype=np.intp) if isinstance(rows, slice) else rows
        return LazyTraces((len(numbers), self.shape[1]), self.dtype, lambda inner: self.read(numbers[inner]))


class Survey:
    """A set of traces on a common sample interval.

    Parameters
    ----------
    traces : array_like
        One row for each trace. float64 is kept; anything else becomes float32. The array is not copied
        if it need not be. Of a masked array, wholly masked traces count as dead, and other masked samples as muted.
    dt : float
        Sample interval in seconds.
    geometry : Geometry, optional
        Needed by every method that groups traces.
    delay : float or array_like
        Time of each trace's first sample, in seconds.
    status : array_like of TraceStatus, optional
        Marks dead and auxiliary traces. All-zero and non-finite ones are found without it.
    headers : Headers, optional
        What :func:`read` found, for :func:`write` to keep.
    domain : {"time", "depth"}
        In a depth image, a millisecond of ``dt`` stands for one unit of depth. Steps that need time refuse one.

    Attributes
    ----------
    dt, geometry, delay, status, headers, domain
        As given, with a delay and a status for each trace. ``headers["fldr"]`` is a key's value on each.

    Examples
    --------
    >>> survey = sc.Survey(np.ones((3, 500)), 0.004, sc.Geometry(source=[1, 1, 2], receiver=[1, 2, 2]))
    >>> survey
    <Survey of 3 traces, 500 samples at 0.004 s>
    >>> survey[survey.geometry.index("source") == 0]  # the first shot
    <Survey of 2 traces, 500 samples at 0.004 s>
    """

    domain = "time"

    def __init__(
        self,
        traces: ArrayLike | LazyTraces,
        dt: float,
        geometry: Geometry | None = None,
        *,
        delay: ArrayLike = 0.0,
        status: ArrayLike = TraceStatus.LIVE,
        headers: Headers | None = None,
        domain: str = "time",
    ) -> None:
        require_choice("domain", domain, ("time", "depth"))
        require_positive("The sample interval dt", dt)
        self._traces = traces if isinstance(traces, LazyTraces) else _as_traces(traces)
        count = self._traces.shape[0]
        self.dt = float(dt)
        self.delay = per_trace("delay", delay, count, float)
        self.status = per_trace("status", status, count, np.int8)
        if np.ma.is_masked(traces):
            self._honour(np.atleast_2d(np.ma.getmaskarray(cast(NDArray[Any], traces))))
        self.geometry = Geometry(placed=np.ones(count, bool)) if geometry is None else as_geometry(geometry)
        self.headers, self.domain = headers, domain
        if len(self.geometry) != count:
            raise InputError(f"There are {count} traces and a geometry for {len(self.geometry)}; they must match.")

    def _honour(self, mask: NDArray[np.bool_]) -> None:
        dead = mask.all(axis=1)
        self._traces = np.where(mask, 0, self.traces)
        self.status = np.where(dead & (self.status == TraceStatus.LIVE), np.int8(TraceStatus.DEAD), self.status)
        warn(
            f"The traces are a masked array: {plural(dead.sum(), 'wholly masked trace')} will count as dead, and "
            f"{plural(mask[~dead].sum(), 'other masked sample')} as zero. Results carry no mask."
        )

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    if not TYPE_CHECKING:  # mypy would take every misspelt attribute for a real one

        def __getattr__(self, name: str) -> Any:
            # PyLops' own operators, adjoints and products ask their input for one of these first.
            if name in ("ndim", "ravel"):
                raise InputError("An array is needed here, not a Survey. Give survey.traces.")
            return object.__getattribute__(self, name)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the samples themselves, since the recipe for lazy ones cannot travel."""
        return vars(self) | {"_traces": copy.copy(self).traces}

    def __len__(self) -> int:
        return self._traces.shape[0]

    def __repr__(self) -> str:
        return f"<Survey of {len(self)} traces, {self.samples} samples at {self.dt:g} s>"

    def __getitem__(self, rows: int | slice | ArrayLike) -> Self:
        """Some of the traces, by slice, numbers or mask. Nothing is read until they are used."""
        chosen = rows if isinstance(rows, slice) else self._numbers(rows)
        part = copy.copy(self)
        part._traces, part.geometry = self._traces[chosen], self.geometry[chosen]
        part.delay, part.status = self.delay[chosen], self.status[chosen]
        part.headers = None if self.headers is None else self.headers.select(chosen)
        return part

    def _numbers(self, rows: ArrayLike) -> NDArray[np.intp]:
        numbers = np.atleast_1d(rows)
        if numbers.dtype == bool and numbers.shape == (len(self),):
            return np.flatnonzero(numbers)
        if (
            numbers.dtype.kind not in "iu"
            or numbers.ndim != 1
            or np.any((numbers < -len(self)) | (numbers >= len(self)))
        ):
            raise IndexError(f"Choose from the {len(self)} traces with a slice, their numbers or a mask.")
        return np.where(numbers < 0, numbers + len(self), numbers).astype(np.intp)

    @property
    def samples(self) -> int:
        """Samples in each trace."""
        return self._traces.shape[1]

    @property
    def shape(self) -> tuple[int, int]:
        """Traces and samples."""
        return len(self), self.samples

    @property
    def dtype(self) -> np.dtype[Any]:
        """float32 or float64."""
        return self._traces.dtype

    @property
    def ranks(self) -> Ranks:
        """The processes that share the survey."""
        return self.geometry.ranks

    @property
    def traces(self) -> NDArray[Any]:
        """All the samples as one array. A survey on disk is loaded, and stays loaded."""
        if isinstance(self._traces, LazyTraces):
            blocks, read = self._blocks(), self._traces.read
            if len(blocks) == 1:
                self._traces = read(blocks[0])
            else:
                loaded = np.empty(self.shape, self.dtype)
                for _ in ordered_map(lambda rows: np.copyto(loaded[rows], read(rows)), blocks):
                    pass
                self._traces = loaded
        return self._traces

    @property
    def lazy_traces(self) -> NDArray[Any] | LazyTraces:
        """The samples as they are held, for another survey to share without loading them."""
        return self._traces

    def map_blocks(self, function: Callable[[Self, slice], Result], label: str = "working") -> Iterator[Result]:
        """Yield ``function(block, rows)`` for each block of traces, in order, computed on all cores."""
        blocks = self._blocks()
        yield from track(ordered_map(lambda rows: function(self[rows], rows), blocks), label, len(blocks))

    def transform(self, function: Callable[[Self, Rows], NDArray[Any]]) -> Self:
        """A survey whose traces are ``function(block, rows)``, computed block by block.

        Traces in memory are transformed at once, so that later edits to them do not reach the result. Those
        on disk, or in a memory map, are transformed when they are used.
        """
        return detached(lazily(self, function), self)

    def with_traces(self, traces: ArrayLike | LazyTraces) -> Self:
        """Other samples under the same headers and geometry."""
        return self._with(traces, self.geometry)

    def with_geometry(self, geometry: Geometry) -> Self:
        """The same samples and headers under another geometry."""
        return self._with(self._traces, geometry)

    def _with(self, traces: ArrayLike | LazyTraces, geometry: Geometry) -> Self:
        kept: dict[str, Any] = {name: getattr(self, name) for name in ("delay", "status", "headers", "domain")}
        return type(self)(traces, self.dt, geometry, **kept)

    def _blocks(self, least: int = 1) -> list[slice]:
        step = block_length(len(self), self.samples, least)
        return [slice(start, min(start + step, len(self))) for start in range(0, len(self), step)]


def block_length(traces: int, samples: int, least: int = 1) -> int:
    """The traces in a block, so that there are at ``least`` that many blocks."""
    return max(1, min(BLOCK_SAMPLES // samples, -(-traces // least)))


def _as_traces(values: ArrayLike) -> NDArray[Any]:
    if isinstance(values, Survey):
        raise InputError("An array of traces is needed here, not a Survey. Give survey.traces.")
    traces = np.atleast_2d(values)
    if traces.ndim != 2 or traces.dtype.kind not in "fiu" or 0 in traces.shape:
        raise InputError(
            f"Traces of shape {traces.shape} and type {traces.dtype} cannot be used; give real numbers, one row "
            "for each trace (reshape(-1, samples) flattens a cube)."
        )
    return np.ascontiguousarray(traces, np.float64 if traces.dtype.name == "float64" else np.float32)


def _is_mapped(array: Any) -> bool:
    return isinstance(array, np.memmap) or (isinstance(array, np.ndarray) and _is_mapped(array.base))


def lazily(survey: SurveyKind, function: Callable[[SurveyKind, Rows], NDArray[Any]]) -> SurveyKind:
    """Like ``transform``, but never at once: for steps within a method, of which only a part may be read."""
    source = copy.copy(survey)  # the caller may yet load this survey, and edit it
    return survey.with_traces(LazyTraces(survey.shape, survey.dtype, lambda rows: function(source[rows], rows)))


def divide_blocks(survey: Survey, function: Callable[[Survey, slice], Result], label: str) -> Iterator[Result]:
    """Like ``map_blocks``, with the blocks divided among the survey's team. Every rank gets all the results."""
    team = survey.geometry.team
    return team.divide(lambda rows: function(survey[rows], rows), survey._blocks(team.size), label)


def in_memory(survey: Survey) -> bool:
    return not (isinstance(survey.lazy_traces, LazyTraces) or _is_mapped(survey.lazy_traces))


def detached(result: SurveyKind, source: Survey) -> SurveyKind:
    """``result``, computed now if it would otherwise go on reading an array that the caller holds."""
    if in_memory(source) and len(result):
        _ = result.traces
    return result


def require_survey(*given: object, geometry: bool = False) -> None:
    """The first line of whatever takes a survey. With ``geometry``, the cure that it names has positions too."""
    for value in given:
        if not isinstance(value, Survey):
            cure = "sc.read(path)" if isinstance(value, str | PathLike) else _CURES[geometry]
            raise InputError(f"This step needs a Survey, and was given {_kind(value)}. Make one with {cure}.")


def as_geometry(given: Geometry | Survey) -> Geometry:
    """A survey stands for its geometry."""
    if not isinstance(given, Geometry | Survey):
        raise InputError(f"This step needs a Geometry, and was given {_kind(given)}. Make one with {_GEOMETRY}.")
    return given.geometry if isinstance(given, Survey) else given


def _kind(value: object) -> str:
    return "a bare array" if isinstance(value, np.ndarray) else f"an object of type {type(value).__name__}"


def require_time(survey: Survey) -> None:
    if survey.domain == "depth":
        raise InputError(
            "These traces are a depth image, and this step needs times. Give it the section before migration."
        )


def live_delays(survey: Survey) -> NDArray[np.float64]:
    """The delays that count toward a common time axis: an auxiliary trace often has another."""
    live = survey.status == TraceStatus.LIVE
    return survey.delay[live] if live.any() else survey.delay


def sample_times(survey: Survey) -> NDArray[np.float64]:
    """The true time of each sample, one row for each trace."""
    return survey.delay[:, None] + survey.dt * np.arange(survey.samples)


def trace_peaks(survey: Survey) -> NDArray[Any]:
    """The largest size of a sample in each trace; zero unless the trace is live and finite."""
    peak = np.concatenate(list(divide_blocks(survey, lambda block, _: peaks(block.traces), "reading")))
    return np.where((survey.status == TraceStatus.LIVE) & np.isfinite(peak), peak, 0)
