"""From a stack to an image, in time or in depth."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.errors import InputError, plural, require_positive, warn
from pylops_sc.operators.kirchhoff import KirchhoffDepth, KirchhoffTime, checked_interval_velocity
from pylops_sc.operators.time_to_depth import TimeToDepth
from pylops_sc.passes.solution import usable_traces
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.stations import name_some
from pylops_sc.survey.survey import Survey, require_survey, require_time
from pylops_sc.survey.velocity import Velocity, VelocityLike, cmps_for

_MOST_DEPTHS = 65_535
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
    """Kirchhoff time migration of a 2D stack: the adjoint of :class:`KirchhoffTime`, which describes the options.

    Returns
    -------
    Survey
        The image, on the section's own traces and times.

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
    """Kirchhoff depth migration of a 2D stack: the adjoint of :class:`KirchhoffDepth`.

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
    times = np.linspace(0, max(section.delay.max(), 0) + section.samples * section.dt, section.samples + 1)
    depths = velocity.depth(cmps_for(velocity, section.geometry), times)
    if dz is None:
        finest = velocity.velocity.min() * section.dt / 2
        dz = max(round_step for step in (1, 2, 2.5, 4, 5) if (round_step := step * _decade(finest)) <= finest * 1.001)
    require_positive("The depth step dz", dz)
    count = int(np.ceil(depths.max() / dz - 1e-6))
    if count > _MOST_DEPTHS:
        raise InputError(f"A depth step of {dz:g} needs {count:,} samples; the limit is {_MOST_DEPTHS:,}. Raise --dz.")
    # Past the end of a slow trace, its last layer goes on.
    beyond = depths[:, -1:] + (depths[:, -1:] - depths[:, -2:-1]) / times[1] * 100 * times[-1]
    edges, times = dz * np.arange(count + 1), np.r_[times, 101 * times[-1]]
    return np.array([2 * dz / np.diff(np.interp(edges, row, times)) for row in np.hstack([depths, beyond])]), dz


def _decade(value: float) -> float:
    return float(10 ** np.floor(np.log10(value) + 1e-9))
