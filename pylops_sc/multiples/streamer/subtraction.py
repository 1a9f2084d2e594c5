"""Adaptive subtraction: one long filter for the line, then short ones in windows of each shot."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, HStack, Identity, LinearOperator, VStack

from pylops_sc._threads import in_this_thread
from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.multiples.separation import Separation
from pylops_sc.multiples.streamer.window_fit import Fit, WindowFit, local_power
from pylops_sc.operators.matching import GatherWindows
from pylops_sc.operators.on_rows import on_rows
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.gathers import Index, map_gathers
from pylops_sc.passes.solution import recorded, usable_traces
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.survey.line_or_area import signed_offset
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.survey import Survey, detached, lazily, require_survey, require_time, trace_peaks

_FITTED, _SETTLING = 400_000, 100_000  # samples, for the line's filter
_LINE_PERIODS, _PATCH_PERIODS, _PATCH_TRACES = 3, 12, 24
_TAPS_IN_A_PERIOD = 7  # at least; more would only fit noise outside the band
_MOST_TAPS = 101
_LONGEST_GATHER = 1000  # traces
_QUIET = 0.003  # of the multiples' mean power: a residual below it counts as none
_DOUBT = 0.02  # how much better a patch must fit for its filter to depart from the line's, at least
_POOR_FIT = 0.3  # the energy of the usual patch's change, over its prediction's, at which the doubt is least
_LINE_ROUNDS, _LATER_ROUNDS, _PATCH_ROUNDS = 8, 2, 3
_LEAST_EXPLAINED = 0.03
_LOUDEST = 95  # percentile of a prediction's power, above which multiples outweigh whatever lies under them


@dataclass(frozen=True, eq=False, kw_only=True)
class Subtraction(Separation):
    """The result of :func:`adaptive_subtraction`.

    Attributes
    ----------
    prediction : Survey
        After the one filter for the whole line, and before those in patches.
    explained : float
        The share by which ``prediction`` lowers the local power of the traces, as a geometric mean. Under 0.03 nothing
        is subtracted.
    matched : float
        The share of ``prediction``'s power that matches the traces, as the median where it is loudest. What is
        missing from 1 is about the share of the multiples that is left.
    """

    prediction: Survey
    explained: float
    matched: float = float("nan")

    @property
    def found(self) -> bool:
        """Whether any multiples were found, and subtracted."""
        return self.explained >= _LEAST_EXPLAINED

    def summary(self) -> dict[str, str]:
        if not self.found:
            return {"multiples": "none found, so the traces are unchanged"}
        traces, seconds = self.settings["patch"]
        norm = "robust" if self.settings["robust"] else "least-squares"
        return {
            "multiples": f"{self.explained:.0%} of the local power",
            "matched": f"{self.matched:.0%} of the prediction",
            "filters": f"{norm}, {self.settings['length']:.3g} s, in patches of {traces} traces by {seconds:.3g} s",
        }


def adaptive_subtraction(
    survey: Survey,
    prediction: Survey | Sequence[Survey],
    *,
    length: float | None = None,
    patch: tuple[int, float] | None = None,
    robust: bool = True,
    solver: SolverLike = "auto",
) -> Subtraction:
    """Match any prediction of multiples to the traces, and subtract it.

    One filter of three dominant periods, for the whole line, finds the wavelet. Short filters in overlapping patches of
    each shot then correct times and amplitudes, where the data give them cause.

    Parameters
    ----------
    survey : Survey
        Shot gathers in any order, or a section.
    prediction : Survey, or several
        Of the same traces, on any scale. Several get a filter each, and are added.
    length : float, optional
        Seconds of the short filters, centred on zero. Default the dominant period.
    patch : (int, float), optional
        Traces and seconds in a patch. Default 24 traces and 12 periods.
    robust : bool
        In the patches, weigh each sample by the inverse of the power that is left around it.
        Plain least squares also takes away
        what it can of a primary that crosses a multiple.
    solver : {"auto", "lsqr"} or callable
        ``"auto"`` solves each patch's normal equations. ``"lsqr"``, or a function ``solver(operator, data) -> model``,
        is given the weighted :class:`MatchingFilters` of a gather, with the damping under it.

    Returns
    -------
    Subtraction
        The primaries and the multiples.

    References
    ----------
    Verschuur, Berkhout and Wapenaar, *Adaptive surface-related multiple elimination*.

    Examples
    --------
    This prediction is late, reversed and too loud.

    >>> line = sc.synthetics.marine_line(shots=2)
    >>> rough = -7 * np.roll(line.survey.traces - line.answer.traces, 3, axis=1)
    >>> result = sc.adaptive_subtraction(line.survey, line.survey.with_traces(rough))
    >>> sc.qc.residual_multiple(result.primaries, line.survey, line.answer) < -25
    True
    """
    predictions: list[Any] = list(prediction) if isinstance(prediction, Iterable) else [prediction]
    require_survey(survey, *predictions)
    survey.ranks.require_alone("adaptive_subtraction")
    if not predictions or any(one.shape != survey.shape or one.dt != survey.dt for one in predictions):
        raise InputError("The prediction must have the survey's traces, in its order, with its samples and interval.")
    matcher = Matcher(survey, length, patch, robust, solver)
    return Subtraction(**matcher.fields(matcher.match([unit_scaled(one) for one in predictions], matcher.live)))


def unit_scaled(survey: Survey, scales: NDArray[Any] | None = None) -> Survey:
    """The usable traces with peaks near 1, so that their products stay within single precision."""
    sizes = np.full(len(survey), _usual_peak(trace_peaks(survey))) if scales is None else scales
    return lazily(survey, lambda block, rows: usable_traces(block) / sizes[rows, None].astype(block.dtype))


def _usual_peak(peaks: NDArray[Any]) -> float:
    return float(np.median(peaks[peaks > 0])) if peaks.any() else 1.0


class Match(NamedTuple):
    prediction: Survey
    multiples: Survey | None
    explained: float
    matched: float


class Matcher:
    """The choices of an adaptive subtraction from one survey, which may be made for several predictions in turn.

    The predictions are those of ``scaled``, which is the survey without its ``gains``.
    """

    def __init__(
        self,
        survey: Survey,
        length: float | None,
        patch: tuple[int, float] | None,
        robust: bool,
        solver: SolverLike,
        gains: NDArray[np.float64] | None = None,
    ) -> None:
        require_time(survey)
        self.period, self._solver, self._robust = dominant_period(survey), resolve(solver), robust
        length = self.period if length is None else length
        traces, seconds = (_PATCH_TRACES, _PATCH_PERIODS * self.period) if patch is None else patch
        require_positive("The filter length", length)
        if not (traces >= 1 and traces % 1 == 0 and 2 * length <= seconds < np.inf):
            raise InputError(
                f"A patch of {traces:g} traces by {seconds:g} s does not suit filters of {length:g} s. Give a whole "
                "number of traces, and at least twice the filters' length."
            )
        self._cycle, self._patch = self.period / survey.dt, (int(traces), max(2, round(seconds / survey.dt)))
        self._short, self._long = self._lags(length / survey.dt), self._lags(_LINE_PERIODS * self._cycle)
        peaks = trace_peaks(survey)
        self.live, self.gains, self._survey = peaks > 0, np.ones(len(survey)) if gains is None else gains, survey
        self._scales = (_usual_peak(peaks) * self.gains).astype(survey.dtype)
        self.scaled = unit_scaled(survey, self._scales)
        self._fits: list[tuple[NDArray[Any], list[tuple[Index, NDArray[Any]]]]] = []
        self.settings = recorded(
            {"length": length, "patch": (int(traces), seconds), "robust": robust, "solver": solver}
        )

    def _lags(self, samples: float) -> Index:
        step = max(1, int(self._cycle / _TAPS_IN_A_PERIOD))
        if samples / step > _MOST_TAPS:
            raise InputError(
                f"A filter of {samples / self._cycle:.0f} dominant periods would match anything. Give a --length in "
                f"seconds, near {self.period:.3g}."
            )
        return step * np.arange(-(half := round(samples / step / 2)), half + 1)

    def match(self, predictions: list[Survey], trusted: NDArray[np.bool_], *, last: bool = True) -> Match:
        """The line's filter is fitted to ``trusted`` traces alone. Until the ``last`` match, a rough one will do."""
        rows = np.random.default_rng(0).permutation(np.flatnonzero(trusted & self.live))
        rows = np.sort(rows[: max(20, (_FITTED if last else _SETTLING) // self.scaled.samples)])
        sample = self.scaled[rows].traces
        terms = np.array([one[rows].traces for one in predictions], sample.dtype)
        sizes = np.maximum(terms.std(axis=(1, 2), dtype=float), 1e-30)
        floor = np.mean(sample**2) * _QUIET / 3
        start = self._fits[-1][0] * sizes[:, None] if self._fits else None
        taps, fitted = self._line_filters((terms / sizes[:, None, None]).astype(sample.dtype), sample, floor, start)
        line_filters = taps[0, 0] / sizes[:, None]
        left, whole = (local_power(traces, self._cycle, floor) for traces in (sample - fitted, sample))
        explained = float(1 - np.exp(np.mean(np.log(left / whole), dtype=float)))
        power = local_power(fitted, self._cycle, floor)
        matched = max(0.0, 1 - float(np.median((left / power)[power >= np.percentile(power, _LOUDEST)])))

        def filtered(block: Survey, rows: Any) -> NDArray[Any]:
            filters = (TraceFilter(row, block.shape, lags=self._long) for row in line_filters)
            total = sum(one @ term[rows].traces for one, term in zip(filters, predictions, strict=True))
            return (total * self.live[rows, None]).astype(block.dtype)

        prediction = lazily(self.scaled, filtered)
        if explained < _LEAST_EXPLAINED:
            self._fits.clear()
            return Match(prediction, None, explained, matched)
        multiples, quiet = Store(self._survey), np.mean(fitted**2) * _QUIET
        rounds = _PATCH_ROUNDS if self._robust else 1

        def in_patches(rows: Index) -> tuple[Index, NDArray[Any]]:
            model = prediction[rows].traces
            left = self.scaled[rows].traces - model
            patches = WindowFit(
                model[None], left, self._short, self._patch, cycle=self._cycle, quiet=quiet, solver=self._solver
            )
            wished = patches.fit(_DOUBT, min(rounds, 2), once=not last)[1]
            doubt = _DOUBT * max(1, _POOR_FIT / _usual_change(patches, model, wished, quiet))
            taps, change = patches.fit(doubt, rounds, once=not last)
            multiples.put(rows, model + change)
            return rows, taps

        with in_this_thread(self._solver is not None):
            self._fits.append((line_filters, list(map_gathers(in_patches, self._gathers(), "matching"))))
        return Match(prediction, multiples.survey, explained, matched)

    def operators(self) -> Iterator[LinearOperator]:
        """For each match so far, the way from its predictions to its multiples. There are none if the last failed."""
        shape = self._survey.shape
        for line_filters, gathers in self._fits:
            patched = on_rows([(rows, self._in_patches(len(rows), taps), rows) for rows, taps in gathers], shape, shape)
            yield patched @ HStack([TraceFilter(taps, shape, lags=self._long) for taps in line_filters])

    def _in_patches(self, traces: int, taps: NDArray[Any]) -> LinearOperator:
        """What :class:`MatchingFilters` does with fixed filters, as an operator on the prediction."""
        windows = GatherWindows((traces, self._survey.samples), self._patch)
        columns = taps.reshape(-1, len(self._short)).T.astype(float)
        weighed = [windows.H @ Diagonal(tap, (len(tap), windows.taper.size), axis=0) @ windows for tap in columns]
        delayed = [TraceFilter([1.0], windows.dims, lags=[lag]) for lag in self._short]
        return Identity(windows.dims, inplace=False) + HStack(weighed) @ VStack(delayed)

    def fields(self, match: Match) -> dict[str, Any]:
        """Those of a :class:`Subtraction`, on the survey's own scale."""
        survey, scales, (prediction, multiples, *_) = self._survey, self._scales[:, None], match
        if multiples is None:
            warn("No multiples were found: the prediction does not resemble the traces. They are left unchanged.")

        def model(block: Survey, rows: Any) -> NDArray[Any]:
            return np.zeros(block.shape, block.dtype) if multiples is None else scales[rows] * multiples[rows].traces

        return {
            "primaries": survey.transform(lambda block, rows: block.traces - model(block, rows)),
            "multiples": survey.transform(model),
            "prediction": detached(lazily(survey, lambda _, rows: scales[rows] * prediction[rows].traces), survey),
            "explained": match.explained,
            "matched": match.matched,
            "settings": self.settings,
        }

    def _gathers(self) -> list[Index]:
        """The live traces of each shot, by offset. A section is cut into stretches."""
        geometry, rows = self._survey.geometry, np.flatnonzero(self.live)
        gathers = [rows]
        if geometry.has("source") and 3 * len(geometry.stations("source")) <= len(geometry):
            shot = geometry.index("source")
            rows = rows[np.lexsort((signed_offset(geometry)[rows] if geometry.has("offset") else rows, shot[rows]))]
            gathers = np.split(rows, np.flatnonzero(np.diff(shot[rows])) + 1)
        return [part for rows in gathers for part in np.array_split(rows, -(-len(rows) // _LONGEST_GATHER))]

    def _line_filters(self, terms: NDArray[Any], sample: NDArray[Any], floor: float, start: NDArray[Any] | None) -> Fit:
        """The weights settle on a part of the sample, and the last solve takes it all."""
        fit = partial(WindowFit, lags=self._long, window=None, cycle=self._cycle, quiet=floor, solver=self._solver)
        part = slice(None, None, max(1, round(sample.size / _SETTLING)))
        rough = fit(terms[:, part], sample[part]).fit(
            None, _LINE_ROUNDS - 1 if start is None else _LATER_ROUNDS, start
        )[0]
        return fit(terms, sample).fit(None, 1, start=rough)


def _usual_change(patches: WindowFit, model: NDArray[Any], change: NDArray[Any], quiet: float) -> float:
    """How wrong a prediction is in most patches. A primary that crosses it makes only a few patches wish for change."""
    before, moved = patches.energies(model), patches.energies(change)
    loud = before > quiet * patches.area
    return max(float(np.median(moved[loud] / before[loud])), 1e-9) if loud.any() else _POOR_FIT
