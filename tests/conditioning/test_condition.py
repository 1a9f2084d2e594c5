import numpy as np
import pytest
from checks import CheckedLsqr, assert_close, misfit

import pylops_sc as sc
from pylops_sc.survey import scratch


@pytest.mark.parametrize(
    ("fault", "reason", "share"),
    [("spiked", "spikes", 1), ("wild", "wild", 1), ("dead", "dead", 1), ("humming", "hum", 0.9)],
)
def test_faults_are_found_and_no_sound_trace_is_blamed(fault, reason, share, rough):
    found, known = sc.condition(rough.survey).edits.of(reason), rough.faults[fault]
    assert set(found) <= set(known)
    assert len(found) >= share * len(known)


def test_a_clean_line_is_left_alone(line):
    for survey in (line.survey, line.answer):
        result = sc.condition(survey, edits=["spikes", "traces", "hum"])
        assert not len(result.edits)
        assert np.array_equal(result.output.traces, survey.traces)
    assert misfit(sc.condition(line.survey).output.traces, line.survey.traces) < 0.05


@pytest.mark.parametrize("mains", [50.0, 59.8])
@pytest.mark.parametrize("solver", ["auto", CheckedLsqr()])
def test_hum_and_its_harmonic_go(mains, solver, random):
    clean = sc.synthetics.land_line(shots=3, channels=15, samples=800, dt=0.002).survey
    cycles = mains * clean.dt * np.arange(800) + random.random((45, 1))
    hum = 3 * clean.traces.std() * (np.sin(2 * np.pi * cycles) + 0.5 * np.sin(6 * np.pi * cycles))
    result = sc.condition(clean.with_traces(clean.traces + hum), edits=["hum"], solver=solver)
    assert result.settings["hum_frequencies"] == pytest.approx([mains, 3 * mains], rel=1e-3)
    assert np.linalg.norm(result.output.traces - clean.traces) < 0.05 * np.linalg.norm(hum)


@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("at", [0, 200, 397])
def test_a_spike_is_bridged(width, at, line):
    traces = line.survey.traces[:25].copy()
    traces[9, at : at + width] = -50 * np.abs(traces).max()
    out = sc.condition(line.survey[:25].with_traces(traces), edits=["spikes"]).output.traces
    assert np.count_nonzero(out != traces) == width
    assert np.abs(out - line.survey.traces[:25]).max() < np.abs(line.survey.traces[9]).max()


def test_ground_roll_is_weakened():
    clean, rolled = (sc.synthetics.land_line(shots=6, ground_roll=size).survey for size in (0, 2))
    below = np.s_[:, 110:]  # above the reflections it is the first arrival, which stays
    before, after = (misfit(x.traces[below], clean.traces[below]) for x in (rolled, sc.condition(rolled).output))
    assert after < 0.6 * before


@pytest.mark.parametrize("scale", [1e-15, 1e15])
def test_order_amplitude_and_storage_do_not_matter(scale, rough, random, tmp_path, monkeypatch):
    survey, order = rough.survey[:410], random.permutation(410)
    wanted = sc.condition(survey).output.traces[order]
    sc.write(tmp_path / "in.sgy", survey.with_traces(np.float32(scale) * survey.traces)[order])
    monkeypatch.setattr(scratch, "_SMALL", 0)
    assert misfit(sc.condition(sc.read(tmp_path / "in.sgy")).output.traces / scale, wanted) < 1e-3


def test_samples_that_are_not_finite_become_zero_and_dead_traces_pass(line):
    traces = line.survey.traces.copy()
    traces[:, :3] = np.nan
    result = sc.condition(sc.Survey(traces, 0.004, line.survey.geometry, status=np.arange(400) == 7), edits=["hum"])
    assert len(result.edits.of("not finite")) == 399
    assert np.isnan(result.output.traces).sum() == 3


def test_band_mute_and_gain():
    t = 0.002 * np.arange(1000)
    low, inside, high = (np.sin(2 * np.pi * hertz * t) for hertz in (4, 30, 120))
    survey = sc.Survey(np.tile(low + inside + high, (3, 1)), 0.002, sc.Geometry(offset=[0, 500, 2000]))
    out = sc.condition(survey, edits=[], band=(8, 12, 60, 90), mute=[(0, 0.3), (1000, 0.7)], time_power=2).output.traces
    wanted = inside * t**2 * (np.arange(1000) >= np.array([[150], [250], [350]]))
    assert_close(out[:, :800], wanted[:, :800], 0.005)
    levelled = sc.condition(survey.with_traces(np.tile(inside * np.exp(-3 * t), (3, 1))), edits=[], agc=0.1).output
    assert_close(levelled.traces[0, 50:-50], np.sqrt(2) * inside[50:-50], 0.03)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--band 60,10", "rising"),
        ("--band 200,300", "Nyquist"),
        ("--mute 0,0.1,500", "pairs"),
        ("--mute 0,300,500,700", "in seconds"),
        ("--edits wind", "choose from"),
        ("--setting lake", "choose from"),
        ("--clip 0", "positive"),
    ],
)
def test_bad_flags_are_refused(flags, message, line_file, tmp_path, refused):
    assert message in refused("condition", line_file, tmp_path / "out.sgy", *flags.split())


def test_the_command_lists_its_edits(rough, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("in.sgy", rough.survey)
    assert "60.0 Hz" in command("condition", "in.sgy", "out.sgy", "--table", "edits.csv", "--report", "r.html").out
    assert f"\n{rough.faults['wild'][0] + 1},wild," in (tmp_path / "edits.csv").read_text()
    assert np.array_equal(sc.read("out.sgy").headers.raw, sc.read("in.sgy").headers.raw)
