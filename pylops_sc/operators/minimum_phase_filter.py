"""The filter that turns a correlated sweep into its minimum-phase equivalent."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy import fft

from pylops_sc.errors import require_positive
from pylops_sc.operators.base import Dims, as_dims, checked_sampling
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.survey.sweep import SweepLike, as_pilot

_OVERSAMPLING, _LEAST_SIZE = 16, 4096  # so that the cepstrum does not wrap


class MinimumPhaseFilter(TraceFilter):
    r"""Turn the zero-phase wavelet of correlated Vibroseis into the minimum-phase one that deconvolution expects.

    .. math:: y = \mathcal{F}^{-1}\left[\frac{M(f)}{|M(f)|} \, \mathcal{F} x\right], \qquad
        |M|^2 = K^2 + \epsilon \, \overline{K^2}

    :math:`K = |S|^2` is the spectrum of the Klauder wavelet, and :math:`M` has minimum phase. Only phase changes, so
    the adjoint undoes it, but for what has left the ends of the trace.

    Parameters
    ----------
    sweep : Sweep or array_like
        A description, which needs ``sampling``; or the pilot's samples, not correlated.
    dims : int or tuple of int
        Shape of the traces, time last, or the length of one.
    white : float
        :math:`\epsilon`, the floor outside the sweep's band, as a fraction of the mean power. Give the level that the
        deconvolution will see there: its own white noise, or the records' noise if that is higher. Too low a floor
        leaves the wavelet smeared.
    sampling : float
        The sample interval in seconds, for a :class:`Sweep`.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, section 2.7, "Zero phase", after Gibson and Larner (1984).

    Examples
    --------
    Little is left before the arrival, at sample 200.

    >>> V = sc.SweepConvolution(sc.Sweep(8, 90, 4), 501, sampling=0.002)
    >>> klauder = V.H @ V @ np.eye(501)[200]
    >>> causal = sc.MinimumPhaseFilter(sc.Sweep(8, 90, 4), 501, sampling=0.002) @ klauder
    >>> [round(float(np.sum(each[:200] ** 2) / np.sum(each**2)), 2) for each in (klauder, causal)]
    [0.34, 0.0]
    """

    def __init__(
        self,
        sweep: SweepLike,
        dims: Dims,
        *,
        white: float = 0.001,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "M",
        forceflat: bool | None = None,
    ) -> None:
        pilot = as_pilot(sweep, None if checked_sampling(sampling) == 1 else sampling)
        taps, lags = all_pass(minimum_phase_of(pilot, white), as_dims(dims)[-1])
        super().__init__(taps, dims, lags=lags, dtype=dtype, name=name, forceflat=forceflat)


def minimum_phase_of(pilot: NDArray[Any], white: float) -> NDArray[np.float64]:
    """In radians, from zero to the Nyquist frequency, by Kolmogorov's factorisation."""
    require_positive("The white noise", white)
    size = max(1 << (_OVERSAMPLING * len(pilot) - 1).bit_length(), _LEAST_SIZE)
    power = np.abs(fft.rfft(pilot / np.abs(pilot).max(), size)) ** 4
    cepstrum = fft.irfft(np.log(power / power.mean() + white))
    return fft.rfft(cepstrum[: size // 2], size).imag


def all_pass(phase: NDArray[np.float64], samples: int) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The filter's coefficients, at every lag that joins two samples of a trace."""
    reach = max(min(samples, len(phase) - 1), 1)
    lags = np.arange(1 - reach, reach)
    return fft.irfft(np.exp(1j * phase))[lags], lags
