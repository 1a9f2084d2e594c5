"""``firstbreaks`` and ``refraction``."""

from __future__ import annotations

from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import Flags, Parser, add_command, add_input, add_output, given, number
from pylops_sc.cli.steps import conclude, finish, read_input


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "firstbreaks", "pick the onset of each trace's first arrival", firstbreaks)
    add_input(parser)
    parser.add_argument("--period", type=number, metavar="S", help="of the first arrivals (default: measured)")
    parser.add_argument(
        "--wavelet", choices=("impulsive", "zero-phase"), help="zero-phase for correlated Vibroseis (default: as found)"
    )
    add_output(parser, metavar="PICKS.csv", text="trace,record,channel,offset,time,quality; or NAME.sgt, for pyGIMLi")

    parser = add_command(commands, "refraction", "elevation and refraction statics, to a datum", refraction)
    add_input(parser)
    group = add_datum(parser)
    group.add_argument("--pad", action="store_true", help="lengthen the traces, so that no sample is shifted off them")
    add_output(parser, save=True, residuals=True)


def add_datum(parser: Parser) -> Any:
    group = parser.add_argument_group("refraction statics")
    group.add_argument("--first-breaks", metavar="PICKS.csv", help="a table, or a .sgt file (default: picked)")
    group.add_argument("--datum", type=number, metavar="Z", help="elevation of time zero (default: a floating datum)")
    group.add_argument("--replacement-velocity", type=number, metavar="V", help="default: the bedrock's")
    group.add_argument("--weathering-velocity", type=number, metavar="V", help="default: by upholes or direct waves")
    group.add_argument("--refractors", type=int, metavar="N", help="1 to 3 (default: as many as the picks show)")
    return group


def datum_options(flags: Flags, survey: sc.Survey) -> dict[str, Any]:
    picks = {"first_breaks": sc.read_first_breaks(flags.first_breaks, survey)} if flags.first_breaks else {}
    return picks | given(flags, "datum", "replacement_velocity", "weathering_velocity", "refractors")


def firstbreaks(flags: Flags) -> None:
    survey, wavelet = read_input(flags), {} if flags.wavelet is None else {"zero_phase": flags.wavelet == "zero-phase"}
    picks = sc.first_breaks(survey, **given(flags, "period"), **wavelet)
    sc.write_first_breaks(flags.output, picks, survey, overwrite=flags.force)
    conclude(flags, picks.summary(), survey, None, picks)


def refraction(flags: Flags) -> None:
    survey = read_input(flags)
    solution = sc.refraction(survey, **datum_options(flags, survey))
    finish(flags, solution.padded(survey) if flags.pad else survey, solution)
