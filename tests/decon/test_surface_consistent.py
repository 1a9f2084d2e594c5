import numpy as np
import pytest
from checks import assert_close, misfit
from scipy.signal import lfilter

import pylops_sc as sc
from pylops_sc.qc import likeness


def test_recovers_the_reflectivity(line):
    sharp = sc.surface_consistent_pef(line.survey, length=0.064).apply(line.survey)
    assert likeness(line.survey, line.answer) < 0.5
    assert likeness(sharp, line.answer) > 0.88


def test_recovers_known_gapped_filters_of_different_lengths(random):
    source, receiver = np.divmod(np.arange(30), 6)
    s, g = random.uniform(-0.5, 0.5, (5, 1)), random.uniform(-0.4, 0.4, (6, 2))
    traces = [
        lfilter([1], np.convolve([1, 0, *s[i]], [1, 0, *g[j]]), random.standard_normal(20_000))
        for i, j in zip(source, receiver, strict=True)
    ]
    survey = sc.Survey(traces, 1.0, sc.Geometry(source, receiver))
    found = sc.surface_consistent_pef(survey, length=1, receiver_length=2, gap=2, white=0, tolerance=1e-9)
    assert np.allclose(found.source.coefficients, s, atol=0.03)
    assert np.allclose(found.receiver.coefficients, g, atol=0.03)


def test_objective_is_the_weighted_mean_prediction_error(line, random):
    survey, weights = line.survey, random.uniform(0, 2, len(line.survey))
    found = sc.surface_consistent_pef(survey, length=0.04, white=0.01, weights=weights)
    errors = []
    for d, i, j in zip(survey.traces, survey.geometry.index("source"), survey.geometry.index("receiver"), strict=True):
        h = np.convolve(found.source.waveforms[i], found.receiver.waveforms[j])
        errors.append(np.sum(np.convolve(h, d) ** 2) / np.sum(d**2) + 0.01 * h @ h)
    assert found.objective == pytest.approx(np.average(errors, weights=weights), rel=1e-5)


def test_lsqr_on_the_jacobian_and_cg_on_autocorrelations_deconvolve_alike():
    survey = sc.synthetics.land_line(shots=5, channels=13, samples=200, noise=0.1).survey
    fast = sc.surface_consistent_pef(survey, length=0.024, white=0, tolerance=1e-9, iterations=200)
    traces = survey.traces / np.linalg.norm(survey.traces, axis=1, keepdims=True)
    split = fast.source.coefficients.size

    def banks(model):
        halves = zip(np.split(model, [split]), ("source", "receiver"), strict=True)
        return [
            sc.FilterBank(half.reshape(-1, 6), np.arange(1, 7), survey.geometry.index(side)) for half, side in halves
        ]

    def linearize(model):
        jacobian = sc.FilterJacobian(traces, *banks(model))
        return sc.LeastSquares(jacobian, jacobian.error)

    start = np.zeros(split + fast.receiver.coefficients.size)
    slow = sc.gauss_newton(linearize, start, inner_iterations=60, tolerance=1e-8, iterations=100)
    S, G = (bank.operator(survey.shape) for bank in banks(slow.model))
    assert slow.history[-1] / len(survey) == pytest.approx(fast.objective, rel=2e-3)
    assert misfit(S @ (G @ survey.traces), fast.apply(survey).traces) < 0.05


@pytest.mark.parametrize("change", ["tiny", "huge", "shuffled"])
def test_filters_ignore_scale_and_order(line, random, change):
    survey = line.survey
    other = {
        "tiny": survey.with_traces(survey.traces * np.float32(1e-12)),
        "huge": survey.with_traces(survey.traces * np.float32(1e18)),
        "shuffled": survey[random.permutation(len(survey))],
    }[change]
    first, second = sc.surface_consistent_pef(survey), sc.surface_consistent_pef(other)
    assert_close(second.source.coefficients, first.source.coefficients, 1e-3)
    assert_close(second.receiver.coefficients, first.receiver.coefficients, 1e-3)


def test_relative_amplitudes_survive(line, random):
    gains = 2.0 ** random.integers(-8, 8, (len(line.survey), 1))
    loud = line.survey.with_traces((line.survey.traces * gains).astype("float32"))
    plain = sc.surface_consistent_pef(line.survey).apply(line.survey).traces
    assert np.array_equal(sc.surface_consistent_pef(loud).apply(loud).traces, plain * gains)


def test_bad_traces_stay_out_and_pass_unchanged(line):
    traces, status = line.survey.traces.copy(), np.zeros(len(line.survey), int)
    status[[110, 111]] = sc.TraceStatus.DEAD, sc.TraceStatus.AUXILIARY
    traces[112], traces[113, 9], traces[114, 0] = 0, np.nan, -np.inf
    survey = sc.Survey(traces, 0.004, line.survey.geometry, status=status)
    found = sc.surface_consistent_pef(survey)
    assert found.status[110:115].tolist() == [1, 2, 3, 4, 4]
    assert np.array_equal(found.apply(survey).traces[110:115], traces[110:115], equal_nan=True)
    without = sc.surface_consistent_pef(survey[found.status == 0])
    assert_close(found.receiver.coefficients, without.receiver.coefficients, 1e-3)


def test_a_starved_station_gets_the_average_filter_and_a_warning(line):
    silent = line.survey.geometry.index("receiver") == 30
    with pytest.warns(sc.DataWarning, match="1 receiver station .*average"):
        found = sc.surface_consistent_pef(line.survey, weights=~silent)
    assert np.flatnonzero(found.receiver.fallback).tolist() == [30]
    assert likeness(found.apply(line.survey[silent]), line.answer[silent]) > 0.7


def test_east_texas(data):
    survey = sc.read(data / "field/east-texas.sgy")
    found = sc.surface_consistent_pef(survey, length=0.08)
    assert found.history[0] == pytest.approx(0.025414, abs=1e-6)
    assert 0.02474 <= found.objective <= 0.02479
    assert likeness(found.apply(survey), sc.wiener(survey, length=0.16).apply(survey)) == pytest.approx(0.74, abs=0.02)


def test_independent_synthetic(data):
    survey, answer = (sc.read(data / f"synthetic/{name}.sgy") for name in ("land", "land-reflectivity"))
    assert likeness(sc.surface_consistent_pef(survey, length=0.064).apply(survey), answer) >= 0.94


def test_soda_lakes_comes_out_finite_and_whiter(data):
    def flatness(traces):
        power = np.abs(np.fft.rfft(traces[traces.any(axis=1)].astype(float))) ** 2
        mean = np.mean(power / power.sum(axis=1, keepdims=True), axis=0)
        return np.exp(np.log(mean).mean()) / mean.mean()

    survey = sc.read(data / "field/soda-lakes-3d.sgy")
    with pytest.warns(sc.DataWarning, match="3 receiver stations"):
        sharp = sc.surface_consistent_pef(survey).apply(survey).traces
    assert np.isfinite(sharp).all()
    assert flatness(sharp) > 3 * flatness(survey.traces)


@pytest.mark.parametrize("gap", [None, 0.012])
def test_eliminating_the_sources_finds_the_joint_minimum(gap, line, monkeypatch):
    options, seen = {"length": 0.024, "receiver_length": 0.04, "gap": gap, "tolerance": 1e-7, "iterations": 200}, []
    joint = sc.surface_consistent_pef(line.survey, **options)
    monkeypatch.setattr("pylops_sc.decon.prediction_error.joint._LONG_LINE", 0)
    projected = sc.surface_consistent_pef(line.survey, **options, callback=seen.append)
    assert projected.objective == pytest.approx(joint.objective, rel=1e-4)
    assert misfit(projected.apply(line.survey).traces, joint.apply(line.survey).traces) < 0.01
    assert np.allclose(seen[-1].model, np.r_[projected.source.coefficients.flat, projected.receiver.coefficients.flat])


def test_huge_filters_that_cancel_keep_their_accuracy(monkeypatch):
    """A colour on one side of the spread is fitted by opposite ramps along the line, in sources and receivers."""
    monkeypatch.setattr("pylops_sc.decon.prediction_error.joint._LONG_LINE", 0)
    geometry = sc.synthetics.rolling_spread(400, 16, move=2)
    ahead = geometry.array("receiver_xy")[:, 0] > geometry.array("source_xy")[:, 0]
    traces = np.random.default_rng(0).standard_normal((len(geometry), 200), np.float32)
    traces[ahead] = lfilter([1], [1, -0.5], traces[ahead])
    survey, slopes, step = sc.Survey(traces, 0.004, geometry), [], sc.NormalEquations.step

    def watched(here, *options):
        slopes.append(here.gradient @ (found := step(here, *options)))
        return found

    monkeypatch.setattr(sc.NormalEquations, "step", watched)
    found = sc.surface_consistent_pef(survey, length=0.128)
    assert found.converged and max(slopes) < 0 and np.abs(found.receiver.coefficients).max() > 1000
    pairs = zip(geometry.index("source"), geometry.index("receiver"), traces, strict=True)
    exact = [lfilter(np.convolve(found.source.waveforms[i], found.receiver.waveforms[j]), 1, d) for i, j, d in pairs]
    assert_close(found.apply(survey).traces, exact, 1e-5)
