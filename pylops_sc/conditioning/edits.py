"""What was edited, and why."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import plural

# Each reason, what was done about it, and what its size is.
REASONS = {
    "not finite": ("those samples set to zero", "samples"),
    "dead": ("left as it is", ""),
    "swell": ("replaced from the neighbours", "of its energy"),
    "spikes": ("bridged", "spikes"),
    "hum": ("subtracted", "times the trace's usual level"),
    "wild": ("set to zero", "times its neighbours' level"),
    "noise only": ("set to zero", ""),
    "ground roll": ("clipped to the neighbours", "of its energy"),
}


@dataclass(frozen=True, eq=False)
class Edits:
    """A row for each trace and reason, in order of trace.

    Attributes
    ----------
    trace : numpy.ndarray
        The trace's place in the survey, from 0.
    reason : numpy.ndarray
        ``"not finite"``, ``"dead"``, ``"swell"``, ``"spikes"``, ``"hum"``, ``"wild"``, ``"noise only"`` or
        ``"ground roll"``.
    size : numpy.ndarray
        The count of bad samples or of spikes; the level of hum or of a wild trace, relative to the usual; or the
        share of the energy that went as swell or ground roll. Traces that lost under a thousandth to swell, or a tenth
        to ground roll, are not listed.
    """

    trace: NDArray[np.intp]
    reason: NDArray[np.str_]
    size: NDArray[np.float64]

    def __len__(self) -> int:
        return len(self.trace)

    def __add__(self, later: "Edits") -> "Edits":
        """A fault that both list is kept once."""
        columns = [np.append(getattr(self, name), getattr(later, name)) for name in ("trace", "reason", "size")]
        first = np.unique(np.rec.fromarrays(columns[:2]), return_index=True)[1]
        return Edits(*(column[first] for column in columns))

    def of(self, reason: str) -> NDArray[np.intp]:
        """The traces that were edited for this reason."""
        return self.trace[self.reason == reason]

    def summary(self) -> dict[str, str]:
        """How many traces there were of each kind, in words."""
        counts = {reason: len(self.of(reason)) for reason in REASONS}
        facts = {reason: f"{plural(count, 'trace')}, {REASONS[reason][0]}" for reason, count in counts.items() if count}
        return facts or {"edits": "none"}


def no_edits() -> Edits:
    return listed(np.zeros((0, 1)))


def listed(sizes: NDArray[np.float64]) -> Edits:
    """From a column of sizes for each of the reasons, which is zero where there was no edit."""
    trace, reason = np.nonzero(sizes)
    return Edits(trace, np.array(list(REASONS))[reason], sizes[trace, reason])
