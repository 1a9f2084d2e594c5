"""A cube in three pictures: an inline, a crossline and a time slice."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pylops_sc.passes.gain import levelled
from pylops_sc.passes.solution import usable_traces
from pylops_sc.qc.page import Page
from pylops_sc.qc.places import bins_of, is_stacked
from pylops_sc.qc.trace_plots import display_clip
from pylops_sc.survey.binning import GridBins, Numbers, Values
from pylops_sc.survey.survey import Survey, TraceStatus

_LONGEST = 400  # traces of an inline or a crossline
_MOST_BINS, _FEWEST_BINS, _MOST_STACKED = 10_000, 900, 50_000  # of a time slice, and the traces that go into them
_NAMES = ("inline", "crossline")


def cube_grid(survey: Survey | None) -> GridBins | None:
    """The grid of a stacked area; None for any other traces."""
    if survey is None or not isinstance(grid := bins_of(survey.geometry), GridBins):
        return None
    usable = (survey.status == TraceStatus.LIVE).any() and not np.ptp(survey.delay)
    return grid if usable and is_stacked(survey.geometry) else None


def add_cube(page: Page, cube: Survey, grid: GridBins, name: str, fold: float = 1.0) -> None:
    """A stack is made as it is read, so the higher its ``fold``, the fewer bins the time slice gets."""
    page.heading(
        f"The {name} cube",
        "Through its middle, under automatic gain; the dotted lines show where the three cross, and empty bins are "
        "blank. Stripes in the time slice that follow the source or receiver lines are their footprint, not geology.",
    )
    figure = Figure(figsize=(12, 5), layout="constrained")
    most = int(np.clip(_MOST_STACKED / fold, _FEWEST_BINS, _MOST_BINS))
    plot_slices(figure.subplots(1, 3), cube, grid, most=most, gain=levelled)
    page.figure(figure, f"an inline, a crossline and a time slice of the {name}")


def plot_slices(
    axes: Sequence[Axes],
    stack: Survey,
    grid: GridBins,
    *,
    name: str = "",
    window: tuple[float, float] | None = None,
    time: float | None = None,
    most: int = _MOST_BINS,
    gain: Callable[[Survey], Survey] = lambda traces: traces,
) -> float:
    """Draw on three axes, and return the slice's time: by default that of the strongest event in ``window``.

    Traces are placed by their coordinates, so they may be any part of the grid. The slice reads about ``most``.
    """
    live = np.flatnonzero(stack.status == TraceStatus.LIVE)
    cells = (np.column_stack(grid.cells(stack.geometry.midpoint_xy[live])) - grid.first) // grid.step
    middle = cells[np.abs(cells - np.median(cells, axis=0)).sum(axis=1).argmin()]
    lines = [np.flatnonzero(cells[:, axis] == middle[axis]) for axis in (0, 1)]
    picks = [
        _thinned(cells, own, middle, np.full(2, np.ptp(cells[own], axis=0).max() // _LONGEST + 1)) for own in lines
    ]
    picks.append(_thinned(cells, np.arange(len(cells)), middle, _strides(cells, most)))
    rows = np.unique(np.concatenate([own for own, _ in picks]))
    traces, times = usable_traces(gain(stack[live[rows]])), stack.delay[0] + stack.dt * np.arange(stack.samples)
    if time is None:
        early, late = window or np.quantile(times, [0.2, 0.8])
        time = times[np.argmax(np.abs(traces).mean(axis=0) * ((times >= early) & (times <= late)))]
    sample, clip = np.abs(times - time).argmin(), display_clip(traces)
    crossing, prefix = grid.first + middle * grid.step, f"{name}, " * bool(name)

    for axis, (ax, (own, strides)) in enumerate(zip(axes, picks, strict=True)):
        index, low = (cells[own] - cells[own].min(axis=0)) // strides, cells[own].min(axis=0)
        shape = index.max(axis=0) + 1
        edges = grid.first + (low + np.array([[-0.5, -0.5], shape - 0.5]) * strides) * grid.step
        values = traces[np.searchsorted(rows, own)]
        if axis < 2:
            image = np.full((stack.samples, shape[1 - axis]), np.nan)
            image[:, index[:, 1 - axis]] = values.T
            _show(ax, image, (*edges[:, 1 - axis], times[-1] + stack.dt / 2, times[0] - stack.dt / 2), clip)
            ax.set(title=f"{prefix}{_NAMES[axis]} {crossing[axis]}", xlabel=_NAMES[1 - axis], ylabel="time (s)")
            lines_at = crossing[1 - axis], times[sample]
        else:
            image = np.full(shape, np.nan)
            image[index[:, 0], index[:, 1]] = values[:, sample]
            _show(ax, image[::-1], (*edges[:, 1], *edges[:, 0]), max(clip, display_clip(values[:, sample])))
            ax.set(title=f"{prefix}slice at {times[sample]:.3f} s", xlabel="crossline", ylabel="inline")
            ax.locator_params(axis="y", integer=True)
            lines_at = crossing[1], crossing[0]
        ax.locator_params(axis="x", integer=True, nbins=5)
        ax.axvline(lines_at[0], color="cyan", linewidth=1, linestyle=":")
        ax.axhline(lines_at[1], color="cyan", linewidth=1, linestyle=":")
    return float(times[sample])


def _strides(cells: Numbers, most: int) -> Numbers:
    """The longer side is thinned first, so that a narrow swath keeps its inlines."""
    extent, strides = np.ptp(cells, axis=0) + 1, np.ones(2, np.intp)
    while len(cells) > most * strides.prod() or (extent > 1000 * strides).any():
        strides[np.argmax(extent / strides)] += 1
    return strides


def _thinned(cells: Numbers, rows: Numbers, middle: Numbers, strides: Numbers) -> tuple[Numbers, Numbers]:
    """One of ``rows`` for each bin that lies whole ``strides`` from the middle."""
    rows = rows[((cells[rows] - middle) % strides == 0).all(axis=1)]
    return rows[np.unique(cells[rows], axis=0, return_index=True)[1]], strides


def _show(ax: Axes, image: Values, extent: tuple[float, ...], clip: float) -> None:
    left, right, bottom, top = extent
    ax.imshow(image, cmap="gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=(left, right, bottom, top))
