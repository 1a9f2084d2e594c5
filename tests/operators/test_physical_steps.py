"""The bounce, redatuming, the stretch to depth, shot interpolation, mute and gain, against independent forms."""

import numpy as np
import pylops
import pytest
from checks import assert_adjoint, assert_close, assert_matrix, delay_matrix, misfit, ricker
from scipy import fft
from scipy.linalg import block_diag

import pylops_sc as sc

DT = 0.004


@pytest.mark.parametrize("dims", [40, (1, 40), (3, 40), (2, 1, 40)])
@pytest.mark.parametrize("velocity", [None, 2000])
def test_a_vertical_bounce_is_a_delay_by_the_period(dims, velocity, dtype):
    lags = 8 + 3 * np.arange(np.prod(dims) // 40)
    bounce = sc.WaterBounce(dims, 0.25, 0.25 * lags, velocity=velocity, wavelet=0.25, dtype=dtype)
    # The seabed's train starts a sample before its reflection.
    arrived = [np.arange(40) >= (lag - 1 if velocity is None else 0) for lag in lags]
    assert_matrix(bounce, block_diag(*(delay_matrix(40, 40, n) * on for n, on in zip(lags, arrived, strict=True))))


@pytest.mark.parametrize("dip", [0, 6])
def test_a_bounce_takes_each_image_of_the_source_to_the_next(dip, dtype):
    offset, delay, angle = np.array([0.0, -300, 700]), np.array([0.0, 0.1, 0.2]), np.radians(dip)
    times = delay[:, None] + DT * np.arange(450)

    def arrival(legs):
        if not dip:
            return np.hypot(0.4 * legs, offset / 1500)[:, None]
        source, receiver = 300 / np.sin(angle) + np.array([offset, -offset]) / 2  # from the edge of the wedge
        return np.abs(source * np.exp(2j * legs * angle) - receiver)[:, None] / 1500

    bounce = sc.WaterBounce(times.shape, DT, 0.4, offset=offset, dip=dip, delay=delay, dtype=dtype)
    for legs in (1, 2):
        event = ricker(times - arrival(legs))
        assert_close(bounce @ event, ricker(times - arrival(legs + 1)), 0.01)
        assert misfit(bounce.train * event, event) < 1e-4
    assert_adjoint(bounce)


def test_a_bounce_takes_a_reflection_to_its_peg_leg(dtype):
    times, offset = DT * np.arange(450), np.array([[0.0], [600]])
    bounce = sc.WaterBounce((2, 450), DT, 0.4, offset=offset, velocity=np.full(450, 2200), dtype=dtype)
    slower = np.sqrt((1.0 * 2200**2 + 0.4 * 1500**2) / 1.4)
    event = ricker(times - np.hypot(1.0, offset / 2200))
    assert_close(bounce @ event, ricker(times - np.hypot(1.4, offset / slower)), 0.02)
    assert misfit(bounce.deeper * event, event) < 1e-3
    assert_adjoint(bounce)


@pytest.mark.parametrize("shots", [(1,), (6,), (4, 3), (1, 3)])
@pytest.mark.parametrize("depth", [30.0, -30.0])
def test_redatuming_is_pylops_phase_shift_on_a_padded_gather(shots, depth, dtype, random):
    steps, gather = (12.5, 20.0)[: len(shots)], random.standard_normal((*shots, 20)).astype(dtype)
    padded = np.moveaxis(np.pad(gather, [(0, n) for n in gather.shape]), -1, 0).astype(float)
    wavenumbers = [fft.fftshift(fft.fftfreq(2 * n, step)) for n, step in zip(shots, steps, strict=True)]
    shift = pylops.waveeqprocessing.PhaseShift(1480.0, depth, 40, fft.rfftfreq(40, DT), *wavenumbers)
    wanted = np.moveaxis((shift @ padded.ravel()).real.reshape(padded.shape), 0, -1)[tuple(map(slice, gather.shape))]
    ours = sc.Redatum(gather.shape, DT, steps, depth, water_velocity=1480, dtype=dtype)
    assert_close(ours @ gather, wanted, 1e-5)
    assert_adjoint(ours)


def test_redatuming_a_lone_trace_delays_it(dtype):
    assert_matrix(sc.Redatum(20, DT, 10.0, 18.0, dtype=dtype), delay_matrix(20, 20, 3))


@pytest.mark.parametrize("traces", [(), (1,), (3,), (2, 1)])
def test_the_stretch_to_depth_follows_a_velocity_gradient(traces, dtype, random):
    top, delay = random.uniform(1500, 2000, (*traces, 1)), random.uniform(0, 0.05, traces)
    depth = 2.0 * np.arange(170)
    stretch = sc.TimeToDepth((*traces, 120), DT, top + 0.8 * (depth + 1), 2.0, delay=delay, dtype=dtype)
    found = stretch @ ricker(delay[..., None] + DT * np.arange(120) - 0.2)
    assert_close(found, ricker(2 / 0.8 * np.log(1 + 0.8 * depth / top) - 0.2), 0.01)
    assert_adjoint(stretch)


def test_the_stretch_to_depth_picks_whole_samples(dtype):
    stretch = sc.TimeToDepth((2, 9), 0.5, [4, 2, 2, 1, 1, 1], 1.0, dtype=dtype)
    assert_matrix(stretch, np.kron(np.eye(2), np.eye(14, 9)[[0, 1, 3, 5, 9, 13]]))


@pytest.mark.parametrize("wanted", [[[410, 5]], [[410, 5], [330, -20], [370, 0]]])
def test_shots_are_interpolated_along_the_waters_moveout(wanted, dtype, random):
    shots = np.stack(np.meshgrid(np.arange(250, 550, 25.0), [-50, -25, 0, 25, 50]), axis=-1).reshape(-1, 2)
    shots += random.uniform(-4, 4, shots.shape)

    def gather(xy):
        offset, times = np.linalg.norm(np.subtract(xy, (10, 30)), axis=1)[:, None], 0.1 + DT * np.arange(200)
        return sum(ricker(times - np.hypot(offset, depth) / 1480) for depth in (300, 900))

    between = sc.ShotInterpolation(shots, wanted, (10, 30), 200, DT, delay=0.1, water_velocity=1480, dtype=dtype)
    assert misfit(between @ gather(shots), gather(wanted)) < 0.03
    assert_adjoint(between)


def test_one_shot_stands_in_for_its_mirror_image_and_not_for_a_far_one(dtype):
    between = sc.ShotInterpolation([-5], [5, 500], 0, 7, DT, spacing=25, dtype=dtype)
    assert_matrix(between, np.kron([[np.exp(-((10 / 75) ** 2) / 2) / 1.001], [0]], np.eye(7)))
    assert between.reached.tolist() == [True, False]


@pytest.mark.parametrize("count", [1, 3])
def test_mute_and_gain_are_the_diagonals_that_the_docs_give(count, dtype, random):
    offset, t = 100.0 + 200 * np.arange(count), DT * np.arange(90)
    survey = sc.Survey(random.standard_normal((count, 90)).astype(dtype), DT, sc.Geometry(offset=offset))
    start = np.interp(offset, [0, 1000], [0.02, 0.5])[:, None]
    mute = pylops.Diagonal(1.0 * (t > start - DT / 2))
    gain = pylops.Diagonal(t**2, dims=survey.shape)
    found = sc.condition(survey, edits=[], mute=[(0, 0.02), (1000, 0.5)], time_power=2).output
    assert_close(found.traces, gain @ mute @ survey.traces, 1e-6)


@pytest.mark.parametrize(
    ("build", "cure"),
    [
        (lambda: sc.WaterBounce((3, 40), DT, [0.4, 0.5]), "each of the 3 traces"),
        (lambda: sc.WaterBounce((3, 40), DT, 0.0), "positive"),
        (lambda: sc.WaterBounce((3, 40), DT, 0.1, velocity=sc.Velocity(1, 0, 2000)), "velocity.at"),
        (lambda: sc.Redatum((3, 40), DT, (10, 10), 100), "a spacing for each"),
        (lambda: sc.TimeToDepth((3, 40), DT, 2000, 4.0), "to_depth"),
        (lambda: sc.TimeToDepth((3, 40), DT, np.ones((2, 9)), 4.0), "one for each trace"),
        (lambda: sc.ShotInterpolation([0], [10], 0, 40, DT), "spacing="),
    ],
)
def test_bad_axes_are_refused_with_the_cure(build, cure):
    with pytest.raises(sc.InputError, match=cure):
        build()
