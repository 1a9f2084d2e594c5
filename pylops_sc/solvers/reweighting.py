"""Iteratively reweighted least squares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pylops_sc._progress import track

Fit = TypeVar("Fit")
Weights = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Reweighted(Generic[Fit]):
    """What :func:`reweight` found.

    Attributes
    ----------
    fit
        What the last solve returned.
    weights : numpy.ndarray
        The weights that it was given.
    rounds : int
        How many solves there were.
    """

    fit: Fit
    weights: Weights
    rounds: int


def reweight(
    solve: Callable[[Weights, Fit | None], Fit],
    weigh: Callable[[Fit], Weights],
    weights: Weights,
    *,
    rounds: int = 5,
    settled: Callable[[Weights, Weights], bool] | None = None,
) -> Reweighted[Fit]:
    """Solve, draw new weights from the fit, and solve again.

    Weights on the data make a fit robust; weights on the model make it sparse.

    Parameters
    ----------
    solve : callable
        Takes the weights and the previous fit, None at first, and returns a fit.
    weigh : callable
        Takes a fit, and returns the next weights.
    weights : numpy.ndarray
        The first weights.
    rounds : int
        The most solves.
    settled : callable, optional
        Takes the old and the new weights, and says whether to stop.
    """
    fit, done = solve(weights, None), 1
    for _ in track(range(rounds - 1), "reweighting", None):
        new = weigh(fit)
        if settled is not None and settled(weights, new):
            break
        weights, fit, done = new, solve(new, fit), done + 1
    return Reweighted(fit, weights, done)


def outlier_weights(misfit: NDArray[np.float64], limit: float) -> NDArray[np.float64]:
    """1 up to ``limit``, then falling as the square of the misfit, so that a wild value loses its pull."""
    return (limit / np.maximum(np.abs(misfit), limit)) ** 2
