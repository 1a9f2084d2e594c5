"""The conversion of correlated Vibroseis to minimum phase (Levin, section 2.7)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pylops_sc.conditioning.vibroseis.pilots import Pilots, shared_pilot
from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.operators.minimum_phase_filter import all_pass, minimum_phase_of
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.solution import Solution, StationTable, working_dtype
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey, require_time
from pylops_sc.survey.sweep import SweepLike, as_pilot
from pylops_sc.survey.sweep_headers import (
    CORRELATED,
    LINEAR,
    OTHER,
    header_sweep,
    is_converted,
    is_uncorrelated,
    sweep_word,
    sweeps_differ,
    with_words,
)

_CONVERTED = "The headers say that these traces have been converted to minimum phase (styp is negative)."
_TABULATED = 512  # frequencies


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MinimumPhase(Solution):
    """The result of :func:`minimum_phase`: one :class:`MinimumPhaseFilter` for all traces.

    Attributes
    ----------
    pilot : numpy.ndarray
        The sweep's samples.
    white : float
        The floor of the wavelet's power spectrum, as a fraction of its mean.
    """

    pilot: NDArray[np.float64]
    white: float

    def __post_init__(self) -> None:
        as_pilot(self.pilot, None)
        require_positive("The white noise", self.white)

    @cached_property
    def _phase(self) -> NDArray[np.float64]:
        return minimum_phase_of(self.pilot, self.white)

    @property
    def stations(self) -> tuple[Stations, ...]:
        return ()

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> TraceFilter:
        require_survey(survey)
        self._require_same_dt(survey)
        (taps, lags), alone = all_pass(self._phase, survey.samples), (survey.status != TraceStatus.LIVE).astype(np.intp)
        return TraceFilter(
            [taps, lags == 0], survey.shape, lags=lags, station=alone, dtype=working_dtype(survey, dtype)
        )

    def apply(self, survey: Survey) -> Survey:
        """The converted survey. Its headers say so by a negated sweep type, ``styp``."""
        require_survey(survey)
        if is_converted(survey):
            raise InputError(f"{_CONVERTED} Give the traces from before that.")
        kind = sweep_word(survey, "styp")
        return with_words(super().apply(survey), corr=CORRELATED, styp=-(kind if 0 < kind <= OTHER else LINEAR))

    def tables(self) -> dict[str, StationTable]:
        degrees = np.degrees(self._phase[None, :: (len(self._phase) - 1) // _TABULATED])
        hertz, fold = np.linspace(0, 0.5 / self.dt, _TABULATED + 1), np.array([np.sum(self.status == TraceStatus.LIVE)])
        sweeps = Stations("sweep", np.array([1]), "sweep")
        return {"sweep": StationTable(sweeps, fold, degrees, "phase (degrees)", hertz, "frequency (Hz)")}

    def summary(self) -> dict[str, str]:
        return {"sweep": self.settings["sweep"], "wavelet": f"minimum phase, with white noise {self.white:g}"}


def minimum_phase(survey: Survey, sweep: SweepLike | None = None, *, white: float = 0.001) -> MinimumPhase:
    """Design the filter that gives correlated Vibroseis the minimum-phase wavelet that spiking deconvolution expects.

    It changes phase alone, so it gains nothing until a deconvolution follows. That then leaves a wavelet near zero
    phase, at the reflector's time.

    Parameters
    ----------
    survey : Survey
        Records that were correlated, here or in the field. No trace is read.
    sweep : Sweep, array_like or Survey, optional
        A description, or the pilot before correlation. By default the headers' band, length and tapers.
    white : float
        As for :class:`MinimumPhaseFilter`.

    Returns
    -------
    MinimumPhase
        The filter, to apply or to save.

    Examples
    --------
    >>> correlated = sc.Survey(np.eye(3, 500), 0.002)
    >>> sc.minimum_phase(correlated, sc.Sweep(8, 90, 4))
    <MinimumPhase: sweep 8 to 90 Hz in 4 s, as given; wavelet minimum phase, with white noise 0.001>
    """
    require_survey(survey)
    require_time(survey)
    if is_converted(survey):
        raise InputError(f"{_CONVERTED} Once is enough.")
    if is_uncorrelated(survey):
        warn("The headers say that these records are not correlated (corr is 1). If that is so, correlate them first.")
    if sweep is not None:
        return conversion(survey, shared_pilot(survey, sweep, "as given"), white)
    if (stated := header_sweep(survey)) is None:
        raise InputError("The headers describe no sweep. Give --sweep START,END,LENGTH, or the pilot as --sweep FILE.")
    if sweeps_differ(survey) or sweep_word(survey, "styp") not in (0, LINEAR):
        warn(
            f"The headers' sweep is not linear, or not the same on all traces. A linear one, {stated}, stands for it. "
            "Give the pilot with --sweep if there is one."
        )
    return conversion(survey, shared_pilot(survey, stated, "from the headers"), white)


def conversion(survey: Survey, pilots: Pilots, white: float = 0.001) -> MinimumPhase:
    settings = {"sweep": pilots.summary(), "white": white}
    return MinimumPhase(
        pilot=pilots.first[: pilots.samples], white=white, dt=survey.dt, status=survey.status, settings=settings
    )
