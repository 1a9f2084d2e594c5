"""``correlate``, and the flag that gives a sweep."""

from __future__ import annotations

import os
from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import Flags, add_command, add_input, add_output, add_white, given, number
from pylops_sc.cli.steps import read_input, write_output
from pylops_sc.errors import InputError


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "correlate", "Vibroseis correlation, and conversion to minimum phase", correlate)
    add_input(parser)
    add_sweep(parser, "each record's sweep trace, or the headers' sweep")
    parser.add_argument(
        "--sweep-channel", type=int, metavar="N", help="the pilot's channel in each record, or in the --sweep file"
    )
    parser.add_argument("--listen", type=number, metavar="S", help="seconds of output (default: record less sweep)")
    parser.add_argument("--minimum-phase", action="store_true", help="then convert the wavelet, for deconvolution")
    parser.add_argument("--correlated", action="store_true", help="IN is correlated: only convert to minimum phase")
    add_white(parser)
    add_output(parser)
    parser.add_argument("--save", metavar="FILE.npz", help="keep the conversion, for the apply command")


def add_sweep(parser: Any, default: str) -> None:
    parser.add_argument(
        "--sweep",
        metavar="FILE",
        help="the Vibroseis pilot, as a trace or a column of text; or START,END,LENGTH[,TAPER[,END_TAPER]] of a linear "
        f"sweep, in hertz and seconds (default: {default})",
    )


def sweep_of(flags: Flags, survey: sc.Survey) -> sc.Sweep | sc.Survey | None:
    from pylops_sc.io.tables.pilot import read_pilot

    text, channel = flags.sweep, getattr(flags, "sweep_channel", None)
    if text is None:
        return None
    if os.path.isfile(text):
        return read_pilot(text, survey.dt, channel)
    try:
        start, end, length, *tapers = map(float, text.split(","))
    except ValueError:
        raise InputError(
            f"--sweep {text} is no file. Name the pilot's, or give hertz and seconds as START,END,LENGTH: 8,90,12."
        ) from None
    if channel is not None or len(tapers) > 2:
        raise InputError("A sweep given by numbers has at most two tapers, and no channel. Leave out the rest.")
    return sc.Sweep(start, end, length, taper=(tapers[0], tapers[-1]) if tapers else None)


def correlate(flags: Flags) -> None:
    from pylops_sc.conditioning.vibroseis.conversion import conversion
    from pylops_sc.conditioning.vibroseis.correlation import correlated, pilots_to_correlate

    if flags.save and not (flags.minimum_phase or flags.correlated):
        raise InputError("--save keeps the conversion to minimum phase. Give --minimum-phase, or leave it out.")
    output = survey = read_input(flags, component="all")
    sweep, channel = sweep_of(flags, survey), None if flags.sweep else flags.sweep_channel
    solution, facts = None, {}
    if flags.correlated:
        if channel is not None:
            raise InputError("Correlated records no longer hold their pilot. Give --sweep in place of --sweep-channel.")
        solution = sc.minimum_phase(survey, sweep, **given(flags, "white"))
    else:
        pilots = pilots_to_correlate(survey, sweep, channel)
        output = correlated(survey, pilots, flags.listen)
        facts = {
            "sweep": pilots.summary(),
            "listen": f"{(output.samples - 1) * output.dt:g} s",
            "wavelet": "zero phase",
        }
        if flags.minimum_phase:
            solution = conversion(output, pilots, **given(flags, "white"))
    if solution is not None:
        output, facts = solution.apply(output), facts | solution.summary()
        if flags.save:
            sc.save(flags.save, solution, overwrite=flags.force)
    write_output(flags, survey, output, solution, facts)
