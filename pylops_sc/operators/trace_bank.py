"""The copies of each trace that a Kirchhoff sum reads: shaped, oversampled, and ever more low-passed."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import fft

from pylops_sc._kernels.kirchhoff import CUTOFF_STEP, OVERSAMPLING, PAD


class TraceBank:
    """Traces are differentiated to the ``order`` 0.5 or 1 that a sum along a line or over an area undoes.

    A row of the bank holds the copies ``stride`` apart, each with ``length`` samples after ``PAD`` zeros.
    """

    def __init__(self, samples: int, copies: int, order: float, dtype: DTypeLike) -> None:
        self._samples, self._size = samples, 2 * fft.next_fast_len(round(0.6 * samples) + 8, real=True)
        self.length, self.stride = OVERSAMPLING * samples, OVERSAMPLING * self._size
        self.width, of_nyquist = copies * self.stride, 2 * fft.rfftfreq(self._size)
        over_cutoff = of_nyquist * (1 + CUTOFF_STEP * np.arange(copies))[:, None]
        low_pass = np.sin(np.pi / 2 * np.clip((1.1 - over_cutoff) / 0.4, 0, 1)) ** 2 * (of_nyquist < 1)
        shaping = (np.pi * of_nyquist) ** order * np.exp(-1j * np.pi * (order / 2 + of_nyquist * PAD / OVERSAMPLING))
        self._filters = (low_pass * shaping).astype(np.result_type(dtype, np.complex64))

    def _clear_ends(self, copies: NDArray[Any]) -> NDArray[Any]:
        copies[..., :PAD] = copies[..., PAD + self.length :] = 0
        return copies

    def of(self, traces: NDArray[Any]) -> NDArray[Any]:
        spectra = np.zeros((len(traces), len(self._filters), self.stride // 2 + 1), self._filters.dtype)
        within = spectra[..., : self._filters.shape[1]]
        np.multiply(OVERSAMPLING * fft.rfft(traces, self._size)[:, None], self._filters, out=within)
        return self._clear_ends(fft.irfft(spectra, self.stride)).reshape(len(traces), -1)

    def adjoint(self, bank: NDArray[Any]) -> NDArray[Any]:
        spectra = fft.rfft(self._clear_ends(bank.reshape(len(bank), -1, self.stride)))[..., : self._filters.shape[1]]
        return fft.irfft((spectra * self._filters.conj()).sum(axis=1), self._size)[:, : self._samples]
