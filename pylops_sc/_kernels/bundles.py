"""Fourier transforms and matrix products of bundles: sixteen traces, side by side in the last axis.

Traces are float32 of shape (rows, samples, 16), and spectra of shape (frequencies, rows, 32), the real parts first.
Both the transform and the product run across a bundle, so nothing is transposed between them. That, and a transform
of sixteen traces at once, make this several times as fast as SciPy's FFT with BLAS.
"""

import cmath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.jit import kernel
from pylops_sc._kernels.lanes import Lanes, Place, Whole, eightfold
from pylops_sc._kernels.vectors import LANES

BUNDLE = 2 * LANES
Singles = NDArray[np.float32]


class Plan(NamedTuple):
    """A transform's radices but for the last, its roots of unity, and where it leaves each term."""

    radices: NDArray[np.intp]
    roots: Singles
    places: NDArray[np.intp]
    lowest: int  # the first frequency that is kept


def plan_for(size: int, lowest: int) -> Plan:
    """``size`` is 8 times a product of twos, threes and fives."""
    radices, left = [], size // 8
    for radix in (5, 3, 4, 2):
        while left % radix == 0:
            radices.append(radix)
            left //= radix
    places = BUNDLE * np.arange(size).reshape(*radices, 8).T.ravel()
    roots = np.exp(-2j * np.pi * np.arange(size) / size).astype(np.complex64).view(np.float32)
    return Plan(np.array(radices, np.intp), roots, places, lowest)


def aligned_zeros(*shape: int) -> Singles:
    """NumPy's arrays need not start on a cache line, and then every second vector straddles two."""
    room = np.zeros(int(np.prod(shape)) + BUNDLE, np.float32)
    return room[-room.ctypes.data // 4 % BUNDLE :][: len(room) - BUNDLE].reshape(shape)


class _Complex:
    def __init__(self, real: Lanes, imag: Lanes) -> None:
        self.real, self.imag = real, imag

    def __add__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real + other.real, self.imag + other.imag)

    def __sub__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real - other.real, self.imag - other.imag)

    def __mul__(self, other: Any) -> "_Complex":
        if isinstance(other, float):
            return _Complex(self.real * other, self.imag * other)
        real, imag = self.real, self.imag
        return _Complex(real * other.real - imag * other.imag, real * other.imag + imag * other.real)

    def less_and_plus_i(self, other: "_Complex") -> tuple["_Complex", "_Complex"]:
        real, imag = self.real, self.imag
        return _Complex(real + other.imag, imag - other.real), _Complex(real - other.imag, imag + other.real)


def _dft(x: list[_Complex]) -> list[_Complex]:
    """Of a few terms, spelt out."""
    n, y = len(x), list(x)
    roots = [cmath.exp(-2j * cmath.pi * k / n) for k in range(n)]
    if n % 2 == 0:
        for k, (even, odd) in enumerate(zip(_dft(x[::2]), _dft(x[1::2]), strict=True)):
            turned = odd * roots[k] if k and 4 * k != n else odd
            y[k], y[k + n // 2] = even.less_and_plus_i(odd) if 4 * k == n else (even + turned, even - turned)
        return y
    half = range(1, n // 2 + 1)
    sums = {t: x[t] + x[n - t] for t in half}
    y[0] = sum(sums.values(), x[0])
    for k in half:
        first, *sines = ((x[t] - x[n - t]) * -roots[k * t % n].imag for t in half)
        y[k], y[n - k] = sum((sums[t] * roots[k * t % n].real for t in half), x[0]).less_and_plus_i(sum(sines, first))
    return y


def _butterfly(radix: int, turned: bool = True) -> Any:
    def formula(work: Place, step: Whole, roots: Place, turn: Whole) -> None:
        places = [work + step * k for k in range(radix)]
        for k, term in enumerate(_dft([_Complex(place[0], place[LANES]) for place in places])):
            root = roots + turn * k
            term = term * _Complex(root.repeated(0), root.repeated(1)) if k and turned else term
            places[k][0], places[k][LANES] = term.real, term.imag

    return eightfold(formula)


_two, _three, _four, _five, _last_eight = *map(_butterfly, (2, 3, 4, 5)), _butterfly(8, turned=False)


@kernel
def _transform(work: Singles, radices: NDArray[np.intp], roots: Singles) -> None:
    """In place, by decimation in frequency. Half of the bundle is the real part, and half the imaginary."""
    span, turn = work.size, 2
    for radix in radices:
        step = span // radix
        for start in range(0, work.size, span):
            for k in range(step // BUNDLE):
                if radix == 4:
                    _four(work, start + BUNDLE * k, step, roots, 0, turn * k)
                elif radix == 5:
                    _five(work, start + BUNDLE * k, step, roots, 0, turn * k)
                elif radix == 3:
                    _three(work, start + BUNDLE * k, step, roots, 0, turn * k)
                else:
                    _two(work, start + BUNDLE * k, step, roots, 0, turn * k)
        span, turn = step, turn * radix
    for start in range(0, work.size, span):
        _last_eight(work, start, BUNDLE, roots, 0, 0)


@eightfold
def _scaled(out: Place, given: Place, scale: Lanes) -> None:
    out[0], out[LANES] = given[0] * scale, given[LANES] * scale


@eightfold
def _part(spectra: Place, ahead: Place, behind: Place) -> None:
    """The spectra of the real and of the imaginary part, from the terms at a frequency and at minus that."""
    a, b, c, d = ahead[0], ahead[LANES], behind[0], behind[LANES]
    for at, lanes in enumerate((a + c, b + d, b - d, c - a)):
        spectra[at * LANES] = lanes * 0.5


@eightfold
def _join(spectra: Place, ahead: Place, behind: Place) -> None:
    a, b, c, d = (spectra[at * LANES] for at in range(4))
    ahead[0], ahead[LANES], behind[0], behind[LANES] = a - d, b + c, a + d, b - c


@kernel
def to_frequency(traces: Singles, spectra: Singles, plan: Plan, work: Singles) -> None:
    """Fills a row of ``spectra`` for each of ``traces``. ``work`` has room for one padded bundle."""
    rows, samples, _ = traces.shape
    radices, roots, places, lowest = plan
    for row in range(rows):
        for t in range(samples):
            _scaled(work, BUNDLE * t, traces, BUNDLE * (row * samples + t), 1)
        for at in range(BUNDLE * samples, work.size):
            work[np.uintp(at)] = 0
        _transform(work, radices, roots)
        for f in range(len(spectra)):
            at = 2 * BUNDLE * (f * spectra.shape[1] + row)
            _part(spectra, at, work, places[lowest + f], work, places[-lowest - f])


@kernel
def to_time(spectra: Singles, traces: Singles, plan: Plan, work: Singles) -> None:
    """The way back, which is the same transform with the frequencies negated."""
    rows, samples, _ = traces.shape
    radices, roots, places, lowest = plan
    size = len(places)
    for row in range(rows):
        for at in range(work.size):
            work[at] = 0
        for f in range(len(spectra)):
            at, k = 2 * BUNDLE * (f * spectra.shape[1] + row), lowest + f
            _join(spectra, at, work, BUNDLE * (size - k if k else 0), work, BUNDLE * k)
        _transform(work, radices, roots)
        for t in range(samples):
            _scaled(traces, BUNDLE * (row * samples + t), work, places[t], 1 / size)


@eightfold
def _fetch(matrix: Place, spectra: Place) -> None:
    for place in (matrix, spectra, matrix + BUNDLE, spectra + BUNDLE):
        place.prefetch()


def _two_rows(adjoint: bool) -> Any:
    """Two rows of a complex matrix times ``count`` bundles. The adjoint's replace ``out``, and the others add to it."""
    down, across = (1, 2 * BUNDLE) if adjoint else (2 * BUNDLE, 1)
    places = range(0, 4 * BUNDLE, LANES)

    def formula(out: Place, matrix: Place, bundles: Place, count: Whole) -> None:
        def add(index: Whole, sums: list[Lanes]) -> list[Lanes]:
            column, x = matrix + index * across, [(bundles + index * (2 * BUNDLE))[at] for at in places[:4]]
            for row in range(2):
                real, imag = column.repeated(row * down), column.repeated(row * down + BUNDLE)
                for n in range(4):
                    total, crossed = sums[4 * row + n] + real * x[n], imag * x[n ^ 2]
                    sums[4 * row + n] = total + crossed if (n < 2) == adjoint else total - crossed
            return sums

        start = [out[at] for at in places]
        start = [Lanes(lanes.builder, lanes.like(0)) for lanes in start] if adjoint else start
        for at, total in zip(places, count.times(add, start), strict=True):
            out[at] = total

    return eightfold(formula)


_add_product, _adjoint_product = _two_rows(adjoint=False), _two_rows(adjoint=True)


@kernel
def convolve(matrix: Singles, spectra: Singles, count: int, out: Singles) -> None:
    """``out += matrix @ spectra`` at each frequency, over the first ``count`` columns. The rows are even in number."""
    rows = matrix.shape[1]
    for f in range(len(matrix)):
        for row in range(f * rows, (f + 1) * rows, 2):
            at = 2 * BUNDLE * row
            _add_product(out, at, matrix, at, spectra, 2 * BUNDLE * f * spectra.shape[1], count)


@kernel
def correlate(matrix: Singles, spectra: Singles, count: int, out: Singles) -> None:
    """``out = matrix.H @ spectra`` at each frequency, for the first ``count`` columns."""
    rows = matrix.shape[1]
    for f in range(len(matrix)):
        at = 2 * BUNDLE * f * rows
        for column in range(0, count, 2):
            for row in range(rows + column * rows // count, rows + (column + 2) * rows // count):
                _fetch(matrix, at + 2 * BUNDLE * row, spectra, at + 2 * BUNDLE * row)  # a share of the next frequency
            _adjoint_product(out, 2 * BUNDLE * (f * out.shape[1] + column), matrix, at + column, spectra, at, rows)


@eightfold
def _mix(out: Place, weights: Place, own: Place, other: Place, step: Whole, kept: Lanes, taken: Lanes) -> None:
    for at in (0, LANES):
        out[at] = weights[at] * (own[at] * kept + (other + step * at).every(step) * taken)


@kernel
def blend(own: Singles, other: Singles, kept: float, taken: float, weights: Singles, out: Singles) -> None:
    """``out[i, t, j] = weights[i, t, j] * (kept * own[i, t, j] + taken * other[j, t, i])``."""
    rows, samples, _ = weights.shape
    for first in range(0, samples, BUNDLE):  # so that what is read of `other` stays in the nearest cache
        for row in range(rows):
            for t in range(first, min(first + BUNDLE, samples)):
                at = BUNDLE * (row * samples + t)
                _mix(out, at, weights, at, own, at, other, BUNDLE * t + row, BUNDLE * samples, kept, taken)
