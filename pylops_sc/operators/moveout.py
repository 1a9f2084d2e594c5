"""Normal moveout."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc._kernels.resampling import hyperbolas, invert
from pylops_sc.errors import InputError
from pylops_sc.operators.axes import require_survey_or_axes, survey_on, velocity_on
from pylops_sc.operators.resample import Resample
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity, VelocityLike, cmps_for, velocity_for


class NormalMoveout(Resample):
    r"""Move reflections to their zero-offset times (Carneiro and others, eq. 8).

    .. math:: y_k(t_0) = x_k\left(\sqrt{t_0^2 + x_k^2 / v^2(t_0)}\right)

    Parameters
    ----------
    survey : Survey
        Gives the offsets, CMPs and sampling. Its traces are not read. Without one, use :meth:`from_axes`.
    velocity : Velocity or float
        RMS velocity.
    stretch : float
        The top of each trace is muted down to where wavelets lengthen by less than this factor.
        ``numpy.inf`` mutes nothing.
    inverse : bool
        Put the moveout back. Unlike the adjoint, this keeps amplitudes.
    start : float, optional
        Time of the first zero-offset sample, if all traces are to share one. Default each trace's delay.
    samples : int, optional
        Length of the zero-offset traces. Default that of the survey's.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, eq. 8.

    Examples
    --------
    At 2000 m/s, a reflection at 0.4 s reaches an offset of 600 m at 0.5 s.

    >>> gather = sc.Survey(np.eye(2, 8, 4), dt=0.1, geometry=sc.Geometry(offset=[0, 600]))
    >>> gather.traces.argmax(axis=1).tolist()
    [4, 5]
    >>> (sc.NormalMoveout(gather, 2000) @ gather.traces).argmax(axis=1).tolist()
    [4, 4]
    """

    def __init__(
        self,
        survey: Survey,
        velocity: VelocityLike,
        *,
        stretch: float = 1.5,
        inverse: bool = False,
        start: float | None = None,
        samples: int | None = None,
        dtype: DTypeLike = "float64",
        name: str = "N",
        forceflat: bool | None = None,
    ) -> None:
        require_survey_or_axes(survey, self, "t, offsets, velocity")
        require_stretch(stretch)
        samples = samples or survey.samples
        starts = survey.delay if start is None else np.full(len(survey), start)
        speed, function = velocity_rows(velocity_for(velocity, survey.geometry), survey, starts, samples + 1)
        offset, slowness, first, delay = (
            np.asarray(values, dtype)
            for values in (
                survey.geometry.offset,
                np.divide(1 / survey.dt, speed, out=speed),
                starts / survey.dt,
                survey.delay / survey.dt,
            )
        )
        positions = np.empty((len(survey), samples), dtype)
        hyperbolas(offset, slowness, function, first, delay, survey.samples, 1 / stretch, positions)
        if inverse:
            forward, positions = positions, np.empty(survey.shape, dtype)
            invert(forward, positions)
        super().__init__(positions, samples if inverse else survey.samples, dtype=dtype, name=name, forceflat=forceflat)

    @classmethod
    def from_axes(
        cls,
        t: ArrayLike,
        offsets: ArrayLike,
        velocity: ArrayLike | Velocity,
        *,
        stretch: float = 1.5,
        inverse: bool = False,
        dtype: DTypeLike = "float64",
        name: str = "N",
        forceflat: bool | None = None,
    ) -> Self:
        """The operator on a gather of shape ``(len(offsets), len(t))``.

        Parameters
        ----------
        t : array_like
            The time of each sample in seconds, evenly spaced.
        offsets : array_like
            That of each trace, of either sign and in any order.
        velocity : array_like or Velocity
            RMS velocity: a number, a value for each time, or a row of them for each trace.
        stretch, inverse, dtype, name, forceflat
            As for the class.

        Examples
        --------
        >>> N = sc.NormalMoveout.from_axes(0.1 * np.arange(8), [0, 600], 2000)
        >>> (N @ np.eye(2, 8, 4)).argmax(axis=1).tolist()
        [4, 4]
        """
        gather = survey_on(t, offsets, offsets=True)
        picks = velocity_on(gather, velocity)
        return cls(gather, picks, stretch=stretch, inverse=inverse, dtype=dtype, name=name, forceflat=forceflat)


def require_stretch(stretch: float) -> None:
    if not stretch > 1:
        raise InputError(f"A stretch limit of {stretch:g} would mute everything. Give a factor above 1, such as 1.5.")


def velocity_rows(
    velocity: Velocity, survey: Survey, starts: NDArray[np.float64], samples: int
) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """The distinct velocity functions on the traces' time axes, and the row of each trace."""
    where = cmps_for(velocity, survey.geometry)
    _, first, own = np.unique(where @ [1, 1j] if where.ndim > 1 else where, return_index=True, return_inverse=True)
    keys, function = np.unique(starts + 1j * own, return_inverse=True)
    places = where[first[keys.imag.astype(np.intp)]]

    def rows() -> Iterator[NDArray[Any]]:
        for start in np.unique(keys.real):
            yield velocity.at(places[keys.real == start], start + survey.dt * np.arange(samples))

    parts = list(rows())
    return parts[0] if len(parts) == 1 else np.concatenate(parts), function
