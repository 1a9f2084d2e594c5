"""One side's best filters for the other's, by Levinson's recursion."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.solvers.toeplitz import prediction_error_filters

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
