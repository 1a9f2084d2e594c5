"""The joint design with the source filters eliminated: variable projection, after Golub and Pereyra.

The objective has a long, curved valley, along which the colour that all traces share passes between sources and
receivers. A joint step runs out of it, and must be halved. With the best source filters for any receiver filters, which
Levinson's recursion gives, every trial lies on its floor, and conjugate gradients need half the iterations.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pylops import FunctionOperator

from pylops_sc._kernels.planes import scale_and_add, times_conjugate
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.solvers.gauss_newton import NormalEquations
from pylops_sc.solvers.least_squares import Vector
from pylops_sc.solvers.toeplitz import prediction_error_filters, solve_toeplitz, toeplitz_inverse

Planes = NDArray[np.float64]

INNER_ITERATIONS = 5
# Far along the valley a station's spectrum spans 120 dB. Rounding would then turn the curvature negative, and the step
# uphill. This much white noise, in the step alone, prevents that and leaves the objective as it is.
_RIDGE = 1e-11


class Projected:
    """The prediction error as a function of the receiver filters alone."""

    def __init__(self, powers: TracePowers, source: FilterBank, receiver: FilterBank) -> None:
        self._powers, self._source, self._receiver = powers, source, receiver

    def banks(self, model: Vector) -> tuple[FilterBank, FilterBank]:
        """The best source filters for these receiver filters, and those."""
        receiver = replace(self._receiver, coefficients=model.reshape(self._receiver.coefficients.shape))
        best = prediction_error_filters(self._shots(model)[1], self._source.lags)
        return replace(self._source, coefficients=best), receiver

    def _shots(self, model: Vector) -> tuple[Planes, NDArray[np.float64]]:
        """The receiver filters' spectra, and each shot's autocorrelation after them."""
        powers, lags = self._powers, self._receiver.lags
        ground = powers.spectra(model.reshape(-1, len(lags)), lags, lead=1.0)
        return ground, powers.at_lags(powers.filtered(0, ground), np.arange(self._source.lags[-1] + 1))

    def linearize(self, model: Vector) -> NormalEquations:
        """With the Schur complement of :class:`FilterNormal`, whose source block is Toeplitz by station."""
        powers, source_lags, lags = self._powers, self._source.lags, self._receiver.lags
        ground, shots = self._shots(model)
        source = powers.spectra(prediction_error_filters(shots, source_lags), source_lags, lead=1.0)
        heard = powers.filtered(1, source)
        receivers = powers.at_lags(heard, np.arange(len(lags)))
        for blocks in (shots, receivers):
            blocks[:, 0] *= 1 + _RIDGE

        def coupled(side: int, change: Planes, spectra: Planes) -> Planes:
            crossed = np.empty_like(change, powers.power.dtype)
            times_conjugate(change, spectra, crossed)
            return powers.gather_sums(side, crossed)

        def product(step: Vector) -> Vector:
            change, pull = powers.spectra(step.reshape(-1, len(lags)), lags), np.zeros_like(source)
            scale_and_add(pull, pull, source, coupled(0, change, ground))
            answer = powers.spectra(-solve_toeplitz(shots, powers.at_lags(pull, source_lags)), source_lags)
            scale_and_add(change, heard, ground, coupled(1, answer, source))
            return powers.at_lags(change, lags).ravel()

        weighted = heard * ground
        return NormalEquations(
            float(np.vdot(weighted, ground)),
            FunctionOperator(product, product, len(model), len(model)),
            powers.at_lags(weighted, lags).ravel(),
            toeplitz_inverse([receivers]),
        )
