"""The report's tables of single traces."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.passes.measure import count_traces
from pylops_sc.qc.page import Page
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.ranks import ALONE
from pylops_sc.survey.stations import name_each
from pylops_sc.survey.survey import Survey, TraceStatus

LISTED = 15  # traces


def add_rejected(page: Page, survey: Survey, status: NDArray[np.int8]) -> None:
    status = status if len(status) == len(survey) else survey.status
    rows = np.flatnonzero(status != TraceStatus.LIVE)
    more = f" The first {4 * LISTED} are listed." * (len(rows) > 4 * LISTED)
    page.heading("Rejected traces", f"{count_traces(status, ALONE)}.{more}" if len(rows) else "None.")
    if len(rows := rows[: 4 * LISTED]):
        list_traces(page, survey, rows, {"reason": [TraceStatus(code).label for code in status[rows]]})


def list_traces(page: Page, survey: Survey, rows: NDArray[np.intp], more: Mapping[str, Sequence[str]]) -> None:
    geometry = survey.geometry[rows]
    columns: dict[str, Any] = {"trace": rows + 1}
    for side in filter(geometry.has, SIDES):
        columns[side] = name_each(geometry.values(side))
    if geometry.has("offset"):
        columns["offset"] = [f"{offset:.6g}" for offset in geometry.offset]
    page.table(zip(*(columns | dict(more)).values(), strict=True), [*columns, *more])
