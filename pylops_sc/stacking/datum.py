"""One level for a stack whose traces are referred to a datum that floats."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.headers import Headers, as_stored, with_scalar

_UNDER_SCALEL = ("gelev", "selev", "sdepth", "gdel", "sdel", "swdep", "gwdep")


def level_of(geometry: Geometry, wanted: float | None = None) -> float | None:
    """The mean of the datum, in whole units, but not above the highest receiver. None for traces with no datum."""
    if wanted is not None and not (geometry.has("datum") and np.isfinite(wanted)):
        raise InputError(
            f"The stack cannot be moved to a datum of {wanted:g}: it must be a number, and the traces must have had "
            "statics to a datum. Run refraction first, or give it --datum."
        )
    if wanted is not None or not geometry.has("datum"):
        return wanted
    datum = geometry.array("datum")[geometry.placed]
    if not np.ptp(datum):
        return float(datum[0])
    highest = (
        geometry.array("receiver_elevation")[geometry.placed].max() if geometry.has("receiver_elevation") else None
    )
    return float(round(datum.mean() if highest is None else min(datum.mean(), highest)))


def time_to_level(geometry: Geometry, level: float) -> NDArray[np.float64]:
    """The two-way time by which each trace is later than it would be at ``level``."""
    return 2 * (geometry.array("datum") - level) / geometry.array("replacement_velocity")


def describe_move(geometry: Geometry, level: float) -> str:
    shifts = -1000 * time_to_level(geometry, level)[geometry.placed]
    moved = f", by shifts of {shifts.min():+.0f} to {shifts.max():+.0f} ms; samples that leave a trace are lost"
    return f"{level:g}" + moved * bool(shifts.any())


def with_datum(headers: Headers, datum: Any) -> Headers:
    """Whole metres would be a millisecond of structure, so the elevations get a finer scalar if they need one."""
    datum = np.broadcast_to(np.round(datum, 2), len(headers))
    counts = as_stored(datum, headers["scalel"])
    if np.allclose(counts, np.rint(counts), rtol=0, atol=1e-4) and np.abs(counts).max() < 2**31:
        return headers.updated(gdel=counts, sdel=counts)
    fields = {key: headers.scaled(key, "scalel") for key in _UNDER_SCALEL}
    return headers.updated(**with_scalar(fields | {"gdel": datum, "sdel": datum}, "scalel", 2**31))
