"""The filters of log-domain deconvolution, and the shot waveforms that they undo."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import Identity, LinearOperator
from scipy import fft

from pylops_sc._progress import track
from pylops_sc.decon.sparse_log.rays import Spreads
from pylops_sc.errors import plural
from pylops_sc.operators.log_filter import exponential, open_ended
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.colour import taps_of
from pylops_sc.passes.gathers import whole_gathers
from pylops_sc.passes.solution import Solution, StationTable, station_of_live_traces, usable, working_dtype
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey
from pylops_sc.survey.units import conversion


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LogFilters(Solution):
    """The result of :func:`logdecon`.

    Attributes
    ----------
    coefficients : numpy.ndarray
        The logarithm :math:`u` of each filter, one row each.
    lags : numpy.ndarray
        Of its columns, in samples.
    shots : tuple of Stations
        The shots, or nothing if one filter serves any trace.
    filter_of_shot, fold : numpy.ndarray
        For each shot, its row of ``coefficients`` and its traces in the design.
    history : numpy.ndarray
        The objective of the survey's one filter, at the start and after each iteration.
    converged : bool
        False if the iterations ran out for any filter.
    band_gains : numpy.ndarray or None
        The zero-phase filter that follows, at even steps from zero to the Nyquist frequency, if a band was asked for.
    ray_parameters, ray_coefficients : numpy.ndarray or None
        Ray parameters in seconds for each unit of distance, and the logarithm of each one's filter. What the Radon
        transform does not fit, such as aliased waves and shots of few traces, gets the filter of ``coefficients``.
    """

    coefficients: NDArray[np.float64]
    lags: NDArray[np.intp]
    shots: tuple[Stations, ...]
    filter_of_shot: NDArray[np.intp]
    fold: NDArray[np.intp]
    history: NDArray[np.float64]
    converged: bool
    band_gains: NDArray[np.float64] | None = None
    ray_parameters: NDArray[np.float64] | None = None
    ray_coefficients: NDArray[np.float64] | None = None

    @property
    def stations(self) -> tuple[Stations, ...]:
        return self.shots

    @property
    def times(self) -> NDArray[np.float64]:
        """The time axis of :attr:`waveforms` and :attr:`impulse_responses`, in seconds."""
        return self.dt * self._span.astype(np.float64)

    @property
    def _span(self) -> NDArray[np.intp]:
        return np.arange(min(0, self.lags.min()), self.lags.max() + 1)

    @property
    def waveforms(self) -> NDArray[np.float64]:
        """The estimated shot waveforms, exp(-u)."""
        return self._in_time(-self.coefficients)

    @property
    def impulse_responses(self) -> NDArray[np.float64]:
        """The filters, exp(u)."""
        return self._in_time(self.coefficients)

    def _in_time(self, exponents: NDArray[np.float64]) -> NDArray[np.float64]:
        size = 8 * (len(self._span) - 1)
        return fft.irfft(exponential(exponents, self.lags, size))[:, self._span]

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        require_survey(survey)
        dtype = working_dtype(survey, dtype)
        self._require_same_dt(survey)
        if not self.coefficients.any() and self.band_gains is None:
            return Identity(survey.shape, inplace=False, dtype=dtype)
        shot = np.where(survey.status == TraceStatus.LIVE, 0, -1)
        if self.shots:
            shot = station_of_live_traces(self.shots[0], survey)
        used, station = np.unique(np.where(shot >= 0, self.filter_of_shot[shot], -1), return_inverse=True)
        coefficients = self.coefficients[used] * (used >= 0)[:, None]
        spiking = open_ended(coefficients, self.lags, survey.shape, station=station, dtype=dtype)
        if self.ray_parameters is not None:
            spreads = Spreads(survey, (shot >= 0) & usable(survey))
            spiking = spreads.joined(self._ray_corrections(spreads), dtype) @ spiking
        return self._in_band(spiking, survey, shot < 0)

    def _ray_corrections(self, spreads: Spreads) -> Iterator[LinearOperator]:
        assert self.ray_parameters is not None and self.ray_coefficients is not None
        logs = self.ray_coefficients - self.coefficients
        return spreads.corrections(
            logs, self.lags, self.ray_parameters / conversion(self.settings["unit"], spreads.unit)
        )

    def apply(self, survey: Survey) -> Survey:
        """The filtered survey. By ray parameter it is computed now; that of a large file waits in a temporary one."""
        if self.ray_parameters is None:
            return super().apply(survey)
        self._check(survey)
        survey.ranks.require_alone("Filtering by ray parameter")
        store, plain = Store(survey), replace(self, ray_parameters=None, band_gains=None)
        sound = np.concatenate(list(survey.map_blocks(lambda block, _: usable(block), "checking")))
        spreads = Spreads(survey, sound)
        spreads.require_some()
        for rows, correction in track(
            zip(spreads.rows, self._ray_corrections(spreads), strict=True), "filtering", len(spreads.rows)
        ):
            gather = survey[rows]
            spiked = plain.operator(gather, dtype="float64").matvec(gather.traces.ravel())
            banded = self._in_band(Identity(gather.shape), gather, ~sound[rows]).matvec(
                spiked + correction.matvec(spiked)
            )
            store.put(rows, banded.reshape(gather.shape))
        others = np.setdiff1d(np.arange(len(survey)), np.concatenate(spreads.rows))
        for rows in whole_gathers(others, survey.samples) if len(others) else ():
            store.put(others[rows], replace(self, ray_parameters=None).apply(survey[others[rows]]).traces)
        return store.survey

    def _in_band(self, spiking: LinearOperator, survey: Survey, passed: NDArray[np.bool_]) -> LinearOperator:
        if self.band_gains is None:
            return spiking
        (taps, lags), alone = taps_of(self.band_gains), passed.astype(np.intp)
        return TraceFilter([taps, lags == 0], survey.shape, lags=lags, station=alone, dtype=spiking.dtype) @ spiking

    def tables(self) -> dict[str, StationTable]:
        stations = self.shots[0] if self.shots else Stations("source", np.array(["all"]), "labels")
        waveforms = self.waveforms[self.filter_of_shot]
        return {"source": StationTable(stations, self.fold, waveforms, "shot waveform", self.times, "time (s)")}

    def summary(self) -> dict[str, str]:
        steps = plural(len(self.history) - 1, "iteration") + ("" if self.converged else ", not converged")
        facts = {
            "filters": f"{len(self.coefficients):,}, designed on {plural(self.fold.sum(), 'trace')}",
            "objective": f"{self.history[0]:.4f} to {self.history[-1]:.4f} in {steps}",
        }
        if self.ray_parameters is not None:
            rays, designed = self.ray_parameters, self.settings["rays_designed"]
            facts["ray parameters"] = f"{len(rays)}, up to {rays[-1]:.3g}; the gathers hold {designed} of them"
        if self.settings.get("keep_ghosts"):
            period, fall = self.settings["period"], self.settings["held_out_fall"]
            facts["bubble"] = f"each {period:.3g} s; held-out traces {fall:.1f} dB quieter" if period else "none found"
        if (gains := self.band_gains) is not None:
            low, high = np.linspace(0, 0.5 / self.dt, len(gains))[gains >= gains.max() / 2][[0, -1]]
            facts["band"] = f"{low:.3g} to {high:.3g} Hz, at half the largest gain"
        return facts
