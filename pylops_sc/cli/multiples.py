"""The demultiple commands."""

from __future__ import annotations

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
)
from pylops_sc.cli.steps import read_input, velocity_of, write_output


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "demultiple", "predictive removal of water-bottom multiples", demultiple)
    add_input(parser)
    add_water_velocity(parser)
    parser.add_argument(
        "--seabed", metavar="FROM", help="picks (default), depths (the headers), or a CSV file with columns cdp,time"
    )
    parser.add_argument(
        "--length", type=number, metavar="S", help="seconds of coefficients about the period (default 0.024)"
    )
    add_white(parser)
    parser.add_argument("--tpow", type=number, metavar="P", help="design gain t^P (default: the best from 0 to 2)")
    parser.add_argument("--peg-legs", action="store_true", help="add lags at twice the period")
    add_velocity(parser, text="of the primaries, to time peg-legs (default: estimated)")
    parser.add_argument(
        "--method", choices=("offset", "nmo"), help="the gap follows offset (default), or is fixed after moveout"
    )
    add_output(parser)
    _add_model(parser)
    parser.add_argument("--table", metavar="FILE.csv", help="write the seabed times, to edit and give to --seabed")


def _add_model(parser: Parser) -> None:
    parser.add_argument("--model", metavar="FILE", help="write the multiples that were subtracted")


def demultiple(flags: Flags) -> None:
    from pylops_sc.io.picks import read_seabed
    from pylops_sc.io.tables import write_table

    options = given(flags, "seabed", "water_velocity", "length", "white", "tpow", "peg_legs", "method")
    if flags.seabed not in (None, "picks", "depths"):
        options["seabed"] = read_seabed(flags.seabed)
    if flags.velocity is not None:
        options["velocity"] = velocity_of(flags)
    survey = read_input(flags)
    result = sc.demultiple(survey, **options)
    if flags.table:
        write_table(flags.table, {"cdp": result.seabed.cdp, "time": result.seabed.time.round(5)}, overwrite=flags.force)
    _finish(flags, survey, result)


def _finish(flags: Flags, survey: sc.Survey, result: sc.Separation) -> None:
    if flags.model:
        sc.write(flags.model, result.multiples, overwrite=flags.force)
    write_output(flags, survey, result.primaries, result.summary())
