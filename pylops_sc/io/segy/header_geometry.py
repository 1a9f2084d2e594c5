"""What trace headers say about positions, checked against each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, warn
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.headers import Headers, is_standard_scalar
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.survey import TraceStatus

_ANGULAR_UNITS = (2, 3, 4)
_MOST_WEATHERING = 0.4  # seconds of two-way time


def geometry_from(
    headers: Headers,
    status: NDArray[np.int8],
    ranks: Ranks,
    *,
    unit: str | None,
    source_key: str | None,
    receiver_key: str | None,
    station_tolerance: float,
) -> Geometry:
    live = status == TraceStatus.LIVE

    def filled(values: NDArray[Any]) -> NDArray[Any] | None:
        return values if ranks.count(live & (values != 0).reshape(len(live), -1).any(axis=1)) else None

    stated = filled(np.abs(headers["offset"].astype(float)))

    def contradictions(xy: NDArray[np.float64]) -> int:
        if stated is None:
            return 0
        return ranks.count(live & (np.abs(_distance(xy) - stated) > 2 + 0.05 * stated))

    # A few traces may be off, as when a shot was skidded and the offsets stayed nominal.
    allowed = 0.1 * ranks.count(live)
    xy = np.column_stack([headers.scaled(key, "scalco") for key in ("sx", "sy", "gx", "gy")])
    if not np.abs(xy).max() < 1e15 or (stated is not None and not stated.max() < 1e15):
        raise InputError("The trace header extensions hold coordinates or offsets that cannot be right. Repair them.")
    odd = ~is_standard_scalar(headers["scalco"])
    if ranks.count(odd & live & xy.any(axis=1)):
        unscaled = np.where(odd[:, None], np.column_stack([headers[key] for key in ("sx", "sy", "gx", "gy")]), xy)
        ignore = contradictions(unscaled) < contradictions(xy)
        xy = unscaled if ignore else xy
        action = "ignored, since the offsets agree better without it" if ignore else "applied as it stands"
        warn(f"The coordinate scalar (scalco) is not a power of ten. It was {action}; check the positions.")

    confirmed = stated is not None and contradictions(xy) <= allowed
    source, receiver = filled(xy[:, :2]), filled(xy[:, 2:])
    records = headers["fldr"][live]
    # Zero is a real position if the offsets confirm it, or for the source of a single record.
    if (
        source is None
        and receiver is not None
        and (confirmed or (stated is None and ranks.max(records) == ranks.min(records)))
    ):
        source = xy[:, :2]
    if receiver is None and source is not None and confirmed:
        receiver = xy[:, 2:]

    if (source is not None or receiver is not None) and ranks.count(live & np.isin(headers["counit"], _ANGULAR_UNITS)):
        if confirmed:
            warn(
                "The header counit calls the coordinates angles, but they match the offsets. They are read as lengths."
            )
        else:
            unit = "degrees"
    offset, cdp = stated, filled(headers["cdp"])
    if source is not None and receiver is not None and unit != "degrees" and stated is not None:
        if not confirmed:
            warn(
                f"The coordinates contradict the offset header on {contradictions(xy):,} traces. Offsets come from "
                "that header, but stations still come from the coordinates: give --coordinate-scalar, or name "
                "the stations with --source-key and --receiver-key."
            )
        elif ranks.count(live & (xy % 1 != 0).any(axis=1)) and not ranks.count(
            live & (np.abs(_distance(xy) - stated) >= 1)
        ):
            offset = None  # the header holds only a rounded copy of what the coordinates give

    trusted = source is not None and receiver is not None and unit != "degrees" and (confirmed or stated is None)
    if cdp is not None and trusted and _scattered(cdp[live], xy[live], ranks):
        warn(
            "Traces with one cdp number lie far apart, so that header does not number CMPs; it may hold the "
            "channel. It is ignored, and CMPs are binned from the coordinates."
        )
        cdp = None

    def depth(key: str, sign: float = 1.0) -> NDArray[Any] | None:
        return filled(sign * headers.scaled(key, "scalel"))

    water = [found for found in (depth("swdep"), depth("gwdep")) if found is not None]
    blank = ~xy.any(axis=1)
    for end in (xy[:, :2], xy[:, 2:]):  # far from the origin, a dead channel's zeros are no place
        if ranks.count(live) and ranks.min(np.abs(end[live]).max(axis=1)) > ranks.max(_distance(xy)[live]):
            blank |= ~end.any(axis=1)
    for named in filter(None, (source_key, receiver_key)):
        blank &= headers[named] == 0
    geometry = Geometry(
        source_key,
        receiver_key,
        source_xy=source,
        receiver_xy=receiver,
        offset=offset,
        cdp=cdp,
        source_depth=depth("sdepth"),
        receiver_depth=depth("gelev", -1.0),
        water_depth=np.mean(water, axis=0) if water else None,
        source_elevation=depth("selev"),
        receiver_elevation=depth("gelev"),
        uphole_time=filled(headers["sut"] * headers.time_unit),
        **_datum(headers, live, ranks),
        keys=headers,
        placed=live | ((status == TraceStatus.DEAD) & ~blank),
        station_tolerance=station_tolerance,
        unit=unit,
    )
    for side, key in (("source", source_key), ("receiver", receiver_key)):
        if key is not None and ranks.count(live) > 1 and filled(headers[key]) is None:
            warn(f"The header {key} is zero on every trace, so all share one {side} station. Check --{side}-key.")
    return geometry


def _datum(headers: Headers, live: NDArray[np.bool_], ranks: Ranks) -> dict[str, Any]:
    """The datum, if the statics that were applied are those that lead to it. Its words alone may only be a plan."""
    velocity, applied = headers["swevel"], np.abs(headers["tstat"] * headers.time_unit)
    if ranks.count(live & (velocity <= 0)) or not ranks.count(live & (applied > 0)):
        return {}
    source, depth, receiver, datum, other = (
        headers.scaled(key, "scalel") for key in ("selev", "sdepth", "gelev", "gdel", "sdel")
    )
    climb = np.abs(source - depth + receiver - 2 * datum) / np.maximum(velocity, 1)
    if ranks.count(live & (datum != other)) or ranks.count(live & (np.abs(applied - climb) > _MOST_WEATHERING)):
        return {}
    columns = {"datum": datum, "replacement_velocity": np.maximum(velocity, 1)}
    if live.any():  # a dead trace was not moved, and its blank datum must not count toward the stack's level
        rows = np.arange(len(live))
        columns = {name: np.interp(rows, rows[live], values[live]) for name, values in columns.items()}
    return columns


def _distance(xy: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.hypot(xy[:, 2] - xy[:, 0], xy[:, 3] - xy[:, 1])


def _scattered(cdp: NDArray[Any], xy: NDArray[np.float64], ranks: Ranks) -> bool:
    """Whether midpoints lie about their CMP's mean on the scale of the survey, and of its offsets."""
    midpoints = (xy[:, :2] + xy[:, 2:]) / 2
    midpoints -= midpoints.sum(axis=0) / max(len(cdp), 1)
    own = np.unique(cdp, return_inverse=True)[1]
    explained = sum(np.sum(np.bincount(own, axis) ** 2 / np.bincount(own)) for axis in midpoints.T)
    shots = float(np.any(xy[:, :2] != xy[:1, :2]))
    total, between, reach, several = ranks.sum([np.sum(midpoints**2), explained, np.sum(_distance(xy) ** 2), shots])
    return bool(several and total - between > max(0.1 * total, 0.005 * reach))
