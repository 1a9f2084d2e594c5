"""The cube that a 3D stack migrates into."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.stacking.cube import Cube
from pylops_sc.survey.binning import GridBins, grid_of_numbers
from pylops_sc.survey.geometry import Geometry, stated_grid
from pylops_sc.survey.headers import Headers, as_stored
from pylops_sc.survey.section import along_line, midpoints_of, require_stack
from pylops_sc.survey.survey import Survey, TraceStatus

_OFF_CENTRE = 0.2  # of a bin, RMS. Places at random have 0.29.


@dataclass(frozen=True, eq=False)
class StackedArea:
    """``traces`` are the stack's placed ``rows``, with their positions. ``cube`` has a live trace in every bin."""

    traces: Survey
    rows: NDArray[np.intp]
    cube: Survey
    spacing: tuple[float, float]

    @classmethod
    def of(cls, section: Survey, spacing: float | None) -> Self | None:
        """None for a line. A stack that is a whole, numbered cube keeps its own traces and headers."""
        given = midpoints_of(section)
        xy = _from_numbers(section, spacing) if given is None else given
        if xy is None or along_line(xy, geometry := _without_padding(section, xy)) is not None:
            return None
        if given is not None and spacing is not None:
            warn("The spacing is not used: this stack covers an area, and its coordinates give the bins.")
        cdp = geometry.array("cdp") if geometry.has("cdp") else None
        placed = Geometry(
            source_xy=xy, receiver_xy=xy, cdp=cdp, keys=section.headers, placed=geometry.placed, unit=geometry.unit
        )
        traces = section.with_geometry(placed)[geometry.placed]
        stated = geometry._bins if isinstance(geometry._bins, GridBins) else stated_grid(placed)
        grid = stated or _found_grid(traces.geometry)
        numbers = grid.numbers(xy[geometry.placed])
        if (cube := _cube(grid, numbers, None if stated else xy[geometry.placed])) is None:
            raise InputError(
                "These traces cover an area, and lie neither along a 2D line nor on a grid. Give them bins with the "
                "bin command (bin_traces), and stack them; or migrate them as they are with --prestack."
            )
        require_stack(section.with_geometry(geometry), numbers)
        if cdp is None:
            traces = traces.with_geometry(traces.geometry.with_bins(grid))
        whole = stated is not None and len(cube.numbers) == len(np.unique(numbers)) == len(section)
        filled = traces if whole else cube.filled(traces)
        filled.status = np.full(len(filled), TraceStatus.LIVE, np.int8)
        if (headers := filled.headers) is not None:
            filled.headers = _live_and_located(headers, filled.geometry.midpoint_xy)
        return cls(traces, np.flatnonzero(geometry.placed), filled, (grid.size[0], abs(grid.size[1])))


def _from_numbers(section: Survey, spacing: float | None) -> NDArray[np.float64] | None:
    """Square bins, for a cube whose headers have inline and crossline numbers alone."""
    if spacing is None or section.headers is None or not section.headers.file_header:
        return None
    require_positive("The trace spacing", spacing)
    cells = np.column_stack([section.headers["xline"], section.headers["iline"]]).astype(np.int64)
    counts = cells - cells[section.geometry.placed].min(axis=0)
    steps = np.gcd.reduce(counts[section.geometry.placed])
    return (
        spacing * counts / steps if steps.all() and np.prod(counts.max(axis=0) / steps + 1) < 3 * len(cells) else None
    )


def _found_grid(geometry: Geometry) -> GridBins:
    """Rounded coordinates spoil a first guess of the steps, so the fit grows outward from the middle."""
    grid, xy = geometry._spread().grid(), geometry.midpoint_xy
    middle = xy[np.linalg.norm(xy - np.median(xy, axis=0), axis=1).argmin()]
    for reach in 4 * 2 ** np.arange(np.log2(max(grid.shape))):
        cells = np.rint((xy - middle) @ np.linalg.inv(grid._basis))
        near = np.abs(cells).max(axis=1) <= reach
        grid = grid_of_numbers(cells[near], xy[near]) or grid
    return replace(grid, first=(1, 1), step=(1, 1))


def _without_padding(section: Survey, xy: NDArray[np.float64]) -> Geometry:
    """Zeros with no coordinates fill many a survey out to a cube, and are not always marked dead."""
    geometry = section.geometry[:]
    blank = geometry.placed & ~xy.any(axis=1)
    if blank.sum() > 1 and not section[blank].traces.any():
        geometry._columns["placed"] = geometry.placed & ~blank
    return geometry


def _live_and_located(headers: Headers, xy: NDArray[np.float64]) -> Headers:
    headers = headers.updated(trid=np.where(headers["trid"] == 2, 1, headers["trid"]))
    if not headers.file_header or headers["cdpx"].any() or headers["cdpy"].any():
        return headers
    x, y = as_stored(xy.T, headers["scalco"])
    return headers.updated(cdpx=x, cdpy=y)


def _cube(grid: GridBins, numbers: NDArray[np.intp], unstated: NDArray[np.float64] | None) -> Cube | None:
    if unstated is not None and np.std((unstated - grid.places(numbers)) @ np.linalg.inv(grid._basis)) > _OFF_CENTRE:
        return None
    return Cube.around(grid, numbers)
