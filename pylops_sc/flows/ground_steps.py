"""The steps that rest on first breaks: statics before any velocity is found, and polarity after all else."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

import numpy as np

from pylops_sc.corrections.constant_phase import ConstantPhase
from pylops_sc.errors import DataWarning, InputError, warn
from pylops_sc.flows.land_designs import JudgedWithStatics
from pylops_sc.flows.states import Bench, Lead, Progress
from pylops_sc.flows.step import Options, Step
from pylops_sc.flows.trials import Trial, gains, untried
from pylops_sc.near_surface.first_breaks import FirstBreaks, as_first_breaks, first_breaks, witnessed
from pylops_sc.near_surface.guide import patches_of_shots
from pylops_sc.near_surface.long_statics import without_long_wavelengths
from pylops_sc.near_surface.polarity import agreement_with_first_swing
from pylops_sc.near_surface.refraction import needs_no_picks, refraction
from pylops_sc.near_surface.refraction_statics import FIRST_BREAKS, HEADERS, NOTHING, Refraction
from pylops_sc.near_surface.witness import warn_of_faults
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.cmps import NothingToJudge
from pylops_sc.survey.geometry import SIDES, has_positions
from pylops_sc.survey.survey import Survey

_WORSE = 0.9  # of the bandwidth. Two velocity scans of raw traces differ by less.
_MANY_PATCHES, _STRETCH, _FEWEST_SHOTS = 4, 6, 12  # patches are picked together, and a stretch is such a part of one
_REVERSED = -0.5  # the cosine of the angle between a processed first arrival and its recorded first swing


@dataclass(frozen=True, eq=False, kw_only=True)
class RefractionStep(JudgedWithStatics):
    """Bandwidth is blind to long statics, so picks that were held out judge it, and the stack has only a veto."""

    options: dict[str, Any]

    def _lead(self, survey: Survey, windowed: bool, bench_under: Callable[[Solution | None], Bench]) -> Lead:
        if not has_positions(survey.geometry):
            return self._left_out(survey, untried(self.name, "the traces have no coordinates"), None)
        asked = any(value is not None for name, value in self.options.items() if name != "solver")
        if windowed and not (asked or _relief(survey)):
            return Lead(untried(self.name, "flat ground, and a window; give --datum to try it"), None, None, None)
        if not (asked or _relief(survey)) and (reason := _no_head_waves(survey)):
            return Lead(untried(self.name, reason), None, None, None)
        picks, options = None, dict(self.options)
        given = options.pop("first_breaks", None)
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as doubts:
            if needs_no_picks(survey.geometry) is None:
                picks = first_breaks(survey) if given is None else witnessed(as_first_breaks(given, survey), survey)
            found = refraction(survey, picks, **options)
        trial, bench = self._judged(survey, found, bench_under)
        if not trial.kept:
            warn_of_faults((picks and picks.faults) or ())
            note = str(doubts[-1].message) if doubts and found.basis != FIRST_BREAKS else trial.note
            return replace(self._left_out(survey, replace(trial, note=note), picks, found), bench=bench)
        for doubt in doubts:
            warnings.warn(doubt.message, stacklevel=2)
        return Lead(trial, found, picks, bench)

    def _judged(
        self, survey: Survey, found: Refraction, bench_under: Callable[[Solution | None], Bench]
    ) -> tuple[Trial, Bench | None]:
        asked = self.options.get("datum") is not None
        trial = Trial(self.name, True, str(self.label), 1000 * found.held_out_flat, 1000 * found.held_out, {})
        if found.basis == NOTHING or not (asked or found.delays(survey).any()):
            return untried(self.name, "nothing to correct"), None
        if found.basis != FIRST_BREAKS:
            trial = replace(untried(self.name, f"by the {found.basis} alone"), kept=True)
        elif not (asked or _relief(survey) or gains(trial.before, trial.after, self.least_gain)):
            return replace(trial, kept=False), None
        benches, scores = list[Bench | None]([None, None]), [0.0, 0.0]
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            for number, solution in enumerate((None, found)):
                with suppress(NothingToJudge):
                    benches[number] = bench = bench_under(solution)
                    scores[number] = fmean(self._score(half.survey, half) for half in bench.halves)
        if benches[1] is None or (scores[1] < _WORSE * scores[0] and found.basis != HEADERS):
            note = "the stack's reachable bandwidth falls from {:.3g} to {:.3g} Hz".format(*scores)
            return replace(trial, kept=False, note=note if benches[0] else "no reflections to judge by"), benches[0]
        return trial, benches[1]

    def _left_out(
        self, survey: Survey, trial: Trial, picks: FirstBreaks | None, found: Refraction | None = None
    ) -> Lead:
        datum, relief = self.options.get("datum"), _relief(survey)
        ashore = picks is not None or found is None
        if datum is not None or (relief and ashore):
            outcome = (
                f"The ground has {relief:.3g} of relief, so the structure may be false" if relief and ashore else ""
            )
            missed = "" if datum is None else f"The traces are not at the datum of {datum:g}"
            warn(
                f"Refraction statics were left out: {(trial.note or 'they fit no better').rstrip('.')}. "
                f"{'. '.join(filter(None, [outcome, missed]))}. Run refraction alone, and look at its --report."
            )
        return Lead(trial, None, picks, None)

    def _run(self, progress: Progress, options: Options) -> Progress:
        return progress  # the driver has applied it before all else


def _no_head_waves(survey: Survey) -> str | None:
    """Why a large survey is not worth picking, if stretches near its ends and in its middle all say so."""
    if needs_no_picks(survey.geometry) or len(patches := patches_of_shots(survey)) < _MANY_PATCHES:
        return None
    for share in (0.5, 0.15, 0.85):
        rows = patches[int(share * len(patches))]
        shot = np.unique(survey.geometry.index("source")[rows], return_inverse=True)[1]
        part = survey[rows[shot <= max(shot.max() // _STRETCH, _FEWEST_SHOTS)]]
        with warnings.catch_warnings(record=True, action="always", category=DataWarning) as doubts:
            if refraction(part).basis == FIRST_BREAKS or not doubts:
                return None
    return f"in three stretches of the survey: {doubts[-1].message}"


def _relief(survey: Survey) -> float:
    geometry = survey.geometry
    known = [geometry.array(name)[geometry.placed] for side in SIDES if geometry.has(name := f"{side}_elevation")]
    return float(max(map(np.ptp, known), default=0))


class ResidualStep(Step):
    """Lines up reflections, and leaves the long wavelengths to the first breaks if those have had their say."""

    def _run(self, progress: Progress, options: Options) -> Progress:
        found = self._solution(progress.survey, progress.reflections, options)
        if any(isinstance(each, Refraction) and each.basis == FIRST_BREAKS for each in progress.solutions):
            found = without_long_wavelengths(found, progress.survey.geometry)
        return progress.under(found)


class PolarityStep(Step):
    """Kurtosis cannot tell a rotation from its opposite. The first arrivals, processed like the rest, can."""

    def _try(self, bench: Bench) -> tuple[Trial, Bench]:
        return untried(self.name, "no first breaks to judge by"), bench

    def _close(self, survey: Survey, progress: Progress, picks: FirstBreaks | None) -> tuple[Trial, Progress] | None:
        if picks is None:
            return None
        if not any(isinstance(solution, ConstantPhase) for solution in progress.solutions):
            return untried(self.name, "no step has turned the whole line"), progress
        try:
            agreement = agreement_with_first_swing(survey, picks, progress.solutions)
        except InputError:
            return None
        trial = Trial(self.name, not agreement > _REVERSED, str(self.label), agreement, -agreement, {})
        return trial, progress.under(half_turn(survey)) if trial.kept else progress


def half_turn(survey: Survey, _: object = None) -> ConstantPhase:
    return ConstantPhase(angle=180.0, kurtosis=np.zeros(180), reach=1, dt=survey.dt, status=survey.status, settings={})
