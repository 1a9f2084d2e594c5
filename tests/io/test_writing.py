import os
import resource
import signal
import subprocess
import sys

import numpy as np
import pytest
import segyio
from forms import RECEIVER, Form
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("form", [Form(code=1), Form(code=3), Form(su=True, order="<", junk=True, delays=(8,))])
def test_output_opens_in_segyio_and_obspy(tmp_path, form):
    from obspy import read

    survey = sc.read(form.write(tmp_path / "in"))
    for name, kind in (("out.sgy", "SEGY"), ("out.su", "SU")):
        sc.write(tmp_path / name, survey)
        assert np.array_equal([trace.data for trace in read(tmp_path / name, kind)], form.traces)
        assert np.array_equal(sc.read(tmp_path / name).delay, survey.delay)
    for file in (
        segyio.open(tmp_path / "out.sgy", ignore_geometry=True),
        segyio.su.open(tmp_path / "out.su", ignore_geometry=True, endian=sys.byteorder),
    ):
        with file:
            assert np.array_equal(file.trace.raw[:], form.traces)
            assert np.array_equal(file.attributes(segyio.su.gx)[:], RECEIVER + 1000)


@given(
    st.lists(
        st.floats(width=32, allow_nan=False, allow_infinity=False, allow_subnormal=False), min_size=24, max_size=24
    )
)
def test_ibm_encoding_rounds_to_the_nearest(tmp_path, values):
    traces = np.tile(np.array(values, "float32").clip(-3e38, 3e38), (12, 1))
    sc.write(tmp_path / "out", sc.read(Form(code=1).write(tmp_path / "in")).with_traces(traces), overwrite=True)
    assert np.allclose(sc.read(tmp_path / "out").traces, traces, rtol=2.0**-21, atol=0)


@pytest.mark.parametrize(("samples", "dt"), [(5, 0.004), (70_000, 0.004), (5, 6.25e-5)])
def test_a_survey_made_from_arrays_keeps_its_geometry_and_timing(tmp_path, samples, dt):
    geometry = sc.Geometry(source_xy=[[6e5, 6e6]] * 2, receiver_xy=[[6e5 + 12.5, 6e6], [6e5, 6e6 + 25.25]], unit="ft")
    sc.write(tmp_path / "out.sgy", sc.Survey(np.ones((2, samples)), dt, geometry, delay=[-0.0125, 1]))
    survey = sc.read(tmp_path / "out.sgy")
    assert (survey.samples, survey.dt, survey.geometry.unit) == (samples, dt, "ft")
    assert survey.geometry.offset.tolist() == [12.5, 25.25]
    assert survey.delay.tolist() == pytest.approx([-0.0125, 1])


def test_an_interval_given_by_the_user_goes_into_the_output(tmp_path):
    sc.write(tmp_path / "out", sc.read(Form(microseconds=0).write(tmp_path / "in"), dt=0.002))
    assert (tmp_path / "out").read_bytes() == Form().content()


@pytest.mark.parametrize("link", [None, os.symlink, os.link])
def test_the_input_is_never_replaced(line_file, link):
    output = line_file.with_name("other.sgy") if link else line_file
    if link:
        link(line_file, output)
    with pytest.raises(sc.InputError, match="same file"):
        sc.write(output, sc.read(line_file), overwrite=True)


@pytest.mark.parametrize("nameless", [True, False])
def test_an_interrupt_leaves_the_earlier_output(line, tmp_path, monkeypatch, nameless):
    def interrupt(block, _):
        raise KeyboardInterrupt

    if not nameless:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    (tmp_path / "out.sgy").write_text("earlier")
    with pytest.raises(KeyboardInterrupt):
        sc.write(tmp_path / "out.sgy", line.survey.transform(interrupt), overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_full_disk_leaves_the_earlier_output(line, tmp_path):
    sc.write(tmp_path / "out.sgy", line.survey[:2])
    earlier, limits = (tmp_path / "out.sgy").read_bytes(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))
    try:
        with pytest.raises(sc.InputError, match="Make room"):
            sc.write(tmp_path / "out.sgy", line.survey, overwrite=True)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [earlier]


def test_a_kill_leaves_the_earlier_output(tmp_path):
    (tmp_path / "out.sgy").write_text("earlier")
    script = (
        "import os, numpy, pylops_sc as sc;"
        "survey = sc.Survey(numpy.ones((9, 9)), 0.004).transform(lambda *_: os.kill(os.getpid(), 9));"
        "sc.write('out.sgy', survey, overwrite=True)"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGKILL
    assert [path.read_text() for path in tmp_path.glob("[!.]*")] == ["earlier"]


def test_a_large_file_is_written_behind_and_read_in_any_order(line, tmp_path, monkeypatch, random):
    monkeypatch.setattr("pylops_sc.io.writer._LARGE", 0)
    monkeypatch.setattr("pylops_sc.survey.survey.BLOCK_SAMPLES", 8000)
    sc.write(tmp_path / "line.sgy", line.survey)
    monkeypatch.undo()
    order = random.permutation(len(line.survey))
    assert np.array_equal(sc.read(tmp_path / "line.sgy")[order].traces, line.survey.traces[order])
