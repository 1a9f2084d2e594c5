"""``info``: what a file holds, as the other commands will see it."""

import json
import sys
from typing import Any

from pylops_sc.cli.flags import READ_OPTIONS, Flags, add_command, add_input, given
from pylops_sc.cli.steps import print_facts


def add_commands(commands: Any) -> None:
    parser = add_command(commands, "info", "say what a file holds", info)
    add_input(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, with null for what is unknown")
    parser.add_argument("--quiet", action="store_true", help="no progress bar")


def info(flags: Flags) -> None:
    from pylops_sc.io.describe import describe

    facts = describe(flags.input, **given(flags, *READ_OPTIONS))
    if flags.json:
        print(json.dumps(facts, indent=2))
    else:
        print_facts({name.replace("_", " "): _in_words(name, value) for name, value in facts.items()}, sys.stdout)


def _in_words(name: str, value: Any) -> str:
    if value is None:
        return "unknown"
    if isinstance(value, list):
        value = " to ".join(f"{end:g}" for end in dict.fromkeys(value))
    return f"{value} s" if name in ("dt", "delay") else str(value)
