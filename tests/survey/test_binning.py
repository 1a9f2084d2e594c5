import json

import numpy as np
import pytest
import segyio
from checks import assert_adjoint, assert_close
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc
from pylops_sc.survey.adjacent import adjacent_traces

ORIGIN = np.array([5e5, 4e6])


def turned(xy, degrees):
    angle = np.radians(degrees)
    return xy @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]) + ORIGIN


def patch(kind="orthogonal", degrees=20, skid=0.0, lines=4, channels=20):
    """Receivers 40 apart on lines 120 apart. Gives the geometry, and each trace's line and planned midpoint."""
    random, receivers = np.random.default_rng(0), np.mgrid[:lines, :channels].reshape(2, -1).T[:, ::-1] * [40.0, 120]
    column, row = np.mgrid[: channels // 4, : 2 * lines - 2].reshape(2, -1)
    shots = {
        "orthogonal": np.c_[160 * column + 20, 60 * row + 30],
        "slanted": np.c_[160 * column + 20 + 40 * row, 60 * row + 30],
        "parallel": np.c_[40 * np.arange(channels) + 20, np.full(channels, 60)],
    }[kind]
    receivers = receivers[random.random(len(receivers)) > 0.1 * (skid > 0)]
    source, receiver = np.mgrid[: len(shots), : len(receivers)].reshape(2, -1)
    placed = [turned(xy + random.normal(0, skid, xy.shape), degrees) for xy in (shots, receivers)]
    geometry = sc.Geometry(source_xy=placed[0][source], receiver_xy=placed[1][receiver], unit="m")
    return geometry, receivers[receiver, 1], (shots[source] + receivers[receiver]) / 2


def road(turn=60, stations=120):
    heading = np.radians(turn) * np.sin(np.linspace(0, 5, stations))
    pegs = ORIGIN + 20 * np.cumsum(np.c_[np.cos(heading), np.sin(heading)], axis=0)
    source = np.repeat(np.arange(10, stations - 10, 2), 21)
    receiver = source + np.tile(np.arange(-10, 11), len(source) // 21)
    return sc.Geometry(source_xy=pegs[source], receiver_xy=pegs[receiver]), source, receiver


def same_groups(one, other):
    pairs = np.unique(np.column_stack([one, other]), axis=0)
    return len(pairs) == len(np.unique(one)) == len(np.unique(other))


@given(st.sampled_from(["orthogonal", "slanted", "parallel"]), st.floats(0, 180), st.sampled_from([0, 1.5]))
def test_a_grid_is_found_at_any_bearing_with_skids_and_gaps(kind, degrees, skid):
    geometry, _, planned = patch(kind, degrees, skid)
    bins = geometry.bins()
    assert bins.size == pytest.approx((20, 60 if kind == "parallel" else 30), rel=0.03)
    assert abs(np.sin(np.radians(bins.bearing - 90 + degrees))) < 0.01
    assert same_groups(geometry.with_cdp().array("cdp"), planned @ [1, 1e4])


def test_a_long_thin_swath_is_an_area():
    geometry = patch(lines=2, channels=80)[0]
    assert geometry.line_direction() is not None
    assert isinstance(geometry.bins(), sc.GridBins)


@pytest.mark.parametrize("turn", [15, 30, 60, 85])
def test_a_road_is_a_line_whose_cmps_count_along_it(turn):
    geometry, source, receiver = road(turn)
    binned = sc.bin_traces(sc.Survey(np.ones((len(source), 4)), 0.004, geometry))
    cdp = binned.geometry.array("cdp")
    assert np.median(geometry.bins().aside(geometry.midpoint_xy)) < 10
    assert np.abs(cdp - np.polyval(np.polyfit(source + receiver, cdp, 1), source + receiver)).max() < 2.5
    assert cdp.min() == 1 and 0.93 < cdp.max() / np.ptp(source + receiver) < 1.03
    assert np.array_equal(sc.bin_traces(binned[200:400]).geometry.array("cdp"), cdp[200:400])


def test_neighbours_stay_on_their_receiver_line_and_follow_a_road():
    geometry, line, _ = patch(degrees=47)
    pairs = adjacent_traces(sc.Survey(np.ones((len(line), 4)), 0.004, geometry))
    inner = np.flatnonzero(pairs[:, 0] >= 0)
    assert len(inner) == 0.9 * len(line) and (line[pairs[inner]] == line[inner, None]).all()
    geometry, source, receiver = road()
    pairs = adjacent_traces(sc.Survey(np.ones((len(source), 4)), 0.004, geometry))
    inner = np.abs(receiver - source) < 10
    assert np.array_equal(np.sort(receiver[pairs[inner]]), receiver[inner, None] + [-1, 1])


def labelled(geometry, planned):
    """Each trace holds its planned midpoint."""
    return sc.Survey(np.c_[planned + 1, np.ones((len(planned), 6))], 0.004, geometry)


@pytest.mark.parametrize("from_file", [False, True])
def test_the_stack_of_an_area_is_a_cube_with_its_empty_bins_dead(from_file, tmp_path, random):
    geometry, _, planned = patch("slanted")
    survey = labelled(geometry, planned)[random.permutation(len(planned))]
    if from_file:
        sc.write(tmp_path / "shots.sgy", survey)
        survey = sc.read(tmp_path / "shots.sgy")
    sc.write(tmp_path / "cube.sgy", section := sc.stack(survey, None))
    with segyio.open(tmp_path / "cube.sgy") as file:
        cube, dead, text = segyio.tools.cube(file), file.attributes(29)[:] == 2, file.text[0].decode()
        assert file.sorting == segyio.TraceSortingFormat.INLINE_SORTING
    inline, crossline = np.mgrid[: cube.shape[0], : cube.shape[1]]
    expected = planned.min(axis=0) + np.stack([20 * crossline, 30 * inline], axis=-1)
    held = ~dead.reshape(inline.shape)
    assert held.sum() == len(np.unique(planned, axis=0)) < held.size and not cube[~held].any()
    assert np.allclose(cube[held][:, :2], expected[held] + 1, atol=1e-2)
    again = sc.read(tmp_path / "cube.sgy")
    assert np.abs(again.geometry.midpoint_xy - turned(expected.reshape(-1, 2), 20)).max() < 0.1
    assert f"inline {cube.shape[0]} crossline {cube.shape[1]}: x" in text
    assert_adjoint(operator := sc.stack_operator(survey, None))
    assert_close(operator @ survey.traces, section.traces, 1e-5)


def test_the_headers_own_inline_and_crossline_numbers_are_kept(tmp_path):
    geometry, _, planned = patch()
    sc.write(tmp_path / "shots.sgy", labelled(geometry, planned))
    survey = sc.read(tmp_path / "shots.sgy")
    survey.headers = survey.headers.updated(iline=1000 - 2 * (planned[:, 0] // 40), xline=300 + planned[:, 1] // 30)
    sc.write(tmp_path / "numbered.sgy", survey)
    headers = sc.stack(sc.read(tmp_path / "numbered.sgy"), None).headers
    assert set(headers["iline"]) == set(survey.headers["iline"]) and set(headers["xline"]) == set(
        survey.headers["xline"]
    )


def test_cmps_of_another_grid_are_stacked_as_they_are_with_a_warning():
    geometry, _, planned = patch()
    cdp = (planned // 80) @ [1, 100] + 1
    own = sc.Geometry(source_xy=geometry.array("source_xy"), receiver_xy=geometry.array("receiver_xy"), cdp=cdp)
    with pytest.warns(sc.DataWarning, match="no cube"):
        assert len(sc.stack(labelled(own, planned), None)) == len(np.unique(cdp))


def test_the_bin_command_takes_a_grid_or_a_line_and_info_says_which(tmp_path, monkeypatch, command, refused):
    monkeypatch.chdir(tmp_path)
    geometry, _, planned = patch(degrees=0)
    sc.write("patch.sgy", labelled(geometry, planned))
    command("bin", "patch.sgy", "grid.sgy", "--origin", "500001,4000001", "--bearing", 90, "--bin-size", "40,60")
    headers = sc.read("grid.sgy").headers
    assert np.array_equal(np.c_[headers["xline"], headers["iline"]], np.rint((planned - 1) / [40, 60]) + 1)
    assert np.allclose(headers.scaled("cdpx", "scalco"), 500001 + 40 * (headers["xline"] - 1))
    assert "area, " in command("info", "patch.sgy").out

    geometry, source, receiver = road()
    sc.write("road.sgy", sc.Survey(np.ones((len(source), 60)), 0.004, geometry))
    assert "crooked line" in command("info", "road.sgy").out
    assert "marked dead" in command("bin", "road.sgy", "line.sgy", "--reach", 5).err
    line = sc.read("line.sgy")
    assert np.array_equal(np.sign(line.headers["offset"]), np.sign(receiver - source))
    assert np.array_equal(line.status == sc.TraceStatus.DEAD, geometry.bins().aside(geometry.midpoint_xy) > 5)
    assert "No midpoint lies" in refused("bin", "road.sgy", "none.sgy", "--vertices", "0,0,9,9", "--reach", 50)
    assert "one kind" in refused("bin", "road.sgy", "none.sgy", "--vertices", "0,0,9,9", "--bearing", 5)


def test_a_diffractor_under_a_road_migrates_to_its_place():
    geometry = road()[0]
    section = sc.stack(sc.Survey(np.zeros((len(geometry), 150)), 0.004, geometry), None)
    along = geometry.bins().along(section.geometry.midpoint_xy)
    times = 2 * np.hypot(300, along - along[100])[:, None] / 2000
    image = sc.migrate(section.with_traces(np.sinc((0.004 * np.arange(150) - times) / 0.012)), 2000).traces
    trace, sample = np.unravel_index(np.abs(image).argmax(), image.shape)
    assert abs(trace - 100) <= 1 and abs(sample - 75) <= 2
    assert np.sum(image[96:105, 65:85] ** 2) > 0.6 * np.sum(image**2)


def test_a_line_with_one_bend_converts_to_its_cmps_and_signed_offsets(data, command, tmp_path):
    folder = data / "tables/bent-line"
    pegs, expected = folder / "pegs.csv", json.loads((folder / "expected.json").read_text())
    command("convert", folder / "line.sgy", tmp_path / "out.sgy", "--sources", pegs, "--receivers", pegs)
    headers = sc.read(tmp_path / "out.sgy").headers
    assert 74 <= len(set(headers["cdp"])) <= 80 and abs(np.corrcoef(headers["cdp"], expected["cmps"])[0, 1]) > 0.999
    assert np.array_equal(headers["offset"] < 0, expected["behind"])


def test_sparse_nodes_under_a_carpet_of_shots_are_an_area_with_the_shots_bins():
    nodes, shots = np.mgrid[:3, :3].reshape(2, -1).T * 400.0, np.mgrid[:13, :13].reshape(2, -1).T * 100.0 - 200
    bins = sc.Geometry(source_xy=np.repeat(shots, 9, axis=0), receiver_xy=np.tile(nodes, (169, 1))).bins()
    assert (bins.size, bins.shape) == (pytest.approx((50, 50)), (21, 21))


@pytest.mark.parametrize(("name", "options"), [("a.sgy", {"size": (25, 50), "bearing": 20}), ("a.su", {})])
def test_a_cube_has_the_grid_that_its_gathers_were_given(name, options, tmp_path):
    geometry, _, planned = patch()
    sc.write(tmp_path / name, labelled(geometry, planned))
    survey = sc.read(tmp_path / name)
    sc.write(binned := tmp_path / f"binned-{name}", sc.bin_traces(survey, bins := survey.geometry.bins(**options)))
    sc.write(tmp_path / "cube.sgy", sc.stack(sc.read(binned), None))
    with segyio.open(tmp_path / "cube.sgy") as file:
        assert (len(file.ilines), len(file.xlines)) == bins.shape
    cube = sc.read(tmp_path / "cube.sgy")
    assert np.abs(cube.geometry.midpoint_xy - bins.places(1 + np.arange(len(cube)))).max() < 0.05


def test_dead_channels_at_zero_shape_no_bins(tmp_path):
    geometry = road()[0]
    sc.write(tmp_path / "road.sgy", sc.Survey(np.ones((len(geometry), 4)), 0.004, geometry))
    survey, dead = sc.read(tmp_path / "road.sgy"), np.arange(len(geometry)) % 50 == 7
    survey.headers = survey.headers.updated(trid=1 + dead, **{key: survey.headers[key] * ~dead for key in ("gx", "gy")})
    sc.write(tmp_path / "dead.sgy", survey)
    assert sc.read(tmp_path / "dead.sgy").geometry.with_cdp().array("cdp").max() == pytest.approx(212, abs=6)


def test_migration_takes_a_hairpin_as_a_line_and_a_thin_cube_as_an_area():
    angle = np.linspace(0, 1.3 * np.pi, 150)
    xy = 300 * np.c_[np.cos(angle), np.sin(angle)]
    bend = sc.Survey(np.eye(150, 30), 0.004, sc.Geometry(source_xy=xy, receiver_xy=xy, cdp=1 + np.arange(150)))
    x = 300 * angle
    straight = bend.with_geometry(sc.Geometry(source_xy=x, receiver_xy=x))
    assert sc.qc.likeness(sc.migrate(bend, 2000)[:30], sc.migrate(straight, 2000)[:30]) > 0.99
    geometry, _, planned = patch(lines=2, channels=80)
    cube = sc.stack(labelled(geometry, planned), None)
    xy, spike = cube.geometry.midpoint_xy, np.zeros((len(cube), 100))
    spike[middle := np.linalg.norm(xy - xy.mean(axis=0), axis=1).argmin(), 60] = 1
    image = sc.migrate(sc.Survey(spike, 0.004, cube.geometry), 2000).traces
    # The smile reaches every line, by the distance across the ground.
    distance = np.linalg.norm(xy - xy[middle], axis=1)
    near = distance < 120
    power = image[near] ** 2
    assert power @ np.arange(100) / power.sum(axis=1) == pytest.approx(
        np.sqrt(60**2 - (distance[near] / 4) ** 2), abs=2
    )
    assert np.linalg.matrix_rank(xy[near] - xy[middle], tol=1) == 2
