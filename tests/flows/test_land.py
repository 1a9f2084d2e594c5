import numpy as np
import pytest
from checks import assert_adjoint, assert_close, misfit

import pylops_sc as sc
from pylops_sc.flows import driver
from pylops_sc.survey import scratch


def test_the_command_makes_a_rough_line_better_and_can_repeat_it(rough, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("in.sgy", rough.survey)
    flags = ["--stack", "stack.sgy", "--picks", "v.csv", "--save", "f.npz", "--table", "e.csv", "--report", "r.html"]
    said = command("land", "in.sgy", "out.sgy", *flags)
    before, after = (
        sc.score(sc.read(name), rough.velocity, window=(0.3, 1.5), period=0.04) for name in ("in.sgy", "out.sgy")
    )
    assert after.bandwidth > 3 * before.bandwidth
    assert all(f"\n{step.name} " in said.out for step in sc.land_steps())
    assert_close(sc.read_velocity("v.csv").at(100, [0.4, 0.7]), rough.velocity.at(0, [0.4, 0.7]), 0.04)
    assert len(sc.read("stack.sgy")) == len(rough.survey.geometry.stations("midpoint"))
    command("apply", "f.npz", "in.sgy", "again.sgy")
    assert (tmp_path / "again.sgy").read_bytes() == (tmp_path / "out.sgy").read_bytes()
    assert_adjoint(sc.load("f.npz").operator(rough.survey, dtype="float64"))


def test_nothing_outside_the_window_informs_the_design(rough, random):
    times = 0.004 * np.arange(400)
    outside = (times < 0.3) | (times > 1.2)
    other = rough.survey.with_traces(
        np.where(outside, 9 * random.normal(size=rough.survey.shape), rough.survey.traces).astype("f4")
    )
    first, second = (sc.land(survey, window=(0.3, 1.2), skip=["scdecon"]) for survey in (rough.survey, other))
    assert list(map(str, first.trials)) == list(map(str, second.trials))
    assert len(first.solution.solutions) > 2
    probe = rough.answer
    assert_close(*(flow.solution.operator(probe) @ probe.traces for flow in (first, second)), 1e-4)


def test_a_large_file_is_tried_on_a_patch_and_kept_on_disk(rough, random, tmp_path, monkeypatch):
    order, skip = random.permutation(len(rough.survey)), ["ground-roll", "scdecon", "constant-phase"]
    whole = sc.land(rough.survey, rough.velocity, window=(0.3, 1.5), skip=skip)
    sc.write(tmp_path / "in.sgy", rough.survey[order])
    monkeypatch.setattr(scratch, "_SMALL", 0)
    monkeypatch.setattr(driver, "DESIGN_SAMPLES", 700 * 400)
    patched = sc.land(sc.read(tmp_path / "in.sgy"), rough.velocity, window=(0.3, 1.5), skip=skip)
    assert patched.trials[6].step == "statics" and patched.trials[6].before != whole.trials[6].before
    assert misfit(patched.output.traces, whole.output.traces[order]) < 0.02


@pytest.mark.parametrize("velocity", [None, 2000])
def test_noise_comes_out_unchanged(velocity, noise):
    with pytest.warns(sc.DataWarning, match="unchanged"):
        assert np.array_equal(sc.land(noise, velocity).output.traces, noise.traces)


def test_a_clean_line_keeps_its_answer(line):
    flow = sc.land(line.survey)
    assert not {"ground-roll", "statics"} & {trial.step for trial in flow.trials if trial.kept}
    assert sc.qc.likeness(flow.output, line.answer) > 0.8


@pytest.mark.parametrize(("flags", "message"), [("--skip magic", "choose from"), ("--window 300,900", "in seconds")])
def test_bad_flags_are_refused(flags, message, line_file, tmp_path, refused):
    assert message in refused("land", line_file, tmp_path / "out.sgy", *flags.split())


@pytest.mark.parametrize("arguments", ["phase", "phase --constant", "mix", "shape"])
def test_each_step_is_a_command_that_saves_and_reports(arguments, line_file, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command(*arguments.split(), line_file, "a.sgy", "--save", "f.npz", "--table", "t.csv", "--report", "r.html")
    command("apply", "f.npz", line_file, "b.sgy")
    assert (tmp_path / "a.sgy").read_bytes() == (tmp_path / "b.sgy").read_bytes() != line_file.read_bytes()
    assert "<h2>Stacks</h2>" in (tmp_path / "r.html").read_text()


def test_shaping_by_stretches_is_its_operator(line, random):
    known = {"dt": line.survey.dt, "status": line.survey.status, "settings": {}}
    shaping = sc.Shaping(times=np.array([-0.5, 0.3, 0.8, 1.2]), gains=random.uniform(0, 1, (4, 20)), **known)
    whole = shaping.operator(line.survey) @ line.survey.traces
    assert np.allclose(shaping.apply(line.survey).traces, whole, atol=1e-5 * np.abs(whole).max())
