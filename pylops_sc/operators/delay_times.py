"""The delay-time equations of refraction."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.sparse import csr_array, hstack
from scipy.spatial import KDTree

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Operator, whole_numbers
from pylops_sc.operators.incidence import Incidence
from pylops_sc.survey.columns import per_trace, position_column
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.survey import as_geometry

_STEPS = 8  # points at which a path feels the velocity


class DelayTimes(Operator):
    r"""The time of each trace's head wave, from its stations' delays and its refractor's slowness.

    .. math:: t_k = a_{l,\,s(k)} + b_{l,\,r(k)} + \sum_c d_{kc}\, p_{lc}, \qquad l = l(k)

    A delay is what the layers above refractor :math:`l` add at one end of the path, and :math:`d_{kc}` is the part of
    the path that lies nearest to node :math:`c`. The model has a row for each refractor: the delays of the sources and
    of the receivers, as for :class:`Incidence`, and then the slowness at each node.

    Parameters
    ----------
    geometry : Geometry
        The traces' stations and offsets.
    refractor : int or array_like of int
        The refractor that each trace's arrival took, from 0; -1 for a trace with no pick, whose time is then zero.
    refractors : int, optional
        How many there are. By default as many as ``refractor`` names.
    nodes : array_like, optional
        Positions along the line, or (x, y) rows, at which the slowness may differ. By default each refractor has one.
    distance : array_like, optional
        The length of each path, if it is not the offset, as on a slope.
    dtype, name, forceflat
        As for :class:`Operator`: ``dtype`` is the precision of the arithmetic and of the output.

    Attributes
    ----------
    incidence : Incidence
        The part that adds the delays, with the station tables.

    Examples
    --------
    Two shots with delays of 10 and 20 ms, into two receivers with 1 and 2 ms, over rock of 2000 m/s.

    >>> D = sc.DelayTimes(sc.Geometry(source_xy=[0, 0, 100, 100], receiver_xy=[200, 400, 200, 400]))
    >>> (D @ np.array([[0.010, 0.020, 0.001, 0.002, 1 / 2000]])).round(3)
    array([0.111, 0.212, 0.071, 0.172])
    >>> D.split(D.H @ np.ones(4))["slowness"]  # the length of all the paths
    array([[1000.]])
    """

    def __init__(
        self,
        geometry: Geometry,
        refractor: ArrayLike = 0,
        *,
        refractors: int | None = None,
        nodes: ArrayLike | None = None,
        distance: ArrayLike | None = None,
        dtype: DTypeLike = "float64",
        name: str = "D",
        forceflat: bool | None = None,
    ) -> None:
        geometry = as_geometry(geometry)
        self.incidence = Incidence(geometry, SIDES)
        refractor = per_trace("refractor", whole_numbers("refractor", refractor).squeeze(), len(geometry), np.intp)
        refractors = max(refractor.max() + 1, 1) if refractors is None else refractors
        if refractor.min() < -1 or refractor.max() >= refractors or refractors < 1:
            raise InputError(
                f"refractor must be from 0 to {refractors - 1} for each trace, or -1 where none is picked."
            )
        distance = geometry.offset if distance is None else per_trace("distance", distance, len(geometry), float)
        paths = _paths(geometry, distance * geometry.placed, nodes)
        self.one_refractor = csr_array(hstack([self.incidence.matrix, paths], format="csr"))
        super().__init__((refractors, self.one_refractor.shape[1]), len(geometry), dtype, name, forceflat=forceflat)
        self._matrix = among_refractors(self.one_refractor, refractor, refractors).astype(self.dtype)

    @property
    def matrix(self) -> csr_array:
        """The sparse matrix, for the flat model."""
        return self._matrix

    def split(self, model: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """A model as ``"source"``, ``"receiver"`` and ``"slowness"``, each with a row for each refractor."""
        columns = self.incidence.slices | {"slowness": slice(self.incidence.dims[0], None)}
        return {term: np.reshape(model, self.dims)[:, part] for term, part in columns.items()}

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._matrix @ x.ravel()

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._matrix.T @ y.astype(float)


def among_refractors(rows: csr_array, refractor: NDArray[np.intp], refractors: int) -> csr_array:
    """Move each row to the columns of its refractor."""
    own, width = np.repeat(refractor, np.diff(rows.indptr)), rows.shape[1]
    columns = rows.indices + width * np.maximum(own, 0)
    return csr_array((rows.data * (own >= 0), columns, rows.indptr), shape=(rows.shape[0], refractors * width))


def _paths(geometry: Geometry, distance: NDArray[np.float64], nodes: ArrayLike | None) -> csr_array:
    """How much of each path lies nearest to each node."""
    if nodes is None:
        return csr_array(distance[:, None])
    tree = KDTree(position_column("nodes", nodes))
    source, receiver = geometry.array("source_xy"), geometry.array("receiver_xy")
    nearest = [tree.query(source + share * (receiver - source))[1] for share in (np.arange(_STEPS) + 0.5) / _STEPS]
    entries = np.repeat(distance / _STEPS, _STEPS), np.ravel(nearest, "F"), _STEPS * np.arange(len(distance) + 1)
    paths = csr_array(entries, shape=(len(distance), tree.n))
    paths.sum_duplicates()
    return paths
