import numpy as np
import pylops
import pytest
from checks import assert_adjoint, assert_close, misfit, ricker, section
from scipy.signal import hilbert

import pylops_sc as sc

X, TIMES = 10.0 * np.arange(161)[:, None], 0.004 * np.arange(300)


def apex(image):
    return np.unravel_index(np.abs(hilbert(image)).argmax(), image.shape)


@pytest.mark.parametrize("shape", [(1, 30), (20, 1), (19, 45)])
def test_adjoints(shape, dtype, random):
    x = random.permutation(shape[0]) * 12.0 + random.random(shape[0])
    stack = sc.Survey(np.zeros(shape), 0.004, sc.Geometry(source_xy=x, receiver_xy=x), delay=0.012)
    assert_adjoint(sc.KirchhoffTime(stack, sc.Velocity([1, 9], 0, [1500, 2100]), dtype=dtype))
    assert_adjoint(sc.KirchhoffDepth(stack, random.uniform(1500, 1600, (shape[0], 23)), 4.0, dtype=dtype))


def test_a_flat_reflection_keeps_its_wavelet(dtype):
    flat = np.tile(ricker(TIMES - 0.5), (161, 1)).astype(dtype)
    assert_close(sc.migrate(section(flat), 2000).traces[80], flat[80], 0.04)
    image = sc.migrate_depth(section(flat), 2000)
    assert_close(image.traces[80], ricker(image.dz * np.arange(image.traces.shape[1]) / 1000 - 0.5), 0.04)


def test_a_diffraction_collapses_to_its_apex():
    image = sc.migrate(section(ricker(TIMES - np.hypot(0.6, (X - 700) / 1000))), 2000).traces
    assert apex(image) == (70, 150)
    assert np.sum(image[65:76, 138:163] ** 2) > 0.9 * np.sum(image**2)


def test_a_dipping_reflector_takes_its_true_dip(random):
    dip = np.radians(30)
    shuffled = section(ricker(TIMES - 0.2 - X * np.sin(dip) / 1000))[order := random.permutation(161)]
    image = sc.migrate_depth(shuffled, 2000)
    depths = image.dz * image.traces[np.argsort(order)][10:80].argmax(axis=1)
    assert np.degrees(np.arctan(np.polyfit(X[10:80, 0], depths, 1)[0])) == pytest.approx(30, abs=0.3)


@pytest.mark.parametrize("gradient", [(0.0, 0.8), (0.3, 0.6)])
def test_depth_is_right_under_a_velocity_gradient(gradient):
    def speed(x, z):
        return 1600 + gradient[0] * x + gradient[1] * z

    slope, squared = np.hypot(*gradient), (X - 800) ** 2 + 700**2
    times = 2 / slope * np.arccosh(1 + slope**2 * squared / (2 * speed(X, 0) * speed(800, 700)))
    image = sc.migrate_depth(section(ricker(TIMES - times)), speed(X, 4.0 * np.arange(250)), dz=4.0)
    assert np.abs(np.subtract(apex(image.traces), (80, 175))).max() <= 1


@pytest.mark.parametrize("method", [sc.migrate_depth, sc.to_depth])
def test_rms_picks_give_the_true_depth(method):
    times = np.linspace(0.05, 1.2, 24)
    velocity = sc.Velocity(1, times, 1600 * np.sqrt(np.expm1(0.8 * times) / (0.8 * times)))
    image = method(section(np.tile(ricker(TIMES - 0.8), (161, 1))), velocity)
    assert image.dz * image.traces[80].argmax() == pytest.approx(2000 * np.expm1(0.32), abs=image.dz)


def test_modelling_arrives_when_pylops_says():
    x, z = X[:41, 0], 5.0 * np.arange(100)
    point = np.zeros((41, 100))
    point[15, 70] = 1
    places = np.array([x, 0 * x])
    with pytest.warns(FutureWarning):
        theirs = [
            pylops.waveeqprocessing.Kirchhoff(z, x, TIMES, place, place, 2000.0, np.ones(1), 0, mode="analytic")
            for place in np.hsplit(places[:, ::10], 5)
        ]
    ours = sc.KirchhoffDepth(section(np.zeros((41, 300))), np.full((41, 100), 2000.0), 5.0) @ point
    zero_offset = np.array([one.matvec(point.ravel()) for one in theirs])
    assert np.abs(np.abs(hilbert(ours[::10])).argmax(axis=1) - zero_offset.argmax(axis=1)).max() <= 1


def test_coarse_traces_do_not_alias():
    image = sc.migrate(section(np.tile(ricker(TIMES - 0.9, 35), (81, 1)), dx=40.0), 2000).traces[30:50]
    assert np.abs(image[:, :190]).max() < 0.03 * image.max()


def test_least_squares_migration_fits_better_than_the_adjoint():
    stack = section(np.zeros((41, 120)))
    operator = sc.KirchhoffTime(stack, 2000)
    recorded = operator @ (ricker(TIMES[:120] - 0.3) * (X[:41] == 200))
    solved = pylops.optimization.basic.cgls(operator, recorded.ravel(), niter=15, tol=0)[0]
    assert misfit(operator @ solved.reshape(41, 120), recorded) < 0.3 * misfit(
        operator @ (operator.H @ recorded), recorded
    )


def test_what_cannot_be_migrated(line, random):
    xy = random.uniform(0, 500, (30, 2))
    for survey, message in (
        (sc.Survey(np.ones((30, 50)), 0.004, sc.Geometry(source_xy=xy, receiver_xy=xy)), "2D"),
        (line.survey, "Stack them first"),
        (sc.Survey(np.ones((30, 50)), 0.004), "--spacing"),
    ):
        with pytest.raises(sc.InputError, match=message):
            sc.migrate(survey, 2000)


@pytest.mark.parametrize("method", [sc.migrate, sc.migrate_depth])
def test_the_blank_headers_of_dead_traces_do_not_count(method):
    dead, traces = np.arange(60) % 7 == 2, np.tile(ricker(TIMES[:120] - 0.3), (60, 1))
    x, cdp, velocity = 5e5 + X[:60, 0], 900 + np.arange(60), sc.Velocity([900, 959], 0, [1800, 2400])
    whole = sc.Survey(traces * ~dead[:, None], 0.004, sc.Geometry(source_xy=x, receiver_xy=x, cdp=cdp), delay=0.02)
    blank = sc.Geometry(source_xy=x * ~dead, receiver_xy=x * ~dead, cdp=cdp * ~dead, placed=~dead)
    marked = sc.Survey(traces, 0.004, blank, delay=0.02 * ~dead, status=dead.astype(int))
    assert_close(method(marked, velocity).traces, method(whole, velocity).traces, 1e-4)


def test_a_wild_trace_is_named(random):
    traces = random.standard_normal((20, 50))
    traces[6, 40] = 500
    with pytest.warns(sc.DataWarning, match=r"1 trace \(7\)"):
        sc.migrate(section(traces), 2000)
