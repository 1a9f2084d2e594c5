"""``marine``."""

from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import (
    Flags,
    add_command,
    add_input,
    add_output,
    add_velocity,
    add_water_velocity,
    given,
    number,
    words,
)
from pylops_sc.cli.land import add_flow_outputs, finish_flow
from pylops_sc.cli.steps import optional_velocity, read_input, write_traces
from pylops_sc.errors import InputError


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "marine", "the whole streamer flow; OUT has IN's traces, with no moveout", marine)
    add_input(parser)
    add_velocity(parser, text="RMS velocity of the primaries (default: picked)")
    add_water_velocity(parser)
    parser.add_argument(
        "--skip",
        type=words,
        metavar="LIST",
        help="steps not to try: swell, edits, balance, bubble, surface, predictive, radon",
    )
    parser.add_argument("--deghost", action="store_true", help="end with logdecon, which takes off the ghosts")
    add_output(parser)
    add_flow_outputs(parser, "corrected for divergence")
    parser.add_argument("--image", metavar="FILE", help="write the stack migrated to depth; 1 ms stands for 1 m or ft")
    parser.add_argument("--dz", type=number, metavar="D", help="the depth step (default: from velocity and sampling)")


def marine(flags: Flags) -> None:
    if flags.dz is not None and not flags.image:
        raise InputError("--dz is the step of a depth image. Give --image too.")
    velocity, survey = optional_velocity(flags), read_input(flags)
    flow = sc.marine(survey, velocity, **given(flags, "skip", "deghost", "water_velocity"))
    if flags.image:
        write_traces(flags, flags.image, flow.image(**given(flags, "dz")).as_survey())
    finish_flow(flags, survey, flow)
