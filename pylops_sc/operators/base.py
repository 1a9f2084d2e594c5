"""What all operators share."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc.errors import InputError
from pylops_sc.survey.columns import unmasked


class Operator(LinearOperator):
    """A real operator whose two directions see contiguous arrays of its own shape and dtype."""

    def __init__(self, dims: tuple[int, ...], dimsd: tuple[int, ...], dtype: DTypeLike, name: str) -> None:
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise InputError(f"{type(self).__name__} works in float32 or float64, not in {np.dtype(dtype)}.")
        super().__init__(dtype=np.dtype(dtype), dims=dims, dimsd=dimsd, name=name)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError

    def dot(self, x: Any) -> Any:
        return super().dot(unmasked("The operator's input", x) if np.ma.isMaskedArray(x) else x)

    def _matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._run(self._forward, x.reshape(self.dims))

    def _rmatvec(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._run(self._backward, y.reshape(self.dimsd))

    def _run(self, direction: Callable[[NDArray[Any]], NDArray[Any]], x: NDArray[Any]) -> NDArray[Any]:
        if np.iscomplexobj(x):
            return self._run(direction, x.real) + 1j * self._run(direction, x.imag)
        return (
            direction(np.ascontiguousarray(unmasked("The operator's input", x), self.dtype))
            .astype(self.dtype, copy=False)
            .ravel()
        )


def whole_numbers(name: str, values: ArrayLike) -> NDArray[np.intp]:
    array = np.atleast_1d(unmasked(name, values))
    if array.size == 0 or array.dtype.kind not in "iu":
        raise InputError(f"{name} must hold whole numbers, and at least one; operators count in samples.")
    return np.ascontiguousarray(array, np.intp)


def station_numbers(station: ArrayLike, traces: int, stations: int | None = None) -> NDArray[np.intp]:
    """Check an index before a kernel, which would not, follows it."""
    index = whole_numbers("station", station).ravel()
    if len(index) != traces or index.min() < 0 or (stations is not None and index.max() >= stations):
        limit = "" if stations is None else f" to {stations - 1}"
        raise InputError(f"station must hold a number from 0{limit} for each of the {traces} traces.")
    return index
