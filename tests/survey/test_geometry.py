import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc


@given(st.one_of(st.lists(st.integers(-(2**40), 2**40), min_size=1), st.lists(st.text("abé ", min_size=1), min_size=1)))
def test_any_labels_in_any_order_find_their_station(labels):
    geometry = sc.Geometry(source=labels)
    assert geometry.stations("source").keys[geometry.index("source")].tolist() == labels
    assert len(geometry.stations("source")) == len(set(labels))


def test_positions_that_differ_only_in_y_are_different_stations():
    geometry = sc.Geometry(source_xy=[[5e5, 6e6], [5e5, 6e6 + 0.01], [5e5, 6e6]], receiver_xy=[[5e5 + 3, 6e6 + 4]] * 3)
    assert geometry.index("source").tolist() == [0, 1, 0]
    assert geometry.offset[0] == 5


def jittered(random, **options):
    exact = sc.synthetics.rolling_spread(12, 21)
    xy = {side: exact.array(side) + random.uniform(-0.5, 0.5, (len(exact), 2)) for side in ("receiver_xy",)}
    return exact, sc.Geometry(source_xy=exact.array("source_xy"), **xy, **options)


def test_tolerance_merges_jitter(random):
    exact, loose = jittered(random, station_tolerance=2)
    assert np.array_equal(loose.index("receiver"), exact.index("receiver"))
    assert np.array_equal(loose.stations("receiver").index(exact), exact.index("receiver"))


def test_jitter_without_tolerance_warns_and_names_the_flag(random):
    with pytest.warns(sc.DataWarning, match="--station-tolerance"):
        jittered(random)[1].stations("receiver")


def test_a_tolerance_that_swallows_the_line_is_refused(random):
    with pytest.raises(sc.InputError, match="chains"):
        jittered(random, station_tolerance=30)[1].stations("receiver")


def test_missing_stations_are_counted_and_named():
    with pytest.raises(sc.InputError, match=r"2 source stations.*7, 9"):
        sc.Geometry(source=[1, 2]).stations("source").index(sc.Geometry(source=[1, 7, 9, 9]))


@pytest.mark.parametrize("angle", [0, 0.6, np.pi / 2])
def test_midpoint_and_offset_bins_of_a_line_in_any_direction(angle):
    line = sc.synthetics.rolling_spread(10, 21)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    turned = sc.Geometry(**{name: line.array(name) @ turn + 4e6 for name in ("source_xy", "receiver_xy")})
    for term in ("midpoint", "offset"):
        pairs = set(zip(line.index(term), turned.index(term), strict=True))
        assert len(pairs) == len(line.stations(term)) == len(turned.stations(term))
    assert len(line.stations("offset")) == 11


def test_midpoint_bins_follow_a_turned_3d_grid():
    grid = np.stack(np.meshgrid(np.arange(6), np.arange(5)), -1).reshape(-1, 2) * 40.0
    source, receiver = np.repeat(grid, 30, axis=0), np.tile(grid, (30, 1))
    turn = np.array([[0.8, 0.6], [-0.6, 0.8]])
    geometry = sc.Geometry(source_xy=source @ turn, receiver_xy=receiver @ turn)
    assert geometry.line_direction() is None
    centres = geometry.stations("midpoint").keys
    assert len(centres) == 11 * 9
    assert np.allclose(centres[geometry.index("midpoint")], geometry.midpoint_xy, atol=1e-3)


@pytest.mark.parametrize(
    "options", [{"source": [1, 2], "receiver": [1]}, {"source_xy": [0, np.nan]}, {"source": [[0, 1], [2, 3]]}, {}]
)
def test_bad_arrays_are_refused(options):
    with pytest.raises(sc.InputError):
        sc.Geometry(**options)
