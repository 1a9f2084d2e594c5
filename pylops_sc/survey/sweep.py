"""A vibrator's sweep: described by a few numbers, or given by its samples."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.errors import InputError, require_choice, require_positive
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey

TAPER_SHAPES = ("linear", "cosine")  # SEG-Y's taper types 1 and 2
_USUAL_TAPER = 0.05  # of the length
_MOST_SAMPLES = 10_000_000


@dataclass(frozen=True, init=False)
class Sweep:
    r"""A linear sweep, by its band, length and taper. Wherever one is taken, so are a pilot's samples.

    .. math:: s(t) = a(t) \sin 2\pi \left(f_0 t + \frac{f_1 - f_0}{2T} t^2\right), \quad 0 \le t \le T

    Parameters
    ----------
    start, end : float
        The first and the last frequency, :math:`f_0` and :math:`f_1`, in hertz. A downsweep starts at the higher.
    length : float
        :math:`T`, in seconds.
    taper : float or (float, float), optional
        Seconds over which :math:`a` rises from 0 to 1, and over which it falls. Default a twentieth of the length.
    taper_shape : {"cosine", "linear"}
        A squared cosine, or a ramp.

    Examples
    --------
    >>> sweep = sc.Sweep(8, 90, 4)
    >>> sweep.taper, sweep.pilot(0.002).shape
    ((0.2, 0.2), (2001,))
    """

    start: float
    end: float
    length: float
    taper: tuple[float, float]
    taper_shape: str

    def __init__(
        self,
        start: float,
        end: float,
        length: float,
        *,
        taper: float | tuple[float, float] | None = None,
        taper_shape: str = "cosine",
    ) -> None:
        require_positive("The sweep's first frequency", start, or_zero=True)
        require_positive("The sweep's last frequency", end, or_zero=True)
        require_positive("The sweep's length", length)
        require_choice("taper shape", taper_shape, TAPER_SHAPES)
        if start == end:
            raise InputError(f"The sweep starts and ends at {start:g} Hz. Give its first and its last frequency.")
        ends = np.atleast_1d(unmasked("The taper", _USUAL_TAPER * length if taper is None else taper, float))
        if ends.shape not in ((1,), (2,)) or not (ends.min() >= 0 and ends[0] + ends[-1] <= length):
            raise InputError(
                f"The tapers {taper} do not fit in a sweep of {length:g} s. Give one length or two, in seconds."
            )
        numbers = {"start": float(start), "end": float(end), "length": float(length)}
        vars(self).update(numbers, taper=(float(ends[0]), float(ends[-1])), taper_shape=taper_shape)

    def __str__(self) -> str:
        return f"{self.start:.3g} to {self.end:.3g} Hz in {self.length:.4g} s"

    def pilot(self, dt: float) -> NDArray[np.float64]:
        """The sweep's samples.

        Returns
        -------
        numpy.ndarray
            From time zero to the sweep's length inclusive, every ``dt`` seconds.

        Examples
        --------
        >>> sc.Sweep(0, 1, 1, taper=0).pilot(0.25).round(2)
        array([0.  , 0.2 , 0.71, 0.98, 0.  ])
        """
        require_positive("The sample interval", dt)
        if (top := max(self.start, self.end)) > 0.5 / dt:
            raise InputError(
                f"The sweep reaches {top:g} Hz, and samples {dt:g} s apart hold at most {0.5 / dt:g} Hz. Check the "
                "band, and the sample interval (sampling=, for an operator)."
            )
        if not 2 <= self.length / dt <= _MOST_SAMPLES:
            raise InputError(f"A sweep of {self.length:g} s has {self.length / dt:.3g} samples. Give it in seconds.")
        t = dt * np.arange(round(self.length / dt) + 1)
        level = np.ones(len(t))
        for since, taper in zip((t, self.length - t), self.taper, strict=True):
            ramp = np.clip(since / taper, 0, 1) if taper else 1.0
            level *= ramp if self.taper_shape == "linear" else np.sin(np.pi / 2 * ramp) ** 2
        return level * np.sin(2 * np.pi * t * (self.start + (self.end - self.start) * t / (2 * self.length)))


SweepLike: TypeAlias = Sweep | Survey | ArrayLike


def as_pilots(sweep: SweepLike, dt: float | None) -> NDArray[np.float64]:
    """A row for each pilot. ``dt`` is None where times are in samples."""
    if isinstance(sweep, Sweep):
        return sweep.pilot(dt or 1.0)[None]
    if isinstance(sweep, Survey) and dt is not None and not math.isclose(sweep.dt, dt, rel_tol=1e-6):
        raise InputError(
            f"The pilot has a sample interval of {sweep.dt:g} s, and the records {dt:g} s. Resample the pilot, or "
            "give the sweep's band and length."
        )
    pilots: NDArray[Any] = np.atleast_2d(unmasked("The pilot", sweep.traces if isinstance(sweep, Survey) else sweep))
    if pilots.ndim != 2 or pilots.dtype.kind not in "fiu" or not pilots.size:
        raise InputError(
            "A sweep must be a Sweep, or the real samples of its pilot. Give sc.Sweep(start, end, length)."
        )
    if not (np.isfinite(pilots).all() and pilots.any(axis=1).all()):
        raise InputError("The pilot is all zero, or not finite. Give another, or the sweep's band and length.")
    return pilots.astype(float)


def as_pilot(sweep: SweepLike, dt: float | None) -> NDArray[np.float64]:
    pilots = as_pilots(sweep, dt)
    if len(pilots) > 1:
        raise InputError(f"The pilot has {len(pilots):,} traces. Give one, or choose it with --sweep-channel.")
    return pilots[0]
