import numpy as np
import pytest
from checks import ricker

import pylops_sc as sc
from pylops_sc.near_surface import guide

DT, TIMES = 0.001, 0.001 * np.arange(500)
GEOMETRY = sc.synthetics.rolling_spread(shots=12, channels=25, move=2)
DELAYS = sc.Incidence(GEOMETRY) @ np.random.default_rng(0).uniform(0.015, 0.022, 12 + 47)
ONSETS = DELAYS + GEOMETRY.offset / 1500


def pulse(onsets, frequency=40.0):
    """A damped sine, which owes nothing to the library's wavelets."""
    age = np.maximum(TIMES - np.reshape(onsets, (-1, 1)), 0)
    return np.sin(2 * np.pi * frequency * age) * np.exp(-1.2 * frequency * age)


def shot(traces, noise=0.01, **options):
    return sc.Survey(traces + noise * np.random.default_rng(1).normal(size=traces.shape), DT, GEOMETRY, **options)


def share_right(picks, truth=ONSETS, within=0.002):
    return np.mean(np.abs(picks.times - truth) < within)


def test_onsets_are_found_with_their_period_and_sign():
    picks = sc.first_breaks(shot(-pulse(ONSETS)))
    assert share_right(picks) == 1
    assert (picks.polarity == -1).all()
    assert picks.period == pytest.approx(0.025, rel=0.2)
    assert not picks.zero_phase


def test_a_weak_arrival_is_picked_before_strong_ground_roll_and_an_air_wave():
    roll, air = 30 * pulse(ONSETS + 0.05 + GEOMETRY.offset / 1500, 15), 3 * pulse(GEOMETRY.offset / 340, 300)
    assert share_right(sc.first_breaks(shot(pulse(ONSETS) + roll + air))) > 0.93


def test_neighbours_carry_the_pick_through_noise_that_defeats_a_lone_trace():
    size = np.exp(-GEOMETRY.offset / 130)[:, None]
    picks, far = sc.first_breaks(shot(size * pulse(ONSETS), noise=0.04)), GEOMETRY.offset > 200
    assert np.mean(np.abs(picks.times - ONSETS)[far] < 0.003) > 0.9
    assert np.median(picks.quality[far]) < np.median(picks.quality[~far])


def test_reversed_stations_are_picked_and_named():
    sign = np.where(np.isin(GEOMETRY.index("receiver"), [14, 25]), -1, 1) * np.where(
        GEOMETRY.index("source") == 4, -1, 1
    )
    picks = sc.first_breaks(shot(sign[:, None] * pulse(ONSETS)))
    assert share_right(picks) > 0.99
    assert np.array_equal(picks.polarity, sign)


@pytest.mark.parametrize(("low", "high"), [(10, 80), (25, 45)])
def test_a_correlated_sweep_is_picked_in_its_main_lobe(low, high):
    lag = TIMES - 0.05 - ONSETS[:, None]
    picks = sc.first_breaks(shot(np.sinc((high - low) * lag) * np.cos(np.pi * (high + low) * lag)))
    assert picks.zero_phase
    assert share_right(picks, ONSETS + 0.05, 0.003) > 0.95


def test_an_arrival_near_the_noise_is_preferred_to_loud_ground_roll():
    roll = 2 * pulse(0.07 + GEOMETRY.offset / 750, 15)
    picks = sc.first_breaks(shot(0.1 * pulse(ONSETS) + roll, noise=0.025))
    assert share_right(picks, within=0.005) > 0.75


def test_hum_does_not_hide_the_arrivals(random):
    hum = 0.5 * np.sin(2 * np.pi * (50 * TIMES + random.random((len(GEOMETRY), 1))))
    assert share_right(sc.first_breaks(shot(pulse(ONSETS) + 5 * pulse(ONSETS + 0.15, 15) + hum))) > 0.95


def test_opposite_blows_at_one_place_are_two_shots(tmp_path):
    twice, sign = np.tile(np.arange(len(GEOMETRY)), 2), np.repeat([1, -1], len(GEOMETRY))
    sc.write(tmp_path / "blows.sgy", sc.Survey(sign[:, None] * shot(pulse(ONSETS)).traces[twice], DT, GEOMETRY[twice]))
    survey = sc.read(tmp_path / "blows.sgy")
    survey.headers = survey.headers.updated(fldr=2 * survey.headers["fldr"] + (sign < 0))
    picks = sc.first_breaks(survey)
    assert share_right(picks, ONSETS[twice]) > 0.99
    assert np.mean(picks.polarity == sign) > 0.99


def test_crosstalk_from_the_trigger_is_passed_over():
    assert (
        share_right(sc.first_breaks(shot(pulse(ONSETS) + 0.3 * pulse(0.002, 150) * (GEOMETRY.offset > 150)[:, None])))
        > 0.95
    )


def test_traces_with_nothing_on_them_are_left_unpicked():
    traces, deaf = pulse(ONSETS), GEOMETRY.index("receiver") == 20
    traces[deaf], status = 0, np.zeros(len(traces), int)
    survey = shot(traces, status=np.where(np.arange(len(traces)) == 3, sc.TraceStatus.DEAD, status))
    survey.traces[5], survey.traces[7, 300] = 0, np.nan
    picks = sc.first_breaks(survey)
    assert np.flatnonzero(np.isnan(picks.times)).tolist() == [3, 5, 7, *np.flatnonzero(deaf)]
    assert not picks.quality[deaf].any()


@pytest.mark.parametrize("colour", [np.ones(1), ricker(TIMES[:80] - 0.04)], ids=["white", "narrow"])
def test_noise_is_not_picked(colour, random):
    noise = np.array([np.convolve(row, colour, "valid")[:400] for row in random.normal(size=(len(GEOMETRY), 500))])
    with pytest.warns(sc.DataWarning, match="nothing was picked"):
        assert np.isnan(sc.first_breaks(sc.Survey(noise, DT, GEOMETRY)).times).all()


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_picks_follow_the_clock_and_not_the_order_or_the_amplitude(scale, random):
    survey, order = shot(pulse(ONSETS)), random.permutation(len(GEOMETRY))
    other = sc.Survey(scale * survey.traces[order, 5:], DT, GEOMETRY[order], delay=0.005)
    assert np.allclose(sc.first_breaks(other).times, sc.first_breaks(survey).times[order], atol=5e-4)


def test_a_scaled_earth_gives_scaled_picks():
    survey = shot(pulse(ONSETS))
    small = sc.Geometry(source_xy=GEOMETRY.array("source_xy") / 25, receiver_xy=GEOMETRY.array("receiver_xy") / 25)
    assert np.allclose(
        8 * sc.first_breaks(sc.Survey(survey.traces, DT / 8, small)).times, sc.first_breaks(survey).times
    )


def test_a_lone_record_needs_no_geometry():
    onsets = 0.03 + 0.006 * np.abs(np.arange(48) - 15)
    assert share_right(sc.first_breaks(sc.Survey(pulse(onsets), DT)), onsets) > 0.9


def test_patches_of_a_large_survey_agree(monkeypatch):
    monkeypatch.setattr(guide, "PATCH_TRACES", 100)
    assert share_right(sc.first_breaks(shot(pulse(ONSETS)))) == 1


@pytest.mark.parametrize("period", [25, 0.001, -1])
def test_a_period_that_cannot_be_is_refused(period):
    with pytest.raises(sc.InputError, match="period"):
        sc.first_breaks(shot(pulse(ONSETS)), period=period)


@pytest.mark.parametrize(("name", "least"), [("pyrefra", 0.93), ("refrapy", 0.78)])
def test_field_records_agree_with_their_published_picks(name, least, data):
    survey = sc.read(data / f"first-breaks/{name}.sgy")
    theirs = sc.read_first_breaks(data / f"first-breaks/{name}.csv", survey).times
    error = (sc.first_breaks(survey).times - theirs)[np.isfinite(theirs)]
    assert np.mean(np.abs(error - np.nanmedian(error)) <= 0.003) > least
