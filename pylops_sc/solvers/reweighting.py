"""Iteratively reweighted least squares."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pylops_sc._progress import track
from pylops_sc.solvers.iteration import Callback, asks_to_stop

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
    callback: Callable[[Reweighted[Fit]], object] | None = None,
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
    callback : callable, optional
        Receives the :class:`Reweighted` so far after each solve. It may raise ``StopIteration`` to end there.

    Returns
    -------
    Reweighted
        The last fit, its weights, and the number of solves.

    Examples
    --------
    A mean that ignores a wild value.

    >>> values = np.array([1.0, 1.1, 0.9, 50.0])
    >>> def mean(weights, last):
    ...     return np.average(values, weights=weights)
    >>> found = sc.reweight(mean, lambda fit: 1 / (0.1 + (values - fit) ** 2), np.ones(4), rounds=8)
    >>> round(float(found.fit), 1)
    1.0
    """
    found = Reweighted(solve(weights, None), weights, 1)
    for _ in track(range(max(rounds, 1)), "reweighting", None):
        try:
            if callback is not None:
                callback(found)
        except StopIteration:
            break
        if found.rounds >= rounds:
            break
        new = weigh(found.fit)
        if settled is not None and settled(found.weights, new):
            break
        found = Reweighted(solve(new, found.fit), new, found.rounds + 1)
    return found


def each_round(
    callback: Callback, state: Callable[[Fit], tuple[float, NDArray[Any]]]
) -> Callable[[Reweighted[Fit]], object] | None:
    """A method's callback as :func:`reweight` takes it. ``state`` gives a fit's objective and model."""

    def forward(found: Reweighted[Fit]) -> None:
        if asks_to_stop(callback, found.rounds, *state(found.fit)):
            raise StopIteration

    return None if callback is None else forward


def outlier_weights(misfit: NDArray[np.float64], limit: float) -> NDArray[np.float64]:
    """1 up to ``limit``, then falling as the square of the misfit, so that a wild value loses its pull."""
    return (limit / np.maximum(np.abs(misfit), limit)) ** 2
