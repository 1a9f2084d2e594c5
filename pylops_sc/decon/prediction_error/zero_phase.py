"""Symmetric source filters with causal receiver filters, for Vibroseis (Levin, section 2.7)."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pylops import BlockDiag, FunctionOperator, Identity, LinearOperator, Symmetrize
from scipy import fft

from pylops_sc.decon.prediction_error.joint import Descent
from pylops_sc.decon.prediction_error.sweeps import Banks, gather_autocorrelations
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.solvers.gauss_newton import Linearization, Minimum, NormalEquations, chained
from pylops_sc.solvers.least_squares import Vector


def design_zero_phase(descent: Descent, banks: Banks) -> tuple[Banks, Minimum]:
    """The joint design, with its Jacobian composed with a mirror.

    A causal filter that starts with 1 has a mean log gain of zero, which is why least energy means a white
    output. A symmetric one held to 1 at its centre would instead invert the spectrum, and boost the noise
    beyond the sweep. So the symmetric filters are held to a mean log gain of zero too.
    """
    (count, last), receiver = banks[0].coefficients.shape, banks[1]
    lags, mirror, points = np.arange(-last, last + 1), Symmetrize((count, last + 1)), 8 * last + 1
    twice = np.r_[0.5, np.ones(points - 2), 0.5] / (points - 1)

    def gains(halves: NDArray[np.float64]) -> NDArray[np.float64]:
        return fft.dct(halves, 1, points)

    def split(model: Vector) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        return model[: mirror.shape[1]].reshape(count, -1), model[mirror.shape[1] :].reshape(
            receiver.coefficients.shape
        )

    def level(halves: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.exp(np.log(np.maximum(gains(halves), 1e-300)) @ twice)[:, None]

    def unpack(model: Vector) -> Banks:
        halves, causal = split(model)
        symmetric = mirror.matvec((halves / level(halves)).ravel()).reshape(count, -1)
        return FilterBank(symmetric - (lags == 0), lags, banks[0].station), replace(receiver, coefficients=causal)

    def at_constant_level(halves: NDArray[np.float64]) -> LinearOperator:
        """The derivative of ``halves / level(halves)``."""
        slope = fft.idct(1 / gains(halves), 1)[:, : last + 1] * np.r_[1, np.full(last, 2)]

        def project(along: NDArray[np.float64], across: NDArray[np.float64], x: Vector) -> Vector:
            rows = x.reshape(count, -1)
            return ((rows - along * np.sum(across * rows, axis=1, keepdims=True)) / scale).ravel()

        scale, size = level(halves), halves.size
        return FunctionOperator(lambda x: project(halves, slope, x), lambda y: project(slope, halves, y), size, size)

    objective = descent.objective((FilterBank(np.zeros((count, len(lags))), lags, banks[0].station), receiver))

    def linearize(model: Vector) -> Linearization:
        if gains(split(model)[0]).min() <= 0:  # a sign change is no longer zero phase
            return NormalEquations(np.inf, Identity(len(model)), model)
        filters = unpack(model)
        halves = BlockDiag([mirror @ at_constant_level(split(model)[0]), Identity(receiver.coefficients.size)])
        return descent.conditioned(chained(objective(filters), halves), filters, (last + 1, len(receiver.lags)))

    # The sources start with all the whitening, since the data cannot say whose the common part is.
    gathers = gather_autocorrelations(descent.powers, banks, 0)
    gathers[gathers[:, 0] == 0] = gathers.sum(axis=0)
    fade = 1 - np.arange(last + 1) / (last + 1)  # this window's spectrum is not negative
    start = fft.idct(np.maximum(gains(gathers * fade), 1e-9 * gathers[:, :1]) ** -0.5, 1)[:, : last + 1] * fade
    model = np.r_[(start / level(start)).ravel(), receiver.coefficients.ravel()]
    minimum = descent.minimise(linearize, model)
    return unpack(minimum.model), minimum
