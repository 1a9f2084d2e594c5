from dataclasses import replace

import numpy as np
import pytest
import segyio
from checks import assert_adjoint, assert_close
from scipy import signal
from seg2_forms import seg2

import pylops_sc as sc
from pylops_sc.survey import survey as surveys
from pylops_sc.survey.sweep_headers import header_sweep, is_zero_phase, with_words

pytestmark = pytest.mark.filterwarnings("error::pylops_sc.DataWarning")
SWEEP, DT = sc.Sweep(10, 80, 2, taper=0.2), 0.004
PILOT = SWEEP.pilot(DT)
WORDS = {"sfs": 10, "sfe": 80, "slen": 2000, "styp": 1, "135:i2": 200, "stae": 200, "tatyp": 2}


def valid(traces, pilot=PILOT):
    return signal.correlate(traces, pilot[None], "valid")


def rewritten(survey, name, **words):
    survey = survey[:]
    survey.headers = survey.headers.updated(**words)
    sc.write(name, survey)
    return name


@pytest.fixture
def raw(random, tmp_path, monkeypatch):
    """Three records of five channels. Channel 1 holds the pilot, times the record's number."""
    monkeypatch.chdir(tmp_path)
    traces = sc.SweepConvolution(PILOT, (15, 200)) @ random.laplace(size=(15, 200)) ** 3
    traces[::5] = np.outer([1, 2, 3], np.pad(PILOT, (0, 199)))
    geometry = sc.Geometry(source_xy=np.repeat([0, 10, 20], 5), receiver_xy=np.tile(10 * np.arange(5), 3))
    sc.write("raw.sgy", sc.Survey(traces, DT, geometry))
    return sc.read("raw.sgy")


@pytest.mark.parametrize(
    "name", ["pilot.sgy", "pilot.su", "pilot.sg2", "padded.sgy", "pilot.txt", "pilot.csv", "10,80,2,0.2"]
)
def test_the_command_equals_scipy_and_sets_the_headers(name, raw, command, tmp_path):
    (tmp_path / "pilot.sg2").write_bytes(seg2([PILOT], SAMPLE_INTERVAL=DT))
    for path in ("pilot.sgy", "pilot.su"):
        sc.write(path, sc.Survey(PILOT, DT))
    sc.write("padded.sgy", sc.Survey(np.pad(PILOT + 1e-6, (0, 199)), DT))
    np.savetxt("pilot.txt", PILOT)
    np.savetxt("pilot.csv", np.c_[4 * np.arange(501), PILOT], delimiter=",", header="ms,amplitude", comments="")
    said = command("correlate", "raw.sgy", "out.sgy", "--sweep", name)
    assert "0.796 s" in said.out and not said.err
    with segyio.open("out.sgy", ignore_geometry=True) as file:
        assert_close(file.trace.raw[:], valid(raw.traces), 1e-5)
        assert [file.bin[byte] for byte in (3221, 3233, 3235, 3237, 3239, 3249)] == [200, 10, 80, 2000, 1, 2]
        assert [file.header[7][byte] for byte in (115, 127, 129, 131, 133, 125)] == [200, 10, 80, 2000, 1, 2]
        assert file.header[7][135] == pytest.approx(200, abs=20) and file.bin[3245] == pytest.approx(200, abs=20)
    assert np.array_equal(sc.read("out.sgy").headers.raw[:, :114], raw.headers.raw[:, :114])


@pytest.mark.parametrize("marked", [False, True])
def test_each_record_is_correlated_with_its_own_pilot_block_by_block(marked, raw, random, monkeypatch):
    monkeypatch.setattr(surveys, "BLOCK_SAMPLES", 800)
    order = random.permutation(15)
    name = rewritten(raw[order], "in.sgy", slen=2000, trid=np.where(marked & (order % 5 == 0), 6, 1), delrt=40)
    output = sc.correlate(sc.read(name), channel=None if marked else 1)
    assert isinstance(output.lazy_traces, surveys.LazyTraces)
    assert_close(output.traces, (np.repeat([1, 2, 3], 5)[:, None] * valid(raw.traces))[order], 1e-5)
    assert np.array_equal(output.headers["trid"] == 6, order % 5 == 0)
    assert np.array_equal(output.status == sc.TraceStatus.AUXILIARY, order % 5 == 0)
    assert not output.delay.any() and not output.headers["delrt"].any()


def test_a_channel_is_a_place_where_numbers_repeat_and_may_be_in_another_file(raw, command):
    rewritten(raw, "in.sgy", tracf=np.tile([-1, -1, 1, 2, 3], 3), slen=2000)
    assert_close(sc.correlate(sc.read("in.sgy"), channel=1).traces[:5], valid(raw.traces[:5]), 1e-5)
    sc.write("record.sgy", raw[:5])
    command("correlate", "in.sgy", "out.sgy", "--sweep", "record.sgy", "--sweep-channel", 1)
    assert_close(sc.read("out.sgy").traces, valid(raw.traces), 1e-5)


@pytest.mark.parametrize("binary", [False, True])
def test_the_headers_sweep_serves_with_a_warning(binary, raw):
    stated = with_words(raw, **WORDS)
    stated.headers = replace(stated.headers, **({"raw": raw.headers.raw} if binary else {"file_header": b""}))
    with pytest.warns(sc.DataWarning, match="do not give its phase"):
        assert_close(sc.correlate(stated).traces, valid(raw.traces), 1e-5)


def test_a_noisy_bent_downsweep_is_cut_and_described(raw, random):
    pilot = np.pad(signal.chirp(DT * np.arange(501), 80, 2, 10, "logarithmic"), (0, 199))
    output = sc.correlate(raw, pilot + random.normal(0, 0.002, 700))
    sweep = header_sweep(output)
    assert output.samples == 200 and output.headers["styp"][0] == 4
    assert (sweep.start, sweep.end, sweep.length) == pytest.approx((80, 10, 2), abs=4)


def test_dead_and_broken_traces_are_only_cut_and_arrays_keep_their_precision(raw):
    traces = raw.traces.astype(float)
    traces[2, 5] = np.nan
    output = sc.correlate(sc.Survey(traces, DT, status=np.arange(15) == 1), SWEEP, listen=0.4)
    assert np.array_equal(output.traces[1:3], traces[1:3, :101], equal_nan=True)
    assert_close(output.traces[3:], valid(traces[3:])[:, :101], 1e-11)


def test_doubts_are_warned_of(raw):
    with pytest.warns(sc.DataWarning, match="lack the end of the sweep"):
        assert sc.correlate(raw, SWEEP, listen=1.2).samples == 301
    with pytest.warns(sc.DataWarning, match="belongs to these records"):
        sc.correlate(with_words(raw, **WORDS), sc.Sweep(10, 50, 2))
    with pytest.warns(sc.DataWarning, match="steady level"):
        sc.correlate(raw, signal.correlate(PILOT, PILOT)[300:520])
    with pytest.warns(sc.DataWarning, match="correlate them first"):
        sc.minimum_phase(with_words(raw, corr=1, **WORDS))


def test_the_conversion_is_the_same_at_once_later_and_from_a_saved_file(raw, command, refused, tmp_path):
    sweep = ["--sweep", "10,80,2,0.2"]
    command("correlate", "raw.sgy", "zero.su", *sweep, "--report", "zero.html")
    command("correlate", "raw.sgy", "a.sgy", *sweep, "--minimum-phase", "--save", "m.npz", "--report", "a.html")
    command("correlate", "zero.su", "b.su", "--correlated")
    command("apply", "m.npz", "zero.su", "c.sgy")
    zero = sc.read("zero.su")
    wanted = sc.MinimumPhaseFilter(SWEEP, zero.shape, sampling=DT) @ zero.traces
    for converted in (*map(sc.read, ("a.sgy", "b.su", "c.sgy")), sc.correlate(raw, SWEEP, minimum_phase=True)):
        assert_close(converted.traces, wanted, 1e-5)
        assert not is_zero_phase(converted) and header_sweep(converted) == SWEEP
    assert is_zero_phase(zero) and not is_zero_phase(raw)
    assert_adjoint(sc.load("m.npz").operator(zero, dtype="float64"))
    assert "The conversion" in (tmp_path / "a.html").read_text()
    assert "compressed" in (tmp_path / "zero.html").read_text()
    assert "correlated already" in refused("correlate", "zero.su", "d.sgy", *sweep)
    assert "have been converted" in refused("correlate", "b.su", "d.sgy", "--correlated")
    assert "have been converted" in refused("apply", "m.npz", "a.sgy", "d.sgy")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("", "headers describe none"),
        ("--correlated", "describe no sweep"),
        ("--sweep fine.sgy", "sample interval of 0.002 s"),
        ("--sweep fine.txt", "sample interval of 0.002 s"),
        ("--sweep words.txt", "Line 2"),
        ("--sweep absent.sgy", "is no file"),
        ("--sweep raw.sgy", "--sweep-channel"),
        ("--sweep 10,80,4", "no time to listen"),
        ("--sweep 10,80,2000", "no time to listen"),
        ("--sweep 10,180,2", "at most 125 Hz"),
        ("--sweep 10,80,2 --listen 800", "in seconds"),
        ("--sweep 10,80,2 --save m.npz", "--minimum-phase"),
        ("--sweep-channel 9", "from 1 to 5"),
        ("--sweep-channel 1 --correlated", "no longer hold"),
    ],
)
def test_bad_input_is_refused(flags, message, raw, refused, tmp_path):
    sc.write("fine.sgy", sc.Survey(PILOT, 0.002))
    np.savetxt("fine.txt", np.c_[0.002 * np.arange(501), PILOT])
    (tmp_path / "words.txt").write_text("pilot\nof the day\n")
    assert message in refused("correlate", "raw.sgy", "out.sgy", *flags.split())


def test_a_record_without_a_sound_pilot_is_named(raw):
    with pytest.raises(sc.InputError, match="Record 3 has no pilot"):
        sc.correlate(raw[np.arange(15) != 10], channel=1)
    with pytest.raises(sc.InputError, match="pilot of record 2 is all zero"):
        sc.correlate(raw.with_traces(raw.traces * (np.arange(15) != 5)[:, None]), channel=1)
