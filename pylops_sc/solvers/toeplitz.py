"""Batches of symmetric Toeplitz systems."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pylops import BlockDiag, FunctionOperator, LinearOperator, MatrixMult
from scipy.sparse import block_diag, csr_array

from pylops_sc._kernels.levinson import levinson
from pylops_sc._threads import share_rows


def solve_toeplitz(columns: NDArray[Any], right: NDArray[Any]) -> NDArray[np.float64]:
    """Solve one system for each row; ``columns`` holds each matrix's first column, or more."""
    return _recursion(columns, right, right.shape[1])


def toeplitz_inverse(batches: Sequence[NDArray[Any]]) -> LinearOperator:
    """The inverse of a block-diagonal matrix. Each row of each batch is the first column of one block."""
    ends = np.cumsum([batch.size for batch in batches])

    def solve(x: NDArray[Any]) -> NDArray[np.float64]:
        pairs = zip(batches, np.split(x, ends[:-1]), strict=True)
        return np.concatenate([solve_toeplitz(batch, part.reshape(batch.shape)).ravel() for batch, part in pairs])

    return FunctionOperator(solve, solve, ends[-1], ends[-1])


def toeplitz_inverse_root(batches: Sequence[NDArray[Any]]) -> LinearOperator:
    """An R for which ``R @ R.H`` is :func:`toeplitz_inverse`, so that ``J @ R`` has the identity for those blocks."""
    roots = []
    for batch in batches:
        lags = np.arange(batch.shape[1])
        values, vectors = np.linalg.eigh(batch[:, np.abs(lags - lags[:, None])])
        live = values > 1e-12 * values[:, -1:]
        roots.append(vectors * (live / np.sqrt(np.where(live, values, 1)))[:, None])
    return BlockDiag([MatrixMult(block_diag([csr_array(block) for block in root], format="csr")) for root in roots])


def _recursion(columns: NDArray[Any], right: NDArray[Any], width: int) -> NDArray[np.float64]:
    columns, right = np.ascontiguousarray(columns, float), np.ascontiguousarray(right, float)
    out = np.empty((len(right), width))
    share_rows(lambda rows: levinson(columns[rows], right[rows], out[rows]), len(out), out.size * width)
    return out


def prediction_error_filters(autocorrelations: NDArray[Any], lags: NDArray[np.intp]) -> NDArray[np.float64]:
    """The coefficients at consecutive ``lags`` that, after a leading 1, leave the least energy."""
    if lags[0] == 1:
        return _recursion(autocorrelations[:, : len(lags) + 1], autocorrelations[:, :0], len(lags))
    return solve_toeplitz(autocorrelations[:, : len(lags)], -autocorrelations[:, lags[0] : lags[-1] + 1])


def reflection_coefficients(filters: ArrayLike) -> NDArray[np.float64]:
    """Run the Levinson recursion backward on causal filters, one row each, from lag 0.

    A filter is minimum phase if all its coefficients are below 1 in size. Below the highest one that is not,
    the rest mean nothing.

    Returns
    -------
    numpy.ndarray
        A row for each filter, from order 1 upward; one column fewer than ``filters``.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, section 2.7.

    Examples
    --------
    The first filter is minimum phase. The second, its reverse, is not.

    >>> sc.reflection_coefficients([[1, -0.5], [-0.5, 1]]).tolist()
    [[-0.5], [-2.0]]
    """
    taps = np.atleast_2d(np.asarray(filters, float))
    out = np.empty((len(taps), taps.shape[1] - 1))
    with np.errstate(all="ignore"):
        taps = taps / taps[:, :1]
        for order in range(out.shape[1], 0, -1):
            out[:, order - 1 : order] = last = taps[:, order:]
            taps = (taps[:, :order] - last * taps[:, order:0:-1]) / (1 - last**2)
    return out


def is_minimum_phase(filters: ArrayLike) -> NDArray[np.bool_]:
    return np.all(np.abs(reflection_coefficients(filters)) < 1, axis=1)
