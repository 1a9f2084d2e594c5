"""Records are matched to their stations rightly, or the doubt is named."""

import json
import re
import struct
from pathlib import Path

import numpy as np
import pytest
import segyio
from seg2_forms import seg2

import pylops_sc as sc
from pylops_sc.cli.main import main

pytestmark = pytest.mark.filterwarnings("error")
SPREAD = [0, 5, 10, 15]
BOTH = {"sources": "s.txt", "receivers": "r.txt"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    tables(s="shot,x\n1,2\n2,7\n3,12\n", r="station,x\n1,0\n2,5\n3,10\n4,15\n")


def tables(**texts):
    for name, text in texts.items():
        Path(f"{name}.txt").write_text(text)


def noise(seed, count=4):
    return np.random.default_rng(seed).normal(size=(count, 20))


def shots(**keywords):
    """Three SEG-2 records. A tuple has a value for each record, and a list one for each trace."""
    for k in range(3):
        own = {name: value[k] if isinstance(value, tuple) else value for name, value in keywords.items()}
        Path(f"in/{k + 1}.dat").write_bytes(seg2(noise(k), **own))


def segy(name, seed=0, count=4, reel=0, **words):
    spec = segyio.spec()
    spec.samples, spec.format, spec.tracecount = range(20), 5, count
    with segyio.create(f"in/{name}", spec) as file:
        file.text[0] = segyio.tools.create_text_header({1: "CLIENT: A CREW"})
        file.bin.update({segyio.BinField.MeasurementSystem: 1, segyio.BinField.ReelNumber: reel})
        file.trace = noise(seed, count).astype("f4")
        for k in range(count):
            values = {"tracf": range(1, count + 1), "trid": 1} | words
            file.header[k] = {getattr(segyio.su, w): int(np.broadcast_to(v, count)[k]) for w, v in values.items()}


def xs(result, side="source"):
    x = result.output.geometry.array(f"{side}_xy")[:, 0]
    return (x[::4] if side == "source" else x[:4]).tolist()


def test_two_keys_that_disagree_need_a_flag():
    shots(SOURCE_LOCATION=(11, 12, 13), RECEIVER_LOCATION=[10, 11, 12, 13])
    tables(p="peg,x\n" + "".join(f"{n},{5 * n}\n" for n in range(20)))
    pegs = {"sources": "p.txt", "receivers": "p.txt"}
    with pytest.raises(sc.InputError, match="--source-key location or --source-key fldr"):
        sc.convert("in", **pegs)
    with pytest.raises(sc.InputError, match="--receiver-key location or --receiver-key channel"):
        sc.convert("in", **pegs, source_key="location")
    result = sc.convert("in", **pegs, source_key="location", receiver_key="location")
    assert (xs(result), xs(result, "receiver")) == ([55, 60, 65], [50, 55, 60, 65])
    assert result.facts["source positions"] == "by SOURCE_LOCATION, from p.txt (x, station from 'peg')"


def test_the_headers_decide_between_two_keys():
    shots(SOURCE_LOCATION=(2, 7, 12), RECEIVER_LOCATION=[2, 4, 6, 8])
    tables(r="station,x\n" + "".join(f"{n},{2 * n + 0.1}\n" for n in range(1, 9)))
    assert xs(sc.convert("in", **BOTH), "receiver") == [2.1, 4.1, 6.1, 8.1]


def test_a_key_that_lacks_one_station_does_not_give_way_to_another():
    shots(SOURCE_LOCATION=(11, 12, 30), RECEIVER_LOCATION=SPREAD)
    tables(s="peg,x\n" + "".join(f"{n},{5 * n}\n" for n in range(20)))
    with pytest.raises(sc.InputError, match="SOURCE_LOCATION 30, which is not in"):
        sc.convert("in", **BOTH)


@pytest.mark.parametrize("flag", ["file", "order"])
def test_one_number_on_every_record(flag):
    for k in (1, 2, 3):
        segy(f"shot{k}.sgy", k, fldr=1)
    with pytest.raises(sc.InputError, match=f"record number 1 repeats.*{flag} to match"):
        sc.convert("in", **BOTH)
    assert xs(sc.convert("in", **BOTH, source_key=flag)) == [2, 7, 12]


def test_numbers_that_start_again_within_a_file():
    segy("tapes.sgy", count=12, fldr=np.repeat([1, 2, 1], 4), tracf=[1, 2, 3, 4] * 3)
    with pytest.raises(sc.InputError, match="record number 1 repeats"):
        sc.convert("in", **BOTH)
    assert xs(sc.convert("in", **BOTH, source_key="order")) == [2, 7, 12]


@pytest.mark.parametrize(
    ("keywords", "text", "message"),
    [
        ({"SOURCE_STATION_NUMBER": 1}, {}, "SOURCE_STATION_NUMBER and the record number"),
        ({"SHOT_SEQUENCE_NUMBER": (2, 3, 1)}, {}, "record number and the number in the file's name"),
        ({"CHANNEL_NUMBER": [1, 2, 1, 2]}, {}, "channel 1 repeats within a record"),
        ({"RECEIVER_LOCATION": (SPREAD, SPREAD, [20, 25, 30, 35])}, {"r": "channel,x\n1,0\n2,5\n3,9\n4,15"}, "rolls"),
        ({}, {"r": "station,x\n0,0\n1,5\n2,10\n3,15\n4,20"}, "channel and the order"),
        ({}, {"r": "station,x,Height (antenna)\n1,0,2"}, "antenna"),
        ({}, {"r": "station,x (deg)\n1,0"}, "deg"),
        ({"SOURCE_LOCATION": (2, 7, 12)}, {"s": "x z\n0 90\n5 91\n10 92\n15 93"}, "profile"),
    ],
)
def test_what_could_go_two_ways_is_refused(keywords, text, message):
    shots(**keywords), tables(**text)
    with pytest.raises(sc.InputError, match=message):
        sc.convert("in", **BOTH)


@pytest.mark.parametrize(
    ("keywords", "text"),
    [
        ({"SOURCE_STATION_NUMBER": ("1.5", "2,5", "3.50")}, {"s": "peg x\n1 0\n1.5 2\n2 5\n2.5 7\n3 10\n3.5 12"}),
        ({"SOURCE_STATION_NUMBER": ("west", "A 01", "1+50")}, {"s": "name,x\n1+50,12\nWest,2\nA1,7"}),
        ({}, dict.fromkeys("sr", "id,x\nG1,0\nG2,5\nG3,10\nG4,15\nS01,2\nS02,7\nS03,12")),
        ({}, dict.fromkeys("sr", "no,sx,sy,gx,gy\n1,2,1,0,0\n2,7,1,5,0\n3,12,1,10,0\n4,0,1,15,0")),
        ({}, dict.fromkeys("sr", "no,Receiver X (m),Shot X (m)\n1,0,2\n2,5,7\n3,10,12\n4,15,0")),
        ({"SHOT_SEQUENCE_NUMBER": 1}, {"s": "file,x\n3.dat,12\n1.dat,2\n2.dat,7"}),
    ],
)
def test_halves_names_and_one_table_for_both(keywords, text):
    shots(**keywords), tables(**text)
    result = sc.convert("in", **BOTH)
    assert (xs(result), xs(result, "receiver")) == ([2, 7, 12], SPREAD)


def test_a_local_x_is_not_paired_with_a_northing():
    shots()
    tables(s="shot,x,easting,northing\n1,0,2,1\n2,5,7,1\n3,10,12,1")
    assert xs(sc.convert("in", **BOTH)) == [2, 7, 12]


def test_a_profile_gives_elevations_by_position():
    shots(SOURCE_LOCATION=(5, 10, 15), RECEIVER_LOCATION=SPREAD)
    tables(p="#x z\n0 90\n5 91\n10 92\n15 93\n")
    result = sc.convert("in", sources="p.txt", receivers="p.txt")
    assert (xs(result), result.output.headers["selev"][::4].tolist()) == ([5, 10, 15], [91, 92, 93])


def receivers(*rows):
    return {"r": "station,x,y\n" + "".join(f"{n},{x},{y}\n" for n, (x, y) in enumerate(rows, 1))}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (receivers(*[(20.4 + 2e-5 * n, 39.5) for n in range(4)]), "degrees"),
        (receivers(*[(450_000 + x, 5_200_000) for x in SPREAD]), "two coordinate systems"),
        (receivers((0, 0), (5, 0), (10_000, 0), (15, 0)), "No spread has offsets.*channel 3"),
        (receivers(*[(x, 0) for x in SPREAD[::-1]]), "contradict the headers"),
        (receivers(*[(x / 0.3048, 0) for x in SPREAD]), "contradict the headers"),
        ({"s": "shot,x\n1,7\n2,7\n3,7"}, "3 of the 3 records"),
        ({"r": "1 0 90\n2 5 91\n3 10 91\n4 15 90"}, "could be elevation"),
        ({"r": "station,x,Kote\n1,0,9\n2,5,9\n3,10,9\n4,15,9"}, "'Kote' is not read"),
        ({"r": "station,x,z\n1,0,9\n2,5,9\n3,10,9\n4,15,9"}, "sources have none"),
    ],
)
def test_what_was_made_is_checked(text, message):
    shots(SOURCE_LOCATION=(2, 7, 12), RECEIVER_LOCATION=SPREAD), tables(**text)
    with pytest.warns(sc.DataWarning) as said:
        sc.convert("in", **BOTH)
    assert any(re.search(message, str(each.message)) for each in said)


def test_a_table_changes_only_what_it_holds():
    segy("a.sgy", fldr=1, selev=100, gelev=[101, 102, 103, 104], sdepth=6, swevel=2000)
    tables(s="shot,x (ft)\n1,10", r="station,x (ft)\n1,0\n2,20\n3,40\n4,60")
    line = sc.convert("in", **BOTH).output
    metres = [line.headers.scaled(key, "scalel")[0] * 0.3048 for key in ("selev", "gelev", "sdepth")]
    assert (line.geometry.unit, metres) == ("ft", pytest.approx([100, 101, 6], abs=1e-3))
    assert (line.headers["swevel"][0], line.geometry.array("source_depth")[0]) == (6562, pytest.approx(19.685))


def test_a_table_of_elevations_alone():
    shots(SOURCE_LOCATION=("2 1 50", "7 1 50", "12 1 50"), RECEIVER_LOCATION=SPREAD)
    tables(r="channel,elevation\n1,51\n2,52\n3,53\n4,54")
    result = sc.convert("in", sources="s.txt", receivers="r.txt")
    assert (xs(result, "receiver"), result.output.headers["gelev"][:4].tolist()) == (SPREAD, [51, 52, 53, 54])
    assert (result.output.headers.scaled("sy", "scalco")[0], result.output.headers["selev"][0]) == (1, 50)


def sps(relations, head="", new=True):
    def point(letter, number, x, static, depth, uphole):
        start = f"{letter}{1:10.2f}{number:10.2f}  1" if new else f"{letter}{'L1':<16}{number:8}1"
        near = f"G1{static:4}{depth:4.1f}{80:4}{uphole:2}"
        return f"{start + near:<46}{x:9.1f}{500:10.1f}{90:6.1f}\n"

    def relation(tape, record, source):
        if new:
            return f"X{tape:6}{record:8}11{1:10.2f}{source:10.2f}1{1:5}{4:5}1{1:10.2f}{11:10.2f}{14:10.2f}1\n"
        return f"X{tape:6}{record:4}11{'L1':<16}{source:8}1{1:4}{4:4}1{'L1':<16}{11:8}{14:8}1\n"

    tables(
        s=head + "".join(point("S", n + 0.5, 10 * n + 5, -12, 7.5, 9) for n in (11, 12)),
        r=head + "".join(point("R", n, 10 * n, -n, 0, 0) for n in range(11, 15)),
        x="".join(relation(*row) for row in relations),
    )
    return BOTH | {"relations": "x.txt"}


@pytest.mark.parametrize("new", [False, True])
def test_sps_fills_the_header_words(new):
    segy("a.sgy", fldr=1)
    headers = sc.convert("in", **sps([(1, 1, 11.5)], new=new)).output.headers
    assert [headers[key][0] for key in ("sut", "sstat", "gstat", "tstat", "ep", "233:i4")] == [9, -12, -11, 0, 11, 11]
    assert [headers.scaled(key, "scalel")[0] for key in ("sdepth", "sdel", "gdel")] == [7.5, 80, 80]
    assert headers.scaled("197:i4", "201:i2")[0] == 11.5


@pytest.mark.parametrize(
    ("name", "factor", "unit", "x"),
    [("FT;", "", "ft", 115), ("N/A;", "0.30480061", "ft", 115), ("Links", "0.2", "m", 23), ("METER", "1.0", "m", 115)],
)
def test_the_unit_of_sps(name, factor, unit, x):
    segy("a.sgy", fldr=1)
    result = sc.convert("in", **sps([(1, 1, 11.5)], f"{'H20 Grid units':<32}{name}\n{'H201Factor':<32}{factor}\n"))
    assert (result.output.geometry.unit, xs(result)) == (unit, [x])


@pytest.mark.parametrize(("name", "factor"), [("Links", ""), ("Metres", "0.3048")])
def test_a_unit_of_sps_that_is_unclear(name, factor):
    segy("a.sgy", fldr=1)
    with pytest.raises(sc.InputError, match="H201"):
        sc.convert("in", **sps([(1, 1, 11.5)], f"{'H20 Grid units':<32}{name}\n{'H201Factor':<32}{factor}\n"))


def test_the_tape_tells_records_of_one_number_apart():
    files = sps([(1, 1, 11.5), (2, 1, 12.5)])
    segy("a.sgy", 1, fldr=1), segy("b.sgy", 2, fldr=1)
    with pytest.raises(sc.InputError, match=r"tape 1, 2.*--source-key order"):
        sc.convert("in", **files)
    assert xs(sc.convert("in", **files, source_key="order")) == [115, 125]
    segy("a.sgy", 1, reel=2, fldr=1), segy("b.sgy", 2, reel=1, fldr=1)
    assert xs(sc.convert("in", **files)) == [125, 115]
    with pytest.raises(sc.InputError, match="has it once"):
        sc.convert("in", **sps([(1, 1, 11.5)]))


def test_auxiliary_traces_are_kept_or_dropped():
    files = sps([(1, 1, 11.5)])
    segy("a.sgy", count=6, fldr=1, tracf=[-1, -1, 1, 2, 3, 4], trid=[0, 0, 1, 1, 1, 1])
    headers = sc.convert("in", **files).output.headers
    assert (headers["trid"].tolist(), struct.unpack_from(">hh", headers.file_header, 3212)) == (
        [-1, -1, 1, 1, 1, 1],
        (4, 2),
    )
    segy("a.sgy", count=6, fldr=1)
    with pytest.raises(sc.InputError, match="--drop-auxiliary"):
        sc.convert("in", **files)
    assert np.array_equal(sc.convert("in", **files, drop_auxiliary=True).output.traces, noise(0, 6)[:4].astype("f4"))


@pytest.mark.parametrize("name", ["line.sgy", "line.su"])
def test_an_earlier_output_is_not_a_record(name):
    for k in (1, 2, 3):
        segy(f"{k}.sgy", k, fldr=k)
    sc.write(f"in/{name}", sc.convert("in", **BOTH).output)
    with pytest.warns(sc.DataWarning, match="earlier output"):
        again = sc.convert("in", **BOTH).output
    assert len(again) == 12 and "CLIENT: A CREW" in again.headers.file_header[:80].decode("cp037")


def test_the_file_headers_describe_the_line():
    shots(SOURCE_LOCATION=(2, 7, 12), RECEIVER_LOCATION=SPREAD)
    sc.write("out.sgy", sc.convert("in", receivers="r.txt").output)
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        text, words = bytes(file.text[0]).decode(), (segyio.BinField.Traces, segyio.BinField.SortingCode)
        assert [file.bin[word] for word in words] == [4, 1]
    assert "receiver positions from r.txt" in text and "SOURCE_LOCATION" in text and "RECEIVER_LOCATION" not in text


def test_the_crews_sps_files(data):
    kinds = {"sources": "SPS", "receivers": "RPS", "relations": "XPS"}
    line = sc.convert(data / "sps", **{flag: data / f"sps/Line_001.{kind}" for flag, kind in kinds.items()}).output
    live = line.headers["trid"] == 1
    assert (live.sum(), line.geometry.offset[live].max()) == (282, pytest.approx(3500, abs=50))
    assert [line.headers[key][2] for key in ("ep", "sstat", "gstat", "tstat")] == [701, -50, -48, 0]


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("degrees-under-x-and-y", "degrees"),
        ("line-break-in-a-remark", None),
        ("one-number-on-every-record", "repeats"),
        ("one-peg-table", "--source-key"),
        ("profile-of-x-and-z", None),
        ("shots-at-half-stations", None),
        ("sps-column-23-filled", None),
        ("sps-factor-to-metre", None),
        ("surveyed-receivers-nominal-sources", "two coordinate systems"),
        ("sx-and-gx-in-one-table", None),
    ],
)
def test_tables_that_have_gone_wrong(case, cause, data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(data.resolve() / "tables" / case)
    expected, out = json.loads(Path("expected.json").read_text()), str(tmp_path / "out.sgy")
    main([out if word == "OUT" else word for word in expected["command"]])
    if cause:
        assert cause in capsys.readouterr().err
    else:
        geometry = sc.read(out).geometry
        assert geometry.offset * (0.3048 if geometry.unit == "ft" else 1) == pytest.approx(expected["offsets"])
