import warnings

import numpy as np
import pytest

import pylops_sc as sc

LINE = sc.synthetics.hilly_line(shots=16, channels=41, samples=200, dt=0.003)
SOURCE, RECEIVER = (LINE.survey.geometry.array(f"{side}_xy")[:, 0] for side in ("source", "receiver"))
RECORD, CHANNEL = np.mgrid[1:17, 1:42].reshape(2, -1)


def spoiled(order=None, moved=0.0, delay=0.0):
    """The line, and its true picks, with its traces in another order than its headers."""
    order = np.arange(len(RECORD)) if order is None else order
    geometry = sc.Geometry(source_xy=SOURCE + moved, receiver_xy=RECEIVER)
    return sc.Survey(LINE.survey.traces[order], 0.003, geometry, delay=delay), LINE.first_breaks[order] + delay


def exchanged(where, order=None):
    order = np.arange(len(RECORD)) if order is None else order
    order[where] = order[where][::-1]
    return order


def found(survey):
    with pytest.warns(sc.DataWarning, match="Record"):
        return sc.first_breaks(survey).faults


def test_a_sound_line_draws_no_warning():
    with warnings.catch_warnings(action="error"):
        assert sc.first_breaks(LINE.survey).faults == ()


def test_a_moved_shot_a_late_one_and_a_reversed_spread_are_each_named_and_no_other():
    survey, _ = spoiled(exchanged(RECORD == 12), moved=125.0 * (RECORD == 4))
    late = RECORD == 8
    survey.traces[late] = np.pad(survey.traces[late], ((0, 0), (14, 0)))[:, :200]
    position, trigger, reversal = found(survey)
    assert (position.kind, position.records) == ("position", (4,))
    assert position.fits == pytest.approx((SOURCE[RECORD == 4][0], 0), abs=10)
    assert (trigger.kind, trigger.records, trigger.fits) == ("trigger", (8,), pytest.approx((0.042,), abs=0.005))
    assert (reversal.kind, reversal.records, reversal.fits) == ("reversed", (12,), (1, 41))
    assert np.array_equal(reversal.traces, np.flatnonzero(RECORD == 12))


def test_one_cable_laid_backwards_is_named_by_its_channels():
    (fault,) = found(spoiled(exchanged((RECORD == 7) & (CHANNEL <= 12)))[0])
    assert (fault.kind, fault.records, fault.fits) == ("reversed", (7,), (1, 12))


def test_swapped_channels_are_named_with_all_their_records():
    order = None
    for record in (5, 6):
        order = exchanged((record == RECORD) & np.isin(CHANNEL, [3, 12]), order)
    (fault,) = found(spoiled(order)[0])
    assert (fault.kind, fault.records, fault.fits, len(fault.traces)) == ("swapped", (5, 6), (3, 12), 4)


def test_spreads_that_are_all_reversed_are_named_though_no_model_fits():
    ahead = CHANNEL > 21
    survey = spoiled(np.flatnonzero(RECORD > 0))[0][ahead]
    backward = survey.with_traces(survey.traces.reshape(16, 20, -1)[:, ::-1].reshape(320, -1))
    with pytest.warns(sc.DataWarning) as warned:
        sc.first_breaks(backward)
    assert any("(16 in all)" in str(each.message) and "reversed" in str(each.message) for each in warned)


def test_given_picks_are_heard_too_and_stay_out_of_the_fit():
    survey, picks = spoiled(delay=0.05 * (RECORD == 9))
    with pytest.warns(sc.DataWarning, match=r"Record 9: .*\+0.05"):
        fit = sc.refraction(survey, picks)
    assert not fit.weights[RECORD == 9].any() and fit.weights[RECORD == 8].all()
    assert np.ptp(fit.source.delays[7:10]) < 0.015
    assert fit.summary()["headers in doubt"] == "record 9: trigger"


def test_the_flow_names_a_fault_once_whether_or_not_it_keeps_the_statics():
    with pytest.warns(sc.DataWarning) as warned:
        steps = [step for step in sc.land_steps() if step.name == "refraction"]
        sc.run_flow(spoiled(moved=150.0 * (RECORD == 6))[0], steps, LINE.velocity)
    assert sum(str(each.message).startswith("Record 6:") for each in warned) == 1


def test_picks_on_a_reflection_accuse_no_one():
    survey = spoiled()[0]
    with pytest.warns(sc.DataWarning) as warned:
        sc.refraction(survey, np.hypot(0.3, survey.geometry.offset / 1800) + 0.05 * (RECORD == 9))
    assert not any("Record" in str(each.message) for each in warned)
