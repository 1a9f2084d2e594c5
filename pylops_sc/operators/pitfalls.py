"""Warnings for compositions that run, and are probably not what the user meant."""

import inspect
from collections.abc import Iterator
from types import FrameType
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import FunctionOperator, LinearOperator

from pylops_sc.errors import warn

# Statics in seconds stay below this, and a shift of so few samples is seldom worth making.
_TINY_DELAY = 0.2


def warn_if_in_float64_chain(part: LinearOperator) -> bool:
    """Warn, and say so, if the float32 ``part`` is being run by a float64 operator of the user's.

    PyLops does not tell an operator what it is put into, so only the calls under way can show that. float64 input
    proves nothing: solvers and scalar factors hand it to chains that are wholly float32.
    """
    callers = (frame.f_locals.get("self") for frame in _frames() if frame.f_code.co_name in ("_matvec", "_rmatvec"))
    chain = next((op for op in callers if isinstance(op, LinearOperator) and op.dtype in (float, complex)), None)
    # The author of a FunctionOperator has chosen to change precision.
    if chain is None or isinstance(chain, FunctionOperator) or _inside_a_method():
        return False
    warn(
        f"A float32 {type(part).__name__} is part of a float64 operator, which is then only as exact as float32 and "
        'may fail dottest. Build it with dtype="float64", as in result.operator(survey, dtype="float64"), or give '
        'every part dtype="float32".'
    )
    return True


def warn_if_seconds(delays: NDArray[Any]) -> None:
    """For delays that came with no sampling."""
    if 0 < (largest := np.abs(delays).max(initial=0)) < _TINY_DELAY and not _inside_a_method():
        warn(
            f"The largest delay is {largest:.2g} samples, which shifts almost nothing. If the delays are seconds, "
            "give sampling=dt; if they are samples, give sampling=1."
        )


def warn_if_hertz(corners: NDArray[Any]) -> None:
    """For a band that came with no sampling. A high-pass may end anywhere above the Nyquist frequency."""
    if (corners[1] > 1 or (corners[1] == 0 and corners[2] > 1)) and not _inside_a_method():
        warn(f"The corners {corners.tolist()} count as cycles per sample, which end at 0.5.{hertz_cure(1)}")


def hertz_cure(sampling: float) -> str:
    return " If they are hertz, give sampling=dt." if sampling == 1 else ""


def _inside_a_method() -> bool:
    """What a method composes is not the user's to mend."""
    modules = (frame.f_globals.get("__name__", "") for frame in _frames())
    return any(name.startswith("pylops_sc.") and not name.startswith("pylops_sc.operators.") for name in modules)


def _frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame
