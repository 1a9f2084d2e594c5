"""What an iterated method tells its callback."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Iteration:
    """The state after one step or round, as ``callback=`` receives it.

    A callback that raises ``StopIteration`` ends the iterations, and the method returns what it has.

    Attributes
    ----------
    number : int
        Of the step, from 1.
    objective : float
        The figure that the result's history records for it.
    model : numpy.ndarray
        A copy of the unknowns. The method says how they are laid out.
    """

    number: int
    objective: float
    model: NDArray[Any]


Callback = Callable[[Iteration], object] | None


def asks_to_stop(callback: Callback, number: int, objective: float, model: NDArray[Any]) -> bool:
    """Call the callback, if there is one."""
    try:
        if callback is not None:
            callback(Iteration(number, float(objective), np.array(model)))
    except StopIteration:
        return True
    return False
