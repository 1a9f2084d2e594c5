from dataclasses import replace

import numpy as np
import pytest
from checks import assert_adjoint, assert_close, assert_matrix

import pylops_sc as sc

CASES = [
    ((21, 40), [1, 2, 3], [1, 2, 3, 4, 5]),
    ((1, 9), [1], [2]),
    ((5, 30), [6, 7, 8], [2, 9]),
    ((6, 25), [-2, -1, 1, 2], [1, 2, 3]),
]


@pytest.fixture(params=CASES)
def problem(request, random):
    shape, *lags = request.param
    banks = [
        sc.FilterBank(0.3 * random.standard_normal((count, len(own))), own, random.integers(count, size=shape[0]))
        for count, own in zip((2, 3), lags, strict=True)
    ]
    return random.standard_normal(shape), *banks


def error_by_numpy(traces, *banks):
    rows = list(traces)
    for bank in banks:
        first = min(0, bank.lags.min())
        taps = np.zeros((len(bank.coefficients), bank.lags.max() - first + 1))
        taps[:, bank.lags - first], taps[:, -first] = bank.coefficients, 1
        rows = list(map(np.convolve, rows, taps[bank.station]))
    return np.array(rows)


def dense_jacobian(traces, source, receiver):
    """The error is linear in each coefficient, so a unit step gives its column exactly."""
    columns = []
    for side, bank in enumerate((source, receiver)):
        for step in np.eye(bank.coefficients.size):
            banks = [source, receiver]
            banks[side] = replace(bank, coefficients=bank.coefficients + step.reshape(bank.coefficients.shape))
            columns.append((error_by_numpy(traces, *banks) - error_by_numpy(traces, source, receiver)).ravel())
    return np.column_stack(columns)


def test_jacobian_matches_differences(problem, dtype):
    jacobian = sc.FilterJacobian(*problem, dtype=dtype)
    assert_close(jacobian.error, error_by_numpy(*problem), 1e-5)
    assert_matrix(jacobian, dense_jacobian(*problem))


def test_normal_operator_from_autocorrelations_is_jtj(problem, dtype):
    traces, *banks = problem
    autocorrelations = np.array([np.correlate(np.pad(trace, (0, 30)), trace, "valid") for trace in traces])
    untouched = autocorrelations.copy()
    normal, jacobian = sc.FilterNormal(autocorrelations, *banks, dtype=dtype), sc.FilterJacobian(*problem)
    assert_matrix(normal, (jacobian.H @ jacobian).todense())
    assert_adjoint(normal)
    assert normal.energy == pytest.approx(np.sum(jacobian.error**2), rel=1e-12)
    assert_close(normal.gradient, jacobian.H @ jacobian.error, 1e-12)
    assert np.array_equal(autocorrelations, untouched)


def test_too_few_lags_are_refused(problem):
    with pytest.raises(sc.InputError, match="lags 0 to"):
        sc.FilterNormal(np.ones((len(problem[0]), 2)), *problem[1:])
