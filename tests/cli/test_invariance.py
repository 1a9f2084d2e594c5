"""No command cares about the order of traces, their scale, how they are numbered, or where the origin lies."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from checks import misfit
from hypothesis import given, settings
from hypothesis import strategies as st

import pylops_sc as sc
from pylops_sc.cli.main import main

# Each run, with its input and the misfit allowed. Iterations that stop on a tolerance end a little apart.
RUNS = {
    "scdecon": ("land", 2e-3),
    "spectral": ("land", 1e-3),
    "wiener": ("land", 1e-3),
    "balance": ("land", 1e-3),
    "statics --velocity 2200 --rounds 2": ("land", 1e-3),
    "condition": ("land", 1e-3),
    "phase --velocity 2200": ("land", 1e-3),
    "mix --velocity 2200": ("land", 1e-3),
    "shape --velocity 2200": ("land", 1e-3),
    "land --velocity 2200 --skip statics,phase": ("land", 1e-2),
    "nmo --velocity 2200": ("land", 1e-3),
    "stack --velocity 2200": ("land", 1e-3),
    "convert": ("land", 1e-6),
    "logdecon --iterations 10": ("sea", 1e-2),
    "demultiple": ("sea", 1e-3),
    "migrate --velocity 2000": ("section", 1e-3),
}


@cache
def survey_of(kind):
    if kind == "land":
        return sc.synthetics.land_line(shots=12, channels=33, samples=300).survey
    line = sc.synthetics.marine_line(shots=10, channels=20, samples=350)
    return line.survey if kind == "sea" else sc.stack(line.survey, line.velocity)


def output_of(run, survey):
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "in.sgy"), Path(folder, "out.sgy")
        sc.write(source, survey)
        assert main([run.split()[0], str(source), str(target), *run.split()[1:]]) == 0
        return sc.read(target).traces


def altered(survey, order, scale, first, step, origin):
    places = {name: survey.geometry.array(name)[order] + origin for name in ("source_xy", "receiver_xy")}
    cdp = first + step * survey.geometry.with_cdp().array("cdp")[order]
    return sc.Survey(survey.traces[order] * np.float32(scale), survey.dt, sc.Geometry(**places, cdp=cdp, unit="m"))


@cache
def plain(run):
    return output_of(run, altered(survey_of(RUNS[run][0]), slice(None), 1, 0, 1, 0))


@pytest.mark.parametrize("run", RUNS)
@settings(max_examples=3)
@given(
    seed=st.integers(0, 99),
    scale=st.sampled_from([-3e12, 7e-11, 0.3]),
    first=st.integers(1, 10**6),
    step=st.sampled_from([2, 1, 10]),
    origin=st.sampled_from([(512_000, 6_700_000), (-40_000, 17)]),
)
def test_the_result_is_the_same(run, seed, scale, first, step, origin):
    survey = survey_of(RUNS[run][0])
    order = np.random.default_rng(seed).permutation(len(survey))
    output = output_of(run, altered(survey, order, scale, first, step, np.array(origin))) / scale
    assert misfit(output, plain(run) if run.startswith("stack") else plain(run)[order]) < RUNS[run][1]
