import numpy as np
import pylops
import pytest
from checks import CheckedLsqr, assert_close, misfit

import pylops_sc as sc

FOUR = ("source", "receiver", "midpoint", "offset")
GEOMETRY = sc.synthetics.rolling_spread(6, 9, 2)


def roughness(strength, term=None):
    return sc.Penalty(lambda shape: strength * pylops.FirstDerivative(shape, axis=0, kind="forward"), term=term)


@pytest.mark.parametrize("solver", ["auto", CheckedLsqr()])
@pytest.mark.parametrize("shape", [(), (2,)])
@pytest.mark.parametrize("form", [np.asarray, pylops.MatrixMult])
def test_a_penalty_gives_the_dense_answer(form, shape, solver, random):
    A, values = sc.Incidence(GEOMETRY), random.normal(size=(54, *shape))
    slope, target = 3 * np.diff(np.eye(19), axis=0), random.normal(size=18)
    rows = np.vstack([A.matrix.toarray(), np.pad(slope, ((0, 0), (6, 0)))])
    right = np.concatenate([values, np.multiply.outer(target, np.ones(shape))])
    fit = sc.decompose(A, values, solver=solver, penalty=sc.Penalty(form(slope), target=target, term="receiver"))
    assert_close(fit.average + fit.predict(GEOMETRY), A.matrix @ np.linalg.lstsq(rows, right)[0], 1e-5)


@pytest.mark.parametrize("terms", [FOUR[:2], FOUR])
def test_one_tie_sets_the_level_and_leaves_the_fit(terms, random):
    values = random.normal(size=54)
    tie = sc.Penalty(np.eye(19)[4], target=7.0, term="receiver")
    tied, free = (sc.decompose(GEOMETRY, values, terms=terms, penalty=penalty) for penalty in (tie, None))
    assert tied["receiver"].values[4] == pytest.approx(7, abs=1e-4)
    assert np.ptp(tied["receiver"].values - free["receiver"].values) < 1e-4
    assert_close(tied.average + tied.predict(GEOMETRY) + tied.residual, values, 1e-8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"penalty": pylops.Identity(19)}, "19 columns"),
        ({"penalty": roughness(1, "midpoint")}, "not solved"),
        ({"penalty": sc.Penalty(np.eye(25), target=[1, 2])}, "target"),
        ({"penalty": pylops.FunctionOperator(np.cumsum, np.cumsum, 25, 25)}, "dottest"),
        ({"penalty": 0.1}, "linear operator"),
        ({"penalty": roughness(1), "solver": "direct"}, "cannot take a penalty"),
    ],
)
def test_a_penalty_that_does_not_fit_is_refused(options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.decompose(GEOMETRY, np.arange(54), **options)


def test_smooth_prediction_filters_by_either_road():
    survey = sc.synthetics.land_line(shots=6, channels=11, samples=200).survey
    free, fast, own = (
        sc.surface_consistent_pef(survey, length=0.016, **options)
        for options in ({}, *({"penalty": roughness(3, "receiver"), "solver": s} for s in ("auto", CheckedLsqr(100))))
    )
    assert np.diff(fast.receiver.coefficients, axis=0).std() < 0.1 * np.diff(free.receiver.coefficients, axis=0).std()
    assert own.objective == pytest.approx(fast.objective, rel=1e-3)
    assert misfit(own.apply(survey).traces, fast.apply(survey).traces) < 0.05


def test_a_penalty_holds_a_log_filter_at_a_lag():
    section = sc.synthetics.airgun_section(traces=10, duration=1.5).survey
    lags = sc.logdecon(section, bubble=0.2).lags
    held = sc.logdecon(section, bubble=0.2, penalty=sc.Penalty(10.0 * (lags == 20), target=10 * 0.3))
    assert held.coefficients[0, lags == 20] == pytest.approx(0.3, abs=0.01)


@pytest.mark.parametrize("method", ["ddd", "afd", "sparse"])
def test_a_penalty_shrinks_the_reflectivity(method):
    line = sc.synthetics.node_survey(shots=(15, 1), nodes=(3, 1), spacing=30, samples=50, dt=0.014, depth=150)
    free, held = (
        np.linalg.norm(sc.obn(line.down, line.up, method=method, rounds=1, penalty=penalty).reflectivity.traces)
        for penalty in (None, lambda shape: 100 * pylops.Identity(shape))
    )
    assert 0 < held < 0.1 * free
