"""The part of each trace that a design looks at."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.survey.line_or_area import signed_offset
from pylops_sc.survey.survey import Survey, require_survey


@dataclass(frozen=True)
class Window:
    """A tapered design window in true time, which may follow offset.

    Wherever a method takes a window, a pair ``(start, end)`` will do for ``Window(start, end)``.

    Parameters
    ----------
    start, end : float or sequence of float
        Seconds. With ``offsets``, one value for each, joined by straight lines.
    velocity : float, optional
        Both edges then follow the hyperbola :math:`\\sqrt{t^2 + x^2 / v^2}` of a reflection.
    offsets : sequence of float, optional
        Increasing distances at which ``start`` and ``end`` are given. If some are negative and some positive, each side
        of the spread has its own window, by the sign of the offset header.
    taper : float
        Fraction of the window over which each edge fades, up to 0.5.

    Examples
    --------
    A window from 0.5 to 1.6 s at zero offset, which follows reflections at 2000 m/s.

    >>> survey = sc.Survey(np.zeros((2, 600)), 0.004, sc.Geometry(offset=[0, 2400]))
    >>> sc.Window(0.5, 1.6, velocity=2000).times(survey).round(3)
    array([[0.5, 1.6],
           [1.3, 2. ]])
    """

    start: float | Sequence[float]
    end: float | Sequence[float]
    velocity: float | None = field(default=None, kw_only=True)
    offsets: Sequence[float] | None = field(default=None, kw_only=True)
    taper: float = field(default=0.1, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("start", "end", "offsets"):
            if (value := getattr(self, name)) is not None:
                plain = np.asarray(value, dtype=float).tolist()
                object.__setattr__(self, name, tuple(plain) if isinstance(plain, list) else plain)
        if not np.shape(self.start) == np.shape(self.end) == (() if self.offsets is None else np.shape(self.offsets)):
            raise InputError("A window takes one start and one end, or one of each for each of its offsets.")
        if not (np.isfinite([self.start, self.end]).all() and np.all(np.less(self.start, self.end))):
            raise InputError(f"The window runs from {self.start} to {self.end} s; it must start before it ends.")
        if self.offsets is not None and (self.velocity is not None or not np.all(np.diff(self.offsets) > 0)):
            raise InputError("A window's offsets must increase, and it follows either offsets or a velocity.")
        if self.velocity is not None:
            require_positive("The window's velocity", self.velocity)
        if not 0 <= self.taper <= 0.5:
            raise InputError(f"The window's taper is {self.taper:g}; give a fraction from 0 to 0.5.")

    def times(self, survey: Survey) -> NDArray[np.float64]:
        """Start and end in seconds, one row for each trace."""
        require_survey(survey)
        if self.offsets is not None:
            offset = survey.geometry.offset
            if self.offsets[0] < 0:
                offset = signed_offset(survey.geometry) if self.offsets[-1] > 0 else -offset
            return np.column_stack([np.interp(offset, self.offsets, edge) for edge in (self.start, self.end)])
        edges = np.array([self.start, self.end])
        if self.velocity is not None:
            return np.hypot(np.maximum(edges, 0), survey.geometry.offset[:, None] / self.velocity)
        return np.broadcast_to(edges, (len(survey), 2))


WindowLike = Window | tuple[float, float] | None


def as_window(window: WindowLike) -> Window | None:
    if window is None or isinstance(window, Window):
        return window
    if np.shape(window) != (2,):
        raise InputError("A window is a Window or a pair (start, end) in seconds; for several, use time_variant.")
    return Window(*window)


def warn_if_one_sided(window: Window, survey: Survey) -> None:
    offsets = window.offsets
    if offsets and offsets[0] < 0 < offsets[-1] and survey.ranks.min(signed_offset(survey.geometry)) >= 0:
        warn(
            "The window has rows at negative offsets, and no trace has one, so they go unused. Check the offset header."
        )
