import numpy as np
import pytest
from checks import assert_close
from seg2_forms import seg2

import pylops_sc as sc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
P, S = np.random.default_rng(0).standard_normal((2, 3, 40))
SPREAD = {"SOURCE_LOCATION": 1, "RECEIVER_LOCATION": [2, 3, 4]}


@pytest.mark.parametrize("order", "<>")
def test_revision_0_is_read(order, tmp_path):
    content = seg2(P, order, **SPREAD)
    (tmp_path / "1.dat").write_bytes(content[:2] + bytes(2) + content[4:])
    assert_close(sc.read(tmp_path / "1.dat").traces, P, 1e-6)
    assert_close(sc.convert(tmp_path).output.traces, P, 1e-6)


@pytest.mark.parametrize("tracr", [0, 14_933, 80_000])
def test_an_su_file_that_begins_with_the_mark_is_still_su(tracr, line_file, tmp_path):
    line = sc.read(line_file)
    line.headers = line.headers.updated(tracl=14_933, tracr=tracr)
    sc.write(tmp_path / "line.su", line, byte_order="little")
    assert np.array_equal(sc.read(tmp_path / "line.su").traces, line.traces)


@pytest.mark.parametrize(
    "keywords",
    [
        {"RECEIVER": ["VERTICAL_GEOPHONE 6", "SH_HORIZONTAL_GEOPHONE", "sv_horizontal_geophone 1"]},
        {"REGISTRATION_DIRECTION": ["Z", "Y", "X"]},
    ],
)
def test_components_are_not_stacked_together(keywords, tmp_path, command):
    (tmp_path / "1.dat").write_bytes(seg2(P, SOURCE_LOCATION=1, RECEIVER_LOCATION=3, **keywords))
    assert sc.read(tmp_path / "1.dat").headers["trid"].tolist() == [12, 13, 14]
    command("stack", tmp_path / "1.dat", tmp_path / "stack.sgy", "--no-moveout")
    assert_close(sc.read(tmp_path / "stack.sgy").traces, P[:1], 1e-6)


@pytest.mark.parametrize(("stated", "datum"), [("120.5", 120.5), ("-1,5E+001 M", -15), ("WGS84", 0), (None, 0)])
def test_elevations_are_measured_from_the_datum(stated, datum, tmp_path):
    places = {"SOURCE_LOCATION": "1 0 2", "RECEIVER_LOCATION": ["2 0 1", "3 0 0", "4 0 -1"]}
    (tmp_path / "1.dat").write_bytes(seg2(P, DATUM=stated, **places))
    line = sc.convert(tmp_path).output
    found = [line.headers.scaled(key, "scalel") - datum for key in ("selev", "gelev", "sdel", "gdel")]
    assert np.array_equal(found, [[2, 2, 2], [1, 0, -1], [0, 0, 0], [0, 0, 0]])
    assert not sc.read(tmp_path / "1.dat").geometry.has("datum")  # no statics have led there


@pytest.mark.parametrize("blows", [(5, -3), (3, -3), (2, -4, 3)])
def test_the_p_wave_cancels_however_many_blows_were_struck_each_way(blows, tmp_path):
    for number, count in enumerate(blows):
        (tmp_path / f"{number}.dat").write_bytes(seg2(abs(count) * P / 2 + count * S, STACK=abs(count), **SPREAD))
    line = sc.convert(tmp_path, blows="subtract").output
    assert_close(line.traces, np.abs(blows).mean() * S, 1e-6)
    assert set(line.headers["nvs"]) == {np.abs(blows).sum()}


def test_records_of_different_components_are_not_blows_of_one(tmp_path):
    for number, (traces, kind) in enumerate([(P, "VERTICAL_GEOPHONE"), (S, "SH_HORIZONTAL_GEOPHONE")] * 2):
        (tmp_path / f"{number}.dat").write_bytes(seg2(traces, RECEIVER=kind, **SPREAD))
    assert_close(sc.convert(tmp_path, blows="sum").output.traces, np.r_[P, S], 1e-6)
