"""From plain axes and a velocity array to the survey and the picks that the physical operators read."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.errors import InputError
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import LazyTraces, Survey
from pylops_sc.survey.velocity import Velocity


def require_survey_or_axes(given: object, operator: object, arguments: str) -> None:
    if not isinstance(given, Survey):
        kind = type(operator).__name__
        raise InputError(
            f"{kind} needs a Survey, and was given an object of type {type(given).__name__}. From plain arrays, use "
            f"sc.{kind}.from_axes({arguments})."
        )


def regular_axis(name: str, values: ArrayLike) -> tuple[float, float, int]:
    """The start, the step and the length."""
    axis = unmasked(name, values, float)
    if axis.ndim == 1 and len(axis) > 1 and np.isfinite(axis).all():
        even, step = np.linspace(axis[0], axis[-1], len(axis), retstep=True)
        # Loose enough for an axis that was held in float32.
        if step > 0 and np.abs(axis - even).max() < 0.01 * step:
            return float(axis[0]), float(step), len(axis)
    raise InputError(f"{name} must rise in even steps, with a value for each sample. Give start + step * np.arange(n).")


def survey_on(t: ArrayLike, x: ArrayLike, *, offsets: bool = False) -> Survey:
    """A survey that holds no samples, with a CMP for each trace. ``x`` holds their positions, or their offsets."""
    start, dt, samples = regular_axis("t", t)
    name = "offsets" if offsets else "x"
    values = np.atleast_1d(unmasked(name, x, float))
    if values.ndim != 1 or not values.size or not np.isfinite(values).all():
        raise InputError(f"{name} must be a vector, with one finite number for each trace.")
    cdp = np.arange(len(values))
    geometry = Geometry(offset=values, cdp=cdp) if offsets else Geometry(source_xy=values, receiver_xy=values, cdp=cdp)
    return _empty(geometry, start, dt, samples)


def survey_at(t: ArrayLike, sources: ArrayLike, receivers: ArrayLike) -> Survey:
    """A survey that holds no samples, from rows of (x, depth) or (x, y, depth)."""
    columns: dict[str, Any] = {}
    for side, given in (("source", sources), ("receiver", receivers)):
        rows = unmasked(f"{side}s", given, float)
        if rows.ndim != 2 or rows.shape[1] not in (2, 3) or not np.isfinite(rows).all():
            raise InputError(
                f"{side}s has shape {rows.shape}. Give each trace a finite row of (x, depth) or (x, y, depth)."
            )
        columns |= {f"{side}_xy": rows[:, :2] if rows.shape[1] == 3 else rows[:, 0], f"{side}_elevation": -rows[:, -1]}
    return _empty(Geometry(**columns), *regular_axis("t", t))


def _empty(geometry: Geometry, start: float, dt: float, samples: int) -> Survey:
    every = np.arange(len(geometry))
    traces = LazyTraces((len(every), samples), np.dtype(float), lambda rows: np.zeros((len(every[rows]), samples)))
    return Survey(traces, dt, geometry, delay=start)


def velocity_grid(velocity: ArrayLike, shape: tuple[int, int]) -> NDArray[Any]:
    """One row for all traces, or a row for each."""
    speed = unmasked("The velocity", velocity, float)
    if speed.shape not in ((), shape[1:], (1, shape[1]), (shape[0], 1), shape):
        raise InputError(
            f"The velocity has shape {speed.shape}. Give a number, one value for each of the {shape[1]} samples, or "
            f"an array of shape {shape}."
        )
    return np.broadcast_to(speed, (len(np.atleast_2d(speed)), shape[1]))


def velocity_on(survey: Survey, velocity: ArrayLike | Velocity) -> Velocity:
    """A pick at each sample of a survey from :func:`survey_on`."""
    if isinstance(velocity, Velocity):
        if np.ptp(velocity.cdp):
            raise InputError("These picks vary by CMP, and plain axes have no CMP numbers. Give velocity.at(cdp, t).")
        return velocity
    speed, times = velocity_grid(velocity, survey.shape), survey.delay[0] + survey.dt * np.arange(survey.samples)
    # No pick may lie before time zero, so the last sample that is not after it stands there.
    first = max(np.searchsorted(times, 0, side="right") - 1, 0)
    cdp, time = np.meshgrid(np.arange(len(speed)), np.maximum(times[first:], 0), indexing="ij")
    return Velocity(cdp.ravel(), time.ravel(), speed[:, first:].ravel())
