"""The facts of a file, for ``pylops-sc info``."""

from typing import Any

import numpy as np

from pylops_sc.errors import warn
from pylops_sc.io.output import PathLike
from pylops_sc.io.reader import ReadOptions, open_survey
from pylops_sc.io.seg2.as_segy import Seg2File
from pylops_sc.io.segy.file_header import IBM, IEEE, SAMPLE_TYPES, FileHeader
from pylops_sc.stacking.binned import describe_bins
from pylops_sc.survey.geometry import SIDES, Geometry, has_positions
from pylops_sc.survey.survey import TraceStatus


def describe(path: PathLike, **options: Any) -> dict[str, Any]:
    """Plain values, with None for what is unknown. A missing sample interval is a warning here."""
    opened = open_survey(path, ReadOptions(**options))
    survey, doubt, seg2 = (
        opened.survey,
        opened.doubt,
        opened.files[0] if isinstance(opened.files[0], Seg2File) else None,
    )
    if doubt:
        warn(doubt)
    headers, geometry = survey.headers, survey.geometry
    assert headers is not None
    code = FileHeader(headers.file_header, headers.order)["format"] if headers.file_header else IEEE
    placed = geometry.placed

    def extent(values: Any) -> list[float] | None:
        return [float(values[placed].min()), float(values[placed].max())] if placed.any() else None

    return {
        "format": "SEG-2" if seg2 else f"SEG-Y revision {headers.revision}" if headers.file_header else "SU",
        "byte_order": "big" if (seg2.record if seg2 else headers).order == ">" else "little",
        "sample_format": seg2.record.type_name
        if seg2
        else "ibm32"
        if code == IBM
        else np.dtype(SAMPLE_TYPES[code]).name,
        "traces": len(survey),
        "samples": survey.samples,
        "dt": None if doubt else survey.dt,
        "delay": extent(survey.delay),
        **{f"{side}s": len(geometry.stations(side)) if geometry.has(side) and placed.any() else None for side in SIDES},
        "offsets": extent(geometry.offset) if geometry.has("offset") else None,
        **_bins(geometry),
        "unit": geometry.unit,
        "dead": int(np.sum(survey.status == TraceStatus.DEAD)),
        "auxiliary": int(np.sum(survey.status == TraceStatus.AUXILIARY)),
        "domain": survey.domain,
    } | ({"assumed": "; ".join(opened.notes)} if opened.notes else {})


def _bins(geometry: Geometry) -> dict[str, str | None]:
    if not has_positions(geometry) or not geometry.placed.any():
        return {"bins": None}
    return {name.replace(" ", "_"): text for name, text in describe_bins(geometry).items()}
