"""Velocities that vary over an area."""

import numpy as np
import pytest

import pylops_sc as sc
from pylops_sc.stacking.velocity_field import Supergathers, fit_field

DT, EVENTS = 0.004, np.array([0.3, 0.42, 0.55, 0.7])
CORNERS = np.array([[0, 0], [600, 0], [0, 600], [600, 600]])
INSIDE = np.mgrid[150:451:100, 150:451:100].reshape(2, -1).T


def truth(xy, times, change=0.08):
    return (1800 + 600 * np.asarray(times)) * (1 + change * (np.asarray(xy) @ [[1], [0.5]] - 450) / 300)


def plane(**options):
    times = [0.0, 1.0]
    return sc.Velocity(1, np.tile(times, 4), truth(CORNERS, times).ravel(), xy=CORNERS.repeat(2, axis=0), **options)


def patch(change=0.08, signal=1.0, noise=0.3):
    """12 by 12 CMPs of 24 traces, at all azimuths."""
    rng = np.random.default_rng(0)
    middle = (25 + 50 * np.mgrid[:12, :12].reshape(2, -1).T).repeat(24, axis=0)
    offset, angle = np.tile(25.0 * np.arange(1, 25), 144), rng.uniform(0, 2 * np.pi, len(middle))
    half = offset[:, None] / 2 * np.c_[np.cos(angle), np.sin(angle)]
    arrivals = np.hypot(EVENTS, offset[:, None] / truth(middle, EVENTS, change))
    phase = (np.pi * 30 * (DT * np.arange(220) - arrivals[..., None])) ** 2
    traces = signal * np.sum((1 - 2 * phase) * np.exp(-phase), axis=1) + noise * rng.standard_normal((len(middle), 220))
    geometry = sc.Geometry(source_xy=middle - half, receiver_xy=middle + half, cdp=np.arange(1, 145).repeat(24))
    return sc.Survey(traces.astype("f4"), DT, geometry)


@pytest.fixture(scope="module")
def survey():
    return patch()


def test_a_plane_is_exact_inside_and_constant_beyond():
    velocity = plane()
    assert np.allclose(velocity.at(INSIDE, EVENTS), truth(INSIDE, EVENTS))
    beyond, edge = [[-500, 200], [900, 900], [250, 601]], [[0, 200], [600, 600], [250, 600]]
    assert np.allclose(velocity.at(beyond, EVENTS), truth(edge, EVENTS))
    level = sc.Velocity(1, 1, [2000, 3000, 2000], xy=CORNERS[:3])
    assert np.allclose(level.depth([[300, 100]], 2), 2500)


def test_places_along_a_line_or_one_place_will_do():
    along = sc.Velocity(1, 1, [2000, 2400, 2200], xy=[[0, 0], [200, 200], [100, 100]])
    assert np.allclose(along.at([[100, 0], [-9, -9], [500, 500]], 1).ravel(), [2100, 2000, 2400])
    assert np.allclose(sc.Velocity(1, [1, 2], [2000, 2400], xy=[5, 5]).at(INSIDE, 1.5), 2200)
    assert np.allclose(sc.Velocity(1, 1, 2000).at(INSIDE, 1.5), 2000)


@pytest.mark.parametrize(
    ("cdp", "places", "words"),
    [
        (1, {"xy": [[0, 0], [1, np.nan]]}, "two finite numbers"),
        (1, {"xy": [[0, 0, 0], [1, 1, 1]]}, "two finite numbers"),
        ([1, 2], {"xy": [[0, 0], [0, 0]]}, "one cdp and one row"),
        (1, {"xy": [[3, 4], [3, 4]]}, "x 3, y 4"),
        (1, {"xy": CORNERS[:2], "cells": CORNERS[:2]}, "not by both"),
    ],
)
def test_bad_places_are_refused(cdp, places, words):
    with pytest.raises(sc.InputError, match=words):
        sc.Velocity(cdp, 1, [2000, 2100], **places)


def test_the_wrong_kind_of_place_is_named(survey):
    with pytest.raises(sc.InputError, match="CMP numbers"):
        sc.Velocity([1, 2], 1, [2000, 2100]).at(INSIDE, 1)
    with pytest.warns(sc.DataWarning, match="goes by place"):
        plane().at([300, 200], 1)
    with pytest.raises(sc.InputError, match="no coordinates"):
        sc.nmo(sc.Survey(np.ones((2, 99)), DT, sc.Geometry(offset=[1, 2], cdp=[1, 2])), plane())
    with pytest.warns(sc.DataWarning, match="for this survey"):
        sc.nmo(survey[:24], sc.Velocity(1, 1, [2000, 2100], xy=CORNERS[:2] + 1e5))


def test_operators_take_the_velocity_at_each_midpoint_in_any_unit(survey):
    some, metric = survey[::97], plane()
    geometry, times = some.geometry, DT * np.arange(some.samples)
    speed = truth(geometry.midpoint_xy, times)
    flat = sc.NormalMoveout.from_axes(times, geometry.offset, speed) @ some.traces
    assert np.allclose(sc.NormalMoveout(some, metric) @ some.traces, flat, atol=1e-4)
    gain = sc.SphericalDivergence(some, metric) @ np.ones(some.shape)
    assert np.allclose(gain, times * (speed / speed[:, :1]) ** 2)
    feet = sc.Geometry(**{name: geometry.array(name) / 0.3048 for name in ("source_xy", "receiver_xy")}, unit="ft")
    assert np.allclose(sc.NormalMoveout(some.with_geometry(feet), plane(unit="m")) @ some.traces, flat, atol=1e-4)


@pytest.mark.parametrize("pick", [sc.pick_velocity, lambda survey: sc.find_reflections(survey).velocity])
def test_picks_follow_a_lateral_change_and_invent_none(survey, pick):
    assert np.allclose(pick(survey).at(INSIDE, EVENTS), truth(INSIDE, EVENTS), rtol=0.025)
    level = pick(patch(change=0))
    assert level.xy is None
    assert np.allclose(level.at(1, EVENTS), truth([[0, 0]], EVENTS, 0), rtol=0.025)


def test_noise_has_no_reflections():
    with pytest.raises(sc.InputError, match="No reflections"):
        sc.find_reflections(patch(signal=0))


def test_the_field_ignores_wild_picks_and_scatter():
    places, knots, rng = np.mgrid[:6, :6].reshape(2, -1).T * 1.0, np.array([0.5, 1.0]), np.random.default_rng(1)
    gathers = Supergathers([np.arange(1)] * 36, places, np.zeros(2), 100 * np.eye(2))
    picks = np.c_[np.arange(36).repeat(2), np.tile(knots, 36), rng.normal(0, 0.005, 72), np.ones(72)]
    picks[::11, 2] = 0.25
    assert fit_field(gathers, picks, knots, np.full(2, 2000.0), knots) is None
    picks[:, 2] += 0.02 * places[:, 0].repeat(2)
    field = fit_field(gathers, picks, knots, np.full(2, 2000.0), knots)
    assert np.allclose(field.at(100 * places, knots), 2000 * np.exp(0.02 * places[:, :1]), rtol=0.015)


def test_inlines_and_crosslines_are_those_of_the_survey(survey, tmp_path):
    grid = sc.GridBins((0, 0), 90, (50, 50), (13, 13), first=(101, 201))
    rows = [
        f"{il},{xl},{t},{truth(xy, t)[0]}"
        for xy, il, xl in zip(CORNERS, *grid.cells(CORNERS), strict=True)
        for t in (0, 1)
    ]
    (tmp_path / "v.csv").write_text("\n".join(["ILINE,XLINE,time,velocity", *rows]))
    velocity, some = sc.read_velocity(tmp_path / "v.csv"), survey.with_geometry(survey.geometry.with_bins(grid))[::97]
    assert np.allclose(velocity.at([[107, 204]], 1), truth([[150, 300]], 1))
    assert np.allclose(sc.nmo(some, velocity).traces, sc.nmo(some, plane()).traces, atol=1e-4)
    with pytest.raises(sc.InputError, match="lie along a line"):
        sc.nmo(sc.synthetics.land_line(shots=4, channels=9, samples=200).survey, velocity)


def test_a_road_that_turns_back_keeps_its_functions_in_order():
    angle = np.linspace(0, 1.3 * np.pi, 160)
    stations = 1000 * np.c_[np.cos(angle), np.sin(angle)]
    source = np.arange(12, 148, 2).repeat(25)
    receiver = source + np.tile(np.arange(-12, 13), 68)
    offset, speed = np.hypot(*(stations[source] - stations[receiver]).T), 900 + 0.5 * (source + receiver)
    arrivals = np.hypot(EVENTS, (offset / speed)[:, None])
    traces = np.sinc((DT * np.arange(220) - arrivals[..., None]) / 0.012).sum(axis=1)
    road = sc.Survey(traces, DT, sc.Geometry(source_xy=stations[source], receiver_xy=stations[receiver]))
    velocity = sc.find_reflections(road).velocity
    assert velocity.xy is None
    middle = np.abs(source + receiver - 160) < 70
    assert np.allclose(velocity.at(road.geometry.with_cdp().array("cdp"), 0.42)[middle, 0], speed[middle], rtol=0.025)


@pytest.mark.parametrize("method", [sc.mix, sc.shape])
@pytest.mark.filterwarnings("ignore:Mixing brings")
def test_a_solution_keeps_its_places(survey, method, tmp_path):
    solution = method(survey, plane(), window=(0.25, 0.8))
    sc.save(tmp_path / "saved.npz", solution)
    assert np.load(tmp_path / "saved.npz")["format_version"] == 3
    assert np.allclose(sc.load(tmp_path / "saved.npz").apply(survey[:96]).traces, solution.apply(survey[:96]).traces)


@pytest.mark.parametrize("keyword", ["xy", "cells"])
def test_tables_by_place_are_written_and_read(keyword, tmp_path):
    places = CORNERS + np.array([412000.25, 5310000.75])
    sc.write_velocity(tmp_path / "v.csv", sc.Velocity(1, 1, [2000, 2100, 2200, 2300], unit="ft", **{keyword: places}))
    back = sc.read_velocity(tmp_path / "v.csv")
    assert (getattr(back, keyword).tolist(), back.unit) == (places.tolist(), "ft")


def test_a_place_may_be_named_once_and_other_tables_keep_their_meaning(tmp_path):
    def read(*lines):
        (tmp_path / "v.csv").write_text("\n".join(lines))
        return sc.read_velocity(tmp_path / "v.csv")

    named = read("Easting,Northing,TWT (ms),Vrms", "0,0,500,2000", ",,1500,2400", "100,0,1000,2400")
    assert named.at([[50, 0]], 1).tolist() == [[2300]]
    assert read("cdp,x,y,time,velocity", "10,0,0,1,2000", "20,9,9,1,2200").at(15, 1).tolist() == [[2100]]
    with pytest.warns(sc.DataWarning, match="one function"):
        assert read("x,y,time,velocity", "0,0,1,2000", "9,9,2,2200").at(1, 1.5).tolist() == [[2100]]
    with pytest.warns(sc.DataWarning, match="its cdp column"):
        assert read("cdp,inline,crossline,time,velocity", "10,1,1,1,2000").cells is None
    with pytest.raises(sc.InputError, match="lacks its x or its y"):
        read("x,y,time,velocity", "0,0,1,2000", "9,,1,2200")
