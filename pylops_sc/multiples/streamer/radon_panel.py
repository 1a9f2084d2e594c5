"""One gather as a few curves: the high-resolution Radon transform."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import Diagonal, Identity
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.sparse.linalg import LinearOperator, cg

from pylops_sc.operators.base import Operator
from pylops_sc.operators.radon_curves import RadonCurves
from pylops_sc.solvers.least_squares import Solver, solve_with, stacked
from pylops_sc.solvers.reweighting import reweight

Floats = NDArray[Any]

_ITERATIONS = (5, 12, 15)  # in each round; the first has only to find the events
_KEPT = (0.35, 0.25)  # the share of the curves that each later round draws
_DAMPING = 0.001  # of the fold
_FAINTEST = 0.01  # the least weight of a curve, against the strongest


@dataclass(frozen=True, eq=False)
class Panel:
    """The curves that may describe a gather, with a row for each sag and a column for each zero-offset time.

    Times are in samples, and offsets in the gather's longest. Only the curves that are ``allowed`` are
    used. ``wavelet`` is an amplitude spectrum, on an even number of samples that is longer than the traces.
    """

    times: Floats
    bends: Floats
    allowed: NDArray[np.bool_]
    kind: str
    offset: Floats
    delay: Floats
    live: NDArray[np.bool_]
    wavelet: Floats
    period: float

    def fit(self, traces: Floats, solver: Solver | None) -> Floats:
        """The size of each curve. Each round charges less for the curves that were strong in the one before."""
        iterations, shares, damping = iter(_ITERATIONS), iter(_KEPT), _DAMPING * len(traces)
        traces = (self.live * traces).astype(np.float32)

        def solve(weights: Floats, last: Floats | None) -> Floats:
            chosen, sizes = weights > 0, np.zeros(weights.shape, np.float32)
            weight = weights[chosen]
            if solver is None:
                start = None if last is None else last[chosen] / weight
                found = _damped(_Events(self, chosen), weight, traces, damping, start, next(iterations))
            else:
                fitting = _Events(self, chosen, "float64") @ Diagonal(weight.astype(float)), traces
                charge = np.sqrt(damping) * Identity(len(weight), inplace=False), np.zeros(len(weight))
                found = solve_with(solver, *stacked([fitting, charge]))
            sizes[chosen] = weight * found
            return sizes

        def weigh(sizes: Floats) -> Floats:
            power = uniform_filter1d(sizes**2, round(self.period) | 1)
            weights = self.allowed * np.sqrt(np.abs(power) / (power.max() or 1) + _FAINTEST**2)
            return np.where(weights >= np.quantile(weights[self.allowed], 1 - next(shares)), weights, 0)

        return reweight(solve, weigh, self.allowed.astype(np.float32), rounds=len(_ITERATIONS)).fit

    def draw(self, sizes: Floats) -> Floats:
        chosen = sizes != 0
        return _Events(self, chosen)._forward(sizes[chosen].astype(np.float32))


class _Events(Operator):
    """The chosen curves, under the wavelet and the mute. A wavelet that is put on last is the same at all offsets."""

    def __init__(self, panel: Panel, chosen: NDArray[np.bool_], dtype: DTypeLike = "float32") -> None:
        times, self._live = np.broadcast_to(panel.times, chosen.shape)[chosen], panel.live
        options: dict[str, Any] = {"kind": panel.kind, "delay": panel.delay, "dtype": dtype}
        self._curves = RadonCurves(times, panel.bends[chosen], panel.offset, panel.live.shape[1], **options)
        self._wavelet = panel.wavelet.astype(dtype)
        super().__init__(self._curves.dims, self._curves.dimsd, dtype, "E")

    def _filter(self, traces: Floats) -> Floats:
        return fft.irfft(fft.rfft(traces, 2 * len(self._wavelet) - 2) * self._wavelet)[:, : traces.shape[1]]

    def _forward(self, x: Floats) -> Floats:
        return self._live * self._filter(self._curves._forward(x))

    def _backward(self, y: Floats) -> Floats:
        return self._curves._backward(self._filter(self._live * y))


def _damped(
    events: _Events, weight: Floats, traces: Floats, damping: float, start: Floats | None, iterations: int
) -> Floats:
    def normal(x: Floats) -> Floats:
        return weight * events._backward(events._forward(weight * x)) + damping * x

    matrix = LinearOperator((len(weight), len(weight)), normal, dtype=np.float32)
    return cg(matrix, weight * events._backward(traces), start, maxiter=iterations)[0]
