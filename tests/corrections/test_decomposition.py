import numpy as np
import pytest
from checks import assert_close, misfit
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

import pylops_sc as sc
from pylops_sc.solvers.banded import BorderedBand

FOUR = ("source", "receiver", "midpoint", "offset")


def step_error(shots, **options):
    geometry = sc.synthetics.rolling_spread(shots)
    random, truth = np.random.default_rng(0), {}
    for side in ("source", "receiver"):
        count = len(geometry.stations(side))
        values = random.normal(0, 0.1, count) + (side == "receiver") * (np.arange(count) > count / 2)
        truth[side] = values - values[geometry.index(side)].mean()
    fit = sc.decompose(geometry, 5 + sum(truth[side][geometry.index(side)] for side in truth), **options)
    return misfit(np.concatenate([fit[side].values for side in truth]), np.concatenate(list(truth.values())))


@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
@pytest.mark.parametrize(("shots", "iterations"), [(100, 10), (1000, 15), (1000, 60)])
def test_multigrid_resolves_the_step(shots, iterations):
    assert step_error(shots, solver="multigrid", iterations=iterations, tolerance=0) < 1e-8


@pytest.mark.parametrize("solver", ["cg", "gauss-seidel"])
def test_short_solves_miss_the_step_and_say_so(solver):
    with pytest.warns(sc.DataWarning, match="not converged after 10"):
        assert step_error(100, solver=solver, iterations=10) > 0.3


@pytest.mark.parametrize("solver", ["auto", "direct", "cg", "multigrid", "gauss-seidel"])
@pytest.mark.parametrize("terms", [FOUR[:1], FOUR[:2], FOUR, ("offset",)])
def test_solvers_match_dense_damped_least_squares(solver, terms, random):
    A = sc.Incidence(sc.synthetics.rolling_spread(6, 9, 2), terms)
    values, weights = random.normal(size=(54, 3)), random.uniform(0.5, 1.5, 54)
    weights /= weights.mean()
    M, level = A.matrix.toarray(), weights @ values / 54
    model = np.linalg.solve(M.T * weights @ M + 0.5 * np.eye(M.shape[1]), M.T * weights @ (values - level))
    fit = sc.decompose(A, values, weights=7 * weights, damping=0.5, solver=solver)
    assert fit.converged
    assert_close(fit.average + fit.predict(A.geometry), level + M @ model, 1e-5)
    assert_close(fit.residual, np.sqrt(np.mean((values - level - M @ model) ** 2, axis=1)), 1e-5)
    for term in terms:
        assert np.abs(weights @ fit.predict(A.geometry, term)).max() < 1e-9


def test_transpose_gives_gather_means(random):
    geometry, values = sc.synthetics.rolling_spread(5, 7), random.normal(size=35)
    fit = sc.decompose(geometry, values, solver="transpose")
    assert_close(fit["source"].values, values.reshape(5, 7).mean(axis=1) - values.mean(), 1e-12)


@given(st.integers(1, 40), st.integers(0, 12), st.integers(0, 4), st.integers(0, 99))
def test_bordered_band_solves_any_such_matrix(size, width, border, seed):
    random = np.random.default_rng(seed)
    dense = np.arange(size) < border
    pattern = (np.abs(np.subtract.outer(*[np.arange(size)] * 2)) <= width) | dense | dense[:, None]
    matrix = random.normal(size=(size, size)) * pattern
    matrix, order = matrix + matrix.T + 4 * size * np.eye(size), random.permutation(size)
    matrix, right = matrix[order][:, order], random.normal(size=(size, 3))
    band = BorderedBand(csr_array(matrix), dense[order])
    band.factor()
    assert_close(band.solve(right), np.linalg.solve(matrix, right), 1e-10)


@given(st.integers(0, 99), st.sampled_from([1e-12, 1.0, 1e15]))
def test_order_and_scale_do_not_matter(seed, scale):
    random, geometry = np.random.default_rng(seed), sc.synthetics.rolling_spread(6, 11, 2)
    values, order = random.normal(size=66), random.permutation(66)
    plain = sc.decompose(geometry, values, terms=FOUR, robust=True)
    other = sc.decompose(geometry[order], scale * values[order], terms=FOUR, robust=True)
    assert_close(other["receiver"].values / scale, plain["receiver"].values, 1e-5)


def test_robust_fit_finds_and_ignores_wild_traces(random):
    geometry = sc.synthetics.rolling_spread(30, 41, 1)
    truth = random.normal(size=30)
    wild = random.random(len(geometry)) < 0.03
    values = truth[geometry.index("source")] + random.normal(0, 0.02, len(geometry)) + 10 * wild
    plain, robust = (sc.decompose(geometry, values, robust=robust) for robust in (False, True))
    assert np.std(robust["source"].values - truth) < 0.02 < 0.1 < np.std(plain["source"].values - truth)
    inner = wild & (robust["receiver"].fold[geometry.index("receiver")] > 3)
    assert robust.weights[inner].max() < 0.01
    assert robust.residual[inner].min() > 9


@pytest.mark.parametrize("solver", ["direct", "cg", "multigrid"])
def test_disconnected_parts_are_reported_and_share_their_level(solver):
    geometry = sc.Geometry([0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 0, 1, 2, 3, 2, 3])
    with pytest.warns(sc.DataWarning, match="2 parts"):
        fit = sc.decompose(geometry, [0] * 4 + [4] * 4, solver=solver)
    assert fit.parts == 2
    assert fit["receiver"].part.tolist() == [0, 0, 1, 1]
    for side in ("source", "receiver"):
        assert_close(fit[side].values, np.array([-1, -1, 1, 1.0]), 1e-6)


@pytest.mark.parametrize("areal", [False, True])
def test_smoothing_calms_the_midpoint_term(areal, random):
    geometry = sc.synthetics.rolling_spread(30, 21, 2)
    if areal:
        geometry = sc.Geometry(
            source_xy=50 * random.integers(6, size=(630, 2)), receiver_xy=50 * random.integers(6, size=(630, 2))
        )
    values = random.normal(size=630)
    rough, smooth = (sc.decompose(geometry, values, terms=FOUR, smoothing=bins)["midpoint"] for bins in (0, 3))
    assert np.std(smooth.values) < 0.3 * np.std(rough.values)


def test_a_value_that_is_not_finite_needs_a_weight_of_zero():
    geometry = sc.Geometry([0, 0, 1, 1], [0, 1, 0, 2])
    with pytest.raises(sc.InputError, match="trace 4 is not finite"):
        sc.decompose(geometry, [1, 2, 3, np.nan])
    fit = sc.decompose(geometry, [1, 2, 3, np.nan], weights=[1, 1, 1, 0])
    assert fit["receiver"].values[2] == 0
    assert np.abs(fit.residual).max() < 1e-8
