"""Each trace's delay behind the rest of its CMP."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.pilots import unit_pilots
from pylops_sc._kernels.windowing import peaks
from pylops_sc.operators.convolution import correlate
from pylops_sc.operators.moveout import NormalMoveout
from pylops_sc.passes.gain import levelled
from pylops_sc.passes.gathers import map_gathers, whole_gathers
from pylops_sc.passes.measure import Design
from pylops_sc.passes.peaks import vertex
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity


@dataclass(eq=False)
class Picks:
    behind_others: NDArray[np.float64]
    from_mean: NDArray[np.float64]
    correlation: NDArray[np.float64]
    lead: NDArray[np.float64]  # of the highest peak over the deepest trough
    status: NDArray[np.int8]
    power: float = 0.0

    @property
    def beat_chance(self) -> bool:
        """On noise, peaks and troughs are alike. Traces of one CMP are not independent, hence the wide margin."""
        lead = self.lead[self.lead != 0]
        return bool(lead.sum() > min(5, 0.8 * np.sqrt(len(lead))) * np.linalg.norm(lead))


@dataclass(frozen=True, eq=False)
class Picker:
    survey: Survey
    design: Design
    cmp: NDArray[Any]
    velocity: Velocity
    stretch: float
    reach: int
    level: bool

    def pick(self, delays: NDArray[np.float64]) -> Picks:
        """One pass over the survey, a few whole CMPs at a time."""
        count, team = len(self.survey), self.survey.geometry.team
        picks = Picks(np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count), np.zeros(count, np.int8))
        blocks = whole_gathers(self.cmp + 1, self.survey.samples, team)
        picks.power = sum(map_gathers(lambda rows: self._pick(rows, delays, picks), blocks, "correlating", team))
        team.merge(picks.behind_others, picks.from_mean, picks.correlation, picks.lead, picks.status)
        return picks

    def _pick(self, rows: NDArray[np.intp], delays: NDArray[np.float64], picks: Picks) -> float:
        block, flat = self.survey[rows], self.design.survey[rows]
        block.delay = block.delay - delays[rows]  # so that one interpolation shifts and moves out
        moveout = NormalMoveout(block, self.velocity, stretch=self.stretch, start=flat.delay[0], dtype=block.dtype)
        recorded = levelled(block).traces if self.level else usable_traces(block)
        traces, _, picks.status[rows] = self.design.windowed(flat.with_traces(moveout @ recorded), rows)
        own = np.unique(self.cmp[rows], return_inverse=True)[1]
        others, sizes = np.empty_like(traces), np.empty(len(rows))
        power, fold = unit_pilots(traces, own, others, sizes), np.bincount(own, peaks(traces) > 0)[own]
        lags = np.arange(-self.reach - 1, self.reach + 2)
        curves = correlate(traces, others, lags) / np.maximum(sizes[:, None], 1e-3)
        best = curves[:, 1:-1].argmax(axis=1) + 1
        low, peak, high = (curves[np.arange(len(rows)), best + step].astype(float) for step in (-1, 0, 1))
        found = (
            (fold > 1) & (peak > 0) & (peak >= np.maximum(low, high))
        )  # a curve still rising at the limit has no peak
        delay = block.dt * (lags[best] + vertex(low, peak, high))
        picks.behind_others[rows], picks.correlation[rows] = delay * found, peak * found
        picks.from_mean[rows] = delay * found * (1 - 1 / np.maximum(fold, 1))
        picks.lead[rows] = (curves.max(axis=1) + curves.min(axis=1)) * (fold > 1)
        return power
