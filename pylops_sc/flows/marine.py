"""The streamer flow: a list of steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pylops_sc.conditioning.edits import no_edits
from pylops_sc.conditioning.setting import Setting, find_setting
from pylops_sc.errors import InputError, warn
from pylops_sc.flows import marine_trials as trials
from pylops_sc.flows.driver import Flow, run_flow
from pylops_sc.flows.step import Step
from pylops_sc.flows.whole_steps import Attempt, Line, WholeStep
from pylops_sc.imaging.migration import DepthSection, migrate_depth
from pylops_sc.solvers.least_squares import SolverLike, resolve, solver_name
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.stacking.stack import correct_divergence, stack
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.velocity import VelocityLike, velocity_for, water_speed

_INSTEAD = {"land": "land", "nodes": "separate and obn"}
_SLOWEST = 0.9  # of the water's velocity


@dataclass(frozen=True, eq=False)
class MarineFlow(Flow):
    """The result of :func:`marine`.

    Attributes
    ----------
    setting : Setting
        What kind of survey the input was found to be.
    """

    setting: Setting

    def stack(self) -> Survey:
        """The stack of the output, corrected for divergence. Automatic gain would raise what is left of multiples."""
        velocity = self._found().velocity
        return stack(correct_divergence(self.output, velocity), velocity)

    def image(self, *, dz: float | None = None) -> DepthSection:
        """The stack, migrated to depth by :func:`migrate_depth`."""
        return migrate_depth(self.stack(), self._found().velocity, dz=dz)

    def summary(self) -> dict[str, str]:
        return {"setting": str(self.setting)} | super().summary()


def marine_steps(
    *, deghost: bool = False, water_velocity: float | None = None, solver: SolverLike = "auto"
) -> list[Step]:
    """The steps of :func:`marine`, for :func:`run_flow`: to reorder, or to add your own to.

    Returns
    -------
    list of Step
        A new list each time. The options are those of :func:`marine`.

    Examples
    --------
    >>> [step.name for step in sc.marine_steps()]
    ['swell', 'edits', 'balance', 'bubble', 'surface', 'predictive', 'radon']
    """
    resolve(solver)
    options: dict[str, Any] = {"water_velocity": water_velocity, "solver": solver}
    edits = {"swell": ("swell",), "edits": ("spikes", "traces", "hum")}
    return [
        *(_step(name, partial(trials.edited, edits=own, solver=solver), own) for name, own in edits.items()),
        _step("balance", partial(trials.balanced, **options)),
        _step("bubble", trials.without_bubble),
        _step("surface", partial(trials.by_surface, **options)),
        _step("predictive", partial(trials.by_prediction, **options)),
        _step("radon", partial(trials.by_moveout, **options)),
        *[_step("deghost", trials.deghosted)] * deghost,
    ]


def _step(name: str, attempt: Callable[[Line], Attempt], edits: tuple[str, ...] = ()) -> Step:
    def design(_: Survey, found: Reflections) -> Callable[[Survey], Survey]:
        return lambda survey: attempt(Line(survey, found.velocity, no_edits()))[1].survey

    return WholeStep(name, design, attempt=attempt, edits=edits)


def marine(
    survey: Survey,
    velocity: VelocityLike | None = None,
    *,
    skip: Sequence[str] = (),
    deghost: bool = False,
    water_velocity: float | None = None,
    solver: SolverLike = "auto",
) -> MarineFlow:
    """Take the swell, the gains, the bubble and the multiples off a streamer line, and pick its velocities.

    It is :func:`run_flow` on :func:`marine_steps`. Multiples stack as well as primaries do, so no step is judged by
    the stack: each has a test of its own, and is left out if it fails.

    Parameters
    ----------
    survey : Survey
        Shot gathers as they were recorded, in any order.
    velocity : Velocity or float, optional
        RMS velocity of the primaries. By default it is picked once the multiples are off.
    skip : sequence of str
        Steps not to try: ``"swell"``, ``"edits"``, ``"balance"``, ``"bubble"``, ``"surface"``, ``"predictive"`` or
        ``"radon"``. The predictive step runs only if the surface one does not. Radon then treats every trace, and
        otherwise those near the ends of the line.
    deghost : bool
        End with :func:`logdecon`, which takes off the ghosts and makes the wavelet short and symmetric.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.
    solver : {"auto", "lsqr"} or callable
        For the steps that solve a linear problem.

    Returns
    -------
    MarineFlow
        The output, with no moveout and no gain in time; how each step fared; and the way to the stack and the image.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*.

    Examples
    --------
    >>> line = sc.synthetics.streamer_line(shots=24, channels=10, duration=0.9)
    >>> [trial.step for trial in sc.marine(line.survey, skip=["radon"]).trials if trial.kept]
    ['surface']
    """
    require_survey(survey, geometry=True)
    _require_speeds(survey, velocity, water_velocity)
    survey.ranks.require_alone("marine")
    if (setting := find_setting(survey)).kind != "streamer":
        warn(f"This seems to be no streamer line: the setting is {setting}. If so, run {_INSTEAD[setting.kind]}.")
    steps = marine_steps(deghost=deghost, water_velocity=water_velocity, solver=solver)
    flow = run_flow(survey, steps, velocity, skip=skip)
    solution = replace(flow.solution, settings=flow.solution.settings | {"solver": solver_name(solver)})
    return MarineFlow(flow.output, flow.trials, flow.reflections, flow.edits, solution, setting)


def _require_speeds(survey: Survey, velocity: VelocityLike | None, water_velocity: float | None) -> None:
    water = water_speed(survey.geometry, water_velocity)
    if velocity is not None and (fastest := velocity_for(velocity, survey.geometry).velocity.max()) < _SLOWEST * water:
        raise InputError(
            f"The velocity is {fastest:.0f} at most, which is slower than the water's {water:.0f}. Give it in the "
            "unit of the traces' positions per second, or leave it to be picked."
        )
