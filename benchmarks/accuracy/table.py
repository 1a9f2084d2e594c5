"""A row of the table, and the reference data."""

import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import pylops_sc as sc

DATA = Path(os.environ.get("PYLOPS_SC_DATA", Path(__file__).parents[3] / "shared" / "data"))


class DataAbsent(Exception):
    pass


@dataclass
class Row:
    name: str
    value: float
    least: float = -np.inf
    most: float = np.inf

    @property
    def passed(self):
        return self.least <= self.value <= self.most

    def __str__(self):
        limit = f"≥ {self.least:g}" if np.isfinite(self.least) else f"≤ {self.most:g}"
        return f"| {self.name} | {self.value:.3g} | {limit} | {'ok' if self.passed else 'MISSED'} |"


def path_of(name):
    if not (DATA / name).exists():
        raise DataAbsent
    return DATA / name


def script(name, *arguments):
    return subprocess.check_output([sys.executable, path_of(f"../scripts/{name}.py"), *map(str, arguments)], text=True)


def reference(name):
    return sc.read(path_of(f"{name}.sgy"))


def misfit(found, wanted):
    return float(np.linalg.norm(np.asarray(found, float) - wanted) / np.linalg.norm(np.asarray(wanted, float)))
