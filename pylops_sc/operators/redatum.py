"""A node's gather, moved through the water."""

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy import fft

from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.base import Dims, as_dims
from pylops_sc.operators.plane_waves import PlaneWaveFilter
from pylops_sc.survey.columns import unmasked


def padded_size(dims: tuple[int, ...]) -> tuple[int, ...]:
    """Twice a gather's shape or a little more, so that a filter does not wrap around."""
    return (*(fft.next_fast_len(2 * n) for n in dims[:-1]), 2 * fft.next_fast_len(dims[-1]))


class Redatum(PlaneWaveFilter):
    r"""Carry a gather's waves further through the water, by a phase shift.

    .. math:: y(k, \omega) = x(k, \omega) \, e^{-i z \sqrt{\omega^2 / v^2 - k^2}}

    The adjoint carries them back. Waves that do not travel decay in both directions. It is PyLops' ``PhaseShift``
    with time last, and padded so that nothing wraps around.

    Parameters
    ----------
    dims : int or tuple of int
        Shape of one gather: up to two axes of evenly spaced shots, then samples. A lone trace is a vertical wave.
    dt : float
        Sample interval in seconds.
    spacing : array_like
        Between shots: one value, or one for each axis.
    depth : float
        The vertical distance :math:`z`. Positive makes waves later, and negative earlier.
    water_velocity : float
        :math:`v`.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    A level wave takes 0.1 s, or 25 samples, through 150 m of water.

    >>> gather = np.tile(np.sinc((np.arange(60) - 10) / 2), (41, 1))
    >>> int((sc.Redatum(gather.shape, 0.004, 12.5, depth=150) @ gather)[20].argmax())
    35
    """

    def __init__(
        self,
        dims: Dims,
        dt: float,
        spacing: ArrayLike,
        depth: float,
        *,
        water_velocity: float = 1500.0,
        dtype: DTypeLike = "float64",
        name: str = "P",
        forceflat: bool | None = None,
    ) -> None:
        dims, steps = as_dims(dims), unmasked("spacing", spacing, float)
        require_positive("The sample interval dt", dt)
        require_positive("The water velocity", water_velocity)
        require_positive("The size of the depth", abs(depth), or_zero=True)
        if len(dims) > 3 or steps.shape not in ((), (len(dims) - 1,)) or not np.all(np.isfinite(steps) & (steps != 0)):
            raise InputError(f"A gather of shape {dims} needs up to two axes of shots, and a spacing for each.")
        *sizes, samples = padded_size(dims)
        axes = [fft.fftfreq(n, step) for n, step in zip(sizes, np.broadcast_to(steps, len(sizes)), strict=True)]
        *across, total = np.meshgrid(*axes, fft.rfftfreq(samples, dt) / water_velocity, indexing="ij", sparse=True)
        vertical = 2 * np.pi * np.sqrt(total**2 - sum(k**2 for k in across) + 0j)
        shift = np.exp(-1j * vertical.real * depth - vertical.imag * abs(depth))
        super().__init__(shift, dims, dtype=dtype, name=name, forceflat=forceflat)
