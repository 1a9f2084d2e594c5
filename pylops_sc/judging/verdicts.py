"""Checks, on a sample, of whether a step found anything and whether it helped."""

import warnings

from pylops_sc.errors import DataWarning, warn
from pylops_sc.judging.measures import usable_bandwidth
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.cmps import Cmps, NothingToJudge
from pylops_sc.stacking.reflections import (
    SCAN_TRACES,
    NoReflections,
    locate,
)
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
