"""The report's section on the layout of an area or of a crooked line: its stations, bins, fold and elevation."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pylops_sc.qc.page import Page
from pylops_sc.qc.places import bins_of, is_stacked
from pylops_sc.qc.station_plots import as_map, in_unit, plot_map
from pylops_sc.survey.binning import GridBins, LineBins, Values
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.survey import Survey, TraceStatus

_MOST_POINTS, _MOST_CELLS, _MOST_MARKS = 20_000, 400, 30


def add_layout(page: Page, survey: Survey, *, straight_too: bool = False) -> None:
    geometry, live = survey.geometry, survey.status == TraceStatus.LIVE
    bins = geometry.bins() if straight_too else bins_of(geometry)
    if bins is None or not live.any() or is_stacked(geometry):
        return
    if isinstance(bins, GridBins):
        advice = (
            "The fold should change smoothly. Stripes or a chequerboard mean that the bins do not suit the stations, "
            "and a lone station far from the rest has wrong coordinates."
        )
        figure = _area(geometry, geometry.midpoint_xy[live], bins)
    else:
        advice = (
            "The line should run through the thick of the midpoints. Where they lie far off it, dip across the line "
            "blurs the stack; the bin command takes other --vertices, and a --reach."
        )
        figure = _line(geometry, live, bins)
    page.heading("Stations and bins", f"{str(bins).capitalize()}. {advice}")
    page.figure(figure, "stations, midpoints and bins" if isinstance(bins, LineBins) else "maps of stations and fold")


def _stations(geometry: Geometry, side: str) -> tuple[Values, Values]:
    """The positions of one side, and their elevations; zeros where there are none."""
    rows = np.flatnonzero(geometry.placed)
    xy = geometry.array(f"{side}_xy")
    rows = rows[np.unique(xy[rows] @ [1, 1j], return_index=True)[1]]
    rows = rows[_some(len(rows))]
    return xy[rows], geometry.array(name)[rows] if geometry.has(name := f"{side}_elevation") else np.zeros(len(rows))


def _some(count: int) -> NDArray[np.intp]:
    return np.random.default_rng(0).choice(count, min(count, _MOST_POINTS), replace=False)


def _plot_stations(ax: Axes, sources: Values, receivers: Values) -> None:
    size = np.clip(80 / np.sqrt(len(sources) + len(receivers)), 1.5, 5)
    ax.plot(*receivers.T, ".", color="C0", markersize=size, label="receivers", zorder=2.1)
    ax.plot(*sources.T, "*", color="C3", markersize=1.6 * size, markeredgewidth=0, label="shots")


def _area(geometry: Geometry, midpoints: Values, grid: GridBins) -> Figure:
    ends = [_stations(geometry, side) for side in SIDES]
    known = [(xy, heights) for xy, heights in ends if heights.any()]
    figure, unit = Figure(figsize=(12, 4.4), layout="constrained"), geometry.unit
    stations, fold, *ground = figure.subplots(1, 2 + bool(known))
    _plot_stations(stations, ends[0][0], ends[1][0])
    corners = grid.first + (np.array([[0, 0], [0, 1], [1, 1], [1, 0], [0, 0]]) * grid.shape - 0.5) * grid.step
    stations.plot(*grid.centres(*corners.T).T, color="0.4", linewidth=0.8, label="grid")
    stations.plot(*grid.origin, "ks", markersize=4, label="first bin")
    figure.legend(loc="outside lower left", ncols=4, fontsize="small", markerscale=1.5)
    as_map(stations, "stations", unit)
    _plot_fold(fold, midpoints, grid)
    as_map(fold, "fold", unit)
    if known:
        xy, heights = map(np.concatenate, zip(*known, strict=True))
        plot_map(ground[0], xy, heights, f"elevation{in_unit(unit)}", "elevation", unit)
    return figure


def _plot_fold(ax: Axes, midpoints: Values, grid: GridBins) -> None:
    """On a large grid, a cell of the picture has the mean fold of several bins, of which empty ones do not count."""
    numbers, fold = np.unique(grid.numbers(midpoints), return_counts=True)
    pooled = -(-np.array(grid.shape) // _MOST_CELLS)
    shape, inside = -(-np.array(grid.shape) // pooled), numbers > 0
    cells = (np.column_stack(np.divmod(numbers[inside] - 1, grid.shape[1])) // pooled) @ [shape[1], 1]
    total, count = (np.bincount(cells, each, shape.prod()).reshape(shape) for each in (fold[inside], None))
    edges = (np.indices(shape + 1).reshape(2, -1).T * pooled - 0.5) * grid.step + grid.first
    x, y = grid.centres(*edges.T).T.reshape(2, *shape + 1)
    mesh = ax.pcolormesh(x, y, np.ma.masked_equal(total / np.maximum(count, 1), 0), vmin=0)
    ax.figure.colorbar(mesh, ax=ax, label="live traces in a bin")


def _line(geometry: Geometry, live: NDArray[np.bool_], bins: LineBins) -> Figure:
    figure, unit, midpoints = Figure(figsize=(12, 7.5), layout="constrained"), geometry.unit, geometry.midpoint_xy
    axes = figure.subplot_mosaic([["map", "map"], ["fold", "aside"]], height_ratios=(5, 2))
    ax, numbers = axes["map"], bins.numbers(midpoints[live])
    for chosen, colour, label in ((live, "0.6", "midpoints"), (geometry.placed & ~live, "C1", "of unused traces")):
        if chosen.any():
            some = midpoints[chosen][_some(chosen.sum())]
            ax.plot(*some.T, ".", color=colour, markersize=2.5, markeredgewidth=0, label=label)
    _plot_stations(ax, *(_stations(geometry, side)[0] for side in SIDES))
    shown = midpoints[live][rows := _some(live.sum())]
    aside = bins.aside(shown)
    _plot_bins(ax, bins, numbers.min(), numbers.max(), max(np.percentile(aside, 99), 2 * bins.size))
    figure.legend(loc="outside upper center", ncols=6, fontsize="small", markerscale=2.5)
    as_map(ax, "", unit)
    axes["fold"].plot(*np.unique(numbers, return_counts=True), ".", markersize=4)
    axes["fold"].set(xlabel="bin", ylabel="fold", ylim=(0, None))
    axes["aside"].plot(numbers[rows], aside, ".", color="0.5", markersize=2.5, markeredgewidth=0)
    axes["aside"].set(xlabel="bin", ylabel=f"off the line{in_unit(unit)}", ylim=(0, 1.05 * max(aside.max(), bins.size)))
    return figure


def _plot_bins(ax: Axes, bins: LineBins, first: int, last: int, reach: float) -> None:
    """The line, and a numbered stroke across it at some of its bins."""
    ax.plot(*bins.places(np.linspace(first, last, 2000)).T, "k", linewidth=1, label="line of bins")
    step = next(
        each * 10**power for power in range(19) for each in (1, 2, 5) if last - first < _MOST_MARKS * each * 10**power
    )
    marked = np.arange(-(-first // step) * step, last + 1, step)
    centres, across = bins.places(marked), (bins.places(marked + 0.5) - bins.places(marked - 0.5)) @ [[0, 1], [-1, 0]]
    across *= reach / bins.size
    ax.add_collection(
        LineCollection(list(np.stack([centres - across, centres + across], 1)), colors="k", linewidths=0.5)
    )
    for number, (x, y) in zip(marked[::2], (centres + across)[::2], strict=True):
        ax.annotate(str(number), (x, y), (0, 2), textcoords="offset points", fontsize="small", ha="center")
