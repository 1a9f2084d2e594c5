"""Flags that mean the same in every command.

A flag that is not given is left out of the library call, so each default lives in the library.
"""

import argparse
import math
from collections.abc import Callable
from typing import Any

Flags = argparse.Namespace
Parser = argparse.ArgumentParser
# Those that run under mpiexec: on each rank's own traces, and on a survey that every rank sees whole.
ON_PARTS = ("scdecon", "spectral", "wiener", "balance", "apply", "obn", "migrate")
ON_WHOLE = ("condition", "refraction", "statics", "nmo", "stack", "land")
READ_OPTIONS = (
    "dt",
    "source_key",
    "receiver_key",
    "station_tolerance",
    "sample_format",
    "delay",
    "unit",
    "coordinate_scalar",
    "component",
    "descale",
)


def given(flags: Flags, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(flags, name, None)) is not None}


def number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number")


def pair(text: str) -> tuple[float, float]:
    if len(parts := text.split(",")) != 2:
        raise argparse.ArgumentTypeError(f"{text!r} is not two numbers with a comma between them")
    return number(parts[0]), number(parts[1])


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(number, text.split(",")))


def words(text: str) -> tuple[str, ...]:
    return tuple(word.strip().lower() for word in text.split(",") if word.strip())


def add_command(commands: Any, name: str, summary: str, run: Callable[[Flags], None]) -> Parser:
    parser = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
    parser.set_defaults(run=run, command=name)
    return parser


def add_input(
    parser: Parser,
    name: str = "input",
    metavar: str = "IN",
    text: str = "SEG-Y, SU or SEG-2; - for a pipe",
    *,
    several: bool = False,
) -> None:
    parser.add_argument(name, metavar=metavar, help=text, nargs="+" if several else None)
    group = parser.add_argument_group("reading")
    group.add_argument("--dt", type=number, metavar="S", help="sample interval, in place of the headers'")
    for side, example in (("source", "fldr"), ("receiver", "181:i4")):
        group.add_argument(
            f"--{side}-key",
            metavar="KEY",
            help=f"header that numbers {side}s, such as {example} (default: coordinates)",
        )
    group.add_argument("--station-tolerance", type=number, metavar="D", help="positions this close are one station")
    group.add_argument("--sample-format", choices=("ibm", "ieee"), help="what the floats really are")
    group.add_argument("--delay", type=number, metavar="S", help="time of the first sample; negative before the shot")
    group.add_argument("--unit", choices=("m", "ft"), help="what the distances really are in")
    group.add_argument("--coordinate-scalar", type=int, metavar="N", help="in place of scalco; -100 for centimetres")
    group.add_argument(
        "--component", metavar="NAME", help="vertical, crossline, inline, transverse, radial, pressure or all"
    )
    group.add_argument(
        "--no-descale", dest="descale", action="store_false", default=None, help="ignore SEG-2's DESCALING_FACTOR"
    )


def add_output(
    parser: Parser,
    *,
    save: bool = False,
    residuals: bool = False,
    metavar: str = "OUT",
    text: str = "SEG-Y or SU; - for a pipe",
) -> None:
    parser.add_argument("output", metavar=metavar, help=text)
    group = parser.add_argument_group("writing")
    if save:
        group.add_argument("--save", metavar="FILE.npz", help="keep the solution, for the apply command")
        group.add_argument("--table", metavar="FILE.csv", help="write the filters or terms by station")
    group.add_argument("--report", metavar="FILE.html", help="write the quality report")
    if residuals:
        group.add_argument("--residuals", metavar="FILE.csv", help="write each trace's residual and weight")
    if not metavar.endswith(".csv"):
        group.add_argument("--byte-order", choices=("big", "little", "native"), help="default: that of the input")
    group.add_argument("--force", action="store_true", help="overwrite existing output")
    group.add_argument("--quiet", action="store_true", help="no progress bar")


def add_prediction(parser: Parser, length: str, gap: str = "one sample, which spikes") -> None:
    parser.add_argument("--length", type=number, metavar="S", help=f"seconds of prediction coefficients ({length})")
    parser.add_argument("--gap", type=number, metavar="S", help=f"first prediction lag in seconds (default {gap})")
    add_white(parser)


def add_white(parser: Parser) -> None:
    parser.add_argument("--white", type=number, metavar="F", help="white noise as a fraction (default 0.001)")


def add_design(parser: Parser, tpow: str = "0", *, several: bool = False) -> None:
    group = parser.add_argument_group("design window (the output's gain is never changed)")
    group.add_argument(
        "--window",
        action="append",
        metavar="T0,T1",
        help="seconds, or a CSV file with the columns offset,start,end (default: the whole trace)"
        + "; repeat it for filters that vary with time" * several,
    )
    group.add_argument(
        "--window-velocity", type=number, metavar="V", help="the window follows a hyperbola of this velocity"
    )
    group.add_argument(
        "--taper", type=number, metavar="F", help="fraction of the window faded at each end (default 0.1)"
    )
    group.add_argument("--tpow", type=number, metavar="P", help=f"design on the traces times t^P (default {tpow})")
    group.add_argument(
        "--weights",
        metavar="FILE.csv",
        help="columns trace,weight; traces count from 1, unlisted ones weigh 1",
    )


def add_velocity(parser: Any, *, required: bool = False, text: str = "RMS velocity") -> None:
    parser.add_argument(
        "--velocity", required=required, metavar="V", help=f"{text}: a number, or a CSV file of cdp,time,velocity"
    )


def add_water_velocity(parser: Parser) -> None:
    parser.add_argument("--water-velocity", type=number, metavar="V", help="default 1500 m/s, in the file's unit")


def add_stretch(parser: Parser) -> None:
    parser.add_argument(
        "--stretch", type=number, metavar="F", help="mute where moveout lengthens wavelets by more (default 1.5)"
    )
