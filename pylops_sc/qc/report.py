"""The quality report: what a processor checks before trusting a result."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from pylops_sc import __version__
from pylops_sc.conditioning.condition import Conditioned
from pylops_sc.conditioning.mixing import Mixing
from pylops_sc.conditioning.shaping import Shaping
from pylops_sc.corrections.amplitudes import Gains
from pylops_sc.corrections.constant_phase import ConstantPhase
from pylops_sc.corrections.statics import Statics
from pylops_sc.corrections.station_phases import StationPhases
from pylops_sc.corrections.term_solution import TermSolution
from pylops_sc.decon.prediction_error.surface_filters import SurfaceFilters
from pylops_sc.decon.prediction_error.wiener import WienerFilters
from pylops_sc.decon.time_variant import TimeVariant
from pylops_sc.flows.chain import Chain
from pylops_sc.flows.land import LandFlow
from pylops_sc.flows.marine import MarineFlow
from pylops_sc.imaging.migration import DepthSection
from pylops_sc.io.joining.convert import Converted
from pylops_sc.io.output import PathLike, check_output, whole_file
from pylops_sc.io.segy.file_header import TEXT_BYTES, as_text
from pylops_sc.judging.scoring import Score
from pylops_sc.multiples.nodes.dual_sensor import Calibrated
from pylops_sc.multiples.nodes.ocean_bottom import OceanBottom
from pylops_sc.multiples.separation import Separation
from pylops_sc.multiples.streamer.predictive import WaterBottom
from pylops_sc.near_surface.first_breaks import FirstBreaks
from pylops_sc.near_surface.refraction_statics import NOTHING, Refraction
from pylops_sc.passes.gain import levelled
from pylops_sc.passes.measure import time_gain
from pylops_sc.passes.solution import Solution, usable_traces
from pylops_sc.qc.captions import look_for, tables_heading
from pylops_sc.qc.cube_plots import add_cube, cube_grid
from pylops_sc.qc.ground_sections import add_ground
from pylops_sc.qc.image_plots import plot_depth, plot_seabed, plot_semblance
from pylops_sc.qc.layout_sections import add_layout
from pylops_sc.qc.node_sections import add_geophones
from pylops_sc.qc.page import Page
from pylops_sc.qc.pick_sections import add_first_breaks, add_fitted_picks
from pylops_sc.qc.stack_sections import add_datum_stacks, add_edits, add_stacks, add_trials
from pylops_sc.qc.station_plots import plot_convergence, plot_fold, plot_picks, plot_stacking_chart, plot_stations
from pylops_sc.qc.trace_lists import LISTED, add_rejected, list_traces
from pylops_sc.qc.trace_plots import display_clip, plot_autocorrelations, plot_spectrum, plot_traces
from pylops_sc.stacking.cmps import NothingToJudge
from pylops_sc.stacking.picking import analysis_gathers, supergathers
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.stacking.semblance import semblance
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.stacking.velocity_field import covers_area
from pylops_sc.survey.geometry import SIDES, Geometry
from pylops_sc.survey.stations import name_each, name_some
from pylops_sc.survey.survey import Survey, require_survey, sample_times
from pylops_sc.survey.velocity import FoundVelocity, Velocity, cmps_for

_Method = Solution | Separation | Conditioned | Calibrated
_Summarized = _Method | LandFlow | Score | Converted | FirstBreaks
Result = _Summarized | Velocity | DepthSection | None

_SHOWN, _SAMPLED = 300, 1000  # traces


def write_report(
    path: PathLike,
    before: Survey,
    after: Survey | None = None,
    result: Result = None,
    *,
    title: str = "Quality report",
    facts: Mapping[str, object] | None = None,
    warnings: Sequence[str] = (),
    step: str | None = None,
    overwrite: bool = False,
) -> None:
    """Write one HTML page, pictures included. Only a sample of the traces is read.

    Parameters
    ----------
    path : path
        The page.
    before, after : Survey
        The input and the output.
    result : optional
        What the method returned.
    title, facts, warnings
        For the top of the page. The facts are by default the result's summary.
    step : str, optional
        What was done, where there is no result to tell. ``"nmo"``, ``"inverse nmo"``, ``"bin"``, ``"stack"`` and
        ``"migrate"`` each have their own advice on what to look for, and any other gets the general advice. ``"apply"``
        says that the result was designed on other traces, so that its first breaks are not drawn on these.
    overwrite : bool
        Replace an existing file.

    Returns
    -------
    None
        The page needs no other file. It holds the facts, the pictures and the settings.

    Examples
    --------
    Given the input alone, the page describes that.

    >>> from pathlib import Path
    >>> sc.qc.write_report("report.html", sc.Survey(np.eye(4, 50), dt=0.004), title="Four spikes")
    >>> "Four spikes" in Path("report.html").read_text("utf-8")
    True
    """
    require_survey(before, before if after is None else after)
    check_output(path, overwrite=overwrite, inputs=before.headers.paths if before.headers else ())
    page, method = Page(title), result if isinstance(result, _Method) else None
    summary = result.summary() if isinstance(result, _Summarized) else {}
    steps = [trial.step for trial in result.trials] if isinstance(result, LandFlow) else []
    page.table(row for row in (facts or summary).items() if row[0] not in steps)
    for message in warnings:
        page.paragraph(message, warning=True)
    if isinstance(result, LandFlow) and result.trials:
        add_trials(page, result.trials, own_tests=isinstance(result, MarineFlow))
    binned = after if step == "bin" and after is not None else before
    add_layout(page, binned, straight_too=binned is after)
    solution = result.solution if isinstance(result, LandFlow) else result
    parts = solution.solutions if isinstance(solution, Chain) else (solution,)
    ground, found = next((part for part in parts if isinstance(part, Refraction)), None), _reflections_of(result)
    if ground is not None and ground.basis != NOTHING and after is not None and len(after) == len(before):
        add_datum_stacks(page, before, after, found)
    elif found:
        with suppress(NothingToJudge):  # a solution may be applied to traces without fold
            add_stacks(page, before, after, found)
    if isinstance(result, FirstBreaks):
        add_first_breaks(page, before, result)
    if ground is not None:
        add_fitted_picks(page, before, ground, step)
        add_ground(page, ground, before.geometry)

    _add_traces(page, before, None if isinstance(result, Converted) else after, result, step)
    if isinstance(result, Conditioned | LandFlow):
        add_edits(page, result.edits)
    for part in parts:
        if isinstance(part, ConstantPhase) and part.angle == 180:  # not found by kurtosis, so it has no curve
            page.heading("Polarity", "Every trace was negated, to give the first arrivals the sign that was recorded.")
        elif isinstance(part, Solution) and not isinstance(part, Refraction):
            _add_stations(page, part, before.geometry)
    if isinstance(result, Calibrated):
        add_geophones(page, result)
    if isinstance(result, Velocity):
        _add_velocities(page, before, result)
    _add_design(page, before, result)
    if isinstance(result, Solution) and after is not None:
        _add_worst(page, before, after, result)
    add_rejected(page, before, result.status if isinstance(result, Solution) else before.status)

    page.heading("Settings")
    settings = {name: value for name, value in (method.settings if method else {}).items() if name != "velocity"}
    page.table([*settings.items(), ("pylops_sc", __version__)])
    if before.headers and (text := as_text(before.headers.file_header[:TEXT_BYTES])):
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        page.verbatim("The input's text header", "\n".join(printable[at : at + 80] for at in range(0, TEXT_BYTES, 80)))
    with whole_file(path, overwrite=overwrite) as file:
        file.write(page.html())


def _reflections_of(result: Result) -> Reflections | None:
    if isinstance(result, LandFlow | Score):
        return result.reflections
    if isinstance(result, StationPhases | ConstantPhase | Mixing | Shaping) and "velocity" in result.settings:
        settings = result.settings
        velocity = FoundVelocity(*settings["velocity"], xy=settings.get("velocity_xy"))
        return Reflections(velocity, tuple(settings["window"]), settings["period"])
    return None


def _panels(count: int, height: float, **options: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(min(12, 6 * count), height), layout="constrained")
    return figure, figure.subplots(1, count, squeeze=False, **options)[0]


def _spread(count: int, most: int) -> NDArray[np.intp]:
    """An even step would beat against the channel count."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, most), replace=False))


def _gathers(survey: Survey, term: str) -> tuple[NDArray[np.intp], str]:
    """The traces of up to three gathers from the middle of the survey, or a stretch of a section."""
    geometry = survey.geometry
    if geometry.has(term) and 3 * len(stations := geometry.stations(term)) <= len(survey):
        index = geometry.index(term)
        count = int(np.clip(_SHOWN * len(stations) // (2 * len(survey)), 1, min(3, len(stations))))
        chosen = (len(stations) - count) // 2 + np.arange(count)
        rows = np.concatenate([np.flatnonzero(index == station) for station in chosen])
        return rows[:_SHOWN], f"{term} {name_some(stations.keys[chosen])}"
    rows = np.arange(len(survey))[:: -(-len(survey) // _SAMPLED)]
    return rows, "the whole section" if len(rows) == len(survey) else f"one trace in {rows[1]}"


def _add_traces(page: Page, before: Survey, after: Survey | None, result: Result, step: str | None) -> None:
    rows, which = _gathers(before, "receiver" if isinstance(result, OceanBottom) else "source")
    paired = after is not None and len(after) == len(before) and not isinstance(result, DepthSection)
    shown, whole = before[rows], {"input": before, "output": None if isinstance(result, DepthSection) else after}
    cubes = {name: (cube, grid) for name, cube in whole.items() if cube is not None and (grid := cube_grid(cube))}
    if after is not None and isinstance(result, Separation):
        page.heading("Input, model and difference", f"Of {which}, on one scale. The model should hold no primaries.")
        recorded, left = usable_traces(shown), usable_traces(after[rows])
        clip = display_clip(recorded * time_gain(sample_times(shown), 1))
        figure, axes = _panels(3, 6, sharey=True)
        for ax, name, traces in zip(
            axes, ("input", "multiple model", "difference"), (recorded, recorded - left, left), strict=True
        ):
            plot_traces(shown.with_traces(traces), ax=ax, title=name, tpow=1, clip=clip)
        page.figure(figure, "traces before and after")
    elif "input" in cubes and (after is None or "output" in cubes):
        page.heading("Traces", look_for(result, step))
    else:
        # Automatic gain would hide the very amplitudes that a gain step corrects.
        as_recorded = isinstance(result, Gains)
        gain = "times t" if as_recorded else "under automatic gain"
        page.heading("Traces", f"Of {which}, {gain}. {look_for(result, step)}")
        figure, axes = _panels(1 + (after is not None and "output" not in cubes), 6)
        panels = [("input", shown)]
        if isinstance(result, DepthSection):
            plot_depth(result, ax=axes[1], title="output")
        elif after is not None and "output" not in cubes:
            panels.append(("output", after[rows] if paired else after[:: -(-len(after) // _SAMPLED)]))
        for ax, (name, survey) in zip(axes, panels, strict=False):
            plot_traces(survey if as_recorded else levelled(survey), ax=ax, title=name, tpow=float(as_recorded))
        page.figure(figure, "traces before and after")
    for name, (cube, grid) in cubes.items():
        add_cube(page, cube, grid, name, fold=len(before) / len(cube))

    page.heading("Spectra and autocorrelations", f"Of up to {_SHOWN} traces from all over the survey, at equal energy.")
    surveys = {"input": before} | ({} if after is None or isinstance(result, DepthSection) else {"output": after})
    figure, axes = _panels(1 + len(surveys), 3.8)
    reach = 2.5 * result.seabed.time.max() if isinstance(result, WaterBottom) else 0.4
    for ax, (name, survey) in zip(axes[1:], surveys.items(), strict=True):
        some = survey[_spread(len(survey), _SHOWN)]
        plot_spectrum(some, ax=axes[0], label=name)
        plot_autocorrelations(some, ax=ax, title=name, max_lag=reach).set_xlabel("sampled trace")
    page.figure(figure, "spectra and autocorrelations")


def _add_stations(page: Page, solution: Solution, geometry: Geometry) -> None:
    page.heading(*tables_heading(solution))
    for term, table in solution.tables().items():
        if not solution.stations and len(table.values) <= 10 and table.values.ndim == 2:
            figure, (ax,) = _panels(1, 3.4)
            ax.plot(table.axis, table.values.T, label=[f"{term} {name}" for name in name_each(table.stations.keys)])
            ax.set(xlabel=table.axis_label, ylabel=table.label)
            ax.legend()
        else:
            by_fold = bool(solution.stations) and table.stations.term != "trace"
            figure, axes = _panels(1 + by_fold, 3.4, width_ratios=(3, 2)[: 1 + by_fold])
            plot_stations(solution, term, ax=axes[0], unit=geometry.unit, geometry=geometry)
            if by_fold:
                plot_fold(solution, term, ax=axes[1], unit=geometry.unit, geometry=geometry)
        page.figure(figure, f"{table.label} by {term}")


def _add_velocities(page: Page, survey: Survey, picks: Velocity) -> None:
    page.heading("Picks", "The chosen CMP's function is drawn in blue. Peaks well below it are multiples.")
    if covers_area(survey.geometry):
        _add_areal_velocities(page, survey, picks)
        return
    gathers = dict(analysis_gathers(survey, 1))
    picked = [cdp for cdp in np.unique(picks.cdp) if cdp in gathers] or list(gathers)
    chosen = np.unique(np.quantile(picked, [0.15, 0.5, 0.85], method="nearest"))
    trials = np.linspace(0.7 * picks.velocity.min(), 1.4 * picks.velocity.max(), 120)
    figure, axes = _panels(len(chosen), 6, sharey=True)
    for ax, cdp in zip(axes, chosen, strict=True):
        panel = semblance(levelled(survey[gathers[cdp]]), trials)
        plot_semblance(panel, ax=ax, title=f"cdp {cdp:g}", unit=survey.geometry.unit)
        ax.plot(picks.at(cdp, panel.times)[0], panel.times, "C0")
        ax.plot(picks.velocity[picks.cdp == cdp], picks.time[picks.cdp == cdp], "C0o")
    page.figure(figure, "semblance and picks")


def _add_areal_velocities(page: Page, survey: Survey, picks: Velocity) -> None:
    gathers, unit = supergathers(survey).rows, survey.geometry.unit
    survey, picks = under_velocity(survey, picks)
    chosen = np.unique(np.quantile(np.arange(len(gathers)), [0.25, 0.5, 0.75], method="nearest"))
    trials = np.linspace(0.7 * picks.velocity.min(), 1.4 * picks.velocity.max(), 120)
    figure, axes = _panels(len(chosen), 6, sharey=True)
    for ax, number in zip(axes, chosen, strict=True):
        gather = survey[gathers[number]]
        panel, (x, y) = semblance(levelled(gather), trials), gather.geometry.midpoint_xy.mean(axis=0)
        plot_semblance(panel, ax=ax, title=f"x {x:.0f}, y {y:.0f}", unit=unit)
        ax.plot(picks.at(cmps_for(picks, gather.geometry), panel.times).mean(axis=0), panel.times, "C0")
    page.figure(figure, "semblance and picks")
    if picks.xy is not None:
        places, times = np.unique(picks.xy, axis=0), np.quantile(picks.time, [0.2, 0.5, 0.8])
        figure, axes = _panels(len(times), 4, sharey=True)
        for ax, time, speed in zip(axes, times, picks.at(places, times).T, strict=True):
            figure.colorbar(ax.scatter(*places.T, c=speed, s=80), label="velocity")
            ax.set(title=f"{time:.2g} s", xlabel="x", aspect="equal")
            ax.locator_params(nbins=3)
        axes[0].set(ylabel="y")
        page.figure(figure, "velocity by place")


def _add_design(page: Page, survey: Survey, result: Any) -> None:
    geometry = survey.geometry
    plots: list[Callable[[Any], object]] = []
    if charted := all(map(geometry.has, SIDES)) and 2 * len(geometry.stations("source")) <= len(survey):
        plots.append(lambda ax: plot_stacking_chart(geometry, ax=ax))
    parts = result.solutions if isinstance(result, TimeVariant) else (result,)
    if len(getattr(getattr(parts[0], "decomposition", parts[0]), "history", ())) > 1 or isinstance(result, Statics):
        plots.append(lambda ax: [plot_convergence(part, ax=ax) for part in parts])
    if isinstance(result, Statics):
        plots.append(lambda ax: plot_picks(result, ax=ax))
    if isinstance(result, WaterBottom):
        plots.append(lambda ax: plot_seabed(result.seabed, ax=ax))
    if plots:
        names = ["geometry"] * charted + ["design"] * (len(plots) > charted)
        advice = "Holes or stray dots in the stacking chart point to header errors." * charted
        page.heading(" and ".join(names).capitalize(), advice)
        figure, axes = _panels(len(plots), 3.8)
        for ax, plot in zip(axes, plots, strict=True):
            plot(ax)
        page.figure(figure, " and ".join(names))


def _add_worst(page: Page, before: Survey, after: Survey, solution: Solution) -> None:
    first = solution.solutions[0] if isinstance(solution, TimeVariant) else solution
    if isinstance(solution, TermSolution) and len(solution.status) == len(before):
        fit = solution.decomposition
        rows = np.argsort(-np.abs(fit.residual), kind="stable")[:LISTED]
        advice = f"By what the terms leave unexplained; the median is {np.median(np.abs(fit.residual)):.3g}."
        columns = {"residual": fit.residual[rows], "weight": fit.weights[rows]}
    elif isinstance(first, SurfaceFilters | WienerFilters):
        some = _spread(len(before), _SAMPLED)
        recorded, left = (np.sum(usable_traces(survey[some]).astype(float) ** 2, axis=1) for survey in (before, after))
        share = np.divide(left, recorded, out=np.zeros(len(some)), where=recorded > 0)
        worst = np.argsort(-share, kind="stable")[:LISTED]
        rows, columns = some[worst], {"energy left": share[worst]}
        advice = f"Of {len(some):,} traces, those that the filters predict least; the median is {np.median(share):.3g}."
    else:
        return
    page.heading("Worst-fitting traces", advice)
    list_traces(page, before, rows, {name: [f"{value:.3g}" for value in values] for name, values in columns.items()})
