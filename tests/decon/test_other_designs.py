from dataclasses import replace

import numpy as np
import pytest
from checks import assert_adjoint, assert_close, ricker
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import solve_toeplitz
from scipy.signal import chirp, fftconvolve, lfilter

import pylops_sc as sc


@given(st.lists(st.floats(-2, 2).filter(lambda root: abs(abs(root) - 1) > 0.1), min_size=1, max_size=6))
def test_reflection_coefficients_know_where_the_roots_are(roots):
    assert (np.abs(sc.reflection_coefficients(np.poly(roots))) < 1).all() == (np.abs(roots) < 1).all()


def test_reflection_coefficients_of_a_known_filter():
    assert_close(sc.reflection_coefficients([1, 0.5 + 0.5 * -0.3, -0.3])[0], np.array([0.5, -0.3]), 1e-12)


def test_the_cascade_is_repeated_deconvolution_of_gathers(line):
    survey = line.survey.with_traces(np.pad(line.survey.traces.astype(float), ((0, 0), (0, 40))))
    filters, expected = sc.surface_consistent_pef(survey, length=0.032, white=0, design="cascade", passes=2), survey
    for side in ("source", "receiver") * 2:
        expected = sc.wiener(expected, length=0.032, white=0, by=side).apply(expected)
    assert_close(filters.apply(survey).traces, expected.traces, 1e-7)
    energy = np.sum(expected.traces**2, axis=1) / np.sum(survey.traces**2, axis=1)
    assert filters.objective == pytest.approx(energy.mean())


def test_burg_starts_with_the_first_levinson_step(line):
    filters = sc.surface_consistent_pef(line.survey, length=0.004, design="burg", passes=1)
    assert_close(
        filters.source.coefficients, sc.wiener(line.survey, length=0.004, by="source").filters.coefficients, 1e-5
    )


def test_burg_keeps_count_of_its_own_error(line):
    survey = line.survey.with_traces(np.pad(line.survey.traces.astype(float), ((0, 0), (0, 20))))
    filters = sc.surface_consistent_pef(survey, length=0.04, receiver_length=0.02, white=0, design="burg", passes=1)
    energy = np.sum(filters.apply(survey).traces ** 2, axis=1) / np.sum(survey.traces**2, axis=1)
    assert filters.objective == pytest.approx(energy.mean())
    assert filters.source.minimum_phase.all()
    assert filters.receiver.minimum_phase.all()


def test_burg_on_the_reference_line(data, tmp_path, command):
    arguments = data / "synthetic/land.sgy", tmp_path / "out.sgy", "--length", "0.064", "--design", "burg"
    assert command("scdecon", *arguments).out.count("all minimum phase") == 2
    assert sc.qc.likeness(sc.read(tmp_path / "out.sgy"), sc.read(data / "synthetic/land-reflectivity.sgy")) > 0.9


def test_the_summary_counts_filters_that_are_not_minimum_phase(line):
    filters = sc.wiener(line.survey, by="source").filters
    filters.coefficients[:3, -1] = 1.5
    assert filters.minimum_phase.sum() == 13
    assert "3 not minimum phase" in filters.describe(0.004)


def test_zero_phase_sources_keep_events_on_time(random):
    line = sc.synthetics.land_line(shots=30, channels=25)
    geometry, times = line.survey.geometry, 0.004 * np.arange(1000)
    sweeps = [chirp(times, 8, 4, top) * np.hanning(1000) for top in random.uniform(80, 110, 30)]
    klauder = np.array([np.correlate(sweep, sweep, "full")[949:1050] for sweep in sweeps])
    traces = fftconvolve(line.answer.traces, klauder[geometry.index("source")], "same", axes=1)
    recorded = line.survey.with_traces(traces + 0.01 * traces.std() * random.standard_normal(traces.shape))
    filters = sc.surface_consistent_pef(recorded, source_phase="zero")
    assert_close(filters.source.waveforms, filters.source.waveforms[:, ::-1], 1e-12)
    output = filters.apply(recorded)
    scores = [sc.qc.likeness(np.roll(output.traces, shift, axis=1), line.answer) for shift in range(-3, 4)]
    assert np.argmax(scores) == 3
    assert scores[3] > sc.qc.likeness(recorded, line.answer) + 0.1
    assert scores[3] > sc.qc.likeness(sc.surface_consistent_pef(recorded).apply(recorded), line.answer) + 0.2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": "burg", "gap": 0.02}, "no gap"),
        ({"passes": 2}, "cascade"),
        ({"design": "burg", "source_phase": "zero"}, "joint"),
        ({"design": "best"}, "choose from"),
    ],
)
def test_options_that_do_not_go_together(options, message, line):
    with pytest.raises(sc.InputError, match=message):
        sc.surface_consistent_pef(line.survey, **options)


@pytest.mark.parametrize("options", [{"design": "cascade", "passes": 2}, {"design": "burg"}, {"source_phase": "zero"}])
def test_a_dead_station_gets_a_fallback(options, line):
    traces = line.survey.traces * (line.survey.geometry.index("source") != 3)[:, None]
    with pytest.warns(sc.DataWarning, match="Too little"):
        filters = sc.surface_consistent_pef(line.survey.with_traces(traces), length=0.04, **options)
    assert filters.source.fallback[3]
    assert sc.qc.likeness(filters.source.waveforms[3], filters.source.waveforms[4]) > 0.8


@pytest.fixture
def ringing(random):
    """A bubble of 0.4 after 30 samples, and a reverberation of -0.5 after 36 in zero-offset time."""
    blank = sc.Survey(np.zeros((30, 700)), 0.004, sc.Geometry(offset=np.linspace(0, 1200, 30)))
    times = 0.004 * np.arange(700)
    flat = lfilter([1], np.r_[1, np.zeros(35), 0.5], random.laplace(size=(30, 700)) * (times > 0.8))
    flat = fftconvolve(flat, ricker(times[:21] - 0.04, 40)[None], "same", axes=1)
    curved = sc.NormalMoveout(blank, 1500, inverse=True) @ flat / np.maximum(times, 0.004)
    return blank.with_traces(lfilter([1], np.r_[1, np.zeros(29), -0.4], curved))


def test_bubble_and_reverberation_are_both_recovered(ringing):
    found = sc.debubble_dereverberate(
        ringing, 1500, bubble_filter=(0.112, 0.02), reverberation_filter=(0.136, 0.02), white=1e-4
    )
    for bank, size in ((found.bubble, -0.4), (found.reverberation, 0.5)):
        in_band = np.exp(-2j * np.pi * np.outer([0.1, 0.16, 0.22], np.arange(-2, 3))) @ bank.coefficients[0]
        assert np.abs(in_band - size).max() < 0.05

    def best_filter(traces, lags):
        lagged = np.array([np.sum(traces[:, lag:] * traces[:, : 700 - lag]) for lag in range(lags[-1] + 1)])
        return sc.TraceFilter(np.r_[1, -solve_toeplitz(lagged[:5], lagged[lags])], traces.shape, lags=np.r_[0, lags])

    debubbled = best_filter(ringing.traces, found.bubble.lags) @ ringing.traces
    moved = sc.NormalMoveout(ringing, 1500) @ (0.004 * np.arange(700) * debubbled)
    assert np.sum(found.output.traces**2) < 0.99 * np.sum((best_filter(moved, found.reverberation.lags) @ moved) ** 2)


@pytest.mark.parametrize("traces", [1, 4])
def test_the_moveout_jacobian_matches_finite_differences(traces, dtype, random):
    gather = sc.Survey(random.standard_normal((traces, 40)), 0.004, sc.Geometry(offset=30.0 * np.arange(1, traces + 1)))
    moveout, station = sc.NormalMoveout(gather, 1500, dtype=dtype), np.zeros(traces, int)
    banks = sc.FilterBank([[0.3, -0.2]], [2, 5], station), sc.FilterBank([[0.4]], [7], station)

    def moved_by(step):
        before, after = (
            replace(b, coefficients=b.coefficients + s) for b, s in zip(banks, (step[:2], step[2:]), strict=True)
        )
        return sc.MoveoutJacobian(gather.traces, moveout, before, after, dtype=dtype)

    columns = [(moved_by(step).error - moved_by(-step).error).ravel() / 0.2 for step in 0.1 * np.eye(3)]
    assert_close(moved_by(np.zeros(3)).todense(), np.transpose(columns), 1e-5)
    assert_adjoint(moved_by(np.zeros(3)))


@pytest.fixture(scope="module")
def changing():
    line = sc.synthetics.land_line(shots=20, channels=25, samples=750)
    early, late = line.answer.traces * (np.arange(750) < 375), line.answer.traces * (np.arange(750) >= 375)
    traces = lfilter([1], [1, 0.2, 0.8], early) + lfilter([1], [1, -1.5, 0.75], late)
    return line.survey.with_traces(traces.astype(np.float32)), line.answer


@pytest.mark.parametrize("name", ["wiener", "scdecon", "spectral"])
def test_two_windows_beat_one(name, changing, tmp_path, command, refused, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("in.sgy", changing[0])
    command(name, "in.sgy", "one.sgy", "--length", "0.04")
    command(name, "in.sgy", "two.sgy", "--length", "0.04", "--window", "0,1.5", "--window", "1.5,3", "--save", "f.npz")
    one, two = (sc.qc.likeness(sc.read(file), changing[1]) for file in ("one.sgy", "two.sgy"))
    assert two > max(one + 0.1, 0.9)
    command("apply", "f.npz", "in.sgy", "again.sgy")
    assert (tmp_path / "two.sgy").read_bytes() == (tmp_path / "again.sgy").read_bytes()
    assert "out of order" in refused(name, "in.sgy", "out.sgy", "--window", "1.5,3", "--window", "0,1.5")


def test_the_blend_is_an_operator_whose_shares_add_to_one(changing):
    survey = changing[0][:30]
    filters = sc.time_variant(sc.wiener, survey, [(0, 1), (0.8, 2), sc.Window(2.2, 3, velocity=2000)], length=0.02)
    assert_close(sum(filters.blend(survey)), np.ones(survey.shape), 1e-6)
    assert filters.blend(survey)[0][0, 225] == pytest.approx(0.5)
    assert_adjoint(filters.operator(survey))
