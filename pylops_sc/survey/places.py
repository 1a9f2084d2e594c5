"""Interpolation between scattered places."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.spatial import Delaunay

Values = NDArray[np.float64]
_THINNEST = 1e-3  # places that span less than this fraction of their length lie on a line


class Mesh:
    """Planes between each three neighbouring places. Beyond them, the value at the nearest point of their outline."""

    def __init__(self, xy: Values) -> None:
        self._origin = xy.mean(axis=0)
        self._xy = xy - self._origin
        _, extent, axes = np.linalg.svd(self._xy, full_matrices=False)
        self._triangles = Delaunay(self._xy) if len(xy) > 2 and extent[1] > _THINNEST * extent[0] else None
        self._direction = axes[0]

    def weights(self, xy: Values) -> csr_array:
        """The share of each place (a column) in the value at each (x, y) row."""
        points = xy - self._origin
        corners, shares = np.zeros((len(xy), 3), np.intp), np.zeros((len(xy), 3))
        if self._triangles is None:
            order = np.argsort(along := self._xy @ self._direction)
            left, share = np.divmod(np.interp(points @ self._direction, along[order], np.arange(len(order))), 1)
            corners[:, :2] = order[np.minimum(left.astype(np.intp)[:, None] + [0, 1], len(order) - 1)]
            shares[:, 0], shares[:, 1] = 1 - share, share
        else:
            triangle = self._triangles.find_simplex(points)
            inside, transform = triangle >= 0, self._triangles.transform[triangle]
            two = np.einsum("kij,kj->ki", transform[:, :2], points - transform[:, 2])
            corners[:], shares[:] = self._triangles.simplices[triangle], np.c_[two, 1 - two.sum(axis=1)]
            corners[~inside], shares[~inside] = self._on_outline(points[~inside], self._triangles.convex_hull)
        return csr_array((shares.ravel(), corners.ravel(), 3 * np.arange(len(xy) + 1)), (len(xy), len(self._xy)))

    def _on_outline(self, points: Values, edges: NDArray[np.intp]) -> tuple[NDArray[np.intp], Values]:
        corners, shares = np.zeros((len(points), 3), np.intp), np.zeros((len(points), 3))
        least = np.full(len(points), np.inf)
        for edge in edges:
            start, end = self._xy[edge]
            share = np.clip((points - start) @ (end - start) / np.sum((end - start) ** 2), 0, 1)
            distance = np.hypot(*(points - start - share[:, None] * (end - start)).T)
            nearer, least = distance < least, np.minimum(distance, least)
            corners[nearer, :2], shares[nearer, 0], shares[nearer, 1] = edge, 1 - share[nearer], share[nearer]
        return corners, shares
