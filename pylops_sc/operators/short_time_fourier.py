"""The spectrum of each stretch of a trace."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import fft

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, whole_samples


class ShortTimeFourier(Operator):
    r"""Cut traces into frames that overlap by half, taper each by a sine, and transform it.

    .. math:: y_{jf} = c_f \sum_t w(t - j h) \, x(t) \, e^{-2 \pi i f (t - j h)}

    The frames are tight: ``Op.H @ Op`` is the identity. So ``Op.H @ Diagonal(gains) @ Op`` is a filter that
    varies with time and frequency. The last axis of the output holds the real and the imaginary part.

    Parameters
    ----------
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    frame : int
        Samples in a frame; an even number. Frame :math:`j` is centred on sample :math:`j h`, with :math:`h` half of it.
    sampling : float
        The sample interval, to give ``frame`` in seconds.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    >>> trace = np.arange(6.0)
    >>> S = sc.ShortTimeFourier(trace.shape, 4)
    >>> S.dimsd
    (4, 3, 2)
    >>> bool(np.allclose(S.H @ (S @ trace), trace))
    True
    """

    def __init__(
        self,
        dims: Dims,
        frame: float,
        *,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "T",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        frame = whole_samples("frame", frame, sampling).item()
        if frame < 2 or frame % 2:
            raise InputError(f"A frame of {frame} samples cannot be halved; give an even number, at least 2.")
        self._hop, self._frames = frame // 2, -(-dims[-1] // (frame // 2)) + 1
        self._taper = np.sin(np.pi * (np.arange(frame) + 0.5) / frame).astype(dtype)
        # The frequencies between zero and Nyquist stand for their negative twins too.
        self._scale = np.sqrt(np.r_[1, np.full(self._hop - 1, 2), 1] / frame).astype(dtype)
        super().__init__(dims, (*dims[:-1], self._frames, self._hop + 1, 2), dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        hop, samples = self._hop, self.dims[-1]
        padded = np.zeros((x.size // samples, (self._frames + 1) * hop), self.dtype)
        padded[:, hop : hop + samples] = x.reshape(-1, samples)
        spectra = fft.rfft(np.lib.stride_tricks.sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop] * self._taper)
        parts = spectra.view(self.dtype)
        parts *= np.repeat(self._scale, 2)
        return parts

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        parts = y.reshape(-1, self._frames, 2 * self._hop + 2) / np.repeat(self._scale, 2)
        frames = fft.irfft(parts.view(np.result_type(self.dtype, np.complex64)))
        frames *= self._taper
        joined = frames[:, :-1, self._hop :] + frames[:, 1:, : self._hop]
        return joined.reshape(len(frames), -1)[:, : self.dims[-1]]
