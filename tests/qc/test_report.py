import csv
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from checks import assert_close
from matplotlib.figure import Figure

import pylops_sc as sc
from pylops_sc.survey.survey import LazyTraces


class Parsed(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data + " "


@pytest.fixture(scope="module")
def files(tmp_path_factory, line):
    folder, marine = tmp_path_factory.mktemp("inputs"), sc.synthetics.marine_line(shots=14, channels=20, samples=350)
    nodes, traces = sc.synthetics.node_survey(shots=(41, 1), nodes=(5, 1), samples=80), line.survey.traces.copy()
    traces[6], traces[40, 3] = 0, np.nan
    surveys = {"land": line.survey.with_traces(traces), "marine": marine.survey, "down": nodes.down, "up": nodes.up}
    for name, survey in (surveys | {"stack": sc.stack(marine.survey, marine.velocity)}).items():
        sc.write(folder / name, survey)
    sc.save(folder / "filters", sc.wiener(line.survey[::2], by="source"))
    return folder


@pytest.mark.parametrize(
    ("arguments", "wanted"),
    [
        ("scdecon land", "energy left"),
        ("scdecon land --window 0,0.9 --window 0.7,1.5", "window 2"),
        ("wiener land", "non-finite"),
        ("spectral land", "residual"),
        ("logdecon marine --group 5", "Shot waveforms"),
        ("apply filters land", "By station"),
        ("balance land", "all-zero"),
        ("statics land --velocity 2200 --rounds 2", "mean correlation"),
        ("demultiple marine", "on one scale"),
        ("obn down up --rounds 2", "on one scale"),
        ("velan marine", "Picks"),
        ("nmo land --velocity 2200", "Primaries should be flat"),
        ("nmo land --velocity 2200 --inverse", "hyperbolas again"),
        ("stack land --velocity 2200", "from CMP to CMP"),
        ("migrate stack --velocity 2000", "smiles"),
        ("migrate stack --velocity 2000 --depth", "depth step"),
    ],
)
def test_each_command_writes_one_self_contained_page(arguments, wanted, files, tmp_path, command, monkeypatch):
    monkeypatch.chdir(files)
    words = arguments.split()
    named = next((n for n, word in enumerate(words) if word.startswith("--")), len(words))
    command(*words[:named], tmp_path / "out", *words[named:], "--report", tmp_path / "report.html")
    page = Parsed(tmp_path / "report.html")
    assert len(page.links) >= 2
    assert all(link.startswith("data:image/png") for link in page.links)
    assert wanted in page.text
    assert sc.__version__ in page.text


def test_the_demo_prints_the_one_bandwidth_that_it_draws(tmp_path, command, monkeypatch):
    small, figures = sc.synthetics.land_line(shots=16, channels=25, samples=400, statics=0.003), []
    monkeypatch.setattr(sc.synthetics, "rough_line", lambda: small)
    monkeypatch.setattr("pylops_sc.cli.demo._save", lambda figure, *_: figures.append(figure))
    (printed,) = (row for row in command("demo", tmp_path, "--rough").out.splitlines() if "bandwidth" in row)
    legend = " ".join(text.get_text() for text in figures[0].axes[-1].get_legend().get_texts())
    assert "from {} to {} Hz".format(*re.findall(r"(\d+) Hz", legend)) in printed


def test_names_and_header_text_are_escaped(line_file, tmp_path, command):
    survey, source = sc.read(line_file), tmp_path / "<script>&$_{.sgy"
    text = "C1 <script>alert(1)</script>".ljust(3200).encode("cp037") + survey.headers.file_header[3200:]
    sc.write(source, sc.Survey(survey.traces, survey.dt, headers=replace(survey.headers, file_header=text)))
    command("wiener", source, tmp_path / "out.sgy", "--report", tmp_path / "r.html")
    page = Parsed(tmp_path / "r.html")
    assert "script" not in page.tags
    assert "<script>&$_{.sgy" in page.text
    assert "<script>alert(1)</script>" in page.text


def test_a_large_survey_is_only_sampled(tmp_path):
    geometry, counts = sc.synthetics.rolling_spread(1000, 101), []

    def read(rows):
        counts.append(len(np.arange(len(geometry))[rows]))
        return np.random.default_rng(0).standard_normal((counts[-1], 50), np.float32)

    survey = sc.Survey(LazyTraces((len(geometry), 50), np.dtype("f4"), read), 0.004, geometry)
    filters = sc.wiener(survey, by="source")
    counts.clear()
    sc.qc.write_report(tmp_path / "r.html", survey, filters.apply(survey), filters)
    assert 0 < sum(counts) < 5000


def test_plots_draw_on_the_axes_given_in_true_units(line):
    ax, survey = Figure().add_subplot(), sc.Survey(line.survey.traces, 0.004, line.survey.geometry, delay=-0.1)
    assert sc.qc.plot_traces(survey, ax=ax) is ax
    assert ax.get_ylim() == pytest.approx((1.498, -0.102))
    tone = sc.Survey(np.sin(2 * np.pi * 30 * 0.004 * np.arange(250)), 0.004)
    frequency, power = sc.qc.plot_spectrum(tone, ax=Figure().add_subplot()).lines[0].get_data()
    assert frequency[power.argmax()] == pytest.approx(30)
    chart = sc.qc.plot_stacking_chart(survey.geometry, ax=Figure().add_subplot())
    assert np.array_equal(chart.lines[0].get_xdata(), survey.geometry.array("receiver_xy")[:, 0])


def test_an_areal_survey_is_drawn_as_a_map(random):
    source, receiver = (
        np.repeat(random.uniform(0, 900, (9, 2)), 12, 0),
        np.tile(random.uniform(0, 900, (12, 2)), (9, 1)),
    )
    survey = sc.Survey(random.standard_normal((108, 60)), 0.004, sc.Geometry(source_xy=source, receiver_xy=receiver))
    ax = sc.qc.plot_fold(
        sc.balance(survey, terms=("source", "receiver")), "receiver", ax=Figure().add_subplot(), unit="m"
    )
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (m)", "y (m)")
    assert np.array_equal(ax.collections[0].get_array(), np.full(12, 9))


def test_station_tables_export_to_csv(line_file, tmp_path, command):
    options = "--receiver-length", "0.02", "--table", tmp_path / "t.csv", "--save", tmp_path / "f.npz"
    command("scdecon", line_file, tmp_path / "out.sgy", *options)
    with open(tmp_path / "t.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["term"] == "receiver"]
    filters = sc.load(tmp_path / "f.npz").receiver
    assert [float(row["x"]) for row in rows] == filters.stations.keys[:, 0].tolist()
    assert_close(
        np.array([float(row["coefficient at lag (s) 0.008"]) for row in rows]), filters.coefficients[:, 1], 1e-8
    )
    assert {row["coefficient at lag (s) 0.04"] for row in rows} == {""}
