"""The commands that rest on a surface-consistent decomposition."""

import argparse
from functools import partial
from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import (
    Flags,
    Parser,
    add_command,
    add_design,
    add_input,
    add_output,
    add_prediction,
    add_stretch,
    add_velocity,
    number,
    pair,
    words,
)
from pylops_sc.cli.steps import WHITENED_NOISE, design_and_apply, velocity_of

_FIT_OPTIONS = ("terms", "apply", "bin_sizes", "robust", "damping", "smoothing", "solver", "iterations")


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "spectral", "log-spectral surface-consistent deconvolution", spectral)
    add_input(parser)
    add_prediction(parser, "default 0.16")
    parser.add_argument("--phase", choices=("minimum", "zero"), help="of the filters (default minimum)")
    parser.add_argument("--band", type=pair, metavar="F0,F1", help="design between these frequencies, in Hz")
    _add_fit(parser, robust="off")
    add_design(parser, several=True)
    add_output(parser, save=True, residuals=True)

    parser = add_command(commands, "balance", "surface-consistent amplitude balancing", balance)
    add_input(parser)
    _add_fit(parser, robust="on")
    add_design(parser)
    add_output(parser, save=True, residuals=True)

    parser = add_command(commands, "statics", "surface-consistent residual statics", statics)
    add_input(parser)
    add_velocity(parser, required=True)
    parser.add_argument("--max-shift", type=number, metavar="S", help="largest pick in each round (default 0.024)")
    parser.add_argument("--rounds", type=int, metavar="N", help="of picking and solving (default 5)")
    add_stretch(parser)
    _add_bin_sizes(parser)
    add_design(parser, tpow="an automatic gain")
    add_output(parser, save=True, residuals=True)


def _add_bin_sizes(parser: Any) -> None:
    parser.add_argument("--bin-sizes", type=_by_term, metavar="TERM=D,...", help="such as midpoint=25,offset=100")


def _add_fit(parser: Parser, robust: str) -> None:
    group = parser.add_argument_group("decomposition")
    group.add_argument(
        "--terms", type=words, metavar="LIST", help="default source,receiver,midpoint,offset; also azimuth or a header"
    )
    group.add_argument("--apply", type=words, metavar="LIST", help="the terms to remove (default source,receiver)")
    _add_bin_sizes(group)
    group.add_argument(
        "--robust", action=argparse.BooleanOptionalAction, help=f"lower the weight of bad traces (default {robust})"
    )
    group.add_argument(
        "--damping",
        type=lambda text: _by_term(text) if "=" in text else number(text),
        metavar="N",
        help="pull toward the average, in traces; one number, or as in midpoint=5,offset=0",
    )
    group.add_argument("--smoothing", type=number, metavar="BINS", help="smooth the midpoint term (default 0)")
    group.add_argument(
        "--solver", metavar="NAME", help="auto (default), direct, multigrid, cg, lsqr, gauss-seidel or transpose"
    )
    group.add_argument("--iterations", type=int, metavar="N", help="most iterations of the solver")


def _by_term(text: str) -> dict[str, float]:
    entries = [entry.partition("=") for entry in words(text)]
    if not all(sign for _, sign, _ in entries):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form midpoint=25,offset=100")
    return {term.strip(): number(value) for term, _, value in entries}


def spectral(flags: Flags) -> None:
    design_and_apply(
        flags, sc.spectral, "length", "gap", "white", "phase", "band", *_FIT_OPTIONS, several=True, cure=WHITENED_NOISE
    )


def balance(flags: Flags) -> None:
    design_and_apply(flags, sc.balance, *_FIT_OPTIONS)


def statics(flags: Flags) -> None:
    method = partial(sc.statics, velocity=velocity_of(flags))
    cure = "Pick on traces that shape has cleaned, within a --window on good reflections, or run land."
    design_and_apply(flags, method, "max_shift", "rounds", "stretch", "bin_sizes", cure=cure)
