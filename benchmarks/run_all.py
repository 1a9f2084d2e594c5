"""Every benchmark in one run. Name some, such as ``scale imaging``, to run only those."""

import importlib
import os
import platform
import sys

NAMES = (
    "operators",
    "files",
    "in_memory",
    "decomposition",
    "log_domain",
    "banded",
    "surface_multiples",
    "ocean_bottom",
    "migration",
    "first_breaks",
    "area",
    "scale",
    "speed",
    "commands",
    "growth",
)

if __name__ == "__main__":
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in sys.argv[1:] or NAMES:
        print()
        importlib.import_module(name).main()
