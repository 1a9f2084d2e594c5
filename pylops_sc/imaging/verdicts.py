"""Checks, on a sample, of whether a step found anything and whether it helped."""

import warnings

import numpy as np

from pylops_sc.errors import DataWarning, InputError, warn
from pylops_sc.imaging.cmps import Cmps, NothingToJudge
from pylops_sc.imaging.judging import usable_bandwidth
from pylops_sc.imaging.reflections import (
    SCAN_TRACES,
    SIGNIFICANT,
    NoReflections,
    best_panel,
    locate,
    recorded_span,
    strength_of,
)
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.solution import Solution
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import VelocityLike

_LEAST_GAIN = 1.05  # a sample's bandwidth is no more exact than this


def judge(survey: Survey, solution: Solution, velocity: VelocityLike | None, name: str, cure: str) -> str:
    """What a solution does to the stack's usable bandwidth, in words. Warns, with ``cure``, if it gains nothing."""
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the step itself has given them
            own = survey[:]  # this rank's traces, as a survey by themselves
            rows = Cmps.of(own).sample(SCAN_TRACES)
            some = stored(own.with_geometry(own.geometry.with_cdp())[rows])
            found = locate(some, velocity, None, None, SCAN_TRACES // 2)
            before, after = (usable_bandwidth(each, found) for each in (some, stored(solution.apply(some))))
    except NoReflections:
        warn(
            f"No reflections were found by which to judge {name}, so it may have worked on noise alone. Look at the "
            "traces with --report, and check the geometry."
        )
        return "not measured: no reflections were found"
    except NothingToJudge:
        return "not measured: too little fold, or too short a trace"
    change = f"from {before:.1f} to {after:.1f} Hz"
    if not before and not after:
        return "not measured: too little signal"
    if after < _LEAST_GAIN * before:
        outcome = "made the stack worse" if after < before / _LEAST_GAIN else "gained nothing"
        warn(f"{name} {outcome}: its usable bandwidth goes {change}. {cure}")
    return f"{change}, on {len(rows):,} traces"


def warn_if_picks_must_fail(survey: Survey, limits: tuple[float, float]) -> None:
    """Look at all velocities, not only those within ``limits``, for reasons why no pick there can be right."""
    try:
        cmps, span, period = Cmps.of(survey), recorded_span(survey, None), dominant_period(survey)
    except InputError:  # picking has its own message for each cause
        return
    panel = best_panel(survey, cmps, span, period, SCAN_TRACES)[0]
    path, peaks = panel.best_path(), panel.agreement.max(axis=0)
    # Moveout is greatest on the first events; later ones may look flat in any gather, or be multiples.
    first = np.array_split(np.flatnonzero(peaks >= 0.4 * peaks.max()), 3)[0]
    strong = panel.velocities[path][panel.along(path) >= np.median(panel.along(path))]
    if strength_of(panel, path) < SIGNIFICANT:
        warn(
            "Independent halves of the CMPs agree at no velocity, so the picks are probably noise. Check the geometry, "
            "and run condition first."
        )
    elif panel.agreement[-1, first].sum() > 0.5 * peaks[first].sum():
        warn(
            "The gathers stack about as well with no moveout at all, so the picks mean little. They seem to be "
            "corrected already: use stack --no-moveout, or take the moveout out again with nmo --inverse."
        )
    elif not 0.95 * limits[0] <= np.median(strong) <= 1.05 * limits[1]:
        warn(
            f"The reflections stack best near {np.median(strong):.0f}, outside the limits of {limits[0]:.0f} to "
            f"{limits[1]:.0f}, so the picks are wrong. Give --limits {0.6 * strong.min():.0f},{2 * strong.max():.0f}, "
            "or let land find the velocities."
        )
