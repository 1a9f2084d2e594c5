"""The library's error and warning, and the checks that raise them."""

import math
import sys
import warnings
from collections.abc import Collection


class InputError(ValueError):
    """A file, array or option cannot be used. The message names the cause and the cure."""


class DataWarning(UserWarning):
    """The work goes on, but something about the data or the result deserves a look."""


def warn(message: str) -> None:
    """From the line that called the method, which is one further out under ``on_whole_survey``."""
    warnings.warn(message, DataWarning, stacklevel=3 + (sys._getframe(2).f_code.co_name == "_on_whole"))


def require_positive(name: str, value: float, *, or_zero: bool = False) -> None:
    if not (math.isfinite(value) and (value > 0 or (or_zero and value == 0))):
        wanted = "zero or a positive number" if or_zero else "a positive number"
        raise InputError(f"{name} is {value:g}; give {wanted}.")


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"Unknown {name} {value!r}; choose from {', '.join(choices)}.")


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
