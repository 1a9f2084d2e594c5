"""How a step fared."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Trial:
    """How one step of a flow fared.

    Attributes
    ----------
    step : str
        Its name, as ``skip=`` takes it.
    kept : bool
        Whether it is in the output.
    measure : str
        What it was judged by, with the unit.
    before, after : float
        That measure without the step and with it, on data that it was not fitted to. NaN if it was not tried.
    options : dict
        Those that did best.
    note : str
        Why it was not tried, if it was not.
    """

    step: str
    kept: bool
    measure: str
    before: float
    after: float
    options: dict[str, Any]
    note: str = ""

    def __str__(self) -> str:
        figures = self.note or f"{self.measure} from {self.before:.3g} to {self.after:.3g}"
        return f"{'kept' if self.kept else 'left out':<8}  {figures}"


def gains(before: float, after: float, least: float) -> bool:
    return after > before * (1 + least) if least > 0 else after < before * (1 + least)


def untried(step: str, note: str) -> Trial:
    return Trial(step, False, "", float("nan"), float("nan"), {}, note)
