"""Surveys out to SEG-Y or SU."""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.io.file_header import IBM, IEEE, IEEE_DOUBLE, FileHeader, short_field
from pylops_sc.io.layout import Layout
from pylops_sc.io.new_headers import headers_for
from pylops_sc.io.output import PathLike, check_output, whole_file
from pylops_sc.io.records import encode
from pylops_sc.survey.headers import Headers
from pylops_sc.survey.survey import Survey


def write(path: PathLike, survey: Survey, *, overwrite: bool = False) -> None:
    """Write a survey block by block. The file appears whole or not at all.

    Every header byte that was read is kept, with the byte order and the float format. Integer samples
    are written as IEEE floats.

    Parameters
    ----------
    path : path
        SU if it ends in ``.su`` or is ``"-"`` (standard output), SEG-Y if it ends in ``.sgy`` or
        ``.segy``; with any other name, whichever the survey was read from.
    survey : Survey
        The traces, such as the result of a solution's ``apply``.
    overwrite : bool
        Replace an existing file. A file that the survey reads from is never replaced.
    """
    headers = output_headers(path, survey)
    code = FileHeader(headers.file_header, headers.order)["format"] if headers.file_header else IEEE
    layout = Layout(headers.order, code, survey.samples, len(headers.file_header), 0, headers.raw.shape[1])
    check_output(path, overwrite=overwrite, inputs=headers.paths, size=len(survey) * layout.record_bytes)

    def records(block: Survey, rows: slice) -> NDArray[np.uint8]:
        return encode(headers.raw[rows], block.traces, layout)

    with whole_file(path) as file:
        file.write(headers.file_header)
        for block in survey.map_blocks(records, "writing"):
            file.write(block.data)
        file.write(headers.file_trailer)


def output_headers(path: PathLike, survey: Survey) -> Headers:
    """The survey's headers, changed only where the output's format or sampling demands it."""
    headers = headers_for(survey) if survey.headers is None else survey.headers
    from_su = survey.headers is not None and not headers.file_header
    suffix = Path(path).suffix.lower()
    to_su = path == "-" or suffix == ".su" or (from_su and suffix not in (".sgy", ".segy"))
    microseconds = survey.dt * 1e6
    samples, dt = headers.sampling
    resampled = samples != survey.samples or dt is None or not math.isclose(dt, survey.dt, rel_tol=1e-9)

    if to_su:
        if not (short_field(survey.samples) and short_field(microseconds)):
            raise InputError(
                f"SU cannot hold {survey.samples:,} samples at {survey.dt:g} s: its limit is 65,535 samples, and "
                "as many whole microseconds. Write SEG-Y instead."
            )
        if not from_su:
            headers = _to_su(headers, survey.delay)
    else:
        if not headers.file_header:
            unit = {"m": 1, "ft": 2}.get(survey.geometry.unit or "", 0)
            headers = replace(headers.in_order(">"), file_header=FileHeader.new().updated(unit=unit).content)
            # In SU these bytes are free, but SEG-Y would take them for a scalar on the delay.
            headers, resampled = headers.updated(sctrh=0) if from_su else headers, True
        header = FileHeader(headers.file_header, headers.order)
        if header["format"] not in (IBM, IEEE_DOUBLE):
            header = header.updated(format=IEEE)
        if header["traces"]:
            header = header.updated(traces=sum(survey.ranks.gather(len(survey))))
        if resampled:
            header = header.with_sampling(survey.samples, microseconds)
        headers = replace(headers, file_header=header.content)
    if resampled or (to_su and not from_su):
        headers = headers.updated(ns=short_field(survey.samples), dt=short_field(microseconds))
    return headers


def _to_su(headers: Headers, delay: NDArray[np.float64]) -> Headers:
    if not np.allclose(1000 * delay, np.rint(1000 * delay), rtol=0, atol=1e-6):
        raise InputError(
            "SU holds the recording delay in whole milliseconds, and this one is not. Write SEG-Y instead."
        )
    native = headers.in_order("<" if sys.byteorder == "little" else ">")
    return replace(native, file_header=b"", file_trailer=b"").updated(delrt=1000 * delay)
