"""Files that are saved in ways that once misled a reader, and what we write for the next program."""

import struct
import warnings
from dataclasses import replace

import numpy as np
import pytest
import segyio
from checks import assert_close, misfit, section
from forms import SOURCE, Form, ibm_word

import pylops_sc as sc


@pytest.fixture(scope="module")
def small():
    return sc.synthetics.land_line(shots=6, channels=13, samples=100)


@pytest.fixture
def clean(small, tmp_path):
    sc.write(tmp_path / "clean.sgy", small.survey)
    return sc.read(tmp_path / "clean.sgy")


def saved(survey, path, samples=None, **headers):
    """With these headers, and these bytes for the samples."""
    raw, samples = survey.headers.updated(**headers).raw, survey.traces.astype(">f4") if samples is None else samples
    start = b"" if path.suffix == ".su" else survey.headers.file_header
    path.write_bytes(start + np.hstack([raw, np.ascontiguousarray(samples).view("u1")]).tobytes())
    return path


def weighted(survey, path):
    powers = np.arange(len(survey)) % 5
    return saved(survey, path, (survey.traces * 2.0 ** powers[:, None]).astype(">f4"), trwf=powers)


def labelled(survey, path):
    path.write_bytes(b"   1SY1.0RECORD".ljust(128) + saved(survey, path).read_bytes())
    return path


def three_components(survey, path):
    triple = survey[np.repeat(np.arange(len(survey)), 3)]
    codes = np.tile([14, 12, 13], len(survey))
    return saved(triple, path, (triple.traces * np.where(codes == 12, 1, -5)[:, None]).astype(">f4"), trid=codes)


FAULTS = {
    "weighted": (weighted, None),
    "junk weights": (lambda survey, path: saved(survey, path, trwf=7919 * np.arange(78) % 30_000), "junk"),
    "tape label": (labelled, None),
    "cdp is channel": (lambda survey, path: saved(survey, path, cdp=1 + np.arange(78) % 13), "does not number CMPs"),
    "three components": (three_components, "vertical is used"),
    "ibm": (lambda s, path: saved(s, path, np.vectorize(ibm_word)(s.traces.astype(float)).astype(">u4")), "IBM"),
    "swapped": (lambda survey, path: saved(survey, path, survey.traces.astype("<f4")), "opposite byte order"),
    "swapped su": (lambda s, path: saved(s, path.with_suffix(".su"), s.traces.astype("<f4")), "opposite byte order"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_file_stacks_as_the_clean_one_and_is_written_mended(name, clean, tmp_path, command):
    (spoil, message), out = FAULTS[name], tmp_path / "stack.sgy"
    said = command("stack", path := spoil(clean, tmp_path / "in.sgy"), out, "--velocity", 2000).err
    assert message in said if message else not said
    assert misfit(sc.read(out).traces, sc.stack(clean, 2000).traces) < 1e-5
    with warnings.catch_warnings(action="ignore"):
        sc.write(tmp_path / "copy.sgy", survey := sc.read(path))
    with segyio.open(tmp_path / "copy.sgy", ignore_geometry=True) as file:
        assert_close(file.trace.raw[:], survey.traces, 1e-6)
        assert name == "junk weights" or not file.attributes(segyio.su.trwf)[:].any()


def test_the_reference_faults(data, tmp_path, command):
    def stacked(line, velocity):
        command("stack", line, tmp_path / "out.sgy", "--velocity", velocity, "--force")
        return sc.read(tmp_path / "out.sgy").traces

    line, velocity = data / "faults/clean.sgy", data / "faults/velocity-clean.csv"
    for path in data.glob("faults/*"):
        found = stacked(line, path) if path.name.startswith("velocity") else stacked(path, velocity)
        assert misfit(found, stacked(line, velocity)) < (2e-3 if "nan" in path.name else 1e-4), path


def test_holes_in_most_traces_are_read_as_zero(clean, tmp_path):
    with pytest.warns(sc.DataWarning, match="read as zero"):
        holed = sc.read(
            saved(clean, tmp_path / "in.sgy", np.where(np.arange(100) < 3, np.nan, clean.traces).astype(">f4"))
        )
    assert np.array_equal(holed.traces, clean.traces * (np.arange(100) >= 3))


@pytest.mark.parametrize("make", [np.sign, np.rint, lambda x: 1500 + x, lambda x: 1e-30 * x, lambda x: x**9])
def test_unusual_but_true_samples_are_left_alone(make, tmp_path, random):
    traces = make(30 * random.normal(size=(20, 100))).astype("f4")
    sc.write(tmp_path / "in.su", sc.Survey(traces, 0.004))
    with warnings.catch_warnings(action="error"):
        assert np.array_equal(sc.read(tmp_path / "in.su").traces, traces)


def test_components_can_be_chosen_and_trace_by_trace_all_are_kept(clean, tmp_path, command):
    path = three_components(clean, tmp_path / "in.sgy")
    assert misfit(sc.stack(sc.read(path, component="inline"), 2000).traces, -5 * sc.stack(clean, 2000).traces) < 1e-6
    assert "234 live" in command("wiener", path, tmp_path / "out.sgy").out
    with pytest.warns(sc.DataWarning, match="will mix"):
        sc.read(path)


@pytest.mark.parametrize("trailers", [0, 1, 3])
def test_trailers_that_are_not_counted(trailers, tmp_path):
    form = Form(revision=2, samples=740)  # a trace is as long as a trailer
    path = form.write(tmp_path / "in", (None, 3529, "i", -1))
    path.write_bytes(path.read_bytes() + trailers * b"((Some: Notes))".ljust(3200))
    assert np.array_equal(sc.read(path).traces, form.traces)


def test_the_first_header_extension_overrides(tmp_path):
    form = Form(revision=2, offsets=False, microseconds=21)
    content = bytearray(form.file_header())
    struct.pack_into(">I", content, 3506, 1)
    for k, x in enumerate(SOURCE):
        extension = bytearray(232) + b"SEG00001"
        for byte, code, value in ((25, "q", 40 + k), (97, "d", 1000.125 + x), (145, "d", 20.75)):
            form.put(extension, byte, code, value)
        content += form.record(k)[:240] + extension + form.record(k)[240:]
    (tmp_path / "in").write_bytes(content)
    survey = sc.read(tmp_path / "in")
    assert (survey.dt, survey.geometry.array("cdp")[2], survey.geometry.offset[0]) == (20.75e-6, 42, 100.125)
    sc.write(tmp_path / "stack.sgy", sc.stack(survey, None))
    assert not sc.read(tmp_path / "stack.sgy").geometry.offset.any()
    sc.write(tmp_path / "out.su", sc.read(tmp_path / "in", dt=0.002))
    assert sc.read(tmp_path / "out.su").geometry.offset[0] == 100.125


def test_48_khz_has_the_nearest_interval_in_the_short_fields(tmp_path):
    sc.write(tmp_path / "out.sgy", sc.Survey(np.ones((2, 5)), 1 / 48_000))
    with segyio.open(tmp_path / "out.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.Interval] == file.header[1][segyio.su.dt] == 21
    assert sc.read(tmp_path / "out.sgy").dt == pytest.approx(1 / 48_000, rel=1e-12)


def test_sus_own_fields_stay_in_su_in_either_byte_order(tmp_path):
    own = [(k, byte, "f", value) for k in range(12) for byte, value in ((181, 0.002), (189, 25.0), (201, 3.5))]
    survey = sc.read(Form(su=True).write(tmp_path / "in", *own))
    sc.write(tmp_path / "out.sgy", survey)
    assert not sc.read(tmp_path / "out.sgy").headers.raw[:, 180:212].any()
    sc.write(tmp_path / "out.su", survey, byte_order="little")
    assert (tmp_path / "out.su").read_bytes()[:232] == Form(su=True, order="<").write(
        tmp_path / "le", *own
    ).read_bytes()[:232]


@pytest.mark.parametrize("revision", [1, 2])
def test_segy_can_be_made_big_endian(revision, tmp_path):
    sc.write(tmp_path / "out", sc.read(Form(order="<", revision=revision).write(tmp_path / "in")), byte_order="big")
    assert (tmp_path / "out").read_bytes()[:3832] == Form(revision=revision).content()[:3832]


def test_a_wrong_sample_count_is_not_copied_out(tmp_path):
    with pytest.warns(sc.DataWarning, match="say 1500"):
        sc.write(tmp_path / "out", sc.read(Form().write(tmp_path / "in", *((k, 115, "H", 1500) for k in range(12)))))
    assert (tmp_path / "out").read_bytes() == Form().content()


@pytest.mark.parametrize(("name", "code"), [("depth.sgy", 25), ("depth.su", 130)])
def test_a_depth_image_is_marked_and_not_migrated_again(name, code, tmp_path, random, refused):
    sc.write(tmp_path / name, sc.migrate_depth(section(random.normal(size=(9, 50))), 2000, dz=4.0).as_survey())
    assert set(sc.read(tmp_path / name).headers["trid"]) == {code}
    for again in ("migrate", "migrate --depth", "nmo", "stack"):
        assert "depth image" in refused(*again.split(), tmp_path / name, tmp_path / "x.sgy", "--velocity", 2000)


def test_a_stack_with_only_cmp_coordinates_is_migrated(clean, tmp_path):
    stacked = sc.stack(clean, 2000)
    bare = sc.read(saved(stacked, tmp_path / "in.sgy", sx=0, gx=0))
    assert_close(sc.migrate(bare, 2000).traces, sc.migrate(stacked, 2000).traces, 1e-6)


def test_each_side_of_the_spread_can_have_its_window(clean, tmp_path):
    window = sc.Window([0.3, 0.1, 0.2], [0.4] * 3, offsets=[-150, 0, 150])
    signed = sc.read(saved(clean, tmp_path / "in.sgy", offset=np.tile(np.arange(-150, 151, 25), 6)))
    for survey in (signed, sc.Survey(clean.traces, 0.004, sc.synthetics.rolling_spread(6, 13))):
        assert window.times(survey)[[0, 6, 12], 0].tolist() == [0.3, 0.1, 0.2]
    unsigned = sc.read(saved(clean, tmp_path / "unsigned.sgy", offset=clean.geometry.offset))
    assert replace(window, offsets=[-150, -75, 0]).times(unsigned)[[0, 6, 12], 0].tolist() == [0.3, 0.2, 0.3]
    with pytest.warns(sc.DataWarning, match="negative offsets"):
        sc.wiener(unsigned, window=window, length=0.02)
