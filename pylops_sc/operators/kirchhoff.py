"""Post-stack Kirchhoff modelling, whose adjoint is migration.

PyLops' own ``Kirchhoff`` has a trace for every pair of source and receiver, so a zero-offset line of
n traces would cost it n² of them. The tests use it as a check.
"""

from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy import fft

from pylops_sc._kernels.kirchhoff import COPIES, CUTOFF_STEP, OVERSAMPLING, diffraction_sums
from pylops_sc._progress import track
from pylops_sc._threads import share_rows
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.axes import regular_axis, require_survey_or_axes, survey_on, velocity_grid, velocity_on
from pylops_sc.operators.base import Operator
from pylops_sc.operators.travel_times import ray_tables
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.section import section_positions
from pylops_sc.survey.survey import Survey, live_delays
from pylops_sc.survey.velocity import Velocity, VelocityLike, cmps_for, velocity_for

_TRACES_AT_ONCE = 16


class _Kirchhoff(Operator):
    """What time and depth share: the aperture, the weights, the wavelet shaping and the anti-aliasing."""

    def __init__(
        self,
        section: Survey,
        vertical: NDArray[Any],
        fastest: float,
        spacing: float | None,
        aperture: float | None,
        max_dip: float,
        dtype: DTypeLike,
        name: str,
        forceflat: bool | None,
    ) -> None:
        if not 0 < max_dip <= 90:
            raise InputError(f"A greatest dip of {max_dip:g} is out of range; give degrees, above 0 and up to 90.")
        self.positions = section_positions(section, spacing)
        self._order = np.argsort(self.positions, kind="stable")
        self._x = self.positions[self._order]
        steps = np.diff(np.unique(self._x))
        self._spacing = float(np.median(steps)) if len(steps) else spacing or 1.0
        # A trace beside a gap does not stand in for all that is missing.
        self._width = np.minimum(np.gradient(self._x), 2 * self._spacing) if len(steps) else np.full(1, self._spacing)
        if aperture is None:
            aperture = 0.6 * fastest * max(live_delays(section)[0] + section.samples * section.dt, section.dt)
        require_positive("The aperture", aperture)
        cosines = np.cos(np.radians([max_dip, 0.75 * max_dip]))
        self._limits = np.array([aperture, *cosines, live_delays(section)[0] / section.dt, self._spacing], np.float32)
        self._vertical = vertical.astype(np.float32)
        self._slowness = np.empty((len(section), 0), np.float32)
        self._tables, self._node, self._grid = np.empty((0, 0, 0), np.float32), np.zeros(len(section)), np.ones(2)

        self._size = 2 * fft.next_fast_len(round(0.6 * section.samples) + 8, real=True)
        of_nyquist = 2 * fft.rfftfreq(self._size)
        over_cutoff = of_nyquist * (1 + CUTOFF_STEP * np.arange(COPIES))[:, None]
        low_pass = np.sin(np.pi / 2 * np.clip((1.1 - over_cutoff) / 0.4, 0, 1)) ** 2
        half_derivative = np.sqrt(np.pi * of_nyquist) * np.exp(-0.25j * np.pi) * (of_nyquist < 1)
        self._filters = (low_pass * half_derivative).astype(np.result_type(dtype, np.complex64))
        super().__init__((len(section), len(vertical)), section.shape, dtype, name, forceflat=forceflat)

    def _sums(self, image: NDArray[Any], rows: slice, bank: NDArray[Any], traces: slice, migrate: bool) -> None:
        diffraction_sums(
            *(image[rows], self._x[rows], self._vertical, self._slowness[rows]),
            *(bank, self._x[traces], self._width[traces], self._limits),
            *(self._tables, self._node[traces], self._grid, migrate),
        )

    def _chunks(self, rows: slice) -> list[slice]:
        return [slice(at, min(at + _TRACES_AT_ONCE, rows.stop)) for at in range(rows.start, rows.stop, _TRACES_AT_ONCE)]

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        image, data, samples = x[self._order], np.empty(self.dimsd, self.dtype), self.dimsd[1]

        def model(rows: slice) -> None:
            for traces in self._chunks(rows):
                bank = np.zeros((traces.stop - traces.start, COPIES * OVERSAMPLING * samples), self.dtype)
                self._sums(image, slice(None), bank, traces, migrate=False)
                spectra = fft.rfft(bank.reshape(len(bank), COPIES, -1), OVERSAMPLING * self._size)
                spectra = (spectra[..., : self._filters.shape[1]] * self._filters.conj()).sum(axis=1)
                data[self._order[traces]] = fft.irfft(spectra, self._size)[:, :samples]

        share_rows(model, len(data), image.size * len(data))
        return data

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        image, samples = np.zeros(self.dims, self.dtype), self.dimsd[1]
        bank = np.empty((_TRACES_AT_ONCE, COPIES, OVERSAMPLING * samples), self.dtype)

        def fill(traces: NDArray[Any], rows: slice) -> None:
            spectra = fft.rfft(traces[rows], self._size)[:, None] * (OVERSAMPLING * self._filters)
            bank[rows] = fft.irfft(spectra, OVERSAMPLING * self._size)[..., : bank.shape[-1]]

        def add(traces: slice, first: int, stop: int, share: slice) -> None:
            filled = bank[: traces.stop - traces.start].reshape(-1, bank[0].size)
            rows = slice(first + share.start, min(first + share.stop, stop))
            self._sums(image, rows, filled, traces, migrate=True)

        chunks = self._chunks(slice(0, len(y)))
        for traces in track(chunks, "migrating", len(chunks)):
            share_rows(partial(fill, y[self._order[traces]]), traces.stop - traces.start, 10 * bank.size)
            first, stop = np.searchsorted(self._x, self._x[traces][[0, -1]] + [-self._limits[0], self._limits[0]])
            share_rows(partial(add, traces, first, stop), stop - first, 4 * (stop - first) * len(bank) * samples)
        return image[np.argsort(self._order)]


class KirchhoffTime(_Kirchhoff):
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
        super().__init__(section, times / section.dt, speed.max(), spacing, aperture, max_dip, dtype, name, forceflat)
        self._slowness = (2 / section.dt / speed[self._order]).astype(np.float32)

    @classmethod
    def from_axes(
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


class KirchhoffDepth(_Kirchhoff):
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
        super().__init__(
            section, dz * np.arange(speed.shape[1]), speed.max(), spacing, aperture, max_dip, dtype, name, forceflat
        )
        reach = min(float(self._limits[0]), self._x[-1])
        rays = ray_tables(self.positions, speed, dz, self._spacing, reach)
        self._tables = rays.slowness * np.float32(2 / section.dt)
        self._node = np.interp(self._x, rays.nodes, np.arange(len(rays.nodes)))
        self._grid = np.array([rays.lateral_step, rays.depth_step], float)

    @classmethod
    def from_axes(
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
