"""Sums along diffraction curves. Times are in samples, and slownesses in samples per unit distance.

A curve is the sum of two legs, from a source and from a receiver to an image trace. A leg is worked out once for all
the traces that share its station. Times are exact at every sample. Weights change slowly, so they may be found only at
knots, eight samples apart.

Each trace comes as a bank of copies, oversampled and ever more low-passed, with ``PAD`` zeros at both ends. The steeper
the curve, the duller the copy that it reads, which keeps the sum from aliasing.
"""

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel
from pylops_sc._kernels.lanes import Lanes, Place, eightfold
from pylops_sc._kernels.vectors import LANES

OVERSAMPLING, PAD = 2, 2
# Copy n passes up to 1 / (1 + n * CUTOFF_STEP) of the Nyquist frequency.
COPIES, CUTOFF_STEP = 12, 0.5
# The entries of ``limits``. A fade rises from a cosine of 0 at one limit, at a rate that the next one gives.
APERTURE, STEEPEST, DIP_RATE, WIDEST, ANGLE_RATE, PER_SLOPE, LAST_COPY, LENGTH, STRIDE, DIMENSIONS, IN_DEPTH = range(11)
FINER_EAST, FINER_NORTH = 11, 12  # the part of a slope that does not alias, since traces lie closer that way
# What a leg holds for each eight knots: its time, its direction, its slowness and its half of the weight.
_TIME, _EAST, _NORTH, _DOWN, _SLOWNESS, _WEIGHT, _TERMS = range(0, 7 * LANES, LANES)
_EARLIEST = 0.5
SPARE = LANES * (LANES + 1)  # samples past an image's end that the last eight knots may read


def _store_leg(down: Lanes, squared: Lanes, reach: Lanes, downs: Place, squares: Place, times: Place) -> None:
    downs[0], squares[0] = down, squared
    times[0] = (down * down + reach * squared).sqrt().at_least(_EARLIEST) * OVERSAMPLING


@eightfold
def _leg_in_time(
    vertical: Place, speeds: Place, top: Lanes, sunk: Lanes, reach: Lanes, downs: Place, squares: Place, times: Place
) -> None:
    """The RMS velocity is that without the ``sunk`` samples above the station. Speeds and the reach are squared."""
    down = vertical[0] - sunk
    below = down.at_least(1)
    mean = speeds[0] * below
    _store_leg(down, below / (mean + (speeds[0] - top) * sunk).at_least(mean * 0.25), reach, downs, squares, times)


@eightfold
def _leg_in_depth(
    vertical: Place, slowness: Place, sunk: Lanes, reach: Lanes, downs: Place, squares: Place, times: Place
) -> None:
    _store_leg((vertical[0] - sunk) * slowness[0], slowness[0] * slowness[0], reach, downs, squares, times)


def _store_terms(down: Lanes, squared: Lanes, east: Lanes, north: Lanes, limits: Place, terms: Place) -> None:
    time = (down * down + (east * east + north * north) * squared).sqrt().at_least(_EARLIEST)
    slowness, inverse = squared.sqrt(), Lanes(down.builder, down.like(1)) / time
    terms[_TIME], terms[_SLOWNESS], terms[_DOWN] = time * OVERSAMPLING, slowness, down * inverse
    terms[_EAST], terms[_NORTH] = east * slowness * inverse, north * slowness * inverse
    # The curvature of the curve, by stationary phase: a flat reflection then keeps its amplitude.
    dimensions, on_area = limits.repeated(DIMENSIONS), squared * inverse
    weight = dimensions.choose(">", 2, on_area, (on_area * 0.5).sqrt()) * terms[_DOWN]
    terms[_WEIGHT] = dimensions.choose(">", 0, weight, 0.5)


@eightfold
def _terms_at_samples(downs: Place, squares: Place, east: Lanes, north: Lanes, limits: Place, terms: Place) -> None:
    _store_terms(downs[0], squares[0], east, north, limits, terms)


@eightfold
def _terms_at_knots(downs: Place, squares: Place, east: Lanes, north: Lanes, limits: Place, terms: Place) -> None:
    _store_terms(downs.every(LANES), squares.every(LANES), east, north, limits, terms)


@eightfold
def _bend(times: Place, next_times: Place, slowness: Place, step: Lanes, terms: Place) -> None:
    """A ray's own direction, from the time that it takes to the next knot. A head wave then shows as one."""
    local = slowness.every(LANES)
    down = ((next_times.every(LANES) - times.every(LANES)) / (local * step * OVERSAMPLING)).at_most(1).at_least(-1)
    straight = (terms[_EAST] * terms[_EAST] + terms[_NORTH] * terms[_NORTH]).at_least(1e-12)
    wider = ((down * down - 1) * -1 / straight).sqrt()
    terms[_EAST], terms[_NORTH], terms[_DOWN], terms[_SLOWNESS] = (
        terms[_EAST] * wider,
        terms[_NORTH] * wider,
        down,
        local,
    )


@eightfold
def _weigh(one: Place, other: Place, scale: Lanes, delay: Lanes, limits: Place, weights: Place, copies: Place) -> None:
    """The legs' directions add up to the reflector's normal, which is shorter the wider the angle between them."""
    time, east, north, down, slowness, weight = (one[term] + other[term] for term in range(0, _TERMS, LANES))
    aside = east * east + north * north
    size = (aside + down * down).sqrt().at_least(1e-9)
    for cosine, limit in ((down / size, STEEPEST), (size * 0.5, WIDEST)):
        weight *= ((cosine - limits.repeated(limit)) * limits.repeated(limit + 1)).at_least(0).at_most(1)
    weight = one[_DOWN].at_most(other[_DOWN]).at_most(time - delay).choose(">=", 0, weight * scale, 0)
    weights[0] = (time - delay).choose("<", limits.repeated(LENGTH) - 1, weight, 0)
    spared = east * limits.repeated(FINER_EAST) + north * limits.repeated(FINER_NORTH)
    slope = (aside - spared * spared).sqrt() * slowness
    copy = (slope * limits.repeated(PER_SLOPE) - 1).at_least(0).at_most(limits.repeated(LAST_COPY))
    copies[0] = (copy.whole().single() * limits.repeated(STRIDE)).whole()


@eightfold
def _locate(one: Place, other: Place, delay: Lanes, end: Lanes, indices: Place, parts: Place) -> None:
    place = (one[0] + other[0] - delay).at_least(0).at_most(end)
    indices[0], parts[0] = place.whole(), place - place.whole().single()


def _add(copy: Place, indices: Place, part: Lanes, weight: Lanes, column: Place) -> None:
    early, late = copy.pairs_at(indices)
    column[0] += weight.as_fine_as(early) * (early + part.as_fine_as(early) * (late - early))


@eightfold
def _add_at_samples(copy: Place, indices: Place, parts: Place, weights: Place, column: Place) -> None:
    _add(copy, indices, parts[0], weights[0], column)


@eightfold
def _add_between_knots(copy: Place, indices: Place, parts: Place, weights: Place, column: Place) -> None:
    first = weights.repeated(0)
    _add(copy, indices, parts[0], first + first.ramp() * (weights.repeated(1) - first), column)


@kernel
def _mean_slowness(rays: tuple, station: int, along: float, across: float, coarse: NDArray, out: NDArray) -> None:
    """Blend the tables near a station at a place relative to it, and refine the result in depth."""
    tables, nodes, shares, lateral_step, step = rays
    x = min(max(along / lateral_step + tables.shape[1] // 2, 0), tables.shape[1] - 1)
    y = min(max(across / lateral_step + tables.shape[2] // 2, 0), tables.shape[2] - 1)
    rows = uint64(len(coarse))
    for z in range(rows):
        coarse[z] = 0
    for corner in range(4 * nodes.shape[1]):
        i, j, node = int(x) + corner % 2, int(y) + corner // 2 % 2, nodes[station, corner // 4]
        share = np.float32(shares[station, corner // 4] * (1 - abs(x - i)) * (1 - abs(y - j)))
        if share > 0:
            for z in range(rows):
                coarse[z] += share * tables[node, i, j, z]
    for part in range(uint64(step)):
        share = np.float32(part / step)
        for z in range(rows - uint64(1)):
            out[z * uint64(step) + part] = coarse[z] + share * (coarse[z + uint64(1)] - coarse[z])
    last = (len(coarse) - 1) * step
    out[last : last + 3 * LANES] = coarse[-1]


@kernel
def diffraction_sums(
    image: NDArray,
    columns: NDArray,
    chosen: tuple,
    vertical: NDArray,
    speeds: NDArray,
    rays: tuple,
    stations: NDArray,
    traces: tuple,
    bank: NDArray,
    limits: NDArray,
    step: int,
    migrate: bool,
) -> None:
    """Add the bank's sums to the ``chosen`` range of the image if ``migrate``, else spread those into the bank.

    ``image`` has shape (columns, gathers, samples), with samples in whole eights; ``vertical`` is ``SPARE`` longer.
    Rows of ``columns`` are x, y and the distance along the line, and those of ``stations`` add the depth. In time,
    ``vertical`` is one-way, and ``speeds`` holds the squares of each column's RMS velocity. In depth it holds the mean
    slowness down to the next knot, and ``rays`` has tables of time over distance. Knots lie 1 or 8 samples apart.
    """
    used, legs, midpoints, scales, delays, gathers = traces
    count = image.shape[2]
    knots, length, in_depth = count // step + 1, len(vertical), limits[IN_DEPTH]
    groups, room = -(-knots // LANES), max(length, rays[0].shape[3] * rays[4])
    times, terms = np.zeros((len(used), length), np.float32), np.empty((len(used), groups * _TERMS), np.float32)
    downs, squares, slowness = np.zeros(room, np.float32), np.ones(room, np.float32), np.ones(room, np.float32)
    weights, copies = np.empty(groups * LANES, np.float32), np.empty(groups * LANES, np.uint32)
    indices, parts = np.empty(length, np.uint32), np.empty(length, np.float32)
    coarse, known = np.empty(rays[0].shape[3], np.float32), np.full(len(used), -1)
    aperture, end = limits[APERTURE], limits[LENGTH] + PAD
    for j in range(*chosen):
        for i in range(len(legs)):
            away = np.sqrt((columns[j, 0] - midpoints[i, 0]) ** 2 + (columns[j, 1] - midpoints[i, 1]) ** 2)
            if away >= aperture:
                continue
            for side in range(2):
                leg = legs[i, side]
                if known[leg] == j:
                    continue
                known[leg], station = j, used[leg]
                east, north = columns[j, 0] - stations[station, 0], columns[j, 1] - stations[station, 1]
                reach, sunk = east * east + north * north, stations[station, 3]
                row, needed = min(j, len(speeds) - 1), count + 2 * LANES
                if in_depth:
                    along = np.copysign(np.sqrt(reach), columns[j, 2] - stations[station, 2])
                    _mean_slowness(rays, station, along if rays[0].shape[2] == 1 else east, north, coarse, slowness)
                    for z in range(0, needed, LANES):
                        _leg_in_depth(
                            vertical, z, slowness, z, sunk, reach, downs, z, squares, z, times, leg * length + z
                        )
                else:
                    top, first = speeds[row, 0], row * length
                    sunk /= np.sqrt(top)
                    for z in range(0, needed, LANES):
                        at = leg * length + z
                        _leg_in_time(vertical, z, speeds, first + z, top, sunk, reach, downs, z, squares, z, times, at)
                for group in range(groups):
                    z, at = group * LANES * step, (leg * groups + group) * _TERMS
                    if step == 1:
                        _terms_at_samples(downs, z, squares, z, east, north, limits, 0, terms, at)
                    else:
                        _terms_at_knots(downs, z, squares, z, east, north, limits, 0, terms, at)
                    if step > 1 and in_depth:
                        here, knot = leg * length + z, vertical[LANES] - vertical[0]
                        _bend(times, here, times, here + LANES, speeds, row * length + z, knot, terms, at)

            one, other, scale = legs[i, 0], legs[i, 1], scales[i] * min(1, 6 * (1 - away / aperture))
            for group in range(groups):
                a, b, at = (one * groups + group) * _TERMS, (other * groups + group) * _TERMS, group * LANES
                _weigh(terms, a, terms, b, scale, delays[i], limits, 0, weights, at, copies, at)
            first, stop = 0, knots
            while first < stop and weights[uint64(first)] == 0:
                first += 1
            if first == stop:
                continue
            while weights[uint64(stop - 1)] == 0:
                stop -= 1
            first, stop = max(first - 1, 0) * step // LANES, -(-min(stop * step, count) // LANES)
            for z in range(first * LANES, stop * LANES, LANES):
                _locate(times, one * length + z, times, other * length + z, delays[i] - PAD, end, indices, z, parts, z)
            trace, column = i * bank.shape[1], (j * image.shape[1] + gathers[i]) * count
            if step == 1:
                for z in range(uint64(first * LANES), uint64(stop * LANES)):
                    indices[z] += copies[z]
            if not migrate:
                _spread(image[j, gathers[i]], first, stop, step, weights, copies, indices, parts, bank[i])
            elif step == 1:
                for z in range(first * LANES, stop * LANES, LANES):
                    _add_at_samples(bank, trace, indices, z, parts, z, weights, z, image, column + z)
            else:
                for knot in range(first, stop):
                    z, copy = knot * LANES, trace + np.int64(copies[uint64(knot)])
                    _add_between_knots(bank, copy, indices, z, parts, z, weights, knot, image, column + z)


@kernel
def _spread(
    column: NDArray,
    first: int,
    stop: int,
    step: int,
    weights: NDArray,
    copies: NDArray,
    indices: NDArray,
    parts: NDArray,
    trace: NDArray,
) -> None:
    one = uint64(1)
    for knot in range(uint64(first), uint64(stop)):
        start, copy = weights[knot], uint64(copies[knot] * (step > 1))
        rise = weights[knot + one] - start
        for lane in range(uint64(LANES)):
            z = knot * uint64(LANES) + lane
            value = (weights[z] if step == 1 else start + np.float32(lane / LANES) * rise) * column[z]
            trace[copy + indices[z]] += value - parts[z] * value
            trace[copy + indices[z] + one] += parts[z] * value
