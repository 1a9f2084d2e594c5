"""The demultiple commands."""

from __future__ import annotations

import argparse
from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import (
    Flags,
    Parser,
    add_command,
    add_input,
    add_output,
    add_velocity,
    add_water_velocity,
    add_white,
    given,
    number,
    pair,
)
from pylops_sc.cli.steps import read_input, velocity_of, write_output, write_traces
from pylops_sc.errors import InputError


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "demultiple", "remove water-bottom, surface or slow multiples", demultiple)
    add_input(parser)
    add_water_velocity(parser)
    parser.add_argument(
        "--seabed", metavar="FROM", help="picks (default), depths (the headers), or a CSV file with columns cdp,time"
    )
    parser.add_argument(
        "--length", type=number, metavar="S", help="seconds of filter (default 0.024; for surface, one period)"
    )
    add_white(parser)
    parser.add_argument("--tpow", type=number, metavar="P", help="design gain t^P (default: the best from 0 to 2)")
    parser.add_argument("--peg-legs", action="store_true", help="add lags at twice the period")
    add_velocity(parser, text="of the primaries, to time peg-legs or for radon (default: estimated)")
    parser.add_argument(
        "--method",
        choices=("offset", "nmo", "surface", "radon"),
        help="predict along each trace with a gap that follows offset (default) or is fixed after moveout; predict "
        "every surface multiple from the whole streamer line; or remove what is slower than the primaries",
    )
    _add_surface_related(parser.add_argument_group("with --method surface"))
    _add_radon(parser.add_argument_group("with --method radon"))
    add_output(parser)
    _add_model(parser)
    parser.add_argument("--table", metavar="FILE.csv", help="write the seabed times, to edit and give to --seabed")

    parser = add_command(commands, "separate", "calibrate ocean-bottom geophones, and split the wavefields", separate)
    add_input(parser, metavar="P", text="the hydrophone traces, SEG-Y or SU")
    parser.add_argument("geophone", metavar="Z", help="the vertical geophone traces, in any order")
    parser.add_argument("down_output", metavar="DOWN", help="the down-going wavefield to write, under P's headers")
    add_water_velocity(parser)
    parser.add_argument(
        "--length", type=number, metavar="S", help="seconds of calibration filter (default six periods)"
    )
    add_output(parser, metavar="UP", text="the up-going wavefield to write")
    parser.add_argument("--table", metavar="FILE.csv", help="write each geophone's gain and state")

    parser = add_command(commands, "obn", "ocean-bottom demultiple; OUT has UP's traces, less their multiples", obn)
    parser.add_argument("down", metavar="DOWN", help="the down-going wavefield at the nodes, SEG-Y or SU")
    add_input(parser, metavar="UP", text="the up-going wavefield")
    parser.add_argument("--method", choices=("udd", "ddd", "afd", "mdd", "sparse"), help="default sparse")
    add_water_velocity(parser)
    parser.add_argument("--aperture", type=number, metavar="D", help="default 3.5 depths; all offsets for sparse in 2D")
    add_white(parser)
    parser.add_argument("--tpow", type=number, metavar="P", help="weigh the misfit by t^P (default 1)")
    parser.add_argument("--rounds", type=int, metavar="N", help="reweighted solves of sparse (default 3)")
    parser.add_argument("--iterations", type=int, metavar="N", help="in each solve (default 12 or 24; 40 for afd)")
    parser.add_argument(
        "--reciprocity", action=argparse.BooleanOptionalAction, help="prefer a symmetric operator (default on)"
    )
    add_output(parser)
    _add_model(parser)
    parser.add_argument("--down-output", metavar="FILE", help="write DOWN less its multiples, for mirror imaging")
    parser.add_argument("--reflectivity", metavar="FILE", help="write the annihilation operator, less its spike")


def _add_surface_related(group: Any) -> None:
    group.add_argument("--rounds", type=int, metavar="N", help="of prediction and subtraction (default 3)")
    group.add_argument(
        "--aperture", type=number, metavar="D", help="reach past source and receiver (default a third of the cable)"
    )
    group.add_argument("--spacing", type=number, metavar="D", help="of bounce points (default from the channels)")
    group.add_argument("--patch", type=pair, metavar="N,S", help="traces and seconds that share a matching filter")
    group.add_argument(
        "--robust", action=argparse.BooleanOptionalAction, help="spare primaries that cross multiples (default on)"
    )
    group.add_argument("--prediction", metavar="FILE", help="write the prediction, before it is matched in patches")


def _add_radon(group: Any) -> None:
    group.add_argument("--moved-out", action="store_true", help="the primaries are flat already")
    group.add_argument("--cut", type=number, metavar="S", help="least sag of a multiple at the longest offset")
    group.add_argument(
        "--start", type=number, metavar="T", help="time of the first multiple (default from the picked seabed)"
    )


def _add_model(parser: Parser) -> None:
    parser.add_argument("--model", metavar="FILE", help="write the multiples that were subtracted")


def demultiple(flags: Flags) -> None:
    if flags.method == "surface":
        _surface_related(flags)
    elif flags.method == "radon":
        _radon(flags)
    else:
        _predictive(flags)


def _radon(flags: Flags) -> None:
    if flags.table or flags.prediction:
        raise InputError("--method radon has no --table or --prediction. For its multiples, give --model.")
    velocity, survey = None if flags.velocity is None else velocity_of(flags), read_input(flags)
    result = sc.radon_demultiple(survey, velocity, **given(flags, "moved_out", "cut", "start", "water_velocity"))
    _finish(flags, survey, result)


def _surface_related(flags: Flags) -> None:
    if flags.table:
        raise InputError("--method surface picks no seabed. Leave out --table.")
    survey = read_input(flags)
    result = sc.srme(
        survey, **given(flags, "rounds", "aperture", "spacing", "water_velocity", "length", "patch", "robust")
    )
    if flags.prediction:
        write_traces(flags, flags.prediction, result.prediction)
    _finish(flags, survey, result)


def _predictive(flags: Flags) -> None:
    if flags.prediction:
        raise InputError("--prediction goes with --method surface. For this method's multiples, give --model.")
    options = given(flags, "seabed", "water_velocity", "length", "white", "tpow", "peg_legs", "method")
    if flags.seabed not in (None, "picks", "depths"):
        options["seabed"] = sc.read_seabed(flags.seabed)
    if flags.velocity is not None:
        options["velocity"] = velocity_of(flags)
    survey = read_input(flags)
    result = sc.demultiple(survey, **options)
    if flags.table:
        sc.write_seabed(flags.table, result.seabed, overwrite=flags.force)
    _finish(flags, survey, result)


def separate(flags: Flags) -> None:
    if flags.input == flags.geophone and flags.component is not None:
        raise InputError("From one file, P and Z are told apart by their headers. Leave out --component.")
    hydrophone, geophone = (
        read_input(flags, path, component=kind if flags.input == flags.geophone else "auto")
        for path, kind in ((flags.input, "pressure"), (flags.geophone, "vertical"))
    )
    result = sc.separate(hydrophone, geophone, **given(flags, "water_velocity", "length"))
    write_traces(flags, flags.down_output, result.down)
    if flags.table:
        sc.write_calibration(flags.table, result, overwrite=flags.force)
    write_output(flags, hydrophone, result.up, result, result.summary())


def obn(flags: Flags) -> None:
    if flags.down_output and flags.method == "udd":
        raise InputError("udd gives no down-going result. Choose another --method, or leave out --down-output.")
    options = given(
        flags, "method", "water_velocity", "aperture", "white", "tpow", "rounds", "iterations", "reciprocity"
    )
    if flags.reflectivity and flags.shared:
        raise InputError("The reflectivity is not kept under MPI. Leave out --reflectivity, or run without mpiexec.")
    down, up = (read_input(flags, path, shared=False) for path in (flags.down, flags.input))
    result = sc.obn(down, up, shared=flags.shared, keep_reflectivity=bool(flags.reflectivity), **options)
    for path, survey in ((flags.down_output, result.down_primaries), (flags.reflectivity, result.reflectivity)):
        if path and survey is not None:
            write_traces(flags, path, survey)
    _finish(flags, up, result)


def _finish(flags: Flags, survey: sc.Survey, result: sc.Separation) -> None:
    if flags.model:
        write_traces(flags, flags.model, result.multiples)
    write_output(flags, survey, result.primaries, result, result.summary())
