"""The one door through which seismic files come in."""

import os
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.io.file_header import IBM, IEEE, IEEE_DOUBLE, FileHeader, short_field
from pylops_sc.io.header_geometry import geometry_from, trace_status
from pylops_sc.io.layout import uneven_traces
from pylops_sc.io.output import PathLike
from pylops_sc.io.records import TraceFile
from pylops_sc.survey.headers import Headers, Rows, parse_key
from pylops_sc.survey.mpi import ranks_for
from pylops_sc.survey.ranks import ALONE, Ranks
from pylops_sc.survey.survey import LazyTraces, Survey


def read(
    paths: PathLike | Iterable[PathLike],
    *,
    dt: float | None = None,
    source_key: str | None = None,
    receiver_key: str | None = None,
    station_tolerance: float = 0.0,
    sample_format: str | None = None,
    shared: bool = False,
) -> Survey:
    """Open SEG-Y or SU. The headers are read now, and the samples when they are used.

    Parameters
    ----------
    paths : path or iterable of paths
        One file, or several that make up one survey. ``"-"`` is standard input.
    dt : float, optional
        Sample interval in seconds, in place of what the headers say.
    source_key, receiver_key : str, optional
        Header that numbers the stations, by name (``"fldr"``) or by byte and type (``"181:i4"``).
        By default stations are told apart by their coordinates.
    station_tolerance : float
        Positions this close together are one station.
    sample_format : {"ibm", "ieee"}, optional
        What the 4-byte floats really are, in place of what the binary header says.
    shared : bool
        Under ``mpiexec``, give each rank its own range of the traces. Every rank must then make the same calls.

    Returns
    -------
    Survey
        The traces, still on disk, with the geometry and the headers of the files.

    Examples
    --------
    >>> sc.write("line.sgy", sc.synthetics.land_line(shots=4, channels=13, samples=100).survey)
    >>> survey = sc.read("line.sgy")
    >>> survey
    <Survey of 52 traces, 100 samples at 0.004 s>
    >>> survey.geometry.offset[:4].tolist()
    [150.0, 125.0, 100.0, 75.0]
    """
    survey, doubt = open_survey(
        paths, dt, source_key, receiver_key, station_tolerance, sample_format, ranks_for(shared)
    )
    if doubt:
        raise InputError(doubt)
    return survey


def open_survey(
    paths: PathLike | Iterable[PathLike],
    dt: float | None = None,
    source_key: str | None = None,
    receiver_key: str | None = None,
    station_tolerance: float = 0.0,
    sample_format: str | None = None,
    ranks: Ranks = ALONE,
) -> tuple[Survey, str | None]:
    """The survey, and why its sample interval is unknown if it is. Its ``dt`` then means nothing."""
    for key in filter(None, (source_key, receiver_key)):
        parse_key(key)
    if dt is not None:
        require_positive("The sample interval", dt)
        if dt >= 0.25:
            warn(f"A sample interval of {dt:g} s is very long. If that was milliseconds, give --dt {dt / 1000:g}.")
    files = [TraceFile(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    if not files:
        raise InputError("No files were given. Check the pattern that lists them.")
    first = files[0]
    for file in files:
        _settle_format(file, sample_format)
        if file.layout.samples != first.layout.samples:
            raise InputError(
                f"{file.name} has {file.layout.samples} samples in each trace and {first.name} has "
                f"{first.layout.samples}. The files of one survey must agree: pad or cut them to one length."
            )

    starts = np.cumsum([0] + [file.layout.traces for file in files])
    if starts[-1] < ranks.size:
        raise InputError(f"There are only {starts[-1]} traces for {ranks.size} ranks. Start fewer.")
    own = ranks.share(int(starts[-1]))
    parts = []
    intervals: dict[float, str] = {}
    for file, start in zip(files, starts, strict=False):
        rows = slice(max(own.start - start, 0), max(own.stop - start, 0))
        part = Headers(file.headers(rows), file.layout.order, file.file_header, file.file_trailer)
        intervals |= _check_sampling(file, part, rows.start, ranks)
        parts.append(part)
    stated = next(iter(intervals)) / 1e6 if len(intervals) == 1 else None
    headers = replace(_join(parts), sampling=(first.layout.samples, stated), paths=tuple(f.path for f in files))

    status = trace_status(headers)
    unit = None if first.layout.is_su else {1: "m", 2: "ft"}.get(FileHeader(first.file_header, headers.order)["unit"])
    geometry = geometry_from(
        headers,
        status,
        ranks,
        unit=unit,
        source_key=source_key,
        receiver_key=receiver_key,
        station_tolerance=station_tolerance,
    )
    survey = Survey(
        _lazy_traces(files, starts)[own],
        dt or stated or 1.0,
        geometry.shared(ranks, np.arange(own.start, own.stop)),
        delay=np.concatenate([part["delrt"] * part.time_unit for part in parts]),
        status=status,
        headers=headers,
    )
    return survey, None if dt or stated else _doubt(intervals, first.name)


def _settle_format(file: TraceFile, sample_format: str | None) -> None:
    if sample_format is None:
        if file.layout.format == IBM and file.holds_ieee_as_ibm():
            warn(
                f"{file.name} says that it holds IBM floats, and is read so, but many are unnormalised in just the "
                "way that mislabelled IEEE floats are. If the traces look jagged, give --sample-format ieee."
            )
        return
    require_choice("sample format", sample_format, ("ibm", "ieee"))
    if file.layout.sample_type.itemsize != 4:
        raise InputError(f"{file.name} does not hold 4-byte samples. Leave out --sample-format.")
    file.layout = replace(file.layout, format=IBM if sample_format == "ibm" else IEEE)
    if not file.layout.is_su:
        file.file_header = FileHeader(file.file_header, file.layout.order).updated(format=file.layout.format).content


def _check_sampling(file: TraceFile, headers: Headers, first_row: int, ranks: Ranks) -> dict[float, str]:
    """Refuse uneven traces. Returns each sample interval that is stated, in microseconds, and where."""
    layout, counts, steps = file.layout, headers["ns"], headers["dt"]
    intervals = {}
    if not layout.is_su and (microseconds := FileHeader(file.file_header, layout.order).microseconds):
        intervals[microseconds] = f"the binary header of {file.name}"
    leader = Headers(file.records(slice(0, 1))[:, : layout.header_bytes], layout.order)
    leading_count = int(leader["ns"][0])
    if not leading_count and not leader["dt"][0] and intervals:
        if ranks.count((counts != 0) & (counts != layout.samples)):
            warn(
                f"Some trace headers of {file.name} hold sample counts that cannot be right, and may be junk "
                "throughout. Sampling comes from the binary header; check the geometry and the delays."
            )
        return intervals

    def first_where(wrong: NDArray[np.bool_], values: NDArray[Any]) -> list[tuple[int, int]]:
        rows = np.flatnonzero(wrong)
        found, where = np.unique(values[rows], return_index=True)
        local = list(zip((first_row + rows[where]).tolist(), found.tolist(), strict=True))
        return sorted(pair for pairs in ranks.gather(local[:100]) for pair in pairs)

    if short_field(layout.samples):
        expected = leading_count or layout.samples
        for trace, count in first_where((counts != 0) & (counts != expected), counts):
            culprit = (0, expected) if count == layout.samples else (trace, count)
            raise uneven_traces(file.name, *culprit, layout.samples)
        if expected != layout.samples:
            warn(
                f"The trace headers of {file.name} say {expected} samples, but the binary header and the file's "
                f"size both say {layout.samples}, which is used."
            )
    for trace, step in first_where(steps != 0, steps):
        # Trace headers can hold only the whole microseconds of a revision 2 interval.
        if not any(abs(step - known) < 1 for known in intervals):
            intervals[step] = f"trace {trace + 1} of {file.name}"
    return intervals


def _doubt(intervals: dict[float, str], name: str) -> str:
    if not intervals:
        return f"{name} gives no sample interval. Give it in seconds with --dt, such as --dt 0.004."
    claims = " but ".join(f"{step / 1e6:g} s in {where}" for step, where in list(intervals.items())[:2])
    return f"The sample intervals disagree: {claims}. Give the right one, in seconds, with --dt."


def _join(parts: list[Headers]) -> Headers:
    if len(parts) == 1:
        return parts[0]
    if len({(part.order, part.raw.shape[1]) for part in parts}) > 1:
        if any(part.raw.shape[1] > 240 for part in parts):
            raise InputError("Files with trace header extensions must all have the same ones, in one byte order.")
        parts = [part.in_order(parts[0].order) for part in parts]
    return replace(parts[0], raw=np.concatenate([part.raw for part in parts]))


def _lazy_traces(files: list[TraceFile], starts: NDArray[np.intp]) -> LazyTraces:
    shape = (int(starts[-1]), files[0].layout.samples)
    dtype = np.dtype(np.float64 if any(file.layout.format == IEEE_DOUBLE for file in files) else np.float32)

    def read_across(rows: Rows) -> NDArray[Any]:
        numbers = np.arange(*rows.indices(shape[0])) if isinstance(rows, slice) else rows
        owner = np.searchsorted(starts, numbers, side="right") - 1
        out = np.empty((len(numbers), shape[1]), dtype)
        for file in np.unique(owner):
            out[owner == file] = files[file].traces(numbers[owner == file] - starts[file])
        return out

    return LazyTraces(shape, dtype, files[0].traces if len(files) == 1 else read_across)
