import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from test_tutorials import public_operators

import pylops_sc as sc

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


def test_the_first_example_needs_no_file_and_finds_the_statics(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (block,), variables = blocks("python"), {}
    assert README.index("```python") == README.index("```")
    exec(block, variables)
    A, truth, found, cmp = (variables[name] for name in ("A", "truth", "found", "cmp"))
    left = 1000 * (A @ (truth - found))
    shared = (np.bincount(cmp, left) / np.bincount(cmp))[cmp]
    assert np.corrcoef(found, truth)[0, 1] > 0.9
    # The figures that the README gives under the picture, in milliseconds.
    assert 1000 * np.std(A @ truth) == pytest.approx(6, abs=0.5)
    assert np.std(left - shared) == pytest.approx(0.2, abs=0.05)
    assert np.std(shared) == pytest.approx(1.3, abs=0.1)


def test_the_commands_run_in_order(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = "".join(blocks("sh")).replace("make demo", "pylops-sc demo --rough")
    for line in script.splitlines():
        if line.startswith("pylops-sc"):
            command(*shlex.split(line, comments=True)[1:])
    assert (tmp_path / "demo/land.html").exists()


def test_the_table_names_every_operator_and_nothing_that_is_not_public():
    named = set(re.findall(r"`(\w+)`", "".join(re.findall(r"^\|.*", README.split("\n## ")[1], re.MULTILINE))))
    assert public_operators() <= named <= set(sc.__all__)


def test_the_reference_lists_each_public_name_once():
    listed = re.findall(r"^   ([\w.]+)$", (ROOT / "docs/api.rst").read_text("utf-8"), re.MULTILINE)
    modules = {"qc": sc.qc, "synthetics": sc.synthetics}
    inner = [f"{prefix}.{name}" for prefix, module in modules.items() for name in module.__all__]
    assert sorted(listed) == sorted({*sc.__all__, *inner} - set(modules))


def test_help_needs_no_heavy_import():
    script = (
        "import sys; from pylops_sc.cli.main import build_parser; build_parser().format_help(); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pylops", "numba", "scipy", "matplotlib", "mpi4py"} & set(loaded)
