import warnings

import numpy as np
import pylops
import pytest
from checks import CheckedLsqr, assert_adjoint, assert_close

import pylops_sc as sc

pytestmark = pytest.mark.filterwarnings("ignore:The statics move")
TRUE = {"datum": 300.0, "replacement_velocity": 1800.0}


def error_ms(fit, line):
    return 1000 * np.abs(fit.delays(line.survey) - line.statics).max()


def blank(geometry):
    return sc.Survey(np.zeros((len(geometry), 200)), 0.004, geometry)


def test_exact_picks_give_the_layer_and_the_statics(hills):
    fit = sc.refraction(hills.survey, hills.first_breaks, datum=300)
    assert error_ms(fit, hills) < 2 < 1000 * hills.statics.std() / 5
    assert fit.velocities == pytest.approx([600, 1800], rel=0.01)
    assert np.median(np.abs(fit.receiver.thickness[hills.survey.geometry.index("receiver")] - hills.thickness)) < 0.3
    assert fit.held_out < 0.0005 < 0.005 < fit.held_out_flat
    assert_adjoint(fit.operator(hills.survey))


@pytest.mark.parametrize("hole", [10, 45])
def test_buried_shots_take_the_soil_from_their_uphole_times(hole):
    line = sc.synthetics.hilly_line(shots=20, channels=41, samples=200, hole=hole)
    fit = sc.refraction(line.survey, np.where(line.survey.geometry.offset > 100, line.first_breaks, np.nan), **TRUE)
    assert "uphole" in fit.summary()["weathering"]
    assert fit.velocities[0] == pytest.approx(600, rel=0.15)
    assert error_ms(fit, line) < 2.5


def test_two_refractors_under_an_area_are_told_apart():
    receivers = np.mgrid[:16, :4].reshape(2, -1).T * [12.0, 30]
    shots = receivers[::3] + 4
    ends = np.array([np.repeat(shots, len(receivers), axis=0), np.tile(receivers, (len(shots), 1))])
    geometry = sc.Geometry(source_xy=ends[0], receiver_xy=ends[1])
    top, middle = 2 + 0.5 * np.sin(ends[..., 0] / 30), 12 + 2 * np.cos(ends[..., 1] / 40 + ends[..., 0] / 70)
    p = 1 / np.array([300, 1100, 3000])
    delays = 0 * top, top * np.sqrt(p[0] ** 2 - p[1] ** 2)
    delays += (top * np.sqrt(p[0] ** 2 - p[2] ** 2) + middle * np.sqrt(p[1] ** 2 - p[2] ** 2),)
    picks = np.min([delay.sum(axis=0) + slow * geometry.offset for delay, slow in zip(delays, p, strict=True)], axis=0)
    fit = sc.refraction(blank(geometry), picks, datum=0, replacement_velocity=3000)
    assert fit.velocities == pytest.approx(1 / p, rel=0.05)
    assert_close(fit.delays(blank(geometry)), np.sum(top * (p[0] - p[2]) + middle * (p[1] - p[2]), axis=0), 0.08)


def test_wrong_picks_lose_their_weight(hills, random):
    wrong = random.random(len(hills.survey)) < 0.15
    fit = sc.refraction(hills.survey, hills.first_breaks + wrong * random.uniform(0.02, 0.1, len(wrong)), **TRUE)
    assert np.percentile(np.abs(fit.delays(hills.survey) - hills.statics), 99) < 0.002
    assert np.median(fit.weights[wrong]) < 0.02 < 0.9 < np.median(fit.weights[~wrong])


def test_an_unknown_soil_is_said_to_be_assumed_and_can_be_given(hills):
    far = np.where(hills.survey.geometry.offset > 150, hills.first_breaks, np.nan)
    with pytest.warns(sc.DataWarning, match="--weathering-velocity"):
        sc.refraction(hills.survey, far)
    assert error_ms(sc.refraction(hills.survey, far, weathering_velocity=600, **TRUE), hills) < 2


def test_a_users_solver_agrees_and_a_penalty_acts(hills):
    plain = sc.refraction(hills.survey[:246], hills.first_breaks[:246], refractors=1)
    solved = sc.refraction(hills.survey[:246], hills.first_breaks[:246], refractors=1, solver=CheckedLsqr(400))
    assert_close(solved.receiver.statics, plain.receiver.statics, 0.01)
    tie = sc.Penalty(lambda shape: 100 * pylops.Restriction(shape[0], [3]), target=100 * 0.05, term="receiver")
    tied = sc.refraction(hills.survey[:246], hills.first_breaks[:246], refractors=1, penalty=tie)
    assert tied.receiver.delays[3, 0] == pytest.approx(0.05, abs=1e-4) != plain.receiver.delays[3, 0]


def spiked(line):
    """A flat reflector at 0.6 s below the datum, with no moveout."""
    return line.survey.with_traces(np.sinc((0.004 * np.arange(400) - 0.6 - line.statics[:, None]) / 0.012))


def reflector_times(section):
    fine = np.fft.irfft(np.fft.rfft(section.traces), 16 * section.samples)
    return section.delay + fine.argmax(axis=1) * section.dt / 16


@pytest.mark.parametrize("through_a_file", [False, True])
def test_a_floating_datum_moves_the_gathers_little_and_the_stack_to_one_level(through_a_file, tmp_path):
    line = sc.synthetics.hilly_line(shots=60, channels=21, samples=400, relief=80)
    fit = sc.refraction(line.survey, line.first_breaks)
    moved = fit.apply(spiked(line))
    if through_a_file:
        sc.write(tmp_path / "moved.sgy", moved)
        moved = sc.read(tmp_path / "moved.sgy")
    assert abs(fit.delays(line.survey).mean()) < 0.002 and np.ptp(reflector_times(moved)) > 0.02
    section = sc.stack(moved, None)
    assert (section.geometry.array("datum") == fit.datum).all() and 280 < fit.datum < 345
    assert np.abs(reflector_times(section) - 0.6 - 2 * (fit.datum - 300) / 1800)[15:-15].max() < 0.002
    assert np.abs(reflector_times(sc.stack(moved, None, datum=300)) - 0.6)[15:-15].max() < 0.002
    assert_close(sc.stack_operator(moved, None) @ moved.traces, section.traces, 1e-4)


@pytest.fixture
def on_disk(hills, tmp_path):
    sc.write(tmp_path / "hills.sgy", hills.survey)
    return sc.read(tmp_path / "hills.sgy")


def test_the_headers_tell_what_was_applied_and_it_is_not_applied_again(on_disk, hills, tmp_path):
    fit = sc.refraction(on_disk, hills.first_breaks, **TRUE)
    sc.write(tmp_path / "once.sgy", fit.apply(on_disk))
    once = sc.read(tmp_path / "once.sgy")
    headers = once.headers
    assert np.abs(headers["tstat"] * headers.time_unit - hills.statics).max() < 0.0025
    assert np.array_equal(headers["tstat"], headers["sstat"] + headers["gstat"])
    assert {*headers.scaled("gdel", "scalel"), *headers.scaled("sdel", "scalel")} == {300}
    assert set(headers["swevel"]) == {1800} and np.abs(headers["wevel"] - 600).max() < 20
    assert np.array_equal(fit.apply(once).traces, once.traces)
    with pytest.warns(sc.DataWarning, match="have been applied"):
        assert np.array_equal(sc.refraction(once).apply(once).traces, once.traces)
    with pytest.warns(sc.DataWarning, match="have been applied"):
        assert np.allclose(sc.refraction(once, datum=318).delays(once), -0.02)


@pytest.mark.parametrize("sign", [1, -1])
def test_field_statics_in_either_convention_are_counted(sign, on_disk, hills, random):
    incidence = sc.Incidence(on_disk.geometry)
    field = incidence @ random.integers(0, 15, incidence.shape[1]) / 1000
    on_disk.headers = on_disk.headers.updated(tstat=sign * field / on_disk.headers.time_unit)
    with pytest.warns(sc.DataWarning, match="earlier" if sign > 0 else "later"):
        fit = sc.refraction(on_disk, hills.first_breaks - field, **TRUE)
    assert np.abs(fit.delays(on_disk) + field - hills.statics).max() < 0.002


def test_samples_lost_off_the_start_are_warned_of_and_padding_keeps_them(hills):
    fit = sc.refraction(hills.survey, hills.first_breaks, datum=250)
    with pytest.warns(sc.DataWarning, match="off the start.*--pad"):
        cut = fit.apply(hills.survey)
    with warnings.catch_warnings(action="error"):
        whole = fit.apply(fit.padded(hills.survey))
    lead = round(-whole.delay[0] / whole.dt)
    assert_close(whole.traces[:, lead + 10 : lead + 350], cut.traces[:, 10:350], 1e-5)
    assert np.sum(whole.traces**2) == pytest.approx(np.sum(hills.survey.traces**2), rel=0.02)
    assert np.sum(cut.traces**2) < 0.8 * np.sum(hills.survey.traces**2)


def test_with_no_picks_it_falls_back_on_elevations(hills):
    geometry, nothing = hills.survey.geometry, np.full(len(hills.survey), np.nan)
    with pytest.warns(sc.DataWarning, match="elevation alone"):
        fit = sc.refraction(hills.survey, nothing, **TRUE)
    heights = geometry.array("source_elevation") + geometry.array("receiver_elevation")
    assert fit.basis == "elevations"
    assert_close(fit.delays(hills.survey), (heights - 600) / 1800, 1e-9)


def test_noise_and_the_sea_get_no_statics(hills, marine, random):
    noise = hills.survey.with_traces(random.normal(size=hills.survey.shape))
    for survey, message in ((noise, "no usable first breaks"), (marine.survey, "at sea")):
        with pytest.warns(sc.DataWarning) as warned:
            fit = sc.refraction(survey)
        assert message in str(warned[-1].message)
        assert np.array_equal(fit.apply(survey).traces, survey.traces)


@pytest.mark.parametrize(
    ("heights", "at_sea"), [((-6, -10), True), ((0, -300), True), ((-40, -40), False), ((400, 390), False)]
)
def test_the_headers_tell_sea_from_low_land(heights, at_sea, hills):
    source, receiver = (hills.survey.geometry.array(f"{side}_xy") for side in ("source", "receiver"))
    top, level = (np.full(len(source), height) for height in heights)
    geometry = sc.Geometry(
        source_xy=source, receiver_xy=receiver, source_elevation=top, receiver_elevation=level, receiver_depth=-level
    )
    with warnings.catch_warnings(action="ignore"):
        assert (sc.refraction(blank(geometry), hills.first_breaks).basis == "nothing") == at_sea


@pytest.mark.parametrize(
    ("curve", "message"),
    [
        (lambda x: np.hypot(0.3, x / 1800), "as reflections do"),
        (lambda x: np.minimum(x / 1500, 0.1 + x / 2500), "as it does at sea"),
    ],
)
def test_picks_that_are_not_of_a_weathered_layer_give_no_statics(curve, message):
    geometry = sc.synthetics.rolling_spread(10, 61)
    with pytest.warns(sc.DataWarning, match=message):
        assert sc.refraction(blank(geometry), curve(geometry.offset)).basis == "nothing"


def test_a_wrong_clock_and_a_datum_without_elevations_are_warned_of(hills):
    with pytest.warns(sc.DataWarning, match=r"\+20 ms.*--delay"):
        sc.refraction(hills.survey, hills.first_breaks + 0.02)
    with pytest.warns(sc.DataWarning, match="no elevations"):
        sc.refraction(hills.answer, hills.first_breaks, datum=100)


def test_a_time_of_zero_away_from_the_shot_is_no_pick(hills):
    with pytest.warns(sc.DataWarning, match="count as no pick"):
        fit = sc.refraction(hills.survey, hills.first_breaks * (np.arange(820) % 3 > 0), **TRUE)
    assert error_ms(fit, hills) < 3


def test_a_blank_elevation_is_no_shaft(on_disk, hills, tmp_path):
    blanked = np.where(on_disk.geometry.index("receiver") == 30, 0, on_disk.headers["gelev"])
    on_disk.headers = on_disk.headers.updated(gelev=blanked)
    sc.write(tmp_path / "blank.sgy", on_disk)
    with pytest.warns(sc.DataWarning, match="1 station of .* elevation 0"):
        assert error_ms(sc.refraction(sc.read(tmp_path / "blank.sgy"), hills.first_breaks, **TRUE), hills) < 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"datum": 30_000}, "the ground is at"),
        ({"datum": np.nan}, "Give an elevation"),
        ({"replacement_velocity": 1.8}, "km/s"),
        ({"weathering_velocity": 2500}, "lower --weathering-velocity"),
        ({"refractors": 0}, "1 to 3"),
        ({"first_breaks": np.ones(5)}, "a time for each trace"),
        ({"first_breaks": np.full(820, 250)}, "not milliseconds"),
        ({"first_breaks": "picks.csv"}, "read_first_breaks"),
    ],
)
def test_bad_options_name_their_cure(options, message, hills):
    with pytest.raises(sc.InputError, match=message):
        sc.refraction(hills.survey, **{"first_breaks": hills.first_breaks} | options)
