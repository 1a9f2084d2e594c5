"""Velocity and seabed tables, which people edit by hand."""

from collections.abc import Callable
from typing import TypeVar

from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables import read_table, write_table
from pylops_sc.multiples.seabed import Seabed
from pylops_sc.survey.velocity import Velocity

Picks = TypeVar("Picks")


def read_velocity(path: PathLike) -> Velocity:
    """Read a CSV file with the columns ``cdp,time,velocity``, however a spreadsheet saved it."""
    return _read(path, Velocity, "cdp", "time", "velocity")


def write_velocity(path: PathLike, velocity: Velocity, *, overwrite: bool = False) -> None:
    """Write the table that :func:`read_velocity` and ``--velocity`` read."""
    write_table(path, {"cdp": velocity.cdp, "time": velocity.time, "velocity": velocity.velocity}, overwrite=overwrite)


def read_seabed(path: PathLike) -> Seabed:
    """Read a CSV file with the columns ``cdp,time``."""
    return _read(path, Seabed, "cdp", "time")


def write_seabed(path: PathLike, seabed: Seabed, *, overwrite: bool = False) -> None:
    """Write the table that :func:`read_seabed` and ``--seabed`` read."""
    write_table(path, {"cdp": seabed.cdp, "time": seabed.time.round(5)}, overwrite=overwrite)


def _read(path: PathLike, kind: Callable[..., Picks], *columns: str) -> Picks:
    table = read_table(path, columns, times=("time",))
    try:
        return kind(**table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
