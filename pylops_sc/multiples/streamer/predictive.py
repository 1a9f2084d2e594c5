"""Predictive removal of water-bottom multiples."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc._threads import in_this_thread
from pylops_sc.decon.prediction import require_white
from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.multiples.fitted import Fitted
from pylops_sc.multiples.separation import Separation
from pylops_sc.multiples.streamer.predictor import ARRIVAL, Predictor
from pylops_sc.multiples.streamer.seabed import Seabed, seabed_from_depths
from pylops_sc.multiples.streamer.seabed_picks import pick_seabed
from pylops_sc.passes.colour import wavelet_scale
from pylops_sc.passes.measure import require_live, require_tpow
from pylops_sc.passes.solution import recorded, usable_traces
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey, TraceStatus, in_memory, require_survey, sample_times
from pylops_sc.survey.velocity import VelocityLike, water_speed

_TRIAL_TRACES = 200
_TRIAL_GAINS = (0.0, 0.5, 1.0, 1.5, 2.0)
_LONGEST_FILTER = 500  # samples
_LITTLE, _LITTLE_ON_GATHERS = 0.2, 1.25  # dB


class _Unscaled(float):
    """A default in seconds, told apart from the same number given by the user."""


# Seconds, for an ordinary seismic source. Each is multiplied by the survey's wavelet_scale.
_LENGTH = _Unscaled(0.024)
_PICKED = 0.05  # to each side of an arrival's time
_TRIAL_GROWTHS = (0.0, 0.1, 0.2, 0.35, 0.6, 1.0)  # of the RMS velocity below the seabed, in water velocities a second


@dataclass(frozen=True, eq=False, kw_only=True)
class WaterBottom(Fitted, Separation):
    """The result of :func:`demultiple`.

    Attributes
    ----------
    seabed : Seabed
        The times from which the gaps were set.
    """

    seabed: Seabed

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        r"""The subtraction, with the fitted filters held fixed.

        .. math:: I - G^{-1} \sum_j F_j B_j G

        :math:`G` is the gain, :math:`B_j` a windowed :class:`WaterBounce`, and :math:`F_j` each trace's filter.

        Parameters
        ----------
        survey : Survey
            The one that was fitted, or other samples under its headers.
        dtype : {"float32", "float64"}, optional
            Of the output; by default the survey's. Give ``"float64"`` for PyLops' ``dottest``.

        Returns
        -------
        pylops.LinearOperator
            From ``survey.traces`` to ``primaries.traces``. Dead, auxiliary and non-finite traces pass unchanged.

        Examples
        --------
        >>> survey = sc.synthetics.marine_line(shots=6, channels=12, depths=(300, 300)).survey
        >>> result = sc.demultiple(survey)
        >>> bool(np.allclose(result.operator(survey) @ survey.traces, result.primaries.traces, atol=1e-5))
        True
        """
        return self._less_multiples(survey, dtype)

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
    require_survey(survey)
    survey.ranks.require_alone("demultiple")
    require_live(survey.status, survey.ranks)
    require_positive("The filter length", length)
    require_white(white)
    if method == "surface":
        raise InputError("The surface-related method has other options and another result. Call srme(survey).")
    if method == "radon":
        raise InputError("The Radon method has other options and another result. Call radon_demultiple(survey).")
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
    predictor = Predictor(period, dips, water, round(length / survey.dt / 2), white, peg_legs, velocity, method, scale)
    choices = {
        "growth": np.divide(_TRIAL_GROWTHS, scale) if velocity is None and survey.geometry.offset.any() else (0.0,),
        "dips": (0 * dips, dips),  # a rough seabed can make its own mean dip irrelevant
        "tpow": _TRIAL_GAINS if tpow is None else (tpow,),
    }
    predictor, geometry = replace(_best_on_a_sample(predictor, survey, choices), solver=linear), survey.geometry

    ready = linear is not None or in_memory(original)
    # A survey on disk is fitted as it is read, so its filters take no room until the operator is wanted.
    filters = np.zeros((len(survey) * ready, 3 if peg_legs else 1, 2 * predictor.half + 1))

    def predict(block: Survey, rows: Rows) -> NDArray[Any]:
        found, taps = predictor.fit(block.with_geometry(geometry[rows]), rows)
        if ready:
            filters[rows] = taps
        return found

    with in_this_thread(linear is not None):
        multiples = original.transform(predict)
        if linear is not None and not in_memory(multiples):
            multiples = stored(multiples)

    def subtract(block: Survey, rows: Rows) -> NDArray[Any]:
        return block.traces - (multiples[rows].traces if ready else predict(block, rows))

    settings = {"seabed": origin, "water_velocity": water, "length": length, "white": white, "tpow": predictor.tpow}
    return WaterBottom(
        primaries=original.transform(subtract),
        multiples=multiples,
        seabed=seabed,
        settings=settings
        | recorded({"peg_legs": peg_legs, "dip": bool(predictor.dips.any()), "method": method, "solver": solver}),
    )._keeping(partial(predictor.operator, survey, filters if ready else None), survey)


def _best_on_a_sample(predictor: Predictor, survey: Survey, choices: dict[str, Any]) -> Predictor:
    """Settle each choice in turn, by the energy that it removes from some of the traces."""
    live = np.flatnonzero(survey.status == TraceStatus.LIVE)
    rows = np.sort(np.random.default_rng(0).permutation(live)[:_TRIAL_TRACES])
    sample = survey[rows]
    traces = usable_traces(sample).astype(float)
    energy = np.maximum(np.sum(traces**2, axis=1), 1e-300)
    for name, values in choices.items():
        trials = [replace(predictor, **{name: value}) for value in values]
        models = (trial.fit(sample, rows)[0] for trial in trials)
        removed = [np.mean(np.sum(model * (2 * traces - model), axis=1) / energy) for model in models]
        predictor = trials[int(np.argmax(removed))]
    if not np.any(removed):
        raise InputError(
            f"No multiple can be predicted with the seabed at {np.median(predictor.period):.3g} s: it would fall "
            "past the end of the traces, or within the wavelet. Check the seabed times, or shorten --length."
        )
    _warn_of_little_gain(predictor, sample, rows)
    return predictor


def _warn_of_little_gain(predictor: Predictor, sample: Survey, rows: NDArray[np.intp]) -> None:
    traces, offset = usable_traces(sample).astype(float), sample.geometry.offset
    first = np.hypot(2 * predictor.period[rows], offset / predictor.water) - predictor.scale * ARRIVAL
    late = sample_times(sample) > first[:, None]
    before, after = (np.sum((x * late) ** 2, axis=1) for x in (traces, traces - predictor.fit(sample, rows)[0]))
    gain = -10 * np.log10(np.median(after[before > 0] / before[before > 0]) + 1e-30) if before.any() else 0.0
    gathers = np.ptp(offset) > 0.5 * offset.max()
    if gain < (_LITTLE_ON_GATHERS if gathers else _LITTLE):
        cure = (
            " Prediction along each trace fades with offset and dip. Surface demultiple (demultiple --method surface, "
            "srme) does not, but needs a line that is longer than its streamer."
        )
        warn(f"The traces lose only {gain:.1f} dB from the first multiple on. Check the seabed.{cure * bool(gathers)}")
