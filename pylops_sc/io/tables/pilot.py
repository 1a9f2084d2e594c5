"""A pilot from a file: a seismic trace, or a column of text."""

import numpy as np

from pylops_sc.conditioning.vibroseis.pilots import channel_rows, marked_pilots
from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike
from pylops_sc.io.reader import ReadOptions, open_survey
from pylops_sc.io.source import Source
from pylops_sc.io.tables.text import Row, decimal_mark, read_text, split_line
from pylops_sc.survey.survey import Survey

_CURE = "Give one amplitude on each line, or a time in seconds and an amplitude."


def read_pilot(path: PathLike, dt: float, channel: int | None = None) -> Survey:
    """One trace. ``dt`` is that of the records, for a file that does not state its own."""
    start = Source(path).start
    if start.startswith((b"\xff\xfe", b"\xfe\xff")) or _is_text(path):
        if channel is not None:
            raise InputError(f"{path} is text, which has no channels. Leave out --sweep-channel.")
        return _from_text(path, dt)
    opened = open_survey(path, ReadOptions(component="all"))
    traces = open_survey(path, ReadOptions(dt=dt, component="all")).survey if opened.doubt else opened.survey
    if channel is not None:
        traces = traces[channel_rows(traces, channel)]
    elif marked := marked_pilots(traces):
        traces = traces[marked[0]]
    if len(traces) > 1 and not (traces.traces == traces.traces[0]).all():
        raise InputError(
            f"{path} has {len(traces):,} traces that could be the pilot. Choose a channel with --sweep-channel, in a "
            "file of one record; or leave out --sweep, for each record's own."
        )
    return traces[0]


def _is_text(path: PathLike) -> bool:
    """Every seismic format has zero bytes in its first headers."""
    with open(path, "rb") as file:
        return b"\0" not in file.read(4000)


def _from_text(path: PathLike, dt: float) -> Survey:
    lines = [
        (n, line) for n, whole in enumerate(read_text(path).splitlines(), 1) if (line := whole.split("#")[0].strip())
    ]
    last = lines[-1][1] if lines else ""
    pointed = any("." in line for _, line in lines[1:])
    delimiter = ";" if ";" in last else "," if "," in last and pointed else " "
    rows: list[Row] = [(number, split_line(line, delimiter)) for number, line in lines]
    rows = rows[1:] if rows and rows[0][1][0].lstrip("\"'")[:1].isalpha() else rows  # a heading
    mark, values = decimal_mark(rows, delimiter, path), []
    for number, cells in rows:
        try:
            values.append([float(cell.replace(mark, ".")) for cell in cells])
        except ValueError:
            raise InputError(f"Line {number} of {path} is not numbers. {_CURE}") from None
    if len(values) < 2 or {len(row) for row in values} not in ({1}, {2}):
        raise InputError(f"{path} does not hold one column or two. {_CURE}")
    columns = np.array(values).T
    if len(columns) == 1:
        return Survey(columns, dt)
    even, step = np.linspace(columns[0, 0], columns[0, -1], len(values), retstep=True)
    if not (step > 0 and np.abs(columns[0] - even).max() < step / 2):
        raise InputError(f"The first column of {path} does not rise in even steps. {_CURE}")
    for unit in (1, 1000):  # seconds or milliseconds, as rounded in print
        if abs(step / unit - dt) * len(values) < dt / 2:
            return Survey(columns[1], dt, delay=even[0] / unit)
    return Survey(columns[1], float(step))
