"""Amplitudes along a trace: running power, block statistics and spikes."""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import inner, kernel


@kernel
def level(traces: NDArray, half: int, floor: float, out: NDArray) -> None:
    """Divide by the RMS within ``half`` samples, with ``floor`` times the trace's usual power under it."""
    samples = traces.shape[1]
    sums, power = np.zeros(samples + 2 * half + 1), np.empty(samples)
    share, relative = np.empty(samples), np.empty(samples, out.dtype)
    for t in range(samples):
        share[t] = 1 / (min(t + half + 1, samples) - max(t - half, 0))
    for k in range(len(traces)):
        for t in range(uint64(samples)):
            power[t] = np.float64(traces[k, t]) ** 2
        total = 0.0
        for t in range(uint64(samples)):
            total += power[t]
            sums[uint64(half + 1) + t] = total
        for t in range(uint64(half + 1 + samples), uint64(len(sums))):
            sums[t] = total
        for t in range(uint64(samples)):
            power[t] = (sums[t + uint64(2 * half + 1)] - sums[t]) * share[t]
        # The running sum is only good to rounding, so nothing far below its total is believed.
        least = 1e-14 * total / samples + 1e-300
        logs, count = 0.0, 0
        for t in range(0, samples, max(half // 2, 1)):
            if power[t] > least:
                logs, count = logs + np.log(power[t]), count + 1
        least += floor * np.exp(logs / max(count, 1))
        # Relative to the floor the power is within the range of the traces' own type, whose roots are faster.
        unit, root = 1 / least, 1 / np.sqrt(least)
        for t in range(uint64(samples)):
            relative[t], out[k, t] = max(power[t], 0) * unit + 1, traces[k, t] * root
        for t in range(uint64(samples)):
            out[k, t] /= np.sqrt(relative[t])


@kernel
def block_levels(traces: NDArray, step: int, rms: NDArray, peak: NDArray) -> None:
    """The RMS and the largest magnitude in each run of ``step`` samples."""
    for k in range(len(traces)):
        for block in range(rms.shape[1]):
            first, stop = uint64(block * step), uint64(min((block + 1) * step, traces.shape[1]))
            total, largest = 0.0, 0.0
            for t in range(first, stop):
                square = np.float64(traces[k, t]) ** 2
                total += square
                largest = square if square > largest else largest
            rms[k, block], peak[k, block] = np.sqrt(total / (stop - first)), np.sqrt(largest)


@inner
def _roughness(x: NDArray, t: int) -> float:
    return abs(np.float64(x[t]) - 0.5 * (np.float64(x[max(t - 1, 0)]) + x[min(t + 1, len(x) - 1)]))


@kernel
def mend_spikes(traces: NDArray, step: int, usual: NDArray, ratio: float, out: NDArray) -> None:
    """Bridge, in place, each burst of up to five samples that is far rougher than the trace on both sides of it.

    Only samples above ``usual`` for their block are looked at. ``out`` receives each trace's count of spikes.
    """
    samples = traces.shape[1]
    for k in range(len(traces)):
        x = traces[k]
        for block in range(usual.shape[1]):
            if not usual[k, block] > 0:
                continue
            for _ in range(4):
                at = block * step
                for t in range(at + 1, min(at + step, samples)):
                    at = t if abs(x[t]) > abs(x[at]) else at
                if abs(x[at]) <= usual[k, block]:
                    break
                low = high = at
                while low > max(at - 4, 0) and abs(x[low - 1]) > max(0.25 * abs(x[at]), usual[k, block] / 2):
                    low -= 1
                while high < min(at + 4, samples - 1) and abs(x[high + 1]) > max(
                    0.25 * abs(x[at]), usual[k, block] / 2
                ):
                    high += 1
                inside = around = 0.0
                for t in range(max(low - 12, 0), min(high + 13, samples)):
                    if low <= t <= high:
                        inside = max(inside, _roughness(x, t))
                    elif t < low - 1 or t > high + 1:
                        around = max(around, _roughness(x, t))
                if high - low > 4 or high - low + 1 == samples or inside <= ratio * around:
                    break
                before, after = x[low - 1] if low else x[high + 1], x[high + 1] if high < samples - 1 else x[low - 1]
                for t in range(low, high + 1):
                    x[t] = before + (after - before) * (t - low + 1) / (high - low + 2)
                out[k] += 1
