"""Seconds and hertz, for the operators that count in samples."""

import numpy as np
import pytest
from checks import assert_close, assert_matrix, delay_matrix, ricker, tolerance

import pylops_sc as sc

DT, TRACES = 0.004, np.random.default_rng(0).standard_normal((4, 50))
LAGS = np.array([-2, 1, 43])

# Each takes the length of a sample in the unit of its arguments.
BUILDERS = {
    "BandPass": lambda s, **more: sc.BandPass(np.array([0.02, 0.1, 0.2, 0.3]) / s, 50, **more),
    "FractionalDelay": lambda s, **more: sc.FractionalDelay(np.array([1.3, -2]) * s, (2, 50), **more),
    "GatherWindows": lambda s, **more: sc.GatherWindows((4, 50), (2, 10 * s), **more),
    "Hum": lambda s, **more: sc.Hum(0.2 / s, 50, **more),
    "LogFilter": lambda s, **more: sc.LogFilter([0.1, 0.2, 0.3], LAGS * s, 50, **more),
    "LogFilterJacobian": lambda s, **more: sc.LogFilterJacobian(TRACES, [0.1, 0.2, 0.3], LAGS * s, **more),
    "MatchingFilters": lambda s, **more: sc.MatchingFilters(TRACES, LAGS * s, window=(2, 10 * s), **more),
    "Resample": lambda s, **more: sc.Resample(np.array([0, 7.25, 43]) * s, 50, **more),
    "ShiftedTraces": lambda s, **more: sc.ShiftedTraces(TRACES, LAGS * s, **more),
    "ShortTimeFourier": lambda s, **more: sc.ShortTimeFourier(50, 8 * s, **more),
    "SourceConvolution": lambda s, **more: sc.SourceConvolution(TRACES[None, :2], band=(0.11 / s, 0.31 / s), **more),
    "TraceFilter": lambda s, **more: sc.TraceFilter([1, 2, 3], 50, lags=LAGS * s, **more),
    "WavefieldSeparation": lambda s, **more: sc.WavefieldSeparation((2, 50), 2.5 * s, **more),
}


@pytest.mark.parametrize("name", BUILDERS)
def test_seconds_give_the_operator_that_samples_do(name, dtype):
    assert_matrix(BUILDERS[name](DT, sampling=DT, dtype=dtype), BUILDERS[name](1, dtype="float64").todense())


@pytest.mark.parametrize("name", BUILDERS)
@pytest.mark.parametrize("sampling", [0, -DT, np.nan, np.arange(50) * DT], ids=["zero", "negative", "nan", "axis"])
def test_the_sampling_is_one_positive_number(name, sampling):
    with pytest.raises(sc.InputError, match="sampling"):
        BUILDERS[name](DT, sampling=sampling)


def test_delays_in_seconds_move_a_wavelet(dtype):
    t, delays = DT * np.arange(100), np.array([[0.0093], [-0.021]])
    moved = sc.FractionalDelay(delays, (2, 100), sampling=DT, dtype=dtype) @ np.tile(ricker(t - 0.2), (2, 1))
    assert_close(moved, ricker(t - 0.2 - delays), 0.002)


def test_whole_samples_in_seconds_are_exact(dtype):
    assert np.array_equal(sc.FractionalDelay(0.172, 50, sampling=DT, dtype=dtype).todense(), delay_matrix(50, 50, 43))
    assert_matrix(sc.TraceFilter([1], 50, lags=np.float32(0.172), sampling=DT, dtype=dtype), delay_matrix(50, 50, 43))


def test_hum_in_hertz(dtype):
    made = sc.Hum(50, 40, sampling=DT, dtype=dtype) @ np.array([[1, 0, 0, 0]])
    assert_close(made, np.cos(2 * np.pi * 50 * DT * np.arange(40)), tolerance(dtype))


def test_defaults_do_not_change_with_the_sampling():
    assert_matrix(sc.TraceFilter([0, 1], 9, sampling=DT), delay_matrix(9, 9, 1))
    assert_matrix(sc.SourceConvolution(np.eye(1, 9, 1)[None], sampling=DT), delay_matrix(9, 9, 1))


@pytest.mark.parametrize(
    "name", ["BandPass", "GatherWindows", "Hum", "LogFilter", "ShiftedTraces", "SourceConvolution", "TraceFilter"]
)
def test_seconds_or_hertz_without_the_sampling_are_refused(name):
    with pytest.raises(sc.InputError, match="give sampling=dt"):
        BUILDERS[name](DT)


def test_a_lag_between_samples_is_refused():
    with pytest.raises(sc.InputError, match=r"multiples of 0\.004"):
        sc.TraceFilter([1], 50, lags=[0.006], sampling=DT)


@pytest.mark.parametrize(
    "build",
    [
        lambda: sc.FractionalDelay([0.012, -0.06], (2, 50)),
        lambda: sc.BandPass([0, 0, 60, 80], 50),
        lambda: sc.BandPass([0, 8, 60, 80], 50),
    ],
)
def test_what_would_run_in_the_wrong_unit_warns(build):
    with pytest.warns(sc.DataWarning, match="give sampling=dt"):
        build()


@pytest.mark.filterwarnings("error")
def test_what_is_meant_does_not_warn():
    sc.FractionalDelay([0.012, -0.06], (2, 50), sampling=1)
    sc.FractionalDelay([0.012, -0.6], (2, 50))
    sc.FractionalDelay([0, 0], (2, 50))
    sc.BandPass([0.1, 0.2, 99, 99], 50)


def test_tiny_statics_are_applied_without_a_warning(recwarn):
    shots, channels = np.divmod(np.arange(48), 6)
    geometry = sc.Geometry(source_xy=10 * shots, receiver_xy=10 * (shots + channels + 1))
    t = DT * np.arange(100)
    line = sc.Survey(ricker(t - np.hypot(0.2, geometry.offset[:, None] / 5000)), DT, geometry)
    found = sc.statics(line, 5000)
    assert 0 < np.abs(found.delays(line)).max() < 0.1 * DT
    found.operator(line)
    assert not [warning for warning in recwarn if "sampling" in str(warning.message)]
