"""Trace headers for a survey that was made from arrays."""

from typing import Any

import numpy as np

from pylops_sc.survey.headers import HEADER_BYTES, Headers, with_scalar
from pylops_sc.survey.survey import Survey, TraceStatus


def headers_for(survey: Survey) -> Headers:
    geometry = survey.geometry
    dead, auxiliary = survey.status == TraceStatus.DEAD, survey.status == TraceStatus.AUXILIARY
    values: dict[str, Any] = {
        "tracl": geometry.values("trace") + 1,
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
    if geometry.has("offset"):
        values["offset"] = geometry.offset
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
    times = {"delrt": 1000 * survey.delay}
    if geometry.has("uphole_time"):
        times["sut"] = np.round(1000 * geometry.array("uphole_time"), 0 if survey.delay.any() else 1)
    if geometry.has("datum"):
        values["swevel"] = geometry.array("replacement_velocity")
    if geometry.has("statics"):
        times["tstat"] = np.rint(1000 * geometry.array("statics"))
    values |= with_scalar(times, "sctrh", 2**15)
    values["counit"] = 3 if geometry.unit == "degrees" else 1
    return Headers(np.zeros((len(survey), HEADER_BYTES), np.uint8)).updated(**values)
