"""What a marine shot waveform should look like, as penalties on its logarithm."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import Diagonal, Flip, Identity, LinearOperator, VStack
from scipy import fft

from pylops_sc.errors import require_positive
from pylops_sc.survey.columns import unmasked

_STRENGTH = 3.0  # of each penalty, where its weight is full
CURVATURE = 0.5  # of the sparsity measure along any lag, roughly, once the output is white


@dataclass(frozen=True, eq=False)
class WaveformPrior:
    r"""The symmetry and length penalties of log-domain deconvolution, with a start and a preconditioner to match.

    .. math:: 0 \approx w_\tau (u_\tau - u_{-\tau}), \qquad 0 \approx c_\tau u_\tau

    The coefficients :math:`u` of a :class:`LogFilter` have no unit. Set against the logarithm of a sparsity
    measure, which has none either, the penalties keep their strength from one data set to the next.

    Parameters
    ----------
    width : float
        Samples, to each side of its centre, over which the wavelet is symmetric. Nothing comes much earlier.
    bubble : float
        Samples for which the bubble rings. Nothing comes much later.
    symmetry, shortness : float
        The strength of each penalty, relative to the usual. Zero turns one off.

    References
    ----------
    Barak, Guitton and Ronen, *Decon in the log domain - practical considerations*, eqs. 2 and 3.

    Examples
    --------
    A short, even series costs nothing, and an odd one does.

    >>> prior = sc.WaveformPrior(width=8, bubble=100)
    >>> even = 1.0 * (abs(prior.lags) == 2)
    >>> [bool((prior.operator() @ u).any()) for u in (even, even * np.sign(prior.lags))]
    [False, True]
    """

    width: float
    bubble: float
    symmetry: float = field(default=1.0, kw_only=True)
    shortness: float = field(default=1.0, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("width", "bubble", "symmetry", "shortness"):
            require_positive(f"The {name}", getattr(self, name), or_zero=name in ("symmetry", "shortness"))

    @property
    def lags(self) -> NDArray[np.intp]:
        """Both ways alike, so that a flip pairs each with its opposite. Lag zero, the overall gain, is left out."""
        last = max(1, round(max(1.5 * self.bubble, 3 * self.width)))
        return np.r_[-last:0, 1 : last + 1]

    @property
    def _within_width(self) -> NDArray[np.float64]:
        return np.cos(np.pi / 2 * np.minimum(np.abs(self.lags) / self.width, 1)) ** 2

    @property
    def _odd_weight(self) -> NDArray[np.float64]:
        return _STRENGTH * self.symmetry * self._within_width

    @property
    def _far_weight(self) -> NDArray[np.float64]:
        early = (-self.lags / self.width - 1) / 2
        return _STRENGTH * self.shortness * np.clip(np.maximum(early, 2 * self.lags / self.bubble - 2), 0, 1)

    def operator(self) -> LinearOperator:
        """The two penalties, one above the other. Half the squared norm of its output is added to the objective."""
        count = len(self.lags)
        return VStack([Diagonal(self._odd_weight) @ (Identity(count) - Flip(count)), Diagonal(self._far_weight)])

    def preconditioner(self, *, curvature: float = CURVATURE) -> LinearOperator:
        """The inverse root of the Hessian, if the data's share of it is ``curvature`` times the identity."""
        count, far = len(self.lags), Diagonal(1 / np.sqrt(curvature + self._far_weight**2))
        shrink = 1 - 1 / np.sqrt(1 + 4 * self._odd_weight**2 / curvature)
        return far @ (Identity(count) - Diagonal(shrink / 2) @ (Identity(count) - Flip(count)))

    def start(self, traces: ArrayLike, *, guard: float = 1e-4) -> NDArray[np.float64]:
        """The filter that whitens the traces: zero phase at short lags, and minimum phase at long ones.

        That is the wavelet that the penalties describe. The objective is not convex, and a start from no filter
        can spike a side lobe. ``guard`` is white noise, as a fraction of the mean power.
        """
        rows: NDArray[Any] = np.atleast_2d(unmasked("traces", traces))
        size = fft.next_fast_len(2 * max(rows.shape[1], len(self.lags)), real=True)
        power = np.mean(np.abs(fft.rfft(rows, size)) ** 2, axis=0, dtype=float)
        even = fft.irfft(-0.5 * np.log(power + max(guard, 1e-6) * power.mean()), size)[self.lags]
        return even * (1 + np.sign(self.lags) * (1 - self._within_width)) * (self.lags <= self.bubble)
