"""Four-byte samples between file records and float32.

``words`` holds whole records, and the samples start at column ``first``.
"""

import numpy as np
from numpy import uint32, uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import inner, kernel


@inner
def _swapped(word: uint32) -> uint32:
    return uint32((word << 24) | ((word & 0xFF00) << 8) | ((word >> 8) & 0xFF00) | (word >> 24))


@kernel
def copy_words(source: NDArray, source_first: int, swap: bool, target: NDArray, target_first: int) -> None:
    """Copy each row's samples, reversing the bytes of each if ``swap``."""
    start, into = uint64(source_first), uint64(target_first)
    for k in range(len(source)):
        for t in range(uint64(source.shape[1] - source_first)):
            word = source[k, start + t]
            target[k, into + t] = _swapped(word) if swap else word


@kernel
def decode_ibm(words: NDArray, first: int, swap: bool, out: NDArray) -> None:
    """Take the fraction as a whole number, so that unnormalised values come out right too."""
    for k in range(len(words)):
        for t in range(uint64(out.shape[1])):
            word = words[k, uint64(first) + t]
            word = _swapped(word) if swap else word
            # The float64 for +-16^(exponent - 64) / 2^24, put together from its bits.
            exponent = uint64((word >> 24) & 0x7F) * uint64(4) + uint64(1023 - 256 - 24)
            unit = np.uint64((uint64(word >> 31) << uint64(63)) | (exponent << uint64(52))).view(np.float64)
            out[k, t] = np.int32(word & 0xFFFFFF) * unit


@kernel
def encode_ibm(bits: NDArray, swap: bool, words: NDArray, first: int) -> None:
    """Round float32, given as its bits, to the nearest IBM float. Subnormal numbers become zero."""
    for k in range(len(bits)):
        for t in range(uint64(bits.shape[1])):
            value = bits[k, t]
            binary = uint32((value >> 23) & 0xFF)
            shift = uint32((2 - binary) & 3)
            fraction = uint32(uint32((value & 0x7FFFFF) | 0x800000) + uint32(uint32(1 << shift) >> 1)) >> shift
            word = uint32((value & 0x80000000) | (uint32(binary + 130 + shift) >> 2 << 24) | fraction)
            word = uint32(0) if binary == 0 else word
            words[k, uint64(first) + t] = _swapped(word) if swap else word
