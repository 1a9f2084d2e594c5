import csv
import warnings

import numpy as np
import pytest
from forms import RECEIVER, SOURCE, Form
from hypothesis import given, settings
from hypothesis import strategies as st

import pylops_sc as sc

forms = st.builds(
    Form,
    su=st.booleans(),
    order=st.sampled_from("<>"),
    revision=st.integers(0, 2),
    code=st.sampled_from([1, 2, 3, 5, 6, 8]),
    unnormalised=st.booleans(),
    encoding=st.sampled_from(["cp037", "ascii"]),
    text_headers=st.integers(0, 3),
    counted=st.booleans(),
    junk=st.booleans(),
    sampling_in=st.sampled_from(["both", "binary", "trace"]),
    samples=st.sampled_from([1, 24, 257, 740]),
    microseconds=st.sampled_from([250, 2000, 40_000]),
    scalars=st.lists(st.sampled_from([-100, -10, 0, 1, 10]), min_size=1, max_size=3).map(tuple),
    origin=st.sampled_from([(0, 0), (1000, 0), (620_000, 6_074_000)]),
    north=st.booleans(),
    offsets=st.booleans(),
    delays=st.lists(st.integers(-200, 3000), min_size=1, max_size=3).map(tuple),
    time_scalar=st.sampled_from([0, -10]),
)
EVERY = range(len(SOURCE))


@settings(max_examples=300)
@given(forms)
def test_the_same_survey_saved_another_way_reads_and_writes_the_same(tmp_path, form):
    with warnings.catch_warnings():
        warnings.simplefilter("error", sc.DataWarning)
        survey = sc.read(form.write(tmp_path / "Línea 1.DAT"))
    assert np.array_equal(survey.traces, form.traces)
    assert survey.dt == form.microseconds / 1e6
    assert np.allclose(survey.delay, form.delay)
    geometry = survey.geometry
    assert np.array_equal(geometry.array("source_xy"), form.xy(SOURCE))
    assert np.array_equal(geometry.array("receiver_xy"), form.xy(RECEIVER))
    assert np.array_equal(geometry.offset, np.abs(RECEIVER - SOURCE))
    assert np.all(geometry.array("receiver_depth") == 20)
    assert np.array_equal(geometry.index("receiver"), np.unique(RECEIVER, return_inverse=True)[1])

    sc.write(tmp_path / "copy", survey, overwrite=True)
    form.code, form.unnormalised = form.code if form.code in (1, 6) else 5, False
    assert (tmp_path / "copy").read_bytes() == form.content()


@settings(max_examples=400)
@given(forms, st.data())
@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
def test_damage_gives_a_survey_or_our_own_error(tmp_path, form, draws):
    content = bytearray(form.content())
    start = 0 if form.su else len(form.file_header())
    vital = [3216, 3217, 3220, 3221, 3224, 3225, 3268, 3270, 3272, 3279, 3500, 3504, 3505, 3506, 3509, 3519, 3527, 3531]
    places = st.sampled_from(vital + [start + at for at in (28, 29, 70, 71, 88, 108, 114, 115, 116, 117, 214)])
    for place in draws.draw(st.lists(places | st.integers(0, len(content)), max_size=8)):
        content[place % len(content)] = draws.draw(st.sampled_from([0, 1, 2, 127, 128, 255]))
    length = draws.draw(st.just(len(content)) | st.integers(0, len(content) + 300))
    (tmp_path / "damaged").write_bytes(content.ljust(length, b"\0")[:length])
    try:
        survey = sc.read(tmp_path / "damaged")
        assert survey.traces.shape == survey.shape
        sc.write(tmp_path / "copy", survey, overwrite=True)
    except sc.InputError as error:
        assert str(error).endswith(".")


@pytest.mark.parametrize("su", [False, True])
def test_more_than_32767_samples(tmp_path, su):
    form = Form(su=su, samples=40_000)
    assert np.array_equal(sc.read(form.write(tmp_path / "long")).traces, form.traces)


@pytest.mark.parametrize(
    ("form", "patches", "message"),
    [
        (Form(microseconds=0), [], "no sample interval.*--dt"),
        (Form(), [(None, 3217, "H", 4000)], "0.004 s in the binary header.* 0.002 s in trace 1 "),
        (Form(su=True), [(6, 117, "H", 4000)], "0.004 s in trace 7"),
        (Form(), [(4, 115, "H", 30)], "uneven length: trace 5 "),
        (Form(), [(0, 115, "H", 30)], "uneven length: trace 1 "),
        (Form(), [(None, 3225, "H", 4)], "fixed point"),
        (Form(), [(None, 3225, "H", 0)], "format code"),
        (Form(revision=2), [(None, 3269, "I", 2**31)], "limits"),
    ],
)
def test_broken_headers_are_named(tmp_path, form, patches, message):
    with pytest.raises(sc.InputError, match=message):
        sc.read(form.write(tmp_path / "in", *patches))


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_short_and_uneven_files_name_the_first_bad_trace(tmp_path, su, order):
    form, path = Form(su=su, order=order), tmp_path / "in"
    path.write_bytes(form.content()[:-10])
    with pytest.raises(sc.InputError, match="cut short.* trace 12,"):
        sc.read(path)
    path.write_bytes(form.content() + Form(su=su, order=order, samples=31).record(0) + form.record(0))
    with pytest.raises(sc.InputError, match="uneven length: trace 13 "):
        sc.read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no traces"),
        (Form().file_header(), "no traces"),
        (b"cdp,time,velocity\n" * 5000, "not seismic"),
        (np.random.default_rng(0).bytes(300_000), "not seismic"),
        (bytes(10_000), "not seismic"),
    ],
    ids=["empty", "headers", "text", "noise", "zeros"],
)
def test_what_is_not_a_survey(tmp_path, content, message):
    (tmp_path / "in.sgy").write_bytes(content)
    with pytest.raises(sc.InputError, match=message):
        sc.read(tmp_path / "in.sgy")


def test_a_channel_is_not_taken_for_a_receiver_but_any_key_can_be_named(tmp_path):
    path = Form().write(tmp_path / "in", *((k, byte, "i", 0) for k in EVERY for byte in (73, 81)))
    with pytest.raises(sc.InputError, match="--receiver-key"):
        sc.read(path).geometry.stations("receiver")
    geometry = sc.read(path, source_key="FieldRecord", receiver_key="233:u2").geometry
    assert np.array_equal(geometry.values("receiver"), RECEIVER + 500)
    assert geometry.stations("source").keys.tolist() == [1, 2, 3]
    with pytest.raises(sc.InputError, match="not a trace header key"):
        sc.read(path, source_key="239:i4")


def test_angles_name_stations_but_give_no_distances(tmp_path):
    geometry = sc.read(Form(offsets=False).write(tmp_path / "in", *((k, 89, "h", 2) for k in EVERY))).geometry
    assert len(geometry.stations("source")) == 3
    with pytest.raises(sc.InputError, match="arc seconds"):
        geometry.stations("offset")


def test_coordinates_that_contradict_the_offsets_warn(tmp_path):
    with pytest.warns(sc.DataWarning, match="contradict the offset"):
        survey = sc.read(Form().write(tmp_path / "in", *((k, 71, "h", -10) for k in EVERY)))
    assert np.array_equal(survey.geometry.offset, np.abs(RECEIVER - SOURCE))


def test_ieee_flagged_as_ibm_warns_and_can_be_overridden(line, line_file):
    content = bytearray(line_file.read_bytes())
    content[3225] = 1
    line_file.write_bytes(content)
    with pytest.warns(sc.DataWarning, match="--sample-format ieee"):
        sc.read(line_file)
    assert np.array_equal(sc.read(line_file, sample_format="ieee").traces, line.survey.traces)


def test_several_files_in_different_forms_make_one_survey(tmp_path):
    paths = [Form(code=1).write(tmp_path / "a"), Form(su=True, order="<", origin=(5000, 0)).write(tmp_path / "b")]
    survey = sc.read(iter(paths))
    assert np.array_equal(survey[[13, 2, 12]].traces, Form().traces[[1, 2, 0]])
    assert len(survey.geometry.stations("source")) == 6
    with pytest.raises(sc.InputError, match="must agree"):
        sc.read([*paths, Form(samples=9).write(tmp_path / "c")])


def test_a_file_that_changes_between_passes_is_noticed(tmp_path):
    survey = sc.read(Form().write(tmp_path / "in"))
    Form(samples=30).write(tmp_path / "in")
    with pytest.raises(sc.InputError, match="has changed"):
        _ = survey.traces


@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
def test_files_from_other_projects(data):
    refusals = {"cut-short.sgy": "into trace 4", "text.sgy": "no traces"}
    rows = list(csv.DictReader((data / "formats/expected.csv").read_text().splitlines()))
    assert len(rows) > 20
    for row in rows:
        path = data / "formats" / row["file"]
        if not row["dt"]:
            with pytest.raises(sc.InputError, match=refusals.get(row["file"], "--dt")):
                sc.read(path)
        if row["traces"]:
            survey = sc.read(path, dt=None if row["dt"] else 0.004)
            assert (*survey.shape, survey.dt) == (int(row["traces"]), int(row["samples"]), float(row["dt"] or 0.004))
            total = np.abs(survey.traces).sum(dtype=float)
            assert total == pytest.approx(float(row["sum_of_absolute_samples"]), rel=1e-6)


@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
def test_every_field_file_survives_a_round_trip(data, tmp_path):
    paths = sorted((data / "field").iterdir())
    assert len(paths) >= 8
    for path in paths:
        sc.write(tmp_path / "copy", sc.read(path), overwrite=True)
        wanted = path.read_bytes()
        if path.name == "viking-graben-shots.segy":  # its trace headers claim 1500 samples
            records = np.frombuffer(wanted, "u1", offset=3600).reshape(480, -1).copy()
            records[:, 114:116] = divmod(600, 256)
            wanted = wanted[:3600] + records.tobytes()
        assert (tmp_path / "copy").read_bytes() == wanted, path.name
