"""Headers for a survey that was made from arrays, and the binary header that SU lacks."""

from typing import Any

import numpy as np

from pylops_sc.io.segy.file_header import UNIT_CODES, FileHeader
from pylops_sc.survey.bin_headers import with_bin_words, with_corners
from pylops_sc.survey.binning import GridBins
from pylops_sc.survey.ensembles import AS_RECORDED, BY_CMP, STACKED, with_ensembles
from pylops_sc.survey.geometry import Geometry, has_positions
from pylops_sc.survey.header_times import MILLISECOND, with_times
from pylops_sc.survey.headers import HEADER_BYTES, Headers, with_scalar
from pylops_sc.survey.line_or_area import signed_offset
from pylops_sc.survey.survey import Survey, TraceStatus

_TIMES = {"sut": "uphole_time", "tstat": "statics"}


def headers_for(survey: Survey) -> Headers:
    geometry = survey.geometry
    dead, auxiliary = survey.status == TraceStatus.DEAD, survey.status == TraceStatus.AUXILIARY
    values: dict[str, Any] = {
        "tracl": geometry.values("trace") + 1,
        "tracr": geometry.values("trace") + 1,
        "trid": np.select([dead, auxiliary], [2, -1], 1),
    }
    coordinates = {}
    for side, letter, number in (("source", "s", "fldr"), ("receiver", "g", "tracf")):
        if geometry.has(f"{side}_xy"):
            coordinates[f"{letter}x"], coordinates[f"{letter}y"] = geometry.array(f"{side}_xy").T
        if geometry.has(side):
            labels = geometry.values(side)
            whole = labels.ndim == 1 and labels.dtype.kind in "iu"
            values[number] = labels if whole else np.unique(labels, axis=0, return_inverse=True)[1].ravel() + 1
    if geometry.has("cdp") and has_positions(geometry) and _on_cmps(geometry):
        coordinates["cdpx"], coordinates["cdpy"] = geometry.midpoint_xy.T
    if geometry.has("offset"):
        values["offset"] = signed_offset(geometry)
    if geometry.has("cdp"):
        values["cdp"] = geometry.array("cdp")
    keys = (
        ("sdepth", "source_depth", 1),
        ("gelev", "receiver_depth", -1),
        ("swdep", "water_depth", 1),
        ("gwdep", "water_depth", 1),
        ("selev", "source_elevation", 1),
        ("gelev", "receiver_elevation", 1),
        ("sdel", "datum", 1),
        ("gdel", "datum", 1),
    )
    depths = {key: sign * geometry.array(name) for key, name, sign in keys if geometry.has(name)}
    values |= with_scalar(coordinates, "scalco", 2**31) | with_scalar(depths, "scalel", 2**31)
    if geometry.has("datum"):
        values["swevel"] = geometry.array("replacement_velocity")
    values["counit"] = 3 if geometry.unit == "degrees" else 1
    times = {key: geometry.array(name) for key, name in _TIMES.items() if geometry.has(name)}
    step = MILLISECOND if survey.ranks.count(survey.delay != 0) or not times else MILLISECOND / 10
    blank = Headers(np.zeros((len(survey), HEADER_BYTES), np.uint8), file_header=new_file_header(survey).content)
    headers = blank.updated(**values, sctrh=1)
    if (bins := geometry._bins) is not None:
        headers = with_bin_words(headers, bins, np.maximum(geometry.array("cdp"), 0))
        if isinstance(bins, GridBins) and not geometry.offset.any():
            headers = with_corners(headers, bins, geometry.array("cdp"))
    return with_times(headers, step, survey.ranks, **times, delrt=survey.delay)


def _on_cmps(geometry: Geometry) -> bool:
    """Whether the traces of each CMP share their midpoint, as in an image and its gathers."""
    first, own = np.unique(geometry.array("cdp"), return_index=True, return_inverse=True)[1:]
    apart = np.abs(geometry.midpoint_xy - geometry.midpoint_xy[first][own]).max(axis=1, initial=0)
    return not geometry.ranks.count(apart > 1e-6 * (1 + geometry.offset))


def new_file_header(survey: Survey) -> FileHeader:
    return FileHeader.new().updated(unit=UNIT_CODES.get(survey.geometry.unit or "", 0))


def with_found_order(headers: Headers, survey: Survey) -> Headers:
    """With the sort code and the size of an ensemble, for a new binary header. A mixed order is left unknown."""
    keys = [headers[key] for key in ("fldr", "cdp", "offset")]
    whole = survey.ranks.gather(np.column_stack([*keys, survey.status == TraceStatus.AUXILIARY]))
    record, cdp, offset, auxiliary = np.concatenate(whole).T
    if cdp.any() and not offset.any() and len(np.unique(cdp)) == len(cdp):
        return with_ensembles(headers, STACKED, 1)
    for sorting, key in ((AS_RECORDED, record), (BY_CMP, cdp)):
        ensemble = np.cumsum(np.diff(key, prepend=key[:1]) != 0)
        if key.any() and ensemble[-1] + 1 == len(np.unique(key)) < len(key):
            data, others = (int(np.bincount(ensemble, kind).max()) for kind in (1 - auxiliary, auxiliary))
            return with_ensembles(headers, sorting, data, others)
    return headers
