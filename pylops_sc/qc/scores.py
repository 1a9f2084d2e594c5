"""Scores against a known answer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey


def likeness(traces: Survey | ArrayLike, answer: Survey | ArrayLike) -> float:
    """The mean over traces of the zero-lag correlation coefficient, passing over silent traces.

    Returns
    -------
    float
        From -1 to 1. It is 1 where each trace is its answer times a positive number.

    Examples
    --------
    One trace is right but for its scale, and the other has nothing in common with its answer.

    >>> sc.qc.likeness([[5, 0], [0, 1]], [[1, 0], [1, 0]])
    0.5
    """
    first, second = _samples(traces), _samples(answer)
    norms = np.linalg.norm(first, axis=-1) * np.linalg.norm(second, axis=-1)
    return float(np.mean(np.sum(first * second, axis=-1)[norms > 0] / norms[norms > 0]))


def _samples(traces: Survey | ArrayLike) -> NDArray[Any]:
    return np.atleast_2d(unmasked("The array", traces.traces if isinstance(traces, Survey) else traces, float))


def residual_multiple(output: Survey | ArrayLike, recorded: Survey | ArrayLike, primaries: Survey | ArrayLike) -> float:
    """The energy by which the output differs from the primaries, in dB relative to that of the multiples.

    Returns
    -------
    float
        Decibels: 0 if nothing was removed, and lower is better. Damage to the primaries counts against the output.

    Examples
    --------
    A tenth of the multiple's amplitude is left.

    >>> round(sc.qc.residual_multiple(output=[1, 0.05], recorded=[1, 0.5], primaries=[1, 0]), 1)
    -20.0
    """
    left, before = (np.sum((_samples(traces) - _samples(primaries)) ** 2) for traces in (output, recorded))
    return float(10 * np.log10(left / before))
