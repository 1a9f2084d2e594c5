import numpy as np
import pytest
from checks import assert_close
from scipy.ndimage import gaussian_filter1d

import pylops_sc as sc
from pylops_sc.synthetics import airgun_section


def gained_likeness(output, answer):
    gain = np.arange(output.samples) ** 2
    return sc.qc.likeness(gain * output.traces, gain * answer.traces)


def score(line, **options):
    return gained_likeness(sc.logdecon(line.survey, **options).apply(line.survey), line.answer)


def test_the_reference_section(data, tmp_path, command):
    source, saved = data / "synthetic/marine.sgy", tmp_path / "f.npz"
    command("logdecon", source, tmp_path / "out.sgy", "--tpow", "2", "--save", saved)
    command("apply", saved, source, tmp_path / "again.sgy")
    assert (tmp_path / "out.sgy").read_bytes() == (tmp_path / "again.sgy").read_bytes()
    assert gained_likeness(sc.read(tmp_path / "out.sgy"), sc.read(data / "synthetic/marine-reflectivity.sgy")) > 0.96


@pytest.mark.parametrize("dt", [0.002, 0.004])
@pytest.mark.parametrize(("bubble", "depth"), [(0.1, 6), (0.18, 9), (0.25, 11)])
def test_the_same_defaults_serve_every_gun(bubble, depth, dt):
    assert score(airgun_section(traces=60, dt=dt, bubble=bubble, tow_depths=(depth, depth), seed=depth)) > 0.93


@pytest.mark.parametrize("scale", [1e-12, 1e15])
def test_amplitude_and_trace_count_do_not_matter(scale):
    section = airgun_section(traces=30).survey
    doubled = sc.Survey(scale * np.tile(section.traces, (2, 1)), section.dt)
    assert_close(sc.logdecon(doubled).coefficients, sc.logdecon(section).coefficients, 0.01)


def test_three_spikes():
    trace = sc.Survey(np.r_[np.zeros(247), -1, 0, 0, 2, 0, 0, -0.99, np.zeros(246)], 0.004)
    precursors = []
    for options in ({"guard": 0}, {}):
        filters = sc.logdecon(trace, tpow=0, **options)
        output = filters.apply(trace).traces[0]
        assert np.abs(output).argmax() == output.argmax() == 250
        assert (300 + np.abs(np.fft.rfft(filters.waveforms[0], 2500))[300:].argmin()) / 10 == pytest.approx(83, abs=2)
        precursors.append(np.sum((output[:250] / output[250]) ** 2))
    assert precursors[1] < 0.85 * precursors[0]


def test_groups_follow_a_drifting_tow_depth(tmp_path):
    line = airgun_section(tow_depths=(6, 11))
    sc.save(tmp_path / "f.npz", sc.logdecon(line.survey, group=10))
    filters = sc.load(tmp_path / "f.npz")
    assert len(filters.coefficients) == 12
    assert gained_likeness(filters.apply(line.survey[::-1]), line.answer[::-1]) > score(line) + 0.05


def test_the_design_keeps_to_its_offsets_and_leaves_bad_traces(random):
    near = airgun_section(traces=20).survey.traces
    traces = np.vstack([near, random.standard_normal(near.shape), np.full((1, 750), np.nan)])
    survey = sc.Survey(traces, 0.004, sc.Geometry(offset=np.r_[[150] * 20, [2000] * 20, 150]))
    filters = sc.logdecon(survey)
    assert_close(filters.coefficients, sc.logdecon(sc.Survey(near, 0.004)).coefficients, 1e-3)
    assert np.isfinite(filters.apply(survey).traces[:-1]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [({"offsets": (500, 900)}, "within 150"), ({"bubble": 500}, "seconds"), ({"group": 0}, "positive")],
)
def test_bad_options(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.logdecon(airgun_section(traces=4).survey, **options)


def test_silence_is_refused():
    with pytest.raises(sc.InputError, match="no live traces"):
        sc.logdecon(sc.Survey(np.zeros((3, 500)), 0.004))


def test_the_sample_does_not_depend_on_trace_order(random):
    section, options = airgun_section(traces=40).survey, {"max_traces": 10, "offsets": np.array([0, 200])}
    shuffled = section[random.permutation(40)]
    assert_close(sc.logdecon(shuffled, **options).coefficients, sc.logdecon(section, **options).coefficients, 1e-6)


def test_a_trace_that_is_cut_short_ends_as_the_whole_one_does(tmp_path):
    dull = gaussian_filter1d(airgun_section(traces=40, noise=0).survey.traces, 2)
    whole, cut = sc.Survey(dull, 0.004), sc.Survey(dull[:, :500], 0.004)
    sc.save(tmp_path / "f.npz", sc.logdecon(cut))
    filters = sc.load(tmp_path / "f.npz")
    right = filters.apply(whole).traces[:, 470:500]
    plain = sc.LogFilter(filters.coefficients, filters.lags, cut.shape) @ cut.traces
    assert np.linalg.norm(plain[:, 470:] - right) > 2 * np.linalg.norm(right)
    assert np.linalg.norm(filters.apply(cut).traces[:, 470:] - right) < 0.5 * np.linalg.norm(right)
    assert_close(filters.apply(cut).traces[:, :400], plain[:, :400], 0.01)
