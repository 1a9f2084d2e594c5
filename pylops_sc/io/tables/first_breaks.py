"""First breaks as a table, and in the unified data format of pyGIMLi."""

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, plural, warn
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables.sgt import read_sgt, write_sgt
from pylops_sc.io.tables.table import Table, read_table, write_table
from pylops_sc.near_surface.first_breaks import FirstBreaks, as_first_breaks
from pylops_sc.near_surface.guide import records_and_channels
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.survey.stations import name_some
from pylops_sc.survey.survey import Survey, require_survey


def write_first_breaks(path: PathLike, first_breaks: FirstBreaks, survey: Survey, *, overwrite: bool = False) -> None:
    """Write the picks of ``survey`` for people to edit, or for pyGIMLi if the name ends in ``.sgt``.

    Returns
    -------
    None
        The CSV file has a row of ``trace,record,channel,offset,time,quality`` for each pick. Traces count from 1, and
        times are seconds from the shot.

    Examples
    --------
    >>> survey = sc.synthetics.hilly_line(shots=4, channels=13, samples=200).survey
    >>> sc.write_first_breaks("picks.csv", sc.first_breaks(survey), survey)
    >>> np.genfromtxt("picks.csv", delimiter=",", names=True).dtype.names
    ('trace', 'record', 'channel', 'offset', 'time', 'quality')
    """
    require_survey(survey)
    picks = as_first_breaks(first_breaks, survey)
    if _is_sgt(path):
        return write_sgt(path, picks.times, survey.geometry, overwrite=overwrite)
    rows, (record, channel) = np.flatnonzero(np.isfinite(picks.times)), records_and_channels(survey)
    offset = survey.geometry.offset[rows].round(3) if survey.geometry.has("offset") else np.full(len(rows), "")
    columns = {"trace": rows + 1, "record": record[rows], "channel": channel[rows], "offset": offset}
    decimals = max(6, 3 - int(np.log10(survey.dt)))
    columns |= {"time": picks.times[rows].round(decimals), "quality": picks.quality[rows].round(3)}
    return write_table(path, columns, overwrite=overwrite)


@on_whole_survey
def read_first_breaks(path: PathLike, survey: Survey) -> FirstBreaks:
    r"""Read the picks of ``survey`` from a table, however a spreadsheet saved it, or from a ``.sgt`` file.

    The table needs ``time``, and either ``trace`` or both ``record`` and ``channel``. A trace has no pick if it has no
    row, an empty time, or a ``quality`` of 0.

    Returns
    -------
    FirstBreaks
        With an entry for each trace of the survey.

    Examples
    --------
    >>> with open("picks.csv", "w") as file:
    ...     print("trace;time (ms)", "3;41,5", "1;20", sep="\n", file=file)
    >>> sc.read_first_breaks("picks.csv", sc.Survey(np.ones((3, 100)), 0.001)).times
    array([0.02  ,    nan, 0.0415])
    """
    require_survey(survey)
    if _is_sgt(path):
        return as_first_breaks(read_sgt(path, survey.geometry), survey)
    optional, layouts = ("trace", "record", "channel", "quality"), [("trace", "time")]
    table = read_table(path, ["time"], times=["time"], optional=optional, headerless=layouts, blank=("time", "quality"))
    rows, time = _traces(path, table, survey), table["time"]
    trust = np.nan_to_num(table.get("quality", np.ones(len(time))), nan=1.0)
    if trust.min() < 0 or trust.max() > 1:
        raise InputError(
            f"The quality in {path} runs from {trust.min():g} to {trust.max():g}. Give 0 to 1, or no such column."
        )
    early = time < survey.delay[rows] - survey.samples * survey.dt / 20
    if early.any():
        warn(f"{plural(early.sum(), 'time')} of {path}, such as {time[early][0]:g}, are too early to be picks.")
    kept = np.isfinite(time) & ~early & (trust > 0)
    times, quality = np.full(len(survey), np.nan), np.zeros(len(survey))
    times[rows[kept]], quality[rows[kept]] = time[kept], trust[kept]
    if (twice := np.unique(rows[kept][times[rows[kept]] != time[kept]])).size:
        raise InputError(f"{path} has two different times for trace {name_some(twice + 1)}. Keep one row of each.")
    return as_first_breaks(FirstBreaks(times, quality, np.zeros(len(survey), np.int8)), survey)


def _is_sgt(path: PathLike) -> bool:
    return os.fspath(path).lower().endswith(".sgt")


def _traces(path: PathLike, table: Table, survey: Survey) -> NDArray[np.intp]:
    """The trace of each row. Record and channel outlast a sort, so they overrule the trace number."""
    named: Any = None
    if "record" in table and "channel" in table:
        record, channel = records_and_channels(survey)
        own, wanted = record + 1j * channel, table["record"] + 1j * table["channel"]
        order = np.argsort(own, kind="stable")
        named = order[np.minimum(np.searchsorted(own[order], wanted), len(own) - 1)]
        if "trace" in table and np.isin(table["trace"], np.arange(1, len(own) + 1)).all():
            numbered = table["trace"].astype(np.intp) - 1
            if np.array_equal(own[numbered], wanted):
                return numbered
        if (strange := wanted[own[named] != wanted]).size:
            raise InputError(
                f"{path} has a pick for record {strange[0].real:g}, channel {strange[0].imag:g}, which these "
                "traces lack. Check that it belongs to this file, or keep only its columns trace and time."
            )
        if len(np.unique(own)) < len(own):
            raise InputError(f"Record and channel numbers repeat in these traces. Give {path} a column trace, from 1.")
        if "trace" in table:
            warn(
                f"The trace numbers of {path} are those of another order. Its picks are matched by record and channel."
            )
        return named
    if "trace" not in table:
        raise InputError(f"{path} must say which trace each time is of. Add a column trace, or record and channel.")
    if not np.isin(table["trace"], np.arange(1, len(survey) + 1)).all():
        raise InputError(
            f"{path} numbers traces from {table['trace'].min():g} to {table['trace'].max():g}, and there are "
            f"{len(survey):,}, counted from 1. Check that it belongs to this file."
        )
    if "record" in table and len(np.unique(table["trace"])) < len(table["trace"]):
        raise InputError(f"The trace numbers of {path} start again in each record. Head that column channel.")
    return table["trace"].astype(np.intp) - 1
