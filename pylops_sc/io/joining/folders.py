"""Which files of a folder are its records."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from pylops_sc.errors import InputError, plural, warn
from pylops_sc.io.joining.file_facts import is_joined
from pylops_sc.io.output import PathLike
from pylops_sc.io.reader import Opened, ReadOptions, open_survey
from pylops_sc.io.seg2.record import is_seg2
from pylops_sc.io.segy.file_header import TEXT_BYTES

_SUFFIXES = (".sgy", ".segy", ".su", ".seg2", ".sg2")


def open_records(paths: PathLike | Iterable[PathLike], options: ReadOptions) -> Opened:
    """A damaged record must not go missing, and an earlier output beside the records must not join them."""
    found: list[PathLike] = []
    listed: list[bool] = []
    for path in [paths] if isinstance(paths, str | os.PathLike) else paths:
        files: list[PathLike] = [*_records_in(path)] if os.path.isdir(path) else [path]
        found, listed = found + files, listed + [os.path.isdir(path)] * len(files)
    opened = open_survey(found, options)
    if any(listed) and (copies := [found[k] for k in _holding_others(opened) if listed[k]]):
        _pass_over(copies)
        return open_survey([path for path in found if path not in copies], options)
    return opened


def _records_in(path: PathLike) -> list[Path]:
    files = [file for file in Path(path).iterdir() if file.is_file() and not file.name.startswith(".")]
    files.sort(key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.name))
    suffixes = {file.suffix.lower() for file in files if is_seg2(_start(file))} or _SUFFIXES
    if not (records := [file for file in files if file.suffix.lower() in suffixes]):
        raise InputError(f"The folder {path} holds no SEG-2 record, and no .sgy, .segy or .su file. Name the files.")
    if passed := [file.name for file in files if file.suffix.lower() in _SUFFIXES and file not in records]:
        warn(
            f"{path} holds SEG-2 records, so {plural(len(passed), 'other seismic file')} ({passed[0]}) will not "
            "be read. Name any that should be."
        )
    if 0 < len(joined := [file for file in records if is_joined(_start(file))]) < len(records):
        _pass_over([*joined])
        return [file for file in records if file not in joined]
    return records


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(TEXT_BYTES)


def _holding_others(opened: Opened) -> list[int]:
    """Files that begin with the traces of a shorter one. SU, or a full text header, has no room for our mark."""
    counts = [file.layout.traces for file in opened.files]
    if len(set(counts)) == 1:
        return []
    starts = [file.traces(slice(0, min(8, *counts))).astype(np.float32) for file in opened.files]
    shortest: dict[bytes, int] = {}
    for start, count in zip(starts, counts, strict=True):
        shortest[start.tobytes()] = min(count, shortest.get(start.tobytes(), count))
    return [k for k, start in enumerate(starts) if np.ptp(start) > 0 and counts[k] > shortest[start.tobytes()]]


def _pass_over(files: list[PathLike]) -> None:
    warn(
        f"{plural(len(files), 'file')} among the records ({files[0]}) will not be read, being an earlier output that "
        "joins them. Name any that should be."
    )
