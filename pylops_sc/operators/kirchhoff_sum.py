"""Kirchhoff modelling of traces at any positions, whose adjoint is migration.

PyLops' own ``Kirchhoff`` has a trace for every pair of source and receiver, and holds a table for each of them. The
tests use it as a check.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from scipy.ndimage import uniform_filter1d

from pylops_sc._kernels.kirchhoff import COPIES, CUTOFF_STEP, OVERSAMPLING, SPARE, diffraction_sums
from pylops_sc._kernels.vectors import LANES
from pylops_sc._progress import track
from pylops_sc._threads import ordered_map, thread_count
from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.operators.axes import regular_axis, require_survey_or_axes, survey_at
from pylops_sc.operators.base import Operator, station_numbers
from pylops_sc.operators.image_layout import Floats, ImageLayout, Index
from pylops_sc.operators.layers import times_to, under_datum
from pylops_sc.operators.trace_bank import TraceBank
from pylops_sc.operators.travel_times import ray_tables, uniform_tables
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey, live_delays, require_time
from pylops_sc.survey.velocity import Velocity, require_speed, velocity_for

_BANK_BYTES, _FEWEST_TRACES, _MOST_TRACES = 6e6, 16, 256  # at once, for each thread


class Kirchhoff(Operator):
    r"""Turn an image into traces whose sources and receivers lie anywhere. The adjoint is migration:

    .. math:: m(x) = \sum_k \Delta \, (w_s + w_r) \, (D^{n/2} d_k)(t_s + t_r)

    :math:`t_s` and :math:`t_r` are the times from the image point to the two ends of trace :math:`k`, each at its own
    elevation. :math:`D` is the anticausal derivative, and :math:`n` is 1 along a line and 2 on an area. Each leg
    weighs :math:`w = \cos\theta / (v \sqrt{4 \pi t})` along a line and :math:`\cos\theta / (2 \pi v^2 t)` on an area.
    So traces of one offset, a spacing :math:`\Delta` apart, give a flat reflection with its wavelet and amplitude.
    Steep parts of a curve read low-passed traces, against aliasing.

    In time a leg is a hyperbola at the image point's RMS velocity. In depth it is the first arrival through the
    interval velocity, with the angle and the mean velocity of the straight ray in the weight. The limits of dip
    and angle go by the ray's own direction, except on a stacked line.

    Parameters
    ----------
    survey : Survey
        Gives the positions, elevations and sampling, in any order. Its traces are not read. A stack is the case of no
        offset. Without a survey, use :meth:`from_axes`.
    velocity : Velocity or float or array_like
        RMS picks from the ground or the sea surface, which in depth become Dix's layers. Or a number, a value for each
        sample of the image, or a row of them for each of its traces: RMS velocity in time, and interval velocity in
        depth, both from the datum.
    xy : array_like
        Where the image's traces lie: a vector of x, rows of (x, y), or a grid of shape (inlines, crosslines, 2). The
        image has that shape, with samples for a last axis.
    z : array_like, optional
        Depths below the datum, evenly spaced from zero. Without them the image is in time.
    tau : array_like, optional
        The image's two-way times, evenly spaced. Default the survey's.
    datum : float, optional
        The elevation of the image's top. Default the sea surface, or the highest ground.
    mirror : bool
        Put each receiver at its mirror image above the sea surface, for the down-going wave at nodes.
    gathers : array_like of int, optional
        Which of several images each trace belongs to, from 0, as by offset. They get an axis before the samples.
    spacing : float or (float, float), optional
        Between the traces' midpoints, for the weights and against aliasing. Default that of the image.
    aperture : float, optional
        Greatest distance between a midpoint and an image point. By default only the dip limits it.
    max_dip, max_angle : float or None
        Of a reflector, and of incidence on it, in degrees. The weights fade from three quarters of each. The wavelet
        is stretched by one over the cosine of that angle, and a direct wave has 90.
    antialias : bool
        False reads every trace at its full band.
    weighted : bool
        False leaves out the weights and the derivative, for a plain sum such as PyLops' own ``Kirchhoff`` makes.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    datum : float
        As given or found.

    Examples
    --------
    A point 300 m down, between a shot and a receiver 800 m apart, is heard after 0.5 s at 2000 m/s.

    >>> survey = sc.Survey(np.zeros((2, 200)), 0.004, sc.Geometry(source_xy=[0, 400], receiver_xy=[800, 400]))
    >>> K = sc.Kirchhoff(survey, 2000, 20.0 * np.arange(41), z=5.0 * np.arange(80))
    >>> point = np.zeros(K.dims)
    >>> point[20, 60] = 1
    >>> (survey.dt * (K @ point).argmax(axis=1)).round(2).tolist()
    [0.5, 0.3]
    """

    def __init__(
        self,
        survey: Survey,
        velocity: Velocity | ArrayLike,
        xy: ArrayLike,
        *,
        z: ArrayLike | None = None,
        tau: ArrayLike | None = None,
        datum: float | None = None,
        mirror: bool = False,
        gathers: ArrayLike | None = None,
        spacing: float | tuple[float, float] | None = None,
        aperture: float | None = None,
        max_dip: float | None = 75.0,
        max_angle: float | None = 60.0,
        antialias: bool = True,
        weighted: bool = True,
        dtype: DTypeLike = "float64",
        name: str = "K",
        forceflat: bool | None = None,
    ) -> None:
        require_survey_or_axes(survey, self, "t, sources, receivers, velocity, xy")
        require_time(survey)
        fades, ranks = [*_fade("dip", max_dip), *_fade("angle", max_angle)], survey.ranks
        self._layout = layout = ImageLayout(survey.geometry, xy, spacing, datum, mirror)
        self.datum, axis = layout.datum, _vertical_axis(survey, z, tau)
        end = ranks.max(live_delays(survey)) + survey.samples * survey.dt
        speed = _speeds(survey, velocity, layout, axis, None if z is None else max(end, survey.dt)) * survey.dt
        aperture = 0.6 * speed.max() * max(end / survey.dt, 1) if aperture is None else aperture
        require_positive("The aperture", aperture)
        _warn_if_out_of_reach(survey, layout, aperture)
        own = np.zeros(len(survey), np.intp) if gathers is None else station_numbers(gathers, len(survey))
        self._image_shape = len(layout.xy), int(ranks.max(own)) + 1, -(-len(axis) // LANES) * LANES
        dims = (*layout.shape, *self._image_shape[1 : 1 + (gathers is not None)], len(axis))
        super().__init__(dims, survey.shape, dtype, name, forceflat=forceflat)

        padded = np.pad(speed.astype("f4", "C"), ((0, 0), (0, self._image_shape[2] + SPARE - len(axis))), "edge")
        vertical = axis[0] + _step(axis) * np.arange(padded.shape[1])
        self._vertical = (vertical / survey.dt / 2 if z is None else vertical).astype("f4")
        self._speeds = padded**2 if z is None else uniform_filter1d(1 / padded, LANES, origin=-LANES // 2)
        self._rays = tuple(uniform_tables(1, 1, 1) if z is None else _rays(survey, layout, 1 / speed, axis, aperture))

        dimensions, per_slope = (2 + layout.area) * weighted, layout.spacing / CUTOFF_STEP / 2
        steepest = 4 * per_slope / speed.min() * np.sin(np.radians(max_dip or 90))
        copies = int(np.clip(steepest * antialias + 1e-3, 1, COPIES))
        self._bank = bank = TraceBank(survey.samples, copies, max(dimensions - 1, 0) / 2, dtype)
        limits = aperture, *fades, per_slope, copies - 1, bank.length, bank.stride, dimensions, z is not None
        self._limits = np.array([*limits, *layout.finer], "f4")
        self._scales = layout.cells / (2 * np.pi) ** ((dimensions - 1) / 2) if weighted else np.ones(len(layout.order))
        self._delays, self._gathers = OVERSAMPLING * survey.delay[layout.order] / survey.dt, own[layout.order]
        self._step = 1 if layout.stacked and not layout.area else LANES  # a stacked line can afford exact weights
        size = int(np.clip(_BANK_BYTES // (bank.width * self.dtype.itemsize), _FEWEST_TRACES, _MOST_TRACES)) // 16 * 16
        self._chunks = [slice(at, at + size) for at in range(0, len(layout.order), size)]

    @classmethod
    def from_axes(
        cls,
        t: ArrayLike,
        sources: ArrayLike,
        receivers: ArrayLike,
        velocity: ArrayLike,
        xy: ArrayLike,
        **options: Any,
    ) -> Self:
        """The operator from plain arrays, with the class's ``options``.

        Parameters
        ----------
        t : array_like
            The time of each sample of the traces in seconds, evenly spaced.
        sources, receivers : array_like
            A row for each trace: (x, depth) or (x, y, depth), with depths below the image's top.
        velocity, xy
            As for the class.

        Examples
        --------
        >>> shots, nodes = [[0, 5], [50, 5], [100, 5]], [[50, 200]] * 3
        >>> K = sc.Kirchhoff.from_axes(0.004 * np.arange(99), shots, nodes, 1500, [40, 50, 60], z=np.arange(0, 300, 5))
        >>> K.dims, K.dimsd
        ((3, 60), (3, 99))
        """
        options.setdefault("datum", 0.0)
        return cls(survey_at(t, sources, receivers), velocity, xy, **options)

    def migrate(self, read: Callable[[Index], NDArray[Any]]) -> NDArray[Any]:
        """The adjoint, for traces too many for memory. ``read(rows)`` gives those, and is called from several threads.

        Examples
        --------
        >>> survey = sc.synthetics.marine_line(shots=2, channels=4).survey
        >>> K = sc.Kirchhoff(survey, 1500, [0, 20])
        >>> bool(np.allclose(K.migrate(lambda rows: survey[rows].traces), K.H @ survey.traces))
        True
        """
        image, threads = np.zeros(self._image_shape, self.dtype), thread_count()

        def prepare(chunk: slice) -> tuple[Any, NDArray[Any]]:
            return self._traces(chunk), self._bank.of(np.asarray(read(self._layout.order[chunk]), self.dtype))

        # Threads take turns along the image, so that they share the work wherever the traces lie, and never a sum.
        batches = [self._chunks[at : at + threads] for at in range(0, len(self._chunks), threads)]
        for batch in track(batches, "migrating", len(batches)):
            ready = list(ordered_map(prepare, batch))

            def add(turn: int, ready: list[Any] = ready) -> None:
                for traces, bank in ready:
                    self._sums(image, (turn, len(image), threads), traces, bank, migrate=True)

            list(ordered_map(add, range(threads)))
            ready.clear()
        return image[..., : self.dims[-1]].reshape(self.dims)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self.migrate(y.__getitem__)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        image, data = np.zeros(self._image_shape, self.dtype), np.zeros(self.dimsd, self.dtype)
        image[..., : self.dims[-1]] = x.reshape(*image.shape[:2], -1)

        def model(chunk: slice) -> None:
            bank = np.zeros((len(rows := self._layout.order[chunk]), self._bank.width), self.dtype)
            self._sums(image, (0, len(image), 1), self._traces(chunk), bank, migrate=False)
            data[rows] = self._bank.adjoint(bank)

        list(ordered_map(model, self._chunks))
        return data

    def _traces(self, chunk: slice) -> tuple[NDArray[Any], ...]:
        ends = self._layout.ends[chunk]
        used, legs = np.unique(ends, return_inverse=True)
        midpoints = self._layout.stations[ends, :2].mean(axis=1)
        return used, legs.reshape(ends.shape), midpoints, self._scales[chunk], self._delays[chunk], self._gathers[chunk]

    def _sums(
        self, image: NDArray[Any], chosen: tuple[int, ...], traces: Any, bank: NDArray[Any], migrate: bool
    ) -> None:
        diffraction_sums(
            *(image, self._layout.columns, chosen, self._vertical, self._speeds, self._rays),
            *(self._layout.stations, traces, bank, self._limits, self._step, migrate),
        )


def _fade(what: str, limit: float | None) -> tuple[float, float]:
    if limit is None:
        return -2, 1
    if not 0 < limit <= 90:
        raise InputError(f"A greatest {what} of {limit:g} is out of range; give degrees, above 0 and up to 90.")
    silent, whole = np.cos(np.radians([limit, 0.75 * limit]))
    return silent, 1 / (whole - silent)


def _warn_if_out_of_reach(survey: Survey, layout: ImageLayout, aperture: float) -> None:
    midpoints = survey.geometry.midpoint_xy[survey.geometry.placed]
    low, high = (np.array([end(axis) for axis in midpoints.T]) for end in (survey.ranks.min, survey.ranks.max))
    if (gap := np.linalg.norm(layout.xy - layout.xy.clip(low, high), axis=1).min()) > aperture:
        warn(
            f"The image lies {gap:,.0f} from the traces' midpoints, beyond the aperture of {aperture:,.0f}, so it "
            "will be empty. Give xy in the survey's own coordinates."
        )


def _vertical_axis(survey: Survey, z: ArrayLike | None, tau: ArrayLike | None) -> Floats:
    if z is not None and tau is not None:
        raise InputError("An image is in depth or in time. Give z or tau, not both.")
    if z is None and tau is None:
        return survey.ranks.min(live_delays(survey)) + survey.dt * np.arange(survey.samples)
    name, given = ("tau", np.asarray(tau, float)) if z is None else ("z", np.asarray(z, float))
    if given.shape == (1,) and (z is None or not given.any()):
        return given
    start, step, count = regular_axis(name, given)
    if z is not None and abs(start) > 1e-6 * step:
        raise InputError(f"z starts at {start:g}. Start it at 0, the datum: the rays need the velocity above it too.")
    return start + step * np.arange(count)


def _step(axis: Floats) -> float:
    return float(axis[1] - axis[0]) if len(axis) > 1 else 1.0


def _speeds(survey: Survey, velocity: Any, layout: ImageLayout, axis: Floats, end: float | None) -> Floats:
    """A row for each trace of the image, or one for all. In depth, Dix's layers are found down to the time ``end``."""
    if isinstance(velocity, Velocity):
        picks, times = velocity_for(velocity, survey.geometry), None if end is None else times_to(end, survey.samples)
        return under_datum(picks, survey.geometry, layout.xy, layout.datum, axis, times)
    speed, whole = unmasked("The velocity", velocity, float), (*layout.shape, len(axis))
    if speed.shape not in ((), whole[-1:], whole, (len(layout.xy), len(axis))):
        raise InputError(
            f"The velocity has shape {speed.shape}. Give a number, one value for each of the image's {len(axis)} "
            f"samples, or an array of shape {whole}."
        )
    require_speed("The velocity", float(np.where(np.isfinite(speed), speed, np.nan).min()))
    return speed.reshape(-1, len(axis)) if speed.ndim else np.full((1, len(axis)), speed)


def _rays(survey: Survey, layout: ImageLayout, slowness: Floats, z: Floats, aperture: float) -> Any:
    ranks, kept = survey.ranks, [0, 1] if layout.area else [2]
    places, stations = layout.columns[:, kept], layout.stations[:, [*kept, 3]]
    spans = [ranks.max(axis) - ranks.min(axis) for axis in np.vstack([places, stations[:, :-1]]).T]
    offset = ranks.max(np.hypot(*np.diff(layout.stations[layout.ends, :2], axis=1)[:, 0].T))
    reach = min(aperture + offset / 2, float(np.linalg.norm(spans)))
    return ray_tables(places, slowness, _step(z), stations, layout.spacing, reach, ranks)
