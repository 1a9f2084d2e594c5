"""Trace headers between SEG-Y and SU, which agree on bytes 1 to 180 alone."""

import sys
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, warn
from pylops_sc.io.segy.file_header import FileHeader
from pylops_sc.survey.header_times import MILLISECOND, times_in, with_times
from pylops_sc.survey.headers import HEADER_BYTES, Headers, su_in_order, without_extensions
from pylops_sc.survey.ranks import ALONE

NATIVE = "<" if sys.byteorder == "little" else ">"
BYTE_ORDERS = {"big": ">", "little": "<", "native": NATIVE}
SEGY_DEPTH, SU_DEPTH = 25, 130  # the trid of a depth image
_SU_FLOATS, _SU_FIELDS = slice(180, 204), slice(180, 212)  # d1 to unscale; and ntr and mark too


def from_su(headers: Headers) -> Headers:
    """Big-endian, without SU's own fields. Whole numbers there came from SEG-Y, as segyread leaves them, and stay."""
    floats = np.abs(np.ascontiguousarray(headers.raw[:, _SU_FLOATS]).view(headers.order + "f4"))
    own = np.any((floats > 1e-7) & (floats < 1e12))
    converted = headers.in_order(">")
    converted.raw[:, _SU_FIELDS.start if own else _SU_FLOATS.stop : _SU_FIELDS.stop] = 0
    # In SU the time scalar's bytes are free, and segyread has already applied the weighting factor.
    kinds = np.where(converted["trid"] == SU_DEPTH, SEGY_DEPTH, converted["trid"])
    return converted.updated(sctrh=0, trwf=0, trid=kinds)


def to_su(headers: Headers, delay: NDArray[np.float64], order: str) -> Headers:
    if not np.allclose(1000 * delay, np.rint(1000 * delay), rtol=0, atol=1e-6):
        raise InputError(
            "SU holds the recording delay in whole milliseconds, and this one is not. Write SEG-Y instead."
        )
    converted = without_extensions(headers).in_order(order)
    repeats = [
        np.abs(converted[f"s{axis}"] / 2 + converted[f"g{axis}"] / 2 - converted[f"cdp{axis}"]) <= 1 for axis in "xy"
    ]
    if np.all(repeats):
        converted = converted.updated(cdpx=0, cdpy=0)
    if converted.raw[:, 180:196].any():
        warn(
            "Bytes 181-196 hold SEG-Y's CMP coordinates or line numbers, which SU's plots take for d1, f1, d2 and f2. "
            "They are kept, as segyread keeps them: run segyclean before plotting."
        )
    # SU has no time scalar.
    scalar = np.where(np.isclose(headers.time_unit, MILLISECOND), converted["sctrh"], 0)
    converted = replace(converted, file_header=b"", file_trailer=b"").updated(sctrh=scalar)
    return with_times(converted, MILLISECOND, ALONE, **times_in(headers) | {"delrt": delay})


def in_order(headers: Headers, order: str) -> Headers:
    """The file's header too."""
    if order == headers.order:
        return headers
    if not headers.file_header:
        return su_in_order(headers, order)
    if headers.raw.shape[1] > HEADER_BYTES:
        raise InputError("The byte order of trace header extensions cannot be changed. Leave out --byte-order.")
    file_header = FileHeader(headers.file_header, headers.order).in_order(order)
    return replace(headers.in_order(order), file_header=file_header.content)
