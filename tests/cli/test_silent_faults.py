"""Each of these gives the right result, or says what is wrong."""

import csv
from pathlib import Path

import numpy as np
import pytest
from checks import assert_adjoint, assert_close, misfit, ricker, section

import pylops_sc as sc


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def without_cdp(survey):
    places = {name: survey.geometry.array(name) for name in ("source_xy", "receiver_xy")}
    return survey.with_geometry(sc.Geometry(**places))


@pytest.mark.parametrize("windows", [[], ["--window", "0,0.9", "--window", "0.7,1.5"]])
def test_filters_by_trace_follow_their_traces(windows, line_file, command, random):
    survey = sc.read(line_file)
    sc.write("sorted.sgy", survey[(order := random.permutation(len(survey)))])
    command("wiener", line_file, "a.sgy", "--save", "f.npz", *windows)
    assert not command("apply", "f.npz", "sorted.sgy", "b.sgy").err
    assert_close(sc.read("b.sgy").traces, sc.read("a.sgy").traces[order], 1e-6)


def test_filters_by_trace_say_when_they_go_by_order(line, command):
    bare = sc.Survey(line.survey.traces, line.survey.dt)
    sc.save("bare.npz", sc.wiener(bare))
    with pytest.warns(sc.DataWarning, match="matched by their order"):
        sc.load("bare.npz")
    with pytest.warns(sc.DataWarning, match="not the same ones"):
        output = sc.wiener(line.survey).apply(bare)
    assert_close(output.traces, sc.wiener(bare).apply(bare).traces, 1e-6)


@pytest.mark.parametrize("method", [sc.nmo, sc.stack, sc.correct_divergence, sc.score, sc.statics])
def test_velocities_by_cdp_need_a_cdp_header(method, line):
    with pytest.warns(sc.DataWarning, match="no cdp header"):
        method(without_cdp(line.survey), sc.Velocity([30, 60], 0.5, [2000, 2200]))


def test_our_own_picks_need_no_cdp_header(marine, recwarn):
    survey = without_cdp(marine.survey)
    assert np.ptp((picks := sc.pick_velocity(survey)).cdp)
    sc.stack(survey, picks)
    assert not [warning for warning in recwarn if "cdp header" in str(warning.message)]


@pytest.mark.parametrize("run", ["stack --velocity 2200", "nmo --velocity 2200", "wiener", "balance", "condition"])
@pytest.mark.parametrize(("value", "cause"), [(np.nan, "NaN"), (0, "all zero")])
def test_losing_most_traces_is_said(run, value, cause, line, command):
    traces = line.survey.traces.copy()
    traces[np.arange(len(traces)) % 4 > 0] = value
    sc.write("in.sgy", line.survey.with_traces(traces))
    assert cause in command(run.split()[0], "in.sgy", "out.sgy", *run.split()[1:]).err


def test_one_nan_in_each_trace_costs_one_sample(line, command):
    traces = line.survey.traces.copy()
    traces[:, 0] = np.nan
    sc.write("in.sgy", line.survey.with_traces(traces))
    assert "NaN" in command("stack", "in.sgy", "out.sgy", "--velocity", 2200).err
    assert misfit(sc.read("out.sgy").traces, sc.stack(line.survey, 2200).traces) < 1e-3
    with pytest.warns(sc.DataWarning, match="NaN"):
        sc.stack(line.survey.with_traces(traces), 2200)


def test_an_output_that_is_mostly_muted_is_said(line_file, command):
    assert "all zero" in command("condition", line_file, "out.sgy", "--edits", "none", "--mute", "0,0,30,0,31,9").err


def test_migration_spacing_is_between_traces_however_cdp_counts():
    traces = np.zeros((41, 120), "f4")
    traces[20] = ricker(0.004 * np.arange(120) - 0.3)
    wanted = sc.migrate(section(traces), 2000).traces
    for step in (1, 2, 10):
        stacked = sc.Survey(traces, 0.004, sc.Geometry(cdp=7 + step * np.arange(41), offset=np.zeros(41)))
        assert misfit(sc.migrate(stacked, 2000, spacing=10).traces, wanted) < 1e-3


@pytest.mark.parametrize("edges", [(0.2, 9), (-1, 0.9), (0.2, 0.9)])
def test_the_stack_keeps_its_amplitude_beside_a_mute(edges):
    offset, times = np.linspace(20, 400, 12), 0.004 * np.arange(300)
    shifted = times - offset[:, None] / 3000
    traces = ((shifted > edges[0]) & (shifted < edges[1])).astype(float)
    survey = sc.Survey(traces, 0.004, sc.Geometry(cdp=np.ones(12), offset=offset))
    stacked = sc.stack(survey, 2000).traces
    live = stacked[0, 5:-20][stacked[0, 5:-20] != 0]
    assert len(live) > 150
    assert np.abs(live - 1).max() < 3e-3  # the ripple of the interpolator
    assert_close(sc.stack(sc.nmo(survey, 2000), None).traces, stacked, 1e-9)
    assert_close((operator := sc.stack_operator(survey, 2000)) @ traces, stacked, 1e-9)
    assert_adjoint(operator)


@pytest.mark.parametrize(
    ("run", "flag"),
    [
        ("scdecon --design cascade", "--iterations 3"),
        ("scdecon --design burg", "--tolerance 0.1"),
        ("balance --solver direct", "--iterations 30"),
        ("stack --no-moveout", "--stretch 2"),
        ("condition --edits spikes", "--mains 50"),
        ("condition --edits spikes", "--clip 2"),
        ("condition --edits none", "--window 0.2,1"),
        ("condition --edits none", "--mute-taper 0.1"),
        ("logdecon --tpow 0 --iterations 3", "--gain input"),
        ("wiener --source-key sx --receiver-key gx", "--station-tolerance 2"),
    ],
)
def test_a_flag_that_does_nothing_is_named(run, flag, line_file, command):
    name, *others = run.split()
    assert "does nothing" not in command(name, line_file, "a.sgy", *others).err
    assert f"{flag.split()[0]} does nothing" in command(name, line_file, "b.sgy", *others, *flag.split()).err
    assert Path("a.sgy").read_bytes() == Path("b.sgy").read_bytes()


def test_labels_stay_text_in_tables_and_reports(line):
    source, receiver = (
        np.char.add(sign, line.survey.geometry.index(side).astype(str))
        for sign, side in (("=S", "source"), ("<b>", "receiver"))
    )
    survey = line.survey.with_geometry(sc.Geometry(source, receiver))
    gains = sc.balance(survey, terms=("source", "receiver"))
    sc.write_stations("gains.csv", gains)
    cells = [cell for row in csv.reader(Path("gains.csv").read_text().splitlines()) for cell in row]
    assert "'=S12" in cells
    assert not [cell for cell in cells if cell.startswith("=")]
    for result in (gains, sc.surface_consistent_pef(survey)):
        sc.qc.write_report("report.html", survey, result.apply(survey), result, overwrite=True)
        assert "&lt;b&gt;" in Path("report.html").read_text()
