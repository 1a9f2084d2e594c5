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
    r"""Read a CSV file with the columns ``cdp,time,velocity``, however a spreadsheet saved it.

    Returns
    -------
    Velocity
        The picks, with times in seconds.

    Examples
    --------
    >>> with open("velocity.csv", "w") as file:
    ...     print("cdp,time,velocity", "10,1.0,2000", "20,1.0,2200", sep="\n", file=file)
    >>> sc.read_velocity("velocity.csv").at(15, 1.0).tolist()
    [[2100.0]]
    """
    return _read(path, Velocity, "cdp", "time", "velocity")


def write_velocity(path: PathLike, velocity: Velocity, *, overwrite: bool = False) -> None:
    """Write the table that :func:`read_velocity` and ``--velocity`` read.

    Returns
    -------
    None
        The CSV file has a row of ``cdp,time,velocity`` for each pick.

    Examples
    --------
    >>> from pathlib import Path
    >>> sc.write_velocity("velocity.csv", sc.Velocity(cdp=10, time=[0.5, 1.5], velocity=[1800, 2400]))
    >>> print(Path("velocity.csv").read_text(), end="")
    cdp,time,velocity
    10,0.5,1800
    10,1.5,2400
    """
    write_table(path, {"cdp": velocity.cdp, "time": velocity.time, "velocity": velocity.velocity}, overwrite=overwrite)


def read_seabed(path: PathLike) -> Seabed:
    r"""Read a CSV file with the columns ``cdp,time``.

    Returns
    -------
    Seabed
        The picks, with times in seconds.

    Examples
    --------
    >>> with open("seabed.csv", "w") as file:
    ...     print("cdp,time", "10,0.4", "20,0.5", sep="\n", file=file)
    >>> sc.read_seabed("seabed.csv").time.tolist()
    [0.4, 0.5]
    """
    return _read(path, Seabed, "cdp", "time")


def write_seabed(path: PathLike, seabed: Seabed, *, overwrite: bool = False) -> None:
    """Write the table that :func:`read_seabed` and ``--seabed`` read.

    Returns
    -------
    None
        The CSV file has a row of ``cdp,time`` for each pick, with times rounded to 0.01 ms.

    Examples
    --------
    >>> from pathlib import Path
    >>> sc.write_seabed("seabed.csv", sc.Seabed(cdp=[10, 20], time=[0.4, 0.5]))
    >>> print(Path("seabed.csv").read_text(), end="")
    cdp,time
    10,0.4
    20,0.5
    """
    write_table(path, {"cdp": seabed.cdp, "time": seabed.time.round(5)}, overwrite=overwrite)


def _read(path: PathLike, kind: Callable[..., Picks], *columns: str) -> Picks:
    table = read_table(path, columns, times=("time",))
    try:
        return kind(**table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
