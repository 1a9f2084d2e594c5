"""scdecon on other kinds of file, on fewer cores, and as the survey grows. Needs 13 GB of temporary space."""

import os
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from harness import COMMAND, hard_line, report, run

import pylops_sc as sc
from pylops_sc.io.segy.file_header import IBM, FileHeader
from pylops_sc.io.writer import output_headers

SCDECON = ("scdecon", "--length", "0.128")


def timed(folder, *command, repeats=2):
    """The faster of two runs into a new file, and its peak memory."""
    results = []
    for _ in range(repeats):
        results.append(run(*command, folder / "out"))
        (folder / "out").unlink()
    return min(results)


def as_ibm(survey):
    headers = output_headers("line.sgy", survey, None)
    flagged = replace(headers, file_header=FileHeader(headers.file_header, headers.order).updated(format=IBM).content)
    return sc.Survey(survey.lazy_traces, survey.dt, survey.geometry, headers=flagged)


def variants(folder):
    print("400,000 traces of 1,500 samples (2.5 GB), file to file, whole process")
    line, source = hard_line(400_000), folder / "line.su"
    sc.write(source, line)
    plain = timed(folder, *COMMAND, *SCDECON, source)[0]

    def measure(name, *command):
        seconds, memory = timed(folder, *command)
        report(name, seconds, "the plain run", plain, f"{memory:.0f} MiB")

    measure("scdecon on one thread", "env", "NUMBA_NUM_THREADS=1", *COMMAND, *SCDECON, source)
    if mpiexec := shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"):
        measure("scdecon on two ranks", mpiexec, "-n", "2", *COMMAND, *SCDECON, source)
    source.unlink()
    shuffled = line[np.random.default_rng(0).permutation(len(line))]
    for name, survey, path in (("IBM floats", as_ibm(line), folder / "line.sgy"), ("shuffled", shuffled, source)):
        sc.write(path, survey)
        measure(f"scdecon, {name}", *COMMAND, *SCDECON, path)
        path.unlink()


def growth(folder):
    print("scdecon as the survey grows")
    results = []
    for traces in (100_000, 1_000_000):
        sc.write(folder / "line.su", hard_line(traces), overwrite=True)
        results.append(timed(folder, *COMMAND, *SCDECON, folder / "line.su", repeats=1))
        report(f"{traces:,} traces", results[-1][0], note=f"{results[-1][1]:.0f} MiB")
    (short, small), (long, large) = results
    print(f"  {long / short:.1f} x the time, and {(large - small) * 2**20 / 900_000:.0f} bytes for each further trace")


def main():
    print("Start-up")
    report("pylops-sc --help", run(*COMMAND, "--help")[0])
    report("import pylops", run(sys.executable, "-c", "import pylops")[0])
    with tempfile.TemporaryDirectory() as name:
        variants(Path(name))
        growth(Path(name))


if __name__ == "__main__":
    main()
