import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from checks import assert_close
from on_ranks import SLOW

import pylops_sc as sc

MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
pytestmark = pytest.mark.skipif(MPIEXEC is None, reason="mpiexec is absent; make test installs it")

COMMANDS = {
    "scdecon": "scdecon in.sgy {0}.sgy --save {0}.npz --window 0.1,1.5",
    "spectral": "spectral in.sgy {0}.sgy --save {0}.npz --residuals {0}.csv --robust",
    "wiener": "wiener in.sgy {0}.sgy --save {0}.npz",
    "gathers": "wiener in.sgy {0}.sgy --by receiver --window 0,0.8 --window 0.8,1.6",
    "balance": "balance in.sgy {0}.sgy",
    "apply": "apply alone-wiener.npz in.sgy {0}.sgy",
    "sparse": "obn down.sgy up.sgy {0}.sgy --iterations 4 --rounds 2",
    "udd": "obn down.sgy up.sgy {0}.sgy --method udd",
    "migrate": "migrate in.sgy {0}.sgy --prestack --depth --dz 20 --velocity velocity.csv --gathers {0}-gathers.sgy",
    "mirror": "migrate down.sgy {0}.sgy --mirror --velocity 1500",
}


def launch(ranks, script, folder):
    """Several commands share one launch, which spares their start-up."""
    header = "import os, sys, pylops_sc as sc\nfrom pylops_sc.cli.main import main\n"
    header += "rank = int(os.environ.get('PMI_RANK', 0))\n"
    arguments = [MPIEXEC, "-n", str(ranks), sys.executable, "-c", header + textwrap.dedent(script)]
    return subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=240, stdin=subprocess.DEVNULL)


def run_all(ranks, prefix, folder):
    lines = [command.format(f"{prefix}-{name}") for name, command in COMMANDS.items()]
    script = f"""
        from pylops_sc.multiples.nodes import annihilation
        annihilation._PATCH_SAMPLES = 80_000
        for line in {lines}:
            assert main(line.split()) == 0, line
    """
    done = launch(ranks, script, folder)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("wrote") == len(COMMANDS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, line):
    folder, nodes = tmp_path_factory.mktemp("mpi"), sc.synthetics.node_survey(shots=(41, 1), nodes=(2, 1), samples=80)
    shuffled = line.survey[np.random.default_rng(0).permutation(len(line.survey))]
    status = np.where(np.arange(len(shuffled)) % 90 == 5, sc.TraceStatus.DEAD, sc.TraceStatus.LIVE)
    sc.write(folder / "in.sgy", sc.Survey(shuffled.traces, shuffled.dt, shuffled.geometry, status=status))
    sc.write_velocity(folder / "velocity.csv", sc.Velocity([10, 40], 0, [1900, 2200]))
    sc.write(folder / "down.sgy", nodes.down)
    sc.write(folder / "up.sgy", sc.Survey(nodes.up.traces, nodes.up.dt, nodes.up.geometry, status=status[:82]))
    return folder


def test_one_two_and_three_ranks_agree(folder):
    run_all(1, "alone", folder)
    for ranks in (2, 3):
        run_all(ranks, ranks, folder)
        for name in COMMANDS:
            alone, shared = sc.read(folder / f"alone-{name}.sgy"), sc.read(folder / f"{ranks}-{name}.sgy")
            assert np.array_equal(shared.headers.raw, alone.headers.raw)
            assert_close(shared.traces, alone.traces, 1e-3)
        for name in ("scdecon", "spectral", "wiener"):
            saved = sc.load(folder / f"{ranks}-{name}.npz")
            assert np.array_equal(saved.status, sc.load(folder / f"alone-{name}.npz").status)
            assert_close(
                saved.apply(sc.read(folder / "in.sgy")).traces, sc.read(folder / f"alone-{name}.sgy").traces, 1e-3
            )


def test_the_library_with_pylops_mpi(folder):
    script = """
        import numpy as np, pylops, pylops_mpi
        part, whole = sc.read("in.sgy", shared=True), sc.read("in.sgy")
        assert len(part) == len(whole) // 2
        sc.save("library.npz", sc.balance(part), shared=True)
        assert len(sc.load("library.npz").status) == len(whole)

        A = pylops_mpi.MPIVStack([sc.Incidence(part.geometry)])
        x = pylops_mpi.DistributedArray(A.shape[1], partition=pylops_mpi.Partition.BROADCAST)
        x[:] = np.arange(A.shape[1])
        B = sc.Incidence(whole.geometry)
        assert np.allclose((A.H @ (A @ x)).local_array, B.H @ (B @ x.local_array))
    """
    done = launch(2, script, folder)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("trouble", "messages"), [("os.kill(os.getpid(), 9)", 0), ("raise OSError(28, 'No space left')", 1)]
)
def test_a_rank_that_fails_while_writing_leaves_nothing(trouble, messages, folder, tmp_path):
    script = f"""
        from pylops_sc.io import writer
        def encode(*_):
            {trouble}
        if rank == 1:
            writer.encode = encode
        sys.exit(main(["wiener", {str(folder / "in.sgy")!r}, "out.sgy", "--save", "out.npz"]))
    """
    done = launch(3, script, tmp_path)
    assert done.returncode != 0
    assert done.stderr.count("pylops-sc: error") == messages
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("before", "command", "message"),
    [("sys.modules['mpi4py'] = None", "wiener", "[mpi]"), ("", "logdecon", "one process")],
)
def test_a_launch_that_cannot_be_shared_is_refused(before, command, message, folder, tmp_path):
    done = launch(2, f"{before}\nsys.exit(main([{command!r}, {str(folder / 'in.sgy')!r}, 'out.sgy']))", tmp_path)
    assert done.returncode == 2
    assert done.stderr.count(message) == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("empty", [0, 1])
def test_a_rank_with_no_live_traces(empty, line, tmp_path, command):
    dead = (np.arange(len(line.survey)) < len(line.survey) // 2) != empty
    sc.write(tmp_path / "in.sgy", sc.Survey(line.survey.traces, line.survey.dt, line.survey.geometry, status=dead))
    script = """
        for name in ("scdecon", "spectral", "balance"):
            assert main([name, "in.sgy", f"{name}.sgy", "--report", f"{name}.html"]) == 0
    """
    done = launch(2, script, tmp_path)
    assert done.returncode == 0, done.stderr
    for name in ("scdecon", "spectral", "balance"):
        command(name, tmp_path / "in.sgy", tmp_path / "alone.sgy", "--force")
        assert_close(sc.read(tmp_path / f"{name}.sgy").traces, sc.read(tmp_path / "alone.sgy").traces, 2e-3)


@pytest.mark.parametrize("flags", ["['--length', str(0.04 + rank / 50)]", "['--nonsense'] * rank"])
def test_ranks_with_different_arguments_stop_with_one_message(flags, folder, tmp_path):
    done = launch(2, f"sys.exit(main(['scdecon', {str(folder / 'in.sgy')!r}, 'out.sgy', *{flags}]))", tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("error") == done.stderr.count("different arguments") == 1
    assert not list(tmp_path.iterdir())


def test_copies_from_a_launcher_that_mpi_does_not_know_stop_with_one_message(folder, tmp_path):
    arguments = [sys.executable, "-m", "pylops_sc", "wiener", folder / "in.sgy", tmp_path / "out.sgy"]
    launched = [os.environ | {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": rank} for rank in "01"]
    copies = [subprocess.run(arguments, env=each, capture_output=True, text=True, timeout=60) for each in launched]
    assert [copy.returncode for copy in copies] == [2, 2]
    assert "".join(copy.stderr for copy in copies).count("cannot see each other") == 1
    assert not list(tmp_path.iterdir())


ON_GATHERS = [
    "nmo {0}.sgy {1}-nmo.sgy --velocity 2000 --divergence",
    "stack {0}.sgy {1}-stack.sgy --velocity 2000",
    "condition {0}.sgy {1}-edited.sgy --edits swell,spikes,traces --mute 0,0.05,900,0.3 --table {1}-edited.csv",
    "statics {0}.sgy {1}-statics.sgy --velocity 2000 --rounds 2 --residuals {1}-statics.csv",
]
ON_HILLS = [
    "refraction {0}.sgy {1}-datum.sgy --pad --residuals {1}-datum.csv",
    "land {0}.sgy {1}-land.sgy --skip ground-roll,phase,constant-phase --stack {1}-section.sgy "
    "--picks {1}-picks.csv --table {1}-edits.csv --save {1}.npz",
    "apply {1}.npz {0}.sgy {1}-applied.sgy",
]


def lines_for(prefix):
    lines = [line.format("hills", f"{prefix}/hills") for line in ON_GATHERS + ON_HILLS]
    return lines + [line.format("area", f"{prefix}/area") for line in ON_GATHERS]


@pytest.fixture(scope="module")
def gathers(tmp_path_factory):
    """One launch of three ranks, on a shuffled line and a shuffled area. The tests look at what it left."""
    folder = tmp_path_factory.mktemp("gathers")
    for name, made in {
        "hills": sc.synthetics.hilly_line(shots=12, channels=29, samples=250),
        "area": sc.synthetics.land_patch(lines=(3, 3), statics=0.004),
    }.items():
        survey = made.survey[np.random.default_rng(0).permutation(len(made.survey))]
        survey.traces[::50, 100] = 100 * np.abs(survey.traces).max()
        status = np.where(np.arange(len(survey)) % 90 == 5, sc.TraceStatus.DEAD, sc.TraceStatus.LIVE)
        sc.write(folder / f"{name}.sgy", sc.Survey(survey.traces, survey.dt, survey.geometry, status=status))
    for name in ("alone", "shared"):
        (folder / name).mkdir()
    script = f"""
        for line in {lines_for("shared")}:
            assert main(line.split()) == 0, line
        assert main("stack area.sgy cube.su --velocity 2000 --report cube.html".split()) == 0
        sys.path.append({str(Path(__file__).parent)!r})
        import on_ranks
        on_ranks.run()
    """
    done = launch(3, script, folder)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("wrote") == len(lines_for("shared")) + 1
    return folder


def assert_same_table(found, wanted):
    for one, other in zip(*(re.split("[,\n]", table.read_text()) for table in (found, wanted)), strict=True):
        assert one == other or float(one) == pytest.approx(float(other), rel=1e-6), wanted.name


def test_three_ranks_give_one_ranks_gathers_and_stacks(gathers, command, monkeypatch):
    monkeypatch.chdir(gathers)
    for line in lines_for("alone"):
        command(*line.split())
    for alone in [*gathers.glob("alone/*.sgy"), *gathers.glob("alone/*.csv")]:
        shared = gathers / "shared" / alone.name
        if alone.suffix == ".csv":
            assert_same_table(shared, alone)
        else:
            assert np.array_equal(sc.read(shared).headers.raw, sc.read(alone).headers.raw), alone.name
            assert_close(sc.read(shared).traces, sc.read(alone).traces, 1e-5)
    assert (gathers / "cube.html").stat().st_size


def test_a_flow_on_a_shared_survey_is_that_of_the_whole(gathers):
    survey = sc.read(gathers / "hills.sgy")
    flow = sc.land(survey, 2000, window=(0.2, 0.9), skip=SLOW)
    saved = sc.load(gathers / "library.npz")
    assert np.array_equal(saved.status, survey.status)
    for name, wanted in (("land", flow.output), ("section", flow.stack()), ("applied", saved.apply(survey))):
        assert_close(sc.read(gathers / f"library-{name}.sgy").traces, wanted.traces, 1e-5)


def test_a_rank_with_a_full_temporary_disk_stops_all_with_one_message(folder, tmp_path):
    script = f"""
        from pylops_sc.survey.scratch import Scratch
        def full(self, traces, append=Scratch.append):
            if self.shape[0]:
                raise OSError(28, "No space left")
            append(self, traces)
        if rank == 1:
            Scratch.append = full
        sys.exit(main(["condition", {str(folder / "in.sgy")!r}, "out.sgy", "--table", "out.csv"]))
    """
    done = launch(2, script, tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("error") == done.stderr.count("No space left") == 1
    assert not list(tmp_path.iterdir())
