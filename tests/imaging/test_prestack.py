"""Images of gathers, of nodes in the mirror, and of 3D stacks."""

import numpy as np
import pytest
from checks import assert_close, ricker
from scipy.spatial import KDTree

import pylops_sc as sc

T, WAVELENGTH = 0.004 * np.arange(220), 2000 / 25
SOURCE = np.repeat(40.0 * np.arange(26), 51)
RECEIVER = np.tile(20.0 * np.arange(51), 26)


def diffraction(point, *ends):
    """Rows of positions, with the elevation last."""
    return ricker(T - sum(np.linalg.norm(each - point, axis=1, keepdims=True) for each in ends) / 2000, 25).astype("f4")


def share_near(image, point, datum=0.0):
    """Of the energy, within a wavelength."""
    depth = 1000 * image.dt * np.arange(image.samples)
    aside = np.linalg.norm(image.geometry.midpoint_xy - point[:2], axis=1, keepdims=True)
    return np.sum(image.traces[np.hypot(aside, datum - depth - point[2]) < WAVELENGTH] ** 2) / np.sum(image.traces**2)


def shot_line(point, source=0.0, receiver=0.0, **heights):
    ends = [np.column_stack([x, 0 * x, z + 0 * x]) for x, z in ((SOURCE, source), (RECEIVER, receiver))]
    geometry = sc.Geometry(source_xy=SOURCE, receiver_xy=RECEIVER, unit="m", **heights)
    return sc.Survey(diffraction(point, *ends), 0.004, geometry)


def hill(x):
    return 240 + 40 * np.sin(x / 130)


@pytest.mark.parametrize("depth", [False, True])
def test_a_point_is_focused_under_hills(depth):
    point, heights = np.array([480, 0, -150]), {"source_elevation": hill(SOURCE), "receiver_elevation": hill(RECEIVER)}
    survey = shot_line(point, hill(SOURCE) - 12, hill(RECEIVER), source_depth=np.full(len(SOURCE), 12), **heights)
    result = sc.migrate_prestack(survey, 2000, depth=depth)
    assert result.datum == pytest.approx(280, abs=0.1) and share_near(result.image, point, result.datum) > 0.85
    level = survey.with_geometry(sc.Geometry(source_xy=SOURCE, receiver_xy=RECEIVER))
    assert share_near(sc.migrate_prestack(level, 2000, depth=depth).image, point, 240) < 0.7


@pytest.mark.parametrize("depth", [False, True])
@pytest.mark.parametrize("datum", [-100, 900])
def test_velocities_count_from_the_ground_whatever_the_datum(datum, depth):
    """A point 500 m down, where the velocity rises from 1600 m/s by 1.5 m/s each metre."""
    legs = (np.arccosh(1 + 1.5**2 * ((x - 480) ** 2 + 500**2) / (2 * 1600 * 2350)) / 1.5 for x in (SOURCE, RECEIVER))
    survey = sc.Survey(ricker(T - sum(legs)[:, None], 25), 0.004, sc.Geometry(source_xy=SOURCE, receiver_xy=RECEIVER))
    picks = sc.Velocity(1, T[1::5], 1600 * np.sqrt(np.expm1(1.5 * T[1::5]) / (1.5 * T[1::5])))
    usual, moved = (sc.migrate_prestack(survey, picks, depth=depth, datum=each).image for each in (None, datum))
    shift = round((datum / 1000 if depth else 2 * datum / picks.velocity[0]) / usual.dt)
    peak = np.abs(usual.traces[48]).argmax() + np.arange(-15, 15)
    assert sc.qc.likeness(*(x.ravel()[None] for x in (usual.traces[:, peak], moved.traces[:, peak + shift]))) > 0.95


def test_a_section_at_one_offset_keeps_its_cmps_and_its_amplitude():
    x = 10.0 * np.arange(81)
    geometry = sc.Geometry(source_xy=x - 50, receiver_xy=x + 50, cdp=301 + np.arange(81))
    image = sc.migrate_prestack(sc.Survey(np.tile(ricker(T - 0.3, 20), (81, 1)), 0.004, geometry), 2000).image
    assert np.array_equal(image.geometry.array("cdp"), geometry.array("cdp"))
    assert image.traces[40].max() == pytest.approx(1, abs=0.05)


def test_a_time_image_reaches_the_end_of_the_latest_trace():
    line = shot_line(np.array([480, 0, -400]))
    late = sc.Survey(line.traces, line.dt, line.geometry, delay=0.2 * (SOURCE > 500))
    assert sc.migrate_prestack(late, 2000, aperture=30).image.samples == len(T) + 50


def test_the_command_takes_any_order_and_writes_positions_and_flat_gathers(command, random, tmp_path):
    point, names = np.array([480, 0, -400]), [tmp_path / name for name in ("in.sgy", "out.sgy", "gathers.sgy")]
    sc.write(names[0], shot_line(point)[random.permutation(len(SOURCE))])
    command(
        "migrate", *names[:2], "--velocity", 2000, "--prestack", "--depth", "--gathers", names[2], "--offset-step", 200
    )
    image, gathers = map(sc.read, names[1:])
    assert np.array_equal(image.headers.scaled("cdpx", "scalco"), 10.0 * np.arange(101))
    assert image.domain == "depth" and share_near(image, point) > 0.85
    by_offset = gathers.traces.reshape(101, 6, -1)
    assert_close(by_offset.sum(axis=1), image.traces, 1e-5)
    assert np.ptp(np.abs(by_offset[48, :4]).argmax(axis=1)) <= 1
    assert np.array_equal(gathers.headers.scaled("cdpx", "scalco")[::6], 10.0 * np.arange(101))
    assert np.array_equal(np.abs(gathers.headers["offset"][:6]) // 200, np.arange(6))


def test_the_mirror_images_what_lies_above_the_nodes():
    point, depth = np.array([480, 0, -180]), 250 + RECEIVER / 20
    survey = shot_line(point, 0, depth, receiver_depth=depth)
    assert share_near(sc.migrate_prestack(survey, 2000, depth=True, mirror=True).image, point) > 0.85


def test_towed_ends_are_timed_from_the_surface_with_their_ghosts():
    point, tow = np.array([480, 0, -400]), np.full(len(SOURCE), 10.0)
    ghosted = sum(a * b * shot_line(point, 10 * a, 10 * b).traces for a in (1, -1) for b in (1, -1))
    survey = shot_line(point, source_depth=tow, receiver_depth=tow).with_traces(ghosted)
    merged, deep = (sc.migrate_prestack(survey, 2000, depth=True, dz=2, ghosts=each) for each in (True, False))
    centres = [np.average(2 * np.arange(r.image.samples), weights=r.image.traces[48] ** 2) for r in (merged, deep)]
    assert centres == pytest.approx([400, 411], abs=3) and merged.ghosted == ("source", "receiver")


def test_blank_elevations_on_one_side_come_from_the_other():
    point = np.array([480, 0, -150])
    with pytest.warns(sc.DataWarning, match="sources have no elevations"):
        result = sc.migrate_prestack(
            shot_line(point, hill(SOURCE), hill(RECEIVER), receiver_elevation=hill(RECEIVER)), 2000
        )
    assert share_near(result.image, point, result.datum) > 0.85


def turned_stack(random, missing=0, across=20):
    cells = np.stack(np.meshgrid(np.arange(31), np.arange(37), indexing="ij"), axis=-1).reshape(-1, 2)
    turn = np.exp(0.5j)
    place = (cells @ [1j * across, 15]) * turn + 4e5 + 6e6j
    xy, centre = np.column_stack([place.real, place.imag]), (280 + 300j) * turn + 4e5 + 6e6j
    point, ends = np.array([centre.real, centre.imag, -200]), np.column_stack([xy, np.zeros(len(xy))])
    geometry = sc.Geometry(source_xy=xy.round(1), receiver_xy=xy.round(1), unit="m")
    rows = random.permutation(len(xy))[missing:]
    return sc.Survey(diffraction(point, ends, ends)[:, :120], 0.004, geometry)[rows], point


@pytest.mark.parametrize("depth", [[], ["--depth"]])
def test_a_stack_on_a_turned_grid_migrates_into_a_cube(depth, command, random, tmp_path):
    (survey, point), names = turned_stack(random, 30), [tmp_path / f"{name}.sgy" for name in ("in", "out", "again")]
    sc.write(names[0], survey)
    command("migrate", *names[:2], "--velocity", 2000, *depth)
    cube = sc.read(names[1])
    assert sorted(len(np.unique(cube.headers[key])) for key in ("iline", "xline")) == [31, 37]
    assert len(cube) == 31 * 37 and not cube.status.any() and share_near(cube, point) > 0.85


def test_a_numbered_cube_keeps_its_traces_and_needs_no_coordinates(random, tmp_path):
    survey, point = turned_stack(random, across=15)
    sc.write(tmp_path / "cube.sgy", sc.stack(survey, None))
    cube = sc.read(tmp_path / "cube.sgy")[random.permutation(len(survey))]
    image = sc.migrate(cube, 2000)
    assert np.array_equal(image.headers["xline"], cube.headers["xline"]) and share_near(image, point) > 0.85
    blank = cube.headers.updated(**dict.fromkeys(("sx", "sy", "gx", "gy", "cdpx", "cdpy"), 0))
    bare = sc.Survey(cube.traces, cube.dt, sc.Geometry(cdp=cube.headers["cdp"]), headers=blank)
    assert sc.qc.likeness(*(np.ravel(x.traces)[None] for x in (sc.migrate(bare, 2000, spacing=15), image))) > 0.99


@pytest.mark.parametrize("across", [12.5, 25])
def test_the_grid_is_found_from_rounded_coordinates_with_holes(across, random):
    inline, crossline = np.mgrid[:31, :41].reshape(2, -1)
    place = ((12.5 * crossline + 1j * across * inline) * np.exp(0.5j) + 4e5 + 6e6j).round()
    place = place[(random.random(len(place)) > 0.1) & ((inline > 7) | (crossline > 11))]
    xy = np.column_stack([place.real, place.imag])
    cube = sc.migrate(sc.Survey(np.ones((len(xy), 8)), 0.004, sc.Geometry(source_xy=xy, receiver_xy=xy)), 2000)
    assert len(cube) == 31 * 41 and KDTree(cube.geometry.midpoint_xy).query(xy)[0].max() < 1


@pytest.mark.parametrize("padded", [False, True])
def test_a_cube_gets_its_positions_and_may_be_padded_with_zeros(padded, command, random, tmp_path):
    (survey, point), names = turned_stack(random), [tmp_path / f"{name}.sgy" for name in ("stack", "in", "out")]
    sc.write(names[0], sc.stack(survey, None))
    cube = sc.read(names[0])
    kept = np.arange(len(cube)) >= 200 * padded
    headers = cube.headers.updated(
        cdpx=0, cdpy=0, **{key: kept * cube.headers[key] for key in ("sx", "sy", "gx", "gy")}
    )
    sc.write(names[1], sc.Survey(cube.traces * kept[:, None], cube.dt, headers=headers))
    command("migrate", *names[1:], "--velocity", 2000, "--aperture", 300)
    image = sc.read(names[2])
    assert np.abs(image.headers.scaled("cdpx", "scalco") - image.geometry.midpoint_xy[:, 0]).max() < 0.1
    assert share_near(image, point) > 0.7


def test_a_spacing_that_is_not_used_is_told_of(random):
    with pytest.warns(sc.DataWarning, match="spacing is not used"):
        sc.migrate(turned_stack(random)[0], 2000, spacing=50, aperture=30)


def test_gathers_over_an_area_are_focused():
    cells = 50.0 * np.stack(np.meshgrid(np.arange(11), np.arange(11)), axis=-1).reshape(-1, 2)
    shots, receivers = np.repeat(cells[::7] + 25, len(cells), 0), np.tile(cells, (len(cells[::7]), 1))
    point = np.array([250, 250, -250])
    traces = diffraction(point, *(np.pad(each, ((0, 0), (0, 1))) for each in (shots, receivers)))[:, :150]
    survey = sc.Survey(traces, 0.004, sc.Geometry(source_xy=shots, receiver_xy=receivers))
    assert share_near(sc.migrate_prestack(survey, 2000, depth=True).image, point) > 0.7


def test_gathers_without_the_flag_are_told_of_it(line_file, refused, tmp_path):
    start = ("migrate", line_file, tmp_path / "out.sgy", "--velocity", 2000)
    assert "--prestack" in refused(*start)
    assert "--prestack" in refused(*start, "--gathers", tmp_path / "gathers.sgy")
    assert "--gathers" in refused(*start, "--prestack", "--offset-step", 50)
    assert "gelev" in refused(*start, "--mirror")
