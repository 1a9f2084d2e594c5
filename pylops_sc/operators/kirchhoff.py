"""Kirchhoff modelling of a stacked line, with the image on the section's own traces."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.axes import regular_axis, require_survey_or_axes, survey_on, velocity_grid, velocity_on
from pylops_sc.operators.kirchhoff_sum import Kirchhoff
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.section import level_section, section_positions
from pylops_sc.survey.survey import Survey, live_delays
from pylops_sc.survey.velocity import Velocity, VelocityLike, cmps_for, velocity_for


class _Stacked(Kirchhoff):
    """The line is laid out straight and level."""

    def __init__(self, section: Survey, speed: NDArray[Any], spacing: float | None, **options: Any) -> None:
        self.positions = x = section_positions(section, spacing)
        super().__init__(
            level_section(section, x), speed, x, spacing=None if np.ptp(x) else spacing, max_angle=None, **options
        )


class KirchhoffTime(_Stacked):
    r"""Turn a time image into a zero-offset section. The adjoint is time migration:

    .. math:: m(x, \tau) = \sum_{x'} \frac{2 \, \Delta x' \cos\theta}{v \sqrt{2 \pi t}} \, (D^{1/2} d)(x', t),
        \qquad t^2 = \tau^2 + \frac{4 (x - x')^2}{v^2(x, \tau)}

    with :math:`\cos\theta = \tau / t` and the anticausal half derivative :math:`D^{1/2}`. A flat
    reflection keeps its wavelet and amplitude. Steep parts of the curve read low-passed traces, against aliasing.

    Parameters
    ----------
    section : Survey
        Gives the positions, CMPs and sampling of a 2D stack. Its traces are not read.
        Without one, use :meth:`from_axes`.
    velocity : Velocity or float
        RMS velocity.
    spacing : float, optional
        Distance between CMPs, in place of the coordinates.
    aperture : float, optional
        Greatest distance between a trace and an image point. By default only the dip limits it.
    max_dip : float
        Degrees. The weights fade from three quarters of it.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, step 7.

    Examples
    --------
    A point at 0.16 s under the middle trace makes a hyperbola, which reaches 0.2 s at 120 m to either side.
    The adjoint gathers it back to the point.

    >>> section = sc.Survey(np.zeros((21, 80)), dt=0.004)
    >>> K = sc.KirchhoffTime(section, 2000, spacing=12)
    >>> point = np.zeros(K.dims)
    >>> point[10, 40] = 1
    >>> hyperbola = K @ point
    >>> (section.dt * hyperbola[[0, 10, 20]].argmax(axis=1)).round(2).tolist()
    [0.2, 0.16, 0.2]
    >>> np.argwhere((image := K.H @ hyperbola) == image.max()).tolist()
    [[10, 40]]
    """

    def __init__(
        self,
        section: Survey,
        velocity: VelocityLike,
        *,
        spacing: float | None = None,
        aperture: float | None = None,
        max_dip: float = 75.0,
        dtype: DTypeLike = "float64",
        name: str = "K",
        forceflat: bool | None = None,
    ) -> None:
        require_survey_or_axes(section, self, "t, x, velocity")
        velocity = velocity_for(velocity, section.geometry)
        times = live_delays(section)[0] + section.dt * np.arange(section.samples)
        speed = velocity.at(cmps_for(velocity, section.geometry), times)
        super().__init__(
            section, speed, spacing, aperture=aperture, max_dip=max_dip, dtype=dtype, name=name, forceflat=forceflat
        )

    @classmethod
    def from_axes(  # type: ignore[override]
        cls,
        t: ArrayLike,
        x: ArrayLike,
        velocity: ArrayLike | Velocity,
        *,
        aperture: float | None = None,
        max_dip: float = 75.0,
        dtype: DTypeLike = "float64",
        name: str = "K",
        forceflat: bool | None = None,
    ) -> Self:
        """The operator on an image and a section of shape ``(len(x), len(t))``.

        Parameters
        ----------
        t : array_like
            The time of each sample in seconds, evenly spaced.
        x : array_like
            The position of each trace along the line, in any order.
        velocity : array_like or Velocity
            RMS velocity: a number, a value for each time, or a row of them for each trace.
        aperture, max_dip, dtype, name, forceflat
            As for the class.

        Examples
        --------
        >>> sc.KirchhoffTime.from_axes(0.004 * np.arange(80), 12 * np.arange(21), 2000).dims
        (21, 80)
        """
        section = survey_on(t, x)
        picks = velocity_on(section, velocity)
        return cls(section, picks, aperture=aperture, max_dip=max_dip, dtype=dtype, name=name, forceflat=forceflat)


class KirchhoffDepth(_Stacked):
    r"""Turn a depth image into a zero-offset section. The adjoint is depth migration.

    The sum is that of :class:`KirchhoffTime`, with :math:`t` twice the first-arrival time through
    :math:`v(x, z)`, and with the angle and the mean velocity of the straight ray in the weight.

    Parameters
    ----------
    section : Survey
        Gives the positions and sampling of a 2D stack. Its traces are not read.
        Without one, use :meth:`from_axes`.
    velocity : array_like
        Interval velocity, with a row for each trace and a column for each depth from zero. The
        image has this shape.
    dz : float
        The depth step.
    spacing, aperture, max_dip
        As for :class:`KirchhoffTime`.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, step 7.

    Examples
    --------
    A level reflector 150 m down, at 2000 m/s, is heard after 0.15 s.

    >>> section = sc.Survey(np.zeros((21, 50)), dt=0.005)
    >>> K = sc.KirchhoffDepth(section, np.full((21, 40), 2000), dz=5, spacing=10)
    >>> reflector = np.zeros(K.dims)
    >>> reflector[:, 30] = 1
    >>> round(section.dt * int((K @ reflector)[10].argmax()), 3)
    0.15
    """

    def __init__(
        self,
        section: Survey,
        velocity: ArrayLike,
        dz: float,
        *,
        spacing: float | None = None,
        aperture: float | None = None,
        max_dip: float = 75.0,
        dtype: DTypeLike = "float64",
        name: str = "K",
        forceflat: bool | None = None,
    ) -> None:
        require_survey_or_axes(section, self, "t, x, z, velocity")
        speed = checked_interval_velocity(velocity, len(section), dz)
        options: dict[str, Any] = {"aperture": aperture, "max_dip": max_dip, "z": dz * np.arange(speed.shape[1])}
        super().__init__(section, speed, spacing, dtype=dtype, name=name, forceflat=forceflat, **options)

    @classmethod
    def from_axes(  # type: ignore[override]
        cls,
        t: ArrayLike,
        x: ArrayLike,
        z: ArrayLike,
        velocity: ArrayLike,
        *,
        aperture: float | None = None,
        max_dip: float = 75.0,
        dtype: DTypeLike = "float64",
        name: str = "K",
        forceflat: bool | None = None,
    ) -> Self:
        """The operator from an image of shape ``(len(x), len(z))`` to a section of shape ``(len(x), len(t))``.

        Parameters
        ----------
        t : array_like
            The time of each sample in seconds, evenly spaced.
        x : array_like
            The position of each trace along the line, in any order.
        z : array_like
            The depth of each sample of the image, evenly spaced from zero.
        velocity : array_like
            Interval velocity: a number, a value for each depth, or a row of them for each trace.
        aperture, max_dip, dtype, name, forceflat
            As for the class.

        Examples
        --------
        >>> K = sc.KirchhoffDepth.from_axes(0.005 * np.arange(50), 10 * np.arange(21), 5 * np.arange(40), 2000)
        >>> K.dims, K.dimsd
        ((21, 40), (21, 50))
        """
        section, (top, dz, depths) = survey_on(t, x), regular_axis("z", z)
        if abs(top) > 1e-6 * dz:
            raise InputError(f"z starts at {top:g}. Start it at 0, where the traces were recorded.")
        shape = len(section), depths
        speed = np.broadcast_to(velocity_grid(velocity, shape), shape)
        return cls(section, speed, dz, aperture=aperture, max_dip=max_dip, dtype=dtype, name=name, forceflat=forceflat)


def checked_interval_velocity(velocity: ArrayLike, traces: int, dz: float) -> NDArray[np.float64]:
    require_positive("The depth step dz", dz)
    speed = unmasked("The velocity", velocity, float)
    if speed.ndim != 2 or len(speed) != traces or not (speed.size and np.isfinite(speed).all() and speed.min() > 0):
        raise InputError(f"v(x, z) must be positive, with a row for each of the {traces} traces and a column a depth.")
    return speed
