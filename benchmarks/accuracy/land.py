"""The land flow, judged by the scoring script that comes with the reference data."""

import csv
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from table import Row, path_of, reference

import pylops_sc as sc

# The scored window, and the least bandwidth.
LINES = {
    "field/east-texas": ((0.8, 2.9), 50),
    "field/servilleta": ((0.12, 0.6), 65),
    "synthetic/rough-land": ((0.35, 1.8), 100),
}


def scored(name, survey, window=None):
    """The usable bandwidth, and for the synthetic line the stack's likeness to the true section."""
    with tempfile.TemporaryDirectory() as folder:
        sc.write(path := Path(folder) / "out.sgy", survey)
        command = [sys.executable, path_of("../scripts/score_land.py"), Path(name).name, path]
        said = subprocess.check_output(command + (["{},{}".format(*window)] if window else []), text=True)
    return [float(figure) for figure in re.findall(r"\d+\.\d+", said)]


def with_no_flags():
    for name, (_, least) in LINES.items():
        line = reference(name)
        raw, (bandwidth, *likeness) = scored(name, line)[0], scored(name, sc.land(line).output)
        yield Row(f"`land`, {Path(name).name}: usable bandwidth, Hz (raw {raw})", bandwidth, least)
        yield from (Row("the same: likeness to the true section", value, 0.85) for value in likeness)
        yield Row("the same with `--skip mix`", scored(name, sc.land(line, skip=["mix"]).output)[0], 1.5 * raw)


def on_unseen_times():
    for name, ((start, end), _) in LINES.items():
        line, middle = reference(name), (start + end) / 2
        raw, late = (scored(name, x, (middle, end))[0] for x in (line, sc.land(line, window=(start, middle)).output))
        yield Row(f"`land`, {Path(name).name}, designed early and scored late (the limit is raw)", late, raw)


def on_noise_and_clean_lines():
    line = reference("field/servilleta")
    noise = line.with_traces(np.random.default_rng(0).standard_normal(line.shape, dtype="float32"))
    yield Row("`land` on noise: usable bandwidth, Hz", scored("servilleta", sc.land(noise).output)[0], most=1)
    clean, answer = reference("synthetic/land"), reference("synthetic/land-reflectivity")
    yield Row("`land`, the clean line: likeness (raw 0.41)", sc.qc.likeness(sc.land(clean).output, answer), 0.8)


def known_faults():
    line = reference("synthetic/rough-land")
    faults = list(csv.reader(path_of("synthetic/rough-land-faults.csv").read_text().splitlines()))[1:]
    which = {kind: [float(row[2]) for row in faults if row[0] == kind] for kind in {row[0] for row in faults}}
    flow, harmed = sc.land(line), 0
    humming = np.flatnonzero(np.isin(line.geometry.array("receiver_xy")[:, 0], which["humming"]))
    listed = {kind: np.array(which[kind], int) - 1 for kind in ("wild", "spiked", "dead")} | {"humming": humming}
    for kind, reasons in {
        "wild": ("wild", "noise only"),
        "spiked": ("spikes",),
        "dead": ("dead",),
        "humming": ("hum",),
    }.items():
        found = np.concatenate([flow.edits.of(reason) for reason in reasons])
        harmed += len(np.setdiff1d(found, listed[kind]))
        yield Row(
            f"rough-land: {kind} traces found, of {len(listed[kind])}",
            len(np.intersect1d(found, listed[kind])),
            0.9 * len(listed[kind]),
        )
    yield Row("rough-land: sound traces zeroed, despiked or dehummed", harmed, most=0)
    phases = next(step for step in flow.solution.solutions if isinstance(step, sc.StationPhases))
    flipped = phases.receiver.stations.keys[phases.reversed("receiver"), 0]
    yield Row(
        "rough-land: reversed receivers missed or invented, of 3", len(np.setxor1d(flipped, which["reversed"])), most=0
    )
    rotated, angles = np.isin(phases.source.stations.keys[:, 0], which["rotated"]), phases.rotations("source")
    error = np.abs(angles[rotated] - np.median(angles[~rotated])) - 65
    yield Row("rough-land: shots whose 65° rotation is found within 20°, of 15", np.sum(np.abs(error) < 20), 14)


CHECKS = (with_no_flags, on_unseen_times, on_noise_and_clean_lines, known_faults)
