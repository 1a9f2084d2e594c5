"""The Radon transform of one gather, on any chosen set of curves."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._kernels.radon import along_curves
from pylops_sc.errors import InputError, require_choice
from pylops_sc.operators.base import Operator, checked_sampling
from pylops_sc.survey.columns import per_trace, unmasked


class RadonCurves(Operator):
    r"""Draw a hyperbola or a parabola across a gather for each value of the model.

    .. math:: t^2 = \tau^2 + b x^2 \qquad \text{or} \qquad t = \tau + b x^2

    The adjoint sums along the curves. It is PyLops' ``Radon2D``, with its linear interpolation, for any pairs of
    :math:`\tau` and :math:`b`: they may follow a velocity function, or be only the few that a sparse model still needs.
    It keeps no table of times, so it costs nothing to build one for each gather.

    Parameters
    ----------
    times, bends : array_like
        :math:`\tau` and :math:`b`, which broadcast to the model's shape. A hyperbola's bend is its squared slowness.
    offsets : array_like
        :math:`x` of each trace, of either sign and in any order.
    samples : int
        Length of the traces.
    kind : {"hyperbolic", "parabolic"}
    delay : float or array_like
        Time of each trace's first sample.
    sampling : float
        The sample interval, to give all times in seconds.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Examples
    --------
    At 2000 m/s, a reflection at 0.4 s reaches an offset of 600 m at 0.5 s.

    >>> R = sc.RadonCurves([0.4], 2000.0**-2, [0, 600], 8, sampling=0.1)
    >>> (R @ np.ones(1)).argmax(axis=1).tolist()
    [4, 5]
    """

    def __init__(
        self,
        times: ArrayLike,
        bends: ArrayLike,
        offsets: ArrayLike,
        samples: int,
        *,
        kind: str = "hyperbolic",
        delay: ArrayLike = 0.0,
        sampling: float = 1.0,
        dtype: DTypeLike = "float64",
        name: str = "R",
        forceflat: bool | None = None,
    ) -> None:
        require_choice("kind", kind, ("hyperbolic", "parabolic"))
        square, dt = unmasked("offsets", offsets, float).ravel() ** 2, checked_sampling(sampling)
        given = np.atleast_1d(unmasked("times", times, float), unmasked("bends", bends, float))
        try:
            apex, bend = np.broadcast_arrays(*given)
        except ValueError:
            raise InputError("times and bends do not broadcast. For all their pairs, give bends[:, None].") from None
        if not (isinstance(samples, int | np.integer) and 0 < samples < min(2**23, 2**31 / max(len(square), 1))):
            raise InputError("samples must be a whole number, the length of one gather's traces. Give survey.samples.")
        power = 2 if kind == "hyperbolic" else 1
        columns = (apex / dt) ** power, bend / dt**power, square, per_trace("delay", delay, len(square), float) / dt
        self._curves = (*(column.astype(np.float32).ravel() for column in columns), power == 2)
        super().__init__(apex.shape, (len(square), samples), dtype, name, forceflat=forceflat)

    def _room(self) -> NDArray[Any]:
        return np.zeros((self.dimsd[0], self.dimsd[1] + 2), self.dtype)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        along_curves(x.ravel(), *self._curves, traces := self._room(), True)
        return traces[:, :-2]

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        sums, traces = np.empty(self.shape[1], self.dtype), self._room()
        traces[:, :-2] = y
        along_curves(sums, *self._curves, traces, False)
        return sums
