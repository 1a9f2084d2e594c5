"""What the headers say of the number of samples and their interval, checked against each other."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import warn
from pylops_sc.io.seg2.as_segy import Seg2File
from pylops_sc.io.segy.file_header import FileHeader, short_field
from pylops_sc.io.segy.layout import uneven_traces
from pylops_sc.io.segy.records import TraceFile
from pylops_sc.survey.headers import Headers
from pylops_sc.survey.ranks import Ranks

File = TraceFile | Seg2File


def check_sampling(file: File, headers: Headers, first_row: int, ranks: Ranks) -> dict[float, str]:
    """Refuse uneven traces. Returns each sample interval that is stated, in microseconds, and where."""
    layout, counts, steps = file.layout, headers["ns"], headers["dt"]
    intervals = {}
    if not layout.is_su and (microseconds := FileHeader(file.file_header, layout.order).microseconds):
        intervals[microseconds] = f"the binary header of {file.name}" if isinstance(file, TraceFile) else file.name
    leader = Headers(file.headers(slice(0, 1)), layout.order)
    leading_count = int(leader["ns"][0])
    if not leading_count and not leader["dt"][0] and intervals:
        if ranks.count((counts != 0) & (counts != layout.samples)):
            warn(
                f"Some trace headers of {file.name} hold sample counts that cannot be right, and may be junk "
                "throughout. Sampling comes from the binary header; check the geometry and the delays."
            )
        return intervals

    def first_where(wrong: NDArray[np.bool_], values: NDArray[Any]) -> list[tuple[int, int]]:
        rows = np.flatnonzero(wrong)
        found, where = np.unique(values[rows], return_index=True)
        local = list(zip((first_row + rows[where]).tolist(), found.tolist(), strict=True))
        return sorted(pair for pairs in ranks.gather(local[:100]) for pair in pairs)

    if short_field(layout.samples):
        expected = leading_count or layout.samples
        for trace, count in first_where((counts != 0) & (counts != expected), counts):
            culprit = (0, expected) if count == layout.samples else (trace, count)
            raise uneven_traces(file.name, *culprit, layout.samples)
        if expected != layout.samples:
            warn(
                f"The trace headers of {file.name} say {expected} samples, but the binary header and the file's "
                f"size both say {layout.samples}, which is used."
            )
    for trace, step in first_where(steps != 0, steps):
        # Standard headers hold only whole microseconds, and the extension SEG00001 the exact interval.
        rounded = [known for known in intervals if abs(step - known) < 1]
        if not rounded or (step % 1 and not rounded[0] % 1):
            intervals = {known: place for known, place in intervals.items() if known not in rounded}
            intervals[step] = f"trace {trace + 1} of {file.name}"
    return intervals


def doubt_of(intervals: dict[float, str], name: str) -> str:
    if not intervals:
        return f"{name} gives no sample interval. Give it in seconds with --dt, such as --dt 0.004."
    claims = " but ".join(f"{step / 1e6:g} s in {where}" for step, where in list(intervals.items())[:2])
    return f"The sample intervals disagree: {claims}. Leave the odd record out, or give the right one with --dt."
