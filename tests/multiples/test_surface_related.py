import numpy as np
import pytest
from checks import CheckedLsqr, misfit, ricker, section

import pylops_sc as sc


@pytest.fixture(scope="module")
def streamer():
    return sc.synthetics.streamer_line(shots=32, channels=14, duration=1.0)


def left(result, line, rows=slice(None)):
    inner = (line.survey.geometry.index("source")[rows] - 22) ** 2 < 40
    return sc.qc.residual_multiple(result[inner], line.survey[rows][inner], line.answer[rows][inner])


def test_the_command_removes_the_multiples_of_the_wave_equation(streamer, command, tmp_path):
    names = [tmp_path / name for name in ("in.sgy", "out.sgy", "model.sgy", "prediction.sgy", "report.html")]
    sc.write(names[0], streamer.survey)
    extras = ("--model", names[2], "--prediction", names[3], "--report", names[4])
    printed = command("demultiple", *names[:2], "--method", "surface", "--tpow", 1, *extras)
    out, model, prediction = (sc.read(name).traces for name in names[1:4])
    assert left(out, streamer) < -14 and left(streamer.survey.traces - prediction, streamer) < -12
    assert misfit(out + model, streamer.survey.traces) < 1e-6
    assert "aperture" in printed.out and "--tpow does nothing" in printed.err


def test_missing_shots_bad_traces_jitter_and_any_order(streamer, random):
    geometry = streamer.survey.geometry
    rows = random.permutation(np.flatnonzero(~np.isin(geometry.index("source"), [12, 21])))
    jitter = np.outer(random.uniform(-1.5, 1.5, len(geometry)), [1, 0])
    moved = sc.Geometry(source_xy=geometry.array("source_xy"), receiver_xy=geometry.array("receiver_xy") + jitter)
    traces = streamer.survey.traces.copy()
    traces[5::14], traces[200, 30] = 0, np.nan
    out = sc.srme(sc.Survey(traces, 0.004, moved)[rows]).primaries.traces
    sound = (rows % 14 != 5) & (rows != 200)
    assert left(out[sound], streamer, rows[sound]) < -11
    assert not out[rows % 14 == 5].any()


@pytest.mark.filterwarnings("error")
def test_receivers_that_never_repeat_are_binned_without_a_warning(streamer, random):
    source, receiver = (streamer.survey.geometry.array(f"{side}_xy") for side in ("source", "receiver"))
    geometry = sc.Geometry(source_xy=source, receiver_xy=receiver + random.normal(0, 1, receiver.shape))
    assert len(geometry.stations("midpoint")) < len(geometry) / 4
    with pytest.warns(sc.DataWarning, match="position of its own"):
        geometry.stations("receiver")


def test_a_loud_direct_wave_is_not_taken_for_the_gain_of_near_channels(random):
    line = sc.synthetics.marine_line(shots=8, channels=24).survey
    offset, channel = line.geometry.offset[:, None], np.arange(len(line)) % 24
    after = line.dt * np.arange(line.samples) - offset / 1500
    traces = line.traces + 8 * line.traces.max() * (offset.min() / offset) ** 2 * np.sinc(after / 0.02) ** 2
    gains = random.normal(0, 0.1, 24)[channel]
    rough = line.with_traces(traces * np.exp(gains)[:, None])
    left = np.log(sc.balance_streamer(rough).factors(rough)) + gains
    assert left.std() < 0.06


def test_the_scales_of_time_and_amplitude_do_not_matter(streamer):
    geometry = streamer.survey.geometry
    small = sc.Geometry(**{side: geometry.array(side) / 16 for side in ("source_xy", "receiver_xy")})
    out = sc.srme(sc.Survey(1e-12 * streamer.survey.traces, 0.004 / 16, small), rounds=1).primaries.traces
    assert misfit(1e12 * out, sc.srme(streamer.survey, rounds=1).primaries.traces) < 2e-3


@pytest.mark.parametrize("kind", ["primaries", "noise"])
def test_nothing_is_found_where_there_is_nothing(kind, streamer, random):
    survey = streamer.answer
    survey = survey.with_traces(random.standard_normal(survey.shape, "float32")) if kind == "noise" else survey
    with pytest.warns(sc.DataWarning, match="No multiples were found"):
        assert np.array_equal(sc.srme(survey).primaries.traces, survey.traces)


def test_lines_that_cannot_be_predicted_are_refused(streamer, random):
    with pytest.raises(sc.InputError, match="Too few shots"):
        sc.srme(streamer.survey[:42])
    with pytest.raises(sc.InputError, match="one offset each"):
        sc.srme(section(random.standard_normal((20, 100))))
    with pytest.raises(sc.InputError, match="Call srme"):
        sc.demultiple(streamer.survey, method="surface")


@pytest.fixture
def crossing():
    times, trace = 0.004 * np.arange(250), np.arange(48)[:, None]
    primaries = 2 * ricker(times - 0.4 - 0.001 * trace)
    multiples, prediction = (
        sum(ricker(times - t - lag - 0.002 * trace) for t in (0.2, 0.38, 0.6)) for lag in (0, 0.008)
    )
    return section(primaries + multiples), section(-prediction * (1 + trace / 60)), primaries


def test_the_robust_norm_spares_a_crossing_primary(crossing):
    survey, prediction, primaries = crossing
    plain, robust = (sc.adaptive_subtraction(survey, prediction, robust=norm).primaries for norm in (False, True))
    assert sc.qc.residual_multiple(robust, survey, primaries) < min(
        sc.qc.residual_multiple(plain, survey, primaries) - 3, -15
    )


def test_the_users_solver_gives_the_same_subtraction(crossing):
    own = sc.adaptive_subtraction(*crossing[:2], robust=False, solver=CheckedLsqr()).multiples
    assert misfit(own.traces, sc.adaptive_subtraction(*crossing[:2], robust=False).multiples.traces) < 0.01


@pytest.mark.parametrize("factor", [10, 40])
def test_predictive_demultiple_is_free_of_scale(factor):
    line = sc.synthetics.marine_line(shots=8, channels=12, depths=(300, 320))
    geometry = line.survey.geometry
    small = sc.Geometry(**{side: geometry.array(side) / factor for side in ("source_xy", "receiver_xy")})
    boomer = sc.Survey(line.survey.traces, line.survey.dt / factor, small)
    usual, scaled = (sc.qc.residual_multiple(sc.demultiple(x).primaries, x, line.answer) for x in (line.survey, boomer))
    assert scaled < min(usual + 1, -6)
    assert sc.demultiple(boomer, length=0.024 / 4).settings["length"] == 0.006


def test_predictive_demultiple_says_when_it_gains_little(data):
    with pytest.warns(sc.DataWarning, match="--method surface"):
        sc.demultiple(sc.read(data / "streamer/line.sgy"))
    with pytest.warns(sc.DataWarning, match="lose only"), pytest.warns(sc.DataWarning, match="no seabed"):
        sc.demultiple(sc.read(data / "field/land-cmp.su"))


def test_gains_are_taken_into_the_model_and_stay_in_the_output(streamer, random):
    shot = streamer.survey.geometry.index("source")
    gains = np.exp(random.normal(0, 0.3, shot.max() + 1))[shot, None].astype("f4")
    rough = streamer.survey.with_traces(gains * streamer.survey.traces)
    result = sc.srme(rough, rounds=2)
    assert left(result.primaries.traces / gains, streamer) < -13 and result.matched > 0.9
    assert misfit(result.operator(rough) @ rough.traces, result.primaries.traces) < 1e-4
    with pytest.warns(sc.DataWarning, match="of the prediction matches"):
        assert sc.srme(rough, rounds=2, balance=False).matched < 0.9
