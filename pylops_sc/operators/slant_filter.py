"""Filters that change with the ray parameter, by way of PyLops' linear Radon transform."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import LinearOperator
from pylops.signalprocessing import FourierRadon2D
from scipy import fft
from scipy.ndimage import median_filter

from pylops_sc.operators.base import Operator
from pylops_sc.operators.on_rows import on_rows
from pylops_sc.operators.plane_waves import PlaneWaveFilter

Floats = NDArray[np.float64]
Response = Callable[[Floats, int], NDArray[Any]]

# Ray parameters as shares of the steepest: where the fan opens, is fully open, begins to close and is closed.
_FAN = (-0.2, -0.05, 1.0, 1.1)
_OFF_GRID = 0.27  # of the spacing, in RMS. Offsets with no relation to the grid would give 0.29.


class SlantFilter:
    r"""Take a gather to :math:`\tau`-:math:`p`, filter each slant trace in its own way, and take it back.

    .. math:: y = L \, G(p, \omega) \, |\omega| \, L^H x

    With :math:`G = 1` it passes the plane waves within the fan that the trace spacing does not alias, and nothing else.

    Parameters
    ----------
    response : callable
        ``response(rays, size)`` is :math:`G`: for each ray parameter, an ``rfft`` spectrum on ``size`` points.
    steepest : float
        The greatest ray parameter, in samples for each usual step in offset.
    samples : int
        Of the traces.
    ringing : int
        Samples for which the filters ring.
    """

    def __init__(self, response: Response, steepest: float, samples: int, ringing: int) -> None:
        self._response, self._steepest, self._samples, self._ringing = response, steepest, samples, ringing
        self._convolutions: dict[int, NDArray[Any]] = {}

    def on(self, places: Floats) -> LinearOperator:
        """The operator on a gather whose rising offsets are ``places``, in steps of the usual spacing."""
        rows, phase = np.arange(len(places)), np.angle(np.exp(2j * np.pi * places).sum()) / (2 * np.pi)
        # The count of missing traces is a staircase, which a median keeps while it takes out the jitter.
        missing = np.rint(median_filter(places - phase - rows, 5, mode="nearest")).astype(np.intp)
        if np.std(places - rows - missing) > _OFF_GRID or np.any(np.diff(missing) < 0):
            return self.by_transform(places)
        slots = rows + missing - missing[0]
        filled = np.full(slots[-1] + 1, -1)
        filled[slots] = rows
        plane = PlaneWaveFilter(self._convolution(len(filled)), (len(filled), self._samples), dtype="float64")
        return on_rows([(filled, plane, filled)], (len(rows), self._samples), (len(rows), self._samples))

    def by_transform(self, places: Floats) -> LinearOperator:
        """The same for any offsets. Each trace stands for the stretch of line about it, but not for a gap."""
        return _ThroughRadon(
            *self._parts(places - places.mean(), np.ptp(places)), np.gradient(places).clip(0, 1.5), self._samples
        )

    def _convolution(self, traces: int) -> NDArray[Any]:
        """On a grid the whole is a 2D convolution, and one transform gives its kernel for all gathers."""
        traces = 16 * -(-traces // 16)
        if traces not in self._convolutions:
            radon, gains = self._parts(np.arange(-traces, traces, dtype=float), traces)
            kernel = radon.matvec(fft.irfft(gains).ravel()).reshape(radon.dimsd)
            self._convolutions[traces] = fft.rfft2(fft.ifftshift(kernel, axes=0))
        return self._convolutions[traces]

    def _parts(self, places: Floats, aperture: float) -> tuple[LinearOperator, NDArray[Any]]:
        size = 2 * fft.next_fast_len(int(self._samples + self._ringing + self._steepest * aperture) // 2 + 1, real=True)
        fan, frequency = self._steepest * np.array(_FAN), fft.rfftfreq(size)
        # At the Nyquist frequency the transform repeats after one and a half apertures.
        rays, step = np.linspace(fan[0], fan[-1], max(16, int(0.75 * np.ptp(fan) * aperture)), retstep=True)
        response = self._response(rays, size)
        used = response.any(axis=1) | ~response.any()
        rays = rays[used]

        def opening(ray: Floats) -> Floats:
            return np.interp(ray, fan, [0, 1, 1, 0])

        # A wave that might as well be another of the fan is left alone, rather than given the other's filter.
        alias = 1 / np.maximum(frequency, 1e-9)
        alone = np.prod([1 - opening(rays[:, None] + side * alias) for side in (-1, 1)], axis=0)
        gains = response[used] * opening(rays)[:, None] * alone * (np.ptp(fan) < 2 * alias) * frequency * step
        return FourierRadon2D(np.arange(size, dtype=float), places, rays, size, engine="numba"), gains


class _ThroughRadon(Operator):
    def __init__(self, radon: LinearOperator, gains: NDArray[Any], widths: Floats, samples: int) -> None:
        self._radon, self._gains, self._widths = radon, gains, widths[:, None]
        super().__init__((len(widths), samples), (len(widths), samples), name="S")

    def _through(self, traces: NDArray[Any], gains: NDArray[Any]) -> NDArray[Any]:
        padded = np.pad(traces, ((0, 0), (0, self._radon.dimsd[1] - self.dims[1])))
        slants = self._radon.rmatvec(padded.ravel()).reshape(self._radon.dims)
        filtered = fft.irfft(fft.rfft(slants) * gains)
        return self._radon.matvec(filtered.ravel()).reshape(self._radon.dimsd)[:, : self.dims[1]]

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._through(self._widths * x, self._gains)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._widths * self._through(y, self._gains.conj())
