"""The zero-phase band-pass filter."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, checked_sampling
from pylops_sc.operators.pitfalls import hertz_cure, warn_if_hertz
from pylops_sc.survey.columns import unmasked


class BandPass(Operator):
    r"""Keep a band of frequencies, at zero phase. It is its own adjoint.

    .. math:: y = \mathcal{F}^{-1}\left[H(f) \, \mathcal{F} x\right]

    :math:`H` rises as a squared sine from the first corner to the second, and falls from the third to the fourth,
    as in Seismic Unix's ``sufilter``. Traces are padded, so that a strong first break does not wrap to their end.

    Parameters
    ----------
    corners : array_like
        Four rising frequencies, in cycles per sample. Two zeros make a low-pass, and two at or above 0.5 a high-pass.
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    sampling : float
        The sample interval in seconds, to give ``corners`` in hertz.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    >>> t = np.arange(400)
    >>> slow, fast = np.sin(2 * np.pi * 0.05 * t), np.sin(2 * np.pi * 0.3 * t)
    >>> kept = sc.BandPass([0, 0, 0.1, 0.2], (400,)) @ (slow + fast)
    >>> bool(np.abs(kept - slow)[50:-50].max() < 0.001)
    True
    """

    def __init__(
        self,
        corners: ArrayLike,
        dims: Dims,
        *,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "F",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        edges = unmasked("corners", corners, float) * checked_sampling(sampling)
        if edges.shape != (4,) or not (0 <= edges[0] < 0.5 and np.all(np.diff(edges) >= 0) and edges[0] < edges[3]):
            raise InputError(
                "A band needs four frequencies that rise, the first below the Nyquist frequency." + hertz_cure(sampling)
            )
        if sampling == 1:
            warn_if_hertz(edges)
        self._size = 2 * fft.next_fast_len(dims[-1], real=True)
        frequency = fft.rfftfreq(self._size)
        rise = np.clip((frequency - edges[0] + 1e-12) / (edges[1] - edges[0] + 1e-12), 0, 1)
        fall = np.clip((edges[3] - frequency + 1e-12) / (edges[3] - edges[2] + 1e-12), 0, 1)
        self._gain = (np.sin(np.pi / 2 * np.minimum(rise, fall)) ** 2).astype(dtype)
        super().__init__(dims, dims, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return fft.irfft(fft.rfft(x, self._size) * self._gain, self._size)[..., : self.dims[-1]]

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._forward(y)
