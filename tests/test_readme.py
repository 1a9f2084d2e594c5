import re
import shlex
import subprocess
import sys
from pathlib import Path

README = (Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8")


def test_the_examples_run_in_order(tmp_path, command, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ran = []
    for language, block in re.findall(r"```(\w+)\n(.*?)```", README, re.DOTALL):
        if language == "python":
            exec(block, {})
            ran.append(language)
        for line in block.replace("make demo", "pylops-sc demo --rough").splitlines():
            if line.startswith("pylops-sc") and language == "sh":
                command(*shlex.split(line, comments=True)[1:])
                ran.append(language)
    assert set(ran) == {"sh", "python"}


def test_help_needs_no_heavy_import():
    script = (
        "import sys; from pylops_sc.cli.main import build_parser; build_parser().format_help(); print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"pylops", "numba", "scipy", "matplotlib", "mpi4py"} & set(loaded)
