"""How every kernel is compiled.

A first run waits for the compiler, so kernels keep to plain loops. Assigning an array to a slice brings in seconds of
code to word its error; ``sort``, ``max``, ``sum`` and arithmetic on whole arrays each cost as much as a small kernel.
"""

import logging
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.extending import is_jitted, register_jitable

from pylops_sc._kernels import ahead

log = logging.getLogger(__name__)

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}
_kernels: set[Any] = set()


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        compiled = numba.njit(**_OPTIONS)(function)
    if is_jitted(compiled):  # unless NUMBA_DISABLE_JIT is set
        compiled.compile = partial(_load_or_compile, compiled.compile, function)  # type: ignore[method-assign]
        _kernels.add(compiled)
    return compiled


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """For a function that only kernels call: it gets no wrapper for Python, and no copy for each constant argument."""
    return register_jitable(**_OPTIONS)(function)


def _load_or_compile(numbas_own: Callable[[Any], Any], function: Any, kinds: Any) -> Any:
    # Numba's lock comes first, since a process's threads share its turn.
    with global_compiler_lock, ahead.current.turn(function.__name__):
        log.debug("first use of %s", _call(function, kinds))
        return numbas_own(kinds)


def _call(function: Any, kinds: Any) -> str:
    """A kernel and the types of its arguments, as Numba can read them back."""

    def spelled(kind: Any) -> str:
        if isinstance(kind, numba.types.Array):
            if kind.layout == "C" and kind.mutable and kind.ndim:
                return f"{spelled(kind.dtype)}[{':,' * (kind.ndim - 1)}::1]"
            return f"Array({spelled(kind.dtype)},{kind.ndim},{kind.layout!r},{not kind.mutable})"
        return "boolean" if kind == numba.boolean else str(kind)

    return f"{function.__module__.removeprefix(f'{__package__}.')}.{function.__name__} {', '.join(map(spelled, kinds))}"


class _Misses(event.Listener):
    """Hears of each kernel that is not in the cache."""

    def on_start(self, heard: Any) -> None:
        dispatcher = heard.data["dispatcher"]
        if dispatcher in _kernels:
            call, cached = _call(dispatcher.py_func, heard.data["args"]), dispatcher.stats.cache_path is not None
            log.info("compiling %s", call)
            ahead.current.compiling(call, cached)

    def on_end(self, heard: Any) -> None:
        pass


event.register("numba:compile", _Misses())
