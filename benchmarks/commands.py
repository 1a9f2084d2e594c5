"""More whole commands beside their peers in Seismic Unix, as one table. Needs 13 GB of temporary space.

The floor of each is what no tuning of ours can remove: importing PyLops, copying the file, and flushing it to disk.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import COMMAND, SAMPLES, field_like_line, hard_line, peer, run

import pylops_sc as sc

TRACES = 400_000
SCDECON = ("scdecon", "--length", "0.128")
VELOCITY = sc.Velocity(0, [0, 6], [1800, 4200])
SEMBLANCE = (
    "import sys, numpy as np, pylops_sc as sc; s = sc.read(sys.argv[1]); cdp = s.headers['cdp'];"
    "[sc.semblance(s[cdp == n], 1500 + 30 * np.arange(100)) for n in np.unique(cdp)]"
)


class Bench:
    def __init__(self, folder):
        self.source, self.out, self.said, self.table = (folder / n for n in ("in.su", "out.su", "said", "v.csv"))
        sc.write_velocity(self.table, VELOCITY)

    def load(self, survey):
        sc.write(self.source, survey, overwrite=True)
        self.find_floor()

    def find_floor(self):
        copy = f"import os, shutil, pylops; shutil.copyfile({str(self.source)!r}, {str(self.out)!r}); os.sync()"
        self.floor = self.timed(sys.executable, "-c", copy)[0]

    def settle(self):
        self.out.unlink(missing_ok=True)
        os.sync()

    def timed(self, *command, repeats=3):
        """The fastest run, with its peak memory. The first also fills the page cache and the compile cache."""
        return min(self.settle() or run(*command, stdout=self.said) for _ in range(repeats))

    def peer(self, program, *arguments):
        self.settle()
        return program, peer(program, *arguments, stdin=self.source, stdout=self.out)

    def row(self, name, rival, *arguments, repeats=3, command=None):
        seconds, memory = self.timed(*(command or (*COMMAND, *arguments, self.source, self.out)), repeats=repeats)
        program, theirs = rival
        ratios = f"{theirs:.1f} | {theirs / seconds:.2f} | {theirs / self.floor:.1f}" if theirs else "absent | |"
        print(f"| {name} | {seconds:.1f} | {self.floor:.1f} | `{program}` | {ratios} | {memory:.0f} |", flush=True)

    def steps(self):
        return int(re.search(r"after (\d+) steps", self.said.read_text())[1])


def deconvolution(bench):
    bench.load(hard_line(TRACES // 10))
    bench.timed(*COMMAND, *SCDECON, bench.source, bench.out, repeats=1)
    steps = [bench.steps()]
    bench.load(hard_line(TRACES))
    supef = bench.peer("supef", "maxlag=0.256")
    bench.row("`scdecon --length 0.128`, hard line", supef, *SCDECON)
    steps.append(bench.steps())
    bench.row("`wiener --length 0.256`", supef, "wiener", "--length", "0.256")
    bench.row("`spectral`", supef, "spectral")
    bench.row("`land`, hard line", supef, "land", repeats=1)
    sunmo = bench.peer("sunmo", "tnmo=0,6", "vnmo=1800,4200", "smute=1.5", "lmute=1", "sscale=0")
    bench.row("`nmo`", sunmo, "nmo", "--velocity", bench.table)
    bench.load(field_like_line(TRACES))
    supef = bench.peer("supef", "maxlag=0.256")
    bench.row("`scdecon --length 0.128`, field-like line", supef, *SCDECON)
    bench.row("`land`, field-like line", supef, "land", repeats=1)
    bench.load(hard_line(TRACES, channels=51))
    bench.row("`scdecon --length 0.128`, hard line of 51 channels", bench.peer("supef", "maxlag=0.256"), *SCDECON)
    return steps


def imaging(bench):
    line = hard_line(100_000)
    cdp = line.geometry.array("cdp")
    rows = np.flatnonzero((cdp > 500) & (cdp <= 600))
    bench.load(line[rows[np.argsort(cdp[rows], kind="stable")]])
    suvelan = bench.peer("suvelan", "nv=100", "fv=1500", "dv=30", "dtratio=1", "nsmooth=11")
    bench.row(
        "`semblance`, 100 CMPs by 100 velocities", suvelan, command=(sys.executable, "-c", SEMBLANCE, bench.source)
    )
    x, speeds = 12.5 * np.arange(200), bench.source.with_name("speeds")
    bench.load(sc.Survey(line[:200].traces, line.dt, sc.Geometry(source_xy=x, receiver_xy=x, cdp=1 + np.arange(200))))
    VELOCITY.at(x, line.dt * np.arange(SAMPLES)).astype(np.float32).tofile(speeds)
    suktmig2d = bench.peer("suktmig2d", f"vfile={speeds}", "dx=12.5", "angmax=75")
    bench.row("`migrate`, 200 traces", suktmig2d, "migrate", "--velocity", bench.table)


def main():
    print("| work | seconds | floor | peer | its seconds | speed against it | at the floor | MiB |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as name:
        bench = Bench(Path(name))
        short, long = deconvolution(bench)
        imaging(bench)
    print(f"Gauss-Newton steps on the hard line: {short} for {TRACES // 10:,} traces, and {long} for {TRACES:,}")


if __name__ == "__main__":
    main()
