"""The one rotation of phase that a whole survey shares."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.signal import hilbert

from pylops_sc.errors import InputError, warn
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.colour import taps_of
from pylops_sc.passes.solution import Solution, StationTable, working_dtype
from pylops_sc.stacking.cmps import DESIGN_SAMPLES, Cmps, flattened
from pylops_sc.stacking.reflections import Reflections, Span, find_reflections
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey
from pylops_sc.survey.velocity import VelocityLike

ANGLES = np.arange(-90.0, 90.0)
_REACH = 6  # periods of the filter, to each side


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConstantPhase(Solution):
    """The result of :func:`constant_phase`.

    Attributes
    ----------
    angle : float
        The phase that is taken off every frequency, in degrees, from -90 to 90; or 180, where :func:`land` rights a
        line's polarity.
    kurtosis : numpy.ndarray
        Of the stack, with each whole angle from -90 to 89 taken off.
    reach : int
        The filter's last lag, in samples.
    """

    angle: float
    kurtosis: NDArray[np.float64]
    reach: int

    def __post_init__(self) -> None:
        if not 0 < self.reach <= 100_000:
            raise InputError("A rotation's filter must reach from 1 to 100,000 samples.")

    @property
    def stations(self) -> tuple[Stations, ...]:
        return ()

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> TraceFilter:
        require_survey(survey)
        self._require_same_dt(survey)
        taps, lags = taps_of(np.full(self.reach + 2, np.exp(-1j * np.radians(self.angle))))
        alone = (survey.status != TraceStatus.LIVE).astype(np.intp)
        return TraceFilter(
            [taps, lags == 0], survey.shape, lags=lags, station=alone, dtype=working_dtype(survey, dtype)
        )

    def tables(self) -> dict[str, StationTable]:
        angles, fold = Stations("angle", ANGLES, "degrees"), np.full(len(ANGLES), np.sum(self.status == 0))
        return {"angle": StationTable(angles, fold, self.kurtosis, "kurtosis")}

    def summary(self) -> dict[str, str]:
        return {"constant phase": f"{self.angle:.0f} degrees taken off"}

    def kurtosis_after(self, angle: float) -> float:
        """The kurtosis of this design's stack with any angle taken off, such as one from another window."""
        return float(np.interp(angle, ANGLES, self.kurtosis, period=180))


def constant_phase(
    survey: Survey, velocity: VelocityLike | None = None, *, window: Span | None = None, period: float | None = None
) -> ConstantPhase:
    """Find the rotation that makes the stack spikiest, by its kurtosis.

    Sparse reflections are sharpest under a zero-phase wavelet. That needs a band of well over an octave, so run it
    after :func:`shape`. Kurtosis cannot see polarity, so the smaller of the two rotations is taken.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction. Of a large survey, a sample of the CMPs is read.
    velocity, window, period
        As for :func:`find_reflections`, which finds what is not given.

    Returns
    -------
    ConstantPhase
        The angle. It warns if the kurtosis hardly depends on it.

    Examples
    --------
    >>> from scipy.signal import hilbert
    >>> line = sc.synthetics.land_line(shots=16, channels=25)
    >>> turned = line.answer.with_traces((hilbert(line.answer.traces) * np.exp(1j * np.radians(50))).real)
    >>> abs(sc.constant_phase(turned, line.velocity).angle - 50) < 15
    True
    """
    require_survey(survey, geometry=True)
    found = find_reflections(survey, velocity, window=window, period=period)
    kurtosis = _kurtosis_by_angle(under_velocity(survey, found.velocity)[0], found)
    if np.ptp(kurtosis) < 0.03 * kurtosis.mean():
        warn("The stack is as spiky at any phase, so the angle means little. Shape it first, or leave its phase alone.")
    return ConstantPhase(
        angle=float(ANGLES[kurtosis.argmax()]),
        kurtosis=kurtosis,
        reach=round(_REACH * found.period / survey.dt),
        dt=survey.dt,
        status=survey.status,
        settings=found._settings,
    )


def _kurtosis_by_angle(survey: Survey, found: Reflections) -> NDArray[np.float64]:
    cmps = Cmps.of(survey)
    rows = cmps.sample(DESIGN_SAMPLES // survey.samples)
    stacks: NDArray[Any] = cmps.half_stacks(flattened(survey[rows], found.velocity, found.window, found.period), rows)
    analytic = hilbert(stacks.mean(axis=0).astype(float), 2 * stacks.shape[-1])[:, : stacks.shape[-1]]
    # The powers of a rotated signal are sums of these few moments.
    power, squared, turn = np.abs(analytic) ** 2, analytic**2, np.exp(-2j * np.radians(ANGLES))
    second = (power.mean() + (squared.mean() * turn).real) / 2
    fourth = (3 * np.mean(power**2) + (4 * np.mean(power * squared) * turn + np.mean(squared**2) * turn**2).real) / 8
    return fourth / np.maximum(second**2, 1e-300)
