"""Arithmetic on eight or sixteen neighbouring samples at once.

Numba vectorises loops, but it neither keeps a tile of vectors in registers nor vectorises a short sum at
a place that is only known at run time. These spell out the instructions, and LLVM fits them to whatever
registers the machine has. Arrays must be contiguous and of one dtype, and bounds go unchecked.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core.codegen import get_host_cpu_features
from numba.extending import intrinsic

LANES = 8
# Numba keeps a cache for each kind of processor, so this may differ between them.
_WIDE = 16 if "+avx512f" in get_host_cpu_features() else LANES
CONVOLUTION_TILE = (8 * _WIDE, 32)  # samples, lags
CORRELATION_TILE = (128, 64)


class _Vectors:
    """Emits loads and stores at fixed distances from a place in an array."""

    def __init__(self, context: Any, builder: Any, kind: Any, array: Any, first: Any, lanes: int = LANES) -> None:
        self._builder, self._type = builder, ir.VectorType(context.get_data_type(kind.dtype), lanes)
        self._first = builder.gep(context.make_array(kind)(context, builder, array).data, [first])

    def _address(self, at: int) -> Any:
        return self._builder.gep(self._first, [ir.IntType(64)(at)])

    def load(self, at: int) -> Any:
        return self._builder.load(self._builder.bitcast(self._address(at), self._type.as_pointer()), align=1)

    def store(self, at: int, vector: Any) -> None:
        self._builder.store(vector, self._builder.bitcast(self._address(at), self._type.as_pointer()), align=1)

    def repeat(self, at: int) -> Any:
        one = self._builder.insert_element(self._type(ir.Undefined), self._builder.load(self._address(at)), _index(0))
        return _shuffle(self._builder, one, [0] * self._type.count)


def _index(lane: int) -> Any:
    return ir.IntType(32)(lane)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(ir.IntType(32), len(lanes))(lanes))


def _places(context: Any, builder: Any, signature: Any, values: Any, lanes: int = LANES) -> list[_Vectors]:
    """The arguments come in pairs: an array, and an index into it."""
    return [
        _Vectors(context, builder, signature.args[n], values[n], values[n + 1], lanes) for n in range(0, len(values), 2)
    ]


def _add_product(builder: Any, total: Any, left: Any, right: Any) -> Any:
    return builder.fadd(total, builder.fmul(left, right, flags=["contract"]), flags=["contract"])


def _dot_eight(_: Any, left: Any, i: Any, right: Any, j: Any) -> Any:
    """``left[i : i + 8] @ right[j : j + 8]``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total = builder.fmul(*(place.load(0) for place in _places(context, builder, signature, values)))
        for half in (4, 2, 1):
            total = builder.fadd(total, _shuffle(builder, total, [(lane + half) % LANES for lane in range(LANES)]))
        return builder.extract_element(total, _index(0))

    return left.dtype(left, i, right, j), generate


def _convolve_tile(_: Any, y: Any, i: Any, x: Any, j: Any, taps: Any, k: Any) -> Any:
    """``y[i + t] += taps[k + l] * x[j + t - l]`` over a tile. Lags a vector apart share each load of ``x``."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        out, trace, coefficients = _places(context, builder, signature, values, _WIDE)
        samples, lags = (range(0, size, _WIDE) for size in CONVOLUTION_TILE)
        totals = {t: out.load(t) for t in samples}
        for phase in range(_WIDE):
            repeated = {lag: coefficients.repeat(lag + phase) for lag in lags}
            for at in range(-lags[-1], samples.stop, _WIDE):
                vector = trace.load(at - phase)
                for lag in lags:
                    if at + lag in totals:
                        totals[at + lag] = _add_product(builder, totals[at + lag], repeated[lag], vector)
        for t, total in totals.items():
            out.store(t, total)

    return types.void(y, i, x, j, taps, k), generate


def _correlate_tile(_: Any, sums: Any, i: Any, y: Any, j: Any, x: Any, k: Any) -> Any:
    """``sums[i + l + t % 8] += y[j + t] * x[k + t - l]`` over a tile, for the lags ``l`` that are multiples of 8."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        out, left, right = _places(context, builder, signature, values)
        lags = range(0, CORRELATION_TILE[1], LANES)
        totals = {lag: out.load(lag) for lag in lags}
        for first in range(0, CORRELATION_TILE[0], 4 * LANES):
            held = {t: left.load(t) for t in range(first, first + 4 * LANES, LANES)}
            for at in range(first - lags[-1], first + 4 * LANES, LANES):
                vector = right.load(at)
                for t, samples in held.items():
                    if t - at in totals:
                        totals[t - at] = _add_product(builder, totals[t - at], samples, vector)
        for lag, total in totals.items():
            out.store(lag, total)

    return types.void(sums, i, y, j, x, k), generate


# Kernels call these without the first argument, which is Numba's.
dot_eight: Any = intrinsic(_dot_eight)
convolve_tile: Any = intrinsic(_convolve_tile)
correlate_tile: Any = intrinsic(_correlate_tile)
