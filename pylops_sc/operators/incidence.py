"""The matrix of the surface-consistent equations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.sparse import csr_array

from pylops_sc._kernels.incidence import collect, spread
from pylops_sc.errors import InputError
from pylops_sc.operators.base import Operator
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.survey import Survey, as_geometry


class Incidence(Operator):
    r"""Give each trace the sum of its stations' values (Millar, eqs. 3 and 10).

    .. math:: y_k = s_{i(k)} + r_{j(k)} + m_{l(k)} + o_{n(k)}

    The model holds the terms one after another. The adjoint sums each station's gather. A trace
    that has no place, such as an auxiliary one, has a row of zeros.

    Parameters
    ----------
    geometry : Geometry or Survey
        The traces' stations.
    terms : sequence of str
        Any of ``"source"``, ``"receiver"``, ``"midpoint"``, ``"offset"``, ``"azimuth"``, the
        geometry's own keys and the trace header keys.
    frequencies : int, optional
        Each station and each trace then has a row of this many values, not one.
    bin_sizes : mapping of str to float, optional
        Widths of the ``"midpoint"`` and ``"offset"`` bins; see :meth:`Geometry.stations`.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    stations : dict of str to Stations
        The station table of each term.
    slices : dict of str to slice
        Each term's part of the model.

    References
    ----------
    Millar and Bancroft, *Multigrid surface consistent deconvolution*, eqs. 3 and 10.

    Examples
    --------
    Two shots, worth 1 and 2, into two receivers, worth 10 and 20.

    >>> A = sc.Incidence(sc.Geometry(source=[1, 1, 2, 2], receiver=[1, 2, 1, 2]))
    >>> A @ np.array([1, 2, 10, 20])
    array([11., 21., 12., 22.])
    >>> A.split(A.H @ np.ones(4))  # the folds
    {'source': array([2., 2.]), 'receiver': array([2., 2.])}
    """

    def __init__(
        self,
        geometry: Geometry | Survey,
        terms: Sequence[str] = SIDES,
        *,
        frequencies: int | None = None,
        bin_sizes: Mapping[str, float] | None = None,
        dtype: DTypeLike = "float64",
        name: str = "A",
        forceflat: bool | None = None,
    ) -> None:
        geometry = as_geometry(geometry)
        self.geometry, terms, bin_sizes = geometry, as_terms(terms), bin_sizes or {}
        if not terms or len(set(terms)) < len(terms):
            raise InputError(f"The terms are {list(terms)}; name at least one, and each only once.")
        if unbinned := set(bin_sizes) - ({"midpoint", "offset"} & set(terms)):
            raise InputError(f"A bin size fits only a midpoint or offset term that is solved, not {min(unbinned)!r}.")
        self.stations = {term: geometry.stations(term, bin_size=bin_sizes.get(term)) for term in terms}
        self.slices: dict[str, slice] = {}
        self.columns = np.empty((len(geometry), len(terms)), np.int32)
        size = 0
        for number, (term, stations) in enumerate(self.stations.items()):
            self.columns[:, number] = np.where(geometry.placed, size + stations.index(geometry), -1)
            self.slices[term] = slice(size, size := size + len(stations))
        row = () if frequencies is None else (frequencies,)
        super().__init__((size, *row), (len(geometry), *row), dtype, name, forceflat=forceflat)

    @property
    def matrix(self) -> csr_array:
        """The sparse matrix for one value a trace."""
        placed = self.geometry.placed
        columns = self.columns[placed].ravel()
        starts = np.r_[0, np.cumsum(placed * len(self.stations))].astype(np.int32 if len(columns) < 2**31 else int)
        return csr_array((np.ones(len(columns), self.dtype), columns, starts), shape=(self.dimsd[0], self.dims[0]))

    @property
    def near_null(self) -> NDArray[np.float64]:
        """Models, as columns, that no trace sees: a constant passed from the first term to each other.

        With a single term it is one constant column, the smoothest model there is.
        """
        first, *others = self.slices.values()
        vectors = np.zeros((self.dims[0], max(len(others), 1)))
        vectors[first] = 1
        for column, rows in enumerate(others):
            vectors[rows, column] = -1
        return vectors

    def split(self, model: NDArray[Any]) -> dict[str, NDArray[Any]]:
        """A model, term by term."""
        return {term: np.reshape(model, self.dims)[rows] for term, rows in self.slices.items()}

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        model = x.reshape(len(x), -1)
        out = np.zeros((len(self.columns), model.shape[1]), self.dtype)
        spread(self.columns, model, out)
        return out

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        values = y.reshape(len(y), -1)
        out = np.zeros((self.dims[0], values.shape[1]))
        collect(self.columns, np.ones(len(y)), values, np.zeros(values.shape[1]), out)
        return out


def as_terms(terms: Sequence[str]) -> tuple[str, ...]:
    """One name alone is one term, not a sequence of letters."""
    return (terms,) if isinstance(terms, str) else tuple(terms)
