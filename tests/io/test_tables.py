import pytest

import pylops_sc as sc
from pylops_sc.io.tables import read_table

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
