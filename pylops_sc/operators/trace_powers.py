"""Autocorrelations as power spectra, arranged for fast sums over stations."""

import copy
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.gathers import sum_products
from pylops_sc._threads import ordered_map, share_rows
from pylops_sc.survey.ranks import ALONE, Ranks


class TracePowers:
    """All that the energy of a filtered trace depends on.

    With lags up to L, a grid of 2 L + 1 frequencies is just long enough that nothing wraps, so
    sums over it equal the sums over time exactly. A spectrum is held as two real planes, cosine
    and sine, which vectorise better than complex numbers.

    ``autocorrelations`` is overwritten: a large survey has no room for a second copy.
    """

    def __init__(
        self,
        autocorrelations: NDArray[Any],
        stations: tuple[NDArray[np.intp], NDArray[np.intp]],
        counts: tuple[int, int],
        ranks: Ranks = ALONE,
    ) -> None:
        self.power, self.ranks = autocorrelations, ranks
        self.frequencies = autocorrelations.shape[1]
        twice = np.r_[1.0, np.full(self.frequencies - 1, 2.0)]
        cosines = self.basis(np.arange(self.frequencies))[:, : self.frequencies]
        # Parseval's weights go in here, so that an energy is a plain sum over frequency.
        to_power = twice[:, None] * cosines * twice / twice.sum()

        def transform(first: int) -> None:
            self.power[first : first + 4096] = self.power[first : first + 4096] @ to_power

        for _ in ordered_map(transform, range(0, len(self.power), 4096)):
            pass

        self._arrange(stations, counts)

    def _arrange(self, stations: Sequence[NDArray[np.intp]], counts: Sequence[int]) -> None:
        self.counts, self._gathers = counts, []
        for own, other, count in zip(stations, stations[::-1], counts, strict=True):
            # Sorting on both stations fixes the order of each sum, whatever the order of the traces.
            order = np.argsort(own * (max(counts) + 1) + other)
            starts = np.searchsorted(own[order], np.arange(count + 1))
            self._gathers.append((starts, order.astype(np.uint32), other[order].astype(np.uint32)))

    def alike(self, power: NDArray[Any], stations: Sequence[NDArray[np.intp]], counts: Sequence[int]) -> Self:
        """The same for other rows of ``power``, with stations of their own."""
        some = copy.copy(self)
        some.power = power
        some._arrange(stations, counts)
        return some

    def basis(self, lags: NDArray[np.intp]) -> NDArray[np.float64]:
        """The matrix that takes coefficients at ``lags`` to their cosine and sine planes."""
        return _basis(tuple(lags.tolist()), self.frequencies)

    def spectra(self, coefficients: NDArray[Any], lags: NDArray[np.intp], lead: float = 0.0) -> NDArray[np.float64]:
        """Spectra of filters that have ``lead`` at lag 0; shape (stations, 2, frequencies)."""
        planes = (coefficients @ self.basis(lags)).reshape(len(coefficients), 2, -1)
        if lead:
            planes[:, 0] += lead
        return planes

    def at_lags(self, planes: NDArray[np.float64], lags: NDArray[np.intp]) -> NDArray[np.float64]:
        """The adjoint of :meth:`spectra`. One plane alone is a power spectrum, and gives its autocorrelation."""
        flat = planes.reshape(len(planes), -1)
        return flat @ self.basis(lags)[:, : flat.shape[1]].T

    def gather_sums(self, side: int, values: NDArray[Any]) -> NDArray[np.float64]:
        """For each station of ``side``, its traces' powers times their other station's ``values``, summed."""
        starts, trace, partner = self._gathers[side]
        values = np.ascontiguousarray(values, np.result_type(values, self.power))
        out = np.empty((len(starts) - 1, *values.shape[1:]))

        def add(rows: slice) -> None:
            sum_products(self.power, starts[rows.start : rows.stop + 1], trace, partner, values, out[rows])

        share_rows(add, len(out), self.power.size * values.shape[1])
        return self.ranks.sum(out)

    def filtered(self, side: int, other_spectra: NDArray[np.float64]) -> NDArray[np.float64]:
        """The power of each gather of ``side`` once the other side's filters are applied."""
        return self.gather_sums(side, np.einsum("scf,scf->sf", other_spectra, other_spectra)[:, None])


@lru_cache(maxsize=8)
def _basis(lags: tuple[int, ...], frequencies: int) -> NDArray[np.float64]:
    phase = 2 * np.pi * np.outer(lags, np.arange(frequencies)) / (2 * frequencies - 1)
    return np.hstack([np.cos(phase), np.sin(phase)])
