"""Predictive removal of water-bottom multiples."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, HStack

from pylops_sc._threads import in_this_thread
from pylops_sc.decon.prediction import require_white
from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.multiples.separation import Separation
from pylops_sc.multiples.streamer.seabed import Seabed, seabed_from_depths
from pylops_sc.multiples.streamer.seabed_picks import pick_seabed
from pylops_sc.operators.convolution import correlate
from pylops_sc.operators.moveout import NormalMoveout, velocity_rows
from pylops_sc.operators.shifted_traces import ShiftedTraces
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.operators.water_bounce import WaterBounce
from pylops_sc.passes.colour import wavelet_scale
from pylops_sc.passes.measure import require_live, require_tpow, time_gain
from pylops_sc.passes.solution import recorded, usable_traces
from pylops_sc.solvers.least_squares import Solver, SolverLike, flat, resolve, solve_with, stacked
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey, TraceStatus, in_memory, sample_times
from pylops_sc.survey.velocity import Velocity, VelocityLike, water_speed

_TRIAL_TRACES = 200
_TRIAL_GAINS = (0.0, 0.5, 1.0, 1.5, 2.0)
_LONGEST_FILTER = 500  # samples
_LITTLE, _LITTLE_ON_GATHERS = 0.2, 1.25  # dB


class _Unscaled(float):
    """A default in seconds, told apart from the same number given by the user."""


# Seconds, for an ordinary seismic source. Each is multiplied by the survey's wavelet_scale.
_LENGTH = _Unscaled(0.024)
_PICKED, _ARRIVAL = 0.05, 0.06  # to each side of an arrival's time
_SHORTEST_GAP = 0.024  # below it a filter would predict the wavelet itself
_TRIAL_GROWTHS = (0.0, 0.1, 0.2, 0.35, 0.6, 1.0)  # of the RMS velocity below the seabed, in water velocities a second


@dataclass(frozen=True, eq=False, kw_only=True)
class WaterBottom(Separation):
    """The result of :func:`demultiple`.

    Attributes
    ----------
    seabed : Seabed
        The times from which the gaps were set.
    """

    seabed: Seabed

    def summary(self) -> dict[str, str]:
        time, settings = self.seabed.time, self.settings
        return {
            "seabed": f"{time.min():.3f} to {time.max():.3f} s, from {settings['seabed']}",
            "filters": f"{settings['length']:g} s about each period, under a gain of t^{settings['tpow']:g}",
        }


def demultiple(
    survey: Survey,
    *,
    seabed: Seabed | str = "picks",
    water_velocity: float | None = None,
    length: float = _LENGTH,
    white: float = 0.001,
    tpow: float | None = None,
    peg_legs: bool = False,
    velocity: VelocityLike | None = None,
    method: str = "offset",
    solver: SolverLike = "auto",
) -> WaterBottom:
    """Predict each trace's water-bottom multiples with a gapped Wiener filter, and subtract them.

    The gap follows offset. For the seabed's own train it also follows dip and order (:func:`multiple_time`),
    in a moveout that shifts each order whole. Only the prediction is ever interpolated, never the primaries.

    Parameters
    ----------
    survey : Survey
        Marine traces in any order, without moveout correction.
    seabed : {"picks", "depths"} or Seabed
        Pick it on the near traces, take it from the water depth headers, or use these times.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.
    length : float
        Seconds of coefficients, centred on the period. A longer filter forgives a worse seabed time,
        and takes more of the primaries. Where the dominant frequency is outside 10 to 55 Hz, as with a boomer, the
        default is 0.6 dominant periods.
    white : float
        White noise, as a fraction.
    tpow : float, optional
        The gain :math:`t^p` that makes each bounce equally weaker. 0 is no gain. None, the default, is a search:
        whichever of 0, 0.5, 1, 1.5 and 2 removes most energy from 200 of the traces. The output carries no gain.
    peg_legs : bool
        Add lags at twice the period, for reflections that ring at both the source and the receiver.
    velocity : Velocity or float, optional
        RMS velocity of the primaries, which sets the period of their peg-legs. By default, the steady
        rise from the water velocity that removes most energy.
    method : {"offset", "nmo"}
        ``"nmo"`` predicts after normal moveout at ``velocity`` (by default the water's), with one gap for all
        offsets, as Carneiro and others do. The prediction alone is taken back.
    solver : {"auto", "lsqr"} or callable
        ``"auto"`` solves each trace's normal equations directly. ``"lsqr"``, or a function
        ``solver(operator, data) -> model``, is given the :class:`ShiftedTraces` of each block's echoes, with the white
        noise under it.

    Returns
    -------
    WaterBottom
        The primaries, the multiples, and the seabed that was used.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*. The paper uses one
    gap after moveout, which leaves the multiples of far offsets out of step; that is ``method="nmo"``.

    Examples
    --------
    >>> line = sc.synthetics.marine_line(shots=6, channels=12, depths=(300, 300))
    >>> result = sc.demultiple(line.survey)
    >>> sc.qc.residual_multiple(result.primaries, line.survey, line.answer) < -6
    True
    """
    survey.ranks.require_alone("demultiple")
    require_live(survey.status, survey.ranks)
    require_positive("The filter length", length)
    require_white(white)
    if method == "surface":
        raise InputError("The surface-related method has other options and another result. Call srme(survey).")
    require_choice("method", method, ("offset", "nmo"))
    require_tpow(tpow or 0)
    linear, scale = resolve(solver), wavelet_scale(survey)
    length = scale * length if length is _LENGTH else length
    if length / survey.dt > _LONGEST_FILTER:
        raise InputError(f"A filter of {length:g} s is over the limit of {_LONGEST_FILTER} samples. Give seconds.")
    water, original = water_speed(survey.geometry, water_velocity), survey
    if not survey.geometry.has("offset") and survey.geometry.unit != "degrees":
        warn("The traces have neither offsets nor coordinates, and are taken as a zero-offset section.")
        cdp = survey.geometry.array("cdp") if survey.geometry.has("cdp") else None
        depth = survey.geometry.array("water_depth") if survey.geometry.has("water_depth") else None
        survey = survey.with_geometry(Geometry(offset=np.zeros(len(survey)), cdp=cdp, water_depth=depth))
    if velocity is not None or method == "nmo":
        survey, velocity = under_velocity(survey, water if velocity is None else velocity)
    origin = "a table" if isinstance(seabed, Seabed) else seabed
    if not isinstance(seabed, Seabed):
        require_choice("seabed", seabed, ("picks", "depths"))
        seabed = (
            pick_seabed(survey, water, scale * _PICKED)
            if seabed == "picks"
            else seabed_from_depths(survey.geometry, water)
        )

    period, dips = seabed.at(survey.geometry), seabed.dips(survey.geometry, water_velocity=water)
    predictor = _Predictor(period, dips, water, round(length / survey.dt / 2), white, peg_legs, velocity, method, scale)
    choices = {
        "growth": np.divide(_TRIAL_GROWTHS, scale) if velocity is None and survey.geometry.offset.any() else (0.0,),
        "dips": (0 * dips, dips),  # a rough seabed can make its own mean dip irrelevant
        "tpow": _TRIAL_GAINS if tpow is None else (tpow,),
    }
    predictor, geometry = replace(_best_on_a_sample(predictor, survey, choices), solver=linear), survey.geometry

    def predict(block: Survey, rows: Rows) -> NDArray[Any]:
        return predictor.multiples(block.with_geometry(geometry[rows]), rows)

    with in_this_thread(linear is not None):
        multiples = original.transform(predict)
        if linear is not None and not in_memory(multiples):
            multiples = stored(multiples)

    ready = linear is not None or in_memory(multiples)

    def subtract(block: Survey, rows: Rows) -> NDArray[Any]:
        return block.traces - (multiples[rows].traces if ready else predict(block, rows))

    settings = {"seabed": origin, "water_velocity": water, "length": length, "white": white, "tpow": predictor.tpow}
    return WaterBottom(
        primaries=original.transform(subtract),
        multiples=multiples,
        seabed=seabed,
        settings=settings
        | recorded({"peg_legs": peg_legs, "dip": bool(predictor.dips.any()), "method": method, "solver": solver}),
    )


@dataclass(frozen=True, eq=False)
class _Predictor:
    period: NDArray[np.float64]
    dips: NDArray[np.float64]
    water: float
    half: int
    white: float
    peg_legs: bool
    velocity: Velocity | None
    method: str
    scale: float
    tpow: float = 0.0
    growth: float = 0.0
    solver: Solver | None = None

    def multiples(self, block: Survey, rows: Rows) -> NDArray[Any]:
        times = sample_times(block)
        traces, gain = usable_traces(block).astype(float), time_gain(times, self.tpow)
        scale = np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-300)
        traces = traces / scale * gain
        if self.velocity is not None and self.method == "nmo":
            there, back = (NormalMoveout(block, self.velocity, stretch=np.inf, inverse=way) for way in (False, True))
            prediction = back @ self._predict(there @ traces, block, rows, times, np.zeros(len(block)))
        else:
            prediction = self._predict(traces, block, rows, times, block.geometry.offset)
        return (scale * np.divide(prediction, gain, out=np.zeros_like(gain), where=gain > 0)).astype(block.dtype)

    def _predict(
        self, traces: NDArray[Any], block: Survey, rows: Rows, times: NDArray[Any], offset: NDArray[Any]
    ) -> NDArray[Any]:
        period = self.period[rows]
        options: dict[str, Any] = {"offset": offset, "dip": self.dips[rows], "delay": block.delay}
        options |= {"water_velocity": self.water, "wavelet": self.scale * _ARRIVAL}
        options["shortest"] = self.scale * _SHORTEST_GAP + self.half * block.dt
        if self.velocity is None:
            speed = self.water * np.clip(1 + self.growth * (times - period[:, None]), 1, 3)
        else:
            speed = np.take(*velocity_rows(self.velocity, block, block.delay, block.samples), axis=0)
        along_train, along_deeper = (WaterBounce(block, block.dt, period, velocity=v, **options) for v in (None, speed))
        seabed, deeper = along_train @ (along_train.train * traces), along_deeper @ (along_train.deeper * traces)
        # The seabed rings at one end of its path and deeper reflections at both (Levin, section 2.6).
        echoes = [seabed, deeper, along_deeper @ deeper] if self.peg_legs else [seabed + deeper]
        return _wiener_prediction(traces, echoes, self.half, self.white, self.solver)


def _wiener_prediction(
    traces: NDArray[Any], echoes: list[NDArray[Any]], half: int, white: float, solver: Solver | None
) -> NDArray[Any]:
    """The part of each trace that short filters on its echoes explain (Carneiro and others, eqs. 6 and 7)."""
    lags = np.arange(-half, half + 1)
    toeplitz = lags - lags[:, None] + 2 * half
    spans = np.arange(-2 * half, 2 * half + 1)
    normal = np.block([[correlate(row, column, spans)[:, toeplitz] for column in echoes] for row in echoes])
    damping = max(white, 1e-9) * np.einsum("kii->ki", normal).max(axis=1) + 1e-30
    if solver is None:
        right = np.hstack([correlate(traces, echo, lags) for echo in echoes])
        found = np.linalg.solve(normal + np.eye(normal.shape[1]) * damping[:, None, None], right[..., None])[..., 0]
        filters = np.split(found, len(echoes), axis=1)
    else:
        # Echoes of equal energy converge together. One of rounding noise would be raised to ruin the rest.
        scale = (np.sqrt(max(white, 1e-9) / damping) * (damping > 1e-12 * damping.max()))[:, None]
        shifted = HStack([flat(ShiftedTraces(scale * echo, lags, station=np.arange(len(echo)))) for echo in echoes])
        noise = Diagonal(np.full(shifted.shape[1], np.sqrt(max(white, 1e-9))))
        systems = [(shifted, np.pad(scale * traces, ((0, 0), (half, half)))), (noise, np.zeros(noise.shape[0]))]
        filters = list(solve_with(solver, *stacked(systems)).reshape(len(echoes), len(traces), -1))
    parts = [TraceFilter(taps, traces.shape, lags=lags) @ echo for taps, echo in zip(filters, echoes, strict=True)]
    return np.sum(parts, axis=0)


def _best_on_a_sample(predictor: _Predictor, survey: Survey, choices: dict[str, Any]) -> _Predictor:
    """Settle each choice in turn, by the energy that it removes from some of the traces."""
    live = np.flatnonzero(survey.status == TraceStatus.LIVE)
    rows = np.sort(np.random.default_rng(0).permutation(live)[:_TRIAL_TRACES])
    sample = survey[rows]
    traces = usable_traces(sample).astype(float)
    energy = np.maximum(np.sum(traces**2, axis=1), 1e-300)
    for name, values in choices.items():
        trials = [replace(predictor, **{name: value}) for value in values]
        models = (trial.multiples(sample, rows) for trial in trials)
        removed = [np.mean(np.sum(model * (2 * traces - model), axis=1) / energy) for model in models]
        predictor = trials[int(np.argmax(removed))]
    if not np.any(removed):
        raise InputError(
            f"No multiple can be predicted with the seabed at {np.median(predictor.period):.3g} s: it would fall "
            "past the end of the traces, or within the wavelet. Check the seabed times, or shorten --length."
        )
    _warn_of_little_gain(predictor, sample, rows)
    return predictor


def _warn_of_little_gain(predictor: _Predictor, sample: Survey, rows: NDArray[np.intp]) -> None:
    traces, offset = usable_traces(sample).astype(float), sample.geometry.offset
    first = np.hypot(2 * predictor.period[rows], offset / predictor.water) - predictor.scale * _ARRIVAL
    late = sample_times(sample) > first[:, None]
    before, after = (np.sum((x * late) ** 2, axis=1) for x in (traces, traces - predictor.multiples(sample, rows)))
    gain = -10 * np.log10(np.median(after[before > 0] / before[before > 0]) + 1e-30) if before.any() else 0.0
    gathers = np.ptp(offset) > 0.5 * offset.max()
    if gain < (_LITTLE_ON_GATHERS if gathers else _LITTLE):
        cure = " This method fades with offset and dip; for a streamer line, try --method surface (srme)."
        warn(f"The traces lose only {gain:.1f} dB from the first multiple on. Check the seabed.{cure * bool(gathers)}")
