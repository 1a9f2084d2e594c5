"""The deconvolution commands, and ``apply``."""

from functools import partial
from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import (
    Flags,
    add_command,
    add_design,
    add_input,
    add_output,
    add_prediction,
    add_water_velocity,
    number,
    pair,
)
from pylops_sc.cli.steps import WHITENED_NOISE, design_and_apply, read_input, write_output, write_traces
from pylops_sc.errors import InputError
from pylops_sc.io.output import is_stream


def add_commands(commands: Any) -> None:
    parser = add_command(
        commands, "scdecon", "source and receiver prediction-error filters, designed together", scdecon
    )
    add_input(parser)
    add_prediction(parser, "in each filter; default 0.08")
    parser.add_argument(
        "--receiver-length", type=number, metavar="S", help="the receiver filters' length, if it differs"
    )
    parser.add_argument(
        "--design", choices=("joint", "cascade", "burg"), help="together (default), gather by gather, or interleaved"
    )
    parser.add_argument("--passes", type=int, metavar="N", help="over shots and receivers (default 1; 2 for burg)")
    parser.add_argument("--source-phase", choices=("minimum", "zero"), help="zero for Vibroseis (default minimum)")
    parser.add_argument("--iterations", type=int, metavar="N", help="most Gauss-Newton steps (default 50)")
    parser.add_argument(
        "--tolerance", type=number, metavar="F", help="stop when a step gains less than this (default 1e-4)"
    )
    add_design(parser, several=True)
    add_output(parser, save=True)

    parser = add_command(commands, "wiener", "Wiener-Levinson deconvolution, by trace or by gather", wiener)
    add_input(parser)
    add_prediction(parser, "default 0.16")
    parser.add_argument(
        "--by", metavar="TERM", help="trace (default), source, receiver, midpoint, offset or a header key"
    )
    add_design(parser, several=True)
    add_output(parser, save=True)

    parser = add_command(commands, "logdecon", "sparse, mixed-phase deconvolution in the log domain", logdecon)
    add_input(parser)
    parser.add_argument("--gain", choices=("output", "input"), help="which side --tpow gains (default output)")
    parser.add_argument("--width", type=number, metavar="S", help="half width of the symmetric wavelet (default 0.032)")
    parser.add_argument("--bubble", type=number, metavar="S", help="how long the bubble rings (default 0.5)")
    parser.add_argument("--symmetry", type=number, metavar="F", help="strength of that penalty (default 1; 0 is off)")
    parser.add_argument("--shortness", type=number, metavar="F", help="strength of the length penalty (default 1)")
    parser.add_argument("--guard", type=number, metavar="F", help="white noise against filling notches (default 1e-4)")
    parser.add_argument(
        "--keep-ghosts", action="store_true", help="remove the bubble alone, designing on all offsets by default"
    )
    parser.add_argument(
        "--band",
        type=lambda text: text if text == "auto" else pair(text),
        metavar="LOW,HIGH",
        help="limit the output to these hertz; auto finds the band of the signal (default: no limit)",
    )
    parser.add_argument("--offsets", type=pair, metavar="X0,X1", help="design on these (default: the nearest quarter)")
    parser.add_argument("--max-traces", type=int, metavar="N", help="design a filter on at most N traces (default 400)")
    parser.add_argument("--group", type=int, metavar="N", help="one filter for each N shots (default: one for all)")
    parser.add_argument(
        "--ray-parameters", type=int, metavar="N", help="N filters by angle, for a notch that moves with it; try 8"
    )
    add_water_velocity(parser)
    parser.add_argument("--iterations", type=int, metavar="N", help="most iterations of L-BFGS (default 200)")
    add_design(parser, tpow="2")
    add_output(parser, save=True)

    parser = add_command(commands, "apply", "apply what --save wrote to any file with those stations", apply)
    parser.add_argument("filters", metavar="FILTERS", help="an .npz file from --save")
    add_input(parser)
    add_output(parser)


def scdecon(flags: Flags) -> None:
    options = (
        "length",
        "receiver_length",
        "gap",
        "white",
        "design",
        "passes",
        "source_phase",
        "iterations",
        "tolerance",
    )
    design_and_apply(flags, sc.surface_consistent_pef, *options, several=True, cure=WHITENED_NOISE)


def wiener(flags: Flags) -> None:
    from pylops_sc.decon.prediction_error.wiener import wiener_while_writing

    # What has gone into a pipe cannot be taken back if the design then fails.
    if flags.by in (None, "trace") and len(flags.window or ()) < 2 and not is_stream(flags.output):
        method = partial(wiener_while_writing, write=partial(write_traces, flags, flags.output))
        design_and_apply(flags, method, "length", "gap", "white", written=True)
    else:
        design_and_apply(flags, sc.wiener, "length", "gap", "white", "by", several=True)


def logdecon(flags: Flags) -> None:
    options = (
        "gain",
        "width",
        "bubble",
        "symmetry",
        "shortness",
        "guard",
        "keep_ghosts",
        "band",
        "offsets",
        "max_traces",
        "group",
        "ray_parameters",
        "water_velocity",
        "iterations",
    )
    design_and_apply(flags, sc.logdecon, *options)


def apply(flags: Flags) -> None:
    solution = sc.load(flags.filters)
    survey = read_input(flags)
    traces = sum(survey.ranks.gather(len(survey)))
    for stations in solution.stations:
        if stations.term == "trace" and len(stations) != traces:
            raise InputError(
                f"{flags.filters} holds a filter for each of {len(stations):,} traces, and {flags.input} has "
                f"{traces:,}. Filters by trace fit only the same traces; design by gather instead."
            )
    write_output(flags, survey, solution.apply(survey), solution, solution.summary())
