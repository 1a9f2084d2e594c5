"""The cube that a 3D stack migrates into."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_positive
from pylops_sc.stacking.cube import Cube
from pylops_sc.survey.binning import GridBins, grid_of_numbers
from pylops_sc.survey.geometry import Geometry, stated_grid
from pylops_sc.survey.section import along_line, midpoints_of, require_stack
from pylops_sc.survey.survey import Survey, TraceStatus

_OFF_CENTRE = 0.2  # of a bin, RMS. Places at random have 0.29.


@dataclass(frozen=True, eq=False)
class StackedArea:
    """``traces`` are the stack's placed ones, with their positions. ``cube`` has a live trace in every bin."""

    traces: Survey
    cube: Survey
    spacing: tuple[float, float]

    @classmethod
    def of(cls, section: Survey, spacing: float | None) -> Self | None:
        """None for a line. A stack that is a whole, numbered cube keeps its own traces and headers."""
        geometry, xy = section.geometry, midpoints_of(section)
        xy = _from_numbers(section, spacing) if xy is None else xy
        if xy is None or along_line(xy, geometry) is not None:
            return None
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
        require_stack(section, numbers)
        if cdp is None:
            traces = traces.with_geometry(traces.geometry.with_bins(grid))
        whole = stated is not None and len(cube.numbers) == len(np.unique(numbers)) == len(section)
        filled = traces if whole else cube.filled(traces)
        filled.status = np.full(len(filled), TraceStatus.LIVE, np.int8)
        if (headers := filled.headers) is not None:
            filled.headers = headers.updated(trid=np.where(headers["trid"] == 2, 1, headers["trid"]))
        return cls(traces, filled, (grid.size[0], abs(grid.size[1])))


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
    rough = geometry._spread().grid()
    return grid_of_numbers(np.column_stack(rough.cells(geometry.midpoint_xy)), geometry.midpoint_xy) or rough


def _cube(grid: GridBins, numbers: NDArray[np.intp], unstated: NDArray[np.float64] | None) -> Cube | None:
    if unstated is not None and np.std((unstated - grid.places(numbers)) @ np.linalg.inv(grid._basis)) > _OFF_CENTRE:
        return None
    return Cube.around(grid, numbers)
