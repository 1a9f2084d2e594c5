"""Swapping source and receiver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._threads import share_rows
from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, station_numbers


class Reciprocity(Operator):
    r"""Blend each trace of an operator between shots with its reciprocal. It is its own adjoint.

    .. math:: y(x', x) = \tfrac{1 + \epsilon}{2} \, a(x', x) + \tfrac{1 - \epsilon}{2} \, a(x, x')

    The symmetric part passes, and the rest is scaled by :math:`\epsilon`. Where the reciprocal trace is not
    in the array, it counts as zero.

    Parameters
    ----------
    dims : tuple of int
        (shots, output shots, samples), as for :class:`SourceConvolution`.
    outputs : array_like of int, optional
        Which of the shots each output is. Default the first ones.
    asymmetry : float
        :math:`\epsilon`.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    Two shots and one sample. The traces from each to the other, 2 and 4, both become their mean.

    >>> a = np.array([[1, 2], [4, 5]]).reshape(2, 2, 1)
    >>> (sc.Reciprocity(a.shape) @ a)[..., 0].tolist()
    [[1.0, 3.0], [3.0, 5.0]]
    """

    def __init__(
        self,
        dims: Dims,
        *,
        outputs: ArrayLike | None = None,
        asymmetry: float = 0.0,
        dtype: DTypeLike = "float32",
        name: str = "Y",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        if len(dims) < 2:
            raise InputError(f"dims is {dims}; give (shots, output shots, samples).")
        self.outputs = station_numbers(np.arange(dims[1]) if outputs is None else outputs, dims[1], dims[0])
        if len(np.unique(self.outputs)) < dims[1]:
            raise InputError("Each output must be a different shot.")
        self._own, self._other = (1 + asymmetry) / 2, (1 - asymmetry) / 2
        super().__init__(dims, dims, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        out = np.empty_like(x)
        share_rows(lambda rows: np.multiply(x[rows], self._own, out=out[rows]), len(x), x.size)

        def add_reciprocals(columns: slice) -> None:
            for column in range(columns.start, columns.stop):
                out[self.outputs[column]] += self._other * x[self.outputs, column]

        share_rows(add_reciprocals, len(self.outputs), x.size)
        return out

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._forward(y)
