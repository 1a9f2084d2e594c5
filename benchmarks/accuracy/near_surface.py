"""First breaks and refraction statics, by the scripts and the published picks that come with the reference data."""

import tempfile
from pathlib import Path

import numpy as np
from table import Row, path_of, reference, script

import pylops_sc as sc

# The least share of picks within 3 ms, and the most misfit in milliseconds on picks that were held out.
RECORDS = {"pyrefra": (85, 1), "eubabrunn": (80, 2), "refrapy": (80, 3)}
# The most false structure and error of time in milliseconds, and the least likeness.
SURVEYS = {
    "hills": (1.5, 8, 0.9),
    "buried": (2, 10, 0.85),
    "vibroseis": (2, 10, 0.85),
    "road": (2, 10, 0.88),
    "swath": (2, 10, 0.84),
}


def published_picks():
    for name, (least, most) in RECORDS.items():
        survey = reference(f"first-breaks/{name}")
        with tempfile.TemporaryDirectory() as folder:
            sc.write_first_breaks(path := Path(folder) / "picks.csv", sc.first_breaks(survey), survey)
            share = float(script("score_picks", name, path).partition("%")[0])
        yield Row(f"`firstbreaks`, {name}: % within 3 ms of the published picks", share, least)
        theirs = sc.read_first_breaks(path_of(f"first-breaks/{name}.csv"), survey).times
        fifth = np.random.default_rng(1).permutation(len(survey)) % 5
        left = [
            (theirs - sc.refraction(survey, np.where(fifth == k, np.nan, theirs)).predicted)[fifth == k]
            for k in range(5)
        ]
        rms = 1000 * np.sqrt(np.nanmean(np.concatenate(left) ** 2))
        yield Row(f"`refraction`, {name}: misfit of held-out published picks, ms", rms, most=most)


def scored(name, **options):
    with tempfile.TemporaryDirectory() as folder:
        raw, out, stack = (Path(folder) / f"{part}.sgy" for part in ("raw", "out", "stack"))
        script("land_surveys", name, raw)
        flow = sc.land(sc.read(raw), **options)
        sc.write(out, flow.output)
        sc.write(stack, flow.stack())
        return {
            key: float(value) for key, value in map(str.split, script("score_survey", name, out, stack).splitlines())
        }


def known_ground():
    for name, (structure, late, likeness) in SURVEYS.items():
        found = scored(name, datum=500, replacement_velocity=2000)
        yield Row(f"`land --datum`, {name}: false structure, ms", found["structure"], most=structure)
        yield Row("the same: time against the datum, ms", abs(found["late"]), most=late)
        yield Row("the same: likeness to the true section", found["likeness"], likeness)
        if name == "swath":
            yield Row("the same: usable bandwidth, Hz", found["bandwidth"], 85)
            yield Row("the same: false trend with offset, dB", found["trend"], most=2)
    yield Row("`land` with no flags, hills: false structure, ms", scored("hills")["structure"], most=1.5)


CHECKS = published_picks, known_ground
