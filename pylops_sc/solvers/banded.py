"""Cholesky factorisation of a sparse symmetric matrix that is a band with a dense border.

LAPACK's blocked band routines are many times faster on such a matrix than a general sparse LU.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cho_factor, cho_solve, cholesky_banded
from scipy.linalg.blas import dgemm, dtrsm
from scipy.linalg.lapack import dtbtrs
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

_FEW = 10  # right-hand sides


class BandLayout:
    """The order of the unknowns, and where each entry of the matrix goes. It serves any matrix of the same pattern.

    ``border`` marks the unknowns that are linked to distant parts of the matrix.
    """

    def __init__(self, matrix: csr_array, border: NDArray[np.bool_]) -> None:
        border = border & ~border.all()
        self.border, inner = np.flatnonzero(border), np.flatnonzero(~border)
        self.inner = inner[reverse_cuthill_mckee(matrix[inner][:, inner], symmetric_mode=True)]
        place = np.argsort(np.append(self.inner, self.border))
        row, column = np.repeat(place, np.diff(matrix.indptr)), place[matrix.indices]
        lower, edge = (np.flatnonzero(mask) for mask in ((row >= column) & (row < len(inner)), row >= len(inner)))
        self.width = int((row - column)[lower].max()) + 1
        self.in_band = lower, (column * self.width + row - column)[lower]
        self.in_edge = edge, (row[edge] - len(inner)) * len(place) + column[edge]


class BorderedBand:
    """Orders the unknowns at once, so that the cost is known before :meth:`factor` pays it."""

    def __init__(self, matrix: csr_array, border: NDArray[np.bool_] | BandLayout) -> None:
        self._values, self._layout = (
            matrix.data,
            border if isinstance(border, BandLayout) else BandLayout(matrix, border),
        )
        self._border, self._inner, self.width = self._layout.border, self._layout.inner, self._layout.width
        self.bytes = 8.0 * matrix.shape[0] * (self.width + len(self._border))
        self.operations = self.bytes / 8 * (self.width + len(self._border))

    def factor(self) -> None:
        size = len(self._inner)
        # LAPACK's layout, with spare columns so that any square block can be viewed as a dense matrix.
        self._storage = np.zeros((size + self.width + 1, self.width))
        edge = np.zeros((len(self._border), size + len(self._border)))
        for room, (entries, places) in ((self._storage, self._layout.in_band), (edge, self._layout.in_edge)):
            room.ravel()[places] = self._values[entries]
        band = self._storage[:size].T
        band[:] = cholesky_banded(band, overwrite_ab=True, lower=True, check_finite=False)
        self._coupling = self._substitute(edge[:, :size].T, transposed=False)
        self._corner = cho_factor(edge[:, size:] - self._coupling.T @ self._coupling)

    def solve(self, right: NDArray[Any]) -> NDArray[np.float64]:
        out = np.empty(right.shape)
        half = self._substitute(right[self._inner], transposed=False)
        out[self._border] = cho_solve(self._corner, right[self._border] - self._coupling.T @ half)
        out[self._inner] = self._substitute(half - self._coupling @ out[self._border], transposed=True)
        return out

    def _block(self, rows: slice, columns: slice) -> NDArray[np.float64]:
        """Part of the factor. What lies outside the band holds other entries, and must be masked."""
        step = self._storage.itemsize
        shape = rows.stop - rows.start, columns.stop - columns.start
        first = self._storage.ravel()[columns.start * (self.width - 1) + rows.start :]
        return np.lib.stride_tricks.as_strided(first, shape, (step, step * (self.width - 1)))

    def _substitute(self, right: NDArray[Any], *, transposed: bool) -> NDArray[np.float64]:
        """Solve with the triangular factor.

        LAPACK reads the whole band for each right-hand side. For many, going by blocks is several times faster
        (``benchmarks/banded.py``); for a few it is not, and LAPACK is used.
        """
        out, size, step = np.array(right, float, order="C"), len(self._inner), max(self.width - 1, 1)
        if self.width == 1 or not out.size:
            return out / self._storage[:size, :1]
        if out.shape[1] <= _FEW:
            return dtbtrs(self._storage[:size].T, out, uplo="L", trans="T" if transposed else "N")[0]
        blocks = [slice(start, min(start + step, size)) for start in range(0, size, step)]
        blocks, done = blocks[::-1] if transposed else blocks, None
        for rows in blocks:
            part = out[rows].T
            if done is not None:
                link = np.triu(self._block(done, rows) if transposed else self._block(rows, done))
                part = dgemm(-1.0, out[done].T, link, 1.0, part, trans_b=not transposed)
            out[rows] = dtrsm(1.0, self._block(rows, rows), part, side=1, lower=1, trans_a=not transposed).T
            done = rows
        return out
