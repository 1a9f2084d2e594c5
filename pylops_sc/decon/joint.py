"""Source and receiver filters designed together, from autocorrelations alone."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from pylops import FunctionOperator, LinearOperator

from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.filter_normal import FilterNormal
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.solvers.gauss_newton import NormalEquations, Vector, gauss_newton
from pylops_sc.solvers.toeplitz import prediction_error_filters, solve_toeplitz

Banks = tuple[FilterBank, FilterBank]


def gather_autocorrelations(powers: TracePowers, banks: Banks, side: int) -> NDArray[np.float64]:
    """Each gather's autocorrelation after the other side's filters, up to this side's last lag."""
    other = banks[1 - side]
    filtered = powers.filtered(side, powers.spectra(other.coefficients, other.lags, lead=1.0))
    return powers.at_lags(filtered, np.arange(banks[side].lags[-1] + 1))


def levinson_sweep(powers: TracePowers, banks: Banks) -> Banks:
    """The best source filters for these receiver filters, and then the best receiver filters for those."""
    source, receiver = banks
    best = prediction_error_filters(gather_autocorrelations(powers, (source, receiver), 0), source.lags)
    source = replace(source, coefficients=best)
    best = prediction_error_filters(gather_autocorrelations(powers, (source, receiver), 1), receiver.lags)
    return source, replace(receiver, coefficients=best)


def toeplitz_preconditioner(normal: FilterNormal, widths: tuple[int, int]) -> LinearOperator:
    """Solve each station's own block, which is the Toeplitz matrix of its gather's autocorrelation."""
    blocks = [normal.gather_autocorrelations(side, np.arange(widths[side])) for side in (0, 1)]
    size = blocks[0].size + blocks[1].size

    def solve(x: Vector) -> Vector:
        pairs = zip(blocks, np.split(x, [blocks[0].size]), strict=True)
        return np.concatenate([solve_toeplitz(block, part.reshape(block.shape)).ravel() for block, part in pairs])

    return FunctionOperator(solve, solve, size, size)


def design_jointly(powers: TracePowers, banks: Banks, iterations: int, tolerance: float) -> tuple[Banks, Vector, bool]:
    """Gauss-Newton on Levin's eq. 2.22. Returns the filters, the history and whether it converged."""

    def unpack(model: Vector) -> Banks:
        pairs = zip(banks, np.split(model, [banks[0].coefficients.size]), strict=True)
        source, receiver = (replace(bank, coefficients=part.reshape(bank.coefficients.shape)) for bank, part in pairs)
        return source, receiver

    def linearize(model: Vector) -> NormalEquations:
        normal = FilterNormal(powers, *unpack(model))
        preconditioner = toeplitz_preconditioner(normal, (len(banks[0].lags), len(banks[1].lags)))
        return NormalEquations(normal.energy, normal, normal.gradient, preconditioner)

    start = np.concatenate([bank.coefficients.ravel() for bank in levinson_sweep(powers, banks)])
    minimum = gauss_newton(linearize, start, iterations=iterations, tolerance=tolerance)
    return unpack(minimum.model), minimum.history, minimum.converged
