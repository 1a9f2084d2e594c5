"""What the land flow gains by knowing the sweep."""

import numpy as np
from near_surface import scored
from table import Row

import pylops_sc as sc


def swept_lines():
    line = sc.synthetics.land_line(shots=16, channels=25, samples=400, noise=0)
    skip = ["edits", "ground-roll", "refraction", "mix", "balance"]
    for sweep, noise, least in (
        (sc.Sweep(12, 70, 2), 0.02, 0.8),
        (sc.Sweep(8, 90, 2), 0.3, 0.55),
        (sc.Sweep(20, 80, 2), 0.1, 0.35),
    ):
        V = sc.SweepConvolution(sweep, line.survey.shape, sampling=line.survey.dt, dtype="float32")
        records = V @ line.survey.traces
        records += noise * records.std() * np.random.default_rng(0).normal(size=records.shape).astype("float32")
        survey = sc.correlate(line.survey.with_traces(records), sweep)
        answer = line.answer.with_traces(V.H @ V @ line.answer.traces)
        without, known = (
            sc.qc.likeness(sc.land(survey, line.velocity, sweep=each, skip=skip).output, answer)
            for each in (None, sweep)
        )
        yield Row(f"`land --sweep`, {sweep}: likeness, from {without:.2f} without it", known, least)


def reference_line():
    found = scored("vibroseis", datum=500, replacement_velocity=2000, sweep=sc.Sweep(8, 90, 4))
    yield Row("`land --sweep`, reference Vibroseis line: likeness to the true section", found["likeness"], 0.88)
    yield Row("the same: time against the datum, ms", abs(found["late"]), most=10)
    yield Row("the same: usable bandwidth, Hz", found["bandwidth"], 74)


CHECKS = swept_lines, reference_line
