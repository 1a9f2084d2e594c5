import numpy as np
import pytest
from checks import assert_adjoint, assert_close, assert_matrix, misfit, ricker
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc


def gather(offset, samples=500, **options):
    return sc.Survey(np.zeros((len(offset), samples)), 0.004, sc.Geometry(offset=offset), **options)


@pytest.mark.parametrize("shape", [(1, 1), (3, 17), (2, 1, 40)])
def test_whole_positions_pick_samples(shape, dtype, random):
    positions = random.integers(-2, 25, shape)
    traces = np.arange(positions[..., 0].size).reshape(*shape[:-1], 1)
    picks = np.where((positions >= 0) & (positions < 21), 21 * traces + positions, -1).ravel()
    matrix = picks[:, None] == np.arange(21 * traces.size)
    assert_matrix(sc.Resample(positions, 21, dtype=dtype), matrix.astype(float))


@given(st.floats(0, 0.6), st.integers(0, 99))
def test_a_sinusoid_is_read_between_its_samples(of_nyquist, seed):
    positions = np.random.default_rng(seed).uniform(5, 55, (1, 30))
    operator = sc.Resample(positions, 60)
    found = operator @ np.cos(np.pi * of_nyquist * np.arange(60.0))[None]
    assert np.abs(found - np.cos(np.pi * of_nyquist * positions)).max() < 0.005
    assert_adjoint(operator)


@pytest.mark.parametrize("delay", [0.0, -0.02, [0.1, 0.0, 0.204]])
def test_moveout_reads_along_the_hyperbola(delay, dtype):
    offset = np.array([0.0, 400, 900])
    survey = gather(offset, delay=delay)
    times = survey.delay[:, None] + 0.004 * np.arange(500)
    velocity = sc.Velocity(1, [0, 2], [1800, 2600])
    recorded = ricker(times - np.hypot(1, offset / 2200)[:, None])
    wanted = ricker(np.hypot(times, offset[:, None] / (1800 + 400 * times)) - np.hypot(1, offset / 2200)[:, None])
    there, back = (sc.NormalMoveout(survey, velocity, inverse=way, dtype=dtype) for way in (False, True))
    assert_close(there @ recorded, wanted, 0.004)
    assert_close(back @ (there @ recorded), recorded, 0.006)
    assert_adjoint(there)
    assert_adjoint(back)


def test_the_stretch_mute_ends_where_the_formula_says():
    live = (sc.NormalMoveout(gather([1000.0]), 2000, stretch=1.25) @ np.ones((1, 500)))[0] != 0
    assert 0.004 * live.argmax() == pytest.approx(0.5 / np.sqrt(1.25**2 - 1), abs=0.004)


def test_velocity_is_interpolated_between_cmps():
    survey = sc.Survey(np.zeros((3, 300)), 0.004, sc.Geometry(offset=[600] * 3, cdp=[30, 15, 5]))
    moveout = sc.NormalMoveout(survey, sc.Velocity([20, 10], 0, [3000, 2000]))
    assert_close(moveout.positions[:, 200], np.hypot(0.8, 600 / np.array([3000, 2500, 2000])) / 0.004, 1e-12)


def test_moveout_matches_sunmo(data):
    moved = sc.nmo(sc.read(data / "field/land-cmp.su"), sc.Velocity(0, [0, 1, 2], [2500, 3200, 4200])).traces
    reference = sc.read(data / "reference/land-cmp-sunmo.su").traces
    both = (moved != 0) & (reference != 0)
    assert both.sum() > 0.99 * np.count_nonzero(reference)
    assert misfit(moved[both], reference[both]) < 0.01


@pytest.mark.parametrize("traces", [1, 3])
def test_spherical_divergence(traces, dtype):
    times = np.maximum(-0.008 + 0.004 * np.arange(9), 0)
    operator = sc.SphericalDivergence(
        gather([0] * traces, 9, delay=-0.008), sc.Velocity(0, [0, 1], [1500, 3000]), dtype=dtype
    )
    assert_matrix(operator, np.diag(np.tile(times * (1 + times) ** 2, traces)))


@pytest.mark.parametrize(("station", "samples"), [([0], 1), ([2, 0, 2, 2, 0], 4)])
def test_stack_averages_the_live_samples(station, samples, dtype, random):
    live = random.random((len(station), samples)) < 0.8
    matrix = np.kron(np.arange(max(station) + 1)[:, None] == station, np.eye(samples)) * live.ravel()
    matrix /= np.maximum(matrix.sum(axis=1, keepdims=True), 1)
    assert_matrix(sc.Stack(station, live.shape, live=live, dtype=dtype), matrix)
