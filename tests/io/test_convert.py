import json
from pathlib import Path

import numpy as np
import pytest
from checks import assert_close, misfit
from seg2_forms import seg2

import pylops_sc as sc

TRACES = np.random.default_rng(0).normal(size=(4, 3, 40)).astype("f4")
EAST, NORTH = 612_345.67, 6_074_321.01


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Two blows at each of two sources, into three channels whose positions in the headers are wrong."""
    monkeypatch.chdir(tmp_path)
    Path("records").mkdir()
    Path("records/notes.txt").write_text("windy")
    for number, traces in zip((9, 10, 11, 12), TRACES, strict=True):
        keywords = {"SOURCE_LOCATION": 1 + (number > 10), "RECEIVER_LOCATION": [0, 5, 10], "DELAY": -0.01}
        Path(f"records/{number}.dat").write_bytes(seg2(traces, **keywords))
    Path("s.txt").write_text(f"1 {EAST} {NORTH} 100.5\n2 {EAST + 1} {NORTH} 101\n")
    Path("r.txt").write_text("".join(f"{k} {EAST + k + 0.25} {NORTH} 99\n" for k in (1, 2, 3)))
    return ["records", "out.sgy", "--sources", "s.txt", "--receivers", "r.txt"]


def test_a_folder_becomes_a_line_with_its_centimetres(folder, command):
    said = command("convert", *folder, "--report", "r.html").out
    assert "by SOURCE_LOCATION" in said and "by channel" in said and "first sample at -0.01 s" in said
    line = sc.read("out.sgy")
    assert np.array_equal(line.traces, TRACES.reshape(12, 40))
    assert line.geometry.array("receiver_xy")[0].tolist() == pytest.approx([EAST + 1.25, NORTH], abs=1e-6)
    assert line.geometry.offset[3:9].tolist() == pytest.approx([1.25, 2.25, 3.25, 0.25, 1.25, 2.25])
    assert line.headers["cdp"][3:9].tolist() == [1, 2, 3, 2, 3, 4]
    assert line.headers.scaled("selev", "scalel")[0] == 100.5


@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
@pytest.mark.parametrize(("blows", "sign"), [("sum", 1), ("subtract", -1)])
def test_blows_are_combined(blows, sign, folder):
    line = sc.convert("records", blows=blows).output
    assert_close(line.traces, (TRACES[::2] + sign * TRACES[1::2]).reshape(6, 40) / 2, 1e-6)
    assert line.headers["nvs"].tolist() == [2] * 6


def test_the_direction_of_each_blow_is_found_and_a_dead_trace_does_not_count(tmp_path):
    for number, sign in enumerate((1, 1, -1, 1, -1)):
        traces = sign * TRACES[0] * [[1], [number != 2], [1]]
        (tmp_path / f"{number}.sg2").write_bytes(seg2(traces, SOURCE_LOCATION=1, RECEIVER_LOCATION=[2, 3, 4]))
    assert_close(sc.convert(tmp_path, blows="subtract").output.traces, TRACES[0], 1e-6)
    with pytest.warns(sc.DataWarning, match="will cancel"):
        sc.convert(tmp_path, blows="sum")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("records/9.dat", seg2(TRACES[0, :, :30]), "9.dat has 30 samples"),
        ("records/11.dat", seg2(TRACES[0], SAMPLE_INTERVAL=0.002), "0.002 s in records/11.dat"),
        ("records/11.dat", b"junk" * 50, "11.dat is not seismic"),
        ("s.txt", b"1 0 0", "11.dat has the SOURCE_LOCATION 2, which is not in s.txt"),
        ("s.txt", b"1 0 0\n1 5 0", "two positions"),
        ("s.txt", b"station,lat,lon\n1,34.1,-106.8", "Project"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_does_not_match_is_named(name, content, message, folder, refused):
    Path(name).write_bytes(content)
    assert message in refused("convert", *folder)


@pytest.mark.parametrize(
    "text",
    [
        "Line 7\nShot;Easting [m];Northing [m]\n1;0,5;0\n2;1,5;0\n",
        "ffid\tx_cm\n9\t50\n10\t50\n11\t150\n12\t150\n",
        "# station x\n1 0.5\n2 1.5\n",
        "1;0,5;0;0\n2;1,5;0;0\n",
        "x,y\n0.5,0\n1.5,0\n",
    ],
)
def test_a_station_table_saved_another_way(text, folder):
    Path("s.txt").write_text(text, "utf-16")
    assert sc.convert("records", sources="s.txt").output.geometry.stations("source").keys[:, 0].tolist() == [0.5, 1.5]


@pytest.mark.parametrize("new", [False, True])
def test_sps_with_relations_and_two_lines(new, folder, command, refused):
    def point(letter, line, number, x, y):
        start = f"{letter}{line:10.2f}{number:10.2f}  1" if new else f"{letter}{line:<16}{number:8}1"
        return f"{start:<46}{x:9.1f}{y:10.1f}{12.5:6.1f}\n"

    def relation(record, source, first, last, line, start, end):
        if new:
            return (
                f"X{1:6}{record:8}11{5:10.2f}{source:10.2f}1{first:5}{last:5}1{line:10.2f}{start:10.2f}{end:10.2f}1\n"
            )
        return f"X{1:6}{record:4}11{5:<16}{source:8}1{first:4}{last:4}1{line:<16}{start:8}{end:8}1\n"

    head = "H20 Description of grid units   Feet;\n"
    Path("s.txt").write_text(head + point("S", 5, 101, 1000, 50) + point("S", 5, 102, 1010, 50))
    Path("r.txt").write_text(head + "".join(point("R", k, n, 10 * n, 100 * k) for k in (1, 2) for n in (7, 9)))
    runs = ((1, 2, 1, 9, 7), (3, 3, 2, 7, 7))
    Path("x.txt").write_text("".join(relation(n, 101 + (n > 10), *run) for n in range(9, 13) for run in runs))
    assert "--relations" in refused("convert", *folder[:2], *folder[4:])
    command("convert", *folder, "--relations", "x.txt")
    geometry = sc.read("out.sgy").geometry
    assert geometry.array("receiver_xy")[-3:].tolist() == [[90, 100], [70, 100], [70, 200]]
    assert (geometry.array("source_xy")[-1].tolist(), geometry.unit) == ([1010, 50], "ft")


def test_from_a_folder_of_mixed_records_to_a_stack(line, tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shots = [line.survey[25 * shot : 25 * shot + 25] for shot in range(16)]
    for number, shot in enumerate(shots):
        sc.write(f"{number}.{'su' if number % 2 else 'sgy'}", shot)
    command("convert", ".", "line.out", "--bin-size", 12.5)
    joined = sc.read("line.out")
    assert np.array_equal(joined.traces, line.survey.traces)
    assert np.array_equal(joined.headers["fldr"], 1 + np.arange(400) // 25)
    assert not np.ptp(joined.headers["cdp"] - line.survey.geometry.array("cdp"))


def test_flags_mend_a_scalar_and_a_unit(line, tmp_path, command):
    sc.write(tmp_path / "in.sgy", line.survey)
    assert set(sc.read(tmp_path / "in.sgy").headers["scalco"]) == {-10}
    command("convert", tmp_path / "in.sgy", tmp_path / "out.sgy", "--coordinate-scalar", -100, "--unit", "ft")
    geometry = sc.read(tmp_path / "out.sgy").geometry
    assert geometry.unit == "ft"
    assert_close(geometry.offset, line.survey.geometry.offset / 10, 1e-9)


def test_the_field_records(data, tmp_path, command):
    tables = ["--sources", data / "seg2/shots.geo", "--receivers", data / "seg2/receivers.geo"]
    command("convert", data / "seg2/Rec_00002.seg2", tmp_path / "a.sgy", *tables)
    facts, record = json.loads(command("info", tmp_path / "a.sgy", "--json").out), sc.read(tmp_path / "a.sgy")
    assert (facts["sources"], facts["receivers"], facts["delay"]) == (1, 60, [-0.2, -0.2])
    assert record.geometry.array("receiver_xy")[1].tolist() == [0.94, 0]
    shots = sc.convert(sorted(data.glob("seg2/*.dat")), blows="subtract").output
    assert misfit(shots.traces[:, :1000], sc.read(data / "field/servilleta.sgy").traces[640:768]) < 1e-5
