"""Filters in frequency and wavenumber."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims
from pylops_sc.survey.columns import unmasked


class PlaneWaveFilter(Operator):
    r"""Multiply each plane wave of a gather on a regular grid by a complex number.

    .. math:: y = \mathcal{F}^{-1}\left[H(k, \omega) \, \mathcal{F} x\right]

    It is the composition of PyLops' ``Pad``, ``FFTND`` and ``Diagonal``, fused so that it stays in float32.

    Parameters
    ----------
    spectrum : array_like
        :math:`H`, laid out as ``scipy.fft.rfftn`` gives it for an even number of times. Its shape sets the padding.
    dims : tuple of int
        Shape of the gather, time last.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    A phase that is linear in wavenumber and frequency moves a gather by one trace and one sample.

    >>> k, f = np.fft.fftfreq(4)[:, None], np.fft.rfftfreq(8)
    >>> H = sc.PlaneWaveFilter(np.exp(-2j * np.pi * (k + f)), (2, 4))
    >>> np.rint(H @ np.array([[1, 2, 3, 4], [5, 6, 7, 8]])).astype(int).tolist()
    [[0, 0, 0, 0], [0, 1, 2, 3]]
    """

    def __init__(
        self,
        spectrum: ArrayLike,
        dims: Dims,
        *,
        dtype: DTypeLike = "float32",
        name: str = "H",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        self.spectrum = unmasked("spectrum", spectrum, np.result_type(dtype, np.complex64))
        self._size = (*self.spectrum.shape[:-1], 2 * (self.spectrum.shape[-1] - 1))
        if len(self._size) != len(dims) or np.any(np.less(self._size, dims)):
            raise InputError(f"A spectrum of shape {self.spectrum.shape} is too small for a gather of {dims}.")
        super().__init__(dims, dims, dtype, name, forceflat=forceflat)

    def _filter(self, x: NDArray[Any], spectrum: NDArray[Any]) -> NDArray[Any]:
        return fft.irfftn(fft.rfftn(x, self._size) * spectrum, self._size)[tuple(map(slice, self.dims))]

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._filter(x, self.spectrum)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._filter(y, self.spectrum.conj())
