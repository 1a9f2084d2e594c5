"""Surface-consistent design and filtering in memory, beside supef on the same traces."""

import tempfile
from pathlib import Path

from harness import best_time, hard_line, peer, report

import pylops_sc as sc


def main():
    print("100,000 traces of 1,500 samples in memory, two 32-lag filters")
    survey = hard_line(100_000)
    traces = survey.traces
    with tempfile.TemporaryDirectory() as folder:
        sc.write(Path(folder, "line.su"), survey)
        supef = peer("supef", "maxlag=0.256", stdin=Path(folder, "line.su"))

    def design_and_apply():
        fresh = sc.Survey(traces, survey.dt, survey.geometry[:])
        return sc.surface_consistent_pef(fresh, length=0.128).apply(fresh).traces

    report("design and apply", best_time(design_and_apply), "supef", supef)


if __name__ == "__main__":
    main()
