"""Batches of symmetric Toeplitz systems."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.levinson import levinson
from pylops_sc._threads import share_rows


def solve_toeplitz(columns: NDArray[Any], right: NDArray[Any]) -> NDArray[np.float64]:
    """Solve one system for each row; ``columns`` holds each matrix's first column, or more."""
    columns, right = np.ascontiguousarray(columns, float), np.ascontiguousarray(right, float)
    out = np.empty(right.shape)
    share_rows(lambda rows: levinson(columns[rows], right[rows], out[rows]), len(out), right.size * right.shape[-1])
    return out


def prediction_error_filters(autocorrelations: NDArray[Any], lags: NDArray[np.intp]) -> NDArray[np.float64]:
    """The coefficients at consecutive ``lags`` that, after a leading 1, leave the least energy."""
    return solve_toeplitz(autocorrelations[:, : len(lags)], -autocorrelations[:, lags[0] : lags[-1] + 1])
