"""Every method hands a sound operator to the user's solver, and the fast default equals that composition."""

import numpy as np
import pylops
import pytest
from checks import CheckedLsqr, assert_close, misfit

import pylops_sc as sc

FOUR = ("source", "receiver", "midpoint", "offset")


@pytest.fixture(scope="module")
def small():
    return sc.synthetics.land_line(shots=8, channels=13, samples=200, statics=0.003, gains=0.3)


@pytest.fixture(scope="module")
def nodes():
    return sc.synthetics.node_survey(shots=(15, 1), nodes=(3, 1), spacing=30, samples=50, dt=0.014, depth=150)


def outputs(method, survey, *arguments, iterations_of_lsqr=400, **options):
    lsqr = CheckedLsqr(iterations_of_lsqr)
    pair = [method(survey, *arguments, **options, solver=solver).apply(survey).traces for solver in (lsqr, "auto")]
    assert lsqr.calls
    return pair


@pytest.mark.parametrize(
    "options", [{}, {"terms": FOUR}, {"terms": FOUR, "smoothing": 2.0}, {"robust": True}, {"damping": 0.5}]
)
@pytest.mark.parametrize("shape", [(), (3,)])
def test_decompose(options, shape, random):
    geometry = sc.synthetics.rolling_spread(20, 15, 2)
    values, weights = 1e-9 * random.normal(size=(300, *shape)), random.uniform(0, 1, 300) * (np.arange(300) != 9)
    own, fast = (sc.decompose(geometry, values, weights=weights, solver=s, **options) for s in (CheckedLsqr(), "auto"))
    assert own.converged
    assert own.solver == "CheckedLsqr"
    for term in fast.names:
        assert misfit(own[term].values, fast[term].values) < 1e-3
    assert_close(own.average, fast.average, 1e-3)


def test_balance_spectral_and_statics(small):
    assert misfit(*outputs(sc.balance, small.survey)) < 1e-3
    assert misfit(*outputs(sc.spectral, small.survey, length=0.04)) < 1e-3
    assert misfit(*outputs(sc.statics, small.survey, small.velocity, rounds=2)) < 1e-2


@pytest.mark.parametrize("by", ["trace", "receiver"])
def test_wiener(by, small, random):
    weights = random.uniform(0.5, 1, len(small.survey))
    options = {"by": by, "length": 0.024, "gap": 0.008, "white": 0.05, "weights": weights, "window": (0.1, 0.7)}
    assert misfit(*outputs(sc.wiener, small.survey, **options)) < 1e-3


@pytest.mark.parametrize("options", [{}, {"window": (0.1, 0.7), "tpow": 1, "white": 0.05}, {"source_phase": "zero"}])
def test_surface_consistent_pef(options):
    """The objective is not convex. With filters too short for the ringing, the two can end in different minima."""
    survey = sc.synthetics.land_line(shots=8, channels=13, samples=200, reverberation=0).survey
    own, fast = (
        sc.surface_consistent_pef(survey, length=0.024, tolerance=1e-6, iterations=200, solver=s, **options)
        for s in (CheckedLsqr(), "auto")
    )
    assert own.history[0] == pytest.approx(fast.history[0], rel=1e-4)
    assert own.objective == pytest.approx(fast.objective, rel=0.005)
    assert misfit(own.apply(survey).traces, fast.apply(survey).traces) < 0.1


@pytest.mark.parametrize("peg_legs", [False, True])
def test_demultiple_from_a_file(peg_legs, tmp_path):
    sc.write(tmp_path / "in.sgy", sc.synthetics.marine_line(shots=2, channels=8, samples=400).survey)
    shots = sc.read(tmp_path / "in.sgy")
    own, fast = (sc.demultiple(shots, peg_legs=peg_legs, solver=s) for s in (CheckedLsqr(), "auto"))
    assert misfit(own.multiples.traces, fast.multiples.traces) < 1e-3
    assert_close(own.multiples.traces + own.primaries.traces, shots.traces, 1e-5)


def test_debubble_dereverberate():
    gather = sc.synthetics.marine_line(shots=1, channels=6, samples=300, depths=(150, 150)).survey
    options = {"bubble_filter": (0.1, 0.012), "reverberation_filter": (0.19, 0.02)}
    own, fast = (sc.debubble_dereverberate(gather, 1500, solver=s, **options) for s in (CheckedLsqr(), "auto"))
    assert misfit(own.output.traces, fast.output.traces) < 1e-2


@pytest.mark.parametrize(
    ("method", "steps", "options"),
    [
        ("udd", 400, {}),
        ("ddd", 400, {}),
        ("afd", 10, {"iterations": 10}),
        ("mdd", 400, {}),
        ("sparse", 400, {"iterations": 300, "white": 0.1, "rounds": 2}),
    ],
)
def test_ocean_bottom(method, steps, options, nodes, monkeypatch):
    monkeypatch.setattr("pylops_sc.multiples.nodes.patches._PATCH_SAMPLES", 8000)
    own, fast = (sc.obn(nodes.down, nodes.up, method=method, solver=s, **options) for s in (CheckedLsqr(steps), "auto"))
    assert misfit(own.multiples.traces, fast.multiples.traces) < 1e-2


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (lambda A, b: (A.H @ b, 1), "tuple"),
        (lambda A, b: b, "columns"),
        (lambda A, b: None, "Return the model"),
        (lambda A, b: np.full(A.shape[1], np.nan), "not finite"),
        ("gmres", "choose from"),
    ],
)
def test_a_solver_that_returns_no_model_is_refused(solver, message, small):
    with pytest.raises(sc.InputError, match=message):
        sc.balance(small.survey, solver=solver)


def test_a_solver_that_stops_short_draws_a_warning(small):
    with pytest.warns(sc.DataWarning, match="not converged"):
        assert not sc.balance(small.survey, solver=CheckedLsqr(2)).decomposition.converged


def test_a_result_with_the_users_parts_can_be_saved(small, tmp_path):
    smooth = sc.Penalty(lambda shape: pylops.FirstDerivative(shape, axis=0), term="receiver")
    gains = sc.balance(small.survey, solver=CheckedLsqr(), penalty=smooth, callback=lambda step: None)
    sc.save(tmp_path / "gains.npz", gains)
    assert sc.load(tmp_path / "gains.npz").settings["solver"] == "CheckedLsqr"


ITERATED = {
    "balance": lambda line, nodes, **own: sc.balance(line.survey, **own).decomposition.history,
    "spectral": lambda line, nodes, **own: sc.spectral(line.survey, robust=True, **own).decomposition.history,
    "statics": lambda line, nodes, **own: sc.statics(line.survey, line.velocity, rounds=2, **own).stack_power[1:],
    "joint": lambda line, nodes, **own: sc.surface_consistent_pef(line.survey, **own).history[1:],
    "burg": lambda line, nodes, **own: sc.surface_consistent_pef(line.survey, design="burg", **own).history[1:],
    "cascade": lambda line, nodes, **own: sc.surface_consistent_pef(line.survey, design="cascade", **own).history[1:],
    "logdecon": lambda line, nodes, **own: sc.logdecon(line.survey, bubble=0.1, **own).history[1:],
    "obn": lambda line, nodes, **own: np.unique(sc.obn(nodes.down, nodes.up, **own).history),
}


@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
@pytest.mark.parametrize("name", ITERATED)
def test_a_callback_sees_each_step_and_can_stop_them(name, small, nodes):
    seen = []
    history = ITERATED[name](small, nodes, callback=seen.append)
    assert [step.number for step in seen] == list(range(1, len(history) + 1))
    assert sorted(step.objective for step in seen) == pytest.approx(sorted(history))
    assert not np.array_equal(seen[0].model, seen[-1].model)

    def stop(step):
        raise StopIteration

    assert len(ITERATED[name](small, nodes, callback=stop)) == 1
