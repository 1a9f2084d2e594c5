"""What the trace identification code says."""

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, warn
from pylops_sc.io.segy.header_formats import SEGY_DEPTH, SU_DEPTH
from pylops_sc.survey.headers import Headers
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.survey import TraceStatus

COMPONENTS = {
    "vertical": (12, 15),
    "crossline": (13,),
    "inline": (14,),
    "transverse": (16,),
    "radial": (17,),
    "pressure": (11,),
}
_DEAD_CODES = (2, 3)
_AUXILIARY_CODES = (-1, *range(4, 11), *range(18, 25))


def is_depth(headers: Headers) -> NDArray[np.bool_]:
    return np.isin(headers["trid"], (SEGY_DEPTH, SU_DEPTH))


def trace_status(headers: Headers, component: str | None, ranks: Ranks) -> NDArray[np.int8]:
    code = headers["trid"]
    present = [name for name, codes in COMPONENTS.items() if ranks.count(np.isin(code, codes))]
    held = f"The traces are of {len(present)} components (header trid): {', '.join(present)}."
    if component in COMPONENTS and component not in present:
        raise InputError(f"No trace is marked as the {component} component (header trid). Check --component.")
    if len(present) > 1 and component is None:
        warn(f"{held} Steps that combine traces will mix them. Choose one with component=.")
    elif len(present) > 1 and component == "auto":
        if "vertical" not in present:
            raise InputError(f"{held} Choose one with --component.")
        component = "vertical"
        warn(f"{held} The vertical is used, and the others are left as they are. Choose with --component.")
    others = [c for name, codes in COMPONENTS.items() for c in codes if component in COMPONENTS and name != component]
    kinds = [np.isin(code, _DEAD_CODES), np.isin(code, (*_AUXILIARY_CODES, *others))]
    return np.select(kinds, [TraceStatus.DEAD, TraceStatus.AUXILIARY], TraceStatus.LIVE).astype(np.int8)
