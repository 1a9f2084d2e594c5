"""What holds for a stacked trace: the ground at its CMP, and its headers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pylops_sc.survey.ensembles import STACKED, with_ensembles
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.header_times import MILLISECOND, times_in, with_times
from pylops_sc.survey.headers import Headers, shared_words, with_scalar

Values = NDArray[np.float64]
_SU_TRACE_COUNT = "205:i4"
_AVERAGED_TIMES = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb")


@dataclass(frozen=True, eq=False)
class Members:
    """The ``rows`` that are stacked, the CMP that is each one's ``own``, and the ``first`` of them in each CMP."""

    rows: NDArray[np.intp]
    own: NDArray[np.intp]
    first: NDArray[np.intp]

    def mean(self, values: NDArray[Any]) -> Values:
        """By CMP, of a value for each trace of the survey."""
        return np.bincount(self.own, values[self.rows]) / np.bincount(self.own)


def ground_at(geometry: Geometry, members: Members, xy: Values | None) -> dict[str, Values]:
    """Elevations and depths by CMP. On land the elevation is that of the midpoint, not of the traces' far ends."""
    names = [f"{side}_{what}" for side in SIDES for what in ("elevation", "depth")] + ["water_depth"]
    ground = {name: members.mean(geometry.array(name)) for name in names if geometry.has(name)}
    heights = {side: geometry.array(name)[members.rows] for side in SIDES if (name := f"{side}_elevation") in ground}
    uneven = [side for side, height in heights.items() if np.ptp(height)]
    if xy is None or "water_depth" in ground or not uneven:
        return ground
    ends = np.concatenate([geometry.array(f"{side}_xy")[members.rows] for side in uneven])
    places, one = np.unique(ends @ [1, 1j], return_index=True)
    distance, nearest = KDTree(ends[one]).query(xy, list(range(1, min(len(places), 2) + 1)))
    known = np.concatenate([heights[side] for side in uneven])[one]
    surface = np.average(known[nearest], axis=1, weights=1 / np.maximum(distance, 1e-9))
    ground |= {f"{side}_elevation": surface for side in uneven}
    return ground | ({"receiver_depth": -surface} if "receiver" in uneven and "receiver_depth" in ground else {})


def stack_headers(
    gathers: Headers, members: Members, section: Geometry, fold: NDArray[np.intp], start: float, late: Values
) -> Headers:
    """Words that differ within a CMP are averaged or cleared. ``late`` is what the stack itself takes off a trace."""
    headers = shared_words(gathers.select(members.rows), members.first, members.own)
    count = 1 + np.arange(len(headers))
    values: dict[str, Any] = {"tracl": count, "tracr": count, "cdp": section.array("cdp"), "cdpt": 1, "offset": 0}
    values |= {"nhs": np.minimum(fold, 2**15 - 1), "trid": np.where(headers["trid"], headers["trid"], 1), "trwf": 0}
    values |= {key: gathers[key][members.rows[members.first]] for key in ("ns", "dt")}
    values |= {key: members.mean(gathers[key]) for key in ("wevel", "swevel")}
    values |= _coordinates(gathers, members, section) | _levels(gathers, members, section)
    if not gathers.file_header:
        values[_SU_TRACE_COUNT] = len(headers) * (headers[_SU_TRACE_COUNT] != 0)
    before = times_in(gathers)
    times: dict[str, Any] = {key: members.mean(before[key]) for key in _AVERAGED_TIMES}
    times |= {key: times[key] + share * late for key, share in (("sstat", 0.5), ("gstat", 0.5), ("tstat", 1))}
    # These are only means, so they are not worth a scaled delay.
    step = MILLISECOND if start else min(gathers.time_unit.min(), MILLISECOND)
    headers = with_times(headers.updated(**values), step, **times, delrt=start, muts=0, mute=0)
    return with_ensembles(headers, STACKED, 1)


def _coordinates(gathers: Headers, members: Members, section: Geometry) -> dict[str, Any]:
    # SU keeps other things where SEG-Y has the CMP's coordinates.
    prefixes = ("s", "g", "cdp") if gathers.file_header else ("s", "g")
    if section.has("source_xy"):
        xy, unit = list(section.array("source_xy").T), 1
    elif (unit := gathers["counit"][members.rows[0]]) in (2, 3):  # seconds of arc, or degrees
        xy = [members.mean(gathers.scaled(f"s{a}", "scalco") + gathers.scaled(f"g{a}", "scalco")) / 2 for a in "xy"]
        if not all(gathers[key].any() for key in ("sx", "gx")):
            return {}
    else:
        return {}
    fields = {prefix + axis: along for prefix in prefixes for axis, along in zip("xy", xy, strict=True)}
    return with_scalar(fields, "scalco", 2**31) | {"counit": unit}


def _levels(gathers: Headers, members: Members, section: Geometry) -> dict[str, Any]:
    keys = ("selev", "gelev", "sdepth", "sdel", "gdel", "swdep", "gwdep")
    levels = {key: members.mean(gathers.scaled(key, "scalel")) for key in keys}
    names = {"selev": "source_elevation", "gelev": "receiver_elevation", "sdel": "datum", "gdel": "datum"}
    levels |= {key: section.array(name) for key, name in names.items() if section.has(name)}
    return with_scalar({key: np.round(level, 2) for key, level in levels.items()}, "scalel", 2**31)
