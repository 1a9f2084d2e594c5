import numpy as np
import pytest
from checks import assert_close, misfit, ricker
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt

import pylops_sc as sc
from pylops_sc._kernels.swell import continue_traces, quantile_of_rows
from pylops_sc.conditioning import swell
from pylops_sc.survey import scratch
from pylops_sc.survey.channels import Channels

SHOTS, CHANNELS = 10, 32


@pytest.fixture(scope="module")
def calm():
    return sc.synthetics.marine_line(shots=SHOTS, channels=CHANNELS, samples=400, depths=(260, 265), noise=0.002).survey


def bursts(survey, channels, every=16):
    random, times = np.random.default_rng(1), np.linspace(0, 1, survey.samples)
    noise = sosfiltfilt(butter(6, 7, fs=250, output="sos"), random.normal(size=(len(survey), 3 * survey.samples)))
    noise = noise[:, survey.samples : -survey.samples] * np.exp(
        -(((times - random.random((len(noise), 1))) / 0.3) ** 2)
    )
    return (40 * survey.traces.std() * noise * np.isin(np.arange(len(noise)) % every, channels)[:, None]).astype("f4")


def positions_only(survey, turn=1.0, jitter=0.0):
    random, shot = np.random.default_rng(0), survey.geometry.index("source")
    source, receiver = (survey.geometry.array(f"{side}_xy") @ [1, 1j] for side in ("source", "receiver"))
    receiver = receiver + random.normal(0, jitter, (len(survey), 2)) @ [1, 1j]
    source = source + (random.normal(0, jitter, (len(survey), 2)) @ [1, 1j])[shot]
    source, receiver = (np.column_stack([z.real, z.imag]) for z in (source * turn, receiver * turn))
    return sc.Survey(survey.traces, survey.dt, sc.Geometry(source_xy=source, receiver_xy=receiver, unit="m"))


def test_a_calm_line_is_left_alone(calm):
    result = sc.condition(calm)
    assert result.setting.kind == "streamer"
    assert result.settings["edits"] == ["spikes", "traces", "hum", "swell"]
    assert misfit(result.output.traces, calm.traces) < 1e-3


def test_hum_goes_at_sea_too(calm, random):
    hum = calm.traces.std() * np.sin(2 * np.pi * (60 * calm.dt * np.arange(400) + random.random((len(calm), 1))))
    out = sc.condition(calm.with_traces(calm.traces + hum.astype("f4"))).output.traces
    assert np.linalg.norm(out - calm.traces) < 0.05 * np.linalg.norm(hum)


@pytest.mark.parametrize(
    ("shots", "every", "left"), [(SHOTS, 13, 0.02), (2, 13, 0.03), (1, 13, 0.04), (SHOTS, 32, 0.06)]
)
def test_swell_goes_even_from_one_record_or_one_noisy_channel(shots, every, left, calm):
    clean = calm[: shots * CHANNELS]
    noise = bursts(clean, [4, 5, 6], every)
    result = sc.condition(clean.with_traces(clean.traces + noise), edits=["swell"])
    assert np.linalg.norm(result.output.traces - clean.traces) < left * np.linalg.norm(noise)
    assert set(result.edits.of("swell")) == set(np.flatnonzero(noise.any(axis=1)))


def test_the_signal_under_the_swell_comes_back(calm):
    noise, low = bursts(calm, [4, 5, 6], 13), butter(6, 8, fs=250, output="sos")
    out, rows = sc.condition(calm.with_traces(calm.traces + noise)).output.traces, noise.any(axis=1)
    found, wanted = (sosfiltfilt(low, traces[rows])[:, 40:-40] for traces in (out, calm.traces))
    assert misfit(found, wanted) < 0.5  # setting the band to zero would give 1


def test_order_amplitude_tiles_and_storage_do_not_matter(calm, random, tmp_path, monkeypatch):
    noisy, order = calm.with_traces(calm.traces + bursts(calm, [4, 5], 13)), random.permutation(len(calm))
    wanted = sc.condition(noisy).output.traces[order]
    sc.write(tmp_path / "in.sgy", noisy.with_traces(np.float32(1e15) * noisy.traces)[order])
    monkeypatch.setattr(scratch, "_SMALL", 0)
    monkeypatch.setattr(swell, "_TILE", (5, 16))
    assert misfit(sc.condition(sc.read(tmp_path / "in.sgy")).output.traces / 1e15, wanted) < 0.03


def test_mutes_stay_and_bad_samples_are_still_listed(calm):
    traces = calm.traces + bursts(calm, [4], 13)
    traces[:, :20], traces[4, 100] = 0, np.nan
    result = sc.condition(calm.with_traces(traces))
    assert not result.output.traces[:, :20].any()
    assert result.edits.of("not finite").tolist() == [4]
    assert np.isfinite(result.output.traces).all()


@pytest.mark.parametrize("turn", [1, -1, 1j, np.exp(0.6j)])
def test_a_streamer_is_known_without_depths_through_jitter_swell_and_gaps(turn, calm):
    rough = positions_only(calm.with_traces(calm.traces + bursts(calm, [4, 5, 6], 13)), turn, jitter=2.0)
    rough = rough[np.flatnonzero((np.arange(len(calm)) // CHANNELS != 3) & (np.arange(len(calm)) != 200))]
    assert sc.find_setting(rough).kind == "streamer"
    assert Channels.of(rough).rolls


def test_records_without_geometry(calm, rough):
    assert sc.find_setting(sc.Survey(calm.traces[:CHANNELS], calm.dt)).kind == "streamer"
    assert sc.find_setting(sc.Survey(rough.survey.traces[:20], rough.survey.dt)).kind == "land"


def test_an_end_on_land_spread_is_no_streamer(rough):
    for survey in (rough.survey, sc.synthetics.land_line(shots=6, ground_roll=2).survey):
        ahead = (survey.geometry.array("receiver_xy") - survey.geometry.array("source_xy"))[:, 0] > 0
        found = sc.find_setting(positions_only(survey[np.flatnonzero(ahead)]))
        assert found.kind == "land"
        assert "of the energy" in found.reason


def test_nodes_are_known_by_their_first_arrivals():
    node, shot = (grid.ravel() for grid in np.meshgrid([-400.0, 0, 400], np.arange(-1000, 1001, 20.0)))
    traces = ricker(0.004 * np.arange(300) - np.hypot(shot - node, 300)[:, None] / 1500, 15)
    assert sc.find_setting(sc.Survey(traces, 0.004, sc.Geometry(source_xy=shot, receiver_xy=node))).kind == "nodes"


def test_nodes_far_apart_are_not_judged_by_each_other():
    survey = sc.synthetics.node_survey().up
    result = sc.condition(survey)
    assert result.setting.kind == "nodes"
    assert misfit(result.output.traces, survey.traces) < 0.003


def test_ground_roll_is_clipped_only_where_found_or_ordered(calm, line):
    for survey in (calm, line.survey):
        with pytest.warns(sc.DataWarning, match="No ground roll was found"):
            assert np.array_equal(sc.condition(survey, edits=["ground-roll"]).output.traces, survey.traces)
    assert len(sc.condition(calm, setting="land").edits.of("ground roll"))


def test_the_command_says_what_it_found(calm, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sc.write("in.sgy", calm.with_traces(calm.traces + bursts(calm, [4], 13)))
    assert (
        "streamer, since" in command("condition", "in.sgy", "a.sgy", "--table", "edits.csv", "--report", "r.html").out
    )
    assert "\n5,swell," in (tmp_path / "edits.csv").read_text()
    assert "land, since that was given" in command("condition", "in.sgy", "b.sgy", "--setting", "land").out


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(1, 5), st.integers(1, 20), st.sampled_from([1, 2, 5, 12, 40, 150]), st.sampled_from(["f4", "f8"]))
def test_noise_of_any_shape_is_hardly_touched(shots, channels, samples, dtype):
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    geometry = sc.Geometry(source_xy=25.0 * shot, receiver_xy=25.0 * (shot - channel - 4))
    survey = sc.Survey(np.random.default_rng(0).normal(size=(len(shot), samples)).astype(dtype), 0.004, geometry)
    out = sc.condition(survey, edits=["swell"]).output.traces
    assert out.dtype == dtype
    assert misfit(out, survey.traces) < (0.2 if survey.traces.size < 1000 else 0.1)


def test_kernels(random):
    waves, out = np.sin(0.2 * np.arange(120) + random.random((3, 1))).astype("f4"), np.empty((3, 20), "f4")
    continue_traces(waves[:, :100].copy(), 8, out)
    assert_close(out, waves[:, 100:], 0.05)
    values, rows, out = random.random((9, 4), "f4"), np.array([[0, 3, -1, 8, 2, 5], [-1] * 6]), np.empty((2, 4), "f4")
    quantile_of_rows(values, rows, 0.25, out)
    assert np.array_equal(out, [np.quantile(values[[0, 3, 8, 2, 5]], 0.25, axis=0), np.zeros(4)])


def test_steady_noise_holds_no_swell(marine, random):
    noise = marine.survey.with_traces(random.standard_normal(marine.survey.shape, "float32"))
    assert np.array_equal(sc.condition(noise, edits=["swell"]).output.traces, noise.traces)
