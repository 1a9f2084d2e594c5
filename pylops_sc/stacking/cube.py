"""The stack of an area as a full, sorted cube."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator, Restriction

from pylops_sc.errors import warn
from pylops_sc.stacking.stack_headers import Members
from pylops_sc.survey.bin_headers import with_bin_words, with_corners
from pylops_sc.survey.binning import GridBins, Numbers
from pylops_sc.survey.geometry import Geometry, stated_grid
from pylops_sc.survey.headers import Headers, Rows, as_stored
from pylops_sc.survey.line_or_area import grid_of
from pylops_sc.survey.survey import LazyTraces, Survey, TraceStatus

_EMPTIEST = 50  # bins of the cube for each that holds a trace


@dataclass(frozen=True, eq=False)
class Cube:
    """``numbers`` are those of all its bins on ``grid``, and ``rows`` says which of them each CMP is."""

    grid: GridBins
    numbers: Numbers
    rows: Numbers

    @classmethod
    def of(cls, geometry: Geometry, members: Members) -> "Cube | None":
        """None for a line, and with a warning for CMPs that lie on no grid."""
        if (grid := grid_of(geometry)) is None:
            return None
        if geometry._bins is not None:
            cells = geometry.array("cdp")
        elif stated_grid(geometry) is not None and geometry._headers is not None:
            cells = grid._numbers(geometry._headers["iline"], geometry._headers["xline"])
        else:
            cells = grid.numbers(geometry.midpoint_xy)
        cells = cells[members.rows].astype(np.intp)
        order = np.lexsort([cells, members.own])
        own = cells[order][np.cumsum(fold := np.bincount(members.own)) - (fold + 1) // 2]  # each CMP's median
        fits = len(np.unique(own)) == len(own) and np.mean(cells == own[members.own]) > 0.6
        if (cube := cls.around(grid, own) if fits else None) is None:
            warn(
                f"The CMPs do not fill the grid that the stations suggest ({grid}), so the stack is no cube. Check for "
                "stray coordinates, or give the traces their grid with the bin command (bin_traces)."
            )
        return cube

    @classmethod
    def around(cls, grid: GridBins, own: Numbers) -> "Cube | None":
        """The least that holds the bins of those numbers. None if any is off the grid, or it would be all but empty."""
        inline, crossline = np.divmod(own - 1, grid.shape[1])
        if own.min() <= 0 or (np.ptp(inline) + 1.0) * (np.ptp(crossline) + 1) > _EMPTIEST * len(own) + 10_000:
            return None
        inlines, crosslines = (np.arange(each.min(), each.max() + 1) for each in (inline, crossline))
        numbers = (inlines[:, None] * grid.shape[1] + crosslines + 1).ravel()
        return cls(grid, numbers, np.searchsorted(numbers, own))

    def spreading(self, samples: int, dtype: DTypeLike) -> LinearOperator:
        return Restriction((len(self.numbers), samples), self.rows, axis=0, inplace=False, dtype=dtype).H

    def filled(self, section: Survey) -> Survey:
        """The stacked traces at the centres of their bins, and dead ones between them."""
        source, held = np.zeros(len(self.numbers), np.intp), np.zeros(len(self.numbers), bool)
        source[self.rows], held[self.rows] = np.arange(len(section)), True
        cdp = section.geometry.array("cdp")
        cdp = self.numbers if np.array_equal(cdp, self.numbers[self.rows]) else cdp[source] * held

        def read(rows: Rows) -> NDArray[Any]:
            traces, live = np.zeros((len(held[rows]), section.samples), section.dtype), held[rows]
            if live.any():
                traces[live] = section[source[rows][live]].traces
            return traces

        headers = section.headers and section.headers.select(source)
        if headers is not None:
            headers = with_corners(with_bin_words(headers, self.grid, self.numbers), self.grid, self.numbers)
            (x, y), count = as_stored(self.grid.places(self.numbers).T, headers["scalco"]), 1 + np.arange(len(held))
            words = {"trid": np.where(held, headers["trid"], 2), "nhs": held * headers["nhs"], "cdp": cdp}
            headers = headers.updated(**words, sx=x, sy=y, gx=x, gy=y, tracl=count, tracr=count)
        geometry = _at_centres(section.geometry[source], self.grid, self.numbers, cdp, headers)
        status = np.where(held, TraceStatus.LIVE, TraceStatus.DEAD)
        traces = LazyTraces((len(held), section.samples), section.dtype, read)
        return Survey(
            traces,
            section.dt,
            geometry,
            delay=section.delay[source],
            status=status,
            headers=headers,
            domain=section.domain,
        )


def _at_centres(
    section: Geometry, grid: GridBins, numbers: NDArray[Any], cdp: NDArray[Any], headers: Headers | None
) -> Geometry:
    """The geometry of a stack, with its traces at the centres of the bins of those ``numbers``."""
    cube, xy = section[:], grid.places(numbers)
    cube._columns |= {"source_xy": xy, "receiver_xy": xy, "cdp": cdp, "trace": np.arange(len(xy))}
    cube._headers, cube._bins = headers, grid if cdp is numbers else None
    return cube
