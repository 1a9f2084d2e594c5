"""Which kernels ``land`` calls. As a script, this writes their list into the package."""

import subprocess
import sys
import tempfile
from pathlib import Path

import pylops_sc as sc
from pylops_sc._kernels import ahead

LOGGED = """
import gc, logging, sys
gc.set_threshold(200_000)
from pylops_sc.cli.main import main
log = logging.getLogger("pylops_sc._kernels.jit")
log.setLevel(logging.DEBUG)
log.addHandler(logging.StreamHandler(sys.stdout))
sys.exit(main(sys.argv[1:]))
"""


def calls_of_land(folder):
    """In order of first use, which only a new process can tell."""
    sc.write(folder / "in.sgy", sc.synthetics.rough_line(shots=14, channels=31, samples=400).survey)
    command = [sys.executable, "-c", LOGGED, "land", folder / "in.sgy", folder / "out.sgy"]
    lines = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return list(dict.fromkeys(line.removeprefix("first use of ") for line in lines if line.startswith("first use of ")))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        calls = calls_of_land(Path(scratch))
    Path(ahead.__file__).with_name("land.txt").write_text("".join(f"{call}\n" for call in calls))
