"""Power-line hum."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, checked_sampling
from pylops_sc.operators.pitfalls import hertz_cure
from pylops_sc.survey.columns import unmasked


class Hum(Operator):
    r"""Make each trace from a few sinusoids, whose amplitude and phase may drift steadily.

    .. math:: y_k(t) = \sum_j (a_{kj} + c_{kj} u) \cos 2 \pi f_j t + (b_{kj} + d_{kj} u) \sin 2 \pi f_j t

    with :math:`u` running from -1 to 1 along the trace. The drift takes up a mains frequency that wanders from
    shot to shot. The model's last two axes are the frequency and :math:`(a, b, c, d)`.

    Parameters
    ----------
    frequencies : array_like
        :math:`f`, in cycles per sample.
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    sampling : float
        The sample interval in seconds, to give ``frequencies`` in hertz.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    basis : numpy.ndarray
        The waveforms, one row for each of a trace's unknowns.

    Examples
    --------
    >>> (sc.Hum([0.25], (5,)) @ np.array([[2.0, 0, 0, 0]])).round(6) + 0
    array([ 2.,  0., -2.,  0.,  2.])
    """

    def __init__(
        self,
        frequencies: ArrayLike,
        dims: Dims,
        *,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "M",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        cycles = unmasked("frequencies", frequencies, float).ravel() * checked_sampling(sampling)
        if not (len(cycles) and np.all((cycles > 0) & (cycles < 0.5))):
            raise InputError(
                "Hum needs at least one frequency, each between 0 and 0.5 cycles per sample." + hertz_cure(sampling)
            )
        angle, drift = 2 * np.pi * np.outer(cycles, np.arange(dims[-1])), np.linspace(-1, 1, dims[-1])
        waves = np.stack([np.cos(angle), np.sin(angle), drift * np.cos(angle), drift * np.sin(angle)], axis=1)
        self.basis = waves.reshape(-1, dims[-1]).astype(dtype)
        super().__init__((*dims[:-1], len(cycles), 4), dims, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return x.reshape(-1, len(self.basis)) @ self.basis

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return y.reshape(-1, self.dimsd[-1]) @ self.basis.T
