"""From pressure and vertical particle velocity to the waves that go down and up."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.base import Dims, Operator, as_dims, in_samples
from pylops_sc.operators.plane_waves import PlaneWaveFilter
from pylops_sc.survey.columns import unmasked


class WavefieldSeparation(Operator):
    r"""Split a gather's pressure :math:`p` with its calibrated vertical velocity :math:`v`, positive up.

    .. math:: d = (p - v / \cos\theta) / 2, \qquad u = (p + v / \cos\theta) / 2

    The input stacks :math:`p` and :math:`v`, and the output :math:`d` and :math:`u`. For a wave that goes straight up,
    :math:`v` equals :math:`p`. PyLops' ``WavefieldDecomposition`` applies the same formula, but is a function with no
    adjoint, and cuts grazing waves off where this limits their gain.

    Parameters
    ----------
    dims : tuple of int
        Of one gather: one or two axes of evenly spaced shots, then samples.
    steps : array_like
        For each axis of shots, the samples that sound in water takes from one to the next.
    damping : float
        The cosine at which the obliquity factor :math:`1 / \cos\theta` stops rising.
    sampling : float
        The sample interval, to give ``steps`` in seconds.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    cosine : PlaneWaveFilter
        The filter :math:`\cos\theta`, which takes a wave's pressure to the size of its :math:`v`.

    Examples
    --------
    A single trace is taken to be vertical. The first spike goes down, and the second up.

    >>> S = sc.WavefieldSeparation((1, 4), 2.0)
    >>> (S @ np.array([[[1, 0, 0.4, 0]], [[-1, 0, 0.4, 0]]], "float32")).round(3).clip(0).tolist()[0][0][::2]
    [1.0, 0.0]
    """

    def __init__(
        self,
        dims: Dims,
        steps: ArrayLike,
        *,
        damping: float = 0.15,
        sampling: float = 1.0,
        dtype: DTypeLike = "float32",
        name: str = "S",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        hops = np.atleast_1d(in_samples(unmasked("steps", steps, float), sampling))
        if len(dims) not in (2, 3) or hops.shape != (len(dims) - 1,) or not np.all(hops > 0):
            raise InputError(f"A gather of shape {dims} needs one positive step for each axis of shots, not {hops}.")
        require_positive("The damping", damping)
        sizes = [fft.next_fast_len(2 * count) if count > 1 else 1 for count in dims[:-1]]
        axes = [fft.fftfreq(size, hop) for size, hop in zip(sizes, hops, strict=True)]
        frequency = fft.rfftfreq(2 * fft.next_fast_len(dims[-1]))
        *across, total = np.meshgrid(*axes, frequency - 0.5j * frequency[1], indexing="ij", sparse=True)
        # A slightly complex frequency picks the causal root, and lets the filter die away before it wraps around.
        cosine = np.sqrt(1 - sum(k**2 for k in across) / total**2)
        size, least = np.abs(cosine), damping**2
        inverse = cosine.conj() * (1 + least) / (size**2 + least)
        self.cosine = PlaneWaveFilter(cosine / np.maximum(size, 1), dims, dtype=dtype)
        self._obliquity = PlaneWaveFilter(inverse, dims, dtype=dtype)
        super().__init__((2, *dims), (2, *dims), dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        rising = self._obliquity.matvec(x[1].ravel()).reshape(x[0].shape)
        return np.array([x[0] - rising, x[0] + rising]) / 2

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return np.array([y[0] + y[1], self._obliquity.rmatvec((y[1] - y[0]).ravel()).reshape(y[0].shape)]) / 2
