"""Operators on gathers, joined into one on the traces of a survey."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc.operators.base import Dims, Operator

Part = tuple[NDArray[np.intp], LinearOperator | None, NDArray[np.intp]]


def on_rows(parts: Sequence[Part], dims: Dims, dimsd: Dims, dtype: DTypeLike = "float64") -> Operator:
    """The sum of ``y[into] += operator @ x[taken]`` over each part ``(taken, operator, into)``.

    The rows count traces through all axes but time. A row of -1 reads as zeros and is not written, and an operator of
    None copies. Traces that no part takes are never touched, so that, unlike under a mask, a NaN in them cannot spread.
    """
    return _OnRows(parts, dims, dimsd, dtype)


class _OnRows(Operator):
    def __init__(self, parts: Sequence[Part], dims: Dims, dimsd: Dims, dtype: DTypeLike) -> None:
        self._parts = [(taken.ravel(), operator, into.ravel()) for taken, operator, into in parts]
        super().__init__(dims, dimsd, dtype, "F")

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        y = np.zeros(self.dimsd)
        for taken, operator, into in self._parts:
            _add(x, taken, None if operator is None else operator.matvec, y, into)
        return y

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        x = np.zeros(self.dims)
        for taken, operator, into in self._parts:
            _add(y, into, None if operator is None else operator.rmatvec, x, taken)
        return x


def _add(source: NDArray[Any], taken: NDArray[np.intp], apply: Any, out: NDArray[Any], into: NDArray[np.intp]) -> None:
    samples = out.shape[-1]
    traces = source.reshape(-1, samples)[taken].astype(float, copy=False)
    traces[taken < 0] = 0
    if apply is not None:
        traces = apply(traces.ravel()).reshape(-1, samples)
    np.add.at(out.reshape(-1, samples), into[into >= 0], traces[into >= 0])
