"""Scores against a known answer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey


def likeness(traces: Survey | ArrayLike, answer: Survey | ArrayLike) -> float:
    """The mean over traces of the zero-lag correlation coefficient, passing over silent traces."""
    first, second = _samples(traces), _samples(answer)
    norms = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return float(np.mean(np.sum(first * second, axis=-1)[norms > 0] / norms[norms > 0]))


def _samples(traces: Survey | ArrayLike) -> NDArray[Any]:
    return np.atleast_2d(unmasked("The array", traces.traces if isinstance(traces, Survey) else traces, float))


def residual_multiple(output: Survey | ArrayLike, recorded: Survey | ArrayLike, primaries: Survey | ArrayLike) -> float:
    """The energy by which the output differs from the primaries, in dB relative to that of the multiples."""
    left, before = (np.sum((_samples(traces) - _samples(primaries)) ** 2) for traces in (output, recorded))
    return float(10 * np.log10(left / before))
