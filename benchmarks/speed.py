"""The commands that have a speed to reach, with their yardsticks in the same run. Needs 13 GB of temporary space.

The floor is what no tuning of ours can remove: importing PyLops, copying the long line, and flushing it to disk. The
surveys are those of the scripts beside the reference data. Without them, the library's own stand in.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from commands import SCDECON, TRACES, Bench
from harness import COMMAND, hard_line, measured

import pylops_sc as sc

DATA = Path(os.environ.get("PYLOPS_SC_DATA", Path(__file__).parents[2] / "shared" / "data"))


class Targets(Bench):
    def best(self, *arguments, repeats=3):
        return min(self.settle() or measured(*COMMAND, *arguments, stdout=self.said) for _ in range(repeats))

    def show(self, name, timing, yardstick, unit, most):
        seconds, memory, busy = timing
        ratio = f"{seconds / unit:.3g} times {yardstick} | {most}" if unit else f"{yardstick} is absent |"
        print(f"| {name} | {seconds:.1f} | {busy / seconds:.2f} | {memory:.0f} | {ratio} |", flush=True)


def make(script, *arguments):
    if (path := DATA.parent / "scripts" / script).exists():
        subprocess.run([sys.executable, path, *arguments], check=True, stdout=subprocess.DEVNULL)
    else:
        print(f"({script} is absent, so a line of the library's own stands in)", file=sys.stderr)
    return path.exists()


def long_line(bench):
    if not make("long_line.py", bench.source):
        sc.write(bench.source, hard_line(TRACES))
    bench.find_floor()
    supef, files = bench.peer("supef", "maxlag=0.256")[1], (bench.source, bench.out)
    print(f"| the floor | {bench.floor:.1f} | | | | |\n| `supef` | {f'{supef:.1f}' if supef else 'absent'} | 1 | | | |")
    bench.show("`scdecon --length 0.128`, long line", bench.best(*SCDECON, *files), "the floor", bench.floor, 1.5)
    wiener = bench.best("wiener", "--length", 0.256, *files)
    bench.show("`wiener --length 0.256`, long line", wiener, "the floor", bench.floor, 1.2)
    bench.show("`land`, long line", bench.best("land", *files, repeats=1), "`supef`", supef, 1.25)
    return supef


def hills(bench, supef):
    line = bench.source.with_name("hills.sgy")
    if not make("land_surveys.py", "hills", line):
        sc.write(line, sc.synthetics.hilly_line().survey)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache
        first, later = bench.best("land", line, bench.out, repeats=1), bench.best("land", line, bench.out)
        del os.environ["NUMBA_CACHE_DIR"]
    bench.show("`land`, hills", later, "`supef`", supef, 0.12)
    print(f"| the same, on its first run | {first[0]:.1f} | {first[2] / first[0]:.2f} | {first[1]:.0f} | ", end="")
    print(f"{first[0] - later[0]:.1f} s more | 12 |", flush=True)


def at_sea(bench, supef):
    if not DATA.is_dir():
        print("(the reference data are absent, so the marine commands are not timed)", file=sys.stderr)
        return
    surface = bench.best("demultiple", DATA / "streamer/line.sgy", bench.out, "--method", "surface")
    bench.show("`demultiple --method surface`, reference line", surface, "`supef`", supef, 0.1)
    nodes = bench.best("obn", DATA / "obn/down.sgy", DATA / "obn/up.sgy", bench.out)
    bench.show("`obn`, reference line", nodes, "`supef`", supef, 0.22)


def main():
    print("| work | seconds | cores busy | MiB | ratio | to reach |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as name:
        bench = Targets(Path(name))
        supef = long_line(bench)
        hills(bench, supef)
        at_sea(bench, supef)


if __name__ == "__main__":
    main()
