import numpy as np
import pytest
from checks import assert_close, assert_matrix, delay_matrix, ricker
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import block_diag

import pylops_sc as sc

VELOCITY = sc.Velocity(0, [0, 2], [1800, 3000])


def fault_block(geometry):
    midpoint = geometry.midpoint_xy[:, 0]
    return np.abs(midpoint - midpoint.mean()) < 600


def static_line(deviation, shots=80, throw=0.0):
    random, geometry = np.random.default_rng(3), sc.synthetics.rolling_spread(shots, 49)
    delays = sum(random.normal(0, deviation, 500)[geometry.index(side)] for side in ("source", "receiver"))
    times, structure = 0.004 * np.arange(400) - delays[:, None], 0.02 * np.sin(geometry.midpoint_xy[:, :1] / 700)
    traces = 0
    for level, size in ((0.4, 1), (0.63, -0.7), (0.9, 0.8), (1.25, -1)):
        vertical = level + structure + throw * fault_block(geometry)[:, None]
        traces += size * ricker(times - np.hypot(vertical, geometry.offset[:, None] / (1800 + 600 * vertical)))
    return sc.Survey((traces + 0.1 * traces.std() * random.standard_normal(traces.shape)).astype("f4"), 0.004, geometry)


def stack_power(survey, velocity=VELOCITY):
    return np.sum(sc.stack(survey, velocity).traces.astype(float) ** 2)


@pytest.mark.parametrize("delays", [[0], [2, -1, 40]])
def test_whole_delays_are_exact(delays, dtype):
    matrix = block_diag(*(delay_matrix(7, 7, lag) for lag in delays))
    assert_matrix(sc.FractionalDelay(delays, (len(delays), 7), dtype=dtype), matrix)


@given(st.floats(-9, 9), st.floats(0, 0.8))
def test_a_sinusoid_is_delayed(delay, of_nyquist):
    found = sc.FractionalDelay([delay], (1, 70)) @ np.cos(np.pi * of_nyquist * np.arange(70.0))[None]
    assert np.abs(found[0, 25:45] - np.cos(np.pi * of_nyquist * (np.arange(25, 45) - delay))).max() < 0.002


def test_statics_restore_the_stack():
    late, best = static_line(0.005), stack_power(static_line(0))
    assert stack_power(late) < 0.55 * best
    assert stack_power(sc.statics(late, VELOCITY).apply(late)) > 0.95 * best


def test_structure_and_a_wrong_velocity_do_not_become_statics():
    clean = static_line(0, shots=40)
    assert np.std(sc.statics(clean, sc.Velocity(0, [0, 2], [1850, 3090])).delays(clean)) < 0.001


def test_the_command_saves_and_updates_the_headers(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("in.sgy", static_line(0.004, shots=20))
    sc.write_velocity("v.csv", VELOCITY)
    assert "mean correlation" in command("statics", "in.sgy", "out.sgy", "--velocity", "v.csv", "--save", "s.npz").out
    command("apply", "s.npz", "in.sgy", "again.sgy")
    assert (tmp_path / "out.sgy").read_bytes() == (tmp_path / "again.sgy").read_bytes()
    before, after = sc.read("in.sgy"), sc.read("out.sgy")
    assert np.abs(after.headers["tstat"] / 10 - 1000 * sc.load("s.npz").delays(before)).max() <= 0.1  # as sustatic
    assert np.abs(after.headers["sstat"] + after.headers["gstat"] - after.headers["tstat"]).max() == 0
    assert_close(after.headers.updated(sstat=0, gstat=0, tstat=0, sctrh=1).raw, before.headers.raw, 0)


def test_east_texas(data):
    line = sc.read(data / "field/east-texas.sgy")
    velocity = sc.Velocity(0, [0.4, 0.9, 1.35, 2], [5500, 6900, 7900, 8700])
    assert sc.statics(line, velocity).stack_power[-1] > 1.02


def test_no_fold_is_refused():
    with pytest.raises(sc.InputError, match="no fold"):
        sc.statics(static_line(0, shots=1), VELOCITY)


def test_an_auxiliary_traces_delay_does_not_set_the_time_axis():
    late, status = static_line(0.004, shots=12), np.r_[sc.TraceStatus.AUXILIARY, np.zeros(587, int)]
    same, other = (sc.Survey(late.traces, 0.004, late.geometry, delay=d * (status > 0), status=status) for d in (0, -3))
    assert np.array_equal(sc.statics(other, VELOCITY, rounds=1).picks, sc.statics(same, VELOCITY, rounds=1).picks)
    assert sc.semblance(other[:9], [2000]).times[0] == 0


def test_a_fault_block_one_spread_long_does_not_become_statics():
    level, thrown = (static_line(0, shots=40, throw=throw) for throw in (0, 0.008))
    change = sc.statics(thrown, VELOCITY).delays(thrown) - sc.statics(level, VELOCITY).delays(level)
    block = fault_block(level.geometry)
    assert abs(change[block].mean() - change[~block].mean()) < 0.05 * 0.008
