import numpy as np
import pytest
from checks import assert_close

import pylops_sc as sc
from pylops_sc.io.tables.table import read_table

COLUMNS = ("cdp", "time", "velocity")
PLAIN = "cdp,time,velocity\n1,0.5,1500\n1,1.25,2100.5\n"


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.encode("utf-16"),
        PLAIN.replace("\n", "\r").encode(),
        PLAIN.replace(",", "\t").encode(),
        PLAIN.replace(",", "   ").encode(),
        "Línea 7;;\r\n;;\r\nCDP;Time (s);VELOCITY [m/s]\r\n1;0,5;1.500\r\n;;\r\n\r\n1;1,25;2.100,5\r\n".encode(
            "cp1252"
        ),
        b'velocity, note, time, cdp,\n"1,500", sea, .5, 1.0,\n# deeper\n"2,100.5", , 1.25e0, 1\n',
    ],
)
def test_the_same_table_saved_another_way(tmp_path, content):
    (tmp_path / "table.csv").write_bytes(content)
    table = read_table(tmp_path / "table.csv", COLUMNS)
    assert [table[name].tolist() for name in COLUMNS] == [[1, 1], [0.5, 1.25], [1500, 2100.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1,0.5,1500\n", "no header"),
        ("cdp,time,velocity\n", "no rows"),
        ("cdp,time,velocity\n1,0,5,1500\n", "Line 2.*semicolons"),
        ("cdp,time,velocity\n1,0.5,\n", "velocity on line 2"),
        ("cdp,time,velocity\n1,nan,1500\n", "time on line 2"),
        ("cdp,time,velocity\n1,500,1500\n", "milliseconds"),
        ('cdp,time,velocity\n1,1,"1,500"\n', "thousands"),
        ("cdp;time;velocity\n1;0,5;1500\n1;0.7;1600\n", "one decimal mark"),
    ],
)
def test_what_is_unclear_is_named(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(sc.InputError, match=message):
        read_table(tmp_path / "table.csv", COLUMNS, times=["time"])


@pytest.mark.parametrize(
    "text",
    [
        "CMP Time [ms] Vrms [km/s]\n1 200 1.8\n1 800 2.4\n",
        "twt_ms;vnmo_m/s\n200;1800\n800;2400\n",
        "Two-way time (s)|RMS velocity (m s-1)\n0.2|1800\n0.8|2400\n",
        "t0,v\nms,km/s\n200,1.8\n800,2.4\n",
        "Picks for line seven\n\n1\t0,2\t1800\n1\t0,8\t2400\n",
        "0,2 1800\n0,8 2400\n",
        "time,velocity_fps\n0.2,5905.512\n0.8,7874.016\n",
        "sunmo tnmo=0.2,0.8 vnmo=1800,2400 smute=1.5",
        "# line 7\ncdp=1,50 \\\ntnmo=0.2,\n 0.8\nvnmo=1800,2400\ntnmo=0\nvnmo=3000\n",
    ],
)
def test_velocities_as_people_write_them(text, tmp_path):
    (tmp_path / "v").write_text(text)
    survey = sc.Survey(np.ones((1, 11)), 0.1, sc.Geometry(cdp=[1], offset=[0], unit="m"))
    gain = sc.correct_divergence(survey, sc.read_velocity(tmp_path / "v")).traces
    assert gain[0, [2, 8]] == pytest.approx([0.2, 0.8 * (2400 / 1800) ** 2], rel=1e-5)
    velocity = sc.read_velocity(tmp_path / "v")
    assert velocity.at(1, 0.5) * (0.3048 if velocity.unit == "ft" else 1) == pytest.approx(2100)


def test_a_velocity_in_feet_is_converted_and_keeps_its_unit_in_a_file(line, tmp_path):
    sc.write_velocity(tmp_path / "v.csv", sc.Velocity(1, 0, 2000 / 0.3048, unit="ft"))
    moved = [
        sc.NormalMoveout(line.survey, v) @ line.survey.traces for v in (sc.read_velocity(tmp_path / "v.csv"), 2000)
    ]
    assert_close(*moved, 1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cdp,time,vint\n1,0.5,1500\n", "no header"),
        ("1 500 1500\n", "milliseconds"),
        ("0.5 1.5\n", "km/s"),
        ("cdp=1,2 tnmo=0,1 vnmo=1500,1600", "for each cdp"),
    ],
)
def test_unclear_velocities_are_refused(text, message, tmp_path):
    (tmp_path / "v").write_text(text)
    with pytest.raises(sc.InputError, match=message):
        sc.read_velocity(tmp_path / "v")


@pytest.mark.parametrize(
    ("velocity", "message"), [(sc.Velocity(1, [0, 20, 50], [1800, 1900, 2000]), "milliseconds"), (11_000, "ft/s")]
)
def test_velocities_that_do_not_suit_the_traces_are_doubted(velocity, message, line):
    with pytest.warns(sc.DataWarning, match=message):
        sc.nmo(line.survey, velocity)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "TWT (s),Velocity (interval),Vrms,CDP\n0.2,1800,1800,1\n0.8,2700,2400,1\n",
        "cdp,Time (one-way),Time (two-way),Interval velocity,Velocity (RMS; m/s)\n1,.1,.2,1,1800\n1,.4,.8,1,2400\n",
        "Two way time in ms\tVelocity NMO km/s\n200\t1.8\n800\t2.4\n",
        "CDP  TIME  VELOCITY\n1    0.2   1800\n     0.8   2400\n9    0.2   1500\n     0.8   1600\n",
        "cdp,time,velocity\n1,0.2,1800\n,0.8,2400\n9,0.2,1500\n",
        'cdp,time,velocity,note\n1,0.2,1800,"weak,\n1,0.5,9"\n1,0.8,2400,6" of snow\n',
        'cdp,time,velocity,note\n1,0.2,1800,"\n1,0.8,2400,"\n',
        'cdp,time,velocity,by,note\n---,---,---\n1,0.2,1800,",a\n1,0.8,2400,",b\n',
        "twt_ms,Vrms (km/s)\nms,km/s\n200,1.8\n800,2.4\n",
        "tnmo=0.2 0.8\nvnmo=1800 2400\n",
        "sunmo <in tnmo='0.2 0.8' vnmo=1800;2400 2>log >out",
    ],
)
def test_no_word_of_a_heading_and_no_value_is_dropped(text, tmp_path):
    (tmp_path / "v").write_text(text)
    assert sc.read_velocity(tmp_path / "v").at(1, [0.2, 0.8]).tolist() == [[1800, 2400]]


@pytest.mark.parametrize(
    ("header", "word"),
    [
        ("time,Velocity (interval)", "interval"),
        ("time,Velocity (m/s; Dix)", "dix"),
        ("Time (one-way) [s],velocity", "one"),
        ("time (samples),velocity", "samples"),
        ("time,velocity (km/h)", "km"),
        ("time,velocity\ns,knots", "knots"),
    ],
)
def test_a_heading_that_may_change_the_numbers_is_refused(header, word, tmp_path):
    (tmp_path / "v").write_text(header + "\n0.2,1800\n")
    with pytest.raises(sc.InputError, match=rf"not understood \({word}"):
        sc.read_velocity(tmp_path / "v")


@pytest.mark.parametrize(
    ("text", "message"),
    [("time,velocity (m/s; smoothed)\n0.2,1800", "smoothed"), ("cdp,time,velocity,vrms\n1,0.2,1800,1700", "Both")],
)
def test_a_heading_in_doubt_is_named(text, message, tmp_path):
    (tmp_path / "v").write_text(text)
    with pytest.warns(sc.DataWarning, match=message):
        assert sc.read_velocity(tmp_path / "v").velocity.tolist() == [1800]


def test_a_mute_for_each_side_of_the_spread():
    shot = sc.Survey(np.ones((2, 50)), 0.01, sc.Geometry(source_xy=[100, 100], receiver_xy=[50, 150]))
    muted = sc.condition(shot, edits=[], mute=[(-100, 0.4), (0, 0), (100, 0.2)]).output
    assert np.argmax(muted.traces != 0, axis=1).tolist() == [20, 10]
    with pytest.raises(sc.InputError, match="only negative"):
        sc.condition(shot, edits=[], mute=[(-100, 0.4), (0, 0)])
