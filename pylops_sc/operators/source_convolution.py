"""Multi-dimensional convolution over shots."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import FunctionOperator, LinearOperator
from scipy import fft

from pylops_sc._threads import ordered_map, serial_blas, share_rows
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.base import Operator, checked_sampling
from pylops_sc.operators.pitfalls import hertz_cure
from pylops_sc.survey.columns import unmasked

_Tile = tuple[slice, slice, NDArray[np.bool_]]  # shots, outputs, and which of those pairs are outside the aperture


class SourceConvolution(Operator):
    r"""Convolve node gathers with an operator between shots, and sum over shots (Poole and others, eq. 3).

    .. math:: y(x_r, x_s, t) = \sum_{x'_s} \sum_\tau d(x_r, x'_s, t - \tau) \, a(x'_s, x_s, \tau)

    This is :math:`F^{-1} D F`. Unlike PyLops' ``MDC`` it is linear rather than circular in time, is not
    scaled, and transforms only the traces inside the aperture.

    Parameters
    ----------
    wavefield : array_like
        :math:`d`, of shape (nodes, shots, samples).
    pairs : array_like of bool, optional
        The aperture, of shape (shots, output shots). Elsewhere :math:`a` counts as zero. Default all
        shots, to as many outputs.
    band : (float, float)
        The frequencies to keep, in cycles per sample, up to 0.5.
    sampling : float
        The sample interval in seconds, to give ``band`` in hertz. The default band stays the whole one.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    spectra : numpy.ndarray
        :math:`D`, of shape (frequencies, nodes, shots).

    References
    ----------
    Poole, King and Haacke, *Sparse time-domain multi-dimensional deconvolution for OBN data*, eq. 3.

    Examples
    --------
    One node hears two shots. The output takes the first as it is, and ten times the second a sample later.

    >>> D = sc.SourceConvolution([[[1, 2, 0, 0], [0, 0, 3, 4]]], pairs=[[True], [True]])
    >>> a = np.array([[[1, 0, 0, 0]], [[0, 10, 0, 0]]])
    >>> np.rint(D @ a).astype(int).tolist()  # the 40 falls off the end, and does not wrap around
    [[[1, 2, 0, 30]]]
    """

    def __init__(
        self,
        wavefield: ArrayLike,
        *,
        pairs: ArrayLike | None = None,
        band: tuple[float, float] = (0.0, 0.5),
        sampling: float = 1.0,
        dtype: DTypeLike = "float32",
        name: str = "D",
        forceflat: bool | None = None,
    ) -> None:
        field = unmasked("The wavefield", wavefield, dtype)
        if field.ndim != 3:
            raise InputError(f"The wavefield has shape {field.shape}; give (nodes, shots, samples).")
        nodes, shots, samples = field.shape
        self.pairs = np.ones((shots, shots), bool) if pairs is None else unmasked("pairs", pairs, bool)
        if self.pairs.ndim != 2 or len(self.pairs) != shots:
            raise InputError(f"pairs has shape {self.pairs.shape}; give a row for each of the {shots} shots.")
        self._size = 8 * fft.next_fast_len(-(-samples // 4), real=True)  # factors of two transform fastest
        frequency = fft.rfftfreq(self._size) / checked_sampling(sampling)
        low, high = (0, np.inf) if tuple(band) == (0, 0.5) else band
        kept = np.flatnonzero((frequency >= low) & (frequency <= high))
        if not len(kept):
            raise InputError(
                f"The band {band} holds no frequency; give some from 0 to {0.5 / sampling:g}.{hertz_cure(sampling)}"
            )
        self._band = slice(kept[0], kept[-1] + 1)
        # From the first output in each shot's aperture to the last.
        self._spans = [slice(*(np.flatnonzero(row)[[0, -1]] + [0, 1] if row.any() else (0, 0))) for row in self.pairs]
        self._holes = sum(span.stop - span.start for span in self._spans) > self.pairs.sum()
        super().__init__(
            (*self.pairs.shape, samples), (nodes, self.pairs.shape[1], samples), dtype, name, forceflat=forceflat
        )
        self.spectra = self.to_frequency(field)
        self._tiles = list(_tiles(self.pairs, max(16, nodes // 2)))

    @cached_property
    def _planes(self) -> NDArray[Any]:
        """With so few rows, BLAS multiplies real matrices twice as fast as complex ones."""
        return np.concatenate([self.spectra.real, self.spectra.imag], axis=1)

    def to_frequency(self, traces: NDArray[Any], *, masked: bool = False) -> NDArray[Any]:
        """The band of an array of traces, frequency first, so that each is one matrix."""
        kind = np.result_type(self.dtype, np.complex64)
        out = np.zeros((self._band.stop - self._band.start, *traces.shape[:2]), kind)

        def transform(rows: slice) -> None:
            # A row at a time stays in cache from the transform to the transpose.
            padded = np.zeros((traces.shape[1], self._size), self.dtype)
            for row in range(rows.start, rows.stop):
                span = self._spans[row] if masked else slice(None)
                padded[span, : traces.shape[2]] = traces[row, span]
                if masked and self._holes:
                    padded[span][~self.pairs[row, span]] = 0
                out[:, row, span] = fft.rfft(padded[span])[:, self._band].T

        share_rows(transform, len(traces), 20 * traces.size)
        return out

    def to_time(self, spectra: NDArray[Any], *, masked: bool = False) -> NDArray[Any]:
        """The way back from :meth:`to_frequency`."""
        out = np.zeros((*spectra.shape[1:], self.dims[-1]), self.dtype)

        def transform(rows: slice) -> None:
            padded = np.zeros((spectra.shape[2], self._size // 2 + 1), spectra.dtype)
            for row in range(rows.start, rows.stop):
                span = self._spans[row] if masked else slice(None)
                padded[span, self._band] = spectra[:, row, span].T
                out[row, span] = fft.irfft(padded[span], self._size)[:, : out.shape[2]]
                if masked and self._holes:
                    out[row, span][~self.pairs[row, span]] = 0

        share_rows(transform, len(out), 20 * out.size)
        return out

    def preconditioner(self, *, white: float = 0.01) -> LinearOperator:
        """Roughly the inverse of ``Op @ Op.H``, for solving in the data space (Poole and others, eq. 2).

        It inverts the nodes' cross-spectra at each frequency, with ``white`` times the strongest plane wave's
        power added, and adds the identity so that it is positive outside the band too.
        """
        require_positive("The white noise", white)
        inverse = whitening(self.spectra, white)

        def whiten(y: NDArray[Any]) -> NDArray[Any]:
            return y + self.to_time(products(inverse, self.to_frequency(y.reshape(self.dimsd)))).ravel()

        return FunctionOperator(whiten, whiten, self.shape[0], self.shape[0], dtype=self.dtype)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        halves = np.zeros((*self._planes.shape[:2], self.dims[1]), self.spectra.dtype)

        def convolve(tile: _Tile) -> None:
            shots, outputs, absent = tile
            padded = np.zeros((*absent.shape, self._size), self.dtype)
            padded[..., : self.dims[2]] = x[shots, outputs]
            padded[absent] = 0
            spectra = fft.rfft(padded.transpose(2, 0, 1), axis=0)[self._band]
            halves[..., outputs] = (self._planes[..., shots] @ spectra.view(self.dtype)).view(spectra.dtype)

        list(ordered_map(convolve, self._tiles))
        real, imaginary = np.split(halves, 2, axis=1)
        return self.to_time(real + 1j * imaginary)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        heard, out = self.to_frequency(y), np.zeros(self.dims, self.dtype)

        def correlate(tile: _Tile) -> None:
            shots, outputs, absent = tile
            both = np.concatenate([heard[..., outputs], -1j * heard[..., outputs]], axis=1).view(self.dtype)
            spectra = np.zeros((self._size // 2 + 1, *absent.shape), heard.dtype)
            np.matmul(self._planes[..., shots].transpose(0, 2, 1), both, out=spectra[self._band].view(self.dtype))
            out[shots, outputs] = fft.irfft(spectra.transpose(1, 2, 0), self._size)[..., : self.dims[2]]
            out[shots, outputs][absent] = 0

        list(ordered_map(correlate, self._tiles))
        return out


def _tiles(pairs: NDArray[np.bool_], width: int) -> Iterator[_Tile]:
    """A few outputs at a time stay in cache from the transform to the product, and need only their own aperture."""
    for first in range(0, pairs.shape[1], width):
        outputs = slice(first, first + width)
        if len(inside := np.flatnonzero(pairs[:, outputs].any(axis=1))):
            shots = slice(inside[0], inside[-1] + 1)
            yield shots, outputs, ~pairs[shots, outputs]


def products(left: NDArray[Any], right: NDArray[Any]) -> NDArray[Any]:
    """One BLAS product for each frequency, with the frequencies shared among the cores."""
    out = np.empty((*left.shape[:2], right.shape[2]), np.result_type(left, right))
    with serial_blas():
        share_rows(lambda rows: np.matmul(left[rows], right[rows], out=out[rows]), len(out), out.size * left.shape[2])
    return out


def whitening(spectra: NDArray[Any], white: float = 0.01) -> NDArray[Any]:
    """What the preconditioner adds to the identity, at each frequency."""
    inverse = inverse_gram(spectra, white)[0]
    return inverse / (np.abs(inverse).max() * np.float32(white))


def inverse_gram(spectra: NDArray[Any], white: float, whole: bool = False) -> tuple[NDArray[Any], float]:
    """(D Dᴴ + damping)⁻¹ at each frequency, and the damping. It is nodes by nodes, and nodes are fewer than shots.

    ``white`` is a fraction of the strongest plane wave's power, or of the ``whole`` power at the strongest frequency.
    """
    gram = products(spectra, spectra.conj().transpose(0, 2, 1))
    powers = np.linalg.eigvalsh(gram)
    damping = np.float32(white * (powers.sum(axis=1) if whole else powers).max() + 1e-20)
    return np.linalg.inv(gram + damping * np.eye(gram.shape[1], dtype=np.float32)), float(damping)
