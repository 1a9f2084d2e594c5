"""Log filters by ray parameter: the gathers that they work on, and where in them each ray parameter lies."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import LinearOperator
from scipy.ndimage import gaussian_filter

from pylops_sc.errors import InputError
from pylops_sc.operators.log_filter import exponential
from pylops_sc.operators.on_rows import on_rows
from pylops_sc.operators.slant_filter import Response, SlantFilter
from pylops_sc.survey.geometry import has_positions
from pylops_sc.survey.survey import Survey

Floats = NDArray[np.float64]
Index = NDArray[np.intp]

STEEPEST_SINE = 0.95
_FEWEST_TRACES = 8


class Spreads:
    """The traces of each shot that lie on one side of it, nearest first. Those too few to show a slope are left out."""

    def __init__(self, survey: Survey, live: NDArray[np.bool_]) -> None:
        geometry, rows = survey.geometry, np.flatnonzero(live)
        if not (geometry.has("source") and geometry.has("offset")):
            raise InputError("Filters by ray parameter need shot gathers. Give each trace a source and an offset.")
        self._offset, self._dt, self._samples = geometry.offset, survey.dt, survey.samples
        self.unit = geometry.unit
        key = 2 * geometry.index("source")[rows]
        if has_positions(geometry) and len(rows):
            reach = (geometry.array("receiver_xy") - geometry.array("source_xy"))[rows]
            key += reach @ reach[np.argmax(self._offset[rows])] < 0
        order = np.lexsort((self._offset[rows], survey.delay[rows], key))
        cuts = np.flatnonzero((np.diff(key[order]) != 0) | (np.diff(survey.delay[rows][order]) != 0)) + 1
        self.rows = [some for some in np.split(rows[order], cuts) if len(set(self._offset[some])) >= _FEWEST_TRACES]

    def require_some(self) -> None:
        if not self.rows:
            raise InputError(
                f"Filters by ray parameter need shots with at least {_FEWEST_TRACES} live traces at different offsets "
                "on one side. Use one filter for these traces."
            )

    @property
    def spacing(self) -> float:
        """The step of the grid that the offsets lie nearest to, which holds where they jitter or were rounded."""
        gathers = [self._offset[some] for some in self.rows[:: 1 + len(self.rows) // 16]]
        usual = np.median(np.concatenate([np.diff(np.unique(offsets)) for offsets in gathers]))
        tried = usual * np.linspace(0.85, 1.15, 1201)
        fit = sum(np.abs(np.exp(2j * np.pi * offsets / tried[:, None]).sum(axis=1)) for offsets in gathers)
        return float(tried[np.argmax(fit)])

    def filters(self, response: Response, rays: Floats, ringing: int) -> Iterator[LinearOperator]:
        """An operator on each gather. ``response`` takes ray parameters in the unit of ``rays``."""
        if not self.rows:
            return iter(())
        spacing = self.spacing
        unit = spacing / self._dt
        slant = SlantFilter(
            lambda some, size: response(some / unit, size), unit * rays[-1] / STEEPEST_SINE, self._samples, ringing
        )
        return (slant.on(self._offset[some] / spacing) for some in self.rows)

    def corrections(self, logs: Floats, lags: Index, rays: Floats) -> Iterator[LinearOperator]:
        """For each gather, what the filters ``exp(logs)`` of ``rays`` add to it."""

        def response(some: Floats, size: int) -> NDArray[Any]:
            return blend(some, rays) @ (exponential(logs, lags, size) - 1)

        return self.filters(response, rays, 2 * lags.max())

    def joined(self, operators: Iterator[LinearOperator], dtype: np.dtype[Any]) -> LinearOperator:
        """The traces, plus what each gather's operator makes of it."""
        every, shape = np.arange(len(self._offset)), (len(self._offset), self._samples)
        parts = [(some, operator, some) for some, operator in zip(self.rows, operators, strict=True)]
        return on_rows([(every, None, every), *parts], shape, shape, dtype)


def ray_grid(count: int, water: float) -> Floats:
    """Even steps in the cosine of the angle, and so in the ghosts' delays."""
    return np.sqrt(1 - np.linspace(1, np.sqrt(1 - STEEPEST_SINE**2), count) ** 2) / water


def blend(wanted: Floats, rays: Floats) -> Floats:
    """The share of each of ``rays`` in each of the ``wanted`` ray parameters."""
    return np.column_stack([np.interp(wanted**2, rays**2, row) for row in np.eye(len(rays))])


def territories(spreads: Spreads, sharp: NDArray[Any], rays: Floats, width: float) -> NDArray[Any]:
    """For each ray parameter, a weight on each sample: 1 where its events have the traces to themselves.

    ``sharp`` has been whitened, since low frequencies say little of a slope. The wavelet is ``width`` samples long.
    """
    power = np.zeros((len(rays), *sharp.shape), np.float32)
    for number, part in enumerate(power):

        def fan(some: Floats, size: int, number: int = number) -> Floats:
            return np.outer(blend(some, rays)[:, number], np.ones(size // 2 + 1))

        for rows, operator in zip(spreads.rows, spreads.filters(fan, rays, 0), strict=True):
            passed = operator.matvec(sharp[rows].ravel()).reshape(len(rows), -1)
            part[rows] = gaussian_filter(passed**2, (1, 2 * width))
    return np.clip(2 * power / (power.sum(axis=0) + np.finfo(np.float32).tiny) - 0.5, 0, 1)
