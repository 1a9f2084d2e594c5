"""Short filters in overlapping windows, which bend a prediction to fit the data."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, Operator, as_dims, as_traces, checked_sampling, whole_samples
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey

_SUMMED = 4096  # samples in one product, which keeps it in cache and its rounding small


class GatherWindows(Operator):
    """Cut a gather into tapered windows that overlap by half. The adjoint puts it together again, exactly.

    The output has shape (windows across, windows down, traces, samples). The first and the last window along an axis
    are centred on its ends.

    Parameters
    ----------
    dims : (int, int)
        Traces and samples of the gather.
    window : (int, int), optional
        About so many in a window. An axis that is no longer than that is left whole, which is the default.
    sampling : float
        The sample interval, to give the length of ``window`` in seconds.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    >>> W = sc.GatherWindows((3, 40), (3, 20))
    >>> W.dimsd, bool(np.allclose(W.H @ (W @ np.ones((3, 40))), 1))
    ((1, 5, 3, 20), True)
    """

    def __init__(
        self,
        dims: Dims,
        window: tuple[int, float] | None = None,
        *,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "W",
        forceflat: bool | None = None,
    ) -> None:
        dims = as_dims(dims)
        sizes = np.array(dims) if window is None else _window_sizes(window, sampling)
        if len(dims) != 2 or sizes.shape != (2,) or sizes.min() < 1:
            raise InputError(
                f"A gather of shape {dims} cannot be cut into windows of {window}. Give traces and samples."
            )
        self._hops, self._before, counts, tapers = [], [], [], []
        for length, size in zip(dims, sizes.tolist(), strict=True):
            whole = size >= length
            hop = length if whole else -(-length // round(2 * length / max(size, 2)))
            self._hops.append(hop)
            self._before.append(0 if whole else hop)
            counts.append(1 if whole else -(-length // hop) + 1)
            tapers.append(np.ones(length) if whole else np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)))
        super().__init__(dims, (*counts, *map(len, tapers)), dtype, name, forceflat=forceflat)
        self.taper = np.outer(*tapers).astype(dtype)
        self._axes = [  # as the kernels take them
            (hop * np.arange(count) - before, (taper**2).astype(dtype))
            for hop, count, before, taper in zip(self._hops, counts, self._before, tapers, strict=True)
        ]
        self._padded = [
            (count - 1) * hop + size for count, hop, size in zip(counts, self._hops, self.taper.shape, strict=True)
        ]
        self._inside = tuple(slice(before, before + length) for before, length in zip(self._before, dims, strict=True))

    def cut(self, gather: NDArray[Any]) -> NDArray[Any]:
        """The windows without their tapers, as a view."""
        padded = np.zeros(self._padded, self.dtype)
        padded[self._inside] = gather
        return sliding_window_view(padded, self.taper.shape)[:: self._hops[0], :: self._hops[1]]

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self.cut(x) * self.taper

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        padded, (across, down) = np.zeros(self._padded, self.dtype), self._hops
        for row, column in np.ndindex(min(2, len(y)), min(2, y.shape[1])):  # every other window: these do not overlap
            layer = (y[row::2, column::2] * self.taper).transpose(0, 2, 1, 3)
            layer = layer.reshape(len(layer) * layer.shape[1], -1)
            padded[row * across :, column * down :][: len(layer), : layer.shape[1]] += layer
        return padded[self._inside]


def _window_sizes(window: tuple[int, float], sampling: float) -> NDArray[np.intp]:
    sizes = unmasked("window", window)
    if checked_sampling(sampling) == 1 or sizes.shape != (2,):
        return whole_samples("window", sizes, 1)
    # A window's size is only a guide, so its length need not fall on a sample.
    return whole_samples("window", [sizes[0], np.rint(sizes[1] / sampling)], 1)


class MatchingFilters(Operator):
    r"""From a short filter for each window of a gather to the filtered prediction in those windows.

    Adaptive subtraction fits ``Op @ filters`` to ``Op.windows @ data``, and takes ``Op.windows.H @ Op @ filters`` from
    the data. The filters have shape (windows across, windows down, predictions, lags).

    Parameters
    ----------
    prediction : array_like or Survey
        A gather of shape (traces, samples), or several predictions of it, whose filtered forms are added.
    lags : array_like
        In samples. Negative ones advance.
    window : (int, int), optional
        Traces and samples, as in :class:`GatherWindows`. Default the whole gather.
    sampling : float
        The sample interval, to give ``lags`` and the length of ``window`` in seconds.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    windows : GatherWindows

    References
    ----------
    Verschuur, Berkhout and Wapenaar, *Adaptive surface-related multiple elimination*.

    Examples
    --------
    >>> A = sc.MatchingFilters([[0, 1, 0, 0]], lags=[0, 1])
    >>> A.matvec(np.array([2.0, -1.0])).tolist()
    [0.0, 2.0, -1.0, 0.0]
    """

    def __init__(
        self,
        prediction: ArrayLike | Survey,
        lags: ArrayLike,
        *,
        window: tuple[int, float] | None = None,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "A",
        forceflat: bool | None = None,
    ) -> None:
        gathers = as_traces("The prediction", prediction, dtype)
        if gathers.ndim not in (2, 3):
            raise InputError(f"The prediction has shape {gathers.shape}; give (traces, samples), or several such.")
        gathers, self.lags = gathers.reshape(-1, *gathers.shape[-2:]), whole_samples("lags", lags, sampling).ravel()
        self.windows = GatherWindows(gathers.shape[1:], window, sampling=sampling, dtype=dtype)
        super().__init__(
            (*self.windows.dimsd[:2], len(gathers), len(self.lags)),
            self.windows.dimsd,
            dtype,
            name,
            forceflat=forceflat,
        )
        reach = int(np.abs(self.lags).max())
        padded, columns = np.pad(gathers, ((0, 0), (0, 0), (reach, reach))), np.empty(self.dims + self.dimsd[2:], dtype)
        for term, place in np.ndindex(*self.dims[2:]):
            delayed = padded[term, :, reach - self.lags[place] :][:, : gathers.shape[2]]
            np.multiply(self.windows.cut(delayed), self.windows.taper, out=columns[:, :, term, place])
        self._columns = columns.reshape(-1, len(gathers) * len(self.lags), self.windows.taper.size)

    def normal_matrices(self, weights: ArrayLike = 1.0) -> NDArray[np.float64]:
        """The diagonal blocks of ``Op.H @ Diagonal(weights) @ Op``, one for each window; the rest is zero."""
        scale = np.broadcast_to(np.asarray(weights, self.dtype), self.dimsd).reshape(len(self._columns), 1, -1)
        normal = np.zeros((len(self._columns), *self._columns.shape[1:2] * 2))
        for start in range(0, scale.shape[2], _SUMMED):
            columns = self._columns[..., start : start + _SUMMED]
            normal += (columns * scale[..., start : start + _SUMMED]) @ columns.transpose(0, 2, 1)
        return normal

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return x.reshape(len(self._columns), 1, -1) @ self._columns

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._columns @ y.reshape(len(self._columns), -1, 1)
