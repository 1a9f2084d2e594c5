"""The log filter that makes a set of traces sparsest."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, Flip, Identity, LinearOperator, VStack
from scipy import fft
from scipy.optimize import minimize

from pylops_sc._threads import serial_blas
from pylops_sc.operators.log_filter import LogFilterJacobian
from pylops_sc.solvers.gauss_newton import Minimum

_STRENGTH = 3.0  # of each penalty, where its weight is full
_CURVATURE = 0.5  # of the sparsity measure along any lag, roughly, once the output is white


@dataclass(frozen=True, eq=False)
class WaveformPrior:
    """What the shot waveform should look like. ``width`` and ``bubble`` are in samples.

    The penalties are on the coefficients of the logarithm, which have no unit, and are set against the
    logarithm of the sparsity measure, which has none either. So their strengths carry from one data set to the next.
    """

    width: float
    bubble: float
    symmetry: float
    shortness: float

    @property
    def lags(self) -> NDArray[np.intp]:
        """Both ways alike, so that a flip pairs each with its opposite. Lag zero, the overall gain, is left out."""
        last = round(max(1.5 * self.bubble, 3 * self.width))
        return np.r_[-last:0, 1 : last + 1]

    @property
    def odd_weight(self) -> NDArray[np.float64]:
        return _STRENGTH * self.symmetry * np.cos(np.pi / 2 * np.minimum(np.abs(self.lags) / self.width, 1)) ** 2

    @property
    def far_weight(self) -> NDArray[np.float64]:
        early = (-self.lags / self.width - 1) / 2
        return _STRENGTH * self.shortness * np.clip(np.maximum(early, 2 * self.lags / self.bubble - 2), 0, 1)

    def operator(self) -> LinearOperator:
        """Barak and others' eqs. 2 and 3."""
        count = len(self.lags)
        return VStack([Diagonal(self.odd_weight) @ (Identity(count) - Flip(count)), Diagonal(self.far_weight)])

    def preconditioner(self, curvature: float) -> LinearOperator:
        """The inverse root of the Hessian, if the data's share is ``curvature`` times the identity."""
        count, far = len(self.lags), Diagonal(1 / np.sqrt(curvature + self.far_weight**2))
        shrink = 1 - 1 / np.sqrt(1 + 4 * self.odd_weight**2 / curvature)
        return far @ (Identity(count) - Diagonal(shrink / 2) @ (Identity(count) - Flip(count)))

    def from_spectrum(self, traces: NDArray[Any], guard: float) -> NDArray[np.float64]:
        """The filter that whitens the traces: zero phase at short lags and minimum phase at long ones."""
        size = fft.next_fast_len(2 * max(traces.shape[1], len(self.lags)), real=True)
        power = np.mean(np.abs(fft.rfft(traces, size)) ** 2, axis=0, dtype=float)
        even = fft.irfft(-0.5 * np.log(power + max(guard, 1e-6) * power.mean()), size)[self.lags]
        causal = np.sign(self.lags) * np.sin(np.pi / 2 * np.minimum(np.abs(self.lags) / self.width, 1)) ** 2
        return even * (1 + causal) * (self.lags <= self.bubble)


def sparsest_filter(
    traces: NDArray[Any],
    gain: NDArray[Any],
    prior: WaveformPrior,
    start: NDArray[np.float64],
    *,
    guard: float,
    iterations: int,
    pull: float = 0.0,
) -> Minimum:
    """Minimise the log of the mean hyperbolic penalty on ``gain * output``, with the prior and a pull to ``start``.

    ``gain * traces`` should have an RMS of 1. The guard is white noise of power ``guard``, taken
    through the filter and added under the root: boosting a frequency that the data lack then has a price.
    """
    jacobian = LogFilterJacobian(traces, start, prior.lags, dtype=traces.dtype)
    first = np.abs(gain * jacobian.output)
    threshold = max(float(np.median(first[traces != 0])), 0.05 * float(np.sqrt(np.mean(first**2))))
    penalty, precondition = prior.operator(), prior.preconditioner(_CURVATURE + pull)

    def objective(step: NDArray[np.float64]) -> tuple[float, NDArray[np.float64]]:
        change = precondition.matvec(step)
        here = jacobian.at(start + change)
        filter_lags = fft.irfft(np.abs(here.spectrum) ** 2, here.size)
        gained = gain * here.output
        hyperbola = np.sqrt(gained**2 + float(threshold**2 + guard * filter_lags[0]))
        total = hyperbola.sum(dtype=float)
        slope = np.reciprocal(hyperbola, out=hyperbola)
        noise = guard * slope.sum(dtype=float) * filter_lags[prior.lags]
        slope *= gained
        slope *= gain
        misfit = penalty.matvec(start + change)
        gradient = (here.rmatvec(slope.ravel()) + noise) / total + penalty.rmatvec(misfit) + pull * change
        value = np.log(total / traces.size / threshold) + (misfit @ misfit + pull * change @ change) / 2
        return value, precondition.rmatvec(gradient)

    history = [objective(np.zeros(len(start)))[0]]
    with serial_blas():
        found = minimize(
            objective,
            np.zeros(len(start)),
            jac=True,
            method="L-BFGS-B",
            callback=lambda intermediate_result: history.append(intermediate_result.fun),
            options={"maxiter": iterations, "ftol": 1e-5, "gtol": 0},
        )
    return Minimum(start + precondition.matvec(found.x), np.array(history), found.status != 1)
