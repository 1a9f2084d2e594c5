"""The physical operators, built from plain axes, against the events that they should make or flatten."""

import numpy as np
import pytest
from checks import assert_adjoint, assert_close, ricker, section, tolerance

import pylops_sc as sc

T, X = 0.004 * np.arange(200), np.array([300.0, -150, 0, 420])
VELOCITIES = {
    "number": 1800,
    "by time": 1500 + 800 * T,
    "by trace": np.array([[1600], [1900], [2200], [2500]]),
    "by trace and time": np.array([[1600], [1900], [2200], [2500]]) + 500 * T,
}


@pytest.mark.parametrize("start", [0, 0.1, -0.022])
@pytest.mark.parametrize("velocity", VELOCITIES.values(), ids=VELOCITIES)
def test_moveout_reads_along_the_hyperbolas(velocity, start, dtype):
    t = start + T
    moveout = sc.NormalMoveout.from_axes(t, X, velocity, stretch=np.inf, dtype=dtype)
    wanted = ricker(np.hypot(t, X[:, None] / velocity) - 0.5)
    assert_close(moveout @ np.tile(ricker(t - 0.5), (4, 1)), wanted, 0.005)
    assert_adjoint(moveout)


def test_inverse_moveout_puts_the_hyperbola_back(dtype):
    inverse = sc.NormalMoveout.from_axes(T.astype(dtype), X, 1800, inverse=True, dtype=dtype)
    wanted = ricker(np.sqrt(np.maximum(T**2 - (X[:, None] / 1800) ** 2, 0)) - 0.5)
    assert_close(inverse @ np.tile(ricker(T - 0.5), (4, 1)), wanted, 0.005)


@pytest.mark.parametrize("velocity", VELOCITIES.values(), ids=VELOCITIES)
def test_divergence_is_its_formula(velocity, dtype):
    speed = np.broadcast_to(velocity, (4, 200))
    gain = sc.SphericalDivergence.from_axes(T, X, velocity, dtype=dtype) @ np.ones((4, 200))
    assert_close(gain, T * (speed / speed[:, :1]) ** 2, tolerance(dtype))


def test_picks_at_one_cmp_serve_all_traces():
    gain = sc.SphericalDivergence.from_axes(T, X, sc.Velocity(7, [0, 1], [1500, 3000])) @ np.ones((4, 200))
    assert_close(gain, np.tile(T * (1 + T) ** 2, (4, 1)), 1e-12)


@pytest.mark.parametrize("depth", [False, True])
def test_a_point_makes_its_hyperbola_on_shuffled_traces(depth, dtype, random):
    x = 5000 + 10.0 * random.permutation(41)
    if depth:
        operator = sc.KirchhoffDepth.from_axes(T, x, 4.0 * np.arange(150), 2000, dtype=dtype)
    else:
        operator = sc.KirchhoffTime.from_axes(T, x, 2000, dtype=dtype)
    point = np.zeros(operator.dims)
    point[x == 5150, 100] = 1  # 0.4 s, or 400 m
    arrivals = T[(operator @ point).argmax(axis=1)]
    assert np.abs(arrivals - np.hypot(0.4, (x - 5150) / 1000)).max() < 0.008
    assert_adjoint(operator)


def test_migration_from_axes_is_that_from_a_survey(dtype, random):
    traces, x, z = random.standard_normal((12, 200)), 10.0 * np.arange(12), 5.0 * np.arange(60)
    options = {"aperture": 70, "max_dip": 40, "dtype": dtype, "name": "Q", "forceflat": True}
    picks, interval = sc.Velocity([1, 12], [0, 0], [1500, 2600]), 1500 + 3 * x[:, None] + z
    numbered = section(traces).with_geometry(sc.Geometry(source_xy=x, receiver_xy=x, cdp=1 + np.arange(12)))
    pairs = [
        (
            sc.KirchhoffTime.from_axes(T, x, 1500 + 10 * x[:, None], **options),
            sc.KirchhoffTime(numbered, picks, **options),
        ),
        (
            sc.KirchhoffDepth.from_axes(T, x, z, interval, **options),
            sc.KirchhoffDepth(numbered, interval, 5, **options),
        ),
    ]
    for found, wanted in pairs:
        assert (found.dtype, found.name) == (dtype, "Q")
        assert_close(found.H @ traces, wanted.H @ traces, 1e-5)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: sc.NormalMoveout.from_axes(T**2, X, 1800), "t must rise in even steps"),
        (lambda: sc.NormalMoveout.from_axes(T[::-1], X, 1800), "t must rise in even steps"),
        (lambda: sc.NormalMoveout.from_axes(0.004, X, 1800), "t must rise in even steps"),
        (lambda: sc.NormalMoveout.from_axes(T, X.reshape(2, 2), 1800), "offsets must be a vector"),
        (lambda: sc.NormalMoveout.from_axes(T, X, np.full((200, 4), 1800)), r"an array of shape \(4, 200\)"),
        (lambda: sc.NormalMoveout.from_axes(T, X, 1.8), "km/s"),
        (lambda: sc.NormalMoveout.from_axes(T, X, sc.Velocity([1, 9], 0, [1500, 1600])), r"velocity\.at\(cdp, t\)"),
        (lambda: sc.KirchhoffDepth.from_axes(T, X, [10, 20, 30], 1800), "Start it at 0"),
        (lambda: sc.NormalMoveout(np.ones((4, 200)), 1800), r"sc\.NormalMoveout\.from_axes\(t, offsets, velocity\)"),
        (lambda: sc.KirchhoffTime(np.ones((4, 200)), 1800), r"sc\.KirchhoffTime\.from_axes\(t, x, velocity\)"),
        (lambda: sc.NormalMoveout(section(np.ones((4, 200))), 1500 + T), r"sc\.Velocity\(cdp, time, velocity\)"),
    ],
)
def test_what_does_not_fit_is_refused_with_its_cure(build, message):
    with pytest.raises(sc.InputError, match=message):
        build()
