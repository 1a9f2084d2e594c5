"""From a stack to an image, in time or in depth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, plural, warn
from pylops_sc.imaging.cubes import StackedArea
from pylops_sc.operators.kirchhoff import KirchhoffDepth, KirchhoffTime, checked_interval_velocity
from pylops_sc.operators.kirchhoff_sum import Kirchhoff
from pylops_sc.operators.layers import cmps_at, depth_step, dix_layers, times_to
from pylops_sc.operators.time_to_depth import TimeToDepth
from pylops_sc.passes.solution import usable_traces
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.section import level_section
from pylops_sc.survey.stations import name_some
from pylops_sc.survey.survey import Survey, live_delays, require_survey, require_time
from pylops_sc.survey.velocity import Velocity, VelocityLike, cmps_for

_WILD = 30


@dataclass(frozen=True, eq=False)
class DepthSection:
    """An image on a depth axis that starts at zero.

    Attributes
    ----------
    traces : numpy.ndarray
        One row for each trace of ``section``.
    dz : float
        The depth step, in the survey's unit.
    velocity : numpy.ndarray
        The interval velocity that was used, in the shape of ``traces``.
    section : Survey
        The time section that it came from.
    """

    traces: NDArray[Any]
    dz: float
    velocity: NDArray[np.float64]
    section: Survey

    def as_survey(self) -> Survey:
        """The image for :func:`write`. As is usual in SEG-Y, a millisecond stands for one unit of depth."""
        headers = self.section.headers and self.section.headers.updated(delrt=0)
        geometry, status = self.section.geometry, self.section.status
        return Survey(self.traces, self.dz / 1000, geometry, status=status, headers=headers, domain="depth")


def migrate(
    section: Survey,
    velocity: VelocityLike,
    *,
    spacing: float | None = None,
    aperture: float | None = None,
    max_dip: float = 75.0,
) -> Survey:
    """Kirchhoff time migration of a stack: the adjoint of :class:`KirchhoffTime`, which describes the options.

    A stack that covers an area is migrated in 3D, by :class:`Kirchhoff`. Its grid is that of its inline and crossline
    numbers, or else of its coordinates; ``spacing`` serves where it has the numbers alone.

    Returns
    -------
    Survey
        The image, on the section's own traces and times. That of an area is a cube, with a live trace in every bin.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, step 7.

    Examples
    --------
    A diffraction, with its apex on trace 10 at 0.16 s, collapses to there.

    >>> arrival = np.hypot(0.16, 2 * 12 * np.arange(-10, 11)[:, None] / 2000)
    >>> section = sc.Survey(np.sinc((0.004 * np.arange(80) - arrival) / 0.008), dt=0.004)
    >>> energy = np.sum(sc.migrate(section, 2000, spacing=12).traces ** 2, axis=1)
    >>> bool(energy[9:12].sum() > 0.7 * energy.sum())
    True
    """
    require_survey(section)
    if area := _area(section, spacing):
        traces, velocity = under_velocity(area.traces, velocity)
        times = live_delays(traces)[0] + traces.dt * np.arange(traces.samples)
        speed = velocity.at(cmps_at(velocity, traces.geometry, area.cube.geometry.midpoint_xy), times)
        return area.cube.with_traces(_cube_image(area, speed, aperture=aperture, max_dip=max_dip))
    section, velocity = under_velocity(section, velocity)
    options: dict[str, Any] = {"spacing": spacing, "aperture": aperture, "max_dip": max_dip, "dtype": section.dtype}
    return section.with_traces(KirchhoffTime(section, velocity, **options).H @ _to_migrate(section))


def migrate_depth(
    section: Survey,
    velocity: VelocityLike | ArrayLike,
    *,
    dz: float | None = None,
    spacing: float | None = None,
    aperture: float | None = None,
    max_dip: float = 75.0,
) -> DepthSection:
    """Kirchhoff depth migration of a stack: the adjoint of :class:`KirchhoffDepth`; in 3D, of :class:`Kirchhoff`.

    Parameters
    ----------
    section : Survey
        The stack.
    velocity : Velocity or float or array_like
        RMS velocity, which Dix's formula turns into layers; or the interval velocity itself, with a
        row for each trace and a column for each depth.
    dz : float, optional
        The depth step. By default a round number near the finest that the sampling resolves.
    spacing, aperture, max_dip
        As for :class:`KirchhoffTime`.

    Returns
    -------
    DepthSection
        The image, with its depth step and the interval velocity that was used.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, step 7.

    Examples
    --------
    A level reflection at 0.15 s, at 2000 m/s, lies 150 m down.

    >>> section = sc.Survey(np.tile(np.sinc((np.arange(50) - 30) / 2), (21, 1)), dt=0.005)
    >>> image = sc.migrate_depth(section, 2000, dz=5.0, spacing=10)
    >>> float(image.dz * image.traces[10].argmax())
    150.0
    """
    require_survey(section)
    if area := _area(section, spacing):
        by_trace = not isinstance(velocity, Velocity) and np.ndim(velocity)
        speed, dz = _depth_model(section if by_trace else area.traces, velocity, dz)
        nearest = KDTree(area.traces.geometry.midpoint_xy).query(area.cube.geometry.midpoint_xy)[1]
        speed = speed[area.rows[nearest] if by_trace else nearest]
        image = _cube_image(area, speed, z=dz * np.arange(speed.shape[1]), aperture=aperture, max_dip=max_dip)
        return DepthSection(image, dz, speed, area.cube)
    speed, dz = _depth_model(section, velocity, dz)
    options: dict[str, Any] = {"spacing": spacing, "aperture": aperture, "max_dip": max_dip, "dtype": section.dtype}
    return DepthSection(KirchhoffDepth(section, speed, dz, **options).H @ _to_migrate(section), dz, speed, section)


def to_depth(section: Survey, velocity: VelocityLike | ArrayLike, *, dz: float | None = None) -> DepthSection:
    """Stretch each trace to depth with :class:`TimeToDepth`. The options are those of :func:`migrate_depth`.

    Returns
    -------
    DepthSection
        The stretched traces, with their depth step and the interval velocity that was used.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, figures 9 and 10.

    Examples
    --------
    A spike at 0.2 s, at 2000 m/s, lies 200 m down.

    >>> image = sc.to_depth(sc.Survey(np.eye(1, 100, 50), dt=0.004), 2000, dz=4.0)
    >>> float(image.dz * image.traces.argmax())
    200.0
    """
    require_survey(section)
    speed, dz = _depth_model(section, velocity, dz)
    stretch = TimeToDepth(section, section.dt, speed, dz, delay=section.delay, dtype=section.dtype)
    return DepthSection(stretch @ usable_traces(section), dz, speed, section)


def _area(section: Survey, spacing: float | None) -> StackedArea | None:
    section.ranks.require_alone("Migration of a stack")
    require_time(section)
    return StackedArea.of(section, spacing)


def _cube_image(area: StackedArea, speed: NDArray[np.float64], **options: Any) -> NDArray[Any]:
    traces, xy = _to_migrate(area.traces), area.cube.geometry.midpoint_xy
    live = traces.any(axis=1) | ~traces.any()  # empty bins would cost as much as full ones
    level = level_section(area.traces[live], area.traces.geometry.midpoint_xy[live])
    speed = speed[0] if len(speed) == 1 else speed
    K = Kirchhoff(level, speed, xy[None], spacing=area.spacing, max_angle=None, dtype=traces.dtype, **options)
    return K.migrate(traces[live].__getitem__)[0]


def _to_migrate(section: Survey) -> NDArray[Any]:
    if len(section) < 2:
        raise InputError("A single trace cannot be migrated. Give the stack of a line.")
    traces = usable_traces(section)
    late = np.abs(traces[:, section.samples // 2 :]).max(axis=1)
    if late.any() and (wild := np.flatnonzero(late > _WILD * np.median(late[late > 0]))).size:
        warn(
            f"At late times, over {_WILD} times the usual amplitude is reached in {plural(len(wild), 'trace')} "
            f"({name_some(wild + 1)}). Migration smears such noise into arcs: mark bad traces dead before stack."
        )
    return traces


def _depth_model(section: Survey, velocity: Any, dz: float | None) -> tuple[NDArray[np.float64], float]:
    require_time(section)
    if not isinstance(velocity, Velocity) and np.ndim(velocity):
        if dz is None:
            raise InputError("A velocity given by depth needs its depth step. Pass dz=.")
        return checked_interval_velocity(velocity, len(section), dz), dz
    section, velocity = under_velocity(section, velocity)
    times = times_to(max(section.delay.max(), 0) + section.samples * section.dt, section.samples)
    dz = depth_step(velocity, section.dt) if dz is None else dz
    return dix_layers(velocity, cmps_for(velocity, section.geometry), times, dz), dz
