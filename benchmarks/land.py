"""The whole land flow on a large file, beside supef. Needs 13 GB of temporary space."""

import tempfile
from pathlib import Path

from harness import field_like_line, peer, report, run
from scale import COMMAND

import pylops_sc as sc


def main():
    print("land on 400,000 traces of 1,500 samples (2.5 GB), file to file, whole process")
    with tempfile.TemporaryDirectory() as name:
        source, out, said = (Path(name) / file for file in ("line.su", "out.su", "said.txt"))
        sc.write(source, field_like_line(400_000))
        supef = peer("supef", "maxlag=0.256", stdin=source, stdout=out)
        out.unlink(missing_ok=True)
        seconds, memory = run(*COMMAND, "land", source, out, stdout=said)
        report("land", seconds, "supef", supef, f"{memory:.0f} MiB")
        print("  steps kept:", *(line.split()[0] for line in said.read_text().splitlines() if " kept " in line))


if __name__ == "__main__":
    main()
