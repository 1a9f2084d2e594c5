import os
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import pylops_sc as sc
from pylops_sc.cli.main import main

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    folder = Path(os.environ.get("PYLOPS_SC_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the reference data are absent; set PYLOPS_SC_DATA to their folder")
    return folder


@pytest.fixture(params=[np.float32, np.float64])
def dtype(request):
    return request.param


@pytest.fixture
def random():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def line():
    return sc.synthetics.land_line(shots=16, channels=25, samples=400)


@pytest.fixture(scope="session")
def marine():
    return sc.synthetics.marine_line(shots=40)


@pytest.fixture
def line_file(line, tmp_path):
    sc.write(tmp_path / "line.sgy", line.survey)
    return tmp_path / "line.sgy"


@pytest.fixture
def command(capsys):
    """Run a command that must succeed; gives what it printed."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        assert status == 0, printed.err
        return printed

    return run


@pytest.fixture
def refused(capsys, tmp_path):
    """Run a command that must fail with one message and leave no file; gives the message."""

    def run(*arguments):
        before = set(tmp_path.rglob("*"))
        status = main([str(argument) for argument in arguments])
        errors = [line for line in capsys.readouterr().err.splitlines() if "warning:" not in line]
        assert status == 2
        assert len(errors) == 1
        assert set(tmp_path.rglob("*")) == before
        return errors[0]

    return run


@pytest.fixture(scope="session")
def rough():
    return sc.synthetics.rough_line(shots=24, channels=41, samples=400)


@pytest.fixture(scope="session")
def hills():
    return sc.synthetics.hilly_line(shots=20, channels=41, samples=400)


@pytest.fixture
def noise(line, random):
    return line.survey.with_traces(random.standard_normal(line.survey.shape, dtype="float32"))
