"""What a few gathers show of the ground or the water in which they were shot."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from pylops_sc.conditioning.swell import find_swell, swell_band
from pylops_sc.passes.gathers import Index
from pylops_sc.survey.channels import Channels
from pylops_sc.survey.geometry import has_positions
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.units import conversion

_WATER = (1400.0, 1600.0)  # metres a second, from cold and fresh to warm and salt
_GATHERS, _SHOTS_BESIDE, _MOST_CHANNELS = 3, 3, 240
_LEAST_RUN, _LONGEST_RUN = 8, 24  # traces
# Shares of the energy. Records from the sea have under 0.2 and 0.01; those from land over 0.4 or over 0.1.
_ROUGH, _SLOW = 0.33, 0.05
_RUMBLE = 0.35  # of the swell's band; under it, every channel of a streamer may be noisy


class Signs:
    """Of shots, or with ``side="receiver"`` of receivers' gathers. No trace is read until a sign needs it."""

    def __init__(self, survey: Survey, side: str = "source") -> None:
        self._survey, self.channels = survey, Channels.of(survey, side)
        count = len(self.channels.rows)
        self._chosen = np.unique((count * (np.arange(_GATHERS) + 0.5) / _GATHERS).astype(int))
        self._water = np.array(_WATER) * conversion("m", survey.geometry.unit)

    @cached_property
    def end_on(self) -> bool:
        """Whether the receivers all lie to one side of their shot. Without offsets, the first arrivals tell."""
        geometry = self._survey.geometry
        rows = [gather[gather >= 0] for gather in self.channels.rows[self._chosen]]
        if has_positions(geometry):
            steps = (geometry.array("receiver_xy")[own] - geometry.array("source_xy")[own] for own in rows)
            return all(np.mean(step @ step.mean(axis=0) > 0) > 0.9 for step in steps)
        known = geometry.has("offset")
        distances = [geometry.offset[own] for own in rows] if known else [_onsets(g) for g, _ in self._gathers]
        quarters = ([np.median(part) for part in np.array_split(own, min(4, len(own)))] for own in distances)
        return all(min(own[0], own[-1]) == min(own) for own in quarters)

    @cached_property
    def ground(self) -> str | None:
        """What the traces have that ground gives and water does not, in words; None if there is nothing."""
        runs = list(self._runs())
        if not runs:
            return "too few traces lie side by side to show water"
        if (slow := np.percentile([share for _, share in runs], 75)) > _SLOW:
            return f"{slow:.0%} of the energy is slower than sound in water"
        if (rough := np.median([share for share, _ in runs])) > _ROUGH:
            return f"{rough:.0%} of the energy changes from trace to trace"
        return None

    @cached_property
    def under_water(self) -> bool:
        """Whether the near first arrivals lie on the hyperbola of a straight path down through water."""
        fits = []
        for gather, _ in self._gathers:
            near = np.argsort(gather.geometry.offset)[: max(_LEAST_RUN, len(gather) // 3)]
            offset, time = gather.geometry.offset[near], _onsets(gather)[near]
            # A pick is early or late by a part of the wavelet, which widens the range of speeds.
            speeds = np.linspace(0.5 * self._water[0], 2 * self._water[1], 100)[:, None]
            depth = np.median(time**2 - (offset / speeds) ** 2, axis=1, keepdims=True).clip(0)
            misfit = np.median(np.abs(np.sqrt(depth + (offset / speeds) ** 2) - time), axis=1)
            best = misfit.argmin()
            watery = 0.95 * self._water[0] < speeds[best, 0] < 1.05 * self._water[1]
            fits.append(watery and 20 * misfit[best] < min(np.ptp(time), np.sqrt(depth[best, 0])))
        return bool(fits) and np.mean(fits) > 0.5

    @cached_property
    def _top(self) -> float:
        return swell_band(self._survey)

    @cached_property
    def _gathers(self) -> list[tuple[Survey, Index]]:
        """Each with its channel numbers, and without its dead traces, or swell that would pass for ground roll."""
        survey, rolls, gathers = self._survey, self.channels.rolls, []
        top, reach = self._top * survey.dt, _SHOTS_BESIDE * rolls
        for middle in self._chosen:
            patch, own = self.channels.rows[max(middle - reach, 0) : middle + reach + 1], min(middle, reach)
            live = np.flatnonzero(patch[own] >= 0)
            nearest = survey.geometry.offset[patch[own, live]].argmin() if survey.geometry.has("offset") else 0
            patch = patch[:, max(live[nearest] - _MOST_CHANNELS // 2, 0) :][:, :_MOST_CHANNELS]
            rows = np.sort(patch[patch >= 0])
            some, patch = survey[rows], np.where(patch < 0, -1, np.searchsorted(rows, patch))
            traces = np.nan_to_num(some.traces, posinf=0, neginf=0)
            if rolls:
                found, swell = find_swell(traces, patch, rolls, top)
                traces[found] -= swell
            if len(kept := np.flatnonzero((patch[own] >= 0) & (np.ptp(traces, axis=1) > 0)[patch[own]])):
                gathers.append((some.with_traces(traces)[patch[own, kept]], kept))
        return gathers

    def _runs(self) -> Iterator[tuple[float, float]]:
        """For each run of adjacent traces, the shares of its energy that are rough and that are slow."""
        for gather, channel in self._gathers:
            traces, ramp = gather.traces.astype(float), np.linspace(0.01, 20, gather.samples)
            spectra = fft.rfft(traces * np.sin(np.pi / 2 * np.minimum(ramp, ramp[::-1]).clip(max=1)) ** 2)[:, 1:]
            hertz = fft.rfftfreq(gather.samples, gather.dt)[1:]
            spectra *= np.minimum(hertz / max(_RUMBLE * self._top, hertz[0]), 1) ** 4
            spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
            for unbroken in np.split(np.arange(len(channel)), np.flatnonzero(np.diff(channel) > 1) + 1):
                for run in np.array_split(unbroken, -(-len(unbroken) // _LONGEST_RUN)):
                    if len(run) >= _LEAST_RUN:
                        yield _rough_share(spectra[run]), _slow_share(spectra[run], hertz * self._crossing(gather))

    def _crossing(self, gather: Survey) -> float:
        """The most seconds that sound in water takes from one trace to the next. Along a section it is not known."""
        if gather.geometry.has("offset"):
            return float(np.median(np.abs(np.diff(gather.geometry.offset))) / self._water[0]) or np.inf
        onsets = _onsets(gather)
        return 1.5 * float(np.percentile(np.abs(onsets[4:] - onsets[:-4]), 75)) / 4 or np.inf


def _onsets(gather: Survey) -> NDArray[np.float64]:
    size = np.abs(gather.traces)
    return gather.delay + gather.dt * np.argmax(size > 0.2 * size.max(axis=1, keepdims=True), axis=1)


def _rough_share(spectra: NDArray[Any]) -> float:
    """What two dips at each frequency leave unexplained. Statics and the planting of geophones raise it."""
    threes = np.lib.stride_tricks.sliding_window_view(spectra.T, 3, axis=1)
    threes = np.concatenate([threes, threes[..., ::-1].conj()], axis=1)
    left = np.asarray(np.linalg.qr(threes, mode="r"))[:, 2, 2]
    return float(np.sum(np.abs(left) ** 2) / np.sum(np.abs(threes[..., 2]) ** 2))


def _slow_share(spectra: NDArray[Any], steepest: NDArray[np.float64]) -> float:
    """What dips by more than ``steepest`` cycles a trace, and by more than the taper blurs."""
    count = len(spectra)
    power = np.abs(fft.fft(spectra * np.hanning(count + 2)[1:-1, None], axis=0)) ** 2
    return float(power[np.abs(fft.fftfreq(count))[:, None] > steepest + 2 / count].sum() / power.sum())
