import numpy as np
import pytest
from checks import misfit
from scipy.signal import butter, lfilter, sosfiltfilt

import pylops_sc as sc


@pytest.fixture(scope="module")
def streamer():
    return sc.synthetics.streamer_line(shots=32, channels=14, duration=1.0)


def kept(flow):
    return [trial.step for trial in flow.trials if trial.kept]


def roughened(survey, random):
    """A bubble each 128 ms, a gain for each shot, and swell on one trace in twenty."""
    shot = survey.geometry.index("source")
    traces = lfilter([1], np.r_[1, np.zeros(31), -0.35], survey.traces) * np.exp(random.normal(0, 0.2, 32))[shot, None]
    swell = sosfiltfilt(butter(6, 4, fs=250, output="sos"), random.normal(size=(len(survey), 750)))[:, 250:500]
    traces += 8 * traces.std() / swell.std() * swell * (random.random((len(survey), 1)) < 0.05)
    return survey.with_traces(traces.astype("f4"))


def test_the_command_takes_a_rough_line_to_depth_and_its_saved_flow_does_the_same(streamer, random, command, tmp_path):
    line, out, again, stack, image = (tmp_path / f"{name}.sgy" for name in ("in", "out", "again", "stack", "image"))
    sc.write(line, roughened(streamer.survey, random))
    extras = ("--stack", stack, "--image", image, "--save", tmp_path / "flow.npz", "--report", tmp_path / "flow.html")
    printed = command("marine", line, out, *extras).out
    steps = [row.split()[0] for row in printed.splitlines() if " kept " in row]
    assert {"swell", "balance", "bubble", "surface"} <= set(steps) and "predictive" not in steps
    inner = slice(18 * 14, 28 * 14)
    found, answer = sc.read(out).traces[inner], streamer.answer.traces[inner]
    found *= np.vdot(found, answer) / np.vdot(found, found)
    assert sc.qc.residual_multiple(found, streamer.survey.traces[inner], answer) < -6
    depth = sc.read(image)
    middle = len(depth) // 2
    assert 1000 * depth.dt * np.abs(depth.traces[middle, :130]).argmax() == pytest.approx(
        streamer.horizons[1, middle], abs=25
    )
    assert len(sc.read(stack)) == len(depth) and "bubble" in (tmp_path / "flow.html").read_text("utf-8")
    assert "a test of its own" in (tmp_path / "flow.html").read_text("utf-8")
    command("apply", tmp_path / "flow.npz", line, again)
    assert misfit(sc.read(again).traces, sc.read(out).traces) < 1e-3


@pytest.mark.parametrize("kind", ["primaries", "noise"])
def test_nothing_is_done_where_there_is_nothing_to_do(kind, streamer, random):
    survey = streamer.answer
    survey = survey.with_traces(random.standard_normal(survey.shape, "float32")) if kind == "noise" else survey
    with pytest.warns(sc.DataWarning) as said:
        flow = sc.marine(survey)
    assert any("No step gained" in str(each.message) for each in said)
    assert not kept(flow) and np.array_equal(flow.output.traces, survey.traces)


def test_a_bubble_is_judged_with_a_plain_bool(streamer, random):
    steps = [step for step in sc.marine_steps() if step.name == "bubble"]
    assert sc.run_flow(roughened(streamer.answer, random), steps, streamer.velocity).trials[0].kept is True


def test_a_few_shots_get_the_predictive_step():
    line = sc.synthetics.marine_line(shots=6, channels=24, depths=(300, 300))
    flow = sc.marine(line.survey, line.velocity, skip=["radon"])
    assert kept(flow) == ["predictive"] and "Too few shots" in flow.trials[4].note
    assert "default method" not in flow.trials[4].note
    assert sc.qc.residual_multiple(flow.output, line.survey, line.answer) < -6


def test_steps_of_ones_own_go_among_the_marine_ones(streamer):
    halve = sc.Step("halve", lambda *_: lambda s: s.with_traces(s.traces / 2), measure=lambda s, _: 1 / s.traces.std())
    surface = next(step for step in sc.marine_steps() if step.name == "surface")
    flow = sc.run_flow(streamer.survey, [halve, surface], streamer.velocity)
    assert kept(flow) == ["halve", "surface"] == flow.solution.settings["steps"]
    assert misfit(2 * flow.output.traces, sc.srme(streamer.survey).primaries.traces) < 1e-3


def test_mistakes_are_named(streamer, line, line_file, refused, tmp_path):
    with pytest.raises(sc.InputError, match="one pass"):
        sc.run_flow(streamer.survey, [sc.marine_steps()[0], sc.land_steps()[1]])
    assert "bubble" in refused("marine", line_file, tmp_path / "out.sgy", "--skip", "buble")
    with pytest.raises(sc.InputError, match="slower than the water's 4921"):
        sc.marine(streamer.survey, 2000, water_velocity=4921)
    assert "--image" in refused("marine", line_file, tmp_path / "out.sgy", "--dz", 5)
    with pytest.warns(sc.DataWarning) as said:
        sc.marine(line.survey, 2000, skip=[step.name for step in sc.marine_steps()])
    assert "run land" in str(said[0].message)
