"""A step of a flow, and how it is tried on data that it was not fitted to."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache, partial
from statistics import fmean
from typing import Any

from pylops_sc.errors import InputError
from pylops_sc.flows.borrowed import Correction, as_solution
from pylops_sc.flows.states import Bench, Half, Lead, Progress
from pylops_sc.flows.trials import Trial, gains, untried
from pylops_sc.judging.measures import reachable_bandwidth
from pylops_sc.near_surface.first_breaks import FirstBreaks
from pylops_sc.passes.solution import Solution
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey

Options = Mapping[str, Any]
Outcome = tuple[float, float, Survey]  # the measure before and after, and the traces after
REACHABLE = "reachable bandwidth (Hz)"


@dataclass(frozen=True, eq=False)
class Step:
    """One step of a flow: how it is designed, and what it must gain to be kept. :func:`run_flow` takes a list.

    Attributes
    ----------
    name : str
        As ``skip=`` takes it, and as the trials show it.
    design : callable
        ``design(survey, reflections, **options)`` looks within ``reflections.window``, and returns the correction:
        a :class:`Solution`, a linear operator on ``survey.traces``, or a function from a survey to a survey. Only
        the library's own solutions can be saved. An :class:`InputError` from it leaves the step out, with its message.
    measure : callable, optional
        ``measure(survey, reflections)`` scores traces in the half of the window that the design did not see. By
        default the stack's reachable bandwidth, which a filter that all traces share does not change.
    label : str, optional
        What the measure is, with its unit.
    least_gain : float
        The fraction by which the measure must rise. Negative where it must fall.
    choices : sequence of dict
        The options to try, mildest first. A later one must gain as much again over the best so far.
    repick : bool
        Find the velocities again after it, unless they were given.

    Examples
    --------
    A band-pass with either of two upper corners, judged by the usable bandwidth.

    >>> def band_pass(survey, reflections, top):
    ...     return sc.BandPass(survey.dt * np.array([0, 0, top, top + 10]), survey.shape, dtype=survey.dtype)
    >>> def usable(survey, reflections):
    ...     return sc.score(survey, reflections.velocity, window=reflections.window).bandwidth
    >>> step = sc.Step("band-pass", band_pass, measure=usable, choices=[{"top": 60}, {"top": 5}])
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400, noise=1)
    >>> sc.run_flow(line.survey, [step], line.velocity).trials[0].options
    {'top': 60}
    """

    name: str
    design: Callable[..., Correction]
    _: KW_ONLY
    measure: Callable[[Survey, Reflections], float] | None = None
    label: str | None = None
    least_gain: float = 0.01
    choices: Sequence[Options] = ({},)
    repick: bool = False

    def __post_init__(self) -> None:
        if not (callable(self.design) and (self.measure is None or callable(self.measure))):
            raise InputError(f"The design and the measure of {self.name} must be functions of (survey, reflections).")
        if not (self.choices and all(isinstance(options, Mapping) for options in self.choices)):
            raise InputError(f"The choices of {self.name} must be a list of dictionaries, such as [{{'length': 0.1}}].")
        if not self.least_gain:
            raise InputError(f"The least gain of {self.name} is 0, so its sign cannot say which way is better.")
        if self.label is None:
            named = REACHABLE if self.measure is None else getattr(self.measure, "__name__", "measure")
            object.__setattr__(self, "label", named)

    def _solution(self, survey: Survey, reflections: Reflections, options: Options) -> Solution:
        return as_solution(self.name, self.design(survey, reflections, **options), survey)

    def _score(self, survey: Survey, half: Half) -> float:
        return (self.measure or reachable_bandwidth)(survey, half.test)

    def _outcome(self, half: Half, options: Options, without: Callable[[], float]) -> Outcome:
        after = stored(self._solution(half.survey, half.design, options).apply(half.survey))
        return without(), self._score(after, half), after

    def _among(self, survey: Survey, later: Sequence["Step"]) -> "Step":
        """For a step that depends on those that will be tried after it."""
        return self

    def _lead(self, survey: Survey, windowed: bool, bench_under: Callable[[Solution | None], Bench]) -> Lead | None:
        """For a step that must act before the reflections are found, in place of :meth:`_try`."""
        return None

    def _close(self, survey: Survey, progress: Progress, picks: FirstBreaks | None) -> tuple[Trial, Progress] | None:
        """For a step that is judged on the finished flow. ``survey`` is as it was recorded."""
        return None

    def _try(self, bench: Bench) -> tuple[Trial, Bench]:
        """The best of the choices, and the bench under it if it gains enough."""
        best, note = None, ""
        without = {half: cache(partial(self._score, half.survey, half)) for half in bench.halves}
        for options in self.choices:
            try:
                outcomes = [self._outcome(half, options, without[half]) for half in bench.halves]
            except InputError as error:
                note = str(error)
                continue
            befores, afters, surveys = zip(*outcomes, strict=True)
            before, after = fmean(befores), fmean(afters)
            # A later choice is stronger medicine, and must beat the best so far as that beat nothing.
            kept = gains(best[0].after if best and best[0].kept else before, after, self.least_gain)
            if best is None or kept or (not best[0].kept and gains(best[0].after, after, 1e-9 * self.least_gain)):
                best = Trial(self.name, kept, str(self.label), before, after, dict(options)), surveys
        if best is None:
            return untried(self.name, note), bench
        halves = tuple(replace(half, survey=survey) for half, survey in zip(bench.halves, best[1], strict=True))
        return best[0], replace(bench, halves=halves) if best[0].kept else bench

    def _run(self, progress: Progress, options: Options) -> Progress:
        """Design it again on the whole window, and apply it."""
        return progress.under(self._solution(progress.survey, progress.reflections, options))
