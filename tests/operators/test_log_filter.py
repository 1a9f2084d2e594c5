import numpy as np
import pytest
from checks import assert_adjoint, assert_close, assert_matrix, delay_matrix
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag, expm

import pylops_sc as sc

LAGS = np.array([-2, 1, 3])


def dense(coefficients, samples):
    """The matrix exponential of the series, far from the edges of a longer trace."""
    series = sum(u * delay_matrix(samples + 120, samples + 120, lag) for u, lag in zip(coefficients, LAGS, strict=True))
    return expm(series)[60:-60, 60:-60]


@pytest.mark.parametrize("dims", [(1, 1), (3, 11), (2, 1, 6)])
def test_the_filter_is_the_exponential_of_its_series(dims, dtype, random):
    coefficients, station = random.uniform(-0.2, 0.2, (2, 3)), np.arange(np.prod(dims[:-1])) % 2
    matrix = block_diag(*(dense(coefficients[row], dims[-1]) for row in station))
    assert_matrix(sc.LogFilter(coefficients, LAGS, dims, station=station, dtype=dtype), matrix)


@pytest.mark.parametrize("dims", [(1, 5), (3, 11), (2, 1, 6)])
def test_the_jacobian_matches_finite_differences(dims, dtype, random):
    traces, u = random.standard_normal(dims), random.uniform(-0.2, 0.2, 3)
    jacobian = sc.LogFilterJacobian(traces, 0 * u, LAGS, dtype=dtype).at(u)
    columns = [(dense(u + step, dims[-1]) - dense(u - step, dims[-1])) / 2e-5 for step in 1e-5 * np.eye(3)]
    assert_close(jacobian.todense(), np.array([(traces @ column.T).ravel() for column in columns]).T, 1e-5)
    assert_close(jacobian.output, traces @ dense(u, dims[-1]).T, 1e-5)
    assert_adjoint(jacobian)


@given(st.floats(-1e6, 1e6))
def test_the_exponential_never_overflows(size):
    loud = np.full((1, 30), 1e18, np.float32)
    assert np.isfinite(sc.LogFilter(np.full(3, size), LAGS, (1, 30), dtype="float32") @ loud).all()
