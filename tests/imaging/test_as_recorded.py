"""Migration of surveys with awkward shapes, heights and traces."""

import numpy as np
import pytest
from checks import ricker

import pylops_sc as sc
from pylops_sc.operators.travel_times import ray_tables
from pylops_sc.survey.ranks import ALONE

T, SOURCE, RECEIVER = 0.004 * np.arange(220), np.repeat(40.0 * np.arange(26), 51), np.tile(20.0 * np.arange(51), 26)


def flat_layer(**heights):
    geometry = sc.Geometry(source_xy=SOURCE, receiver_xy=RECEIVER, **heights)
    return sc.Survey(ricker(T - np.hypot(0.6, geometry.offset[:, None] / 2000), 25), 0.004, geometry)


@pytest.mark.parametrize("bearing", [0, 1])
@pytest.mark.parametrize("shape", [(2, 60), (8, 100)])
def test_a_thin_swath_without_numbers_is_an_area(shape, bearing):
    inline, crossline = np.indices(shape).reshape(2, -1)
    place = 12.5 * (crossline + 1j * inline) * np.exp(1j * bearing)
    xy, traces = np.column_stack([place.real, place.imag]), np.tile(ricker(T[:60] - 0.1, 25), (len(place), 1))
    found, exact = (
        sc.migrate(sc.Survey(traces, 0.004, sc.Geometry(source_xy=each, receiver_xy=each)), 2000).traces
        for each in (xy.round(1), xy)
    )
    level = sc.Survey(traces, 0.004, sc.Geometry(source_xy=xy, receiver_xy=xy))
    wanted = np.abs(sc.Kirchhoff(level, 2000, xy.reshape(*shape, 2)).H @ traces).max()
    assert [np.abs(found).max(), np.abs(exact).max()] == pytest.approx([wanted] * 2, rel=0.05)


@pytest.mark.parametrize("depth", [0, 64])
@pytest.mark.parametrize("gradient", [(1e-9, 1e-9), (0.3, 0), (0.2, 0.6)])
def test_times_are_right_on_both_sides_of_a_station(gradient, depth):
    x, z = 10.0 * np.arange(-80, 81)[:, None], 8.0 * np.arange(100)
    speed, k = 2000 + gradient[0] * x + gradient[1] * z, np.hypot(*gradient)
    tables = ray_tables(x, 1 / speed, 8, np.array([[0.0, depth]]), 10, 785, ALONE)
    distance = np.hypot(x, z - depth)
    exact = 2 / k * np.arcsinh(k * distance / 2 / np.sqrt(speed * speed[80, depth // 8]))
    assert np.abs(tables.slowness[0, :, 0, :100] * distance - exact)[np.abs(x) < 3 * (z - depth)].max() < 5e-4


@pytest.mark.parametrize("depth", [False, True])
@pytest.mark.parametrize("datum", [None, -60])
def test_the_operator_hangs_picks_from_the_ground_too(datum, depth):
    source, receiver = (100.0 * (x < 50) for x in (SOURCE, RECEIVER))
    survey = flat_layer(source_elevation=source, receiver_elevation=receiver)
    picks = sc.Velocity(1, [0, 0.8], [1700, 2300])
    image = sc.migrate_prestack(survey, picks, depth=depth, datum=datum).image
    axis = {"z" if depth else "tau": (1000 if depth else 1) * image.dt * np.arange(image.samples)}
    K = sc.Kirchhoff(survey, picks, image.geometry.midpoint_xy, datum=datum, **axis)
    assert sc.qc.likeness(*(x.ravel()[None] for x in (K.H @ survey.traces, image.traces))) > 0.97


def test_an_image_beside_the_survey_is_called_empty():
    with pytest.warns(sc.DataWarning, match="will be empty"):
        sc.Kirchhoff(flat_layer(), 2000, 5e5 + 10.0 * np.arange(5))


def test_bad_traces_do_not_count_in_the_fold_and_are_named():
    traces, geometry, bad = flat_layer().traces, flat_layer().geometry, np.arange(len(SOURCE)) % 5 == 0
    wanted = sc.migrate_prestack(sc.Survey(traces, 0.004, geometry, status=bad), 2000, ghosts=False).image.traces

    def with_bad(value):
        survey = sc.Survey(np.where(bad[:, None], value, traces), 0.004, geometry)
        return sc.migrate_prestack(survey, 2000, ghosts=False).image.traces

    middle = np.abs(wanted[50]).max()
    assert np.abs(with_bad(0)[50]).max() == pytest.approx(middle, rel=0.02)
    with pytest.warns(sc.DataWarning, match="kept 266 traces out"):
        assert np.abs(with_bad(np.nan)[50]).max() == pytest.approx(middle, rel=0.02)
    with pytest.warns(sc.DataWarning, match="reached in 1 trace"):
        traces[7, 100] = 100
        with_bad(0)


def test_a_depth_step_that_other_programs_misread_is_flagged(tmp_path):
    with pytest.warns(sc.DataWarning, match="32 or less"):
        sc.write(tmp_path / "out.sgy", sc.Survey(np.ones((2, 5)), 0.04, domain="depth"))
    assert sc.read(tmp_path / "out.sgy").dt == 0.04
