"""From a folder of field records to one survey with its geometry."""

import os
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import DataWarning, InputError, plural, require_choice, warn
from pylops_sc.io.joining.blows import combined
from pylops_sc.io.joining.placing import Placing, cmp_numbers, placed_headers
from pylops_sc.io.output import PathLike
from pylops_sc.io.reader import ReadOptions, open_survey
from pylops_sc.io.seg2.as_segy import POSITIONS_NOTE, Seg2File
from pylops_sc.io.seg2.record import is_seg2
from pylops_sc.io.segy.file_header import UNIT_CODES, FileHeader
from pylops_sc.survey.geometry import SIDES, Geometry, has_positions
from pylops_sc.survey.survey import Survey, TraceStatus

_SUFFIXES = (".sgy", ".segy", ".su", ".seg2", ".sg2")


@dataclass(frozen=True, eq=False)
class Converted:
    """The result of :func:`convert`.

    Attributes
    ----------
    output : Survey
        The traces, still on disk, under headers with coordinates, offsets and CMP numbers.
    facts : dict
        What was found and what was assumed, in words.
    """

    output: Survey
    facts: dict[str, str]

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words."""
        return dict(self.facts)


def convert(
    paths: PathLike | Iterable[PathLike],
    *,
    sources: PathLike | None = None,
    receivers: PathLike | None = None,
    relations: PathLike | None = None,
    blows: str = "keep",
    bin_size: float | None = None,
    **options: Any,
) -> Converted:
    r"""Join field records into one survey, and give it coordinates, offsets and CMP numbers.

    Parameters
    ----------
    paths : path or iterable of paths
        SEG-2, SEG-Y or SU files, or folders of them. A folder's records are taken in the order of their numbers.
    sources, receivers : path, optional
        Tables of ``station,x,y,z``, with or without a header, or SPS point files. By default the positions are
        those of the records' headers.
    relations : path, optional
        An SPS relation file, which says by record and channel which points were used.
    blows : {"keep", "sum", "subtract"}
        What becomes of records that share their source and receivers. ``"sum"`` gives their mean. ``"subtract"``
        first reverses those that were struck the opposite way to the first.
    bin_size : float, optional
        The CMP spacing. By default half a station spacing; but with no tables, the records' own ``cdp`` is kept.
    **options
        Those of :func:`read`, but for ``shared``. ``source_key`` and ``receiver_key`` name the headers that hold
        the tables' station numbers.

    Returns
    -------
    Converted
        The survey, for :func:`write`, and what was assumed.

    Examples
    --------
    >>> from pathlib import Path
    >>> for shot in (1, 2):
    ...     sc.write(f"{shot}.sgy", sc.Survey(np.ones((2, 50)), 0.001, sc.Geometry([shot] * 2, [1, 2])))
    >>> _ = Path("shots.txt").write_text("1 0\n2 2"), Path("phones.txt").write_text("1 10\n2 12")
    >>> headers = sc.convert(["1.sgy", "2.sgy"], sources="shots.txt", receivers="phones.txt").output.headers
    >>> headers["offset"].tolist(), headers["cdp"].tolist()
    ([10, 12, 8, 10], [1, 2, 2, 3])
    """
    require_choice("choice of blows", blows, ("keep", "sum", "subtract"))
    options.setdefault("component", "all")
    reading, tables = ReadOptions(**options), dict(zip(SIDES, (sources, receivers), strict=True))
    with warnings.catch_warnings():
        if all(tables.values()):  # nothing that the headers say of positions will be used
            warnings.filterwarnings("ignore", "The coordinate|Traces with one cdp|The header counit", DataWarning)
        opened = open_survey(_records_in(paths), reading)
    survey, counts = opened.checked(), [file.layout.traces for file in opened.files]
    assert survey.headers is not None
    names = np.repeat(np.array([file.name for file in opened.files], object), counts)
    files = np.repeat(np.arange(len(counts)), counts)
    placing = Placing(survey, survey.headers, names, all(isinstance(file, Seg2File) for file in opened.files))
    places, unit = placing.positions(tables, relations, reading.unit)
    _, first, record = np.unique(files + 1j * survey.headers["fldr"], return_index=True, return_inverse=True)
    facts = {"records": f"{len(first):,}, from {plural(len(counts), 'file')}"}
    if len(np.unique(survey.headers["fldr"])) < len(first):
        survey.headers = survey.headers.updated(fldr=record + 1)
        facts["records"] += "; their numbers repeat, so they are counted from 1"
    if _can_place(survey, unit, tables):
        survey = _placed(survey, places, unit, reading, bin_size, any(tables.values()))
        facts |= placing.facts
    if blows != "keep":
        rows = np.split(np.argsort(record, kind="stable"), np.cumsum(np.bincount(record))[:-1])
        survey = combined(survey, rows, names, subtract=blows == "subtract")
    if len(counts) > 1 and survey.headers is not None:
        survey.headers = survey.headers.updated(tracl=1 + np.arange(len(survey)))
    assumed = "; ".join(note for note in opened.notes if note != POSITIONS_NOTE)
    return Converted(survey, facts | _extent(survey.geometry) | ({"assumed": assumed} if assumed else {}))


def _records_in(paths: PathLike | Iterable[PathLike]) -> list[PathLike]:
    found: list[PathLike] = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        if not os.path.isdir(path):
            found.append(path)
            continue
        files = [file for file in Path(path).iterdir() if file.is_file() and not file.name.startswith(".")]
        files.sort(key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.name))
        seg2 = [file for file in files if _starts_as_seg2(file)]
        # A damaged record must not go missing, and an earlier output beside the records must not join them.
        suffixes = {file.suffix.lower() for file in seg2} or _SUFFIXES
        if not (records := [file for file in files if file.suffix.lower() in suffixes]):
            raise InputError(
                f"The folder {path} holds no SEG-2 record, and no .sgy, .segy or .su file. Name the files."
            )
        if passed := [file.name for file in files if file.suffix.lower() in _SUFFIXES and file not in records]:
            warn(
                f"{path} holds SEG-2 records, so {plural(len(passed), 'other seismic file')} ({passed[0]}) will not "
                "be read. Name any that should be."
            )
        found += records
    return found


def _starts_as_seg2(path: Path) -> bool:
    with path.open("rb") as file:
        return is_seg2(file.read(4))


def _can_place(survey: Survey, unit: str | None, tables: dict[str, PathLike | None]) -> bool:
    lacking = [side for side in SIDES if tables[side] is None and not survey.geometry.has(f"{side}_xy")]
    if unit == "degrees" or lacking:
        flags = " and ".join(f"--{side}s" for side in lacking or SIDES)
        why = "positions in degrees" if unit == "degrees" else f"no {' or '.join(lacking)} positions"
        if any(tables.values()):
            raise InputError(f"The records have {why}. Give {flags} too.")
        warn(f"The records have {why}, so no offsets or CMPs were worked out. Give {flags}.")
    return not (unit == "degrees" or lacking)


def _placed(
    survey: Survey, places: NDArray[Any], unit: str | None, reading: ReadOptions, bin_size: float | None, moved: bool
) -> Survey:
    assert survey.headers is not None
    old, headers = survey.geometry, survey.headers
    placed = survey.status != TraceStatus.AUXILIARY if moved else old.placed
    ends: dict[str, Any] = {f"{side}_xy": place[:, :2] for side, place in zip(SIDES, places, strict=True)}
    ends |= {"placed": placed, "station_tolerance": reading.station_tolerance, "unit": unit}
    geometry = Geometry(**ends)
    cdp = old.array("cdp") if old.has("cdp") and not moved and bin_size is None else cmp_numbers(geometry, bin_size)
    headers = placed_headers(headers, places, geometry, cdp)
    if headers.file_header and unit in UNIT_CODES:
        header = FileHeader(headers.file_header, headers.order).updated(unit=UNIT_CODES[unit])
        headers = replace(headers, file_header=header.content)
    depths: dict[str, Any] = {
        name: old.array(name) for name in ("source_depth", "receiver_depth", "water_depth") if old.has(name)
    }
    survey = survey.with_geometry(Geometry(**ends | depths, cdp=cdp, keys=headers))
    survey.headers = headers
    return survey


def _extent(geometry: Geometry) -> dict[str, str]:
    if not has_positions(geometry):
        return {}
    offset, fold = geometry.offset[geometry.placed], np.bincount(geometry.index("midpoint")[geometry.placed])
    return {f"{side}s": f"{len(geometry.stations(side)):,}" for side in SIDES} | {
        "offsets": f"{offset.min():.6g} to {offset.max():.6g} {geometry.unit or '(no unit is named; see --unit)'}",
        "CMPs": f"{len(fold):,}, of fold up to {fold.max()}",
    }
