"""The entry point: one message and exit status 2 for bad input, never a traceback."""

import argparse
import gc
import os
import re
import shlex
import signal
import sys
import warnings
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, NoReturn

import pylops_sc as sc
from pylops_sc import _progress
from pylops_sc._kernels.ahead import first_run, listed
from pylops_sc._launch import is_first_copy, launched_copies, stray_rank
from pylops_sc.cli import (
    binning,
    convert,
    decon,
    demo,
    imaging,
    info,
    land,
    marine,
    multiples,
    near_surface,
    terms,
    vibroseis,
)
from pylops_sc.cli.flags import ON_PARTS, ON_WHOLE, Flags, given
from pylops_sc.cli.idle_flags import warn_of_idle_flags
from pylops_sc.cli.steps import check_outputs
from pylops_sc.errors import InputError, warn
from pylops_sc.io.pending import all_or_none

if TYPE_CHECKING:
    from pylops_sc.survey.ranks import Ranks

_SHARED_COMMANDS = ON_PARTS + ON_WHOLE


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
    for module in (
        demo,
        info,
        convert,
        binning,
        vibroseis,
        land,
        marine,
        near_surface,
        decon,
        terms,
        multiples,
        imaging,
    ):
        module.add_commands(commands)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    shown, ranks, own_process = _progress.display.set(None), None, arguments is None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", sc.DataWarning)
            arguments = sys.argv[1:] if arguments is None else arguments
            ranks = _join_ranks(arguments) if launched_copies() > 1 else None
            flags = build_parser().parse_args(arguments)
            flags.command_line, flags.warnings = shlex.join(["pylops-sc", *arguments]), []
            warnings.showwarning = partial(_show_warning, flags.warnings)
            flags.shared = ranks is not None
            if flags.shared:
                _require_shareable(flags)
            if is_first_copy() and not getattr(flags, "quiet", False):
                _progress.display.set(_progress_bar)
            if is_first_copy() and hasattr(flags, "report"):
                check_outputs(flags)
            if ranks:
                ranks.check()
            if variable := stray_rank():
                warn(
                    f"{variable} shows that a launcher started several copies. They cannot be joined, so each does the "
                    "whole job. To share one job, use the mpiexec of mpi4py's MPI."
                )
            warn_of_idle_flags(flags)
            with _first_run(flags) if own_process else nullcontext(), all_or_none():
                flags.run(flags)
            if ranks:
                ranks.check()
        return 0
    except InputError as error:
        message, status = str(error), 2
    except MemoryError:
        message, status = "There is not enough memory. Shorten the filters, or work on part of the survey.", 2
    except KeyboardInterrupt:
        message, status = "Interrupted; no partial output was left.", 130
    except BrokenPipeError:
        # The next program has stopped reading. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        message, status = f"{error}. Check that the file is still there, and that its disk has room.", 2
    finally:
        _progress.display.reset(shown)
    if ranks.fail() if ranks else is_first_copy():
        print(f"pylops-sc: error: {message}", file=sys.stderr)
    return status


def _join_ranks(arguments: Sequence[str]) -> "Ranks":
    """Before parsing, or a rank with a bad flag would leave the others waiting."""
    from pylops_sc.survey.mpi import world

    ranks = world()
    lines = ranks.gather(shlex.join(arguments))
    for rank, line in enumerate(lines):
        if line != lines[0]:
            raise InputError(
                f"The ranks were started with different arguments: rank 0 has [{lines[0]}] and rank {rank} has "
                f"[{line}]. Give all the same, or run them as separate jobs."
            )
    return ranks


def _require_shareable(flags: Flags) -> None:

    if flags.command not in _SHARED_COMMANDS:
        raise InputError(f"{flags.command} runs as one process. Only {', '.join(_SHARED_COMMANDS)} run under mpiexec.")
    if "-" in list(given(flags, "input", "down", "output").values()):
        raise InputError("Several ranks cannot share a pipe. Name files, or run without mpiexec.")


def run() -> NoReturn:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # idle BLAS threads then sleep, and leave us their cores
    # Importing SciPy makes objects by the million and no garbage; collecting would only slow start and exit.
    gc.set_threshold(200_000)
    status = main()
    gc.freeze()
    sys.exit(status)


def _first_run(flags: Flags) -> AbstractContextManager[object]:
    command = "land" if getattr(flags, "rough", False) else getattr(flags, "command", "")
    return first_run(listed(command), _show_note if _progress.display.get() else None)


def _show_note(message: str) -> None:
    from tqdm import tqdm

    tqdm.write(f"pylops-sc: {message}", sys.stderr)  # above any progress bar


def _show_warning(shown: list[str], message: Warning | str, *_: Any, **__: Any) -> None:
    shown.append(str(message))
    if is_first_copy():
        print(f"pylops-sc: warning: {message}", file=sys.stderr)


def _progress_bar(items: Iterable[Any], label: str, total: int | None) -> Iterable[Any]:
    from tqdm import tqdm

    # disable=None shows it only on a terminal; iter() hides the length of a loop that may stop early.
    return tqdm(iter(items), label, total, leave=False, delay=0.5, disable=None, unit=" steps")
