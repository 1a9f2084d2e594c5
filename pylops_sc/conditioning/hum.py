"""Finding power-line hum, and subtracting it from the traces that have it."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal

from pylops_sc._kernels.editing import local_power
from pylops_sc._kernels.windowing import peaks
from pylops_sc.operators.hum import Hum
from pylops_sc.passes.colour import windowed_sample
from pylops_sc.solvers.least_squares import Solver, solve_with
from pylops_sc.solvers.reweighting import reweight
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.window import WindowLike

MAINS = (50.0, 60.0)  # hertz
_WANDER = 0.01  # of the mains frequency
_MOST_HARMONICS = 9
_BESIDE = np.array([-5, -4, -3, -2, 2, 3, 4, 5])  # in steps of the resolution
# A line's power over the median beside it. Noise passes this about once in ten thousand.
_STANDS_OUT = 25.0
_LEAST_CYCLES = 7
_LEAST_SHARE = 0.01  # of the traces, for a frequency to count as hum


def quiet_weights(traces: NDArray[Any]) -> NDArray[Any]:
    """One over the local power: hum is steady, so it is measured best where all else is weak."""
    traces = np.ascontiguousarray(traces)
    power = np.empty_like(traces)
    local_power(traces, np.maximum(peaks(traces), np.finfo(traces.dtype).tiny), max(3, traces.shape[1] // 8), power)
    power += np.maximum(np.median(power[:, ::16], axis=1, keepdims=True), 1e-12)
    return np.divide(traces != 0, power, out=power)


@lru_cache(maxsize=6)
def _waves(cycles: tuple[float, ...], samples: int, dtype: np.dtype[Any]) -> NDArray[Any]:
    angle = (2 * np.pi * (np.outer(np.arange(samples), cycles) % 1)).astype(dtype)
    return np.hstack([np.cos(angle), np.sin(angle)])


def prominence(traces: NDArray[Any], cycles: NDArray[Any], samples: float) -> NDArray[np.float64]:
    """For each trace and frequency, the power there over that beside it. ``samples`` sets the resolution."""
    probes = (cycles[:, None] + np.r_[0, _BESIDE] / samples).ravel()
    weighted = traces * quiet_weights(traces)
    weighted /= np.maximum(peaks(weighted)[:, None], np.finfo(traces.dtype).tiny)
    parts = (weighted @ _waves(tuple(probes), traces.shape[1], traces.dtype)) ** 2
    power = parts.reshape(len(traces), 2, len(cycles), -1).sum(axis=1, dtype=float)
    return power[..., 0] / (np.median(power[..., 1:], axis=-1) + 1e-30)


def hum_frequencies(survey: Survey, window: WindowLike, mains: float | None) -> tuple[float, ...]:
    """The fundamental and the harmonics, in hertz, that stand out on some of the traces."""
    traces, dt = windowed_sample(survey, window).traces, survey.dt
    samples, best, found = float(np.median(np.count_nonzero(traces, axis=1))), 0.0, np.empty(0)
    for nominal in MAINS if mains is None else (mains,):
        if nominal * dt * samples < _LEAST_CYCLES or nominal * dt * (1 + _WANDER) >= 0.49:
            continue
        trials = nominal * dt * (1 + _WANDER * np.linspace(-1, 1, 81))
        lines = prominence(traces, trials, samples)
        humming = lines.max(axis=1) > _STANDS_OUT
        fundamental = trials[np.log(lines[humming] + 1).sum(axis=0).argmax()] if humming.any() else nominal * dt
        harmonics = fundamental * np.arange(1, _MOST_HARMONICS + 1)
        harmonics = harmonics[harmonics < 0.49]
        shares = np.mean(prominence(traces, harmonics, samples) > _STANDS_OUT, axis=0)
        kept = shares >= max(_LEAST_SHARE, 2 / len(traces))
        kept[0] |= mains is not None
        if (evidence := shares[kept].sum() + (mains is not None)) > best:
            best, found = evidence, harmonics[kept] / dt
    return tuple(found.round(3).tolist())


def subtract_hum(
    traces: NDArray[Any], cycles: NDArray[np.float64], solver: Solver | None, at_sea: bool
) -> NDArray[np.float64]:
    """Take the hum off, in place, where it stands out. Returns its RMS on each trace, relative to what is left."""
    size, live = np.zeros(len(traces)), np.count_nonzero(traces, axis=1)
    present = prominence(traces, cycles, max(float(np.median(live)), 1)) > _STANDS_OUT
    rows = np.flatnonzero(present.any(axis=1))
    if not len(rows):
        return size
    scale = np.abs(traces[rows]).max(axis=1, keepdims=True).astype(float)
    recorded, operator = traces[rows] / scale, Hum(cycles, (len(rows), traces.shape[1]))

    def solve(weights: NDArray[Any], _: object) -> NDArray[Any]:
        model = _fit(operator, recorded, weights / weights.sum(axis=1, keepdims=True), solver)
        return (operator @ (model * present[rows, :, None])) * (recorded != 0)

    # Strong hum hides where the trace is quiet, so the weights are drawn again without it.
    hum = reweight(solve, lambda hum: quiet_weights(recorded - hum), quiet_weights(recorded), rounds=2).fit
    if at_sea:
        # Water may ring at the same frequency. Hum is there before the seabed too, and no trace is weaker than its hum.
        parts = np.linspace(0, traces.shape[1], 32, endpoint=False).astype(int)
        fitted, there = (np.add.reduceat(x**2, parts, axis=1) for x in (hum, recorded))
        hum[np.sum(fitted > 3 * there, axis=1) > 1] = 0
    traces[rows] = scale * (recorded - hum)
    size[rows] = hum.std(axis=1) / np.maximum(np.median(np.abs(recorded - hum), axis=1) / 0.675, 1e-12)
    return size


def _fit(operator: Hum, traces: NDArray[Any], weights: NDArray[Any], solver: Solver | None) -> NDArray[np.float64]:
    if solver is not None:
        root = np.sqrt(weights)
        return solve_with(solver, Diagonal(root) @ operator, root * traces).reshape(operator.dims)
    basis = operator.basis
    normal = (weights[:, None] * basis) @ basis.T + 1e-10 * np.eye(len(basis))
    return np.linalg.solve(normal, ((weights * traces) @ basis.T)[..., None]).reshape(operator.dims)
