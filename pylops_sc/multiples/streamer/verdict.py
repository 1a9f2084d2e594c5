"""Whether a demultiple took multiples, or primaries too. Less energy cannot tell, and neither can the stack."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc._threads import ordered_map
from pylops_sc.errors import DataWarning, InputError
from pylops_sc.multiples.streamer.radon_gathers import (
    LEAST_FOLD,
    Gather,
    MultipleModel,
    before_multiples,
    cmp_gathers,
    every_second_offset,
    seabed_times,
    spread_over,
    wavelet_spectrum,
)
from pylops_sc.operators.resample import Resample
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.gathers import some_traces
from pylops_sc.passes.solution import usable_traces
from pylops_sc.stacking.picking import pick_velocity
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.survey import Survey, lazily, sample_times
from pylops_sc.survey.velocity import VelocityLike, water_speed

BY_MOVEOUT, BY_RINGING = "primaries over the rest (dB)", "seabed's echo below the traces (dB)"

_GATHERS, _TRACES = 16, 200
_LEAST_CHANGE = {BY_MOVEOUT: 0.5, BY_RINGING: 3.0}  # dB
_LEAST_MOVEOUT = 2.0  # periods, of the first multiple; the primaries' differs by a fraction of that
_LEAST_KEPT = 0.85  # of the primaries' amplitude
_LEAK = 0.3  # the model's primaries hold some multiples, so they seem to lose this much of the share that is removed
_FEWEST_MULTIPLES = 0.04  # of the energy
_SIGNIFICANT = 4.0  # standard errors


@dataclass(frozen=True)
class Verdict:
    """``word`` is "gain", "no gain" or "harm". ``before`` and ``after`` are the ``measure``, which should rise.

    ``kept`` is the share of the primaries' amplitude that is left. ``note`` gives a reason that the figures do not.
    """

    word: str
    measure: str = BY_MOVEOUT
    before: float = np.nan
    after: float = np.nan
    kept: float = np.nan
    note: str = ""

    def __str__(self) -> str:
        figures = f"{self.measure} from {self.before:.1f} to {self.after:.1f}, with {self.kept:.0%} of the primaries"
        return f"{self.word}: {self.note or figures}"


def judge_demultiple(
    before: Survey,
    after: Survey,
    velocity: VelocityLike | None = None,
    *,
    where: NDArray[np.bool_] | None = None,
    water_velocity: float | None = None,
) -> Verdict:
    """Judge the traces ``where`` by moveout, on a sample of CMPs; without offsets or fold, by the seabed's echo.

    Every second offset of ``before`` gives a sparse Radon model. Its primaries are drawn at the other offsets, where
    noise cannot be foretold, and the traces there should grow more like them. ``velocity`` must be the primaries', and
    is picked if not given: a step that used too fast a one is not caught if it is judged by the same.
    """
    water, period = water_speed(before.geometry, water_velocity), dominant_period(before)
    wanted = np.ones(len(before), bool) if where is None else where
    if not wanted.any():
        return Verdict("no gain", note="no trace was to be changed")
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the step itself has given them
            before = before.with_geometry(before.geometry.with_cdp())
            seabed = seabed_times(before, water, period)
            gathers = spread_over(cmp_gathers(before, wanted), _GATHERS)
            if not (gathers and _shows_moveout(before[wanted], 2 * np.median(seabed), water, period)):
                return _by_ringing(before[wanted], after[wanted], seabed[wanted], water, period)
            picks = pick_velocity(_blend(before, after), water_velocity=water) if velocity is None else velocity
            picks = under_velocity(before, picks)[1]
    except InputError:
        return Verdict("no gain", note="no seabed and reflections were found by which to judge it")
    model = MultipleModel(picks, water, period, wavelet_spectrum(before, period), before.geometry.offset.max())
    verdict = _by_moveout(before, after, gathers, wanted, model, seabed)
    return verdict or _by_ringing(before[wanted], after[wanted], seabed[wanted], water, period)


def _shows_moveout(survey: Survey, multiple: float, water: float, period: float) -> bool:
    """A few shots have the offsets but not the fold, and half of a pooled gather foretells little."""
    fold = np.unique(survey.geometry.array("cdp"), return_counts=True)[1].max()
    moveout = np.hypot(multiple, survey.geometry.offset.max() / water) - multiple
    return fold >= 2 * LEAST_FOLD and moveout >= _LEAST_MOVEOUT * period


def _blend(before: Survey, after: Survey) -> Survey:
    """Traces to pick on. The multiples are faint if the step worked, and the primaries still there if it did not."""
    return lazily(before, lambda block, rows: block.traces + 2 * after[rows].traces)


def _by_moveout(
    before: Survey,
    after: Survey,
    gathers: list[Gather],
    wanted: NDArray[np.bool_],
    model: MultipleModel,
    seabed: NDArray[np.float64],
) -> Verdict | None:
    """None if moveout can tell the multiples at no time."""

    def products(gather: Gather) -> NDArray[np.float64]:
        rows = gather.rows[usable_traces(before[gather.rows]).any(axis=1)]
        block, bounce = before[rows], float(np.median(seabed[gather.rows]))
        start = float(np.median(before_multiples(seabed[gather.rows], model.period)))
        offset, fitted = block.geometry.offset, every_second_offset(block)
        if (parts := model.parts(block, start, fitted)) is None:
            return np.zeros((4, 4))
        late = sample_times(block) > np.hypot(start, offset[:, None] / model.water)
        # Elsewhere the model takes peg-legs for primaries, and their removal for harm.
        late &= model.tells_peg_legs(block, bounce)
        judged = late & (parts.traces != 0) & (wanted[rows] & ~fitted)[:, None]
        each = np.array([parts.traces, parts.gain * usable_traces(after[rows]), parts.primaries, parts.multiples])
        return each[:, judged] @ each[:, judged].T

    total = sum(ordered_map(products, gathers), np.zeros((4, 4)))
    if not total.any():
        return None
    size = np.sqrt(np.diag(total)) + 1e-30
    likeness = total / np.outer(size, size)
    if likeness[0, 2] < 0.2:
        return Verdict("no gain", note="no primaries were found by which to judge it")
    scores = 10 * np.log10(likeness[:2, 2].clip(1e-3) ** 2 / (1 - likeness[:2, 2] ** 2).clip(1e-6))
    # The multiples, as far as the models foretell them on the other traces.
    flat, slow = np.linalg.lstsq(total[2:, 2:], total[2:, :2], rcond=None)[0]
    kept = flat[1] / flat[0]
    taken = max(slow[0] ** 2 - (slow[1] / max(kept, 0.1)) ** 2, 0) * total[3, 3] / total[0, 0]
    return _verdict(BY_MOVEOUT, scores, kept, taken > _FEWEST_MULTIPLES, _LEAK * taken)


def _by_ringing(before: Survey, after: Survey, seabed: NDArray[np.float64], water: float, period: float) -> Verdict:
    """Multiples repeat the trace, upside down, one water time later. Harm to a primary at just that lag goes unseen."""
    rows = some_traces(before, _TRACES)
    block, bounce = before[rows], seabed[rows, None]
    times, direct = sample_times(block), block.geometry.offset[:, None] / water
    vertical = np.sqrt(np.maximum(times**2 - direct**2, 0))
    late, gain = vertical > before_multiples(bounce, period), np.abs(times)
    earlier = Resample((np.hypot(vertical - bounce, direct) - block.delay[:, None]) / block.dt, block.samples)
    old, new = (gain * usable_traces(each) for each in (block, after[rows]))
    size = np.linalg.norm(old, axis=1, keepdims=True).clip(1e-300)
    old, new, echo = late * old / size, late * new / size, late * (earlier @ (old / size))
    if not (old.any() and echo.any()):
        return Verdict("no gain", BY_RINGING, note="the traces end before the first multiple")
    ringing: Any = np.array([np.sum(x * echo, axis=1) / (np.linalg.norm(x) or 1) for x in (old, new)])
    scores = -20 * np.log10(np.abs(ringing.sum(axis=1) / np.linalg.norm(echo)).clip(0.01))
    # What is left should be unlike what was taken, if that was multiples alone.
    kept = np.sum(new**2) / (np.sum(new * old) or np.inf)
    return _verdict(BY_RINGING, scores, kept, -ringing[0].sum() > _SIGNIFICANT * np.linalg.norm(ringing[0]))


def _verdict(measure: str, scores: NDArray[np.float64], kept: float, took_multiples: bool, leak: float = 0) -> Verdict:
    figures, change = (measure, float(scores[0]), float(scores[1]), float(kept)), scores[1] - scores[0]
    if change < -_LEAST_CHANGE[measure] or kept < _LEAST_KEPT - leak:
        return Verdict("harm", *figures)
    if change <= _LEAST_CHANGE[measure]:
        return Verdict("no gain", *figures)
    return Verdict("gain", *figures) if took_multiples else Verdict("no gain", *figures, "it took few multiples")
