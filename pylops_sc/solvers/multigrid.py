"""Algebraic multigrid as a preconditioner, from PyAMG."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from pylops import FunctionOperator, LinearOperator
from scipy.sparse import csr_matrix, diags_array

from pylops_sc.errors import InputError


def multigrid_preconditioner(matrix: Any, *, near_null: ArrayLike | None = None) -> LinearOperator:
    """One W cycle of smoothed-aggregation multigrid, to precondition conjugate gradients.

    Millar and Bancroft coarsen a regular line geometrically, and iterate the cycle alone. Algebraic coarsening
    needs no regular geometry, and CG around it converges even where the coarse grids are poor.

    Parameters
    ----------
    matrix : sparse matrix
        Symmetric and positive semi-definite, such as ``A.matrix.T @ A.matrix`` of an :class:`Incidence`.
    near_null : array_like, optional
        Columns that the matrix all but annihilates, such as ``A.near_null``. The coarse grids are built to
        hold them. Default a constant.

    Returns
    -------
    LinearOperator
        A symmetric approximation to the inverse.

    References
    ----------
    Millar and Bancroft, *Multigrid surface consistent deconvolution*.

    Examples
    --------
    >>> from scipy.sparse.linalg import cg
    >>> A = sc.Incidence(sc.synthetics.rolling_spread(shots=100))
    >>> normal, right = A.matrix.T @ A.matrix, A.H @ A.geometry.midpoint_xy[:, 0]
    >>> cycle = sc.multigrid_preconditioner(normal, near_null=A.near_null)
    >>> cg(normal, right, M=cycle, maxiter=10)[1], cg(normal, right, maxiter=10)[1]  # 0 means converged
    (0, 10)
    """
    import pyamg

    matrix = csr_matrix(matrix, dtype=float)
    size = matrix.shape[0]
    vectors = np.ones(size) if near_null is None else np.asarray(near_null, float)
    if matrix.shape != (size, size) or len(vectors) != size:
        raise InputError(f"Multigrid needs a square matrix, not {matrix.shape}, and a row of near_null for each row.")
    # A smaller ridge would magnify rounding along the null space.
    ridged = with_short_indices(matrix + diags_array(1e-8 * matrix.diagonal()))
    levels = pyamg.smoothed_aggregation_solver(
        ridged, B=vectors.reshape(size, -1), smooth="energy", improve_candidates=None, max_coarse=30
    )
    cycle = levels.aspreconditioner("W").matvec
    return FunctionOperator(cycle, cycle, size, size)


def with_short_indices(matrix: Any) -> csr_matrix:
    """PyAMG's compiled routines take 32-bit indices only."""
    rows = csr_matrix(matrix)
    return csr_matrix((rows.data, rows.indices.astype(np.int32), rows.indptr.astype(np.int32)), rows.shape)
