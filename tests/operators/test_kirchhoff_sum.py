import numpy as np
import pylops
import pytest
from checks import assert_adjoint, assert_close, misfit, ricker
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

import pylops_sc as sc

T = 0.004 * np.arange(200)
PLAIN = {"max_dip": None, "max_angle": None, "antialias": False, "weighted": False}


def grid(*shape, size=20.0):
    return size * np.stack(np.meshgrid(*map(np.arange, shape), indexing="ij"), axis=-1)


@pytest.mark.parametrize(
    "xy", [np.array([35.0]), 15.0 * np.arange(9), grid(3, 4), grid(1, 2)], ids=lambda xy: str(xy.shape)
)
@pytest.mark.parametrize(
    ("traces", "samples", "depths"), [(1, 40, None), (37, 45, None), (21, 50, 19), (5, 2, 1), (300, 30, 70)]
)
def test_adjoint(xy, traces, samples, depths, dtype, random):
    sources, receivers = random.uniform([0, 0, -8], [90, 40, 30], (2, traces, 3))
    speed = random.uniform(1500, 1700, (*xy.shape[: max(1, xy.ndim - 1)], depths or samples))
    options = {"z": depths and 3.0 * np.arange(depths), "gathers": np.arange(traces) % 3, "max_angle": None}
    assert_adjoint(sc.Kirchhoff.from_axes(0.01 + T[:samples], sources, receivers, speed, xy, dtype=dtype, **options))


@pytest.mark.parametrize("depth", [False, True])
def test_the_plain_sum_reads_each_trace_at_its_travel_time(depth, dtype, random):
    sources, receivers = random.uniform([0, -50, -40], [300, 50, 0], (2, 12, 3))
    centres, xy, z = random.uniform(0.2, 0.5, (12, 1, 1, 1)), grid(3, 5, size=60), 4.0 * np.arange(101)
    z = z if depth else 1000 * T
    points = np.concatenate(np.broadcast_arrays(xy[:, :, None, :1], xy[:, :, None, 1:], z[:, None]), axis=-1)
    times = sum(np.linalg.norm(points - ends[:, None, None, None], axis=-1) for ends in (sources, receivers)) / 2000
    K = sc.Kirchhoff.from_axes(T, sources, receivers, 2000, xy, z=z if depth else None, dtype=dtype, **PLAIN)
    assert_close(K.H @ ricker(T - centres[:, 0, 0], 15), ricker(times - centres, 15).sum(axis=0), 0.01)


def test_the_plain_sum_is_pylops_own(random):
    x, z = 10.0 * np.arange(40), 5.0 * np.arange(90)
    shots, nodes = np.array([x[::8], np.zeros(5)]), np.array([x[::3], np.zeros(14)])
    with pytest.warns(FutureWarning):
        theirs = pylops.waveeqprocessing.Kirchhoff(z, x, T, shots, nodes, 2000.0, np.ones(1), 0, mode="analytic")
    ours = sc.Kirchhoff.from_axes(T, np.repeat(shots.T, 14, 0), np.tile(nodes.T, (5, 1)), 2000, x, z=z, **PLAIN)
    traces = ricker(T - random.uniform(0.15, 0.45, (70, 1)), 12)
    assert misfit(ours.rmatvec(traces.ravel()), theirs.rmatvec(traces.ravel())) < 0.02


@pytest.mark.parametrize("offset", [0, 300])
@pytest.mark.parametrize("area", [False, True])
def test_a_flat_reflection_keeps_its_wavelet(area, offset):
    middle = grid(71, 71 if area else 1, size=12.0).reshape(-1, 2)
    ends = [np.column_stack([middle + [side * offset / 2, 0], np.zeros(len(middle))]) for side in (-1, 1)]
    xy = np.array([[[420.0, 420]]]) if area else [420.0]
    K = sc.Kirchhoff.from_axes(T[:130], *ends, 2000, xy, spacing=12)
    image = K.H @ np.tile(ricker(T[:130] - np.hypot(0.3, offset / 2000), 20), (len(middle), 1))
    wanted = ricker(np.hypot(T[:130], offset / 2000) - np.hypot(0.3, offset / 2000), 20)
    assert_close(image.ravel(), wanted, 0.08)


@pytest.mark.parametrize(
    ("gradient", "area"), [((0, 0, 0.9), False), ((0.3, 0, 0.6), False), ((0, 0, 0.9), True), ((0.3, -0.4, 0.6), True)]
)
def test_times_are_right_from_any_depth_under_a_gradient(gradient, area, random):
    def speed(points):
        return 1600 + points @ gradient

    xy, z = grid(21, 17 if area else 1, size=30.0), 5.0 * np.arange(110)
    sources, receivers = random.uniform(0, [600, 480 * area, 150 - 140 * area], (2, 20, 3))
    point, slope = np.array([*xy[12, 9 * area], 450]), np.linalg.norm(gradient)
    squares = (np.sum((ends - point) ** 2, axis=1) / speed(ends) / speed(point) for ends in (sources, receivers))
    times = sum(np.arccosh(1 + slope**2 * square / 2) / slope for square in squares)
    model = speed(np.concatenate(np.broadcast_arrays(xy[:, :, None, :1], xy[:, :, None, 1:], z[:, None]), axis=-1))
    xy, model = (xy, model) if area else (xy[:, 0, 0], model[:, 0])
    K = sc.Kirchhoff.from_axes(np.arange(900) / 1000, sources, receivers, model, xy, z=z, **PLAIN)
    image = np.zeros(K.dims)
    image.reshape(21, -1, 110)[12, 9 * area, 90] = 1
    assert np.abs(np.abs(hilbert(K @ image)).argmax(axis=1) / 1000 - times).max() < 0.005


def test_a_node_in_time_has_the_water_taken_off_its_leg():
    """300 m of water over 400 m of rock at 2500 m/s: straight up from the point, the times add exactly."""
    vertical, speed = 0.4 + 0.32, np.sqrt(np.cumsum(np.where(T < 0.4, 1500, 2500) ** 2) / np.arange(1, 201))
    K = sc.Kirchhoff.from_axes(T, [[0, 0]] * 2, [[0, 300], [150, 300]], speed, [0.0], **PLAIN)
    arrivals = T[(K @ (np.arange(200) == 180)[None]).argmax(axis=1)]
    assert arrivals == pytest.approx([vertical - 0.2, vertical / 2 + np.hypot(400, 150) / 2500], abs=0.004)


@given(st.integers(0, 999))
def test_order_reciprocity_and_gathers_change_nothing(seed):
    random = np.random.default_rng(seed)
    ends, traces = random.uniform(0, [200, 20], (2, 9, 2)), random.normal(size=(9, 60))
    order, x = random.permutation(9), 25.0 * np.arange(8)
    whole = sc.Kirchhoff.from_axes(T[:60], *ends, 1800, x).H @ traces
    parts = sc.Kirchhoff.from_axes(T[:60], *ends[::-1, order], 1800, x, gathers=order % 2).H @ traces[order]
    assert_close(parts.sum(axis=1), whole, 1e-5)


def test_the_limits_leave_out_what_lies_beyond_them():
    def image(**options):
        K = sc.Kirchhoff.from_axes(T, [[-100, 0]], [[100, 0]], 2000, x, z=z, **options)
        return K.H @ np.random.default_rng(0).normal(size=(1, 200)) != 0

    x, z = 20.0 * np.arange(-25, 26), 5.0 * np.arange(120)
    first, second = (np.degrees(np.arctan2(x[:, None] + side, z + 45)) for side in (100, -100))  # a knot further down
    assert np.abs(x[image(aperture=200).any(axis=1)]).max() == 180
    assert 25 < (np.abs(first + second) / 2)[image(max_dip=30)].max() < 33
    assert 15 < ((first - second) / 2)[image(max_angle=20)].max() < 22


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"z": [0, 5], "tau": T}, "not both"),
        ({"z": [5, 10]}, "Start it at 0"),
        ({"mirror": True}, "gelev"),
        ({"max_angle": 0}, "greatest angle"),
        ({"spacing": (5, 5)}, "one distance"),
        ({"gathers": [0]}, "each of the 2 traces"),
        ({"velocity": np.ones(7)}, r"shape \(3, 200\)"),
        ({"velocity": np.nan}, "velocity"),
        ({"xy": np.ones((3, 3))}, "xy has shape"),
        ({"sources": [0, 1]}, r"\(x, depth\)"),
    ],
)
def test_what_does_not_fit_is_refused(options, message):
    usual = {"sources": [[0, 0], [9, 0]], "receivers": [[50, 0], [59, 0]], "velocity": 2000, "xy": [0, 10, 20]}
    with pytest.raises(sc.InputError, match=message):
        sc.Kirchhoff.from_axes(T, **usual | options)


@pytest.mark.parametrize("z", [None, 4.0 * np.arange(60)], ids=["time", "depth"])
def test_a_transposed_velocity_gives_the_same_image(z, random):
    speed, traces = np.linspace(1500, 2500, 60)[:, None] * np.linspace(1, 1.2, 9), random.normal(size=(2, 60))
    first, second = (
        sc.Kirchhoff.from_axes(T[:60], [[0, 0]] * 2, [[50, 0], [90, 0]], each, 20.0 * np.arange(9), z=z).H @ traces
        for each in (speed.T, speed.T.copy())
    )
    assert_close(first, second, 1e-6)


@pytest.mark.parametrize("turn", [0, 0.7, np.pi / 2])
def test_oblong_bins_dull_only_the_curves_along_their_long_side(turn):
    def kept(**options):
        K = sc.Kirchhoff.from_axes(T, [[0, 0]], [[0, 0]], 2000, xy, **options)
        return np.linalg.norm((K.H @ ricker(T - 0.3, 25)[None])[[20, 0], [0, 5]], axis=1)

    xy = grid(21, 6) * [0.5, 2] @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    short, long = kept() / kept(antialias=False)
    assert short > 0.95 and long < 0.4
