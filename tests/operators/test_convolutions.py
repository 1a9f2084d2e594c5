import numpy as np
import pytest
from checks import assert_close, assert_matrix, delay_matrix, tolerance
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import pylops_sc as sc
from pylops_sc.operators import convolution

lag_sets = st.lists(st.integers(-12, 25), min_size=1, max_size=19, unique=True)
dtypes = st.sampled_from([np.float32, np.float64])
shapes = st.tuples(st.integers(1, 5), st.integers(1, 70))


def extent(lags, full):
    return (max(0, -min(lags)), max(0, max(lags))) if full else (0, 0)


@given(lag_sets, shapes, st.booleans(), dtypes)
def test_trace_filter_is_a_banded_matrix_for_each_trace(lags, shape, full, dtype):
    random = np.random.default_rng(0)
    filters, station = random.standard_normal((3, len(lags))), random.integers(3, size=shape[0])
    before, after = extent(lags, full)
    delays = np.array([delay_matrix(before + shape[1] + after, shape[1], lag + before) for lag in lags])
    dense = block_diag(*(np.tensordot(filters[row], delays, 1) for row in station))
    assert_matrix(sc.TraceFilter(filters, shape, lags=lags, station=station, full=full, dtype=dtype), dense)


@given(lag_sets, shapes, st.booleans(), st.booleans(), dtypes)
def test_shifted_traces_has_delayed_traces_as_columns(lags, shape, full, by_station, dtype):
    random = np.random.default_rng(0)
    traces, station = random.standard_normal(shape), random.integers(3, size=shape[0]) * by_station
    before, after = extent(lags, full)
    dense = np.zeros((shape[0], before + shape[1] + after, 3 if by_station else 1, len(lags)))
    for k, trace in enumerate(traces):
        for column, lag in enumerate(lags):
            dense[k, :, station[k], column] = delay_matrix(dense.shape[1], shape[1], lag + before) @ trace
    options = {"station": station, "stations": 3} if by_station else {}
    operator = sc.ShiftedTraces(traces, lags, full=full, dtype=dtype, **options)
    assert_matrix(operator, dense.reshape(operator.shape))


def test_each_filter_may_have_its_own_lags(dtype):
    operator = sc.TraceFilter([[1, 2], [3, 4]], (2, 6), lags=[[0, 1], [-2, 3]], dtype=dtype)
    assert_matrix(operator, block_diag(np.eye(6) + 2 * np.eye(6, k=-1), 3 * np.eye(6, k=2) + 4 * np.eye(6, k=-3)))


@pytest.mark.parametrize("count", [64, convolution._FFT_LAGS + 20])
def test_threaded_and_fft_paths_match_numpy(count, dtype, random):
    traces, taps = random.standard_normal((300, 900)), random.standard_normal((300, count))
    lags = np.arange(count) - 9
    filtered = sc.TraceFilter(taps, traces.shape, lags=lags, full=True, dtype=dtype) @ traces
    assert_close(filtered, np.array(list(map(np.convolve, traces, taps))), tolerance(dtype))
    shifted = sc.ShiftedTraces(traces, lags, station=np.arange(300), dtype=dtype)
    wanted = np.array([np.correlate(y, d, "valid") for y, d in zip(filtered.astype(float), traces, strict=True)])
    assert_close(shifted.H @ filtered, wanted, tolerance(dtype))


@pytest.mark.parametrize(
    "build",
    [
        lambda: sc.TraceFilter(np.ones((2, 3)), (4, 9)),
        lambda: sc.TraceFilter(np.ones((2, 3)), (2, 9), station=[0, 2]),
        lambda: sc.TraceFilter(np.ones(3), (2, 9), lags=[0, 1]),
        lambda: sc.TraceFilter(np.ones(3), (2, 9), dtype=int),
        lambda: sc.ShiftedTraces(np.ones((2, 9)), [0.004]),
        lambda: sc.ShiftedTraces(np.ones((2, 9)), [1], station=[0, -1]),
    ],
)
def test_what_would_send_a_kernel_out_of_bounds_is_refused(build):
    with pytest.raises(sc.InputError):
        build()
