"""Arrays that come in from the user, checked at the door."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc.errors import InputError

_ARRAY_OF = {
    "Survey": "the numbers themselves, such as survey.traces",
    "Geometry": 'one of its columns, such as geometry.offset or geometry.index("source")',
    "Velocity": "its values, such as velocity.at(cdp, times)",
}


def unmasked(name: str, values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A plain array. NumPy would drop a mask without a word, and use the values under it."""
    if np.ma.is_masked(values):
        raise InputError(
            f"{name} has masked entries, which have no meaning here. Say what they stand for, as with "
            "numpy.ma.filled(array, 0), or leave those traces out."
        )
    if not isinstance(values, np.ndarray):
        _refuse_nouns(name, values)
    elif values.dtype == object and values.size:  # what np.atleast_1d makes of one
        _refuse_nouns(name, values.flat[0])
    return np.asarray(values, dtype)


def _refuse_nouns(name: str, values: object) -> None:
    """NumPy would take a survey or a geometry for an endless nest of sequences. Their modules import this one."""
    for kind in type(values).__mro__:
        if kind.__module__.startswith("pylops_sc.") and kind.__name__ in _ARRAY_OF:
            raise InputError(f"{name} must be an array, not a {kind.__name__}. Give {_ARRAY_OF[kind.__name__]}.")


def label_column(name: str, values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """A copy of one label or number for each trace."""
    labels = unmasked(name, values, dtype)
    if labels.dtype.kind in "OS":
        labels = labels.astype(str)
    if labels.ndim != 1:
        raise InputError(
            f"{name} has shape {labels.shape}; give one value for each trace. Coordinates go in "
            "source_xy= and receiver_xy=."
        )
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise InputError(f"{name} is not finite at trace {np.argmin(np.isfinite(labels)) + 1}; correct it.")
    return labels.copy()


def position_column(name: str, values: ArrayLike) -> NDArray[np.float64]:
    """A copy of each trace's position, as an (x, y) row."""
    xy = unmasked(name, values, float)
    if xy.ndim == 1:
        xy = np.column_stack([xy, np.zeros_like(xy)])
    if xy.ndim != 2 or xy.shape[1] != 2 or not np.isfinite(xy).all():
        raise InputError(f"{name} must hold one finite position, or one (x, y) row, for each trace.")
    return xy.copy()


def per_trace(name: str, values: ArrayLike, count: int, dtype: Any) -> NDArray[Any]:
    """One finite value for each trace, from a single value or a copy of an array."""
    array = unmasked(name, values, dtype)
    if array.shape not in ((), (count,)) or not np.isfinite(array).all():
        raise InputError(f"{name} must be one finite value, or one for each of the {count} traces.")
    return np.broadcast_to(array.copy(), (count,))


def trace_weights(weights: ArrayLike | None, count: int) -> NDArray[np.float64]:
    """Each trace's weight: 1 by default, and 0 where it is masked."""
    return per_trace("weights", 1.0 if weights is None else np.ma.filled(weights, 0), count, float)
