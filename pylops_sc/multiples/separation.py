"""What every demultiple method returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

from pylops_sc.survey.survey import Survey


@dataclass(frozen=True, eq=False, kw_only=True)
class Separation(ABC):
    """Traces split into primaries and multiples, which add up to the input.

    Attributes
    ----------
    primaries, multiples : Survey
        Under the input's headers, and computed when their traces are used.
    settings : dict
        The options that were used, defaults resolved.
    """

    primaries: Survey
    multiples: Survey
    settings: dict[str, Any]

    @abstractmethod
    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words."""
