"""From gathers to an image, with no stack between."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._kernels.windowing import peaks
from pylops_sc.errors import InputError, plural, require_positive, warn
from pylops_sc.operators.kirchhoff_sum import Kirchhoff
from pylops_sc.operators.layers import (
    cmps_at,
    depth_step,
    dix_layers,
    ground_below,
    lowered_layers,
    lowered_picks,
    nearest_cmps,
    samples_above,
    times_to,
)
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.measure import require_live
from pylops_sc.passes.solution import usable_traces
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.binning import Bins, GridBins
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.heights import with_ghosts_merged
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.stations import distinct_on_all_ranks
from pylops_sc.survey.survey import Survey, TraceStatus, live_delays, require_survey
from pylops_sc.survey.velocity import Velocity, VelocityLike, water_speed

_USUAL_OFFSETS, _MOST_OFFSETS = 20, 1000
_WILD = 30


@dataclass(frozen=True, eq=False)
class PrestackImage:
    """The result of :func:`migrate_prestack`.

    Attributes
    ----------
    image : Survey
        A trace at the centre of each bin, in order of CMP. In depth, a millisecond stands for one unit.
    gathers : Survey or None
        If they were asked for, a trace for each offset at each bin. They add up to the image.
    datum : float
        The elevation of the top of the image.
    dz : float or None
        The depth step; None in time.
    ghosted : tuple of str
        Which of ``"source"`` and ``"receiver"`` were taken to be at the sea surface.
    """

    image: Survey
    gathers: Survey | None
    datum: float
    dz: float | None
    ghosted: tuple[str, ...]

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words."""
        unit = self.image.geometry.unit if self.image.geometry.unit in ("m", "ft") else "units"
        facts = {"datum": f"the top of the image is at an elevation of {self.datum:g}"}
        facts |= {} if self.dz is None else {"depth step": f"{self.dz:g} {unit}, written as {self.dz:g} ms"}
        if self.ghosted:
            facts["ghosts"] = f"the {'s and '.join(self.ghosted)}s are timed from the sea surface"
        return facts | ({} if self.gathers is None else {"gathers": f"{len(self.gathers) // len(self.image)} offsets"})


def migrate_prestack(
    survey: Survey,
    velocity: VelocityLike | ArrayLike,
    *,
    depth: bool = False,
    dz: float | None = None,
    mirror: bool = False,
    ghosts: bool = True,
    datum: float | None = None,
    bins: Bins | None = None,
    offset_step: float | None = None,
    aperture: float | None = None,
    max_dip: float = 75.0,
    max_angle: float = 60.0,
) -> PrestackImage:
    """Kirchhoff migration of gathers, along a line or over an area: the adjoint of :class:`Kirchhoff`.

    The traces are read a few at a time, and only the image must fit in memory. On a shared survey each rank migrates
    its own traces, and all get the sum. It is divided by the mean fold, so that it is about as strong as a stack.

    Parameters
    ----------
    survey : Survey
        Traces in any order, without moveout correction.
    velocity : Velocity or float or array_like
        RMS velocity from the ground or the sea surface, as for a stack; in depth it becomes Dix's layers. Or, with
        ``dz``, the interval velocity at each depth below the datum: one row, or a row for each trace of the image.
    depth : bool
        Make the image in depth, not in time.
    dz : float, optional
        The depth step. By default a round number near the finest that the sampling resolves.
    mirror, datum, aperture, max_dip, max_angle
        As for :class:`Kirchhoff`.
    ghosts : bool
        At sea, take guns and cables that lie within half a wavelength of the surface to be at it, since each arrives
        merged with its ghost. Give False for traces without ghosts that are timed from the true depths.
    bins : LineBins or GridBins, optional
        Where the image's traces lie. Default ``survey.geometry.bins()``, or wider if the midpoints skip some. Along
        a line, those that the midpoints span are used, and for a mirror image those that the shots span.
    offset_step : float, optional
        Make image gathers too, with offsets in classes this wide.

    Returns
    -------
    PrestackImage
        The image, and any gathers. Where the velocity is right, their events are flat.

    References
    ----------
    Poole, King and Haacke, *Sparse time-domain multi-dimensional deconvolution for OBN data*, figure 2.

    Examples
    --------
    The seabed of this line lies 300 m down.

    >>> line = sc.synthetics.marine_line(shots=12, channels=12, depths=(300, 300))
    >>> result = sc.migrate_prestack(line.answer, 1500, depth=True, dz=5)
    >>> round(result.dz * int(np.abs(result.image.traces[20, :80]).argmax()), -2)
    300
    """
    require_survey(survey, geometry=True)
    require_live(survey.status, survey.ranks)
    if dz is not None and not depth:
        raise InputError("dz is the step of a depth image. Ask for depth too.")
    usual, ranks, merged = _filled_bins(survey.geometry), survey.ranks, list[str]()
    if ghosts:
        reach = water_speed(survey.geometry, None) * float(np.median(ranks.gather(dominant_period(survey[:])))) / 2
        geometry, merged = with_ghosts_merged(survey.geometry, reach, receivers=not mirror)
        survey = survey.with_geometry(geometry)
    traces = _image_geometry(survey.geometry, usual if bins is None else bins, mirror)
    xy = traces.array("source_xy")
    speed, dz, above = _velocity(survey, velocity, xy, datum, depth, dz)
    classes, offsets = (None, None) if offset_step is None else _offset_classes(survey.geometry, offset_step)
    options: dict[str, Any] = {"mirror": mirror, "gathers": classes, "aperture": aperture}
    options |= {"max_dip": max_dip, "max_angle": max_angle, "spacing": np.abs(usual.size), "dtype": survey.dtype}
    start, steps = ranks.min(live_delays(survey)), np.arange(np.shape(speed)[-1])
    options |= {"tau": start + survey.dt * steps} if dz is None else {"z": dz * steps}
    top = datum + above * dz if datum is not None and dz is not None else datum
    K = Kirchhoff(survey, speed, xy, datum=top, **options)
    datum = K.datum if datum is None else float(datum)
    peak = np.zeros(len(survey))

    def read(rows: NDArray[np.intp]) -> NDArray[Any]:
        peak[rows] = peaks((block := survey[rows]).traces)
        return usable_traces(block)

    sums = ranks.sum(K.migrate(read)[..., above:])
    peak[survey.status != TraceStatus.LIVE] = 0
    sums /= _mean_fold(survey, usual, np.isfinite(peak) & (peak > 0))
    _warn_of_bad_traces(peak, ranks)

    def as_survey(samples: NDArray[Any], geometry: Geometry) -> Survey:
        geometry._columns |= {f"{side}_elevation": np.full(len(geometry), datum) for side in ("source", "receiver")}
        if dz is None:
            return Survey(samples, survey.dt, geometry, delay=start)
        return Survey(samples, dz / 1000, geometry, domain="depth")

    if offsets is None:
        return PrestackImage(as_survey(sums, traces), None, datum, dz, tuple(merged))
    gathers = as_survey(sums.reshape(-1, sums.shape[-1]), _by_offset(traces, offsets))
    return PrestackImage(as_survey(sums.sum(axis=1), traces), gathers, datum, dz, tuple(merged))


def _filled_bins(geometry: Geometry) -> Bins:
    """The usual ones, or wider where midpoints skip some all along a line, as those of one offset do."""
    if isinstance(bins := geometry.bins(), GridBins):
        return bins
    steps = np.diff(distinct_on_all_ranks(bins.numbers(geometry.midpoint_xy)[geometry.placed], geometry.ranks))
    skip = np.quantile(steps, 0.25, method="lower") if len(steps) else 1
    return bins if skip == 1 else geometry.bins(size=skip * bins.size)


def _image_geometry(geometry: Geometry, bins: Bins, mirror: bool) -> Geometry:
    if not isinstance(bins, Bins):
        raise InputError("Bins are a LineBins or a GridBins. Make one, or take geometry.bins().")
    if isinstance(bins, GridBins):
        xy = bins.places(1 + np.arange(np.prod(bins.shape)))
        return Geometry(source_xy=xy, receiver_xy=xy, unit=geometry.unit).with_bins(bins)
    lit = np.vstack([each[geometry.placed] for each in [geometry.midpoint_xy, *[geometry.array("source_xy")] * mirror]])
    numbers = bins.numbers(lit) if len(lit) else np.zeros(0, np.intp)
    xy = bins.places(np.arange(geometry.ranks.min(numbers), geometry.ranks.max(numbers) + 1))
    cdp = nearest_cmps(geometry, xy) if geometry.has("cdp") else np.zeros(len(xy))
    cdp = cdp.astype(np.intp) if len(np.unique(cdp)) == len(xy) else 1 + np.arange(len(xy))
    return Geometry(source_xy=xy, receiver_xy=xy, cdp=cdp, unit=geometry.unit)


def _velocity(
    survey: Survey, velocity: Any, xy: NDArray[np.float64], datum: float | None, depth: bool, dz: float | None
) -> tuple[Any, float | None, int]:
    """A value for each sample of the image; the depth step; and how many samples are for rays above a low datum."""
    if not isinstance(velocity, Velocity) and np.ndim(velocity):
        if dz is None:
            raise InputError("A velocity given by depth needs its depth step. Pass depth=True and dz=.")
        require_positive("The depth step dz", dz)
        return velocity, dz, 0
    survey, picks = under_velocity(survey, velocity)
    geometry, ranks = survey.geometry, survey.ranks
    cmps, sunk = cmps_at(picks, geometry, xy), ground_below(geometry, xy, datum)
    if not np.ptp(picks.velocity) and (depth or not geometry.has("datum")):
        cmps, sunk = cmps[:1], sunk.max(keepdims=True)  # one row serves all, and only its length matters
    first, last = (end(live_delays(survey)) for end in (ranks.min, ranks.max))
    if depth:
        dz = depth_step(picks, survey.dt) if dz is None else dz
        speed = dix_layers(picks, cmps, times_to(max(last, 0) + survey.samples * survey.dt, survey.samples), dz)
        above = samples_above(sunk, dz)
        if above >= speed.shape[1]:
            raise InputError(f"A datum of {datum:g} is deeper than the traces reach. It is an elevation, not a depth.")
        speed = lowered_layers(speed, above + sunk / dz)
    else:
        above, times = 0, first + survey.dt * np.arange(survey.samples + round((last - first) / survey.dt))
        speed = lowered_picks(picks, cmps, times, sunk, geometry, xy)
    return speed if np.ptp(speed, axis=0).any() else speed[0], dz, above


def usual_offset_step(geometry: Geometry) -> float:
    """A whole number of station intervals, so that classes hold equally many traces, and about twenty classes."""
    offset, interval = geometry.offset[geometry.placed], geometry._spread().spacing()
    return interval * max(
        1, round((geometry.ranks.max(offset) - geometry.ranks.min(offset)) / interval / _USUAL_OFFSETS)
    )


def _offset_classes(geometry: Geometry, step: float) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The class of each trace, and the middle of each class. The first begins at the nearest offset."""
    require_positive("The offset step", step)
    nearest, farthest = (end(geometry.offset[geometry.placed]) for end in (geometry.ranks.min, geometry.ranks.max))
    if (count := int((farthest - nearest) / step + 1e-6) + 1) > _MOST_OFFSETS:
        raise InputError(f"An offset step of {step:g} gives {count:,} traces in each gather. Give a wider one.")
    classes = ((geometry.offset - nearest) / step + 1e-6).astype(np.intp) * geometry.placed
    fold, total = geometry.ranks.sum(
        [np.bincount(classes[geometry.placed], each, count) for each in (None, geometry.offset[geometry.placed])]
    )
    return classes, np.where(fold > 0, total / np.maximum(fold, 1), nearest + step * (np.arange(count) + 0.5))


def _by_offset(image: Geometry, offsets: NDArray[np.float64]) -> Geometry:
    """Source and receiver lie either side of the bin, so that readers find the offset in their positions too."""
    gathers = image[np.repeat(np.arange(len(image)), len(offsets))]
    xy, offset = gathers.array("source_xy"), np.tile(offsets, len(image))
    step = np.diff(image.array("source_xy")[:2], axis=0) if len(image) > 1 else np.array([[1.0, 0.0]])
    half = offset[:, None] / 2 * step / np.linalg.norm(step)
    gathers._columns |= {
        "source_xy": xy - half,
        "receiver_xy": xy + half,
        "offset": offset,
        "trace": np.arange(len(xy)),
    }
    return gathers


def _mean_fold(survey: Survey, bins: Bins, used: NDArray[np.bool_]) -> float:
    numbers = bins.numbers(survey.geometry.midpoint_xy)[used]
    return max(survey.ranks.count(used), 1) / max(len(distinct_on_all_ranks(numbers, survey.ranks)), 1)


def _warn_of_bad_traces(peak: NDArray[np.float64], ranks: Ranks) -> None:
    finite = np.isfinite(peak)
    if spoilt := ranks.count(~finite):
        warn(f"NaN or infinity kept {plural(spoilt, 'trace')} out of the image. Run condition first to mend them.")
    # Amplitudes fall with offset, so the yardstick is the loud traces and not the usual ones.
    heard = peak[finite & (peak > 0)]
    loud = max(ranks.gather(float(np.percentile(heard, 95)) if len(heard) else 0.0))
    if wild := ranks.count(heard > _WILD * loud):
        warn(
            f"Over {_WILD} times the amplitude of the loud traces is reached in {plural(wild, 'trace')}. Migration "
            "smears such noise into arcs: run condition first."
        )
