from functools import cache

import numpy as np
import pytest
from checks import assert_close
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

import pylops_sc as sc
from pylops_sc.decon.sparse_log.bubble import Loudness


@cache
def line(depths=(200, 260)):
    return sc.synthetics.marine_line(shots=6, channels=24, samples=400, depths=depths).survey


def ringing(survey, period):
    lag = round(period / survey.dt)
    train = lfilter(np.r_[np.zeros(lag), 0.3], np.r_[1, np.zeros(lag - 1), -0.45], survey.traces)
    return survey.with_traces(survey.traces + gaussian_filter1d(train, 1.5))


def left(output, recorded, clean):
    return np.linalg.norm(output.traces - clean.traces) / np.linalg.norm(recorded.traces - clean.traces)


@pytest.mark.parametrize(("period", "depths"), [(0.072, (200, 260)), (0.24, (200, 260)), (0.12, (40, 50))])
def test_the_bubble_goes_and_the_wavelet_and_multiples_stay(period, depths):
    recorded = ringing(line(depths), period)
    filters = sc.logdecon(recorded, keep_ghosts=True)
    assert filters.settings["period"] == pytest.approx(period, abs=0.005)
    assert left(filters.apply(recorded), recorded, line(depths)) < 0.25
    assert filters.waveforms[0, :9] == pytest.approx(np.eye(9)[0], abs=1e-3)


def test_gains_dead_channels_and_swell_do_not_mislead_it(random):
    recorded = ringing(line(), 0.14)
    spoiled = recorded.traces * random.lognormal(0, 0.5, (len(recorded), 1))
    spoiled[::11] += 30 * spoiled.std() * gaussian_filter1d(random.standard_normal(spoiled[::11].shape), 12)
    spoiled[5::24], spoiled[7, 9] = 0, np.nan
    assert sc.logdecon(recorded.with_traces(spoiled), keep_ghosts=True).settings["period"]
    filters = sc.logdecon(recorded.with_traces(spoiled), keep_ghosts=True, group=3)
    assert left(filters.apply(recorded), recorded, line()) < 0.25


@pytest.mark.parametrize("depths", [(40, 50), (110, 130), (200, 260)])
def test_the_water_layer_is_no_bubble(depths):
    with pytest.warns(sc.DataWarning, match="No bubble"):
        filters = sc.logdecon(line(depths), keep_ghosts=True)
    assert np.array_equal(filters.apply(line(depths)).traces, line(depths).traces)
    assert filters.summary()["bubble"] == "none found"


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(1, 40), st.integers(8, 400), st.floats(0.1, 3))
def test_noise_has_no_bubble(traces, samples, smoothing):
    noise = gaussian_filter1d(np.random.default_rng(samples).standard_normal((traces, samples)), smoothing)
    with pytest.warns(sc.DataWarning, match="No bubble"):
        assert sc.logdecon(sc.Survey(noise, 0.004), keep_ghosts=True).settings["period"] is None


def test_the_gradient_of_the_loudness(random):
    lags, (here, step) = np.arange(5, 15), 0.05 * random.standard_normal((2, 10))
    measure = Loudness(random.standard_normal((3, 80)), 6, 30).measure(lags)
    change = (measure(here + 1e-5 * step)[0] - measure(here - 1e-5 * step)[0]) / 2e-5
    assert change == pytest.approx(measure(here)[1] @ step, rel=1e-5)


def test_the_command_saves_what_it_applies(tmp_path, command):
    source, saved, recorded = tmp_path / "in.sgy", tmp_path / "f.npz", ringing(line(), 0.14)
    sc.write(source, recorded)
    command("logdecon", source, tmp_path / "out.sgy", "--keep-ghosts", "--save", saved, "--report", tmp_path / "r.html")
    assert left(sc.read(tmp_path / "out.sgy"), recorded, line()) < 0.25
    assert_close(sc.load(saved).apply(recorded).traces, sc.read(tmp_path / "out.sgy").traces, 1e-5)
