"""``land``, and the commands for its steps that judge by the stack."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable
from typing import Any

import pylops_sc as sc
from pylops_sc._launch import is_first_copy
from pylops_sc.cli.flags import (
    Flags,
    Parser,
    add_command,
    add_input,
    add_output,
    add_velocity,
    given,
    number,
    numbers,
    pair,
    words,
)
from pylops_sc.cli.near_surface import add_datum, datum_options
from pylops_sc.cli.steps import conclude, finish, optional_velocity, pairs_of, read_input, write_output, write_traces
from pylops_sc.cli.vibroseis import add_sweep, sweep_of
from pylops_sc.errors import InputError, warn


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "land", "the whole land flow; OUT has IN's traces, with no moveout", land)
    _add_reflections(parser)
    parser.add_argument(
        "--skip",
        type=words,
        metavar="LIST",
        help="steps not to try: edits, ground-roll, refraction, minimum-phase, scdecon, balance, statics, phase, "
        "mix, shape, constant-phase, polarity",
    )
    add_sweep(parser, "the headers' sweep, if any")
    add_datum(parser)
    add_output(parser)
    add_flow_outputs(parser, "made under automatic gain")

    parser = add_command(commands, "score", "signal and noise by frequency, and the stack's usable bandwidth", score)
    _add_reflections(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, with the spectra")
    parser.add_argument("--report", metavar="FILE.html", help="write the quality report")
    parser.add_argument("--force", action="store_true", help="overwrite the report")
    parser.add_argument("--quiet", action="store_true", help="no progress bar")

    parser = add_command(
        commands, "condition", "edit out spikes, bad traces, hum, ground roll, swell; filter", condition
    )
    add_input(parser)
    group = parser.add_argument_group("editing")
    group.add_argument(
        "--edits",
        type=words,
        metavar="LIST",
        help="of swell,spikes,traces,hum,ground-roll (default those that suit); or none",
    )
    group.add_argument("--setting", metavar="KIND", help="land, streamer or nodes (default as found)")
    group.add_argument("--mains", type=number, metavar="HZ", help="the hum's frequency (default 50 or 60, as found)")
    group.add_argument("--clip", type=number, metavar="F", help="clip to F times the neighbours' median (default 3)")
    group.add_argument("--frame", type=number, metavar="S", help="length of each clipped spectrum (default 5 periods)")
    group.add_argument("--window", type=pair, metavar="T0,T1", help="judge the traces within these times alone")
    group = parser.add_argument_group("after the edits, in this order")
    group.add_argument("--band", type=numbers, metavar="F1,F2,F3,F4", help="zero-phase band-pass; or two corners")
    group.add_argument("--mute", metavar="X,T,...", help="zero what is earlier: pairs, or a CSV file of offset,time")
    group.add_argument("--mute-taper", type=number, metavar="S", help="fade in over this long (default 0)")
    group.add_argument("--time-power", type=number, metavar="P", help="multiply the output by t^P")
    group.add_argument("--agc", type=number, metavar="S", help="automatic gain over this long")
    add_output(parser)
    _add_list_of_edits(parser)

    parser = add_command(commands, "phase", "surface-consistent phase and polarity", phase)
    _add_reflections(parser)
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--rounds", type=int, metavar="N", help="most linear solves (default 6)")
    either.add_argument("--constant", action="store_true", help="instead, take off the rotation that all traces share")
    add_output(parser, save=True)

    parser = add_command(commands, "mix", "mix each trace with its two neighbours, where noise outweighs dip", mix)
    _add_reflections(parser)
    add_output(parser, save=True)

    parser = add_command(commands, "shape", "zero-phase shaping to the band that holds signal", shape)
    _add_reflections(parser)
    parser.add_argument("--band", type=pair, metavar="F0,F1", help="pass nothing outside these frequencies")
    parser.add_argument("--filters", type=int, metavar="N", help="filters down the window (default up to 3)")
    add_output(parser, save=True)


def _add_reflections(parser: Parser) -> None:
    add_input(parser)
    add_velocity(parser, text="RMS velocity (default: found)")
    parser.add_argument("--window", type=pair, metavar="T0,T1", help="zero-offset times in seconds (default: found)")


def add_flow_outputs(parser: Parser, gain: str) -> None:
    parser.add_argument("--stack", metavar="FILE", help=f"write the stack of OUT, {gain}")
    parser.add_argument("--picks", metavar="FILE.csv", help="write the velocities, for --velocity")
    parser.add_argument("--save", metavar="FILE.npz", help="keep the flow, for the apply command")
    _add_list_of_edits(parser)


def _add_list_of_edits(parser: Parser) -> None:
    parser.add_argument("--table", metavar="FILE.csv", help="list each edited trace, and why")


def land(flags: Flags) -> None:
    velocity, survey = optional_velocity(flags), read_input(flags)
    options = given(flags, "window", "skip") | datum_options(flags, survey)
    finish_flow(flags, survey, sc.land(survey, velocity, sweep=sweep_of(flags, survey), **options))


def finish_flow(flags: Flags, survey: sc.Survey, flow: sc.Flow) -> None:
    if flow.reflections is None and (flags.stack or flags.picks):
        raise InputError("No velocity was found, so there is no --stack or --picks to write. Give --velocity.")
    if flags.stack:
        write_traces(flags, flags.stack, flow.stack())
    if flags.picks and flow.reflections and is_first_copy():
        sc.write_velocity(flags.picks, flow.reflections.velocity, overwrite=flags.force)
    if flags.save and is_first_copy():
        sc.save(flags.save, flow.solution, overwrite=flags.force)
    _finish_edited(flags, survey, flow)


def score(flags: Flags) -> None:
    velocity, survey = optional_velocity(flags), read_input(flags)
    result = sc.score(survey, velocity, **given(flags, "window"))
    if result.band is None:
        warn("No signal was found: the halves of the CMPs share nothing. Check the velocity and the window.")
    conclude(flags, result.summary(), survey, None, result, silent=flags.json)
    if flags.json:
        figures = {"bandwidth": result.bandwidth, "potential": result.potential, "band": result.band}
        spectra = {name: getattr(result, name).tolist() for name in ("frequencies", "signal", "noise")}
        json.dump(figures | {"window": result.reflections.window} | spectra, sys.stdout, indent=2)
        print()


def condition(flags: Flags) -> None:
    options = given(flags, "edits", "mains", "clip", "frame", "window", "band", "mute_taper", "time_power", "agc")
    options |= given(flags, "setting")
    if flags.edits == ("none",):
        options["edits"] = ()
    survey = read_input(flags)
    _finish_edited(
        flags,
        survey,
        sc.condition(
            survey, mute=flags.mute and pairs_of(flags, "mute", ("offset", "time"), "0,0.05,900,0.6", survey), **options
        ),
    )


def _finish_edited(flags: Flags, survey: sc.Survey, result: sc.Conditioned | sc.LandFlow) -> None:
    if flags.table and is_first_copy():
        sc.write_edits(flags.table, result.edits, overwrite=flags.force)
    write_output(flags, survey, result.output, result, result.summary())


def _design_on_reflections(flags: Flags, method: Callable[..., sc.Solution], *options: str, cure: str | None) -> None:
    velocity, survey = optional_velocity(flags), read_input(flags)
    finish(flags, survey, method(survey, velocity, **given(flags, "window", *options)), cure)


def phase(flags: Flags) -> None:
    if flags.constant:
        _design_on_reflections(flags, sc.constant_phase, cure=None)
    else:
        _design_on_reflections(flags, sc.phase, "rounds", cure="Run statics first, or leave this step out.")


def mix(flags: Flags) -> None:
    _design_on_reflections(flags, sc.mix, cure=None)


def shape(flags: Flags) -> None:
    _design_on_reflections(flags, sc.shape, "band", "filters", cure="Check the velocity, the window and the band.")
