"""Which row of a table each trace used: the keys that could fit are weighed, and none is taken on a guess."""

from itertools import chain

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, warn
from pylops_sc.io.joining.checks import spacing
from pylops_sc.io.joining.keys import Key, Keys
from pylops_sc.io.joining.records import groups
from pylops_sc.io.tables.stations import numbers_of
from pylops_sc.survey.units import conversion


def choose(keys: Keys, flag: str | None) -> Key:
    if flag is not None:
        return _complete(keys, keys.named(flag))
    station, counter = keys.station(), keys.counter()
    if keys.counter_column:  # the table says what its numbers are
        file = keys.file() if keys.side == "source" and _one_record_each(keys) else None
        others = [file, station if "station" in keys.table.labels else None]
        if file and file.share == 1 and not all(name.isdigit() for name in file.labels):
            return file
        return _weighed(keys, [counter], [key for key in others if key and key.share == 1])
    if station is not None:
        # A station number says what it is. Only a key that uses the whole table, where it does not, can doubt it.
        doubts = _uses_all(keys, counter) and not _uses_all(keys, station) and not _fault(keys, counter)
        return _weighed(keys, [station], [counter] * doubts)
    location = keys.location() if keys.records.from_seg2 or "row" in keys.table.labels else None
    if location and len(location.labels) == 1 < len(counter.labels):  # a default that nobody changed
        location = None
    rivals = [keys.file() if _one_record_each(keys) else None]
    if "0" in keys.table.labels.get("station", [])[:1] and counter.share > 0 and "0" not in counter.labels:
        rivals.append(keys.order())  # the table may count from 0 what the records count from 1
    key = _weighed(keys, [key for key in (location, counter) if key], [k for k in rivals if k and k.share == 1])
    if "row" in keys.table.labels and not _uses_all(keys, key) and not _witnessed(keys, key):
        if location and set(keys.table.values) == {"x", "z"}:
            raise InputError(
                f"{keys.table.path} looks like a profile of x and z, but has no row at some of the records' "
                f"{keys.side} locations. Add those rows, or a station column."
            )
        warn(
            f"{keys.table.path} has {len(keys.table)} rows and no station column, and the records use only "
            f"{len(key.labels)}, by {key.name}. Check that, or add a station column."
        )
    return key


def _weighed(keys: Keys, candidates: list[Key], rivals: list[Key]) -> Key:
    """One of ``candidates``. ``rivals`` are never taken unasked, but they too must agree, or be ruled out."""
    sound = [key for key in candidates if not _fault(keys, key)]
    fitting = [key for key in sound if key.share == 1]
    if not fitting:
        best = max(sound or candidates, key=lambda key: key.share)
        best = next((key for key in candidates if key.share == 1), best) if best.share == 0 else best
        raise InputError(f"{_fault(keys, best) or _missing(keys, best)} {_cure(keys, best)}")
    key = next((key for key in fitting if _witnessed(keys, key)), fitting[0])
    for other in chain(sound, (rival for rival in rivals if not _fault(keys, rival))):
        if other.share == 1:
            xyz = keys.table.xyz
            if np.array_equal(xyz[key.rows], xyz[other.rows]):
                continue
            shifted = _witnessed(keys, key, anywhere=True) and not _witnessed(keys, other, anywhere=True)
            if not (shifted or (_witnessed(keys, key) and not _witnessed(keys, other))):
                raise InputError(
                    f"The stations of {keys.table.path} fit both the {key.name} and the {other.name}, and the two "
                    f"give different {keys.side} positions. Choose with --{keys.side}-key {key.flag} or "
                    f"--{keys.side}-key {other.flag}."
                )
        elif other.share > 0.5 and not (_uses_all(keys, key) or _witnessed(keys, key, anywhere=True)):
            raise InputError(
                f"{_missing(keys, other)} Add it, or, if the table goes by {key.name}, give --{keys.side}-key "
                f"{key.flag}."
            )
    return key


def _complete(keys: Keys, key: Key) -> Key:
    if key.share < 1:
        raise InputError(f"{_missing(keys, key)} Add it, or leave the record out.")
    return key


def _missing(keys: Keys, key: Key) -> str:
    trace = int(key.rows.argmin())
    name, value = keys.records.names[keys.records.seismic][trace], key.labels[key.own[trace]] or "(none)"
    return f"{name} has the {key.name} {value}, which is not in {keys.table.path}."


def _cure(keys: Keys, failed: Key) -> str:
    others = [keys.station(), keys.location(), keys.counter(), keys.file(), keys.order()]
    fits = [key for key in others if key and key.share == 1 and key.flag != failed.flag and not _fault(keys, key)]
    ways = [f"{key.flag} to match by {key.name}" for key in fits]
    if failed.share == 1:
        ways.append(f"{failed.flag} if the {failed.name} is right after all")
    flags = f"--{keys.side}-key {', or '.join(ways) or 'to name what the stations stand for'}"
    return f"Give {flags}." if failed.share == 1 else f"Add it, leave the record out, or give {flags}."


def _fault(keys: Keys, key: Key) -> str | None:
    """Why a key cannot tell the stations apart, whatever the table says."""
    records, side = keys.records, keys.side
    names, record = records.names[records.seismic], records.record[records.seismic]
    if key.flag == "fldr" and (pair := records.repeated(records.headers["fldr"])):
        where = " and ".join(dict.fromkeys(records.names[list(pair)]))
        return f"The record number {records.headers['fldr'][pair[0]]} repeats, in {where}, so it tells no source."
    if key.flag == "channel" or (side == "receiver" and key.flag != "order" and len(key.labels) == 1):
        own = groups(record, key.own, records.headers["trid"][records.seismic])
        if (counts := np.bincount(own)).max() > (1 if key.flag == "channel" else 3):
            trace = int(np.argmax(counts[own]))
            return f"The {key.name} {key.labels[key.own[trace]]} repeats within a record of {names[trace]}."
    if key.flag in ("channel", "station"):
        xy = records.xyz(side)[records.seismic, :2]
        apart = np.hypot(*(xy - xy[np.unique(key.own, return_index=True)[1]][key.own]).T)
        if apart.max() > 0 and apart.max() > spacing(records.xyz("receiver")[records.seismic, :2], record) / 2:
            trace = int(apart.argmax())
            return (
                f"The {key.name} {key.labels[key.own[trace]]} repeats at another {side} position in the headers of "
                f"{names[trace]}, as when a spread rolls, so it tells no station."
            )
    return None


def _one_record_each(keys: Keys) -> bool:
    records = keys.records
    return records.count == len(records.files) > 1


def _uses_all(keys: Keys, key: Key) -> bool:
    rows = np.arange(len(keys.table))
    if "station" in keys.table.labels and not keys.counter_column:
        rows = np.array(list(numbers_of(keys.table.rows("station"), keys.side).values()) or rows)
    return key.share == 1 and bool(np.isin(rows, key.found).all())


def _witnessed(keys: Keys, key: Key, *, anywhere: bool = False) -> bool:
    """Whether the key puts the stations where the headers do; or, ``anywhere``, as far from each other."""
    records = keys.records
    stated: NDArray[np.float64] = records.xyz(keys.side)[records.seismic, :2]
    if "x" not in keys.table.values or not stated.any():
        return False
    found = keys.table.xyz[key.rows, :2] * conversion(keys.table.unit, records.survey.geometry.unit)
    step = spacing(records.xyz("receiver")[records.seismic, :2], records.record[records.seismic])
    if not anywhere:
        return bool(np.abs(found[:, 0] - stated[:, 0]).max() <= 0.4 * step)
    reach, wanted = (np.hypot(*(xy - xy[0]).T) for xy in (found, stated))
    return bool(wanted.any() and np.all(np.abs(reach - wanted) <= 0.4 * step + 0.03 * wanted))
