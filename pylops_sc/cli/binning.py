"""``bin``: CMP numbers for a line, however it bends, or for an area."""

from __future__ import annotations

from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import Flags, add_command, add_input, add_output, given, number, numbers, pair
from pylops_sc.cli.steps import pairs_of, read_input, write_output
from pylops_sc.errors import InputError


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "bin", "write CMP, inline and crossline numbers, and bin centres", bin_traces)
    add_input(parser)
    parser.add_argument("--bin-size", type=numbers, metavar="D[,D]", help="along and, on a grid, across the inlines")
    group = parser.add_argument_group("a line")
    group.add_argument(
        "--vertices", metavar="X,Y,...", help="pairs, or a CSV file of x,y (default: through the midpoints)"
    )
    group.add_argument("--reach", type=number, metavar="D", help="mark traces dead whose midpoints lie further off it")
    group = parser.add_argument_group("a grid")
    group.add_argument("--origin", type=pair, metavar="X,Y", help="the centre of inline 1, crossline 1")
    group.add_argument("--bearing", type=number, metavar="DEGREES", help="of the inlines, clockwise from the y axis")
    add_output(parser)


def bin_traces(flags: Flags) -> None:
    from pylops_sc.stacking.binned import describe_bins

    survey, size = read_input(flags), flags.bin_size
    if size is not None and len(size) > 2:
        raise InputError("--bin-size takes one length, or two for a grid.")
    options = given(flags, "origin", "bearing") | ({"size": size if len(size) > 1 else size[0]} if size else {})
    if flags.vertices:
        options["vertices"] = pairs_of(flags, "vertices", ("x", "y"), "0,0,500,0,900,300", survey)
    binned = sc.bin_traces(survey, survey.geometry.bins(**options), reach=flags.reach)
    write_output(flags, survey, binned, None, describe_bins(binned.geometry))
