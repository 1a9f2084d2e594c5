"""``demo``: the main job from end to end, on a synthetic line."""

import sys
from pathlib import Path
from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import Flags, add_command
from pylops_sc.cli.steps import print_facts
from pylops_sc.io.output import check_output, whole_file
from pylops_sc.io.pending import commit, readable


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "demo", "make a synthetic land line, deconvolve it, and draw the result", demo)
    parser.add_argument(
        "folder", metavar="DIR", nargs="?", default="demo", help="where to put the files (default demo)"
    )
    parser.add_argument("--rough", action="store_true", help="make a line with field faults, and run land on it")
    parser.add_argument("--force", action="store_true", help="overwrite the files of an earlier demo")
    parser.add_argument("--quiet", action="store_true", help="no progress bar")


def demo(flags: Flags) -> None:
    folder = Path(flags.folder)
    folder.mkdir(parents=True, exist_ok=True)
    names = ("line.sgy", "deconvolved.sgy", "filters.npz", "before-after.png")
    paths = [folder / name for name in (("rough.sgy", "land.sgy", "stack.sgy", "land.png") if flags.rough else names)]
    for path in paths:
        check_output(path, overwrite=flags.force)
    facts = (_land if flags.rough else _scdecon)(*paths)
    commit()
    print_facts(facts | {"look at": str(paths[-1])}, sys.stdout)


def _land(raw: Path, better: Path, stacked: Path, picture: Path) -> dict[str, str]:
    from matplotlib.figure import Figure

    from pylops_sc.qc.stack_sections import plot_stacks

    sc.write(raw, sc.synthetics.rough_line().survey, overwrite=True)
    before = sc.read(readable(raw))
    flow = sc.land(before)
    assert flow.reflections is not None
    sc.write(better, flow.output, overwrite=True)
    sc.write(stacked, flow.stack(), overwrite=True)
    figure = Figure(figsize=(12, 4.5), layout="constrained")
    first, last = plot_stacks(figure, before, flow.output, flow.reflections)
    _save(figure, picture, 90)
    # The trials' own figures are of half designs on held-out data, so they would contradict the picture's.
    steps = {
        name: ", ".join(trial.step for trial in flow.trials if trial.kept == kept) or "none"
        for name, kept in (("steps kept", True), ("steps left out", False))
    }
    hertz = f"from {first.bandwidth:.0f} to {last.bandwidth:.0f} Hz, on the traces that the steps were fitted to"
    facts = {"same as": f"pylops-sc land {raw} {better} --stack {stacked}"} | flow.reflections.summary()
    return facts | steps | {"usable bandwidth": hertz}


def _scdecon(raw: Path, sharp: Path, saved: Path, picture: Path) -> dict[str, str]:
    from matplotlib.figure import Figure

    line = sc.synthetics.land_line(shots=60)
    sc.write(raw, line.survey, overwrite=True)
    before = sc.read(readable(raw))
    filters = sc.surface_consistent_pef(before)
    sc.write(sharp, filters.apply(before), overwrite=True)
    sc.save(saved, filters, overwrite=True)
    after = sc.read(readable(sharp))

    figure = Figure(figsize=(11, 4.5), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    shots = (before.geometry.index("source") - 29) // 2 == 0
    for ax, survey, name in ((left, before, "recorded"), (middle, after, "deconvolved")):
        sc.qc.plot_traces(survey[shots], ax=ax, title=f"Two shots, {name}", equalize=True)
        sc.qc.plot_spectrum(survey, ax=right, label=name)
    right.set(title="Mean spectrum", ylim=(-45, 3))
    _save(figure, picture, 100)

    scores = [sc.qc.likeness(survey, line.answer) for survey in (before, after)]
    facts = {"same as": f"pylops-sc scdecon {raw} {sharp} --save {saved}"} | filters.summary()
    facts["likeness"] = "{:.2f} before and {:.2f} after, to the true reflectivity".format(*scores)
    return facts


def _save(figure: Any, path: Path, dpi: int) -> None:
    with whole_file(path, overwrite=True) as file:
        figure.savefig(file, format="png", dpi=dpi)
