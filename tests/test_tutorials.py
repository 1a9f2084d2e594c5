import runpy
from pathlib import Path

import pytest
from matplotlib import pyplot

TUTORIALS = sorted((Path(__file__).parents[1] / "tutorials").glob("plot_*.py"))


@pytest.mark.parametrize("script", TUTORIALS, ids=lambda path: path.stem)
def test_tutorial_runs_and_draws(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pyplot.close("all")
    runpy.run_path(str(script))
    assert pyplot.get_fignums()
    pyplot.close("all")
