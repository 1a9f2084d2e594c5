"""Samples that are not what the headers call them."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_choice, warn
from pylops_sc.io.segy.file_header import IBM, IEEE, FileHeader
from pylops_sc.io.segy.layout import oddness
from pylops_sc.io.segy.records import TraceFile
from pylops_sc.survey.headers import Headers
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.survey import LazyTraces, TraceStatus

_ENOUGH = 200  # samples to judge by
_MOST_WEIGHTING = 64


def some_rows(traces: int, samples: int) -> NDArray[np.intp]:
    return np.unique(np.linspace(0, traces - 1, max(1, min(200, 200_000 // samples))).astype(np.intp))


def settle_format(file: TraceFile, sample_format: str | None) -> None:
    """Set the file's layout to what its floats are: by the user's word, or else where their bits leave no doubt."""
    layout = file.layout
    if sample_format is not None:
        require_choice("sample format", sample_format, ("ibm", "ieee"))
        if layout.sample_type.itemsize != 4:
            raise InputError(f"{file.name} does not hold 4-byte samples. Leave out --sample-format.")
        _call_them(file, IBM if sample_format == "ibm" else IEEE)
    elif layout.format not in (IBM, IEEE):
        return
    words = file.records(some_rows(layout.traces, layout.samples))[:, layout.header_bytes :].view(layout.order + "u4")
    words = words[words & 0x7FFFFFFF != 0].astype(np.uint32)
    if len(np.unique(words[:5000])) < _ENOUGH / 4 or len(words) < _ENOUGH:
        return
    if oddness(words.byteswap()) < min(0.3, oddness(words) - 0.4):
        warn(f"The samples of {file.name} are in the opposite byte order to its headers, and are read so.")
        file.layout, words = replace(file.layout, swapped=True), words.byteswap()
    # The first hex digit of an IBM fraction is seldom large, and is 0 only if unnormalised. In an IEEE float its top
    # bit belongs to the exponent, so half are 8 or more, and one in twelve is 0.
    digits = words >> 20 & 0xF
    if sample_format is None and layout.format == IBM and np.mean(digits == 0) > 0.02 and np.mean(digits >= 8) > 0.37:
        warn(
            f"{file.name} says that it holds IBM floats, and is read so, but many are unnormalised in just the "
            "way that mislabelled IEEE floats are. If the traces look jagged, give --sample-format ieee."
        )
    elif sample_format is None and layout.format == IEEE and digits.all() and _are_varied(words):
        warn(
            f"{file.name} should hold IEEE floats, but all its samples have the bits of IBM floats, and are read as "
            "those. If that is wrong, give --sample-format ieee."
        )
        _call_them(file, IBM)


def _are_varied(words: NDArray[np.uint32]) -> bool:
    """Sign bits, small integers or values in a narrow range could avoid a digit by chance."""
    return len(np.unique(words[:50_000])) >= _ENOUGH and len(np.unique(words >> 24 & 0x7F)) >= 3


def _call_them(file: TraceFile, code: int) -> None:
    file.layout = replace(file.layout, format=code)
    if not file.layout.is_su:
        file.file_header = FileHeader(file.file_header, file.layout.order).updated(format=code).content


def weighting(headers: Headers, name: str, ranks: Ranks) -> NDArray[Any]:
    """The N by which a SEG-Y trace is stored 2^N times too large. In SU, segyread has dealt with it."""
    powers = headers["trwf"] * bool(headers.file_header)
    if ranks.count((powers < 0) | (powers > _MOST_WEIGHTING)):
        warn(f"The trace weighting factors of {name} (bytes 169-170) cannot be right, and are ignored as junk.")
        return 0 * powers
    return powers


def mostly_holed(traces: NDArray[Any], name: str) -> bool:
    """Whether most traces have a few samples that are not finite. To leave such traces out would leave nothing."""
    bad = np.mean(~np.isfinite(traces), axis=1)
    if holed := bool(np.mean((bad > 0) & (bad < 0.5)) > 0.5):
        warn(f"Most traces of {name} hold some samples that are NaN or infinite. Those samples are read as zero.")
    return holed


def warn_if_mostly_lost(traces: LazyTraces, status: NDArray[np.int8], ranks: Ranks, name: str) -> None:
    live = np.flatnonzero(status == TraceStatus.LIVE)
    # An even step would beat against the channel count.
    some = np.random.default_rng(0).choice(live, min(len(live), len(some_rows(*traces.shape))), replace=False)
    peak = np.abs(traces.read(np.sort(some))).max(axis=1) if len(some) else np.empty(0)
    found = np.array([np.sum(peak == 0), np.sum(~np.isfinite(peak))]) * len(live) / max(len(some), 1)
    *lost, total = ranks.sum([np.sum(status == TraceStatus.DEAD), *found, np.sum(status != TraceStatus.AUXILIARY)])
    if sum(lost) > total / 2:
        cause = ("marked dead (header trid)", "all zero", "NaN or infinite")[np.argmax(lost)]
        warn(
            f"About {sum(lost) / total:.0%} of the traces of {name} cannot be used, most because they are {cause}. The "
            "result rests on the others alone; if that is a surprise, check the step that wrote the file."
        )
