"""Each trace's water-bottom multiples: its echoes, under short Wiener filters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, HStack, LinearOperator

from pylops_sc.operators.convolution import correlate
from pylops_sc.operators.moveout import NormalMoveout, velocity_rows
from pylops_sc.operators.shifted_traces import ShiftedTraces
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.operators.water_bounce import WaterBounce
from pylops_sc.passes.measure import time_gain
from pylops_sc.passes.solution import usable_traces
from pylops_sc.solvers.least_squares import Solver, flat, solve_with, stacked
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.survey import Survey, sample_times
from pylops_sc.survey.velocity import Velocity

# Seconds, for an ordinary seismic source. Each is multiplied by the survey's wavelet_scale.
ARRIVAL = 0.06  # to each side of an arrival's time
_SHORTEST_GAP = 0.024  # below it a filter would predict the wavelet itself


@dataclass(frozen=True, eq=False)
class Predictor:
    period: NDArray[np.float64]
    dips: NDArray[np.float64]
    water: float
    half: int
    white: float
    peg_legs: bool
    velocity: Velocity | None
    method: str
    scale: float
    tpow: float = 0.0
    growth: float = 0.0
    solver: Solver | None = None

    def fit(self, block: Survey, rows: Rows) -> tuple[NDArray[Any], NDArray[Any]]:
        """The multiples, and the filters that gave them, of shape (traces, echoes, lags)."""
        (there, bounces, back), traces = self._steps(block, rows), usable_traces(block).astype(float)
        scale = np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-300)
        traces = there @ (traces / scale)
        echoes = [bounce @ traces for bounce in bounces]
        filters = _wiener_filters(traces, echoes, self.half, self.white, self.solver)
        parts = [self._filter(taps, block) @ echo for taps, echo in zip(filters, echoes, strict=True)]
        return (scale * (back @ np.sum(parts, axis=0))).astype(block.dtype), np.stack(filters, axis=1)

    def operator(self, survey: Survey, filters: NDArray[Any] | None) -> LinearOperator:
        """From the traces to their multiples, under these filters or else the survey's own."""
        if filters is None:
            filters = np.concatenate(list(survey.map_blocks(lambda block, rows: self.fit(block, rows)[1])))
        there, bounces, back = self._steps(survey, slice(None))
        first, *rest = (self._filter(filters[:, echo], survey) @ bounce for echo, bounce in enumerate(bounces))
        return back @ sum(rest, first) @ there

    def _filter(self, taps: NDArray[Any], block: Survey) -> TraceFilter:
        return TraceFilter(taps, block.shape, lags=np.arange(-self.half, self.half + 1))

    def _steps(self, block: Survey, rows: Rows) -> tuple[LinearOperator, list[LinearOperator], LinearOperator]:
        """The way to where the filters work, the way from there to each echo, and the way back."""
        times, offset = sample_times(block), block.geometry.offset
        gain = time_gain(times, self.tpow)
        there, back = Diagonal(gain), Diagonal(np.divide(1, gain, out=np.zeros_like(gain), where=gain > 0))
        if self.velocity is not None and self.method == "nmo":
            level, undo = (NormalMoveout(block, self.velocity, stretch=np.inf, inverse=way) for way in (False, True))
            there, back, offset = level @ there, back @ undo, np.zeros(len(block))
        return there, self._bounces(block, rows, times, offset), back

    def _bounces(self, block: Survey, rows: Rows, times: NDArray[Any], offset: NDArray[Any]) -> list[LinearOperator]:
        period = self.period[rows]
        options: dict[str, Any] = {"offset": offset, "dip": self.dips[rows], "delay": block.delay}
        options |= {"water_velocity": self.water, "wavelet": self.scale * ARRIVAL}
        options["shortest"] = self.scale * _SHORTEST_GAP + self.half * block.dt
        if self.velocity is None:
            speed = self.water * np.clip(1 + self.growth * (times - period[:, None]), 1, 3)
        else:
            speed = np.take(*velocity_rows(self.velocity, block, block.delay, block.samples), axis=0)
        along_train, along_deeper = (WaterBounce(block, block.dt, period, velocity=v, **options) for v in (None, speed))
        seabed, deeper = along_train @ Diagonal(along_train.train), along_deeper @ Diagonal(along_train.deeper)
        # The seabed rings at one end of its path and deeper reflections at both (Levin, section 2.6).
        return [seabed, deeper, along_deeper @ deeper] if self.peg_legs else [seabed + deeper]


def _wiener_filters(
    traces: NDArray[Any], echoes: list[NDArray[Any]], half: int, white: float, solver: Solver | None
) -> list[NDArray[Any]]:
    """For each echo, the short filters with which it best explains each trace (Carneiro and others, eqs. 6 and 7)."""
    lags = np.arange(-half, half + 1)
    toeplitz = lags - lags[:, None] + 2 * half
    spans = np.arange(-2 * half, 2 * half + 1)
    normal = np.block([[correlate(row, column, spans)[:, toeplitz] for column in echoes] for row in echoes])
    damping = max(white, 1e-9) * np.einsum("kii->ki", normal).max(axis=1) + 1e-30
    if solver is None:
        right = np.hstack([correlate(traces, echo, lags) for echo in echoes])
        found = np.linalg.solve(normal + np.eye(normal.shape[1]) * damping[:, None, None], right[..., None])[..., 0]
        return np.split(found, len(echoes), axis=1)
    # Echoes of equal energy converge together. One of rounding noise would be raised to ruin the rest.
    scale = (np.sqrt(max(white, 1e-9) / damping) * (damping > 1e-12 * damping.max()))[:, None]
    shifted = HStack([flat(ShiftedTraces(scale * echo, lags, station=np.arange(len(echo)))) for echo in echoes])
    noise = Diagonal(np.full(shifted.shape[1], np.sqrt(max(white, 1e-9))))
    systems = [(shifted, np.pad(scale * traces, ((0, 0), (half, half)))), (noise, np.zeros(noise.shape[0]))]
    return list(solve_with(solver, *stacked(systems)).reshape(len(echoes), len(traces), -1))
