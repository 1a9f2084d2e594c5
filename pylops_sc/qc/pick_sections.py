"""The report's sections on first breaks: where they lie on the traces, and how a model fits them."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pylops_sc.errors import InputError
from pylops_sc.near_surface.first_breaks import FirstBreaks
from pylops_sc.near_surface.guide import records_and_channels, shot_numbers
from pylops_sc.near_surface.refraction_statics import FIRST_BREAKS, Refraction, applied_statics
from pylops_sc.near_surface.terrain import Values
from pylops_sc.passes.solution import usable_traces
from pylops_sc.qc.page import Page
from pylops_sc.qc.places import bins_of
from pylops_sc.qc.station_plots import in_unit
from pylops_sc.qc.trace_plots import plot_traces
from pylops_sc.survey.binning import GridBins, LineBins
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.line_or_area import signed_offset
from pylops_sc.survey.survey import Survey, TraceStatus

_MOST_TRACES, _MOST_POINTS = 240, 20_000


@dataclass(frozen=True, eq=False)
class _Picks:
    """By trace, on the traces' own time axis. ``trust`` runs from 0 to 1, and ``label`` says what it is."""

    times: Values
    trust: Values
    label: str
    model: Values | None = None


def add_first_breaks(page: Page, survey: Survey, found: FirstBreaks) -> None:
    if len(found.times) != len(survey):
        page.heading("First breaks", "They were picked on other traces, so they are not drawn.")
        return
    picks = _Picks(found.times, found.quality, "quality")
    if not np.isfinite(picks.times).any():
        page.heading("First breaks", "Nothing was picked. Look below for arrivals that run on from trace to trace.")
        return
    point = "in the main lobe of the first arrival" if found.zero_phase else "where the first arrival begins"
    _add_gathers(page, survey, picks, f"Each pick should lie {point}, and not on the air wave or a later cycle.")
    _add_times(page, survey, picks)


def add_fitted_picks(page: Page, survey: Survey, fit: Refraction, step: str | None) -> None:
    if fit.basis != FIRST_BREAKS:
        return
    if step == "apply" or not _designed_on(fit, survey):
        page.heading("First breaks", "The picks belong to the traces of the design, and are in the report of that run.")
        return
    # The fit is of the times as recorded, before any statics that the headers own to.
    model = np.where(survey.geometry.placed, fit.predicted, np.nan)
    model -= fit.settings["applied_sign"] * applied_statics(survey)
    picks = _Picks(np.where(fit.weights > 0, model + fit.residuals, np.nan), fit.weights, "weight in the fit", model)
    advice = "The picks should follow the first arrival, and the model's line the picks, bump for bump."
    _add_gathers(page, survey, picks, advice)
    _add_times(page, survey, picks)
    _add_residuals(page, survey, picks, 1000 * fit.residuals)


def _designed_on(fit: Refraction, survey: Survey) -> bool:
    """Whether these are the traces that were picked, in their order, as far as their geometry can tell."""
    geometry, used = survey.geometry, fit.weights > 0
    if len(used) != len(survey) or geometry.has("datum"):
        return False
    try:
        ends = [(side, side.stations.index(geometry[used])) for side in (fit.source, fit.receiver)]
    except InputError:
        return False
    if not all(np.array_equal(np.bincount(at[at >= 0], minlength=len(side.fold)), side.fold) for side, at in ends):
        return False
    intercepts = np.c_[np.zeros(used.sum()), sum(side.delays[at] for side, at in ends)]
    rough = np.min(intercepts + geometry.offset[used, None] / fit.velocities, axis=1)
    return bool(np.corrcoef(rough, fit.predicted[used])[0, 1] > 0.8)


def _is_areal(geometry: Geometry) -> bool:
    return isinstance(bins_of(geometry), GridBins)


def _add_gathers(page: Page, survey: Survey, picks: _Picks, advice: str) -> None:
    shot, record, areal = shot_numbers(survey), records_and_channels(survey)[0], _is_areal(survey.geometry)
    picked = np.unique(shot[np.isfinite(picks.times)])
    chosen = np.unique(np.quantile(picked, [0.1, 0.37, 0.63, 0.9], method="nearest"))
    page.heading("First breaks", f"Shots from across the survey, each trace scaled by its first arrival. {advice}")
    columns, lines = min(len(chosen), 2), -(-len(chosen) // 2)
    figure = Figure(figsize=(12, 1 + 3.6 * lines), layout="constrained")
    for place, number in enumerate(chosen, 1):
        ax, rows = figure.add_subplot(lines, columns, place), np.flatnonzero(shot == number)
        title = f"record {record[rows[0]]}"
        if areal:  # in the order of its channels, a patch is a zigzag
            rows = rows[np.argsort(survey.geometry.offset[rows], kind="stable")]
            title += ", in order of offset"
        if len(rows) > _MOST_TRACES:
            step = -(-len(rows) // _MOST_TRACES)
            rows = rows[np.isfinite(picks.times[rows]).argmax() % step :: step]
            title += f", one trace in {step}"
        _plot_gather(ax, survey, rows, picks, title)
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper right", ncols=3, markerscale=2)
    page.figure(figure, "first breaks on shot gathers")


def _plot_gather(ax: Axes, survey: Survey, rows: NDArray[np.intp], picks: _Picks, title: str) -> None:
    gather, times, x = survey[rows], picks.times[rows], 1 + np.arange(len(rows))
    known = np.isfinite(times)
    early, late = times[known].min(), times[known].max()
    margin = max(0.2 * (late - early), 0.1 * late, 15 * survey.dt)
    # Ground roll would leave the first arrivals grey, so what comes after them does not set the scale.
    traces, clock = usable_traces(gather), gather.delay[:, None] + survey.dt * np.arange(survey.samples)
    near = clock <= np.interp(x, x[known], times[known])[:, None] + margin / 2
    peaks = np.abs(traces * near).max(axis=1, keepdims=True)
    plot_traces(gather.with_traces(traces / np.where(peaks > 0, peaks, np.inf)), ax=ax, title=title, clip=0.8)
    if picks.model is not None:
        ax.plot(x, picks.model[rows], color="cyan", linewidth=1, label="model")
    doubtful, size = picks.trust[rows] < 0.5, np.clip(400 / len(rows), 2.5, 6)
    ax.plot(x[~doubtful], times[~doubtful], ".", color="red", markersize=size, label="pick")
    ax.plot(x[doubtful], times[doubtful], "x", color="orange", markersize=size, label=f"{picks.label} under 0.5")
    top, bottom = max(early - margin / 2, clock.min() - survey.dt), min(late + margin, clock.max())
    ax.set(xlim=(0.5, len(rows) + 0.5), ylim=(bottom, top))


def _some_picked(picks: _Picks) -> NDArray[np.intp]:
    """The most trusted come first, so that the doubtful are drawn over them."""
    rows = np.flatnonzero(np.isfinite(picks.times))
    rows = np.random.default_rng(0).choice(rows, min(len(rows), _MOST_POINTS), replace=False)
    return rows[np.argsort(-picks.trust[rows], kind="stable")]


def _plot_by_offset(ax: Axes, survey: Survey, picks: _Picks, values: Values, label: str) -> None:
    geometry, rows = survey.geometry, _some_picked(picks)
    if isinstance(road := bins_of(geometry), LineBins):  # which signs the offsets
        geometry = geometry.with_bins(road)
    if geometry.has("offset") and geometry.offset.any():
        x, name = geometry.offset if _is_areal(geometry) else signed_offset(geometry), f"offset{in_unit(geometry.unit)}"
    else:
        x, name = records_and_channels(survey)[1].astype(float), "channel"
    size = np.clip(8000 / len(rows), 3, 25)
    dots = ax.scatter(x[rows], values[rows], size, picks.trust[rows], cmap="viridis_r", vmin=0, vmax=1, linewidths=0)
    ax.figure.colorbar(dots, ax=ax, label=picks.label)
    ax.set(xlabel=name, ylabel=label)


def _add_times(page: Page, survey: Survey, picks: _Picks) -> None:
    page.heading(
        "Picks against offset",
        "They should lie along a few straight branches, each flatter than the last, which hills and weathering "
        "broaden. A parallel band is a skipped cycle, and a steep one the air wave. A shot with few picks may be weak, "
        "or have the wrong position.",
    )
    figure = Figure(figsize=(12, 4), layout="constrained")
    left, middle, right = figure.subplots(1, 3, width_ratios=(5, 2, 3))
    _plot_by_offset(left, survey, picks, picks.times, "first break (s)")
    picked, shot = np.isfinite(picks.times), shot_numbers(survey)
    middle.hist(picks.trust[picked], np.linspace(0, 1, 21).tolist())
    middle.set(xlabel=picks.label, ylabel="picks")
    live = np.bincount(shot, survey.status == TraceStatus.LIVE)
    share = 100 * np.bincount(shot, picked)[live > 0] / live[live > 0]
    right.plot(_records(survey)[live > 0], share, ".")
    right.set(xlabel="record", ylabel="live traces picked (%)", ylim=(-3, 103))
    if len(share) == 1:
        right.set_xticks(_records(survey)[live > 0])
    else:
        right.locator_params(axis="x", integer=True, min_n_ticks=1)
    page.figure(figure, "picks against offset, and their quality")


def _records(survey: Survey) -> NDArray[np.intp]:
    """A record number for each shot."""
    shot = shot_numbers(survey)
    records = np.zeros(shot.max() + 1, np.intp)
    records[shot] = records_and_channels(survey)[0]
    return records


def _add_residuals(page: Page, survey: Survey, picks: _Picks, residuals: Values) -> None:
    picked = np.isfinite(picks.times)
    reach = max(1.5 * float(np.percentile(np.abs(residuals[picked]), 98)), 250 * survey.dt)
    page.heading(
        "Residuals",
        "Each pick less the model's time; any beyond the scale is drawn at its edge. They should scatter evenly about "
        "zero. A bend with offset calls for another refractor, and a shot that stands out has bad picks or the wrong "
        "position.",
    )
    figure = Figure(figsize=(12, 4), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    residuals = residuals.clip(-reach, reach)
    _plot_by_offset(left, survey, picks, residuals, "residual (ms)")
    order = np.argsort(shot := shot_numbers(survey)[picked], kind="stable")
    shots, starts = np.unique(shot[order], return_index=True)
    parts = np.split(residuals[picked][order], starts[1:])
    low, median, high = np.transpose([np.percentile(part, [10, 50, 90]) for part in parts])
    records = _records(survey)[shots]
    right.vlines(records, low, high, color="0.65", label="10th to 90th percentile")
    right.plot(records, median, ".", label="median")
    right.set(xlabel="record", ylim=(-1.05 * reach, 1.05 * reach))
    right.locator_params(axis="x", integer=True, min_n_ticks=1)
    right.legend(fontsize="small")
    for ax in (left, right):
        ax.axhline(0, color="0.3", linewidth=0.6)
    page.figure(figure, "residuals against offset and by shot")
