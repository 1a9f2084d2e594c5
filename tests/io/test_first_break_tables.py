import numpy as np
import pytest

import pylops_sc as sc

GEOMETRY = sc.Geometry(
    source_xy=[0, 0, 0, 20, 20, 20],
    receiver_xy=[0, 10, 20] * 2,
    source_elevation=[5, 5, 5, 7, 7, 7],
    receiver_elevation=[5, 6, 7] * 2,
)
SURVEY = sc.Survey(np.ones((6, 100)), 0.001, GEOMETRY)
TIMES = np.array([np.nan, 0.0125, 0.02, 0.021, np.nan, np.nan])


@pytest.mark.parametrize("name", ["picks.csv", "picks.sgt"])
def test_picks_come_back_as_written_in_any_order_of_traces(name, tmp_path):
    sc.write(tmp_path / "line.sgy", SURVEY)
    survey = sc.read(tmp_path / "line.sgy")
    sc.write_first_breaks(tmp_path / name, TIMES, survey)
    assert np.array_equal(sc.read_first_breaks(tmp_path / name, survey).times, TIMES, equal_nan=True)
    assert np.array_equal(sc.read_first_breaks(tmp_path / name, survey[::-1]).times, TIMES[::-1], equal_nan=True)


def test_the_file_for_pygimli_lists_each_point_once(tmp_path):
    sc.write_first_breaks(tmp_path / "picks.sgt", np.where(np.arange(6) == 0, 0.001, TIMES), SURVEY)
    rows = [line.partition("#")[0].split() for line in (tmp_path / "picks.sgt").read_text().splitlines()]
    points, picks = [[0, 5], [10, 6], [20, 7]], [[1, 2, 0.0125], [1, 3, 0.02], [3, 1, 0.021]]
    assert [list(map(float, row)) for row in rows] == [[3], [], *points, [3], [], *picks]


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffTrace;Time (ms);Quality\r\n4;21;\r\n2;12,5;0,9\r\n3;20;1\r\n5;33;0\r\n6;;\r\n",
        "ffid\tchan\tpick_s\n1\t2\t0.0125\n1\t3\t0.02\n2\t1\t0.021\n2\t2\tNaN\n",
        "2 0.0125\n3 0.02\n3 0.02\n4 0.021\n5 -999\n",
    ],
)
def test_an_edited_table_is_read(text, tmp_path):
    (tmp_path / "picks.csv").write_text(text, "utf-8")
    assert np.allclose(sc.read_first_breaks(tmp_path / "picks.csv", SURVEY).times, TIMES, equal_nan=True)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "trace,time\n0,0.01\n", "counted from 1"),
        ("a.csv", "trace,time\n7,0.01\n", "belongs to this file"),
        ("a.csv", "trace,time\n2,0.01\n2,0.03\n", "two different times for trace 2"),
        ("a.csv", "trace,time\n2,12\n3,20\n", "not milliseconds"),
        ("a.csv", "offset,time\n10,0.01\n", "Add a column trace"),
        ("a.csv", "record,channel,time\n9,1,0.01\n", "record 9, channel 1"),
        ("a.csv", "record,trace,time\n1,2,0.01\n2,2,0.01\n", "Head that column channel"),
        ("a.csv", "trace,time,quality\n2,0.01,80\n", "0 to 1"),
        ("a.sgt", "2\n0 0\n", "not laid out"),
        ("a.sgt", "2\n500 0\n600 0\n1\n1 2 0.01\n", "Check its coordinates"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(sc.InputError, match=message):
        sc.read_first_breaks(tmp_path / name, SURVEY)
