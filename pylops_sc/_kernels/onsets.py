"""Where arrivals start: on whole traces, on short windows, and against the neighbours' waveforms."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.jit import inner, kernel

CLEAR = 3.0  # a swing this many times all before it is an arrival


@kernel
def smoothed(traces: NDArray, taps: NDArray, start: NDArray, step: int, out: NDArray) -> None:
    """Every ``step``-th sample from ``start`` on, under centred ``taps``. Beyond its ends a trace keeps its level."""
    half, last = len(taps) // 2, traces.shape[1] - 1
    for k in range(len(traces)):
        for t in range(out.shape[1]):
            first, total = start[k] + t * step - half, 0.0
            if first >= 0 and first + 2 * half <= last:
                for j in range(len(taps)):
                    total += taps[j] * traces[k, first + j]
            else:
                for j in range(len(taps)):
                    total += taps[j] * traces[k, min(max(first + j, 0), last)]
            out[k, t] = total


@kernel
def energy_rise(
    traces: NDArray, period: int, gap: int, earliest: NDArray, latest: NDArray, at: NDArray, rise: NDArray
) -> None:
    """The first place where the next half period is far louder than all until ``gap`` before; and that log ratio."""
    samples, half = traces.shape[1], max(period // 2, 2)
    if samples < 4 * half:
        return
    sums, ratio = np.zeros(samples + 1), np.zeros(samples)
    for k in range(len(traces)):
        drift, loudest, quietest = np.float64(traces[k, 0]), 0.0, np.inf
        for t in range(samples):
            drift += (traces[k, t] - drift) / period
            sums[t + 1] = sums[t] + (traces[k, t] - drift) ** 2
        blank = 0
        while blank < samples - 4 * half and traces[k, blank] == 0:
            blank += 1
        for t in range(blank + half * (blank > 0), samples - 2 * half + 1, half):
            power = (sums[t + 2 * half] - sums[t]) / (2 * half)
            loudest, quietest = max(loudest, power), min(quietest, power)
        if not loudest > 0:
            continue
        opening = (sums[blank + 2 * half] - sums[blank]) / (2 * half)
        if blank and opening < max(10 * quietest, min(1000 * quietest, 0.02 * loudest)):
            # The zeros are padding or a mute, and what follows them is only noise.
            for t in range(samples + 1):
                sums[t] += max(opening, quietest) * min(t, blank + half)
        elif blank:
            quietest = 0.0
        # Until the noise has been heard, only a swing that is large for the whole trace counts.
        assumed, best, end = quietest + 0.01 * loudest, 1.0, min(latest[k], samples - half)
        for t in range(earliest[k], end):
            last = max(t - gap, min(t, half))
            first, unheard = max(last - 4 * period, 0), max(half - last, 0)
            recent = (sums[last] - sums[first] + unheard * assumed + 2 * quietest) / (last - first + unheard + 2)
            ratio[t] = (sums[t + half] - sums[t]) / half / (max(recent, sums[last] / (last + half)) + 1e-6 * loudest)
            best = max(best, ratio[t])
        enough = min(best, max(30.0, np.sqrt(best)))
        for t in range(earliest[k], end):
            if ratio[t] >= enough:
                top = t
                for later in range(t + 1, min(t + period, end)):
                    top = later if ratio[later] > ratio[top] else top
                at[k], rise[k] = top, np.log(ratio[top])
                break


@inner
def first_lobe(
    wave: NDArray, low: int, high: int, period: int, faint: float, wanted: float
) -> tuple[float, float, float, float]:
    """The first swing with its peak from ``low`` to ``high`` that stands clear of all before it, else the clearest.

    Returns where its flank, drawn straight, leaves the baseline; where it peaks; its contrast; and its sign. The
    noise is taken to be at least ``faint`` of the next period's peak. Swings of the sign ``-wanted`` do not count.
    """
    count = len(wave)
    low, high = max(low, 2), min(high, count - 2)
    base, quiet = 0.0, max(low - period // 4, 1)
    for t in range(max(quiet - period, 0), quiet):
        base += wave[t] / min(quiet, period)
    found, first, before = (np.nan, np.nan, 0.0, 0.0), 0, 0.0
    while first <= high:
        sign, last, top = 1.0 if wave[first] >= base else -1.0, first, first
        while last < count and sign * (wave[last] - base) >= 0:
            top = last if sign * wave[last] > sign * wave[top] else top
            last += 1
            if sign * (wave[last - 1] - base) < 0.7 * sign * (wave[top] - base):
                break
        size = sign * (wave[top] - base)
        if low <= top <= high and size > 0 and sign != -wanted:
            foot = top
            while foot > 0 and sign * (wave[foot] - base) > 0.25 * size:
                foot -= 1
            half = foot
            while sign * (wave[half + 1] - base) < 0.6 * size:
                half += 1
            at_foot = foot + (0.25 * size * sign + base - wave[foot]) / (wave[foot + 1] - wave[foot] + 1e-30)
            at_half = half + (0.6 * size * sign + base - wave[half]) / (wave[half + 1] - wave[half] + 1e-30)
            start = at_foot - min((at_half - at_foot) * 0.25 / 0.35, period / 8)
            before = 0.0
            for t in range(max(int(start) - 2 * period, 0), max(int(start), 0)):
                before = max(before, abs(wave[t] - base))
            ahead = size
            for t in range(top, min(top + period, count)):
                ahead = max(ahead, abs(wave[t] - base))
            contrast = size / (before + faint * ahead) if top - start < 0.6 * period else 0.0
            if contrast > found[2]:
                found = (start, float(top), contrast, sign)
            if contrast >= CLEAR:
                break
        first = max(last, first + 1)
    return found


@kernel
def first_lobes(
    waves: NDArray, near: NDArray, reach: int, period: int, faint: float, wanted: float, out: NDArray
) -> None:
    for k in range(len(waves)):
        if np.isfinite(near[k]):
            out[k, 0], out[k, 1], out[k, 2], out[k, 3] = first_lobe(
                waves[k], int(near[k]) - reach, int(near[k]) + reach + period // 4, period, faint, wanted
            )


@kernel
def cut(waves: NDArray, at: NDArray, lead: int, period: int, out: NDArray) -> None:
    """Windows that start ``lead`` samples before ``at``, less their baseline, of unit size over the first swings."""
    last, count, limit = waves.shape[1] - 1, out.shape[1], 4 / np.sqrt(period)
    for k in range(len(waves)):
        if not np.isfinite(at[k]):
            for t in range(count):
                out[k, t] = 0
            continue
        whole = int(np.floor(at[k]))
        part, base, power = at[k] - whole, 0.0, 0.0
        for t in range(count):
            left = whole - lead + t
            out[k, t] = (1 - part) * waves[k, min(max(left, 0), last)] + part * waves[k, min(max(left + 1, 0), last)]
        for t in range(lead - period, lead):
            base += out[k, t] / period
        for t in range(count):
            out[k, t] -= base
        for t in range(lead - period, lead + 3 * period // 4):
            power += out[k, t] * out[k, t]
        for t in range(count):
            out[k, t] = min(max(out[k, t] / (np.sqrt(power) + 1e-30), -limit), limit)


@kernel
def pooled(curves: NDArray, heard: NDArray, neighbours: NDArray, out: NDArray) -> None:
    """The mean of each curve and its neighbours', of those that are ``heard``."""
    for k in range(len(neighbours)):
        count = 1 if heard[k] else 0
        for t in range(out.shape[1]):
            out[k, t] = curves[k, t]
        for other in neighbours[k]:
            if other >= 0 and heard[other]:
                count += 1
                for t in range(out.shape[1]):
                    out[k, t] += curves[other, t]
        for t in range(out.shape[1]):
            out[k, t] /= max(count, 1)


@inner
def _select(values: NDArray, count: int, rank: int) -> None:
    """Hoare's selection: put the value of that ``rank`` among the first ``count`` in its place, after all smaller."""
    low, high, draw = 0, count - 1, 1
    while low < high:
        draw = draw * 48271 % 2147483647  # times along a spread fall and rise, which defeats a pivot at a fixed place
        pivot, left, right = values[low + draw % (high - low + 1)], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if rank > right else low, right if rank < left else high


@kernel
def medians_of(values: NDArray, members: NDArray, starts: NDArray, out: NDArray) -> None:
    """The median and the count of the finite ``values`` among each run of ``members``. A member of -1 is no one."""
    largest = 0
    for group in range(len(starts) - 1):
        largest = max(largest, starts[group + 1] - starts[group])
    held = np.empty(largest)
    for group in range(len(starts) - 1):
        count = 0
        for member in members[starts[group] : starts[group + 1]]:
            if member >= 0 and np.isfinite(values[member]):
                place = count
                while len(held) <= 32 and place and held[place - 1] > values[member]:
                    held[place], place = held[place - 1], place - 1
                held[place], count = values[member], count + 1
        if len(held) > 32:
            _select(held, count, count // 2)
            if count % 2 == 0:
                _select(held, count // 2, count // 2 - 1)
        out[group, 0] = (held[(count - 1) // 2] + held[count // 2]) / 2 if count else np.nan
        out[group, 1] = count


@kernel
def likeness(waves: NDArray, model: NDArray, lead: int, out: NDArray) -> None:
    """The correlation coefficient with ``model``, of zero mean and unit norm, as its sample ``lead`` passes along."""
    count = len(model)
    for k in range(len(waves)):
        for first in range(waves.shape[1] - count + 1):
            cross, total, power, window = np.float32(0), np.float32(0), np.float32(0), waves[k, first : first + count]
            for t in range(count):
                value = window[t] - window[0]
                cross, total, power = cross + value * model[t], total + value, power + value * value
            spread = power - total * total / count
            out[k, first + lead] = cross / (np.sqrt(spread if spread > 0 else 0.0) + 1e-20)


@kernel
def around(curves: NDArray, at: NDArray, out: NDArray) -> None:
    """Each curve, centred on ``at``; zero beyond its ends."""
    reach = out.shape[1] // 2
    for k in range(len(curves)):
        whole = int(np.floor(at[k]))
        part = at[k] - whole
        for t in range(out.shape[1]):
            left = whole - reach + t
            inside = 0 <= left < curves.shape[1] - 1
            out[k, t] = (1 - part) * curves[k, left] + part * curves[k, left + 1] if inside else 0
