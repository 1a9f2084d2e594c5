"""Pictures of what belongs to stations. Each draws on Matplotlib axes, new ones by default, and returns them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from numpy.typing import NDArray

from pylops_sc.corrections.statics import Statics
from pylops_sc.corrections.terms import Decomposition
from pylops_sc.errors import InputError, require_choice
from pylops_sc.multiples.separation import Separation
from pylops_sc.passes.solution import Solution, StationTable
from pylops_sc.qc.places import bins_of, ruler, station_places
from pylops_sc.qc.trace_plots import axes_or_new, display_clip
from pylops_sc.solvers.gauss_newton import Minimum
from pylops_sc.survey.binning import GridBins
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import as_geometry

_MOST_COLUMNS, _MOST_POINTS = 1000, 30_000


def in_unit(unit: str | None) -> str:
    return f" ({unit})" if unit else ""


def _along(stations: Stations, unit: str | None, geometry: Geometry | None) -> tuple[NDArray[Any], str]:
    """Where each station lies on one axis, and that axis's label; or (x, y) rows, if they cover an area."""
    geometry = None if geometry is None else as_geometry(geometry)
    keys, bins = stations.keys, bins_of(geometry)
    if keys.ndim == 1 and geometry is not None and isinstance(bins, GridBins):
        keys = keys if (places := station_places(stations, geometry)) is None else places
    if keys.ndim == 2:
        along, name = ruler(keys, bins), "position" if bins is None else "position along the line"
        return keys if along is None else along(keys), f"{stations.term} {name}{in_unit(unit)}"
    if keys.dtype.kind not in "fiu":
        return np.arange(1, len(keys) + 1), f"{stations.term}, in the order of its labels"
    if stations.term == "trace":
        return keys + 1, "trace"
    named = stations.named_by not in (stations.term, "labels")
    return keys, stations.term + in_unit(unit if stations.term == "offset" else stations.named_by if named else None)


def _table(solution: Solution, term: str) -> StationTable:
    tables = solution.tables()
    require_choice("term", term, tables)
    return tables[term]


def plot_map(
    ax: Axes, xy: NDArray[Any], values: NDArray[Any], label: str, title: str, unit: str | None
) -> PathCollection:
    some = slice(None, None, -(-len(values) // _MOST_POINTS))
    x, y = xy[some].T
    dots = ax.scatter(x, y, np.clip(8000 / len(x), 2, 30), values[some], linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label=label)
    as_map(ax, title, unit)
    return dots


def as_map(ax: Axes, title: str, unit: str | None) -> None:
    ax.set(xlabel=f"x{in_unit(unit)}", ylabel=f"y{in_unit(unit)}", title=title)
    ax.set_aspect("equal", adjustable="datalim")
    ax.locator_params(axis="x", nbins=3)  # map coordinates are long
    ax.ticklabel_format(style="plain", useOffset=False)


def _plot_values(
    ax: Axes, stations: Stations, values: NDArray[Any], label: str, unit: str | None, geometry: Geometry | None
) -> Axes:
    position, name = _along(stations, unit, geometry)
    some = slice(None, None, -(-len(values) // _MOST_POINTS))
    if position.ndim == 2:
        plot_map(ax, position, values, label, stations.term, unit)
    else:
        ax.plot(position[some], values[some], ".", markersize=4)
        ax.set(xlabel=name, ylabel=label, title=stations.term)
    return ax


def plot_stations(
    solution: Solution, term: str, *, ax: Axes | None = None, unit: str | None = None, geometry: Geometry | None = None
) -> Axes:
    """Draw a solution's filters, spectra, gains or statics for one term.

    Single values are drawn along the line, or as a map in 3D. ``unit`` labels the distances. The survey's
    ``geometry`` tells a crooked line from an area, and places stations that go by labels on the map.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    >>> gains = sc.balance(sc.synthetics.land_line(shots=8, channels=13, samples=200, gains=0.5).survey)
    >>> sc.qc.plot_stations(gains, "receiver", unit="m").get_ylabel()
    'gain (dB)'
    """
    table, ax = _table(solution, term), axes_or_new(ax)
    if table.values.ndim == 1:
        return _plot_values(ax, table.stations, table.values, table.label, unit, geometry)
    position, name = _along(table.stations, unit, geometry)
    if position.ndim == 2:
        position, name = 1 + np.argsort(np.lexsort(position.T[::-1])), f"{term}, in order of x and then y"
    order = np.argsort(position, kind="stable")[:: -(-len(position) // _MOST_COLUMNS)]
    clip = display_clip(table.values[order][:, table.axis != 0])
    x = position[order].astype(float)
    middles = (x[1:] + x[:-1]) / 2
    edges = np.r_[2 * x[0] - middles[0], middles, 2 * x[-1] - middles[-1]] if len(x) > 1 else x + [-0.5, 0.5]
    step = table.axis[1] - table.axis[0]
    rows = np.r_[table.axis - step / 2, table.axis[-1] + step / 2]
    mesh = ax.pcolormesh(edges, rows, table.values[order].T, cmap="RdBu_r", vmin=-clip, vmax=clip)
    ax.figure.colorbar(mesh, ax=ax, label=table.label)
    ax.set(xlabel=name, ylabel=table.axis_label, ylim=(rows[-1], rows[0]), title=term)
    return ax


def plot_fold(
    solution: Solution, term: str, *, ax: Axes | None = None, unit: str | None = None, geometry: Geometry | None = None
) -> Axes:
    """Draw how many live traces each station of ``term`` had in the design: along the line, or as a map.

    ``unit`` and ``geometry`` are as in :func:`plot_stations`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    >>> gains = sc.balance(sc.synthetics.land_line(shots=8, channels=13, samples=200).survey)
    >>> ax = sc.qc.plot_fold(gains, "source", unit="m")
    >>> ax.lines[0].get_ydata().tolist()
    [13, 13, 13, 13, 13, 13, 13, 13]
    """
    table = _table(solution, term)
    ax = _plot_values(axes_or_new(ax), table.stations, table.fold, "fold", unit, geometry)
    if ax.get_ylabel() == "fold":
        ax.set_ylim(0, 1.1 * max(table.fold.max(), 1))
    return ax


def plot_stacking_chart(geometry: Geometry, *, ax: Axes | None = None) -> Axes:
    """Draw a dot for each trace at its receiver and source (Levin, figure 2.11).

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, figure 2.11.

    Examples
    --------
    >>> ax = sc.qc.plot_stacking_chart(sc.synthetics.rolling_spread(shots=10, channels=13))
    >>> len(ax.lines[0].get_xdata())
    130
    """
    ax, places, names = axes_or_new(ax), [], []
    geometry = as_geometry(geometry)
    rows = np.flatnonzero(geometry.placed)
    if len(rows) > _MOST_POINTS:  # an even step would beat against the channel count
        rows = np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False)
    for side in SIDES:
        stations = geometry.stations(side)
        position, name = _along(stations, geometry.unit, geometry)
        index = stations.index(geometry[rows])
        places.append(index + 1 if position.ndim == 2 else position[index])
        names.append(f"{side} number" if position.ndim == 2 else name)
    ax.plot(places[1], places[0], ".", markersize=np.clip(150 / np.sqrt(len(rows)), 1, 5), markeredgewidth=0)
    ax.set(xlabel=names[1], ylabel=names[0], title="stacking chart")
    return ax


def plot_picks(solution: Statics, *, ax: Axes | None = None) -> Axes:
    """Draw the histogram of static picks, with their mean correlation (Levin, figure 2.24).

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, figure 2.24.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=12, channels=25, samples=200, statics=0.004)
    >>> sc.qc.plot_picks(sc.statics(line.survey, line.velocity, rounds=1)).get_xlabel()
    'pick (ms)'
    """
    ax, reach = axes_or_new(ax), 1000 * solution.settings["max_shift"]
    ax.hist(1000 * solution.picks[solution.correlation > 0], np.linspace(-reach, reach, 42).tolist())
    ax.set(xlabel="pick (ms)", ylabel="traces", title=f"mean correlation {solution.mean_correlation:.2f}")
    return ax


def plot_convergence(result: Solution | Separation | Decomposition | Minimum, *, ax: Axes | None = None) -> Axes:
    """Draw how an iterative method's objective went, step by step.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    >>> found = sc.gauss_newton(lambda m: sc.LeastSquares(pylops.Diagonal(2 * m), m**2 - 2), np.ones(1))
    >>> ax = sc.qc.plot_convergence(found)
    >>> np.array_equal(ax.lines[0].get_ydata(), found.history)
    True
    """
    history, label = getattr(getattr(result, "decomposition", result), "history", None), "objective"
    if isinstance(result, Statics):
        history, label = result.stack_power, "stack power"
    if history is None:
        raise InputError(f"A {type(result).__name__} is found without iterating, so it has no convergence to draw.")
    ax = axes_or_new(ax)
    ax.plot(history, ".-")
    ax.set(xlabel="step", ylabel=label, title="convergence")
    ax.locator_params(axis="x", integer=True)
    return ax
