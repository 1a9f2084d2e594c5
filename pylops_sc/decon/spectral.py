"""Log-spectral deconvolution (Millar and Bancroft, *Multigrid surface consistent deconvolution*)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from pylops_sc.corrections.damping import Damping, dampings
from pylops_sc.corrections.decomposition import FOUR_TERMS, Decomposition, decompose
from pylops_sc.corrections.term_solution import DECIBELS, TermSolution, applied_terms, fit_settings
from pylops_sc.decon.prediction import MAX_LAG, default_length, prediction_lags, require_white
from pylops_sc.errors import InputError, require_choice
from pylops_sc.operators.incidence import Incidence
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.measure import Design, normalised_autocorrelations
from pylops_sc.passes.solution import StationTable, working_dtype
from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.solvers.toeplitz import prediction_error_filters
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey
from pylops_sc.survey.window import WindowLike

PHASES = ("minimum", "zero")
# Rounding in float32 autocorrelations leaves nothing reliable below this fraction of the mean power.
_LOWEST_FLOOR = 1e-6
# A long stretch of soft ground is what this method is for, and free midpoints would keep it in the traces.
_MIDPOINT_DAMPING = 1.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpectralFilters(TermSolution):
    """The result of :func:`spectral`. Its decomposition is of the natural logarithm of amplitude spectra.

    Attributes
    ----------
    frequencies : numpy.ndarray
        In hertz, for each column of the decomposition: the design band.
    lags : numpy.ndarray
        The prediction lags, in samples. A zero-phase filter reaches as far to both sides.
    phase : str
        ``"minimum"`` or ``"zero"``.
    """

    frequencies: NDArray[np.float64]
    lags: NDArray[np.intp]
    phase: str

    def __post_init__(self) -> None:
        if self.lags.max() > MAX_LAG or self.frequencies.shape != self.decomposition.average.shape:
            raise InputError(f"Spectra need a column for each frequency, and lags up to {MAX_LAG:,}.")

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> TraceFilter:
        require_survey(survey, geometry=True)
        dtype = working_dtype(survey, dtype)
        self._require_same_dt(survey)
        last, grid = self.lags[-1], _grid(self.lags, self.dt)
        # Beyond the band a spectrum is held at its edge value, so nothing there is boosted further.
        column = np.clip(np.arange(len(grid)) - round(self.frequencies[0] / grid[1]), 0, len(self.frequencies) - 1)
        logs = (self.decomposition.average + self._applied_sum(survey)).astype(dtype)[:, column]
        logs -= logs.mean(axis=1, keepdims=True)
        if self.phase == "zero":
            lags = np.arange(-last, last + 1)
            fade = np.cos(np.pi / 2 * np.maximum(2 * np.abs(lags) / (last + 1) - 1, 0)) ** 2
            taps = fft.idct(np.exp(-logs), 1)[:, np.abs(lags)] * fade
        else:
            lags = np.r_[0, self.lags]
            taps = np.ones((len(survey), len(lags)), dtype)
            taps[:, 1:] = prediction_error_filters(fft.idct(np.exp(2 * logs), 1)[:, : last + 1], self.lags)
        taps[survey.status != TraceStatus.LIVE] = lags == 0
        return TraceFilter(taps, survey.shape, lags=lags, dtype=dtype)

    def tables(self) -> dict[str, StationTable]:
        return self._tables(DECIBELS, "amplitude (dB)", self.frequencies, "frequency (Hz)")

    def summary(self) -> dict[str, str]:
        band = f"{self.frequencies[0]:.3g} to {self.frequencies[-1]:.4g} Hz"
        return super().summary() | {"filters": f"{self.phase} phase, to lag {self.lags[-1] * self.dt:g} s, {band}"}


def spectral(
    survey: Survey,
    *,
    length: float | None = None,
    gap: float | None = None,
    white: float = 0.001,
    phase: str = "minimum",
    band: tuple[float, float] | None = None,
    terms: Sequence[str] = FOUR_TERMS,
    apply: Sequence[str] = SIDES,
    bin_sizes: Mapping[str, float] | None = None,
    window: WindowLike = None,
    tpow: float = 0.0,
    weights: ArrayLike | None = None,
    robust: bool = False,
    damping: Damping = None,
    smoothing: float = 0.0,
    solver: SolverLike = "auto",
    iterations: int | None = None,
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> SpectralFilters:
    """Split the traces' log spectra into surface-consistent terms, and invert the average and some of them.

    Each spectrum is smoothed by a Parzen window on twice the filter's lags, and loses its mean, which
    is a gain and belongs to :func:`balance`. Noise such as ground roll only adds power, so the average
    is referred to the quieter offsets: the offset term has a lower quartile of zero, not a mean.

    Parameters
    ----------
    survey : Survey
        The traces, with their geometry.
    length, gap
        Of each trace's filter, as in :func:`wiener`.
    white : float
        The floor under each spectrum, as a fraction of its mean power.
    phase : str
        ``"minimum"`` for Wiener filters, or ``"zero"`` to flatten the spectrum and keep the phase.
    band : (float, float), optional
        Design between these frequencies, in hertz. Default all.
    terms, bin_sizes
        What to solve for, as in :class:`Incidence`.
    apply : sequence of str
        The terms to remove, beside the average.
    window, tpow, weights
        As in :func:`wiener`.
    robust, smoothing, solver, iterations, penalty, callback
        As in :func:`decompose`. The unknowns are natural logarithms of amplitude, a row for each station.
    damping : float or mapping of str to float, optional
        As in :func:`decompose`, but 1 for midpoints by default. A change of colour that is longer than the spread
        is then taken for the near surface, and removed. ``{"midpoint": 0.001}`` keeps it as geology.

    Returns
    -------
    SpectralFilters
        The decomposition, and the filter that it gives each trace.

    References
    ----------
    Millar and Bancroft, *Multigrid surface consistent deconvolution*.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400)
    >>> sharp = sc.spectral(line.survey).apply(line.survey)
    >>> sc.qc.likeness(line.survey, line.answer) < 0.5 and sc.qc.likeness(sharp, line.answer) > 0.85
    True
    """
    require_survey(survey, geometry=True)
    design = Design(survey, window, tpow, weights)
    length = default_length(design) if length is None else length
    lags = prediction_lags(length, gap, survey.dt)
    require_white(white)
    require_choice("phase", phase, PHASES)
    if phase == "zero" and lags[0] > 1:
        raise InputError("A zero-phase filter has no gap. Leave out --gap, and limit the whitening with --band.")
    design.require_room(lags[-1])
    grid = _grid(lags, survey.dt)
    inside = _columns_inside(band, grid)
    A = Incidence(survey.geometry, terms, bin_sizes=bin_sizes)
    applied = applied_terms(A, apply)

    floor, reach = max(white, _LOWEST_FLOOR), np.linspace(0, 1, len(grid), dtype=survey.dtype)
    parzen = np.where(reach < 0.5, 1 - 6 * reach**2 * (1 - reach), 2 * (1 - reach) ** 3)

    def log_spectra(traces: NDArray[Any]) -> NDArray[Any]:
        power = fft.dct(normalised_autocorrelations(traces, len(grid) - 1, floor) * parzen, 1)[:, inside]
        logs = np.log(np.maximum(power, floor)) / 2
        return logs - logs.mean(axis=1, keepdims=True)

    measured = design.measure(log_spectra, len(grid[inside]))
    options: dict[str, Any] = {"robust": robust, "damping": damping, "smoothing": smoothing, "solver": solver}
    options |= {"penalty": penalty, "callback": callback}
    resolved: dict[str, Any] = options | {"damping": dampings(A, damping, _MIDPOINT_DAMPING)}
    fit = decompose(A, measured.values, weights=measured.weights, iterations=iterations, **resolved)
    settings = {"length": length, "gap": lags[0] * survey.dt, "white": white, "phase": phase, "band": band}
    return SpectralFilters(
        decomposition=_referred_to_quiet_offsets(fit),
        applied=applied,
        frequencies=grid[inside],
        lags=lags,
        phase=phase,
        dt=survey.dt,
        status=measured.status,
        settings=settings | fit_settings(A, applied, options) | design.settings,
    )


def _grid(lags: NDArray[np.intp], dt: float) -> NDArray[np.float64]:
    return np.linspace(0, 0.5 / dt, 2 * lags[-1] + 1)


def _columns_inside(band: tuple[float, float] | None, grid: NDArray[np.float64]) -> slice:
    low, high = (0, np.inf) if band is None else band
    inside = np.flatnonzero((grid >= low) & (grid <= high))
    if len(inside) < 2:
        raise InputError(
            f"The band from {low:g} to {high:g} Hz is empty: the spectra run from 0 to {grid[-1]:g} Hz in steps of "
            f"{grid[1]:.3g}. Give a --band of LOW,HIGH in hertz that spans at least two steps."
        )
    return slice(inside[0], inside[-1] + 1)


def _referred_to_quiet_offsets(fit: Decomposition) -> Decomposition:
    if "offset" not in fit.names:
        return fit
    offset = fit["offset"]
    # About its median, a band of noise shows as a rise there, not as a fall everywhere else.
    shapes = offset.values - np.median(offset.values, axis=1, keepdims=True)
    quiet = np.quantile(shapes, 0.25, axis=0, weights=offset.fold, method="inverted_cdf")
    quiet -= quiet.mean()
    rebased = replace(offset, values=offset.values - quiet * (offset.fold > 0)[:, None])
    return replace(fit, average=fit.average + quiet, terms=tuple(rebased if t is offset else t for t in fit.terms))
