import json
import subprocess
import sys

import numpy as np
import pytest
from forms import Form

import pylops_sc as sc


def test_scdecon_saves_what_apply_repeats(command, line_file, tmp_path):
    before = line_file.read_bytes()
    printed = command("scdecon", line_file, tmp_path / "Salida é.sgy", "--length", 0.04, "--save", tmp_path / "f.npz")
    assert "400 live" in printed.out
    command("apply", tmp_path / "f.npz", line_file, tmp_path / "again.sgy")
    assert (tmp_path / "Salida é.sgy").read_bytes() == (tmp_path / "again.sgy").read_bytes()
    assert line_file.read_bytes() == before
    survey, sharp = sc.read(line_file), sc.read(tmp_path / "again.sgy")
    assert np.array_equal(sharp.headers.raw, survey.headers.raw)
    assert np.array_equal(sharp.traces, sc.surface_consistent_pef(survey, length=0.04).apply(survey).traces)


def test_design_flags_reach_the_library(command, line_file, tmp_path):
    (tmp_path / "window.csv").write_text("offset,start,end\n0,0.1,1.2\n300,0.3,1.5\n")
    (tmp_path / "weights.csv").write_text("trace,weight\n3,0\n")
    flags = ["--window", tmp_path / "window.csv", "--weights", tmp_path / "weights.csv", "--tpow", 1, "--by", "source"]
    assert "1 zero-weight" in command("wiener", line_file, tmp_path / "out.sgy", *flags).out
    survey, window = sc.read(line_file), sc.Window([0.1, 0.3], [1.2, 1.5], offsets=[0, 300])
    wanted = sc.wiener(survey, by="source", window=window, tpow=1, weights=np.arange(400) != 2)
    assert np.array_equal(sc.read(tmp_path / "out.sgy").traces, wanted.apply(survey).traces)


def test_apply_uses_the_keys_of_the_design(command, line_file, tmp_path):
    command("scdecon", line_file, tmp_path / "a.sgy", "--receiver-key", "tracf", "--save", tmp_path / "f.npz")
    command("apply", tmp_path / "f.npz", line_file, tmp_path / "b.sgy")
    assert (tmp_path / "a.sgy").read_bytes() == (tmp_path / "b.sgy").read_bytes()


def test_auxiliary_traces_make_no_station(command, tmp_path):
    path = Form(samples=300).write(tmp_path / "in.sgy", (0, 29, "h", 8), (0, 81, "i", 77), (5, 29, "h", 2))
    assert json.loads(command("info", path, "--json").out)["receivers"] == 7
    assert "10 live, 1 dead, 1 auxiliary" in command("scdecon", path, tmp_path / "out.sgy").out
    changed = (sc.read(tmp_path / "out.sgy").traces != sc.read(path).traces).any(axis=1)
    assert np.flatnonzero(~changed).tolist() == [0, 5]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--length", "1"], "design window is only"),
        (["--length", "80"], "not milliseconds"),
        (["--length", "1e300"], "limit"),
        (["--length", "0.0001"], "at least one sample"),
        (["--length", "nan"], "not a number"),
        (["--window", "5,6"], "outside the traces"),
        (["--window", "1"], "two numbers"),
        (["--white", "1"], "percent"),
        (["--source-key", "shot"], "not a trace header key"),
        (["--save", "/no/such/folder/f.npz"], "does not exist"),
        (["--lenght", "1"], "unrecognized"),
    ],
)
def test_bad_flags(refused, line_file, tmp_path, flags, message):
    assert message in refused("scdecon", line_file, tmp_path / "out.sgy", *flags)


def test_bad_files(refused, command, line, line_file, tmp_path):
    out, saved = tmp_path / "out.sgy", tmp_path / "f.npz"
    assert "does not exist" in refused("scdecon", tmp_path / "absent.sgy", out)
    assert "same file" in refused("scdecon", line_file, line_file, "--force")
    assert "same file" in refused("scdecon", line_file, out, "--save", out)
    sc.write(tmp_path / "bare.sgy", sc.Survey(line.survey.traces, 0.004))
    assert "--source-key" in refused("scdecon", tmp_path / "bare.sgy", out)
    assert "--force" in refused("wiener", line_file, tmp_path / "bare.sgy")
    sc.write(tmp_path / "silent.sgy", line.survey.with_traces(0 * line.survey.traces))
    assert "no live traces (400 all-zero)" in refused("scdecon", tmp_path / "silent.sgy", out)
    sc.save(saved, sc.surface_consistent_pef(line.survey[:100]))
    assert "lacks 12 source stations" in refused("apply", saved, line_file, out)
    assert "sample interval of 0.004" in refused("apply", saved, line_file, out, "--dt", 0.002)
    sc.save(saved, sc.wiener(line.survey[:100]), overwrite=True)
    assert "same traces" in refused("apply", saved, line_file, out)


def test_info_gives_null_for_what_is_unknown(command, tmp_path):
    blank = [(k, byte, "i", 0) for k in range(12) for byte in (73, 81)]
    printed = command("info", Form(su=True, microseconds=0).write(tmp_path / "in", *blank), "--json")
    facts = json.loads(printed.out)
    assert [facts[key] for key in ("traces", "samples", "dt", "sources", "receivers")] == [12, 24, None, None, None]
    assert "--dt" in printed.err


def test_su_flows_through_a_pipe(command, line, tmp_path):
    sc.write(tmp_path / "in.su", line.survey)
    command("scdecon", tmp_path / "in.su", tmp_path / "out.su")
    arguments = [sys.executable, "-m", "pylops_sc", "scdecon", "-", "-"]
    piped = subprocess.run(arguments, input=(tmp_path / "in.su").read_bytes(), capture_output=True, check=True)
    assert piped.stdout == (tmp_path / "out.su").read_bytes()


def test_demo(command, tmp_path):
    assert "after, to the true reflectivity" in command("demo", tmp_path / "new").out
    assert (tmp_path / "new/before-after.png").read_bytes().startswith(b"\x89PNG")


def test_help_loads_no_heavy_library():
    script = "import sys; from pylops_sc.cli.main import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pylops", "numba", "matplotlib", "scipy", "mpi4py"} & set(loaded)
