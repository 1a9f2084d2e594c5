"""Swell: loud bursts of low frequency on a few channels, replaced by what the neighbouring shots hold there."""

from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import correlate1d, maximum_filter

from pylops_sc._kernels.swell import continue_traces, quantile_of_rows
from pylops_sc.operators.short_time_fourier import ShortTimeFourier
from pylops_sc.passes.gathers import Index, map_gathers, some_traces
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.survey import Survey

Spectra = NDArray[np.complex64]  # by trace, frame and frequency
Power = NDArray[np.float32]

_SAMPLE = 200  # traces
_TOP = 0.7  # of the mean frequency of the arrivals' slopes
_FRAME = 16  # samples of the band, which has two to a period of its top
_LOUD = 10.0  # times the neighbours' power, for a burst
_SURE = 30.0  # at its peak, which steady noise does not reach by chance
_MARGIN = 5.0  # times the power that the neighbours usually fail to predict, which is left alone
_FLOOR = 1e-3  # of the usual power at a frequency, under which nothing is loud
_STEADY = 4.0  # times the power of the channels beside it, that one may have in every shot and be believed
_UNLIKE = 0.25  # of its power, by which swell differs from either neighbour at least
_ROUNDS = 3
_TILE, _REACH = (48, 128), (4, 7)  # gathers and channels


def swell_band(survey: Survey) -> float:
    """The frequency under which swell is sought, from the sharpest arrival of some traces, which it cannot drown."""
    traces = _finite(survey[some_traces(survey, _SAMPLE)].traces).astype(float)
    slopes, width = np.diff(traces, axis=1, prepend=traces[:, :1]), max(survey.samples // 8, 32)
    around = np.abs(slopes).argmax(axis=1, keepdims=True) + np.arange(width)
    arrivals = np.take_along_axis(np.pad(slopes, ((0, 0), (width // 2, width))), around, axis=1) * np.hanning(width)
    power = np.abs(fft.rfft(arrivals[arrivals.any(axis=1)]))[:, 1:] ** 2
    if not len(power):
        return 0.0
    cycles = np.exp(np.median(power @ np.log(fft.rfftfreq(width)[1:]) / power.sum(axis=1)))
    return float(_TOP * cycles / survey.dt)


def remove_swell(survey: Survey, channels: Channels, top: float) -> tuple[Survey, NDArray[np.float64]]:
    """The traces, and the share of each one's energy that went. Those without a burst are not touched."""
    store, lost, table = Store(survey), np.zeros(len(survey)), channels.rows
    store.copy(survey)

    def edit(tile: tuple[Index, ...]) -> None:
        wider = (slice(max(own[0] - reach, 0), own[-1] + 1 + reach) for own, reach in zip(tile, _REACH, strict=True))
        patch = table[tuple(wider)]
        rows = np.sort(patch[patch >= 0])
        if not len(rows):
            return
        recorded = survey[rows].traces
        found, swell = find_swell(
            recorded, np.where(patch < 0, -1, np.searchsorted(rows, patch)), channels.rolls, top * survey.dt
        )
        own = np.isin(rows[found], table[np.ix_(*tile)])
        before, swell = recorded[found[own]], swell[own]
        store.put(rows[found[own]], before - swell)
        energy = [np.square(_finite(traces), dtype=float).sum(axis=1) for traces in (swell, before)]
        lost[rows[found[own]]] = np.minimum(energy[0] / energy[1], 1)

    cuts = (np.array_split(np.arange(size), -(-size // most)) for size, most in zip(table.shape, _TILE, strict=True))
    for _ in map_gathers(edit, list(product(*cuts)), "swell", survey.geometry.team):
        pass
    survey.geometry.team.merge(lost)
    return store.filled(), lost


def find_swell(traces: NDArray[Any], table: Index, rolls: bool, top: float) -> tuple[Index, NDArray[Any]]:
    """Which traces have swell, and that swell. ``table`` places them, and ``top`` is in cycles a sample."""
    traces = _finite(traces)
    if top * traces.shape[1] < _FRAME / 2:  # shorter than a frame
        return np.zeros(0, np.intp), traces[:0]
    peak = np.abs(traces).max(axis=1, keepdims=True)
    bands, around = (
        _Bands(traces.shape[1], top),
        _Neighbours(np.where(peak[table, 0] > 0, table, -1), len(traces), rolls),
    )
    low, above = bands.split((traces / np.where(peak > 0, peak, 1)).astype(np.float32))
    # The band above has no swell, so it gives each trace's gain.
    level = np.sqrt(above.mean(axis=(1, 2), keepdims=True)) + np.float32(1e-12)
    low, above = low / level, above / level**2
    power = _power(low)
    usual = np.minimum(around.usual(power), around.ceiling(power, above))
    steady = usual.mean(axis=1, keepdims=True)
    usual += _FLOOR * (steady + _FLOOR * steady.mean(axis=2, keepdims=True)) + np.float32(1e-12)
    # An arrival that the neighbours lack is as loud in the band above.
    usual *= np.maximum(above / (around.usual(above) + _FLOOR), 1)
    loud = (power > _LOUD * usual) & around.enough[:, None, None] & bands.recorded[:, None]
    found = np.flatnonzero((loud & (power > _SURE * usual)).any(axis=(1, 2)))
    loud[found] &= around.unlike(low, found) > _UNLIKE * power[found]
    found = found[loud[found].any(axis=(1, 2))]
    if not len(found):
        return found, traces[:0]
    burst = maximum_filter(loud[found], (1, 5, 5))
    clean, doubt = low.copy(), np.ones_like(power)
    doubt[found] = np.where(burst, np.maximum(power / (_MARGIN * usual), 1)[found], 1)
    clean /= doubt
    weights = (doubt == 1) / (usual + steady)
    for _ in range(_ROUNDS):
        misfit = low - around.predicted(clean, weights)
        unexplained = _power(misfit)
        allowed = _MARGIN * around.usual(np.minimum(unexplained, _LOUD * usual))[found]
        swell = misfit[found] * (burst * np.maximum(1 - allowed / (unexplained[found] + np.float32(1e-30)), 0))
        clean[found] = low[found] - swell
    return found, (bands.joined(swell * level[found]) * peak[found] * (traces[found] != 0)).astype(traces.dtype)


def _finite(traces: NDArray[Any]) -> NDArray[Any]:
    return traces if np.isfinite(traces).all() else np.nan_to_num(traces, posinf=0, neginf=0)


def _power(spectra: Spectra) -> Power:
    """Smoothed a little, since that of one coefficient is often near zero by chance."""
    power = np.square(spectra.real) + np.square(spectra.imag)
    return correlate1d(correlate1d(power, [0.2, 0.6, 0.2], axis=1), [0.2, 0.6, 0.2], axis=2)


def _quantile(power: Power, neighbours: Index, share: float) -> Power:
    out = np.empty(power.shape, power.dtype)
    quantile_of_rows(power.reshape(len(power), -1), neighbours, share, out.reshape(len(power), -1))
    return out


class _Bands:
    """The short-time spectra of the band under ``top``, at the few samples that it needs, and the way back."""

    def __init__(self, samples: int, top: float) -> None:
        self._samples, self._pad = samples, round(_FRAME / 4 / top)
        self._length = fft.next_fast_len(samples + 2 * self._pad, real=True)
        self._bins = min(round(top * self._length), self._length // 4)
        self._order = min(round(1.5 / top), samples // 2)
        self._fade = np.sin(np.pi / 2 * np.minimum(np.linspace(6, 0, self._bins + 1), 1), dtype=np.float32) ** 2
        centres = np.arange(self._transform(1).dimsd[1]) * _FRAME / 4 * self._length / self._bins - self._pad
        self.recorded = np.abs(centres - samples / 2) <= max(samples, self._pad) / 2  # the frames that are no guess

    def split(self, traces: NDArray[np.float32]) -> tuple[Spectra, Power]:
        """The spectra, and the power in each frame of the octave above."""
        pad, end = self._pad, self._pad + self._samples
        padded, more = np.zeros((len(traces), self._length), np.float32), np.empty((len(traces), pad), np.float32)
        padded[:, pad:end] = traces
        # A burst that the end of the record cuts off would spread over all frequencies.
        for known, room in ((traces, padded[:, end : end + pad]), (traces[:, ::-1], padded[:, pad - 1 :: -1])):
            continue_traces(np.ascontiguousarray(known[:, -2 * pad :]), self._order, more)
            room[:] = more * np.cos(np.linspace(0, np.pi / 2, pad), dtype=np.float32) ** 2
        spectra = fft.rfft(padded)
        low, above = spectra[:, : self._bins + 1] * self._fade, spectra[:, self._bins : 2 * self._bins + 1]
        transform = self._transform(len(traces))
        low, above = (
            transform.matvec(fft.irfft(band).ravel()).reshape(transform.dimsd).view(np.complex64)[..., 0]
            for band in (low, above * self._fade * self._fade[::-1])
        )
        return low, _power(above).mean(axis=2, keepdims=True)

    def joined(self, spectra: Spectra) -> NDArray[np.float32]:
        low = self._transform(len(spectra)).rmatvec(spectra.astype(np.complex64).view(np.float32).ravel())
        return fft.irfft(fft.rfft(low.reshape(len(spectra), -1)), self._length)[
            :, self._pad : self._pad + self._samples
        ]

    def _transform(self, count: int) -> ShortTimeFourier:
        return ShortTimeFourier((count, 2 * self._bins), _FRAME, dtype=np.float32)


class _Neighbours:
    """Each trace's channel in the shots to either side, if the spread rolls, and the channels beside it."""

    def __init__(self, table: Index, count: int, rolls: bool) -> None:
        self._table, self._count = table, count
        shots = rolls and len(table) > 1
        self._shots = self._window(0, _REACH[0]) if shots else None
        self._channels = self._window(1, _REACH[1])
        self.enough = (self._channels >= 0).sum(axis=1) >= 3
        axis = 0 if shots else 1
        places = np.arange(table.shape[axis])[:, None] + np.array([-2, -1, 1, 2])
        self._sources = self._at(axis, places)

    def _window(self, axis: int, reach: int) -> Index:
        size = self._table.shape[axis]
        first = np.clip(np.arange(size) - reach, 0, max(size - 2 * reach - 1, 0))
        return self._at(axis, first[:, None] + np.arange(2 * reach + 1))

    def _at(self, axis: int, places: Index) -> Index:
        table = self._table if axis else self._table.T
        others = np.where((places >= 0) & (places < table.shape[1]), table.take(places, axis=1, mode="clip"), -1)
        rows = np.full((self._count, places.shape[1]), -1)
        rows[table[table >= 0]] = others[table >= 0]
        return rows

    def usual(self, power: Power) -> Power:
        """What the neighbours have. Signal repeats from shot to shot, so there the quieter ones are enough."""
        if self._shots is None:
            return _quantile(power, self._channels, 0.5)
        shots = _quantile(power, self._shots, 0.25)
        channels = _quantile(shots, self._channels, 0.5)
        return np.clip(shots, channels, _STEADY * channels)

    def ceiling(self, power: Power, above: Power) -> Power | np.float32:
        """In a lone gather swell may cover half the neighbours. The quieter ones count, unless quiet above too."""
        if self._shots is not None:
            return np.float32(np.inf)
        even = _quantile(above, self._channels, 0.25) > 0.25 * np.maximum(above, self.usual(above))
        return np.where(even, _LOUD * _quantile(power, self._channels, 0.25), np.inf)

    def unlike(self, spectra: Spectra, rows: Index) -> Power:
        """The power of the difference from the more alike of the two adjacent shots. What repeats is signal."""
        if self._shots is None:
            return _power(spectra[rows])
        before, after = (spectra[beside] * (beside >= 0)[:, None, None] for beside in self._sources[rows, 1:3].T)
        return np.minimum(_power(spectra[rows] - before), _power(spectra[rows] - after))

    def predicted(self, spectra: Spectra, weights: Power) -> Spectra:
        """From four neighbours, by a filter for each gather and frequency. It learns dips, and missing shots."""
        out = np.zeros_like(spectra)
        for gather in self._table:
            rows = gather[gather >= 0]
            if not len(rows):
                continue
            sources = self._sources[rows]
            others = spectra[sources] * (sources >= 0)[..., None, None]
            others = others.transpose(3, 0, 2, 1).reshape(spectra.shape[2], -1, sources.shape[1])
            own, weight = (part[rows].reshape(-1, spectra.shape[2]).T[..., None] for part in (spectra, weights))
            weighted = (others.conj() * weight).transpose(0, 2, 1)
            normal = (weighted @ others).astype(complex)
            normal += np.eye(sources.shape[1]) * (1e-3 * np.abs(normal).max(axis=(1, 2), keepdims=True) + 1e-30)
            taps = np.linalg.solve(normal, weighted @ own).astype(spectra.dtype)
            out[rows] = (others @ taps)[..., 0].T.reshape(len(rows), *spectra.shape[1:])
        return out
