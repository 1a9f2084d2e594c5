"""Where a picture puts things: along a straight line, along a crooked one, or on a map."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.errors import InputError
from pylops_sc.survey.binning import Bins, GridBins, Values
from pylops_sc.survey.bins import line_direction
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.line_or_area import grid_of, is_straight
from pylops_sc.survey.stations import Stations

Ruler = Callable[[Values], Values]


def bins_of(geometry: Geometry | None) -> Bins | None:
    """Those of an area or of a crooked line. None for a straight line, and where stray coordinates allow none."""
    if geometry is not None:
        with suppress(InputError):
            return grid_of(geometry) or (None if is_straight(geometry) else geometry.bins())
    return None


def ruler(xy: Values, bins: Bins | None) -> Ruler | None:
    """What gives the distance along the line on which the ``xy`` lie. None if they belong on a map."""
    if bins is not None:
        return None if isinstance(bins, GridBins) else bins.along
    direction = line_direction(xy)
    return None if direction is None else lambda places: places @ direction


def station_places(stations: Stations, geometry: Geometry) -> Values | None:
    """The (x, y) of stations that go by labels or by CMP number, if each of them has traces in ``geometry``."""
    if stations.term in (*SIDES, "midpoint"):
        with suppress(InputError):
            index = stations.index(geometry.with_cdp() if stations.named_by == "cdp" else geometry)[geometry.placed]
            xy = geometry.midpoint_xy if stations.term == "midpoint" else geometry.array(f"{stations.term}_xy")
            if (count := np.bincount(index, minlength=len(stations))).all():
                return sum_by_station(xy[geometry.placed], index, len(stations)) / count[:, None]
    return None


def is_stacked(geometry: Geometry) -> bool:
    return np.array_equal(geometry.array("source_xy"), geometry.array("receiver_xy"))
