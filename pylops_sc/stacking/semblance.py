"""The velocity spectrum of a gather."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._kernels.semblance import hyperbola_sums
from pylops_sc._threads import share_rows
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.convolution import convolve
from pylops_sc.operators.moveout import require_stretch
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.survey import Survey, live_delays, require_survey
from pylops_sc.survey.velocity import require_speed


@dataclass(frozen=True, eq=False)
class Semblance:
    """The result of :func:`semblance`. Each panel has a row for each velocity and a column for each time.

    Attributes
    ----------
    velocities, times : numpy.ndarray
        The axes.
    values : numpy.ndarray
        Semblance, from 0 to 1.
    stacks : numpy.ndarray
        The mean along each hyperbola, for the gather scaled to a peak of 1.
    fold : numpy.ndarray
        How many traces were not muted.
    """

    velocities: NDArray[np.float64]
    times: NDArray[np.float64]
    values: NDArray[np.float32]
    stacks: NDArray[Any]
    fold: NDArray[np.float32]


def semblance(gather: Survey, velocities: ArrayLike, *, length: float = 0.04, stretch: float = 1.5) -> Semblance:
    """Measure how alike a gather's traces are along each trial hyperbola (Carneiro and others, eq. 9).

    Parameters
    ----------
    gather : Survey
        One CMP, or a few neighbours.
    velocities : array_like
        The trial velocities.
    length : float
        Seconds over which the sums are smoothed.
    stretch : float
        Leave out samples that moveout would lengthen by more than this factor.

    Returns
    -------
    Semblance
        The panels, with a row for each velocity and a column for each time.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, eq. 9.

    Examples
    --------
    A reflection at 0.6 s, which is sample 150, and 2000 m/s.

    >>> offset = 25.0 * np.arange(40)
    >>> traces = np.sinc((0.004 * np.arange(250) - np.hypot(0.6, offset[:, None] / 2000)) / 0.012)
    >>> panel = sc.semblance(sc.Survey(traces, 0.004, sc.Geometry(offset=offset)), [1600, 2000, 2400])
    >>> (panel.values[:, 150] > 0.9).tolist()
    [False, True, False]
    """
    require_survey(gather, geometry=True)
    velocities = np.asarray(velocities, float).ravel()
    if not len(velocities) or gather.samples < 2:
        raise InputError("Semblance needs at least one trial velocity, and traces of two samples or more.")
    require_speed("The lowest trial velocity", velocities.min())
    require_positive("The smoothing length", length)
    require_stretch(stretch)
    traces, start = usable_traces(gather), live_delays(gather).min()
    traces = (traces / (np.abs(traces).max() or 1)).astype(np.float32, copy=False)
    axis = (start, gather.dt, gather.samples)
    total, squares, fold = along_hyperbolas(traces, gather.geometry.offset, gather.delay, velocities, axis, stretch)
    half = min(round(length / gather.dt / 2), gather.samples)
    coherent, whole = running_sum(total**2, half), running_sum(fold * squares, half)
    values = np.minimum(coherent / np.maximum(whole, np.finfo(np.float32).tiny), 1)
    times = start + gather.dt * np.arange(gather.samples)
    return Semblance(velocities, times, values, total / np.maximum(fold, 1), fold)


def along_hyperbolas(
    traces: NDArray[np.float32],
    offset: NDArray[np.float64],
    delay: NDArray[np.float64],
    velocities: NDArray[np.float64],
    axis: tuple[float, float, int],
    stretch: float,
) -> NDArray[np.float32]:
    """The sum, the sum of squares and the fold, by velocity and by the times ``axis``: start, step and count."""
    start, dt, count = axis
    first, slowness = (delay / dt).astype(np.float32), 1 / velocities / dt
    sums = np.zeros((len(velocities), 3, count), np.float32)

    def scan(rows: slice) -> None:
        hyperbola_sums(traces, offset, first, slowness[rows], start / dt, stretch, sums[rows])

    share_rows(scan, len(velocities), 4 * traces.size * len(velocities))
    return sums.transpose(1, 0, 2)


def in_equal_ratios(slowest: float, fastest: float, step: float) -> NDArray[np.float64]:
    """Trial velocities, each about the fraction ``step`` above the last."""
    return np.geomspace(slowest, fastest, round(np.log(fastest / slowest) / step) + 1)


def running_sum(rows: NDArray[Any], half: int) -> NDArray[Any]:
    """Summed afresh at each sample: a recursive sum would leave rounding noise in quiet zones."""
    taps, lags = np.ones((1, 2 * half + 1), rows.dtype), np.arange(-half, half + 1)
    return convolve(np.ascontiguousarray(rows), taps, lags, np.zeros(len(rows), np.intp), rows.shape[1])
