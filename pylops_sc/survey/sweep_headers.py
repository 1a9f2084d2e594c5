"""What the trace headers and the binary header say of a sweep."""

import struct
from dataclasses import replace

import numpy as np

from pylops_sc.errors import InputError
from pylops_sc.survey.survey import Survey, TraceStatus
from pylops_sc.survey.sweep import TAPER_SHAPES, Sweep

UNCORRELATED, CORRELATED = 1, 2
LINEAR, OTHER = 1, 4  # sweep types; 2 and 3 are parabolic and exponential
_RISE = "135:i2"  # stas, which segyio does not know by that name
# Each trace header key's first byte in the binary header.
_BINARY = {"sfs": 3233, "sfe": 3235, "slen": 3237, "styp": 3239, _RISE: 3243, "stae": 3245, "tatyp": 3247}
_BINARY |= {"corr": 3249}


def sweep_word(survey: Survey, key: str) -> int:
    """What most live traces hold, of those that hold anything; failing that the binary header; or 0."""
    if (headers := survey.headers) is None:
        return 0
    values = headers[key][survey.status == TraceStatus.LIVE]
    if values.any():
        distinct, counts = np.unique(values[values != 0], return_counts=True)
        return int(distinct[counts.argmax()])
    binary = headers.file_header
    return struct.unpack_from(headers.order + "h", binary, _BINARY[key] - 1)[0] if binary else 0


def header_sweep(survey: Survey) -> Sweep | None:
    """None unless the words make a sweep that these samples could hold: real files have junk there."""
    keys = "sfs", "sfe", "slen", _RISE, "stae", "tatyp"
    start, end, length, rise, fall, shape = (sweep_word(survey, key) for key in keys)
    if not 0 < max(start, end) <= 0.5 / survey.dt or length / 1000 * abs(end - start) < 10:
        return None
    taper = (rise / 1000, fall / 1000) if rise or fall or shape else None
    try:
        return Sweep(start, end, length / 1000, taper=taper, taper_shape="linear" if shape == 1 else "cosine")
    except InputError:
        return None


def sweeps_differ(survey: Survey) -> bool:
    if survey.headers is None:
        return False
    words = np.column_stack([survey.headers[key] for key in ("sfs", "sfe", "slen")])[survey.status == TraceStatus.LIVE]
    words = words[words.any(axis=1)]
    return bool((words != words[:1]).any())


def is_converted(survey: Survey) -> bool:
    """SEG-Y has no word for the conversion to minimum phase, so it is marked by a negated sweep type."""
    return -OTHER <= sweep_word(survey, "styp") < 0


def is_uncorrelated(survey: Survey) -> bool:
    """Many writers put "not correlated" on everything, so the records must also be longer than their sweep."""
    sweep = header_sweep(survey)
    return sweep_word(survey, "corr") == UNCORRELATED and bool(sweep and survey.samples * survey.dt > sweep.length)


def is_zero_phase(survey: Survey) -> bool:
    """Whether the headers tell of a correlated sweep that has not been converted."""
    swept = sweep_word(survey, "corr") == CORRELATED or header_sweep(survey) is not None
    return swept and not (is_converted(survey) or is_uncorrelated(survey))


def words_of(sweep: Sweep, kind: int = LINEAR) -> dict[str, int]:
    """A value that two bytes cannot hold is left at 0, for unknown."""
    values = {"sfs": sweep.start, "sfe": sweep.end, "slen": 1000 * sweep.length, "styp": kind}
    values |= {_RISE: 1000 * sweep.taper[0], "stae": 1000 * sweep.taper[1]}
    values["tatyp"] = TAPER_SHAPES.index(sweep.taper_shape) + 1
    return {key: round(value) if round(value) < 2**15 else 0 for key, value in values.items()}


def with_words(survey: Survey, **words: int) -> Survey:
    """The same traces, with these words in every trace header and in the binary header."""
    if (headers := survey.headers) is None:
        return survey
    binary = bytearray(headers.file_header)
    for key, value in words.items() if binary else ():
        struct.pack_into(headers.order + "h", binary, _BINARY[key] - 1, value)
    marked = survey.with_traces(survey.lazy_traces)
    marked.headers = replace(headers.updated(**words), file_header=bytes(binary))
    return marked
