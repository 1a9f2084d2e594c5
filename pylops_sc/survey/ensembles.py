"""What the binary header of a SEG-Y file says of the order of its traces."""

import struct
from dataclasses import replace

from pylops_sc.survey.headers import Headers

AS_RECORDED, BY_CMP, STACKED = 1, 2, 4


def with_ensembles(headers: Headers, sorting: int, traces: int, auxiliary: int = 0) -> Headers:
    """With the sort code, and the data and auxiliary traces in each ensemble. SU has no place for them."""
    if not headers.file_header:
        return headers
    content = bytearray(headers.file_header)
    # Too many for two bytes is unknown.
    traces, auxiliary = (count * (count < 2**15) for count in (traces, auxiliary))
    struct.pack_into(headers.order + "hh", content, 3212, traces, auxiliary)
    struct.pack_into(headers.order + "hh", content, 3226, traces, sorting)
    if not auxiliary:  # so none is the sweep's channel
        content[3240:3242] = bytes(2)
    if headers.revision == 2:  # its wider counts would override these
        content[3260:3268], content[3292:3296] = bytes(8), bytes(4)
    return replace(headers, file_header=bytes(content))
