"""Surface-consistent phase and polarity."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc._progress import track
from pylops_sc.corrections.decomposition import FOUR_TERMS, decompose
from pylops_sc.corrections.equations import station_sums
from pylops_sc.corrections.pilot_spectra import TURNED, PilotSpectra
from pylops_sc.corrections.station_phases import StationPhases, best_turn
from pylops_sc.corrections.terms import Term
from pylops_sc.errors import DataWarning, require_positive, warn
from pylops_sc.operators.incidence import Incidence
from pylops_sc.passes.solution import recorded
from pylops_sc.solvers.iteration import Callback, asks_to_stop
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.stacking.reflections import Span, find_reflections
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.velocity import VelocityLike

_TURNING_ROUNDS, _MOVEOUT_ROUNDS = 3, 3
_DAMPING = {"source": 0.3, "receiver": 0.3, "midpoint": 0.001, "offset": 0.1}
_SETTLED = 0.03  # radians RMS


def phase(
    survey: Survey,
    velocity: VelocityLike | None = None,
    *,
    window: Span | None = None,
    period: float | None = None,
    rounds: int = 6,
    solver: SolverLike = "auto",
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> StationPhases:
    """Find the phase of each source and receiver, at each frequency, that lines up the traces of each CMP.

    Each trace is compared with the stack of the rest of its CMP. A station that is reversed, or far out, is first
    turned and shifted as a whole. What is left is small enough to be linear, and is split among sources, receivers,
    midpoints and offsets by :func:`decompose`, round after round. Two halves of the window are fitted apart,
    and a rotation, a delay or a frequency is corrected only as far as they agree, so noise is left alone.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction. Run :func:`statics` first if they exceed half a period.
    velocity, window, period
        As for :func:`find_reflections`, which finds what is not given.
    rounds : int
        The most linear solves.
    solver, penalty
        As in :func:`decompose`. The unknowns are each round's changes of phase, in radians.
    callback : callable, optional
        Receives an :class:`Iteration` after each round, with the sources' and then the receivers' phases as its model.

    Returns
    -------
    StationPhases
        The phases by station, and which stations were reversed. What all stations share is left as it is; see
        :func:`constant_phase`.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, section 2.7, leaves the stations' phase open.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=24, channels=33, samples=400)
    >>> line.survey.traces[line.survey.geometry.index("receiver") == 50] *= -1
    >>> np.flatnonzero(sc.phase(line.survey, line.velocity).reversed("receiver")).tolist()
    [50]
    """
    require_survey(survey, geometry=True)
    require_positive("The number of rounds", rounds)
    found = find_reflections(survey, velocity, window=window, period=period)
    A = Incidence(survey.geometry, FOUR_TERMS)
    spectra = PilotSpectra(under_velocity(survey, found.velocity)[0], found)
    station = [np.where(spectra.others > 0, survey.geometry.index(side), -1) for side in SIDES]
    phases = [np.zeros((len(A.stations[term]), len(spectra.frequencies))) for term in TURNED]
    cross, weights = spectra.cross(phases), spectra.others / (spectra.others + 1.0)
    for _ in range(_TURNING_ROUNDS):
        turns = [_whole_turns(cross, station[side], len(phases[side]), spectra.frequencies) for side in (0, 1)]
        if not any(turn.any() for turn in turns):
            break
        cross = spectra.cross(phases := [phases[0] + turns[0], phases[1] + turns[1], phases[2]])
    history, fold = [_agreement(cross).max()], station_sums(A, weights)
    for number in track(range(1, rounds + 1), "phase", rounds):
        sizes = _signal_size(cross, station[0], len(phases[0]))
        values = (cross.imag / sizes * weights[:, None, None].astype(np.float32)).reshape(len(cross), -1)
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            fit = decompose(
                A, values, weights=weights, damping=_DAMPING, tolerance=1e-4, solver=solver, penalty=penalty
            )
        halves = np.concatenate([fit[side].values for side in SIDES]).reshape(-1, *cross.shape[1:])
        change = _change(halves, fold[: len(halves)], _agreement(cross), number > 1)
        moveout = np.clip(fit["offset"].values.reshape(-1, *cross.shape[1:]).mean(axis=1), -1, 1)
        # Until most of the moveout is off, the stations' share of the fit is partly moveout too.
        change *= number > _MOVEOUT_ROUNDS or _spread(moveout, _agreement(cross)) < _spread(change, _agreement(cross))
        phases = [
            values + part for values, part in zip(phases, [*np.split(change, [len(phases[0])]), moveout], strict=True)
        ]
        history.append(_agreement(cross := spectra.cross(phases)).max())
        moved = max(_spread(part, _agreement(cross)) for part in (change, moveout))
        if asks_to_stop(callback, number, history[-1], np.concatenate(phases[:2])) or moved < _SETTLED:
            break
    phases = phases[:2]
    if not any(values.any() for values in phases):
        warn(
            "No station phase was found on which two halves of the window agree, so the traces are "
            "unchanged. If the stack is poor, check the velocity and the window, and run statics first."
        )
    source, receiver = (
        Term(A.stations[side], values, np.bincount(index[index >= 0], minlength=len(values)), np.full(len(values), -1))
        for side, values, index in zip(SIDES, phases, station, strict=True)
    )
    settings = found._settings | {"rounds": rounds, "solver": solver, "penalty": penalty}
    return StationPhases(
        source=source,
        receiver=receiver,
        frequencies=spectra.frequencies,
        agreement=_agreement(cross),
        history=np.array(history),
        dt=survey.dt,
        status=survey.status,
        settings=recorded(settings),
    )


def _sums(values: NDArray[Any], station: NDArray[np.intp], count: int) -> NDArray[Any]:
    flat = np.ascontiguousarray(values).reshape(len(values), -1)
    totals = sum_by_station(flat.view(flat.real.dtype), station, count)
    return (totals.view(complex) if np.iscomplexobj(values) else totals).reshape(count, *values.shape[1:])


def _agreement(cross: NDArray[np.complex64]) -> NDArray[np.float64]:
    """At each frequency, how well traces follow their pilots: 1 at most, and about 0 for noise."""
    return np.maximum(cross.real.sum(axis=(0, 1), dtype=float), 0) / (
        np.abs(cross).sum(axis=(0, 1), dtype=float) + 1e-30
    )


def _spread(angles: NDArray[np.float64], agreement: NDArray[np.float64]) -> float:
    """Their RMS scatter, over the frequencies that hold signal."""
    return float(np.sqrt(np.average(angles.var(axis=0), weights=agreement**2 + 1e-12)))


def _signal_size(cross: NDArray[np.complex64], station: NDArray[np.intp], count: int) -> NDArray[np.float32]:
    """What a trace in phase would give, so that the imaginary part over this is an angle."""
    return (np.abs(_sums(cross, station, count)).sum(axis=0) / np.sum(station >= 0) + 1e-30).astype(np.float32)


def _whole_turns(
    cross: NDArray[np.complex64], station: NDArray[np.intp], count: int, frequencies: NDArray[np.float64]
) -> NDArray[np.float64]:
    """A rotation and a delay for each station that is far out, as a phase by frequency; zero for the others."""
    size = np.abs(cross)
    scale = _agreement(cross) / (size.mean(axis=0) + 1e-30)
    summed = _sums(cross, station, count) * scale
    noise = np.sqrt(np.sum(_sums(size**2, station, count) * scale**2, axis=2) / 2)
    # Each half's best turn must be borne out by the other half.
    tried = [best_turn(summed[:, half], frequencies)[0] for half in (1, 0)]
    turned, now = np.sum(summed * np.exp(-1j * np.stack(tried, axis=1)), axis=2).real, summed.sum(axis=2).real
    sure = np.all((turned > 2 * noise) & (now < 0.6 * turned), axis=1)
    return best_turn(summed.sum(axis=1), frequencies)[0] * sure[:, None]


def _change(
    halves: NDArray[np.float64], fold: NDArray[np.float64], agreement: NDArray[np.float64], curved: bool
) -> NDArray[np.float64]:
    """What to believe of the fits: a rotation and a delay, which reach all frequencies, and then what is left."""
    weights, ramp = agreement**2 / (1.1 - agreement**2) + 1e-12, np.arange(len(agreement), dtype=float)
    lines = np.array([np.ones(len(ramp)), ramp - weights @ ramp / weights.sum()])
    parts = halves @ (weights * lines / (lines**2 @ weights)[:, None]).T
    straight = np.hstack([_believed(parts[..., [line]], fold) for line in (0, 1)]) @ lines
    return straight + curved * _believed(halves - parts @ lines, fold)


def _believed(halves: NDArray[np.float64], fold: NDArray[np.float64]) -> NDArray[np.float64]:
    """The mean of the two halves' fits, shrunk at each frequency by Wiener's factor, which their agreement gives."""
    early, late = halves.transpose(1, 0, 2)
    shared, each = fold @ (early * late), np.sqrt((fold @ early**2) * (fold @ late**2)) + 1e-300
    likeness = convolve1d(shared / each, [0.25, 0.5, 0.25], mode="nearest")
    chance = np.sqrt(fold @ fold) / fold.sum()
    trust = np.clip(likeness, 0, 1) * (likeness > 2.5 * chance)
    # The half that is less noisy at this frequency counts for more.
    noise = np.maximum([fold @ early**2 - shared, fold @ late**2 - shared], 0.05 * each)
    mean = (early * noise[1] + late * noise[0]) / noise.sum(axis=0)
    return np.clip(2 * trust / (1 + trust) * mean, -1, 1)
