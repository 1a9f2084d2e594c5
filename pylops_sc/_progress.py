"""A hook through which long loops report progress. The library itself shows nothing."""

from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, TypeVar

from pylops_sc._threads import in_worker

Item = TypeVar("Item")

display: ContextVar[Callable[[Iterable[Any], str, int | None], Iterable[Any]] | None] = ContextVar(
    "progress display", default=None
)


def track(items: Iterable[Item], label: str, total: int | None) -> Iterable[Item]:
    show = display.get()
    return items if show is None or in_worker() else show(items, label, total)
