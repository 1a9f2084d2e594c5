"""The report's sections on the near surface: a profile of a line or maps of an area, and the statics."""

import numpy as np
from matplotlib.figure import Figure

from pylops_sc.near_surface.refraction_statics import ELEVATIONS, FIRST_BREAKS, HEADERS, Refraction
from pylops_sc.near_surface.terrain import Values
from pylops_sc.qc.page import Page
from pylops_sc.qc.places import Ruler, bins_of, ruler
from pylops_sc.qc.station_plots import in_unit, plot_map
from pylops_sc.survey.geometry import Geometry


def add_ground(page: Page, fit: Refraction, geometry: Geometry) -> None:
    if fit.basis not in (FIRST_BREAKS, ELEVATIONS):
        why = "The headers say that the traces were at a datum already" if fit.basis == HEADERS else "No trace is moved"
        page.heading("Near surface", f"{why}, so there is no weathered layer to draw.")
        return
    along, unit = ruler(np.r_[fit.source.xy, fit.receiver.xy], bins_of(geometry)), geometry.unit
    advice = "The statics are for elevation alone, so no weathered layer is drawn. Spikes are errors in the headers."
    if fit.basis == FIRST_BREAKS:
        advice = (
            "The base of the weathering should lie below the ground, with no jumps from station to station. Its "
            "depth grows with the weathering velocity, so check it at any borehole. Trust it least with few picks."
        )
    page.heading("Near surface", advice)
    if along is None:
        page.figure(_maps(fit, unit), "maps of the near surface")
    else:
        page.figure(_profile(fit, along, unit), "profile of the near surface")

    page.heading(
        "Statics to the datum",
        f"The one-way time by which each station is later than the level {fit.datum:g}. A shot at the surface should "
        "agree with the receivers beside it, and a buried one be earlier. A lone spike with few picks is suspect.",
    )
    figure = Figure(figsize=(12, 4), layout="constrained")
    sides = {"receiver": fit.receiver, "source": fit.source}
    if along is None:
        limits = np.percentile(1000 * np.r_[fit.source.statics, fit.receiver.statics], [0, 100])
        for ax, (name, side) in zip(figure.subplots(1, 2), sides.items(), strict=True):
            plot_map(ax, side.xy, 1000 * side.statics, "static (ms)", name, unit).set_clim(*limits)
    else:
        axes = figure.subplots(1, 2, width_ratios=(2, 1)) if fit.basis == FIRST_BREAKS else [figure.add_subplot()]
        for (name, side), marker in zip(sides.items(), ".*", strict=True):
            columns = {"static (ms)": 1000 * side.statics, "picks": side.fold}
            for ax, (label, values) in zip(axes, columns.items(), strict=False):
                ax.plot(_along(fit, side.xy, along), values, marker, markersize=4, label=name)
                ax.set(xlabel=f"distance along the line{in_unit(unit)}", ylabel=label)
        axes[0].legend()
    page.figure(figure, "statics by station")


def _profile(fit: Refraction, along: Ruler, unit: str | None) -> Figure:
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    ax, receiver = figure.add_subplot(), fit.receiver
    order = np.argsort(along(receiver.xy))
    x, ground = _along(fit, receiver.xy[order], along), receiver.elevation[order]
    ax.plot(x, ground, "k", linewidth=1.2, label="ground")
    if fit.basis == FIRST_BREAKS:
        base, soil = ground - receiver.thickness[order], f"weathering, velocity {fit.velocities[0]:.0f} at its top"
        ax.fill_between(x, ground, base, color="wheat", label=soil)
        ax.plot(x, base, color="saddlebrown", linewidth=1, label="base of weathering")
    shots = _along(fit, fit.source.xy, along)
    ax.plot(shots, fit.source.elevation, "*", color="C3", markersize=5, label="shots")
    low, high = ax.get_ylim()
    datums = [(np.full(len(x), fit.datum), "C2-.", f"level of the stack, {fit.datum:g}")]
    if fit.floating is not None:
        datums.append((fit.floating.at(receiver.xy[order]), "C0--", "floating datum"))
    for heights, style, label in datums:
        if abs(heights.mean() - (low + high) / 2) < 1.5 * (high - low):
            ax.plot(x, heights, style, label=label)
        else:  # it would squash the profile
            ax.plot([], [], style, label=f"{label} (off the scale)")
    ax.set(xlabel=f"distance along the line{in_unit(unit)}", ylabel=f"elevation{in_unit(unit)}")
    figure.legend(loc="outside upper center", ncols=6, fontsize="small")
    return figure


def _along(fit: Refraction, xy: Values, along: Ruler) -> Values:
    """From the line's first station, since map coordinates are too long to read."""
    return along(xy) - along(np.r_[fit.source.xy, fit.receiver.xy]).min()


def _maps(fit: Refraction, unit: str | None) -> Figure:
    receiver, height = fit.receiver, f"elevation{in_unit(unit)}"
    maps = {"ground": (receiver.elevation, height)}
    if fit.basis == FIRST_BREAKS:
        maps["base of weathering"] = receiver.elevation - receiver.thickness, height
        maps["weathering"] = receiver.thickness, f"thickness{in_unit(unit)}"
        maps["picks at each receiver"] = receiver.fold.astype(float), "picks"
    if fit.floating is not None:
        maps["floating datum"] = fit.floating.at(receiver.xy), height
    columns = 3 if len(maps) > 4 else min(len(maps), 2)
    lines = -(-len(maps) // columns)
    figure = Figure(figsize=(min(12, 6 * columns), 3.6 * lines), layout="constrained")
    for place, (title, (values, label)) in enumerate(maps.items(), 1):
        plot_map(figure.add_subplot(lines, columns, place), receiver.xy, values, label, title, unit)
    return figure
