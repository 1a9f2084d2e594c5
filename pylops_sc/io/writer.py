"""Surveys out to SEG-Y or SU."""

import math
import os
import platform
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_choice, warn
from pylops_sc.io.output import PathLike, check_output, is_stream, reserve, whole_file, write_behind
from pylops_sc.io.segy.file_header import IBM, IEEE, IEEE_DOUBLE, FileHeader, nearest_field, short_field
from pylops_sc.io.segy.header_formats import BYTE_ORDERS, NATIVE, SEGY_DEPTH, SU_DEPTH, from_su, in_order, to_su
from pylops_sc.io.segy.layout import Layout
from pylops_sc.io.segy.new_headers import headers_for, new_file_header, with_found_order
from pylops_sc.io.segy.records import encode
from pylops_sc.survey.bin_headers import with_bin_words, with_corners
from pylops_sc.survey.binning import GridBins
from pylops_sc.survey.headers import Headers, runs
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey
from pylops_sc.survey.whole import own_part

_LARGE = 1 << 29  # bytes; a smaller file is worth keeping in the page cache


def write(path: PathLike, survey: Survey, *, overwrite: bool = False, byte_order: str | None = None) -> None:
    """Write a survey block by block. The file appears whole or not at all.

    Every header byte that was read is kept, unless it is known to be wrong, and so are the byte order and the float
    format. Integer samples are written as IEEE floats. For a shared survey, call it on every rank.

    Parameters
    ----------
    path : path
        SU if it ends in ``.su`` or is ``"-"`` (standard output), SEG-Y if it ends in ``.sgy`` or
        ``.segy``; with any other name, whichever the survey was read from.
    survey : Survey
        The traces, such as the result of a solution's ``apply``.
    overwrite : bool
        Replace an existing file. A file that the survey reads from is never replaced.
    byte_order : {"big", "little", "native"}, optional
        By default that which was read; where the format changes, native for SU and big for SEG-Y.

    Returns
    -------
    None
        The file holds the survey's traces in their order. A survey made from arrays gets headers from its geometry.

    Examples
    --------
    >>> survey = sc.Survey([[1, 2, 3], [4, 5, 6]], 0.004, sc.Geometry(source_xy=[0, 0], receiver_xy=[100, 125]))
    >>> sc.write("shot.sgy", survey)
    >>> back = sc.read("shot.sgy")
    >>> back.traces.tolist(), back.headers["offset"].tolist()
    ([[1.0, 2.0, 3.0], [4.0, 5.0, 6.0]], [100, 125])
    """
    require_survey(survey)
    if byte_order is not None:
        require_choice("byte order", byte_order, BYTE_ORDERS)
    headers = output_headers(path, survey, BYTE_ORDERS.get(byte_order or ""))
    code = FileHeader(headers.file_header, headers.order)["format"] if headers.file_header else IEEE
    layout = Layout(headers.order, code, survey.samples, len(headers.file_header), 0, headers.raw.shape[1])
    if (team := survey.geometry.team).size > 1:
        survey, headers = own_part(survey), headers.select(team.share(len(survey)))
    ranks = survey.ranks
    end = layout.start + sum(ranks.gather(len(survey))) * layout.record_bytes
    if ranks.rank == 0:
        check_output(path, overwrite=overwrite, inputs=headers.paths, size=end)

    def records(block: Survey, rows: slice) -> NDArray[np.uint8]:
        return encode(headers.raw[rows], block.traces, layout)

    if ranks.size > 1:
        _write_together(path, survey, headers, records, end, overwrite)
        return
    with whole_file(path, overwrite=overwrite) as file:
        if not is_stream(path):
            reserve(file, end)
        file.write(headers.file_header)
        for count, block in enumerate(survey.map_blocks(records, "writing")):
            file.write(block.data)
            if count % 8 == 7 and end > _LARGE and not is_stream(path):
                write_behind(file)
        file.write(headers.file_trailer)


def _write_together(
    path: PathLike,
    survey: Survey,
    headers: Headers,
    records: Callable[[Survey, slice], NDArray[np.uint8]],
    end: int,
    overwrite: bool,
) -> None:
    """Each rank writes its own traces into one file, which rank 0 names once all have finished."""
    ranks = survey.ranks
    if is_stream(path):
        raise InputError("Several ranks cannot write to one pipe. Name a file, or run without mpiexec.")
    # On one machine the others reach a nameless file through /proc, so even a killed run leaves nothing.
    apart = len(set(ranks.gather(platform.node()))) > 1
    with ExitStack() as stack:
        name = None
        if ranks.rank == 0:
            file = stack.enter_context(whole_file(path, overwrite=overwrite, named=apart))
            reserve(file, end)
            file.write(headers.file_header)
            file.seek(end)
            file.write(headers.file_trailer)
            file.flush()
            name = f"/proc/{os.getpid()}/fd/{file.name}" if isinstance(file.name, int) else file.name
        with open(str(ranks.gather(name)[0]), "r+b") as own:
            for numbers, block in survey.map_blocks(lambda b, rows: (b.geometry.values("trace"), records(b, rows))):
                for run in runs(numbers):
                    own.seek(len(headers.file_header) + int(numbers[run.start]) * block.shape[1])
                    own.write(block[run].data)
            own.flush()
            os.fsync(own.fileno())
        ranks.check()
    ranks.check()


def output_headers(path: PathLike, survey: Survey, order: str | None) -> Headers:
    """The survey's headers, changed only where they are known to be wrong, or the output's format demands it."""
    headers = headers_for(survey) if survey.headers is None else survey.headers
    was_su = survey.headers is not None and not headers.file_header
    suffix = Path(path).suffix.lower()
    as_su = path == "-" or suffix == ".su" or (was_su and suffix not in (".sgy", ".segy"))
    microseconds = survey.dt * 1e6
    samples, dt = headers.sampling
    resampled = samples != survey.samples or dt is None or not math.isclose(dt, survey.dt, rel_tol=1e-9)
    if as_su:
        if not (short_field(survey.samples) and short_field(microseconds)):
            raise InputError(
                f"SU cannot hold {survey.samples:,} samples at {survey.dt:g} s: its limit is 65,535 samples, and "
                "as many whole microseconds. Write SEG-Y instead."
            )
        headers = headers if was_su else to_su(headers, survey.delay, order or NATIVE)
        if order is None and headers.order != NATIVE and is_stream(path):
            warn(
                "The SU traces keep their byte order, which is not this machine's. SU programs need --byte-order "
                "native."
            )
    else:
        headers = _as_segy(from_su(headers) if was_su else headers, survey, resampled or was_su)
        if was_su and isinstance(grid := survey.geometry._bins, GridBins):  # SU had no place for these words
            numbers = np.maximum(survey.geometry.array("cdp"), 0)
            headers = with_corners(with_bin_words(headers, grid, numbers), grid, numbers[numbers > 0])
    if resampled or as_su != was_su:
        headers = headers.updated(ns=short_field(survey.samples), dt=nearest_field(microseconds))
    elif np.any((headers["ns"] != 0) & (headers["ns"] != survey.samples)):
        headers = headers.updated(ns=short_field(survey.samples))
    if survey.domain == "depth":
        if microseconds > 0x7FFF:
            warn(
                f"A depth step of {1000 * survey.dt:g} overflows the 2-byte sample interval as most programs read it, "
                "so they will misplace the depths. Give a --dz of 32 or less for them."
            )
        code = np.where(survey.status == TraceStatus.LIVE, SU_DEPTH if as_su else SEGY_DEPTH, headers["trid"])
        headers = headers.updated(trid=code)
        if as_su:  # d1, the step that SU's plots use
            headers.raw[:, 180:184] = np.array([1000 * survey.dt], headers.order + "f4").view(np.uint8)
    return in_order(headers, order or headers.order)


def _as_segy(headers: Headers, survey: Survey, resampled: bool) -> Headers:
    header = FileHeader(headers.file_header, headers.order) if headers.file_header else new_file_header(survey)
    if header["format"] not in (IBM, IEEE_DOUBLE):
        header = header.updated(format=IEEE)
    if header["traces"]:
        header = header.updated(traces=sum(survey.ranks.gather(len(survey))))
    if resampled or header.samples not in (0, survey.samples):
        header = header.with_sampling(survey.samples, survey.dt * 1e6)
    if headers.file_header and header.revision and not headers.revision:
        headers = headers.updated(sctrh=0)  # junk in bytes that were free would now scale the times
    new, headers = survey.headers is None or not headers.file_header, replace(headers, file_header=header.content)
    return with_found_order(headers, survey) if new else headers
