"""From a folder of field records to one survey with its geometry."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import DataWarning, InputError, plural, require_choice, warn
from pylops_sc.io.joining.blows import combined
from pylops_sc.io.joining.checks import check_positions, check_sources
from pylops_sc.io.joining.file_facts import described
from pylops_sc.io.joining.folders import open_records
from pylops_sc.io.joining.keys import KEY_WORDS
from pylops_sc.io.joining.placed import Placed
from pylops_sc.io.joining.placing import cmp_numbers, place, placed_headers
from pylops_sc.io.joining.records import Records, with_auxiliary_marked
from pylops_sc.io.joining.relations import Relations
from pylops_sc.io.output import PathLike
from pylops_sc.io.reader import ReadOptions
from pylops_sc.io.seg2.as_segy import POSITIONS_NOTE
from pylops_sc.io.segy.file_header import UNIT_CODES, FileHeader
from pylops_sc.survey.bin_headers import with_bin_words
from pylops_sc.survey.binning import LineBins
from pylops_sc.survey.geometry import SIDES, Geometry, has_positions
from pylops_sc.survey.line_or_area import is_straight, signed_offset
from pylops_sc.survey.survey import Survey, TraceStatus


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
    drop_auxiliary: bool = False,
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
    drop_auxiliary : bool
        Leave out the auxiliary traces, and the channels that the relation file does not list.
    **options
        Those of :func:`read`, but for ``shared``. ``source_key`` and ``receiver_key`` say what the tables' stations
        stand for: a header, or ``"station"``, ``"location"``, ``"file"`` or ``"order"``. They are needed where the
        records could be matched in two ways.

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
    tables, keys = dict(zip(SIDES, (sources, receivers), strict=True)), {s: options.get(f"{s}_key") for s in SIDES}
    for side in SIDES:
        if keys[side] in KEY_WORDS:
            if tables[side] is None:
                raise InputError(f"--{side}-key {keys[side]} says how to match a table. Give one with --{side}s.")
            del options[f"{side}_key"]
    if relations is not None and not all(tables.values()):
        raise InputError("A relation file refers to the S and R files. Give those too, as --sources and --receivers.")
    reading, moved = ReadOptions(**options), any(tables.values())
    with warnings.catch_warnings():
        if all(tables.values()):  # nothing that the headers say of positions will be used
            warnings.filterwarnings("ignore", "The coordinate|Traces with one cdp|The header counit", DataWarning)
        opened = open_records(paths, reading)
    survey = with_auxiliary_marked(opened.checked()) if moved or drop_auxiliary else opened.checked()
    records = Records.of(survey, opened.files)
    facts = {"records": f"{records.count:,}, from {plural(len(opened.files), 'file')}"}
    related = None if relations is None else Relations.of(relations, records, keys["source"])
    kept = records.seismic & (related.listed if related and drop_auxiliary else True)
    if not kept.all():
        fate = "left out" if drop_auxiliary else "kept, with no positions; see --drop-auxiliary"
        facts["auxiliary traces"] = f"{np.sum(~kept):,}, {fate}"
    if not kept.any() and (moved or drop_auxiliary):
        raise InputError("Every trace is auxiliary (header trid), or has no relation. Check the records.")
    if drop_auxiliary:
        records, related = records[kept], related and related[kept]
    placed, survey = place(records, tables, related, keys, reading.unit), records.survey
    repeats = len(np.unique(records.headers["fldr"])) < len(np.unique(records.record))
    if repeats and (moved or len(opened.files) > 1):
        survey.headers = records.headers.updated(fldr=records.record + 1)
        facts["records"] += "; their numbers repeat, so they are counted from 1"
    if _can_place(survey, placed.unit, tables):
        check_positions(records, placed)
        if blows == "keep":
            check_sources(records, placed)
        survey = _placed(survey, placed, reading, bin_size, moved)
        facts |= placed.facts
    if blows != "keep":
        rows = np.split(np.argsort(records.record, kind="stable"), np.cumsum(np.bincount(records.record))[:-1])
        survey = combined(survey, [some for some in rows if len(some)], records.names, subtract=blows == "subtract")
    assert survey.headers is not None
    if len(opened.files) > 1 or drop_auxiliary:
        survey.headers = survey.headers.updated(tracl=1 + np.arange(len(survey)))
    survey.headers = described(survey, placed.credits, joined=len(opened.files) > 1)
    assumed = "; ".join(note for note in opened.notes if note != POSITIONS_NOTE)
    return Converted(survey, facts | _extent(survey.geometry) | ({"assumed": assumed} if assumed else {}))


def _can_place(survey: Survey, unit: str | None, tables: dict[str, PathLike | None]) -> bool:
    lacking = [side for side in SIDES if tables[side] is None and not survey.geometry.has(f"{side}_xy")]
    if unit == "degrees" or lacking:
        flags = " and ".join(f"--{side}s" for side in lacking or SIDES)
        why = "positions in degrees" if unit == "degrees" else f"no {' or '.join(lacking)} positions"
        if any(tables.values()):
            raise InputError(f"The records have {why}. Give {flags} too.")
        warn(f"The records have {why}, so no offsets or CMPs were worked out. Give {flags}.")
    return not (unit == "degrees" or lacking)


def _placed(survey: Survey, placed: Placed, reading: ReadOptions, bin_size: float | None, moved: bool) -> Survey:
    assert survey.headers is not None
    old, unit = survey.geometry, placed.unit
    used = survey.status != TraceStatus.AUXILIARY if moved else old.placed
    ends: dict[str, Any] = {f"{side}_xy": xyz[:, :2] for side, xyz in zip(SIDES, placed.xyz, strict=True)}
    ends |= {"placed": used, "station_tolerance": reading.station_tolerance, "unit": unit}
    geometry = Geometry(**ends)
    numbered = old.has("cdp") and not moved and bin_size is None
    cdp = old.array("cdp") if numbered else cmp_numbers(geometry, bin_size)
    headers = placed_headers(survey.headers, placed, geometry, cdp)
    if not (numbered or is_straight(geometry)):
        binned = geometry.with_bins(bins := geometry.bins(size=bin_size))
        offset = signed_offset(binned) if isinstance(bins, LineBins) else geometry.offset
        headers = with_bin_words(headers, bins, cdp).updated(offset=offset)
    if headers.file_header and unit in UNIT_CODES:
        header = FileHeader(headers.file_header, headers.order).updated(unit=UNIT_CODES[unit])
        headers = replace(headers, file_header=header.content)
    source, depth, receiver, *water = (
        headers.scaled(k, "scalel") for k in ["selev", "sdepth", "gelev", "swdep", "gwdep"]
    )
    heights: dict[str, NDArray[Any]] = {
        "source_depth": depth,
        "receiver_depth": -receiver,
        "water_depth": np.sum(water, axis=0) / max(sum(some[used].any() for some in water), 1),
        "source_elevation": source,
        "receiver_elevation": receiver,
        "uphole_time": headers["sut"] * headers.time_unit,
    }
    ends |= {name: values for name, values in heights.items() if values[used].any()}
    survey = survey.with_geometry(Geometry(**ends, cdp=cdp, keys=headers))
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
