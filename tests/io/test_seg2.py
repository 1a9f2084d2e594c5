import io
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from seg2_forms import seg2

import pylops_sc as sc

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
TRACES = np.random.default_rng(0).integers(-30_000, 30_000, (3, 12))


def opened(tmp_path, content, **options):
    (tmp_path / "7.dat").write_bytes(content)
    return sc.read(tmp_path / "7.dat", **options)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 2, 3, 4, 5])
def test_every_format_reads_as_obspy_reads_it(order, code, tmp_path):
    from obspy import read

    traces = TRACES * (1 if code == 1 else 2 ** np.arange(12))
    content = seg2(traces, order, code, DESCALING_FACTOR=[0.5, 2, 4])
    assert np.array_equal([trace.data for trace in read(io.BytesIO(content), "SEG2")], traces)
    assert np.array_equal(opened(tmp_path, content, descale=False).traces, traces)
    survey = opened(tmp_path, content)
    assert np.array_equal(survey.traces, traces * [[0.5], [2], [4]])
    assert (survey.dt, survey.dtype.itemsize, survey.headers["fldr"][0]) == (0.001, 8 if code == 5 else 4, 7)


def test_twenty_bit_samples_need_not_come_in_fours(tmp_path):
    assert np.array_equal(opened(tmp_path, seg2(TRACES[:, :9], code=3)).traces, TRACES[:, :9])


def test_the_field_records_read_as_obspy_reads_them(data):
    from obspy import read

    for path in [*data.glob("seg2/*.dat"), data / "seg2/Rec_00002.seg2"]:
        assert np.array_equal(sc.read(path, descale=False).traces, [trace.data for trace in read(path)])


@pytest.mark.parametrize(
    ("instrument", "stated", "first"), [("X", -0.01, -0.01), ("X", 0.2, 0.2), ("SUMMIT", 0.2, -0.2)]
)
def test_the_delay_is_the_instruments_or_the_users(instrument, stated, first, tmp_path, recwarn):
    content = seg2(TRACES, common={"INSTRUMENT": instrument}, DELAY=stated)
    assert opened(tmp_path, content).delay.tolist() == pytest.approx([first] * 3)
    assert any("--delay" in str(warning.message) for warning in recwarn) == (stated > 0)
    sc.write(tmp_path / "out.sgy", opened(tmp_path, content, delay=-0.0025))
    assert sc.read(tmp_path / "out.sgy").delay.tolist() == pytest.approx([-0.0025] * 3)


def test_positions_units_kinds_and_a_fine_interval(tmp_path, command):
    keywords = {"RECEIVER_LOCATION": ["100 0 5", "200,5", "300"], "TRACE_TYPE": ["SEISMIC_DATA", "DEAD", "UPHOLE"]}
    content = seg2(TRACES, common={"UNITS": "CENTIMETERS"}, SOURCE_LOCATION=50, SAMPLE_INTERVAL=2.0833e-5, **keywords)
    opened(tmp_path, content)
    command("wiener", tmp_path / "7.dat", tmp_path / "out.sgy", "--length", 1e-4)
    survey = sc.read(tmp_path / "out.sgy")
    assert survey.geometry.offset[:2].tolist() == pytest.approx([0.5, 1.505])
    assert (survey.geometry.unit, survey.dt, survey.status.tolist()) == ("m", pytest.approx(2.0833e-5), [0, 1, 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (seg2(TRACES)[:-5], "ends inside trace 3"),
        (seg2(TRACES)[:20], "ends inside its header"),
        (seg2([TRACES[0], TRACES[1, :8]]), "Trace 2 .* 8 samples"),
        (seg2(TRACES, SAMPLE_INTERVAL=[0.001, 0.001, 0.002]), "Trace 3 .* 0.002 seconds"),
        (seg2(TRACES, SAMPLE_INTERVAL=None), "--dt"),
        (seg2(TRACES, DELAY="soon"), "DELAY 'soon'"),
        (seg2(TRACES)[:36] + seg2(TRACES)[32:36] + seg2(TRACES)[40:], "overlaps"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_damage_is_named(content, message, tmp_path):
    with pytest.raises(sc.InputError, match=message):
        opened(tmp_path, content)


@settings(max_examples=400)
@given(st.sampled_from("<>"), st.integers(1, 5), st.data())
def test_mutations_give_a_survey_or_our_own_error_in_little_memory(tmp_path, order, code, draws):
    keywords = {"DELAY": -0.01, "DESCALING_FACTOR": "1.5E-004", "SOURCE_LOCATION": 3, "RECEIVER_LOCATION": [1, 2.5, 4]}
    content = bytearray(seg2(TRACES, order, code, **keywords))
    for place in draws.draw(st.lists(st.integers(0, len(content) - 1), max_size=8)):
        content[place] = draws.draw(st.sampled_from(b"\0\1\x7f\x80\xff9e-. "))
    content = content[: draws.draw(st.just(len(content)) | st.integers(0, len(content)))]
    sc.convert, sc.write  # noqa: B018 (their imports would count as memory)
    tracemalloc.start()
    try:
        survey = opened(tmp_path, content)
        assert survey.traces.shape == survey.shape
        assert tracemalloc.get_traced_memory()[1] < 50e6
        sc.write(tmp_path / "copy.sgy", sc.convert(tmp_path / "7.dat").output, overwrite=True)
    except sc.InputError as error:
        assert str(error).endswith(".")
    finally:
        tracemalloc.stop()
