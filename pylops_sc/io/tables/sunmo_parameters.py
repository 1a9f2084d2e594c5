"""Velocities as Seismic Unix's sunmo takes them."""

import re

from pylops_sc.errors import InputError, warn
from pylops_sc.io.tables.table import LONGEST_TIME
from pylops_sc.survey.velocity import Velocity


def is_sunmo(text: str) -> bool:
    return bool(re.search(r"^[^#\n]*\bvnmo\s*=", text, re.MULTILINE | re.IGNORECASE))


def parse_sunmo(text: str) -> Velocity:
    """``cdp=1,50 tnmo=... vnmo=... tnmo=... vnmo=...``, on one line or several. Spaces may part values."""
    plain = re.sub(r"\s*([=,])\s*", r"\1", re.sub(r"#.*|[\\\"']", " ", text.lower()))
    lists: dict[str, list[list[float]]] = {name: [] for name in ("cdp", "tnmo", "vnmo", "anis1", "anis2")}
    for name, values in re.findall(r"(\w+)=(\S*(?:\s+[-+.\d][^\s=<>]*(?!\S))*)", re.sub(r",(?=[a-z]\w*=)", " ", plain)):
        if name in lists:
            try:
                lists[name].append([float(value) for value in re.split(r";?\s+|[,;]", values.rstrip(",;"))])
            except ValueError:
                raise InputError(f"{name}={values} is not a list of numbers. Part them with commas.") from None
    speeds = lists["vnmo"]
    times, cdps = lists["tnmo"] or [[0.0]] * len(speeds), [cdp for some in lists["cdp"] for cdp in some] or [1.0]
    if len(cdps) != len(speeds) or list(map(len, times)) != list(map(len, speeds)):
        raise InputError(
            f"There are {len(cdps)} CMPs, with {list(map(len, times))} times and {list(map(len, speeds))} velocities. "
            "Give one tnmo= and one vnmo=, of equal length, for each cdp."
        )
    if max(map(max, times)) > LONGEST_TIME:
        raise InputError(f"A tnmo of {max(map(max, times)):g} looks like milliseconds. Give times in seconds.")
    if any(map(any, lists["anis1"] + lists["anis2"])):
        warn("The anisotropy terms anis1 and anis2 are not used: moveout here is hyperbolic.")
    picks = [(cdp, *pick) for cdp, t, v in zip(cdps, times, speeds, strict=True) for pick in zip(t, v, strict=True)]
    return Velocity(*zip(*picks, strict=True))
