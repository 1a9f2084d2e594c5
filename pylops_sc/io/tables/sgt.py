"""Travel times in pyGIMLi's unified data format: a list of points, and then shot, geophone and time."""

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, plural, warn
from pylops_sc.io.output import PathLike, check_output, whole_file
from pylops_sc.io.tables.text import read_text
from pylops_sc.near_surface.terrain import Terrain, Values
from pylops_sc.survey.geometry import Geometry


def write_sgt(path: PathLike, times: Values, geometry: Geometry, *, overwrite: bool) -> None:
    """pyGIMLi can use no pick at the shot itself, nor at time zero, so those are left out."""
    check_output(path, overwrite=overwrite)
    terrain = Terrain(geometry)
    points, own = np.unique(_points(terrain).round(3), axis=0, return_inverse=True)
    shot, geophone = own.ravel()[terrain.ends] + 1
    rows = np.flatnonzero((times > 0) & (shot != geophone))
    lines = [f"{len(points)} # shot/geophone points", "#x y" + " z" * (points.shape[1] == 3)]
    lines += [" ".join(f"{value:.3f}" for value in point) for point in points]
    lines += [f"{len(rows)} # measurements", "#s g t", *(f"{shot[k]} {geophone[k]} {times[k]:.6f}" for k in rows), ""]
    with whole_file(path, overwrite=overwrite) as file:
        file.write("\n".join(lines).encode())


def read_sgt(path: PathLike, geometry: Geometry) -> Values:
    """The time of each trace whose source and receiver lie at a pair's points; NaN for the others."""
    lines, terrain = read_text(path).splitlines(), Terrain(geometry)
    try:
        points, data = _block(lines, "x y z"), _block(lines, "s g t")
        if not data:
            return np.full(len(geometry), np.nan)
        ends, time = np.array([data["s"], data["g"]], int) - 1, data["t"]
        ours = _points(terrain)[:, :-1]
        theirs = np.column_stack([points[axis] for axis in "xy"[: ours.shape[1]]])
        if ends.min() < 0 or ends.max() >= len(theirs):
            raise ValueError
    except (ValueError, KeyError, IndexError):
        raise InputError(
            f"{path} is not laid out as pyGIMLi's files are: a count, the line #x y and that many points; then a "
            "count, the line #s g t and that many picks. Save it again."
        ) from None
    station = []
    for side, first, last in ((0, 0, terrain.sources), (1, terrain.sources, terrain.count)):
        distance, nearest = KDTree(ours[first:last]).query(theirs)
        station.append(np.where(distance < terrain.spacing / 4, first + nearest, -terrain.count)[ends[side]])
    valid = data.get("valid", np.ones(len(time))) != 0
    wanted, own = (station[0] + 1j * station[1])[valid], terrain.ends[0] + 1j * terrain.ends[1]
    found = np.isin(wanted, own)
    if not found.any():
        raise InputError(f"No pick of {path} lies at a source and a receiver of these traces. Check its coordinates.")
    if not found.all():
        warn(f"{plural((~found).sum(), 'pick')} of {path} fit no trace's stations, and are left out.")
    pairs, back, count = np.unique(wanted[found], return_inverse=True, return_counts=True)
    if count.max() > 1:
        warn(f"{path} cannot tell repeated shots apart, so each gets the mean of their picks. A CSV table can.")
    place = np.minimum(np.searchsorted(pairs, own), len(pairs) - 1)
    return np.where(
        (pairs[place] == own) & geometry.placed, (np.bincount(back, time[valid][found]) / count)[place], np.nan
    )


def _points(terrain: Terrain) -> Values:
    """Distance and elevation on a line, and x, y and elevation on an area. A line along x keeps its coordinates."""
    direction, height = terrain.geometry.line_direction(), terrain.elevation - terrain.depth
    if direction is None:
        return np.c_[terrain.xy, height]
    along = (
        terrain.xy[:, 0] if not np.ptp(terrain.xy[:, 1]) else terrain.xy @ direction - np.min(terrain.xy @ direction)
    )
    return np.c_[along, height]


def _block(lines: list[str], usual: str) -> dict[str, NDArray[np.float64]]:
    """Take a count, perhaps a comment that names the columns, and that many rows off the front of ``lines``."""
    names, count, rows = usual.split(), None, list[list[float]]()
    while count is None or len(rows) < count:
        values, _, comment = lines.pop(0).partition("#")
        if values.strip() and count is None:
            count = int(values)
        elif values.strip():
            rows.append([float(value) for value in values.split()])
        elif count is not None and not rows and names[0] in comment.lower().split():
            names = comment.lower().split()
    return dict(zip(names, np.array(rows).T, strict=False))
