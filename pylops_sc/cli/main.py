"""The entry point: one message and exit status 2 for bad input, never a traceback."""

import argparse
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import pylops_sc as sc
from pylops_sc import _progress
from pylops_sc.cli import decon, demo, imaging, info, multiples, terms
from pylops_sc.cli.steps import check_outputs
from pylops_sc.errors import InputError


class Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, **options)
        # So that "--window -0.01,0.3" is a value, not an unknown flag.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def build_parser() -> Parser:
    parser = Parser(prog="pylops-sc", description="Seismic deconvolution and demultiple, SEG-Y or SU in and out.")
    parser.add_argument("--version", action="version", version=sc.__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (demo, info, decon, terms, multiples, imaging):
        module.add_commands(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    shown = _progress.display.set(None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", sc.DataWarning)
            warnings.showwarning = _show_warning
            flags = build_parser().parse_args(arguments)
            if not getattr(flags, "quiet", False):
                _progress.display.set(_progress_bar)
            if hasattr(flags, "output"):
                check_outputs(flags)
            flags.run(flags)
        return 0
    except InputError as error:
        return _fail(str(error), 2)
    except MemoryError:
        return _fail("There is not enough memory. Shorten the filters, or work on part of the survey.", 2)
    except KeyboardInterrupt:
        return _fail("Interrupted; no partial output was left.", 130)
    except BrokenPipeError:
        # The next program has stopped reading. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(f"{error}. Check that the file is still there, and that its disk has room.", 2)
    finally:
        _progress.display.reset(shown)


def run() -> NoReturn:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.exit(main())


def _fail(message: str, status: int) -> int:
    print(f"pylops-sc: error: {message}", file=sys.stderr)
    return status


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    print(f"pylops-sc: warning: {message}", file=sys.stderr)


def _progress_bar(items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    from tqdm import tqdm

    # disable=None shows it only on a terminal; iter() hides the length of a loop that may stop early.
    return tqdm(iter(items), label, total, leave=False, delay=0.5, disable=None, unit=" steps")
