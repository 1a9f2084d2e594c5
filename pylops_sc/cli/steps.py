"""The steps that commands share: check the outputs, read, design, write, print."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import pylops_sc as sc
from pylops_sc._launch import is_first_copy
from pylops_sc.cli.flags import ON_WHOLE, READ_OPTIONS, Flags, given, pair
from pylops_sc.errors import InputError, warn
from pylops_sc.io.output import check_output, is_standard_output
from pylops_sc.io.pending import PathLike, commit, readable

_INPUT_FLAGS = (
    "input",
    "down",
    "geophone",
    "filters",
    "velocity",
    "seabed",
    "vertices",
    "first_breaks",
    "weights",
    "mute",
    "sweep",
    "sources",
    "receivers",
    "relations",
)
_OUTPUT_FLAGS = (
    "output",
    "save",
    "report",
    "table",
    "residuals",
    "model",
    "prediction",
    "down_output",
    "reflectivity",
    "stack",
    "image",
    "gathers",
    "picks",
)

WHITENED_NOISE = "It whitens noise as gladly as signal. Follow it with shape, or run land, which does both."


def check_outputs(flags: Flags) -> None:
    """Find every reason not to write before any work is done."""
    values = given(flags, *_INPUT_FLAGS, "window").values()
    named = [path for value in values for path in (value if isinstance(value, list) else [value])]
    taken = [path for path in named if isinstance(path, str) and os.path.isfile(path)]
    for name, path in given(flags, *_OUTPUT_FLAGS).items():
        if path == "-" and name != "output":
            raise InputError(f"--{name.replace('_', '-')} needs the name of a file; only OUT can be a pipe.")
        check_output(path, overwrite=flags.force, inputs=taken)
        taken.append(path)


def read_input(
    flags: Flags, path: PathLike | None = None, shared: bool | None = None, component: str = "auto"
) -> sc.Survey:
    from pylops_sc.survey.whole import whole

    options = given(flags, *READ_OPTIONS)
    options.setdefault("component", "all" if _is_by_trace(flags) else component)
    survey = sc.read(path or flags.input, shared=flags.shared if shared is None else shared, **options)
    return whole(survey) if flags.command in ON_WHOLE else survey


def _is_by_trace(flags: Flags) -> bool:
    """Whether each trace is processed by itself, so that components cannot mix."""
    return flags.command in ("nmo", "apply") or (flags.command == "wiener" and flags.by in (None, "trace"))


def write_traces(flags: Flags, path: str, survey: sc.Survey) -> None:
    from pylops_sc.passes.losses import watched

    with watched(survey, "OUT") if path == flags.output else nullcontext(survey) as traces:
        sc.write(path, traces, overwrite=flags.force, **given(flags, "byte_order"))


def velocity_of(flags: Flags) -> sc.Velocity:
    from pylops_sc.survey.velocity import as_velocity

    try:
        speed = float(flags.velocity)
    except ValueError:
        return sc.read_velocity(flags.velocity)
    return as_velocity(speed)


def optional_velocity(flags: Flags) -> sc.Velocity | None:
    return None if getattr(flags, "velocity", None) is None else velocity_of(flags)


def design_windows(flags: Flags, unit: str | None) -> list[sc.Window]:
    from pylops_sc.io.tables.table import read_table

    options = given(flags, "taper") | ({} if flags.window_velocity is None else {"velocity": flags.window_velocity})
    if options and not flags.window:
        raise InputError("--window-velocity and --taper shape a window. Give one with --window T0,T1.")
    windows = []
    for text in flags.window or ():
        if os.path.exists(text) or text.lower().endswith((".csv", ".txt")):
            table = read_table(text, ("offset", "start", "end"), times=("start", "end"), unit=unit)
            start, end, offsets = (column.tolist() for column in (table["start"], table["end"], table["offset"]))
            windows.append(sc.Window(start, end, offsets=offsets, **options))
            continue
        try:
            windows.append(sc.Window(*pair(text), **options))
        except argparse.ArgumentTypeError as error:
            raise InputError(f"--window: {error}. Give seconds, as in 0.5,2.5, or a CSV file.") from None
    return windows


def pairs_of(
    flags: Flags, flag: str, columns: tuple[str, str], example: str, survey: sc.Survey
) -> list[tuple[float, float]]:
    """From the table that a flag names, or from its own numbers."""
    from pylops_sc.io.tables.table import read_table

    text = getattr(flags, flag)
    if os.path.exists(text) or text.lower().endswith((".csv", ".txt")):
        table = read_table(text, columns, times=("time",), headerless=[columns], unit=survey.geometry.unit)
        return list(zip(table[columns[0]], table[columns[1]], strict=True))
    try:
        values = list(map(float, text.split(",")))
        return list(zip(values[::2], values[1::2], strict=True))
    except ValueError:
        what = " and ".join(columns).replace("time", "seconds")
        raise InputError(f"--{flag} {text} is no file. Give pairs of {what}, as in {example}.") from None


def trace_weights(flags: Flags, survey: sc.Survey) -> dict[str, Any]:
    import numpy as np

    from pylops_sc.io.tables.table import read_table

    if flags.weights is None:
        return {}
    table = read_table(flags.weights, ("trace", "weight"))
    weights = np.ones(sum(survey.ranks.gather(len(survey))))
    if not np.isin(table["trace"], np.arange(1, len(weights) + 1)).all():
        raise InputError(f"{flags.weights} must number the traces from 1 to {len(weights)}.")
    weights[table["trace"].astype(int) - 1] = table["weight"]
    return {"weights": weights[survey.geometry.values("trace")]}


def design_and_apply(
    flags: Flags,
    method: Callable[..., sc.Solution],
    *options: str,
    several: bool = False,
    cure: str | None = None,
    written: bool = False,
) -> None:
    """The whole of a command that designs ``method`` on IN, with the flags named, and writes OUT.

    ``several`` allows more than one window. With a ``cure`` to name, the result is judged by its stack.
    With ``written``, the method writes OUT itself.
    """
    survey = read_input(flags)
    windows = design_windows(flags, survey.geometry.unit)
    if len(windows) > 1 and not several:
        raise InputError(f"{flags.command} takes one --window.")
    if len(windows) > 1 and getattr(flags, "residuals", None):
        raise InputError("Only one decomposition has residuals by trace. Give one window, or leave out --residuals.")
    settings = given(flags, "tpow", *options) | trace_weights(flags, survey)
    if len(windows) > 1:
        finish(flags, survey, sc.time_variant(method, survey, windows, **settings), cure)
    else:
        finish(flags, survey, method(survey, window=windows[0] if windows else None, **settings), cure, written)


def finish(
    flags: Flags, survey: sc.Survey, solution: sc.Solution, cure: str | None = None, written: bool = False
) -> None:
    from pylops_sc.passes.gathered import gathered
    from pylops_sc.passes.measure import count_traces

    ranks, output = survey.ranks, solution.apply(survey)
    facts = {"traces": count_traces(solution.status, ranks)}
    if not written:
        write_traces(flags, flags.output, output)
    # While the disk catches up.
    verdict = {} if cure is None else {"usable bandwidth": _judged(flags, survey, solution, cure)}
    if given(flags, *_OUTPUT_FLAGS[1:]):
        solution = gathered(solution, ranks)
    elif ranks.size > 1 and any(stations.term == "trace" for stations in solution.stations):
        facts["below"] = "the first rank's filters alone"
    for name, write in (("save", sc.save), ("table", sc.write_stations), ("residuals", sc.write_residuals)):
        if is_first_copy() and (path := getattr(flags, name, None)):
            write(path, solution, overwrite=flags.force)
    conclude(flags, facts | solution.summary() | verdict, survey, output, solution)


def _judged(flags: Flags, survey: sc.Survey, solution: sc.Solution, cure: str) -> str:
    from pylops_sc.judging.verdicts import judge

    live = survey.ranks.gather(int((solution.status == sc.TraceStatus.LIVE).sum()))
    fullest, heard, verdict = live.index(max(live)), len(flags.warnings), ""
    if survey.ranks.rank == fullest:
        verdict = judge(survey, solution, optional_velocity(flags), flags.command, cure)
    verdict, messages = survey.ranks.gather((verdict, flags.warnings[heard:]))[fullest]
    for message in messages if fullest else ():  # only the first rank speaks
        warn(message)
    return verdict


def write_output(
    flags: Flags, before: sc.Survey, after: sc.Survey, result: Any = None, facts: dict[str, str] | None = None
) -> None:
    write_traces(flags, flags.output, after)
    conclude(flags, {"traces": f"{sum(after.ranks.gather(len(after))):,}"} | (facts or {}), before, after, result)


def conclude(
    flags: Flags, facts: dict[str, str], before: sc.Survey, after: sc.Survey | None, result: Any, silent: bool = False
) -> None:
    """Write the report if one is wanted, move all the outputs in, and say what was done."""
    (team := before.geometry.team).check()
    if not is_first_copy():
        return
    if written := given(flags, *_OUTPUT_FLAGS):
        facts = facts | {"wrote": ", ".join(written.values())}
    if flags.report:
        with warnings.catch_warnings(action="ignore", category=sc.DataWarning):  # they have been given once
            if team.size > 1:  # without the team, for the first rank draws it alone
                before, after = before[:], None if after is None else after[:]
            elif flags.shared:
                before, after = (
                    read_input(flags, path, shared=False) for path in (flags.input, readable(flags.output))
                )
            name = flags.output if flags.command == "convert" else flags.input
            sc.qc.write_report(
                flags.report,
                before,
                after,
                result,
                title=f"{flags.command}: {os.path.basename(name)}",
                facts={"command": flags.command_line} | facts,
                warnings=flags.warnings,
                step="inverse nmo" if getattr(flags, "inverse", False) else flags.command,
                overwrite=flags.force,
            )
    commit()
    if not silent:
        print_facts(facts, sys.stderr if any(map(is_standard_output, written.values())) else sys.stdout)


def print_facts(facts: dict[str, str], stream: Any) -> None:
    width = max(map(len, facts))
    text = "".join(f"{name:<{width}}  {value}\n" for name, value in facts.items())
    encoding = stream.encoding or "utf-8"
    stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
