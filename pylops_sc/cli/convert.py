"""``convert``: field records and station tables into one file."""

from typing import Any

import pylops_sc as sc
from pylops_sc.cli.flags import READ_OPTIONS, Flags, add_command, add_input, add_output, given, number
from pylops_sc.cli.steps import write_output


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "convert", "join field records and station tables into one file", convert)
    add_input(parser, text="SEG-2, SEG-Y or SU files, or folders of them", several=True)
    for side in ("sources", "receivers"):
        parser.add_argument(f"--{side}", metavar="FILE", help="a table of station,x,y,z, or SPS (default: the headers)")
    parser.add_argument("--relations", metavar="FILE", help="an SPS relation file, by record and channel")
    parser.add_argument(
        "--blows",
        choices=("keep", "sum", "subtract"),
        help="records at one source: keep all (default), average them, or average them with opposite ones reversed",
    )
    parser.add_argument("--bin-size", type=number, metavar="D", help="CMP spacing (default half a station spacing)")
    parser.add_argument(
        "--drop-auxiliary",
        action="store_true",
        help="leave out auxiliary traces, and channels that --relations does not list",
    )
    add_output(parser)
    parser.epilog = (
        "With a table, --source-key and --receiver-key say what its stations stand for: a header such as fldr or "
        "channel, or station, location, file (the number in its name) or order (row by row)."
    )


def convert(flags: Flags) -> None:
    options = given(flags, "sources", "receivers", "relations", "blows", "bin_size", "drop_auxiliary", *READ_OPTIONS)
    result = sc.convert(flags.input, **options)
    write_output(flags, result.output, result.output, result, result.summary())
