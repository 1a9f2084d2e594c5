import numpy as np
import pytest
from checks import assert_adjoint, assert_close, assert_matrix, delay_matrix, ricker
from hypothesis import given, settings
from hypothesis import strategies as st

import pylops_sc as sc


@pytest.mark.parametrize(("dims", "window"), [((7, 33), (3, 10)), ((1, 20), (4, 6)), ((5, 1), (2, 8)), ((4, 9), None)])
def test_windows_are_a_tight_frame(dims, window, dtype, random):
    windows, gather = sc.GatherWindows(dims, window, dtype=dtype), random.standard_normal(dims).astype(dtype)
    assert_adjoint(windows)
    assert_close(windows.H @ (windows @ gather), gather, 1e-6)


@pytest.mark.parametrize("shape", [(2, 3, 14), (1, 1, 9)])
def test_matching_filters_are_windowed_delays(shape, dtype, random):
    prediction, lags = random.standard_normal(shape), [-2, 0, 1]
    operator = sc.MatchingFilters(prediction, lags, window=(2, 6), dtype=dtype)
    windows, dense = sc.GatherWindows(shape[1:], (2, 6)), np.zeros(operator.dimsd + operator.dims)
    for across, down, term, place in np.ndindex(operator.dims):
        delayed = prediction[term] @ delay_matrix(shape[2], shape[2], lags[place]).T
        dense[across, down, :, :, across, down, term, place] = (windows @ delayed)[across, down]
    dense = dense.reshape(operator.shape)
    assert_matrix(operator, dense)
    size = len(prediction) * len(lags)
    assert_close(operator.normal_matrices(2.0)[0], 2 * (dense.T @ dense)[:size, :size], 1e-5)


def test_on_a_fixed_spread_the_prediction_is_the_sum_of_convolutions(dtype, random):
    """With data at near offsets alone, neither the tapers nor the ends of the line reach the middle."""
    count, samples = 21, 12
    source, receiver = np.divmod(np.arange(count**2), count)
    near = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))[..., None] <= 2
    data, primaries = (near * (x + x.transpose(1, 0, 2)) for x in random.standard_normal((2, count, count, samples)))
    geometry = sc.Geometry(source_xy=10.0 * source, receiver_xy=10.0 * receiver)
    line = sc.Survey(data.reshape(-1, samples) + 1e-20, 0.004, geometry)
    found = sc.SurfaceConvolution(line, terms=1, dtype=dtype) @ primaries.reshape(-1, samples).astype(dtype)
    for s, r in ((10, 10), (9, 12), (11, 8)):
        wanted = 10 * sum(np.convolve(primaries[x, r], data[s, x])[:samples] for x in range(count))
        assert_close(found[0, s * count + r], wanted, 2e-5)


def test_an_end_on_spread_predicts_the_hyperbola_of_the_multiple():
    source, offset = np.repeat(10.0 * np.arange(60), 40), np.tile(60 + 10.0 * np.arange(40), 60)
    times = 0.004 * np.arange(200)
    traces = ricker(times - np.hypot(0.25, offset / 1500)[:, None])
    line = sc.Survey(traces, 0.004, sc.Geometry(source_xy=source, receiver_xy=source - offset))
    last = (sc.SurfaceConvolution(line, terms=1) @ traces)[0, -400:-360]
    assert np.abs(times[last.argmax(axis=1)] - np.hypot(0.5, offset[:40] / 1500)).max() < 0.008


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(1, 5), st.integers(2, 6), st.integers(1, 20), st.integers(1, 3), st.sampled_from(["f4", "f8"]))
def test_the_adjoint_holds_on_any_ragged_line(shots, channels, samples, terms, dtype):
    random = np.random.default_rng(shots)
    source = np.repeat(17.0 * np.arange(shots) + random.uniform(-2, 2, shots), channels)
    receiver = source - np.tile(30 + 12.5 * np.arange(channels), shots) + random.uniform(-1, 1, len(source))
    geometry = sc.Geometry(source_xy=source, receiver_xy=receiver)
    line = sc.Survey(random.standard_normal((len(source), samples)), 0.004, geometry)
    operator, order = sc.SurfaceConvolution(line, terms=terms, dtype=dtype), random.permutation(len(source))
    assert_adjoint(operator)
    shuffled = sc.SurfaceConvolution(line[order], terms=terms, dtype=dtype) @ line.traces[order]
    assert_close(shuffled, (operator @ line.traces)[:, order], 1e-4)
