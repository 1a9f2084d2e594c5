"""What all operators share."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.pitfalls import warn_if_in_float64_chain
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey

Dims = int | tuple[int, ...] | Survey


class Operator(LinearOperator):
    """The base of every operator here, and of your own: a real PyLops ``LinearOperator`` on shaped arrays.

    A subclass calls ``super().__init__`` and writes two methods, as it would write PyLops' ``_matvec`` and
    ``_rmatvec``. ``_forward(x)`` gets a contiguous array of shape ``dims``, and its adjoint ``_backward(y)`` one of
    shape ``dimsd``, both of ``self.dtype``. Neither may change its input. The base class flattens and casts what they
    return, and splits complex input into two real ones. ``Op @ survey`` stands for ``Op @ survey.traces``.

    Parameters
    ----------
    dims, dimsd : int or tuple of int
        Shapes of the model and of the data, time last. A survey stands for its shape.
    dtype : {"float64", "float32"}
        The precision of the arithmetic and of the output, whatever the input's. ``dottest`` needs float64 at its
        default tolerance. A float32 part makes a float64 chain as coarse as itself, and warns when it runs in one.
    name : str
        The symbol that ``pylops.utils.describe`` shows.
    forceflat : bool, optional
        True makes ``Op @ x`` and ``Op.H @ y`` flat. By default an input of shape ``dims`` gives an output of shape
        ``dimsd``, and any other flat input a flat one. So where the model is a vector and the data are not, code
        that works on flat data, such as PyProximal's, needs True, as it does with PyLops' own operators.

    Examples
    --------
    A running sum along time, whose adjoint sums from the end.

    >>> class RunningSum(sc.Operator):
    ...     def __init__(self, dims, **options):
    ...         super().__init__(dims, dims, **options)
    ...
    ...     def _forward(self, x):
    ...         return x.cumsum(axis=-1)
    ...
    ...     def _backward(self, y):
    ...         return y[..., ::-1].cumsum(axis=-1)[..., ::-1]
    >>> C = RunningSum(4)
    >>> bool(pylops.utils.dottest(C))
    True
    >>> sc.TraceFilter([1, -1], 4) @ C @ np.array([3, 1, 4, 1])  # a difference undoes it
    array([3., 1., 4., 1.])
    """

    _warned_of_precision = False

    def __init__(
        self, dims: Dims, dimsd: Dims, dtype: DTypeLike = "float64", name: str = "O", *, forceflat: bool | None = None
    ) -> None:
        if np.dtype(dtype) not in (np.float32, np.float64):
            raise InputError(f"{type(self).__name__} works in float32 or float64, not in {np.dtype(dtype)}.")
        super().__init__(
            dtype=np.dtype(dtype), dims=as_dims(dims), dimsd=as_dims(dimsd), forceflat=forceflat, name=name
        )

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError(f"{type(self).__name__} needs a method _forward(self, x).")

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        raise NotImplementedError(f"{type(self).__name__} needs a method _backward(self, y), the adjoint.")

    def dot(self, x: Any) -> Any:
        if isinstance(x, Survey):
            if x.samples != self.dims[-1] or len(x) * x.samples != self.shape[1]:
                raise InputError(
                    f"This operator takes an array of shape {self.dims}, and was given {x}. Build it for that survey, "
                    "or give it an array."
                )
            x = x.traces.reshape(self.dims)
        elif np.ma.isMaskedArray(x) or not (hasattr(x, "shape") or np.isscalar(x)):
            x = unmasked("The operator's input", x)
        return super().dot(x)

    def tosparse(self) -> Any:
        """The operator as a SciPy sparse matrix."""
        # PyLops takes each column for flat, but gives it the shape of the data if the model is a vector.
        flat = copy.copy(self)
        flat.forceflat = True
        return LinearOperator.tosparse(flat)

    def _matvec(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._run(self._forward, x.reshape(self.dims))

    def _rmatvec(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._run(self._backward, y.reshape(self.dimsd))

    def _run(self, direction: Callable[[NDArray[Any]], NDArray[Any]], x: NDArray[Any]) -> NDArray[Any]:
        if np.iscomplexobj(x):
            return self._run(direction, x.real) + 1j * self._run(direction, x.imag)
        if self.dtype == np.float32 and x.dtype == np.float64 and not self._warned_of_precision:
            self._warned_of_precision = warn_if_in_float64_chain(self)
        return (
            direction(np.ascontiguousarray(unmasked("The operator's input", x), self.dtype))
            .astype(self.dtype, copy=False)
            .ravel()
        )


def as_dims(dims: Dims) -> tuple[int, ...]:
    """A shape, from itself, from the length of one trace, or from a survey."""
    sizes = np.atleast_1d(unmasked("dims", dims.shape if isinstance(dims, Survey) else dims))
    if sizes.ndim != 1 or sizes.dtype.kind not in "iu" or not sizes.size or sizes.min() < 0:
        raise InputError("dims must be a shape, in whole numbers with time last. Give traces.shape.")
    return tuple(sizes.tolist())


def as_traces(name: str, traces: ArrayLike | Survey, dtype: DTypeLike) -> NDArray[Any]:
    return unmasked(name, traces.traces if isinstance(traces, Survey) else traces, dtype)


def checked_sampling(sampling: float) -> float:
    if not isinstance(sampling, int | float | np.number):
        raise InputError("sampling must be one number, the sample interval. Give survey.dt.")
    require_positive("The sampling", float(sampling))
    return float(sampling)


def in_samples(times: NDArray[Any], sampling: float) -> NDArray[Any]:
    if checked_sampling(sampling) == 1:
        return times
    # Rounded, or 0.172 s at 4 ms would fall just short of sample 43.
    return np.round(times.astype(float) / sampling, 9)


def whole_samples(name: str, times: ArrayLike, sampling: float) -> NDArray[np.intp]:
    """Times, in the unit of ``sampling``, as counts of samples."""
    given = np.atleast_1d(unmasked(name, times))
    if checked_sampling(sampling) == 1 and given.dtype.kind != "f":
        return whole_numbers(name, given)
    exact = given / sampling
    counts = np.rint(exact)
    # Loose enough for times that were held in float32.
    if not (counts.size and np.isfinite(counts).all() and np.all(abs(exact - counts) <= 1e-6 * (1 + abs(counts)))):
        cure = "If they are seconds, give sampling=dt." if sampling == 1 else "Round them to it."
        raise InputError(
            f"{name} must hold whole numbers of samples, and at least one: multiples of {sampling:g}. {cure}"
        )
    return counts.astype(np.intp, order="C")


def whole_numbers(name: str, values: ArrayLike) -> NDArray[np.intp]:
    array = np.atleast_1d(unmasked(name, values))
    if array.size == 0 or array.dtype.kind not in "iu":
        cure = f" Give it an integer dtype, not {array.dtype}." if array.size else ""
        raise InputError(f"{name} must hold whole numbers, and at least one.{cure}")
    return np.ascontiguousarray(array, np.intp)


def station_numbers(station: ArrayLike, traces: int, stations: int | None = None) -> NDArray[np.intp]:
    """Check an index before a kernel, which would not, follows it."""
    index = whole_numbers("station", station).ravel()
    if len(index) != traces or index.min() < 0 or (stations is not None and index.max() >= stations):
        limit = "" if stations is None else f" to {stations - 1}"
        cure = f" It holds {len(index)}: is the traces' shape (traces, samples)?" if len(index) != traces else ""
        raise InputError(f"station must hold a number from 0{limit} for each of the {traces} traces.{cure}")
    return index
