"""Velocity and seabed tables, which people edit by hand."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pylops_sc.errors import InputError, warn
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables.column_names import match
from pylops_sc.io.tables.sunmo_parameters import is_sunmo, parse_sunmo
from pylops_sc.io.tables.table import read_table, write_table
from pylops_sc.io.tables.text import read_text
from pylops_sc.multiples.streamer.seabed import Seabed
from pylops_sc.survey.velocity import Velocity

# Coordinates come first, since they hold under any grid.
_PLACES = {"xy": ("x", "y"), "cells": ("inline", "crossline")}


def read_velocity(path: PathLike) -> Velocity:
    r"""Read a table of ``cdp,time,velocity``, however a person or a spreadsheet saved it, or sunmo's parameters.

    The columns may have other usual names, and units, as in ``twt_ms`` or ``Vrms [km/s]``. In place of ``cdp`` it may
    have ``x,y`` or ``inline,crossline``, and with none of these it is one function for all CMPs. Without a header the
    columns are in the order above.

    Returns
    -------
    Velocity
        The picks, with times in seconds, and the unit of length if the table names one.

    Examples
    --------
    >>> with open("velocity.csv", "w") as file:
    ...     print("cdp,time,velocity", "10,1.0,2000", "20,1.0,2200", sep="\n", file=file)
    >>> sc.read_velocity("velocity.csv").at(15, 1.0).tolist()
    [[2100.0]]
    """
    if is_sunmo(text := read_text(path)):
        with _naming(path):
            return parse_sunmo(text)
    layouts = [("cdp", "time", "velocity"), ("time", "velocity")]
    table = read_table(path, layouts[1], times=["time"], optional=["cdp"], headerless=layouts, text=text)
    placed = [pair for pair in _PLACES.items() if all(any(match(h, name) for h in table.unread) for name in pair[1])]
    if "cdp" in table and "cells" in dict(placed):
        warn(f"{path} goes by its cdp column, as on a line. Remove that, and it goes by inline and crossline.")
    elif "cdp" not in table and placed and (areal := _read_by_place(path, text, *placed[0])):
        return areal
    elif "cdp" not in table and table.unread:
        warn(f"No column of {path} is named cdp, so it is taken as one function for all CMPs.")
    with _naming(path):
        return Velocity(table.get("cdp", 1), table["time"], table["velocity"], unit=table.unit)


def _read_by_place(path: PathLike, text: str, keyword: str, names: tuple[str, str]) -> Velocity | None:
    """None if the rows are one function that wanders, as down a well."""
    table = read_table(path, (*names, "time", "velocity"), times=["time"], text=text, blank=names)
    places = np.column_stack([table[name] for name in names])
    named = ~np.isnan(places).all(axis=1)  # a place is often named on its first pick only
    places = places[np.maximum.accumulate(named * np.arange(len(places)))]
    if np.all(np.diff(table["time"]) > 0) and len(np.unique(places, axis=0)) == len(places) > 1:
        return None
    if np.isnan(places).any():
        raise InputError(f"A pick in {path} lacks its {names[0]} or its {names[1]}. Fill in both.")
    given: dict[str, Any] = {keyword: places}
    with _naming(path):
        return Velocity(1, table["time"], table["velocity"], unit=table.unit, **given)


def write_velocity(path: PathLike, velocity: Velocity, *, overwrite: bool = False) -> None:
    """Write the table that :func:`read_velocity` and ``--velocity`` read.

    Returns
    -------
    None
        The CSV file has a row of ``cdp,time,velocity`` for each pick, with ``x,y`` or ``inline,crossline`` in
        place of ``cdp`` if the velocity goes by those.

    Examples
    --------
    >>> from pathlib import Path
    >>> sc.write_velocity("velocity.csv", sc.Velocity(cdp=10, time=[0.5, 1.5], velocity=[1800, 2400]))
    >>> print(Path("velocity.csv").read_text(), end="")
    cdp,time,velocity
    10,0.5,1800
    10,1.5,2400
    """
    heading = "velocity" if velocity.unit is None else f"velocity ({velocity.unit}/s)"
    where = {"cdp": velocity.cdp}
    for keyword, names in _PLACES.items():
        if (places := getattr(velocity, keyword)) is not None:
            unit = f" ({velocity.unit})" if velocity.unit and keyword == "xy" else ""
            where = {name + unit: column for name, column in zip(names, places.T, strict=True)}
    write_table(path, where | {"time": velocity.time, heading: velocity.velocity}, overwrite=overwrite)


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
    table = read_table(path, ("cdp", "time"), times=["time"], headerless=[("cdp", "time")])
    with _naming(path):
        return Seabed(**table)


def write_seabed(path: PathLike, seabed: Seabed, *, overwrite: bool = False) -> None:
    """Write the table that :func:`read_seabed` and ``--seabed`` read.

    Returns
    -------
    None
        The CSV file has a row of ``cdp,time`` for each pick, with times rounded to 0.01 ms, or finer for a
        seabed above 0.1 s.

    Examples
    --------
    >>> from pathlib import Path
    >>> sc.write_seabed("seabed.csv", sc.Seabed(cdp=[10, 20], time=[0.4, 0.5]))
    >>> print(Path("seabed.csv").read_text(), end="")
    cdp,time
    10,0.4
    20,0.5
    """
    write_table(
        path,
        {"cdp": seabed.cdp, "time": seabed.time.round(max(5, 4 - int(np.floor(np.log10(seabed.time.min())))))},
        overwrite=overwrite,
    )


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
