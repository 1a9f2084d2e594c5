"""Surface-consistent residual statics."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._progress import track
from pylops_sc.corrections.decomposition import FOUR_TERMS, decompose
from pylops_sc.corrections.static_picks import Picker
from pylops_sc.corrections.term_solution import TermSolution, fit_settings
from pylops_sc.errors import DataWarning, InputError, require_positive, warn
from pylops_sc.operators.fractional_delay import FractionalDelay
from pylops_sc.operators.incidence import Incidence
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.measure import Design
from pylops_sc.passes.solution import StationTable, working_dtype
from pylops_sc.solvers.iteration import Callback, asks_to_stop
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.header_times import with_statics
from pylops_sc.survey.survey import Survey, live_delays, require_survey
from pylops_sc.survey.velocity import VelocityLike
from pylops_sc.survey.window import WindowLike


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Statics(TermSolution):
    """The result of :func:`statics`. Its decomposition is of delays in seconds: positive where a trace is late.

    Attributes
    ----------
    picks, correlation : numpy.ndarray
        Each trace's delay behind the rest of its CMP before any correction, and the correlation coefficient
        there. Both are zero where there was no pick.
    stack_power : numpy.ndarray
        Of the levelled traces, relative to the first: before each round, and at the end.
    """

    picks: NDArray[np.float64]
    correlation: NDArray[np.float64]
    stack_power: NDArray[np.float64]
    _fits_any_dt = True
    _by_trace = ("status", "picks", "correlation")

    @property
    def mean_correlation(self) -> float:
        """Over the traces that had a pick: how far the picks can be trusted (Levin, figure 2.24)."""
        return float(self.correlation[self.correlation > 0].mean())

    def delays(self, survey: Survey) -> NDArray[np.float64]:
        """The source and receiver delay of each trace, which is taken off."""
        require_survey(survey, geometry=True)
        return self._applied_sum(survey)

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> FractionalDelay:
        require_survey(survey, geometry=True)
        dtype = working_dtype(survey, dtype)
        return FractionalDelay(-self.delays(survey) / survey.dt, survey.shape, dtype=dtype)

    def apply(self, survey: Survey) -> Survey:
        """The shifted survey. The delays are added to the headers sstat, gstat and tstat, with sustatic's sign."""
        require_survey(survey, geometry=True)
        shifted = super().apply(survey)
        if survey.headers is not None:
            source, receiver = (self.decomposition.predict(survey.geometry, side) for side in SIDES)
            shifted.headers = with_statics(survey, source, receiver, add=True)
        return shifted

    def tables(self) -> dict[str, StationTable]:
        return self._tables(1000, "delay (ms)")

    def summary(self) -> dict[str, str]:
        picked = 1000 * self.picks[self.correlation > 0]
        facts = {f"{side} statics": f"{1000 * np.std(self.decomposition[side].values):.1f} ms RMS" for side in SIDES}
        facts["picks"] = f"{len(picked):,}, {picked.std():.1f} ms RMS, mean correlation {self.mean_correlation:.3f}"
        return (
            {"terms": super().summary()["terms"]}
            | facts
            | {"stack power": f"{self.stack_power[-1]:.3f} times the input's"}
        )


@on_whole_survey
def statics(
    survey: Survey,
    velocity: VelocityLike,
    *,
    max_shift: float = 0.024,
    rounds: int = 5,
    stretch: float = 1.5,
    bin_sizes: Mapping[str, float] | None = None,
    window: WindowLike = None,
    tpow: float | None = None,
    weights: ArrayLike | None = None,
    solver: SolverLike = "auto",
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> Statics:
    """Find the delay of each source and receiver that lines up the traces of each CMP.

    Each moved-out trace is correlated with the rest of its CMP. A robust decomposition of the picks puts structure
    in the midpoint term and residual moveout in the offset term. Statics longer than the spread stay unresolved.

    Parameters
    ----------
    survey : Survey
        The traces, without moveout correction.
    velocity : Velocity or float
        RMS velocity.
    max_shift : float
        The largest pick in each round, in seconds. Above half a period it invites cycle skips.
    rounds : int
        How often to pick and solve.
    stretch : float
        Leave out what moveout would lengthen by more than this factor.
    bin_sizes : mapping of str to float, optional
        As for :class:`Incidence`.
    window : Window or (float, float), optional
        In zero-offset time. Default the whole trace.
    tpow : float, optional
        Correlate under the gain :math:`t^p`; 0 is no gain. None, the default, is automatic gain control: each
        trace is divided by its RMS over half a second.
    weights : array_like, optional
        Each trace's share in the fit. Zero leaves it out; it is still shifted.
    solver, penalty
        As in :func:`decompose`. The unknowns are delays in seconds, for all four terms.
    callback : callable, optional
        Receives an :class:`Iteration` after each round, with the stack's relative power as its objective and each
        trace's delay as its model.

    Returns
    -------
    Statics
        The delays by station, the picks, and the stack's power after each round.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, figure 2.24.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=24, channels=33, samples=300, statics=0.004)
    >>> shifts = sc.statics(line.survey, line.velocity, rounds=2)
    >>> bool(shifts.stack_power[-1] > 1.2)
    True
    >>> aligned = shifts.apply(line.survey)
    """
    require_survey(survey, geometry=True)
    require_positive("The number of rounds", rounds)
    require_positive("The largest shift", max_shift)
    reach = int(np.ceil(max_shift / survey.dt - 1e-6))
    if 2 * reach >= survey.samples:
        raise InputError(f"A shift of {max_shift:g} s is over half the trace. Give --max-shift in seconds.")
    incidence = Incidence(survey.geometry, FOUR_TERMS, bin_sizes=bin_sizes)
    numbered, velocity = under_velocity(survey, velocity)
    flat = Survey(
        survey.lazy_traces, survey.dt, numbered.geometry, delay=live_delays(survey).min(), status=survey.status
    )
    design = Design(flat, window, tpow or 0.0, weights)
    picker = Picker(numbered, design, incidence.columns[:, 2], velocity, stretch, reach, tpow is None)

    delays = np.zeros(len(survey))
    first = picked = picker.pick(delays)
    if not first.correlation.any():
        raise InputError(
            "No CMP has two live traces that overlap in the window, so there is no fold to correlate. Give traces "
            "before stack, and check the cdp header, the window and the velocity."
        )
    power = [first.power]
    for number in track(range(1, rounds + 1), "statics", rounds):
        values, trust = delays + picked.from_mean, design.weights * picked.correlation**2
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as doubts:
            fit = decompose(
                incidence, values, weights=trust, robust=True, tolerance=1e-6, solver=solver, penalty=penalty
            )
        delays = fit.predict(survey.geometry, SIDES)
        picked = picker.pick(delays)
        power.append(picked.power)
        if asks_to_stop(callback, number, power[-1] / power[0], delays):
            break
    for doubt in doubts:  # only the last fit is the result
        warnings.warn(doubt.message, stacklevel=3)
    if not first.beat_chance:
        warn(
            "The traces correlate with their CMPs no better than noise would, so these statics are probably fitted to "
            "noise. Check the velocity, give a --window on good reflections, and run condition first."
        )
    elif power[-1] < power[0] * 0.999:
        warn("The statics lowered the stack's power. Check the velocity and the window, or lower --max-shift.")
    options = {"max_shift": max_shift, "rounds": rounds, "stretch": stretch} | design.settings | {"tpow": tpow}
    options |= {"solver": solver, "penalty": penalty}
    return Statics(
        decomposition=fit,
        applied=SIDES,
        picks=first.behind_others,
        correlation=first.correlation,
        stack_power=np.array(power) / power[0],
        dt=survey.dt,
        status=first.status,
        settings=fit_settings(incidence, SIDES, options),
    )
