"""Gains, jitter and sparse shots on a streamer line."""

import numpy as np
import pytest
from checks import misfit, ricker
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc
from pylops_sc.multiples.streamer.trend import trend
from pylops_sc.survey.streamer import Streamer

SHOTS, CHANNELS = 40, 16
SHOT, CHANNEL = np.divmod(np.arange(SHOTS * CHANNELS), CHANNELS)
SOURCE, OFFSET = 25.0 * SHOT, 100 + 25.0 * CHANNEL


def recorded(offset=OFFSET, direct=1.0):
    """A direct wave, and a seabed whose strength swings from shot to shot."""
    times, distance = 0.004 * np.arange(200), offset[:, None]
    strength = 1 + 0.3 * np.sin(SHOT[:, None] / 1.5)
    seabed = strength * ricker(times - np.hypot(0.5, distance / 1500)) / np.hypot(1, distance / 750)
    return seabed + direct * 100 / distance * ricker(times - distance / 1500)


def line(traces, offset=OFFSET, source=SOURCE, **options):
    return sc.Survey(traces, 0.004, sc.Geometry(source_xy=source, receiver_xy=source - offset, **options))


@pytest.mark.parametrize("keys", [None, {"channel": CHANNEL}, {"channel": np.arange(len(SHOT))}])
def test_gains_go_and_the_earth_stays(keys, random):
    gains = random.normal(0, 0.2, SHOTS)[SHOT] + random.normal(0, 0.1, CHANNELS)[CHANNEL]
    survey = line(recorded() * np.exp(gains)[:, None], keys=keys)
    left = gains + np.log(sc.balance_streamer(survey).factors(survey))
    assert left.std() < 0.3 * gains.std()


@pytest.mark.parametrize("direct", [0.0, 1.0])
def test_a_line_without_gains_is_left_alone(direct):
    survey = line(recorded(direct=direct))
    assert np.abs(np.log(sc.balance_streamer(survey).factors(survey))).max() < 0.01


def test_false_jitter_is_smoothed(random):
    source = SOURCE + random.normal(0, 2, SHOTS)[SHOT]
    offset = OFFSET + source - SOURCE + random.normal(0, 2, len(SHOT))
    kept = SHOT % 11 != 5
    smooth = sc.smooth_positions(line(recorded(), offset, source)[kept]).geometry
    assert np.std(smooth.offset - OFFSET[kept]) < 0.8  # from 2.8
    assert np.std(smooth.array("source_xy")[:, 0] - SOURCE[kept]) < 1


def test_real_irregularity_is_kept(random):
    uneven = OFFSET + random.normal(0, 2, len(SHOT))
    survey = line(recorded(uneven), uneven)
    assert sc.smooth_positions(survey) is survey
    surging = OFFSET + random.normal(0, 3, SHOTS)[SHOT]
    smooth = sc.smooth_positions(line(recorded(surging), surging + random.normal(0, 2, len(SHOT))))
    assert np.std(smooth.geometry.offset - surging) < 0.9


def test_sparse_shots_are_interpolated_better_than_by_a_straight_line():
    kept = SHOT % 2 == 0
    streamer = Streamer(line(recorded()).geometry[kept], np.ones(kept.sum(), bool))
    midpoints, wanted = (SOURCE - OFFSET / 2)[kept], 25.0 * np.arange(9, 29, 2) - 100
    places, rows, weights = streamer.stand_ins(wanted, np.full(len(wanted), 200.0))
    found = np.bincount(places, weights * np.cos(midpoints[rows] / 40))
    assert misfit(found, np.cos(wanted / 40)) < 0.25 * (1 - np.cos(25 / 40))


@given(st.integers(0, 99), st.integers(1, 900), st.floats(-1e3, 1e3))
def test_a_straight_line_is_its_own_trend(seed, count, slope):
    places = np.random.default_rng(seed).permutation(
        np.cumsum(np.random.default_rng(seed).uniform(1, 3, count % 60 + 1))
    )
    assert np.allclose(trend(places, 5 + slope * places), 5 + slope * places, atol=1e-4 * (1 + abs(slope)))


def test_the_trend_of_a_long_line_is_its_curve(random):
    places = np.arange(900.0)
    assert np.std(trend(places, np.sin(places / 50) + random.normal(0, 0.2, 900)) - np.sin(places / 50)) < 0.05
