"""The one door through which seismic files come in."""

import os
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.io.output import PathLike
from pylops_sc.io.seg2.as_segy import POSITIONS_NOTE, Seg2File
from pylops_sc.io.seg2.record import is_seg2
from pylops_sc.io.segy.file_header import IEEE_DOUBLE, UNIT_CODES, FileHeader
from pylops_sc.io.segy.header_formats import from_su, in_order
from pylops_sc.io.segy.header_geometry import geometry_from
from pylops_sc.io.segy.records import TraceFile
from pylops_sc.io.segy.sample_faults import mostly_holed, settle_format, some_rows, warn_if_mostly_lost, weighting
from pylops_sc.io.segy.sampling import File, check_sampling, doubt_of
from pylops_sc.io.segy.trace_kinds import COMPONENTS, is_depth, trace_status
from pylops_sc.io.source import Source
from pylops_sc.survey.header_times import TIME_KEYS, times_in
from pylops_sc.survey.headers import HEADER_BYTES, Headers, Rows, is_standard_scalar, parse_key, with_scalar
from pylops_sc.survey.mpi import ranks_for
from pylops_sc.survey.ranks import ALONE, Ranks
from pylops_sc.survey.survey import LazyTraces, Survey, TraceStatus


def read(
    paths: PathLike | Iterable[PathLike],
    *,
    dt: float | None = None,
    source_key: str | None = None,
    receiver_key: str | None = None,
    station_tolerance: float = 0.0,
    sample_format: str | None = None,
    delay: float | None = None,
    unit: str | None = None,
    coordinate_scalar: int | None = None,
    component: str | None = None,
    descale: bool = True,
    shared: bool = False,
) -> Survey:
    """Open SEG-Y, SU or SEG-2. The headers are read now, and the samples when they are used.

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
    delay : float, optional
        Time of the first sample in seconds, negative if it comes before the shot, in place of the headers'.
    unit : {"m", "ft"}, optional
        What the distances are in, in place of what the headers say. Nothing is converted.
    coordinate_scalar : int, optional
        In place of ``scalco``: -100 if the coordinates are stored in centimetres.
    component : str, optional
        Of a multicomponent file, the one to use: ``"vertical"``, ``"crossline"``, ``"inline"``, ``"transverse"``,
        ``"radial"`` or ``"pressure"``. The others then count as auxiliary. ``"auto"`` is the vertical, with a warning.
        ``"all"`` keeps all, and so does the default, with a warning.
    descale : bool
        Multiply SEG-2 traces by their ``DESCALING_FACTOR``.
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
    options = ReadOptions(
        dt,
        source_key,
        receiver_key,
        station_tolerance,
        sample_format,
        delay,
        unit,
        coordinate_scalar,
        component,
        descale,
    )
    opened = open_survey(paths, options, ranks_for(shared))
    if POSITIONS_NOTE in opened.notes:
        warn("The positions are those of the SEG-2 headers, which are often nominal. convert takes station tables.")
    return opened.checked()


@dataclass(frozen=True)
class ReadOptions:
    dt: float | None = None
    source_key: str | None = None
    receiver_key: str | None = None
    station_tolerance: float = 0.0
    sample_format: str | None = None
    delay: float | None = None
    unit: str | None = None
    coordinate_scalar: int | None = None
    component: str | None = None
    descale: bool = True

    def __post_init__(self) -> None:
        for key in filter(None, (self.source_key, self.receiver_key)):
            parse_key(key)
        if self.dt is not None:
            require_positive("The sample interval", self.dt)
            if self.dt >= 0.25:
                warn(
                    f"A sample interval of {self.dt:g} s is very long. If that was milliseconds, give --dt "
                    f"{self.dt / 1000:g}."
                )
        if self.unit is not None:
            require_choice("unit", self.unit, UNIT_CODES)
        if self.component is not None:
            require_choice("component", self.component, [*COMPONENTS, "auto", "all"])
        if self.coordinate_scalar is not None and not (is_standard_scalar(np.array(self.coordinate_scalar))):
            raise InputError("The coordinate scalar is a power of ten, and divides if negative: -100 for centimetres.")
        if self.delay is not None and not abs(self.delay) < 32:
            raise InputError(f"A delay of {self.delay:g} s cannot be stored. Give the first sample's time in seconds.")


@dataclass(frozen=True, eq=False)
class Opened:
    """``doubt`` says why the sample interval is unknown, if it is; the survey's then means nothing."""

    survey: Survey
    doubt: str | None
    files: list[File]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for file in self.files for note in file.notes))

    def checked(self) -> Survey:
        if self.doubt:
            raise InputError(self.doubt)
        return self.survey


def open_survey(paths: PathLike | Iterable[PathLike], options: ReadOptions, ranks: Ranks = ALONE) -> Opened:
    files = [_open(path, options) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    _require_alike(files)
    starts = np.cumsum([0] + [file.layout.traces for file in files])
    if len(set(ranks.gather(tuple((file.layout.traces, file.layout.samples) for file in files)))) > 1:
        raise InputError(f"{files[0].name} is not the same file on all the ranks. Put it where all can reach it.")
    if starts[-1] < ranks.size:
        raise InputError(f"There are only {starts[-1]} traces for {ranks.size} ranks. Start fewer.")
    own, parts, powers = ranks.share(int(starts[-1])), [], []
    intervals: dict[float, str] = {}
    for file, start in zip(files, starts, strict=False):
        rows = slice(max(own.start - start, 0), max(own.stop - start, 0))
        part = Headers(file.headers(rows), file.layout.order, file.file_header, file.file_trailer)
        for step, place in check_sampling(file, part, rows.start, ranks).items():
            intervals.setdefault(step, place)
        powers.append(weighting(part, file.name, ranks))
        parts.append(part.updated(trwf=0) if powers[-1].any() else part)
    stated = next(iter(intervals)) / 1e6 if len(intervals) == 1 else None
    delay = np.concatenate([part["delrt"] * part.time_unit for part in parts])
    headers = _overridden(_join(parts), options)
    headers = replace(headers, sampling=(files[0].layout.samples, stated), paths=tuple(f.source.path for f in files))
    status = trace_status(headers, options.component, ranks)
    geometry = geometry_from(
        headers,
        status,
        ranks,
        unit=options.unit or _common_unit(files),
        source_key=options.source_key,
        receiver_key=options.receiver_key,
        station_tolerance=options.station_tolerance,
    )
    traces = _lazy_traces(files, starts, own, np.concatenate(powers))
    warn_if_mostly_lost(traces, status, ranks, files[0].name)
    survey = Survey(
        traces,
        options.dt or stated or 1.0,
        geometry.shared(ranks, np.arange(own.start, own.stop)),
        delay=delay if options.delay is None else options.delay,
        status=status,
        headers=headers,
        domain="depth" if ranks.count(is_depth(headers)) > ranks.count(status == TraceStatus.LIVE) / 2 else "time",
    )
    return Opened(survey, None if options.dt or stated else doubt_of(intervals, files[0].name), files)


def _open(path: PathLike, options: ReadOptions) -> File:
    source = Source(path)
    if is_seg2(source.start):
        if options.sample_format is not None:
            raise InputError(f"{source.name} is SEG-2, which has no IBM floats. Leave out --sample-format.")
        return Seg2File(source, descale=options.descale, delay=options.delay)
    settle_format(file := TraceFile(source), options.sample_format)
    return file


def _require_alike(files: list[File]) -> None:
    if not files:
        raise InputError("No files were given. Check the pattern that lists them.")
    usual = Counter(file.layout.samples for file in files).most_common(1)[0][0]
    like = next(file for file in files if file.layout.samples == usual)
    for file in files:
        if file.layout.samples != usual:
            raise InputError(
                f"{file.name} has {file.layout.samples} samples in each trace and {like.name} has {usual}. The files "
                "of one survey must agree: leave it out, or pad or cut them to one length."
            )


def _common_unit(files: list[File]) -> str | None:
    codes = {FileHeader(file.file_header, file.layout.order)["unit"]: file.name for file in files if file.file_header}
    names = {unit: codes[code] for unit, code in UNIT_CODES.items() if code in codes}
    if len(names) > 1:
        raise InputError(f"{names['m']} is in metres and {names['ft']} in feet. If one is mislabelled, give --unit.")
    return next(iter(names), None)


def _join(parts: list[Headers]) -> Headers:
    if len(parts) == 1:
        return parts[0]
    lead, originals = next((part for part in parts if part.file_header), parts[0]), parts
    if len({(part.order, part.raw.shape[1], bool(part.file_header)) for part in parts}) > 1:
        if any(part.raw.shape[1] > HEADER_BYTES for part in parts):
            raise InputError("Files with trace header extensions must all have the same ones, in one byte order.")
        if lead.file_header:
            parts = [(part if part.file_header else from_su(part)).in_order(lead.order) for part in parts]
        else:
            parts = [in_order(part, lead.order) for part in parts]
    joined = replace(lead, raw=np.concatenate([part.raw for part in parts]))
    # Revision 0 has no time scalar, so the same bytes may mean other times under the first file's header.
    if np.allclose(joined.time_unit, np.concatenate([part.time_unit for part in originals])):
        return joined
    times = [times_in(part) for part in originals]
    return _with_times(joined, {key: np.concatenate([each[key] for each in times]) for key in TIME_KEYS})


def _with_times(headers: Headers, seconds: dict[str, NDArray[np.float64]]) -> Headers:
    fields = {key: 1000 * value for key, value in seconds.items()}
    if not headers.file_header:
        return headers.updated(**fields)
    header = FileHeader(headers.file_header, headers.order)
    values = with_scalar(fields, "sctrh", 2**15)
    if values["sctrh"] != 1 and not header.revision:  # revision 0 has no time scalar
        header = header.updated(major_revision=1, fixed_length=1, text_headers=0)
    return replace(headers, file_header=header.content).updated(**values)


def _overridden(headers: Headers, options: ReadOptions) -> Headers:
    """With what the user says in place of what they said, so that the output is right too."""
    if options.coordinate_scalar is not None:
        headers = headers.updated(scalco=options.coordinate_scalar)
    if options.delay is not None:
        headers = _with_times(headers, times_in(headers) | {"delrt": np.full(len(headers), options.delay)})
    if options.unit is not None:
        headers = headers.updated(counit=1)
        if headers.file_header:
            header = FileHeader(headers.file_header, headers.order).updated(unit=UNIT_CODES[options.unit])
            headers = replace(headers, file_header=header.content)
    return headers


def _lazy_traces(files: list[File], starts: NDArray[np.intp], own: slice, powers: NDArray[Any]) -> LazyTraces:
    shape = (int(starts[-1]), files[0].layout.samples)
    dtype = np.dtype(np.float64 if any(file.layout.format == IEEE_DOUBLE for file in files) else np.float32)

    def read_across(rows: Rows) -> NDArray[Any]:
        numbers = np.arange(*rows.indices(shape[0])) if isinstance(rows, slice) else rows
        owner = np.searchsorted(starts, numbers, side="right") - 1
        out = np.empty((len(numbers), shape[1]), dtype)
        for file in np.unique(owner):
            out[owner == file] = files[file].traces(numbers[owner == file] - starts[file])
        return out

    whole = LazyTraces(shape, dtype, files[0].traces if len(files) == 1 else read_across)
    stored, holed = whole[own], mostly_holed(whole.read(some_rows(*shape)), files[0].name)

    def mended(rows: Rows) -> NDArray[Any]:
        traces = np.ldexp(stored.read(rows), -powers[rows, None])
        return np.nan_to_num(traces, copy=False, posinf=0, neginf=0) if holed else traces

    return replace(stored, read=mended) if holed or powers.any() else stored
