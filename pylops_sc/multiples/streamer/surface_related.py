"""Surface-related multiple elimination on a 2D streamer line."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import Diagonal, Identity, LinearOperator

from pylops_sc.corrections.term_solution import DECIBELS
from pylops_sc.errors import InputError, plural, warn
from pylops_sc.multiples.fitted import Fitted
from pylops_sc.multiples.streamer.direct_wave import DirectWave
from pylops_sc.multiples.streamer.gains import levelled
from pylops_sc.multiples.streamer.positions import smoothed
from pylops_sc.multiples.streamer.subtraction import Matcher, Subtraction
from pylops_sc.operators.surface_convolution import SurfaceConvolution
from pylops_sc.passes.measure import require_live
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.streamer import Streamer
from pylops_sc.survey.survey import Survey, require_survey, trace_peaks
from pylops_sc.survey.velocity import water_speed

_BAND = 3.2  # the highest frequency, over the dominant one
_COVERED = 0.75  # of the way from source to receiver; the strongest multiples bounce within it
_FEWEST_COVERED = 0.05  # of the traces
_WELL_MATCHED = 0.9


@dataclass(frozen=True, eq=False, kw_only=True)
class SurfaceRelated(Fitted, Subtraction):
    """The result of :func:`srme`.

    Attributes
    ----------
    coverage : numpy.ndarray
        For each trace, the share of the surface between its source and its receiver over which shots were fired.
        Below 0.75 the prediction leans on traces copied from further along the line.
    """

    coverage: NDArray[np.float64]

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        r"""The subtraction, with the fitted filters and the line that the primaries are convolved with held fixed.

        .. math:: I - G M_n D G^{-1}, \qquad M_k = F_k S \, (I - M_{k-1}), \qquad M_0 = 0

        :math:`G` holds the gains, :math:`D` takes out the direct wave, :math:`S` is the :class:`SurfaceConvolution`,
        and :math:`F_k` holds the matching filters of round :math:`k`. One product costs as much as all the predictions.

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
        >>> survey = sc.synthetics.streamer_line(shots=24, channels=10, duration=0.9).survey
        >>> result = sc.srme(survey, rounds=1)
        >>> bool(np.allclose(result.operator(survey) @ survey.traces, result.primaries.traces, atol=1e-5))
        True
        """
        return self._less_multiples(survey, dtype)

    def summary(self) -> dict[str, str]:
        settings, full, short = self.settings, np.mean(self.coverage == 1), np.mean(self.coverage < _COVERED)
        return {
            "aperture": f"whole for {full:.0%} of the traces; under {_COVERED:.0%} for {short:.0%}",
            "prediction": f"{plural(settings['rounds'], 'round')}, with bounce points {settings['spacing']:.4g} apart",
            "allowed for": f"gains of {settings['gains']:.1f} dB RMS; offsets that err by {settings['jitter']:.1f} RMS",
        } | super().summary()


def srme(
    survey: Survey,
    *,
    rounds: int = 3,
    aperture: float | None = None,
    spacing: float | None = None,
    water_velocity: float | None = None,
    length: float | None = None,
    patch: tuple[int, float] | None = None,
    robust: bool = True,
    balance: bool = True,
    smooth: bool = True,
    solver: SolverLike = "auto",
) -> SurfaceRelated:
    """Predict every multiple that bounces at the sea surface from the line itself, and subtract it.

    Each round applies :class:`SurfaceConvolution` to the last round's primaries, at first the traces themselves, and
    then :func:`adaptive_subtraction`. It needs no model of the earth. It works in blocks of shots, and a large line
    waits in the temporary folder, which needs room for it six times over.

    Parameters
    ----------
    survey : Survey
        Shot gathers along one 2D line, in any order, with no gain, moveout or filters that vary by trace.
    rounds : int
        Each gives one more order of multiples its right amplitude.
    aperture : float, optional
        How far behind the receiver and ahead of the source a bounce may lie. Default a third of the longest offset.
    spacing : float, optional
        Between bounce points. Default that of the channels, or half of it if that is over a quarter of the dominant
        wavelength in water. The work grows as its inverse square at most.
    water_velocity : float, optional
        Default 1500 m/s.
    length, patch, robust, solver
        As in :func:`adaptive_subtraction`.
    balance : bool
        Predict from the line without the gains that :func:`balance_streamer` finds. The output keeps them.
    smooth : bool
        Predict from the positions that :func:`smooth_positions` gives. The output keeps its own.

    Returns
    -------
    SurfaceRelated
        The primaries, the multiples and their prediction. Where none are found, it warns and changes nothing. It
        warns too if under 90% of the prediction matches.

    References
    ----------
    Verschuur, Berkhout and Wapenaar, *Adaptive surface-related multiple elimination*.

    Examples
    --------
    >>> line = sc.synthetics.streamer_line(shots=24, channels=10, duration=0.9)
    >>> result = sc.srme(line.survey)
    >>> sc.qc.residual_multiple(result.primaries, line.survey, line.answer) < -6
    True
    """
    require_survey(survey, geometry=True)
    survey.ranks.require_alone("srme")
    require_live(survey.status, survey.ranks)
    if rounds not in range(1, 21):
        raise InputError(f"rounds is {rounds}; give a whole number from 1 to 20.")
    live, water = trace_peaks(survey) > 0, water_speed(survey.geometry, water_velocity)
    line = Streamer(survey.geometry, live)
    _require_aperture(line, line.coverage())
    gains = 1 / levelled(survey, line, None, water, "auto").factors(survey) if balance else np.ones(len(survey))
    placed = smoothed(survey, line, water) if smooth else survey
    line = line if placed is survey else Streamer(placed.geometry, live)
    matcher, coverage = Matcher(survey, length, patch, robust, solver, gains), line.coverage()
    if spacing is None:
        spacing = line.channel_spacing / (1 + (line.channel_spacing > water * matcher.period / 4))
    options: dict[str, Any] = {"highest": _BAND / matcher.period}
    options |= {"spacing": spacing, "water_velocity": water}
    direct = DirectWave(matcher.scaled.with_geometry(placed.geometry), line, matcher.period, water)
    reflected = direct.reflected
    bounce = SurfaceConvolution(reflected, aperture=aperture, dtype=survey.dtype, **options)
    terms, multiples = [Store(survey) for _ in range(bounce.dimsd[0])], None

    def primaries(rows: NDArray[np.intp]) -> NDArray[Any]:
        return reflected[rows].traces - (0 if multiples is None else multiples[rows].traces)

    done = 0
    while done == 0 or (done < rounds and multiples is not None):
        for rows, block in bounce.predict(primaries):
            for store, traces in zip(terms, block, strict=True):
                store.put(rows, traces)
        match = matcher.match([store.survey for store in terms], coverage >= _COVERED, last=done == rounds - 1)
        multiples, done = match.multiples, done + 1
    if multiples is not None and match.matched < _WELL_MATCHED:
        warn(
            f"Only {match.matched:.0%} of the prediction matches the traces, so the multiples may fall by no more than "
            f"{10 * np.log10(1 / (1 - match.matched)):.0f} dB. The traces must have had no gain in time. Noise "
            "lowers the match too, as does any swell or bubble that is still on them."
        )
    fields = matcher.fields(match)
    moved = np.std((placed.geometry.offset - survey.geometry.offset)[line.live])
    fields["settings"] |= {"gains": float(DECIBELS * np.std(np.log(gains[line.live]))), "jitter": float(moved)}
    fields["settings"] |= options | {"method": "surface", "rounds": done, "aperture": bounce.aperture}
    build = partial(_prediction, matcher, direct, options | {"aperture": aperture})
    return SurfaceRelated(**fields, coverage=coverage)._keeping(build, survey)


def well_covered(survey: Survey) -> NDArray[np.bool_]:
    """The traces that have the shots for a prediction."""
    return Streamer(survey.geometry, trace_peaks(survey) > 0).coverage() >= _COVERED


def _prediction(matcher: Matcher, direct: DirectWave, options: dict[str, Any]) -> LinearOperator:
    """From the traces to their multiples, through every round."""
    bounce = SurfaceConvolution(direct.reflected, dtype="float64", **options)
    whole = Identity(bounce.dims, inplace=False)
    multiples = 0 * whole
    for match in matcher.operators():
        multiples = match @ bounce @ (whole - multiples)
    gains = Diagonal(matcher.gains, bounce.dims, axis=0)
    return gains @ multiples @ direct.operator() @ Diagonal(1 / matcher.gains, bounce.dims, axis=0)


def _require_aperture(line: Streamer, coverage: NDArray[np.float64]) -> None:
    covered, extent = np.mean(coverage[line.live] >= _COVERED), np.ptp(line.shots)
    if covered < _FEWEST_COVERED:
        raise InputError(
            f"Too few shots to predict surface multiples: {plural(len(line.shots), 'shot')} over a distance of "
            f"{extent:g}, with offsets up to {np.abs(line.offset[line.live]).max():g}. Shots must have been fired all "
            "the way between a trace's source and its receiver. Give a longer line, or use demultiple's default method."
        )
    if covered < 0.5:
        warn(
            f"Only {covered:.0%} of the traces have shots between their source and their receiver, and the others keep "
            "much of their multiples. Give a line that is longer than the streamer."
        )
