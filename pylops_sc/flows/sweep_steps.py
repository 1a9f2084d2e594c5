"""The conversion of Vibroseis to minimum phase, and the deconvolution that it is judged with."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pylops_sc.conditioning.shaping import shape
from pylops_sc.conditioning.vibroseis.conversion import minimum_phase
from pylops_sc.conditioning.vibroseis.pilots import shared_pilot
from pylops_sc.corrections.constant_phase import constant_phase
from pylops_sc.errors import InputError, warn
from pylops_sc.flows.land_designs import JudgedWithStatics, rough_statics, within
from pylops_sc.flows.states import Bench, Half, after
from pylops_sc.flows.step import Options, Step
from pylops_sc.flows.trials import Trial, gains, untried
from pylops_sc.judging.measures import reachable_bandwidth
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.sweep import SweepLike
from pylops_sc.survey.sweep_headers import header_sweep, is_converted, is_uncorrelated

_WORSE = 0.95  # of the reachable bandwidth, which a sharper wavelet may not be bought with


def _under(step: Step, options: Options, bench: Bench) -> Bench:
    halves = (
        replace(half, survey=stored(step._solution(half.survey, half.design, options).apply(half.survey)))
        for half in bench.halves
    )
    return replace(bench, halves=tuple(halves))


class SpikingStep(JudgedWithStatics):
    """Kept for its bandwidth, unless a conversion before it has already judged it by its phase."""

    def _try(self, bench: Bench) -> tuple[Trial, Bench]:
        if bench.owed is None:
            return super()._try(bench)
        return bench.owed, replace(_under(self, bench.owed.options, bench), owed=None)


@dataclass(frozen=True, eq=False, kw_only=True)
class ConversionStep(Step):
    """It changes phase alone, to which bandwidth is blind, and by itself it only smears the wavelet.

    So it is judged by how spiky the stack is once deconvolved, against the better of no deconvolution and
    deconvolution alone. Where noise fills the ends of the sweep's band, the last of these wins, and is then kept.
    """

    sweep: SweepLike | None
    spiking: Step | None = None

    def _among(self, survey: Survey, later: Sequence[Step]) -> Step:
        if self.sweep is not None:
            shared_pilot(survey, self.sweep, "")  # a mistake in what was given is not a step that does not suit
        if is_uncorrelated(survey):
            warn(
                "The headers say that these records are not correlated (corr is 1). If that is so, run correlate first."
            )
        return replace(self, spiking=next((step for step in later if isinstance(step, SpikingStep)), None))

    def _try(self, bench: Bench) -> tuple[Trial, Bench]:
        done = is_converted(bench.pilot)
        if not (done or self.sweep is not None or header_sweep(bench.pilot)):
            return untried(self.name, "no sweep is known"), bench
        if (spiking := self.spiking) is None:
            return untried(self.name, "no scdecon follows it"), bench
        choices, trial = () if done else self.choices, untried(self.name, "the traces have been converted")
        try:
            band, plain = self._figures(bench, ()).tolist()
            figures = np.array([self._figures(_under(spiking, each, bench), choices) for each in spiking.choices])
        except InputError as error:
            return untried(self.name, str(error)), bench
        if not band or (costly := figures[:, 0] < _WORSE * band).all():
            return untried(self.name, "scdecon would cost bandwidth" if band else "no signal to judge by"), bench
        figures[costly] = 0
        length, best = int(figures[:, 1].argmax()), float(figures[:, 1].max())
        if choices:
            row, choice = divmod(int(figures[:, 2:].argmax()), len(choices))
            before, both = max(plain, best), float(figures[:, 2:].max())
            kept = gains(before, both, self.least_gain)
            trial = Trial(self.name, kept, str(self.label), before, both, dict(choices[choice]))
            if kept:
                length, best, bench = row, both, _under(self, trial.options, bench)
        if not gains(plain, best, self.least_gain):
            return trial, bench
        return trial, replace(
            bench, owed=Trial(spiking.name, True, "kurtosis", plain, best, dict(spiking.choices[length]))
        )

    def _figures(self, bench: Bench, choices: Sequence[Options]) -> NDArray[np.float64]:
        """The reachable bandwidth, the kurtosis, and the kurtosis under each conversion, as means over the halves.

        A filter that all traces share, and that changes no amplitude, changes no design. So it can come last.
        """
        rows = []
        for half in bench.halves:
            aligned = stored(after(rough_statics(half.survey, half.design), half.survey))
            shaped = stored(shape(aligned, **within(half.design), filters=1).apply(aligned))
            converted = (self._solution(shaped, half.design, options).apply(shaped) for options in choices)
            figures = [reachable_bandwidth(aligned, half.test), _kurtosis(shaped, half)]
            rows.append(figures + [_kurtosis(stored(survey), half) for survey in converted])
        return np.asarray(np.mean(rows, axis=0))


def _kurtosis(survey: Survey, half: Half) -> float:
    """In the unseen half, under the rotation that the other half asks for, since a later step would take that off."""
    designed, unseen = (constant_phase(survey, **within(window)) for window in (half.design, half.test))
    return unseen.kurtosis_after(designed.angle)


def conversion_step(sweep: SweepLike | None) -> ConversionStep:
    return ConversionStep(
        "minimum-phase",
        lambda survey, _, white: minimum_phase(survey, sweep, white=white),
        label="kurtosis after scdecon",
        least_gain=0.02,
        choices=[{"white": white} for white in (0.001, 0.01, 0.1)],
        sweep=sweep,
    )
