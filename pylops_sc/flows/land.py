"""The land flow: a list of steps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from pylops_sc.conditioning.mixing import mix
from pylops_sc.conditioning.shaping import shape
from pylops_sc.corrections.constant_phase import constant_phase
from pylops_sc.corrections.phase import phase
from pylops_sc.flows import land_designs as designs
from pylops_sc.flows.driver import Flow, run_flow
from pylops_sc.flows.editing_steps import editing_step
from pylops_sc.flows.ground_steps import PolarityStep, RefractionStep, ResidualStep, half_turn
from pylops_sc.flows.land_designs import JudgedByKurtosis, JudgedByMisfit, JudgedOnOtherCmps
from pylops_sc.flows.step import Step
from pylops_sc.flows.sweep_steps import SpikingStep, conversion_step
from pylops_sc.judging.measures import level_scatter
from pylops_sc.near_surface.first_breaks import FirstBreaks
from pylops_sc.near_surface.refraction import check_options, refraction
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.solvers.least_squares import SolverLike, resolve, solver_name
from pylops_sc.stacking.reflections import Span
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.sweep import SweepLike
from pylops_sc.survey.velocity import VelocityLike

LandFlow = Flow
_WITH_STATICS = "reachable bandwidth with rough statics (Hz)"


def land_steps(
    *,
    solver: SolverLike = "auto",
    first_breaks: FirstBreaks | ArrayLike | None = None,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    weathering_velocity: float | None = None,
    refractors: int | None = None,
    sweep: SweepLike | None = None,
) -> list[Step]:
    """The steps of :func:`land`, for :func:`run_flow`: to reorder, to change, or to add your own to.

    Returns
    -------
    list of Step
        A new list each time. The options are those of :func:`land`.

    Examples
    --------
    >>> [step.name for step in sc.land_steps()][:5]
    ['edits', 'ground-roll', 'refraction', 'minimum-phase', 'scdecon']
    """
    resolve(solver)
    check_options(datum, replacement_velocity, weathering_velocity, refractors)
    ground: dict[str, Any] = {"first_breaks": first_breaks, "datum": datum, "refractors": refractors, "solver": solver}
    ground |= {"replacement_velocity": replacement_velocity, "weathering_velocity": weathering_velocity}
    decon, balance, statics = (partial(f, solver=solver) for f in (designs.decon, designs.gains, designs.shifts))
    clips = [{"clip": 3.0}, {"clip": 1.3}]
    lengths, reaches = ([{"periods": periods} for periods in tried] for tried in (designs.LENGTHS, designs.REACHES))
    on_stack = designs.on_reflections
    return [
        editing_step("edits", ("spikes", "traces", "hum"), least_gain=0.03, harmless=True),
        editing_step(
            "ground-roll",
            ("ground-roll",),
            label=_WITH_STATICS,
            least_gain=0.02,
            choices=clips,
            aid=designs.rough_statics,
        ),
        RefractionStep(
            "refraction",
            lambda survey, _: refraction(survey, **ground),
            label="misfit of held-out picks (ms)",
            least_gain=-0.1,
            options=ground,
        ),
        conversion_step(sweep),
        SpikingStep("scdecon", decon, label=_WITH_STATICS, choices=lengths),
        Step("balance", balance, measure=level_scatter, label="level scatter (dB)", least_gain=-0.05),
        ResidualStep("statics", statics, choices=reaches, repick=True),
        ResidualStep("phase", on_stack(phase, solver=solver)),
        JudgedByMisfit("mix", on_stack(mix), label="misfit of half stacks", least_gain=-0.05),
        JudgedOnOtherCmps("shape", on_stack(shape), label="usable bandwidth (Hz)", least_gain=0.02),
        JudgedByKurtosis("constant-phase", on_stack(constant_phase), label="kurtosis", least_gain=0.02),
        PolarityStep("polarity", half_turn, label="likeness of first arrivals to their first swing"),
    ]


@on_whole_survey
def land(
    survey: Survey,
    velocity: VelocityLike | None = None,
    *,
    window: Span | None = None,
    skip: Sequence[str] = (),
    solver: SolverLike = "auto",
    first_breaks: FirstBreaks | ArrayLike | None = None,
    datum: float | None = None,
    replacement_velocity: float | None = None,
    weathering_velocity: float | None = None,
    refractors: int | None = None,
    sweep: SweepLike | None = None,
) -> Flow:
    """Make a land line better: edit, move to a datum, deconvolve, balance, line up, and shape to the signal's band.

    It is :func:`run_flow` on :func:`land_steps`, so each step is kept only if it gains on data that it did not see.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction, in any order.
    velocity : Velocity or float, optional
        RMS velocity. By default it is found, and found again once the statics are off.
    window : (float, float), optional
        Zero-offset times, in seconds. Nothing that was recorded outside them informs the design, but for earlier
        first breaks where there are hills or a datum. By default it is where the reflections are.
    skip : sequence of str
        Steps not to try: ``"edits"``, ``"ground-roll"``, ``"refraction"``, ``"minimum-phase"``, ``"scdecon"``,
        ``"balance"``, ``"statics"``, ``"phase"``, ``"mix"``, ``"shape"``, ``"constant-phase"`` or ``"polarity"``. Skip
        ``"ground-roll"`` and ``"mix"`` to keep true amplitudes.
    solver : {"auto", "lsqr"} or callable
        For the steps that solve for stations.
    first_breaks, datum, replacement_velocity, weathering_velocity, refractors
        As for :func:`refraction`. The velocity and the window are then in times from the datum.
    sweep : Sweep, array_like or Survey, optional
        Of correlated Vibroseis, as for :func:`minimum_phase`. With none here or in the headers, that step is not tried.

    Returns
    -------
    Flow
        The output, and how each step fared. If no reflections are found, or no step gains, it warns, and the
        output is the input.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400, statics=0.003)
    >>> flow = sc.land(line.survey)
    >>> {"scdecon", "statics"} <= {trial.step for trial in flow.trials if trial.kept}
    True
    """
    speeds = {"replacement_velocity": replacement_velocity, "weathering_velocity": weathering_velocity}
    steps = land_steps(
        solver=solver, first_breaks=first_breaks, datum=datum, refractors=refractors, sweep=sweep, **speeds
    )
    flow = run_flow(survey, steps, velocity, window=window, skip=skip)
    settings = flow.solution.settings | {"solver": solver_name(solver)}
    return replace(flow, solution=replace(flow.solution, settings=settings))
