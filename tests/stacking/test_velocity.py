import numpy as np
import pytest
from checks import assert_close, misfit
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter

import pylops_sc as sc


@given(st.lists(st.tuples(st.floats(0.01, 1), st.floats(1400, 6000)), min_size=1, max_size=6))
def test_dix_recovers_the_layers(layers):
    within, speeds = np.array(layers).T
    times = np.cumsum(within)
    velocity = sc.Velocity(3, times, np.sqrt(np.cumsum(within * speeds**2) / times))
    assert_close(velocity.interval(), speeds, 1e-9)
    assert_close(velocity.depth(3, times)[0], np.cumsum(within * speeds) / 2, 1e-9)


def test_an_impossible_interval_is_named():
    with pytest.raises(sc.InputError, match=r"from 3000 at 1 s down to 2000 at cdp 7, 1.2 s"):
        sc.Velocity(7, [1, 1.2], [3000, 2000]).interval()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,1,0", "positive"),
        ("1,1,2.5", "km/s"),
        ("1,2,2000\n1,1,1800", "out of order"),
        ("1,1,2000\n1,1,1800", "out of order"),
        ("1,1000,2000", "milliseconds"),
        ("1,-1,2000", "before time zero"),
    ],
)
def test_bad_tables_are_refused(rows, message, tmp_path, line_file, refused):
    (tmp_path / "v.csv").write_text("cdp,time,velocity\n" + rows)
    assert message in refused("nmo", line_file, tmp_path / "out.sgy", "--velocity", tmp_path / "v.csv")


def test_a_table_from_a_spreadsheet(tmp_path):
    (tmp_path / "v.csv").write_text("\ufeffLine 7;;\r\n\r\nCDP;Time;VELOCITY\r\n20;0,5;1800,5\r\n;;\r\n10;1;2000\r\n")
    velocity = sc.read_velocity(tmp_path / "v.csv")
    assert np.array_equal([velocity.cdp, velocity.time, velocity.velocity], [[10, 20], [1, 0.5], [2000, 1800.5]])


def test_semblance_matches_suvelan(data):
    reference = sc.read(data / "reference/land-cmp-suvelan.su").traces
    panel = sc.semblance(sc.read(data / "field/land-cmp.su"), 1500 + 60 * np.arange(60), length=0.02).values[:, ::5]
    peaks = np.argwhere((reference == maximum_filter(reference, (15, 11))) & (reference > 0.5))
    peaks = peaks[(peaks[:, 1] > 40) & (peaks[:, 1] < 200)]
    assert len(peaks) >= 4
    assert all(abs(panel[:, time].argmax() - velocity) <= 1 for velocity, time in peaks)
    assert misfit(panel[:, 40:200], reference[:, 40:200]) < 0.1


def test_picks_follow_the_primaries_through_the_multiples(marine):
    picks, truth = sc.pick_velocity(marine.survey), marine.velocity
    for row in np.flatnonzero(np.isin(truth.cdp, picks.cdp)):
        assert picks.at(truth.cdp[row], truth.time[row])[0, 0] == pytest.approx(truth.velocity[row], rel=0.02)


def test_picks_on_land():
    line = sc.synthetics.land_line(shots=20, channels=81, reverberation=0)
    picks = sc.pick_velocity(line.answer)
    assert np.abs(picks.velocity / line.velocity.at(0, picks.time)[0] - 1).max() < 0.02


def test_noise_and_stacks_give_no_picks(line, random):
    with pytest.raises(sc.InputError, match="no fold"):
        sc.pick_velocity(sc.stack(line.survey, line.velocity))
    with pytest.raises(sc.InputError, match="No reflection"):
        sc.pick_velocity(line.survey.with_traces(np.zeros(line.survey.shape)))


def test_stack_is_the_composition_of_its_operators(marine, random):
    survey = marine.survey[random.permutation(len(marine.survey))[:500]]
    moved = sc.NormalMoveout(survey, marine.velocity, dtype="float32") @ survey.traces
    wanted = sc.Stack(survey.geometry.index("midpoint"), survey.shape, live=moved != 0) @ moved
    assert_close(sc.stack(survey, marine.velocity).traces, wanted, 1e-3)
    assert_close(sc.stack(sc.nmo(survey, marine.velocity), None).traces, wanted, 1e-3)


def test_stack_leaves_out_bad_traces_and_aligns_delays():
    traces = np.array([[1, 2, 3, 4], [3, 4, 5, 6], [np.nan] * 4, [9, 9, 9, 9]])
    geometry = sc.Geometry(cdp=[5] * 4, offset=[0] * 4)
    survey = sc.Survey(traces, 0.004, geometry, delay=[0, 0.004, 0, 0], status=[0, 0, 0, sc.TraceStatus.DEAD])
    assert_close(sc.stack(survey, 2000).traces, np.array([[1, 2.5, 3.5, 4.5, 6]]), 1e-9)


def test_east_texas_picks_are_near_the_known_velocities(data):
    picks = sc.pick_velocity(sc.read(data / "field/east-texas.sgy"))
    assert np.allclose(np.median(picks.at(np.unique(picks.cdp), [0.9, 1.35, 2]), axis=0), [6900, 7900, 8700], rtol=0.04)
