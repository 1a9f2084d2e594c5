"""A shared solution, made whole."""

import dataclasses
from typing import Any

import numpy as np

from pylops_sc.survey.ranks import Ranks


def gathered(value: Any, ranks: Ranks) -> Any:
    """A solution with every rank's rows in the fields that its classes list as ``_by_trace``."""
    if isinstance(value, tuple):
        return tuple(gathered(item, ranks) for item in value)
    if ranks.size == 1 or not dataclasses.is_dataclass(value) or isinstance(value, type):
        return value
    by_trace = getattr(value, "_by_trace", ())
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    whole = {
        name: np.concatenate(ranks.gather(v)) if name in by_trace else gathered(v, ranks) for name, v in fields.items()
    }
    return dataclasses.replace(value, **whole)
