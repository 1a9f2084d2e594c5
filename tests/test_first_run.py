"""Compiling: the notice, and the second process that shares it."""

import logging
import os
import subprocess
import sys

import pytest
from kernel_calls import calls_of_land

import pylops_sc as sc
from pylops_sc._kernels import ahead
from pylops_sc._kernels.jit import kernel
from pylops_sc.cli.main import main

PEAKS = "windowing.largest_masked int32[:,::1], int32[::1], int32[::1]"
BLEND = "resampling.blend_rows float64[:,::1], int64[::1], int64[::1], float64[::1], float64[:,::1]"
SHARED = f"""
import numpy as np
from pylops_sc._kernels import ahead, resampling, windowing

with ahead.first_run([{PEAKS!r}, {BLEND!r}, "gone.kernel int64"], print) as run:
    windowing.peaks(np.ones((2, 3), np.float32))
    assert run.helper.wait() == 0
    rows, index = np.ones((1, 3)), np.zeros(1, np.int64)
    resampling.blend_rows(rows, index, index, np.ones(1), rows)
assert resampling.blend_rows.stats.cache_hits and not resampling.blend_rows.stats.cache_misses
"""
posix = pytest.mark.skipif(os.name != "posix", reason="there is no helper without file locks")


@pytest.fixture
def cold(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")


def test_the_list_is_what_land_calls(tmp_path):
    assert set(ahead.listed("land")) == set(calls_of_land(tmp_path)), "Run `make kernels`."


@posix
def test_the_helper_fills_the_cache_and_passes_over_a_stale_entry(cold):
    done = subprocess.run([sys.executable, "-c", SHARED], capture_output=True, text=True)
    assert (done.stderr, done.stdout) == ("", "Compiling for this machine. Later runs will start sooner.\n")


@posix
def test_the_helper_stops_when_its_parent_is_gone(cold, tmp_path):
    with ahead.first_run([PEAKS, BLEND], None) as run:
        run.compiling(PEAKS, cached=True)
        run.helper.stdin.close()  # as the system does when a process is killed
        assert run.helper.wait() == 0
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.parametrize(
    ("call", "cached", "variables"),
    [
        (PEAKS, False, {}),
        (PEAKS, True, {"NUMBA_NUM_THREADS": "1"}),
        (PEAKS, True, {"PMI_SIZE": "2"}),
        ("unlisted.kernel int64", True, {}),
        (BLEND, True, {}),
    ],
)
def test_no_helper_starts_where_it_would_not_help(monkeypatch, call, cached, variables):
    monkeypatch.setattr(os, "environ", os.environ | {"NUMBA_NUM_THREADS": "2"} | variables)
    with ahead.first_run([PEAKS, BLEND], None) as run:
        run.compiling(call, cached)
    assert run.helper is None


@pytest.mark.parametrize("quiet", [[], ["--quiet"]])
def test_the_command_says_once_that_it_compiles(monkeypatch, capsys, caplog, line_file, quiet):
    read = sc.read

    def compile_and_read(*arguments, **options):
        uncached = kernel(eval("lambda x: x"))  # it has no file to be cached beside
        assert uncached(1) == uncached(True)
        return read(*arguments, **options)

    arguments = ["wiener", str(line_file), str(line_file.with_name("out.sgy")), "--force", *quiet]
    assert main(arguments) == 0
    monkeypatch.setattr(sc, "read", compile_and_read)
    monkeypatch.setattr(sys, "argv", ["pylops-sc", *arguments])
    with caplog.at_level(logging.INFO, "pylops_sc"):
        assert main() == 0
    printed = capsys.readouterr()
    assert printed.err.count("Compiling") == printed.err.count("Set NUMBA_CACHE_DIR") == (not quiet)
    assert "Compiling" not in printed.out
    assert caplog.text.count("compiling") == 2
