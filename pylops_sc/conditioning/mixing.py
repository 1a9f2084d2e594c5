"""Mixing each trace with its two neighbours, at those frequencies where that brings the stack nearer the truth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import Diagonal, Identity, LinearOperator, MatrixMult
from scipy.ndimage import convolve1d

from pylops_sc.errors import InputError, warn
from pylops_sc.judging.scoring import Segments
from pylops_sc.operators.moveout import NormalMoveout
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.colour import evened, taps_of
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.gathers import Index, map_gathers, whole_gathers
from pylops_sc.passes.solution import Solution, StationTable, pass_unusable, usable_traces, working_dtype
from pylops_sc.stacking.cmps import DESIGN_SAMPLES, GAIN_PERIODS, Cmps, flattened
from pylops_sc.stacking.reflections import Span, find_reflections
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.adjacent import adjacent_traces, among, toward_neighbours
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.velocity import Velocity, VelocityLike

_MOST = 0.5  # a quarter from each side; more would turn the steepest dips upside down
_STRETCH = 2.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Mixing(Solution):
    """The result of :func:`mix`. Its operator reads the survey's traces, for their levels.

    Attributes
    ----------
    weights : numpy.ndarray
        The share that the two neighbours get between them, at frequencies from zero to the Nyquist frequency.
    misfit : numpy.ndarray
        Three rows, :math:`m_0` to :math:`m_2`. With one half stack mixed by the weight :math:`w`, it differs from the
        other by :math:`m_0 - 2 m_1 w + m_2 w^2`, relative to their power, at each frequency.
    velocity : Velocity
        By which neighbours are lined up.
    period : float
        The dominant period, in seconds.
    """

    weights: NDArray[np.float64]
    misfit: NDArray[np.float64]
    velocity: Velocity
    period: float

    def __post_init__(self) -> None:
        if self.weights.ndim != 1 or len(self.weights) < 2 or self.misfit.shape != (3, len(self.weights)):
            raise InputError("A mix needs a weight and three misfits for each frequency.")

    @property
    def stations(self) -> tuple[Stations, ...]:
        return ()

    def misfit_after(self, weights: NDArray[np.float64] | float) -> float:
        """The mean misfit between this design's half stacks under any weights, such as those of another window."""
        given = np.atleast_1d(weights)
        share = np.interp(np.linspace(0, 1, len(self.weights)), np.linspace(0, 1, len(given)), given)
        return float(np.mean(self.misfit[0] - 2 * self.misfit[1] * share + self.misfit[2] * share**2))

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        require_survey(survey, geometry=True)
        self._require_same_dt(survey)
        numbered = under_velocity(survey, self.velocity)[0]
        return self._operator(numbered, adjacent_traces(survey), working_dtype(survey, dtype))

    def _operator(self, survey: Survey, pairs: Index, dtype: np.dtype[Any]) -> LinearOperator:
        traces, (taps, lags) = usable_traces(survey).astype(dtype, copy=False), taps_of(self.weights)
        levelled = automatic_gain(traces, GAIN_PERIODS * self.period / survey.dt)
        # Muted samples neither give nor take.
        muted = levelled == 0
        gain, back = levelled / (traces + muted), traces / (levelled + muted)
        there, home = (
            NormalMoveout(survey, self.velocity, stretch=_STRETCH, inverse=way, start=0.0, dtype=dtype)
            for way in (False, True)
        )
        matrix = toward_neighbours(pairs, traces.any(axis=1), dtype)
        difference = MatrixMult(matrix, otherdims=survey.samples, dtype=dtype)
        change = home @ TraceFilter(taps, survey.shape, lags=lags, dtype=dtype) @ difference @ there
        return Identity(survey.shape, dtype=dtype) + Diagonal(back, dtype=dtype) @ change @ Diagonal(gain, dtype=dtype)

    @on_whole_survey
    def apply(self, survey: Survey) -> Survey:
        """The mixed survey, computed now, a few shots at a time. That of a large file waits in a temporary one."""
        require_survey(survey, geometry=True)
        self._require_same_dt(survey)
        numbered, pairs, store = under_velocity(survey, self.velocity)[0], adjacent_traces(survey), Store(survey)

        def mixed(rows: Index) -> None:
            block = numbered[rows]
            operator = self._operator(block, among(pairs, rows), block.dtype)
            store.put(rows, pass_unusable(block, operator.matvec(usable_traces(block).ravel()).reshape(block.shape)))

        shot, team = survey.geometry.index("source") + 1, survey.geometry.team
        for _ in map_gathers(mixed, whole_gathers(shot, survey.samples, team), "mixing", team):
            pass
        return store.filled()

    def tables(self) -> dict[str, StationTable]:
        hertz = np.linspace(0, 0.5 / self.dt, len(self.weights))
        fold = np.full(len(hertz), np.sum(self.status == 0))
        return {"frequency": StationTable(Stations("frequency", hertz, "Hz"), fold, self.weights, "neighbours' share")}

    def summary(self) -> dict[str, str]:
        left = self.misfit_after(self.weights) / max(self.misfit_after(0.0), 1e-300)
        return {"mix": f"neighbours' share up to {self.weights.max():.2f}; the half stacks differ {1 - left:.0%} less"}


def mix(
    survey: Survey, velocity: VelocityLike | None = None, *, window: Span | None = None, period: float | None = None
) -> Mixing:
    """Weaken random noise by giving each trace a share of its two neighbours in the shot, after moveout.

    Any mix makes a stack look more coherent, by smearing it. So the share is not chosen for coherence. It is the
    one, at each frequency, that brings a half stack closest to the *unmixed* other half, whose noise is its own.
    Where the geology changes from trace to trace by more than the noise, that share is small.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction, and after statics: mixing would hide them.
    velocity, window, period
        As for :func:`find_reflections`, which finds what is not given.

    Returns
    -------
    Mixing
        The share by frequency, at most a quarter from each side. Traces at the end of a spread or beside a gap
        are not mixed.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25)
    >>> noise = np.random.default_rng(0).normal(0, line.answer.traces.std(), line.answer.shape)
    >>> noisy = line.answer.with_traces(line.answer.traces + noise)
    >>> mixed = sc.mix(noisy, line.velocity).apply(noisy)
    >>> sc.qc.likeness(mixed, line.answer) > sc.qc.likeness(noisy, line.answer) + 0.05
    True
    """
    require_survey(survey, geometry=True)
    found = find_reflections(survey, velocity, window=window, period=period)
    numbered = under_velocity(survey, found.velocity)[0]
    cmps, pairs, even = Cmps.of(numbered), adjacent_traces(survey), evened(numbered, found.window, found.period)
    segments, chosen = Segments([found.window], found.window[0], survey.dt, found.period), np.full(len(survey), -1)
    sample = cmps.sample(DESIGN_SAMPLES // survey.samples)
    chosen[sample] = cmps.gather[sample]

    def measure(rows: Index) -> NDArray[np.float64]:
        needed = np.union1d(rows, pairs[rows][pairs[rows] >= 0])
        flat, own = flattened(even[needed], found.velocity, found.window, found.period), np.searchsorted(needed, rows)
        change = (toward_neighbours(among(pairs, needed), flat.any(axis=1), flat.dtype) @ flat)[own]
        halves, changes = (next(segments.spectra(cmps.half_stacks(x, rows, flat[own]))) for x in (flat[own], change))
        gap = halves[::-1] - halves
        terms = np.abs(gap) ** 2, (gap * changes.conj()).real, np.abs(changes) ** 2, 2 * np.abs(halves) ** 2
        return np.array([term.sum(axis=(0, 1, 2), dtype=float) for term in terms])

    blocks = whole_gathers(chosen, 3 * survey.samples)
    sums = sum(map_gathers(measure, blocks, "measuring", survey.geometry.team), np.zeros(1))
    misfit = convolve1d(sums[:3] / np.maximum(sums[3], 1e-300), [0.25, 0.5, 0.25], mode="mirror")
    weights = np.clip(misfit[1] / np.maximum(misfit[2], 1e-300), 0, _MOST)
    chance = 4 / np.sqrt(len(np.unique(cmps.gather[sample])) * segments.starts[0].size * len(weights))
    weights *= sums[0].sum() < (1 - chance) * sums[3].sum()  # on noise alone, any mix brings the halves closer
    if not weights.any():
        warn(
            "Mixing brings the stack no nearer the truth, or no trace has two even neighbours. The traces are "
            "unchanged."
        )
    settings = found._settings
    return Mixing(
        weights=weights,
        misfit=misfit,
        velocity=found.velocity,
        period=found.period,
        dt=survey.dt,
        status=survey.status,
        settings=settings,
    )
