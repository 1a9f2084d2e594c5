"""Between the ranks' parts of a shared survey or solution, and the whole."""

import dataclasses
from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

import numpy as np

from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.survey import Survey, detached
from pylops_sc.survey.whole import own_part, whole

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_GIVEN_BY_TRACE = ("weights", "first_breaks")


def gathered(value: Any, ranks: Ranks) -> Any:
    """A solution with every rank's rows in the fields that its classes list as ``_by_trace``."""
    return value if ranks.size == 1 else _changed(value, ranks.joined)


def on_whole_survey(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a method that needs gathers take a shared survey. It sees the whole, and each rank gets its part back."""

    @wraps(method)
    def _on_whole(*args: Any, **options: Any) -> Any:
        part = next((each for each in (*args, *options.values()) if isinstance(each, Survey)), None)
        if part is None or (ranks := part.ranks).size == 1:
            return method(*args, **options)
        survey = whole(part)
        given = signature(method).bind(*args, **options)
        for name, value in given.arguments.items():
            if value is part:
                given.arguments[name] = survey
            elif name in _GIVEN_BY_TRACE and value is not None:
                given.arguments[name] = _for_all_traces(value, part)
        result = _changed(
            method(*given.args, **given.kwargs),
            lambda rows: rows[ranks.share(len(rows))],
            lambda output: detached(own_part(output), part),
        )
        ranks.check()  # the caller may now edit its traces, which the others were reading
        return result

    return _on_whole


def _for_all_traces(value: Any, part: Survey) -> Any:
    """Values that were given for each rank's own traces are joined. Any others are taken to be for all."""
    if not all(part.ranks.gather(np.shape(getattr(value, "times", value)) == (len(part),))):
        return value
    return gathered(value, part.ranks) if hasattr(value, "times") else np.ma.concatenate(part.ranks.gather(value))


def _changed(value: Any, rows: Callable[[Any], Any], traces: Callable[[Survey], Survey] = lambda same: same) -> Any:
    """A result with a function applied to each array that is by trace, and another to each survey."""
    if isinstance(value, Survey):
        return traces(value)
    if type(value) is tuple:
        return tuple(_changed(item, rows, traces) for item in value)
    if not dataclasses.is_dataclass(value) or isinstance(value, type):
        return value
    by_trace = getattr(value, "_by_trace", ())
    fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    new = {name: rows(v) if name in by_trace else _changed(v, rows, traces) for name, v in fields.items()}
    return value if all(new[name] is fields[name] for name in new) else dataclasses.replace(value, **new)
