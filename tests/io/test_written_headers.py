"""What is written, as segyio and ObsPy read it."""

import struct
import sys

import numpy as np
import pytest
import segyio
from segyio import su

import pylops_sc as sc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


class Written:
    def __init__(self, survey, name="out.sgy"):
        sc.write(name, survey, overwrite=True)
        self.name, self.is_su = name, name.endswith(".su")
        if not self.is_su:
            with segyio.open(name, ignore_geometry=True) as file:
                self.binary = dict(file.bin)

    def __getitem__(self, key):
        opener, endian = (su.open, sys.byteorder) if self.is_su else (segyio.open, "big")
        with opener(self.name, ignore_geometry=True, endian=endian) as file:
            return file.attributes(getattr(su, key))[:]

    def scaled(self, key, by="sctrh"):
        return self[key] * np.maximum(self[by], 1.0) / np.maximum(-self[by], 1)

    @property
    def ensembles(self):
        return [self.binary[segyio.BinField(byte)] for byte in (su.tsort, su.ntrpr, su.nart, su.fold)]


def from_file(survey, *, revision=1, dt=None, **words):
    sc.write("first.sgy", survey)
    read = sc.read("first.sgy", dt=dt)
    read.headers = read.headers.updated(**words)
    sc.write("in.sgy", read)
    with open("in.sgy", "r+b") as file:
        file.seek(3500)
        file.write(bytes([revision]))
    return sc.read("in.sgy")


@pytest.fixture(scope="module")
def shifts(rough):
    return sc.statics(rough.survey, rough.velocity, rounds=1)


@pytest.fixture(scope="module")
def ground(hills):
    return sc.refraction(hills.survey, hills.first_breaks, datum=300, replacement_velocity=1800)


@pytest.mark.parametrize(
    ("dt", "words", "scalar"),
    [
        (0.002, {}, -10),
        (0.002, {"delrt": -20}, 1),
        (0.001, {"delrt": -20}, -100),
        (0.001, {"mute": 2000}, -10),
        (0.002, {"mute": 5000}, 1),
        (0.002, {"delrt": -205, "sctrh": -10}, -10),
    ],
)
def test_statics_use_the_time_scalar_and_other_times_keep_their_values(dt, words, scalar, rough, shifts):
    survey = from_file(rough.survey, dt=dt, sut=12, laga=-3, tstat=7, **words)
    before, after = Written(survey, "before.sgy"), Written(shifts.apply(survey))
    assert set(after["sctrh"]) == {scalar}
    added = after.scaled("tstat") - before.scaled("tstat")
    assert np.abs(added - 1000 * shifts.delays(survey)).max() <= 1 / abs(scalar)
    for key in ("sut", "laga", "delrt", "mute"):
        assert np.allclose(after.scaled(key), before.scaled(key))


def test_revision_0_has_no_time_scalar(rough, shifts):
    survey = from_file(rough.survey, revision=0, sctrh=-100, sut=12)
    after = Written(shifts.apply(survey))
    assert np.abs(after["tstat"] - 1000 * shifts.delays(survey)).max() <= 1
    assert (set(after["sctrh"]), set(after["sut"])) == ({-100}, {12})


def test_junk_does_not_become_a_time_scalar_in_revision_2(line):
    from_file(line.survey, revision=0, sctrh=-100, delrt=40)
    sc.write("out.sgy", sc.read("in.sgy", dt=6.25e-5))
    assert np.allclose(sc.read("out.sgy").delay, 0.04)
    with open("out.sgy", "rb") as file:
        assert struct.unpack_from(">I", file.read(3600), 3296) == (16909060,)


def test_times_survive_the_joining_of_revisions(line):
    scaled = from_file(line.survey, sctrh=-10, tstat=125)
    sc.write("old.sgy", sc.read("first.sgy"))
    with open("old.sgy", "r+b") as file:
        file.seek(3500)
        file.write(bytes(2))
    assert set(Written(sc.read(["old.sgy", "in.sgy"])).scaled("tstat")[len(scaled) :]) == {12.5}


def test_su_gets_plain_milliseconds(line):
    out = Written(from_file(line.survey, sctrh=-10, tstat=123, sut=208, delrt=-200, mute=1500), "out.su")
    assert [set(out[key]) for key in ("tstat", "sut", "delrt", "mute", "sctrh")] == [{12}, {21}, {-20}, {150}, {0}]


def test_a_weighting_factor_in_su_is_not_applied_again(line):
    survey = from_file(line.survey)
    survey.headers = survey.headers.updated(trwf=3)
    sc.write("in.su", survey)
    assert not Written(sc.read("in.su"))["trwf"].any()


@pytest.mark.parametrize("delay", [0, -20])
def test_a_mute_is_recorded(delay, line, command):
    from obspy import read

    offset = from_file(line.survey, delrt=delay).geometry.offset
    command("condition", "in.sgy", "out.sgy", "--mute", "0,0.1,1000,0.6")
    headers = [trace.stats.segy.trace_header for trace in read("out.sgy", "SEGY", unpack_trace_headers=True)]
    assert {(h.mute_time_start_time_in_ms, h.delay_recording_time) for h in headers} == {(delay, delay)}
    assert np.abs([h.mute_time_end_time_in_ms for h in headers] - (100 + offset / 2)).max() < 0.51
    shorter = sc.condition(sc.read("out.sgy"), edits=[], mute=[[0, 0.05]]).output
    assert shorter.headers["mute"].min() >= 100


def test_a_stack_says_that_it_is_one(line):
    survey = from_file(
        line.survey, trwf=np.arange(len(line.survey)) - 9, sfs=8, mute=90, ep=line.survey.geometry.index("source")
    )
    out = Written(sc.stack(survey, line.velocity))
    assert out.ensembles == [4, 1, 0, 1]
    assert not any(out[key].any() for key in ("trwf", "fldr", "tracf", "ep", "offset", "mute"))
    assert out["tracr"].tolist() == out["tracl"].tolist() == list(range(1, len(out["cdp"]) + 1))
    assert [set(out[key]) for key in ("cdpt", "trid", "sfs")] == [{1}, {1}, {8}]


def test_killed_traces_are_not_in_the_fold(line):
    survey = from_file(line.survey)
    traces = survey.traces.copy()
    traces[::3], traces[1, 5] = 0, np.nan
    out, used = Written(sc.stack(survey.with_traces(traces), line.velocity)), np.abs(traces).max(axis=1) > 0
    assert out["nhs"].tolist() == [np.sum(used & (survey.geometry.with_cdp().array("cdp") == n)) for n in out["cdp"]]


@pytest.mark.parametrize("on_disk", [True, False])
def test_a_stack_has_the_elevation_of_its_midpoints(on_disk):
    source, receiver = np.mgrid[0:201:50, 0:201:10].reshape(2, -1)
    heights = {"source_elevation": 50 + abs(source - 100) / 5, "receiver_elevation": 50 + abs(receiver - 100) / 5}
    survey = sc.Survey(np.ones((len(source), 9)), 0.004, sc.Geometry(source_xy=source, receiver_xy=receiver, **heights))
    out = Written(sc.stack(from_file(survey) if on_disk else survey, None))
    for key in ("selev", "gelev"):
        assert np.allclose(out.scaled(key, "scalel"), 50 + abs(out.scaled("sx", "scalco") - 100) / 5)
    assert out.ensembles == [4, 1, 0, 1]


@pytest.mark.parametrize("name", ["out.sgy", "out.su"])
@pytest.mark.parametrize("on_disk", [True, False])
def test_a_stack_is_still_known_to_be_at_its_datum(name, on_disk, hills, ground):
    survey = from_file(hills.survey) if on_disk else hills.survey
    out = Written(sc.stack(ground.apply(ground.padded(survey)), hills.velocity, datum=310), name)
    assert set(sc.read(name).geometry.array("datum")) == {310}
    assert np.allclose(out["delrt"] / 1000, ground.padded(survey).delay[0]) and out["delrt"].all()


def test_a_dead_trace_does_not_move_the_datum(hills, ground):
    survey = from_file(hills.survey, trid=1 + (np.arange(len(hills.survey)) % 10 == 0))
    out, live = Written(ground.apply(survey)), survey.status == 0
    assert np.abs(out.scaled("tstat") - 1000 * ground.delays(survey)).max() <= 0.1
    assert (set(out["swevel"][live]), set(out.scaled("sdel", "scalel")[live])) == ({1800}, {300})
    assert set(sc.stack(sc.read("out.sgy"), hills.velocity).geometry.array("datum")) == {300}


def test_a_new_file_has_signed_offsets_and_says_how_it_is_sorted(line):
    out = Written(line.survey)
    assert np.array_equal(out["offset"], out.scaled("gx", "scalco") - out.scaled("sx", "scalco"))
    assert out.ensembles == [1, 25, 0, 25] and np.array_equal(out["tracr"], out["tracl"])
    numbered = line.survey.with_geometry(line.survey.geometry.with_cdp())
    sc.write("cmps.su", numbered[np.argsort(numbered.geometry.array("cdp"))])
    fold = np.bincount(numbered.geometry.array("cdp")).max()
    assert Written(sc.read("cmps.su")).ensembles == [2, fold, 0, fold]
