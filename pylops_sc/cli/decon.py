"""The deconvolution commands, and ``apply``."""

from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import Flags, add_command, add_design, add_input, add_output, add_prediction, number
from pylops_sc.cli.steps import design_and_apply, read_input, show
from pylops_sc.errors import InputError


def add_commands(commands: Any) -> None:
    parser = add_command(
        commands, "scdecon", "source and receiver prediction-error filters, designed together", scdecon
    )
    add_input(parser)
    add_prediction(parser, "in each filter; default 0.08")
    parser.add_argument(
        "--receiver-length", type=number, metavar="S", help="the receiver filters' length, if it differs"
    )
    parser.add_argument("--iterations", type=int, metavar="N", help="most Gauss-Newton steps (default 50)")
    parser.add_argument(
        "--tolerance", type=number, metavar="F", help="stop when a step gains less than this (default 1e-4)"
    )
    add_design(parser)
    add_output(parser, save=True)

    parser = add_command(commands, "wiener", "Wiener-Levinson deconvolution, by trace or by gather", wiener)
    add_input(parser)
    add_prediction(parser, "default 0.16")
    parser.add_argument(
        "--by", metavar="TERM", help="trace (default), source, receiver, midpoint, offset or a header key"
    )
    add_design(parser)
    add_output(parser, save=True)

    parser = add_command(commands, "apply", "apply what --save wrote to any file with those stations", apply)
    parser.add_argument("filters", metavar="FILTERS", help="an .npz file from --save")
    add_input(parser)
    add_output(parser)


def scdecon(flags: Flags) -> None:
    options = ("length", "receiver_length", "gap", "white", "iterations", "tolerance")
    design_and_apply(flags, sc.surface_consistent_pef, *options)


def wiener(flags: Flags) -> None:
    design_and_apply(flags, sc.wiener, "length", "gap", "white", "by")


def apply(flags: Flags) -> None:
    solution = sc.load(flags.filters)
    survey = read_input(flags)
    traces = sum(survey.ranks.gather(len(survey)))
    for stations in solution.stations:
        if stations.term == "trace" and len(stations) != traces:
            raise InputError(
                f"{flags.filters} holds a filter for each of {len(stations):,} traces, and {flags.input} has "
                f"{traces:,}. Filters by trace fit only the same traces in the same order; design by gather instead."
            )
    sc.write(flags.output, solution.apply(survey), overwrite=flags.force)
    show(flags, {"traces": f"{traces:,}"} | solution.summary())
