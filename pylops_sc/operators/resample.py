"""Traces read between their samples."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._kernels.resampling import FRACTIONS, TAPS, interpolate, spread
from pylops_sc._threads import share_rows
from pylops_sc.errors import InputError
from pylops_sc.operators.base import Operator, in_samples
from pylops_sc.survey.columns import unmasked


@cache
def interpolator_taps(dtype: np.dtype[Any]) -> NDArray[Any]:
    """For each fraction of a sample, the least-squares interpolator up to 0.63 of the Nyquist frequency."""
    band, lags = 0.63, np.arange(TAPS) - (TAPS // 2 - 1)
    wanted = np.sinc(band * (lags[:, None] - np.arange(FRACTIONS) / FRACTIONS))
    table = np.linalg.solve(np.sinc(band * (lags[:, None] - lags)), wanted).T
    table[0] = lags == 0
    return table.astype(dtype).ravel()


class Resample(Operator):
    r"""Read each trace at any positions, by eight-point band-limited interpolation.

    .. math:: y_k(i) = x_k(p_{ki})

    Moveout, fractional delays and time-to-depth conversion are all of this form. The error is
    below 0.5% up to 0.6 of the Nyquist frequency. PyLops' ``Interp`` takes one set of positions for all traces.

    Parameters
    ----------
    positions : array_like
        :math:`p` in samples, time last, with a row for each trace. One outside the trace gives zero.
    samples : int
        Length of the input traces.
    sampling : float
        The sample interval, to give ``positions`` in seconds. They count from the first sample.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    A sine, read on a sample, between two, and outside the trace.

    >>> R = sc.Resample([10, 10.5, 99], samples=20)
    >>> (R @ np.sin(np.arange(20))).round(2).tolist()
    [-0.54, -0.88, 0.0]
    >>> np.sin([10, 10.5]).round(2).tolist()
    [-0.54, -0.88]
    """

    def __init__(
        self,
        positions: ArrayLike,
        samples: int,
        *,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "R",
        forceflat: bool | None = None,
    ) -> None:
        self.positions = np.ascontiguousarray(in_samples(unmasked("positions", positions), sampling), dtype)
        if not isinstance(samples, int | np.integer):
            raise InputError("samples must be a whole number, the length of the input traces. Give survey.samples.")
        if not 0 < samples < 2**31 // FRACTIONS - TAPS:
            raise InputError(f"Traces of {samples:,} samples cannot be resampled; cut them to two million or fewer.")
        super().__init__((*self.positions.shape[:-1], samples), self.positions.shape, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._on_rows(interpolate, x, self.dimsd[-1])

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._on_rows(spread, y, self.dims[-1])

    def _on_rows(self, kernel: Any, values: NDArray[Any], samples: int) -> NDArray[Any]:
        values, positions = values.reshape(-1, values.shape[-1]), self.positions.reshape(-1, self.dimsd[-1])
        out, table = np.empty((len(values), samples), self.dtype), interpolator_taps(self.dtype)
        share_rows(lambda rows: kernel(values[rows], positions[rows], table, out[rows]), len(out), TAPS * out.size)
        return out
