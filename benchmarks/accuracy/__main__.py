"""The long known-answer checks, as one table. Name some groups, such as ``solvers marine``, to run only those."""

import importlib
import sys
import warnings

from table import DataAbsent

import pylops_sc as sc

GROUPS = (
    "deconvolution",
    "terms",
    "land",
    "near_surface",
    "vibroseis",
    "solvers",
    "sea",
    "marine",
    "radon",
    "streamer_flow",
    "migration",
)


def main(groups):
    warnings.simplefilter("ignore", sc.DataWarning)
    missed = 0
    print("| check | measured | limit | |\n|---|---|---|---|")
    for group in groups:
        for check in importlib.import_module(group).CHECKS:
            try:
                for row in check():
                    print(row, flush=True)
                    missed += not row.passed
            except DataAbsent:
                print(f"| {check.__name__.replace('_', ' ')} | | | skipped: set PYLOPS_SC_DATA |")
    return f"{missed} checks missed their limits." if missed else 0


sys.exit(main(sys.argv[1:] or GROUPS))
