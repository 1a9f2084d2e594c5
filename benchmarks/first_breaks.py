"""First breaks and refraction statics on a long line, beside supef as a yardstick. Needs 8 GB of temporary space."""

import tempfile
from pathlib import Path

import numpy as np
from commands import TRACES, Bench
from harness import CHANNELS, COMMAND, SAMPLES

import pylops_sc as sc
from pylops_sc.survey.survey import LazyTraces


def hilly_long_line(traces):
    """Head waves that fade into noise with offset, under weathering that changes along the line; and their onsets."""
    geometry = sc.synthetics.rolling_spread(-(-traces // CHANNELS), CHANNELS, move=2)[:traces]
    delay = sum(0.03 + 0.012 * np.sin(geometry.array(f"{side}_xy")[:, 0] / 400) for side in ("source", "receiver"))
    onsets, times = np.minimum(geometry.offset / 600, delay + geometry.offset / 2200), 0.004 * np.arange(SAMPLES)
    noise = np.random.default_rng(0).standard_normal(1_000_000, dtype="float32")
    start = np.random.default_rng(1).integers(len(noise) - SAMPLES, size=traces)

    def make(block, rows):
        age = np.maximum(times - onsets[rows, None], 0).astype("float32")
        size = 3e4 / (geometry.offset[rows, None] + 100)
        waves = size * np.sin(150 * age) * np.minimum(age / 0.01, 1) * np.exp(-15 * age)
        return (waves + noise[start[rows, None] + np.arange(SAMPLES)]).astype("float32")

    blank = sc.Survey(LazyTraces((traces, SAMPLES), np.dtype("float32"), read=None), 0.004, geometry)
    return blank.transform(make), onsets


def main():
    with tempfile.TemporaryDirectory() as name:
        bench, picks, (line, onsets) = Bench(Path(name)), Path(name) / "picks.csv", hilly_long_line(TRACES)
        bench.load(line)
        supef, program = bench.peer("supef", "maxlag=0.256"), (*COMMAND, "firstbreaks", bench.source, picks, "--force")
        bench.row("`firstbreaks`", supef, command=program, repeats=2)
        error = sc.read_first_breaks(picks, sc.read(bench.source)).times - onsets
        print(f"  {np.mean(np.abs(error - np.nanmedian(error)) < 0.004):.1%} of the picks are within a sample")
        bench.row("`refraction`", supef, "refraction", repeats=1)


if __name__ == "__main__":
    main()
