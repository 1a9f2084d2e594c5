"""The tutorials run, use public parts only, equal the built-in methods, and show what their text says."""

import ast
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pylops
import pytest
from matplotlib import pyplot

import pylops_sc as sc

TUTORIALS = sorted((Path(__file__).parents[1] / "tutorials").glob("plot_*.py"))
each_tutorial = pytest.mark.parametrize("script", TUTORIALS, ids=lambda path: path.stem)


def public_operators():
    classes = {name: value for name in sc.__all__ if isinstance(value := getattr(sc, name), type)}
    return {name for name, value in classes.items() if issubclass(value, pylops.LinearOperator)}


def misfit(composed, built_in):
    assert composed.shape == built_in.shape
    return np.linalg.norm(composed - built_in) / np.linalg.norm(built_in)


def unit(traces):
    spectra = np.fft.rfft(traces)
    return spectra / np.linalg.norm(spectra, axis=1, keepdims=True)


def shifted_traces(t):
    assert np.allclose(t.SH.todense(), t.matrix)
    levinson = sc.wiener(sc.Survey(t.trace, t.dt), length=6 * t.dt, white=0).filters.waveforms[0]
    assert misfit(np.r_[1, -t.b], levinson) < 1e-4


def surface_consistent(t):
    # Loose, because the two stop at different places along a flat valley.
    assert misfit(t.composed, t.built_in) < 0.1
    assert t.minimum.history[-1] / len(t.survey) == pytest.approx(t.filters.objective, rel=0.01)
    assert t.steps[0].objective < 1.05 * t.filters.objective
    assert misfit(t.by_lags, t.by_traces) < 1e-4


def cascade(t):
    assert misfit(t.composed, t.built_in) < 1e-3
    assert t.others["joint"].objective < t.cascades[-1].objective
    likeness = t.measures["likeness to the reflectivity"]
    assert np.ptp([likeness(filters) for filters in (*t.cascades, *t.others.values())]) < 0.01


def multigrid(t):
    assert misfit(t.composed, t.built_in) < 1e-6
    assert misfit(t.composed, t.model) < 1e-6
    assert len(t.iterates) < 10 and t.plain_iterations > 50
    assert np.abs(t.fits["cg"]["source"].values - t.truth["source"]).max() == pytest.approx(0.005, abs=0.001)


def ground_roll(t):
    single, two, four = (np.array(t.scores[name]) for name in ("trace by trace", "two terms", "four terms"))
    assert single.argmin() == 0 and single[0] < two[0]
    assert np.all(four > two) and np.abs(four - single[-1]).max() < 0.01
    assert t.found["midpoint"].std() < 0.2 * t.found["receiver"].std()
    offset, frequency = np.unravel_index(t.found["offset"].argmax(), t.found["offset"].shape)
    assert t.A.stations["offset"].keys[offset] < 200 and t.frequency[frequency] < 15
    assert t.left_over["dip notch"] < t.left_over["clip"] < t.left_over["low cut"] < -2


def land_flow(t):
    assert misfit(t.composed, t.built_in) < 1e-5
    rises = np.diff(list(t.scores.values()))
    assert rises.min() > 0 and rises.argmax() == 2
    assert t.rounds[0].objective > 0.9 * t.rounds[-1].objective
    assert np.median(np.abs(t.again.picks)) < 0.2 * np.median(np.abs(t.statics.picks))
    assert t.again.mean_correlation > t.statics.mean_correlation


def your_own_operator(t):
    assert misfit(t.composed - t.composed.mean(), t.built_in - t.built_in.mean()) < 1e-5
    assert np.std(t.composed - t.weathering) < 2 / 3 * np.std(t.plain - t.weathering)
    assert t.tied[t.known] == pytest.approx(t.weathering[t.known], abs=1e-3)
    assert misfit(t.tied, t.weathering) < misfit(t.built_in, t.weathering) / 3


def log_domain(t):
    # They agree to 1e-6, but single precision could stop the built-in one an iteration apart.
    assert misfit(t.composed, t.built_in) < 0.01
    assert t.minimum.fun < t.objective(t.step)[0] < t.objective(t.zero)[0]
    assert t.scores["with symmetry"] > t.scores["without symmetry"] + 0.05


def marine_flow(t):
    assert misfit(t.composed, t.built_in.traces) < 1e-3
    assert np.all(np.diff(t.left["the paper"]) > 0)
    assert t.left["gap follows offset"][-1] == pytest.approx(-5, abs=1)
    assert misfit(t.imaged, t.depth.traces) < 0.02
    assert t.alike > 0.85
    assert t.by_time > max(0.95, t.alike)
    assert t.factor == pytest.approx(-0.4, abs=0.04)


def ocean_bottom(t):
    assert sc.qc.likeness(t.going_up, t.line.up[t.gather]) > 0.98
    assert misfit(t.remade, t.p[t.lost]) < 0.05
    assert t.predicted["flat"] > 0.98 and t.predicted["dipping"] < 0.7
    assert misfit(t.composed, t.built_in) < 1e-3
    assert t.scores["sparse"] < t.scores["LSQR"] - 3
    assert t.scores["sparse"] < t.scores["mdd"] < min(t.scores[name] for name in ("udd", "ddd", "afd"))
    assert t.results["sparse"].settings["aperture"] == pytest.approx(700)
    for name in ("ddd", "afd", "mdd", "sparse"):
        assert t.seabed_error[f"{name} reflectivity"] < (10 if name in ("mdd", "sparse") else 20)
    assert t.ghostly["after obn"] < t.ghostly["up-going"] / 10


def rough_line(t):
    assert t.spectra["less its hum"][96] < 0.05 * t.spectra["recorded"][96]  # 60 Hz
    hertz = {name: score.bandwidth for name, score in t.scores.items()}
    assert hertz["deconvolved"] < hertz["edited"] and hertz["shaped"] > 5 * hertz["recorded"]
    raw, done, truth = (unit(section.traces[20:-20, 75:325]) for section in t.stacks.values())
    lags = np.exp(2j * np.pi * np.outer(np.fft.rfftfreq(250), np.arange(-3, 3, 0.25)))
    before, after = ((x * truth.conj() @ lags).real.max(axis=1).mean() for x in (raw, done))
    assert after > 0.7 > 1.5 * before


def surface_multiples(t):
    assert t.scores["srme"] < -15 < t.scores["one round, by hand"] < min(-5, t.scores["along each trace"])
    assert t.scores["srme"] < t.scores["and in patches"] < t.scores["one round, by hand"] - 1
    assert np.abs(t.errors).max() < 12
    assert t.matched_share["rough"] + 0.04 < t.matched_share["mended"] > 0.9


def sparse_radon(t):
    assert t.scores["sparse"] < min(-18, t.scores["least squares"] - 3)
    assert np.mean(t.sparse != 0) < 0.1
    assert t.unmuted["radon_demultiple"] < t.unmuted["sparse parabolas"] - 2


def around_moveout(t):
    assert misfit(t.composed, t.built_in) < 0.01
    assert t.left < -12


def refraction_statics(t):
    assert t.errors["reweighted"] < min(0.0015, t.errors["least squares"] / 1.5)
    assert np.sum(t.robust.weights[t.wild & t.head] > 0.1) == 2
    assert t.rock == pytest.approx(1800, rel=0.01) and t.soil == pytest.approx(600, rel=0.1)
    assert np.std(t.composed - t.built_in) < 0.0015
    assert t.alike["after statics"] > 0.75 and t.alike["as recorded"] < 0.4


def vibroseis(t):
    assert misfit(t.correlated, t.built_in.traces) < 1e-9 and misfit(t.converted, t.built_in_converted.traces) < 1e-9
    assert t.likeness["converted, then spiked"] > 0.9 > 0.6 > t.likeness["spiked"]
    assert t.likeness["converted, then spiked"] > t.likeness["correlated"] + 0.05


def cube(t):
    assert misfit(t.composed, t.built_in) < 1e-3
    assert t.likeness["and filled"] > 0.95 > t.likeness["corrected"] > 0.85 > 0.7 > t.likeness["as recorded"]
    empty = t.fold == 0
    assert empty.any() and not t.built_in[empty].any() and sc.qc.likeness(t.filled[empty], t.answer[empty]) > 0.9


def least_squares_migration(t):
    assert t.unexplained["least squares"] < t.unexplained["adjoint"] / 3
    assert t.unforeseen["smooth least squares"] < t.unforeseen["least squares"] < t.unforeseen["adjoint"] / 2
    assert t.evenness["least squares"] < t.evenness["adjoint"] / 2


@each_tutorial
def test_tutorial_draws_and_is_true(script, tmp_path, monkeypatch):
    """The function above that has the tutorial's name checks its variables."""
    monkeypatch.chdir(tmp_path)
    pyplot.close("all")
    variables = runpy.run_path(str(script))
    drawn = pyplot.get_fignums()
    pyplot.close("all")
    assert drawn
    globals()[script.stem.split("_", 2)[2]](SimpleNamespace(**variables))


@each_tutorial
def test_tutorial_uses_public_parts_only(script):
    others = {"matplotlib", "numpy", "pylops", "pyproximal", "scipy", *sys.stdlib_module_names}
    for node in ast.walk(ast.parse(script.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom) and ast.unparse(node) != "import pylops_sc as sc":
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                assert name.split(".")[0] in others and "._" not in name, name
        if isinstance(node, ast.Attribute):
            assert node.attr == "__init__" or not node.attr.startswith("_"), ast.unparse(node)
            if module := {"sc": sc, "sc.qc": sc.qc, "sc.synthetics": sc.synthetics}.get(ast.unparse(node.value)):
                assert node.attr in module.__all__, ast.unparse(node)


@each_tutorial
def test_tutorial_has_a_dot_test_and_a_pylops_solve(script):
    called = {ast.unparse(node.func) for node in ast.walk(ast.parse(script.read_text())) if isinstance(node, ast.Call)}
    assert "pylops.utils.dottest" in called
    assert any(name.startswith("pylops.optimization.") for name in called)


def test_every_operator_is_built_in_some_tutorial():
    built = set()
    for script in TUTORIALS:
        for node in ast.walk(ast.parse(script.read_text())):
            if isinstance(node, ast.Call):  # sc.Name(...), or one of its other constructors
                built.add(".".join(ast.unparse(node.func).split(".")[:2]))
            if isinstance(node, ast.ClassDef):
                built.update(map(ast.unparse, node.bases))
    assert not {f"sc.{name}" for name in public_operators()} - built
