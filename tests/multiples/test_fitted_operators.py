"""Each fitted result is an operator that passes the dot test, and gives the method's output from its input."""

import pickle

import numpy as np
import pylops
import pytest
from checks import assert_adjoint, assert_close

import pylops_sc as sc
from pylops_sc.multiples.nodes import patches

pytestmark = pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")


def flawed(survey):
    """With a dead, a silent, a non-finite and a spiked trace."""
    traces, status = survey.traces.copy(), survey.status.copy()
    status[5], traces[11], traces[17, 9], traces[29, 50] = sc.TraceStatus.DEAD, 0, np.nan, 30 * traces.max()
    return sc.Survey(traces, survey.dt, survey.geometry, status=status, delay=survey.delay)


def assert_reproduces(result, surveys, wanted, within=1e-5):
    given = np.vstack([survey.traces for survey in surveys])
    for dtype in (None, "float64"):
        operator = result.operator(*surveys, dtype=dtype)
        found = operator @ given
        assert found.dtype == (dtype or given.dtype)
        assert np.array_equal(np.isnan(found), np.isnan(wanted))
        # Against the change, since the identity would pass beside a loud trace.
        change = np.nanmax(np.abs(wanted - surveys[0].traces))
        assert np.nanmax(np.abs(found - wanted)) < within * change + 1e-7 * np.nanmax(np.abs(wanted))
        assert change > 0
    assert_adjoint(operator)
    assert pylops.utils.dottest(operator)


@pytest.fixture(scope="module")
def shots():
    return sc.synthetics.marine_line(shots=4, channels=12).survey


@pytest.mark.parametrize("options", [{}, {"peg_legs": True, "tpow": 1}, {"method": "nmo"}, {"solver": "lsqr"}])
def test_demultiple(shots, options):
    survey = flawed(shots)
    result = sc.demultiple(survey, **options)
    assert_reproduces(result, [survey], result.primaries.traces)


def test_demultiple_of_a_file(shots, tmp_path):
    sc.write(tmp_path / "shots.sgy", shots)
    survey = sc.read(tmp_path / "shots.sgy")
    result = sc.demultiple(survey)
    assert_close(result.operator(survey) @ survey.traces, result.primaries.traces, 1e-6)


def test_the_filters_stay_those_of_the_fit(shots, random):
    survey = shots.with_traces(shots.traces.copy())
    result = sc.demultiple(survey)
    survey.traces[:] = random.standard_normal(survey.shape)
    assert_close(result.operator(survey) @ shots.traces, result.primaries.traces, 1e-6)


@pytest.mark.parametrize("rounds", [1, 3])
def test_srme(rounds):
    survey = flawed(sc.synthetics.streamer_line(shots=24, channels=10, duration=0.9).survey)
    result = sc.srme(survey, rounds=rounds, patch=(6, 0.3))
    assert_reproduces(result, [survey], result.primaries.traces, 1e-4)


def test_srme_that_finds_nothing_is_the_identity(random):
    survey = sc.Survey(random.standard_normal((240, 200)), 0.004, sc.synthetics.rolling_spread(24, 10))
    assert np.array_equal(sc.srme(survey).operator(survey) @ survey.traces, survey.traces)


@pytest.fixture(scope="module", params=[(45, 1), (9, 8)], ids=["line", "carpet"])
def nodes(request):
    return sc.synthetics.node_survey(shots=request.param, nodes=(3, 1), samples=80, noise=0.01)


def with_holes(survey, random):
    """In any order, and without one shot, nor the first few, which lie too far out to be interpolated, at one node."""
    shot, node = survey.geometry.index("source"), survey.geometry.index("receiver")
    return flawed(survey)[random.permutation(np.flatnonzero((shot != 22) & ((shot > 8) | (node != 1))))]


@pytest.mark.parametrize("method", ["udd", "ddd", "afd", "mdd", "sparse"])
def test_obn(nodes, method, random, monkeypatch):
    monkeypatch.setattr(patches, "_PATCH_SAMPLES", 100_000)
    down, up = with_holes(nodes.down, random), with_holes(nodes.up, random)
    result = sc.obn(down, up, method=method, rounds=1, iterations=5)
    assert_reproduces(result, [up], result.primaries.traces, 1e-4)


def test_separate(nodes, random):
    p, z = with_holes(nodes.hydrophone, random), with_holes(nodes.geophone, random)[:-3]
    fields = sc.separate(p, z)
    assert_reproduces(fields, [p, z], np.array([fields.down.traces, fields.up.traces]))


def test_an_operator_that_cannot_be_had_says_why(shots):
    result = sc.demultiple(shots)
    with pytest.raises(sc.InputError, match="that the method was given"):
        result.operator(shots[:5])
    with pytest.raises(sc.InputError, match="unpickled"):
        pickle.loads(pickle.dumps(result)).operator(shots)
    line = sc.synthetics.node_survey(shots=(41, 1), nodes=(3, 1), samples=80)
    with pytest.raises(sc.InputError, match="keep_reflectivity=True"):
        sc.obn(line.down, line.up, method="mdd", keep_reflectivity=False).operator(line.up)
