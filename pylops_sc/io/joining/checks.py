"""Doubts about a geometry that has been made."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import plural, warn
from pylops_sc.io.joining.placed import Placed
from pylops_sc.io.joining.records import Index, Records, groups
from pylops_sc.survey.geometry import SIDES

_FAR = 30  # times the usual distance: more than any spread or offset shot has


def spacing(xy: NDArray[np.float64], record: Index) -> float:
    """The usual step from one receiver of a record to the next, or zero if there is none."""
    steps = np.hypot(*np.diff(xy, axis=0).T)[np.diff(record) == 0]
    return float(np.quantile(steps[steps > 0], 0.25, method="lower")) if steps.any() else 0.0


def check_positions(records: Records, placed: Placed) -> None:
    """The first doubt explains the later ones, so only that is voiced."""
    if not (used := records.seismic & placed.xyz[..., :2].any(axis=(0, 2))).any():
        return
    for check in (_degrees, _two_systems, _strays, _contradiction, _two_datums):
        if doubt := check(records, placed, used):
            warn(doubt)
            return


def check_sources(records: Records, placed: Placed) -> None:
    first = np.flatnonzero(records.seismic)[np.unique(records.record[records.seismic], return_index=True)[1]]
    if not len(first):
        return
    own = groups(*placed.xyz[0, first, :2].T)
    counts = np.sort(np.bincount(own))
    if counts[-1] >= 3 and counts[-1] > 3 * (np.median(counts[:-1]) if len(counts) > 1 else 0):
        name = records.names[first[np.argmax(own == np.bincount(own).argmax())]]
        warn(
            f"{counts[-1]} of the {len(first)} records, from {name} on, are at one source position. If they are not "
            "repeated blows (see --blows), check --sources and --source-key."
        )


def _origin(placed: Placed, side: str) -> str:
    return str(placed.tables[side].path) if side in placed.tables else "the headers"


def _degrees(records: Records, placed: Placed, used: NDArray[np.bool_]) -> str | None:
    for side, xy in zip(SIDES[::-1], placed.xyz[::-1, used, :2], strict=True):
        size, extent = np.abs(xy).max(axis=0), np.ptp(xy, axis=0).max()
        step = spacing(placed.xyz[1, used, :2], records.record[used])
        if (
            size.max() <= 360
            and 0 < size.min() <= 90
            and 0 < extent < size.max() / 10
            and min(step or 1, extent) < 0.005
        ):
            return (
                f"The {side} positions from {_origin(placed, side)} span only {extent:.3g}, near ({xy[0, 0]:g}, "
                f"{xy[0, 1]:g}). They look like degrees, and were taken as lengths. Project them to metres or feet."
            )
    return None


def _two_systems(records: Records, placed: Placed, used: NDArray[np.bool_]) -> str | None:
    source, receiver = placed.xyz[:, used, :2]
    extent, nearest = max(np.ptp(xy, axis=0).max() for xy in (source, receiver)), _offsets(placed.xyz, used).min()
    if not 0 < _FAR * extent < nearest:
        return None
    return (
        f"No offset is under {nearest:,.0f}, and the stations span {extent:,.6g}. The sources, from "
        f"{_origin(placed, 'source')}, and the receivers, from {_origin(placed, 'receiver')}, seem to be in two "
        "coordinate systems, or to have x and y exchanged. Give --sources and --receivers in one system."
    )


def _strays(records: Records, placed: Placed, used: NDArray[np.bool_]) -> str | None:
    offsets = _offsets(placed.xyz, used)
    if not offsets.any():
        return "Every offset is zero. Check that --sources and --receivers are not the same positions."
    step = spacing(placed.xyz[1, used, :2], records.record[used])
    usual = max(step * np.bincount(records.record[used]).max(), float(np.quantile(offsets[offsets > 0], 0.4)))
    if not (far := offsets > _FAR * usual).any():
        return None
    trace = np.flatnonzero(used)[offsets.argmax()]
    return (
        f"No spread has offsets up to {offsets.max():,.0f} where most are within {usual:,.6g}, as on "
        f"{plural(int(far.sum()), 'trace')} here, such as channel {records.headers['tracf'][trace]} of "
        f"{records.names[trace]}. Look for a mistyped coordinate, or stations in two coordinate systems."
    )


def _contradiction(records: Records, placed: Placed, used: NDArray[np.bool_]) -> str | None:
    for side, new, old in zip(SIDES, placed.xyz[:, used, 0], placed.stated[:, used, 0], strict=True):
        bare = placed.keys.get(side, "").endswith("LOCATION") and not placed.tables[side].has_header
        if bare and np.ptp(new) < np.ptp(old) / 2:
            return (
                f"{_origin(placed, side)} has no header, so it is read as station and x, which shrinks the line. "
                "If it is a profile of distance and elevation, add the header x,z."
            )
    # Locations that served as station numbers are no distances.
    if not placed.tables or any(key.endswith("LOCATION") for key in placed.keys.values()):
        return None
    geometry = records.survey.geometry
    if geometry.unit == "degrees" or not (geometry.has("source_xy") and geometry.has("receiver_xy")):
        return None
    if records.count > 1 and not np.ptp(placed.stated[0, used, :2], axis=0).any():  # a default that nobody changed
        return None
    new, old = _offsets(placed.xyz, used), _offsets(placed.stated, used)
    step = max(spacing(xyz[1, used, :2], records.record[used]) for xyz in (placed.xyz, placed.stated))
    if not (wrong := np.abs(new - old) > 0.95 * step + 0.1 * old).any() or not step:
        return None
    worst = np.abs(new - old).argmax()
    trace, names = np.flatnonzero(used)[worst], " and ".join(dict.fromkeys(_origin(placed, s) for s in placed.tables))
    return (
        f"The positions in {names} contradict the headers on {plural(int(wrong.sum()), 'trace')}: channel "
        f"{records.headers['tracf'][trace]} of {records.names[trace]} has an offset of {new[worst]:.6g}, not "
        f"{old[worst]:.6g}. The table is used. If the headers are not just nominal, check its unit, its columns, "
        "--source-key and --receiver-key."
    )


def _two_datums(records: Records, placed: Placed, used: NDArray[np.bool_]) -> str | None:
    for side, other, (own, others) in zip(
        SIDES, SIDES[::-1], (placed.xyz[:, used, 2], placed.xyz[::-1, used, 2]), strict=True
    ):
        if side in placed.tables and "z" in placed.tables[side].values and own.min() > 0 and not others.any():
            return (
                f"The {side}s have elevations, from {_origin(placed, side)}, and the {other}s have none. Statics to "
                f"a datum need both: give --{other}s with a z column."
            )
    return None


def _offsets(xyz: NDArray[np.float64], used: NDArray[np.bool_]) -> NDArray[np.float64]:
    return np.hypot(*(xyz[1] - xyz[0])[used, :2].T)
