"""The parts of a report that judge by the stack."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pylops_sc.conditioning.edits import REASONS, Edits
from pylops_sc.errors import InputError
from pylops_sc.flows.trials import Trial
from pylops_sc.judging.measures import levelled_stack
from pylops_sc.judging.scoring import Score, scores_in
from pylops_sc.qc.cube_plots import plot_slices
from pylops_sc.qc.page import Page
from pylops_sc.qc.places import bins_of
from pylops_sc.qc.trace_plots import axes_or_new, plot_traces
from pylops_sc.stacking.cmps import DESIGN_SAMPLES, Cmps
from pylops_sc.stacking.reflections import Reflections, find_reflections
from pylops_sc.survey.binning import GridBins
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey

_LISTED = 12  # traces of each kind


def plot_score(score: Score, *, ax: Axes | None = None, label: str = "") -> Axes:
    """Draw the stack's signal, solid, and its noise, dotted, in dB below the peak of their sum.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25)
    >>> sc.qc.plot_score(sc.score(line.survey, line.velocity)).get_xlabel()
    'frequency (Hz)'
    """
    ax = axes_or_new(ax)
    signal, noise = 10 * np.log10(np.maximum(np.array([score.signal, score.noise]) / (score.power.max() or 1), 1e-9))
    (line,) = ax.plot(score.frequencies, signal, label=f"{label} signal, {score.bandwidth:.0f} Hz".strip())
    ax.plot(score.frequencies, noise, ":", color=line.get_color(), label=f"{label} noise".strip())
    ax.set(xlabel="frequency (Hz)", ylabel="power (dB)", ylim=(-45, 3))
    ax.legend(loc="lower right", fontsize="small")
    return ax


def plot_stacks(figure: Figure, before: Survey, after: Survey | None, found: Reflections) -> list[Score]:
    """Draw the stacks and their spectra, and return the scores drawn. Of a large survey, a patch from its middle."""
    patches = _patches(before, after)
    return _plot_patches(figure, patches, dict.fromkeys(patches, found), _grid(before))


def _patches(before: Survey, after: Survey | None) -> dict[str, Survey]:
    surveys = {"input": before} | ({} if after is None else {"output": after})
    rows = Cmps.of(before).patch(before, _most(before))
    return {name: stored(survey.with_geometry(survey.geometry.with_cdp())[rows]) for name, survey in surveys.items()}


def _grid(survey: Survey) -> GridBins | None:
    """That of the whole survey, since the stations of a patch may suggest another."""
    return bins if isinstance(bins := bins_of(survey.geometry), GridBins) else None


def _plot_patches(
    figure: Figure, patches: dict[str, Survey], reflections: dict[str, Reflections], grid: GridBins | None
) -> list[Score]:
    sections: dict[str, list[Axes]] = {}
    if grid is None:
        *axes, spectra = figure.subplots(1, len(patches) + 1, width_ratios=[3] * len(patches) + [2])
        for ax, (name, some) in zip(axes, patches.items(), strict=True):
            plot_traces(levelled_stack(some, reflections[name]), ax=ax, title=f"stack of the {name}").set_xlabel("CMP")
            sections[name] = [ax]
    else:
        figure.set_figheight(4.2 * len(patches) + 2.5)
        cells = figure.add_gridspec(len(patches) + 1, 3, height_ratios=[2] * len(patches) + [1])
        spectra, times = figure.add_subplot(cells[-1, :]), dict[tuple[float, float], float]()
        for row, (name, some) in reversed(list(enumerate(patches.items()))):  # the output chooses the slice's time
            slices, window = [figure.add_subplot(cells[row, column]) for column in range(3)], reflections[name].window
            cube = levelled_stack(some, reflections[name])
            times[window] = plot_slices(slices, cube, grid, name=name, window=window, time=times.get(window))
            sections[name] = slices[:2]
    scores = []
    for name, some in patches.items():
        found = reflections[name]
        for ax, time in product(sections[name], found.window):
            ax.axhline(time, color="C1", linewidth=0.8, linestyle="--")
        scores += scores_in(some, found, [found.window])
        plot_score(scores[-1], ax=spectra, label=name)
    return scores


def _part(survey: Survey) -> str:
    return " Of a patch from the middle of the survey." * (len(survey) > _most(survey))


def _most(survey: Survey) -> int:
    return 3 * DESIGN_SAMPLES // survey.samples


def add_stacks(page: Page, before: Survey, after: Survey | None, found: Reflections) -> None:
    advice = "Under automatic gain; the spectra are of the dashed window."
    fitted = " The output's score is that of the data it was fitted to, so it flatters a little." * (after is not None)
    page.heading("Stacks", advice + _part(before) + fitted)
    figure = Figure(figsize=(12, 6), layout="constrained")
    plot_stacks(figure, before, after, found)
    page.figure(figure, "stacks, and their signal and noise")


def add_datum_stacks(page: Page, before: Survey, after: Survey, found: Reflections | None) -> None:
    """A datum changes times and velocities, so each side has its own reflections. ``found`` are the output's."""
    figure, own = Figure(figsize=(12, 6), layout="constrained"), {} if found is None else {"output": found}
    try:
        patches = _patches(before, after)
        for name in [name for name in patches if name not in own]:
            with suppress(InputError):
                own[name] = find_reflections(patches[name])
        if own:
            _plot_patches(figure, patches, dict.fromkeys(patches, next(iter(own.values()))) | own, _grid(before))
    except InputError:
        own = {}
    if not own:
        page.heading("Stacks", "None are drawn: the CMPs have too little fold, or no reflections were found in them.")
        return
    velocities = "Each has the velocities found on it"
    if len(own) == 1:
        velocities = f"Reflections were found in the {next(iter(own))} alone, and both have its velocities"
    page.heading(
        "Stacks",
        "Reflections should be more continuous in the output, and structure that copies the hills or the weathering "
        f"should be gone. Its times are from the datum. {velocities}. Under automatic gain; the spectra are of the "
        f"dashed windows.{_part(before)}"
        + " The output's score is of the data it was fitted to, so it flatters."
        * (found is not None),
    )
    page.figure(figure, "stacks, and their signal and noise")


def add_trials(page: Page, trials: Sequence[Trial], *, own_tests: bool) -> None:
    page.heading(
        "Steps",
        "Multiples stack as well as primaries do, so each step has a test of its own, and is left out if it fails."
        if own_tests
        else "Each was designed on one half of the window and judged on the other, both ways round.",
    )
    rows = [
        [trial.step, "kept" if trial.kept else "left out"]
        + ([trial.note] if trial.note else [trial.measure, f"{trial.before:.3g}", f"{trial.after:.3g}"])
        for trial in trials
    ]
    page.table(rows, ["step", "", "measure", "without", "with"])


def add_edits(page: Page, edits: Edits) -> None:
    page.heading("Edits", f"The largest {_LISTED} of each kind; --table lists them all." if len(edits) else "None.")
    rows = []
    for reason, (action, unit) in REASONS.items():
        own = np.flatnonzero(edits.reason == reason)
        worst = own[np.argsort(-edits.size[own], kind="stable")[:_LISTED]]
        listed = ", ".join(f"{edits.trace[row] + 1}" + f" ({edits.size[row]:.3g})" * bool(unit) for row in worst)
        rows += [[reason, f"{len(own):,}", action, listed, unit]] * bool(len(own))
    if rows:
        page.table(rows, ["reason", "traces", "action", "trace (size)", "size"])
