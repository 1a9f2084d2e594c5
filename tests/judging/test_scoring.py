import json

import numpy as np
import pytest
from checks import assert_close

import pylops_sc as sc


def flat_line(random, noise):
    """Signal of unit spectral density from 20 to 60 Hz, the same in a CMP, under white noise; 16 traces a CMP."""
    f = np.fft.rfftfreq(1000, 0.004)
    signal = np.fft.irfft(np.fft.rfft(random.normal(size=(40, 1000))) * ((f > 20) & (f < 60)))
    traces = np.repeat(signal, 16, axis=0) + noise * random.normal(size=(640, 1000))
    return sc.Survey(traces, 0.004, sc.Geometry(cdp=np.repeat(np.arange(40), 16), offset=np.tile(np.arange(16), 40)))


@pytest.mark.parametrize("noise", [0.3, 2.0])
def test_the_score_of_known_signal_and_noise(noise, random):
    found, left = sc.score(flat_line(random, noise), 1e6, window=(0.2, 3.8), period=0.1), noise**2 / 16
    assert found.bandwidth == pytest.approx(40**2 / (40 + 125 * left), rel=0.07)
    assert found.potential == pytest.approx(40 / (1 + left), rel=0.12)  # the taper widens the band
    assert found.band == pytest.approx((20, 60), abs=3)


def test_shaping_reaches_the_potential(random):
    survey = flat_line(random, 1.0)
    coloured = survey.with_traces(sc.TraceFilter([1, -1.8, 0.81], survey.shape) @ survey.traces)
    shaping = sc.shape(coloured, 1e6)
    before, after = (
        sc.score(each, 1e6, window=(0.2, 3.8), period=0.05) for each in (coloured, shaping.apply(coloured))
    )
    assert before.bandwidth < 0.9 * before.potential < after.bandwidth
    spike = np.eye(1, 1000, 2000 // 4)
    response = (sc.shape(coloured, 1e6, filters=1).operator(coloured[:1]) @ spike)[0, 450:551]
    assert_close(response, response[::-1], 1e-9)


@pytest.mark.parametrize("slower", [1, 8])
def test_velocity_and_window_are_found_at_any_scale(slower, rough):
    geometry = rough.survey.geometry
    shrunk = sc.Geometry(**{name: geometry.array(name) / slower**2 for name in ("source_xy", "receiver_xy")})
    found, times = sc.find_reflections(sc.Survey(rough.survey.traces, 0.004 / slower, shrunk)), np.array([0.4, 0.6])
    assert_close(found.velocity.at(0, times / slower) * slower, rough.velocity.at(0, times), 0.06)
    assert 0.1 < found.window[0] * slower < 0.4 and found.window[1] * slower > 1.2


def test_a_long_line_gets_velocities_that_change_along_it():
    line = sc.synthetics.land_line(shots=90, channels=41, samples=250)
    faster = np.interp(line.survey.geometry.array("cdp"), [0, 800], [1, 1.3])
    geometry = line.survey.geometry
    stretched = sc.Geometry(
        **{name: geometry.array(name) for name in ("source_xy", "receiver_xy", "cdp")}, offset=faster * geometry.offset
    )
    found = sc.find_reflections(line.survey.with_geometry(stretched)).velocity.at([200, 600], 0.4)[:, 0]
    assert_close(found, line.velocity.at(0, 0.4)[0] * np.array([1.075, 1.225]), 0.04)


def test_nothing_is_found_in_noise(noise):
    with pytest.raises(sc.InputError, match="No reflections"):
        sc.find_reflections(noise)
    assert sc.score(noise, 2000).bandwidth == 0
    for method in (sc.shape, sc.phase, sc.mix):
        with pytest.warns(sc.DataWarning, match="unchanged"):
            assert_close(method(noise, 2000).apply(noise).traces, noise.traces, 1e-6)
    with pytest.warns(sc.DataWarning, match="no better than noise"):
        sc.statics(noise, 2000, rounds=1)


def test_a_stack_has_no_fold_to_score(line):
    with pytest.raises(sc.InputError, match="no fold"):
        sc.score(sc.stack(line.survey, line.velocity), 2000)


def test_the_command_prints_json(line_file, line, tmp_path, command):
    said = json.loads(command("score", line_file, "--json", "--report", tmp_path / "r.html").out)
    assert said["bandwidth"] == pytest.approx(sc.score(line.survey).bandwidth)
    assert len(said["signal"]) == len(said["frequencies"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda line: sc.nmo(line.survey, line.velocity), "corrected already"),
        (lambda line: sc.Survey(line.survey.traces, 0.02, line.survey.geometry), "outside the limits"),
        (lambda line: line.survey.with_traces(np.random.default_rng(0).normal(size=line.survey.shape)), "noise"),
    ],
)
def test_velan_says_when_its_picks_must_be_wrong(change, message):
    survey = change(sc.synthetics.land_line(shots=16, channels=41, samples=300))
    with pytest.warns(sc.DataWarning, match=message):
        try:  # noqa: SIM105 (it may also refuse)
            sc.pick_velocity(survey)
        except sc.InputError:
            pass


@pytest.mark.parametrize("name", ["scdecon", "spectral"])
def test_deconvolution_says_what_it_gained(name, line_file, rough, tmp_path, command):
    clean = command(name, line_file, tmp_path / "a.sgy")
    assert "usable bandwidth" in clean.out and not clean.err
    sc.write(tmp_path / "rough.sgy", rough.survey)
    assert "made the stack worse" in command(name, tmp_path / "rough.sgy", tmp_path / "b.sgy").err
