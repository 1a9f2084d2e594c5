"""A command that fails, anywhere, leaves the old files as they were."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import pylops_sc as sc
from pylops_sc.cli.main import main
from pylops_sc.io import writer

RUNS = [
    "scdecon in.sgy o.sgy --save o.npz --table o.csv --report o.html",
    "balance in.sgy o.sgy --save o.npz --table o.csv --residuals o2.csv",
    "condition in.sgy o.sgy --table o.csv",
    "land in.sgy o.sgy --stack o2.sgy --picks o.csv --save o.npz --velocity 2200 --skip scdecon,statics,phase,mix",
    "demultiple sea.sgy o.sgy --model o2.sgy --table o.csv",
    "obn down.sgy up.sgy o.sgy --model o2.sgy --down-output o3.sgy --method ddd",
    "velan sea.sgy o.csv",
    "convert in.sgy o.sgy",
]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nodes = sc.synthetics.node_survey(shots=(41, 1), nodes=(2, 1), samples=80)
    sc.write("in.sgy", sc.synthetics.land_line(shots=10, channels=25, samples=300).survey)
    sc.write("sea.sgy", sc.synthetics.marine_line(shots=8, channels=20, samples=350).survey)
    sc.write("down.sgy", nodes.down)
    sc.write("up.sgy", nodes.up)
    return tmp_path


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def full_at(count, real):
    calls = []

    def call(*arguments, **options):
        calls.append(1)
        if len(calls) == count:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return real(*arguments, **options)

    return call


@pytest.mark.parametrize("call", ["fsync", "replace"])
@pytest.mark.parametrize("run", RUNS, ids=lambda run: run.split()[0])
def test_a_full_disk_at_any_write_changes_nothing(run, call, folder, monkeypatch, capsys):
    outputs = [word for word in run.split()[1:] if word.startswith("o")]
    for name in outputs[::2]:
        Path(name).write_text(f"the old {name}")
    before = contents(folder)
    for count in range(1, len(outputs) + 1):
        with monkeypatch.context() as patch:
            patch.setattr(os, call, full_at(count, getattr(os, call)))
            assert main([*run.split(), "--force"]) == 2
        printed = capsys.readouterr()
        assert "No space left" in printed.err
        assert "wrote" not in printed.out
        assert contents(folder) == before


@pytest.mark.parametrize("links", [True, False])
def test_a_file_that_appears_during_the_run_is_kept(links, folder, monkeypatch, capsys):
    def no_links(*_, **__):
        raise OSError(errno.EPERM, "no hard links here")

    def encode(*arguments, real=writer.encode):
        Path("o.npz").write_text("someone else's")
        return real(*arguments)

    if not links:
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
        monkeypatch.setattr(os, "link", no_links)
    before = contents(folder)
    monkeypatch.setattr(writer, "encode", encode)
    monkeypatch.setattr("pylops_sc.io.saved.check_output", lambda *_, **__: None)
    assert main(["wiener", "in.sgy", "o.sgy", "--save", "o.npz"]) == 2
    assert "appeared while" in capsys.readouterr().err
    assert contents(folder) == before | {"o.npz": b"someone else's"}
    assert main(["wiener", "in.sgy", "o.sgy", "--save", "o.npz", "--force"]) == 0
    assert set(contents(folder)) == {*before, "o.npz", "o.sgy"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs files with no name")
def test_a_kill_before_the_last_output_leaves_nothing(folder):
    Path("o.sgy").write_text("old")
    sc.write("in.su", sc.read("in.sgy"))
    before = contents(folder)
    script = (
        "import os, numpy; numpy.savez = lambda *a, **k: os.kill(os.getpid(), 9)\n"
        "from pylops_sc.cli.main import main; main('wiener - o.sgy --save o.npz --force'.split())"
    )
    environment = os.environ | {"TMPDIR": str(folder)}
    assert subprocess.run([sys.executable, "-c", script], input=before["in.su"], env=environment).returncode == -9
    assert contents(folder) == before


def test_standard_output_by_name_holds_traces_alone(folder, capfdbinary):
    assert main(["wiener", "in.sgy", "/dev/stdout"]) == 0
    printed = capfdbinary.readouterr()
    Path("piped.sgy").write_bytes(printed.out)
    assert b"wrote" in printed.err
    assert np.array_equal(sc.read("piped.sgy").traces, sc.wiener(sc.read("in.sgy")).apply(sc.read("in.sgy")).traces)
