import numpy as np
from checks import assert_adjoint, assert_close

import pylops_sc as sc


def test_station_gains_go_and_the_decay_with_offset_stays(random):
    geometry = sc.synthetics.rolling_spread(60)
    stations = sum(random.normal(0, 0.4, 500)[geometry.index(side)] for side in ("source", "receiver"))
    decay, loud = -geometry.offset / 400, random.random(len(geometry)) < 0.02
    traces = random.normal(size=(len(geometry), 500)) * (np.exp(stations + decay) * np.where(loud, 50, 1))[:, None]
    survey = sc.Survey(traces.astype("float32"), 0.004, geometry)
    gains = sc.balance(survey)
    after = np.log(gains.apply(survey).traces.std(axis=1))[~loud]
    assert np.std(after - decay[~loud]) < 0.1 < 0.5 < np.std(stations)
    assert abs(np.polyfit(decay[~loud], after, 1)[0] - 1) < 0.03
    assert np.median(gains.decomposition.weights[loud]) < 0.01
    assert_adjoint(gains.operator(survey))


def test_command_saves_applies_and_lists_residuals(line_file, tmp_path, command):
    out, again, saved, table = (tmp_path / name for name in ("a.sgy", "b.sgy", "g.npz", "r.csv"))
    command("balance", line_file, out, "--save", saved, "--residuals", table, "--bin-sizes", "offset=100")
    command("apply", saved, line_file, again)
    assert out.read_bytes() == again.read_bytes()
    assert_close(np.loadtxt(table, delimiter=",", skiprows=1)[:, 1], sc.load(saved).decomposition.residual, 1e-8)
    command("wiener", line_file, tmp_path / "c.sgy", "--by", "source", "--weights", table)


def test_a_bright_spot_one_spread_long_stays():
    geometry, random = sc.synthetics.rolling_spread(160, 49, 2), np.random.default_rng(0)
    stations = sum(random.normal(0, 0.4, 1000)[geometry.index(side)] for side in ("source", "receiver"))
    midpoint = geometry.midpoint_xy[:, 0]
    spot = np.abs(midpoint - midpoint.mean()) < 600
    traces = random.normal(size=(len(geometry), 300)) * (np.exp(stations) * (1 + spot))[:, None]
    survey = sc.Survey(traces, 0.004, geometry)
    decibels = 20 * np.log10(sc.balance(survey).apply(survey).traces.std(axis=1))
    assert decibels[spot].mean() - decibels[~spot].mean() > 5.2
    assert np.std(decibels - 6.02 * spot) < 1
