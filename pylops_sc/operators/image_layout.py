"""Where the traces of an image lie, and the stations above them, in the form that the Kirchhoff kernel takes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.errors import InputError, require_positive
from pylops_sc.survey import bins
from pylops_sc.survey.binning import LineBins
from pylops_sc.survey.columns import position_column, unmasked
from pylops_sc.survey.geometry import Geometry, has_positions
from pylops_sc.survey.heights import image_datum, station_elevations
from pylops_sc.survey.line_or_area import grid_of

Floats = NDArray[np.float64]
Index = NDArray[np.intp]

_SHOTS_TOGETHER = 16


class ImageLayout:
    """Rows of ``columns`` are x, y and the distance along the line; those of ``stations`` add the depth.

    ``order`` lists the placed traces so that runs of them share stations. ``ends`` gives the two stations of each, and
    ``cells`` the length or the area that it stands for.
    """

    stations: Floats
    ends: Index

    def __init__(self, geometry: Geometry, xy: ArrayLike, spacing: Any, datum: float | None, mirror: bool) -> None:
        if not has_positions(geometry):
            raise InputError("Migration needs positions in metres or feet. Fill in sx, sy, gx and gy.")
        given = unmasked("xy", xy, float)
        if not given.size or given.ndim not in (1, 2, 3) or (given.ndim > 1 and given.shape[-1] != 2):
            raise InputError(f"xy has shape {given.shape}. Give each image trace its x, or its (x, y) on a last axis.")
        self.shape = given.shape[: max(1, given.ndim - 1)]
        self.xy = position_column("xy", given.reshape(-1, 2) if given.ndim > 1 else given)
        self.area = given.ndim == 3 or (given.ndim == 2 and grid_of(geometry) is not None)
        self._place_stations(geometry, datum, mirror)
        along = self._along(np.vstack([self.xy, self.stations[:, :2]]))
        self.columns = np.column_stack([self.xy, along[: len(self.xy)]])
        self.stations = np.insert(self.stations, 2, along[len(self.xy) :], axis=1)
        self.stacked = not geometry.ranks.count(self.ends[:, 0] != self.ends[:, 1])
        self._measure(given, spacing)

    def _place_stations(self, geometry: Geometry, datum: float | None, mirror: bool) -> None:
        rows, elevations = np.flatnonzero(geometry.placed), station_elevations(geometry)
        self.datum = image_datum(geometry, elevations, datum)
        if mirror:
            if geometry.ranks.max(elevations[1, rows]) >= 0:
                raise InputError(
                    "A mirror image needs receivers under the sea surface, and some have no depth. Put minus each "
                    "node's depth in the header gelev (from Python, give receiver_depth= to Geometry)."
                )
            elevations[1] *= -1
        ends = np.concatenate([geometry.array(f"{side}_xy")[rows] for side in ("source", "receiver")])
        depth = self.datum - elevations[:, rows].ravel()
        place = np.unique(ends[:, 0] + 1j * ends[:, 1], return_inverse=True)[1]
        _, first, own = np.unique(place + 1j * depth, return_index=True, return_inverse=True)
        self.stations, pairs = np.column_stack([ends, depth])[first], own.reshape(2, -1).T
        shot = np.unique(pairs[:, 0], return_inverse=True)[1]
        order = np.lexsort((shot, pairs[:, 1], shot // _SHOTS_TOGETHER))
        self.order, self.ends = rows[order], pairs[order]

    def _along(self, points: Floats) -> Floats:
        if self.area or not np.ptp(self.xy[:, 1]):
            return points[:, 0]
        direction = bins.line_direction(self.xy)
        return LineBins(self.xy, bins.spacing(self.xy)).along(points) if direction is None else points @ direction

    def _measure(self, given: Floats, spacing: Any) -> None:
        if spacing is not None:
            sizes = np.ravel(spacing).astype(float)
        elif given.ndim == 3 and min(self.shape) > 1:
            sizes = np.array([np.median(np.linalg.norm(np.diff(given, axis=axis), axis=2)) for axis in (0, 1)])
        else:
            steps = np.diff(np.unique(self.columns[:, 2]))
            sizes = np.ravel(bins.spacing(self.xy) if self.area else np.median(steps) if len(steps) else np.inf)
            sizes[np.isinf(sizes)] = 1
        if len(sizes) not in (1, 1 + self.area):
            raise InputError("The spacing is one distance, or on an area two.")
        for size in sizes:
            require_positive("The trace spacing", size)
        self.spacing, self.finer = float(sizes.max()), _finer_way(self.xy, sizes.min(), sizes.max())
        self.cells = np.full(len(self.order), sizes[0] * sizes[-1] ** self.area)
        along = self.stations[self.ends[:, 0], 2]
        if (
            self.stacked
            and not self.area
            and np.all(np.diff(along) >= 0)
            and len(np.unique(along)) > 0.9 * len(along) > 1
        ):
            # A trace beside a gap does not stand in for all that is missing.
            self.cells = np.minimum(np.gradient(along), 2 * self.spacing)


def _finer_way(xy: Floats, short: float, long: float) -> tuple[float, float]:
    """Along the bins' short side, and longer the more oblong they are. Zero unless the image has those very bins."""
    steps = (xy[1:] - xy[0]) @ [1, 1j]
    if short > 0.8 * long or not len(steps) or not (first := steps[np.abs(steps).argmin()]):
        return 0.0, 0.0
    way = first / abs(first)
    across = np.abs((steps / way).imag)
    if not np.allclose([abs(first), across[across > long / 2].min(initial=np.inf)], [short, long], rtol=0.1):
        return 0.0, 0.0
    way *= np.sqrt(1 - (short / long) ** 2)
    return way.real, way.imag
