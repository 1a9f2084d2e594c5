"""What an operator takes in place of a shape or an array, and what it says of the rest."""

import numpy as np
import pytest
from checks import assert_close, assert_matrix, delay_matrix, tolerance

import pylops_sc as sc

TRACES = np.random.default_rng(0).standard_normal((4, 30))
SURVEY = sc.Survey(TRACES, 0.004, sc.Geometry(source_xy=[0, 10, 10, 0], receiver_xy=[15, 25, 35, 45]))
BANK = sc.FilterBank([[0.5]], [1], [0, 0, 0, 0])

OF_SHAPE = {
    "BandPass": lambda dims: sc.BandPass([0, 0.1, 0.2, 0.3], dims),
    "FilterBank": lambda dims: sc.FilterBank([0.5], [1], np.zeros(1 if dims in (30, (30,)) else 4, int)).operator(dims),
    "FractionalDelay": lambda dims: sc.FractionalDelay(1.5, dims),
    "Hum": lambda dims: sc.Hum(0.1, dims),
    "LogFilter": lambda dims: sc.LogFilter([0.5], [1], dims),
    "ShortTimeFourier": lambda dims: sc.ShortTimeFourier(dims, 8),
    "Stack": lambda dims: sc.Stack(np.zeros(1 if dims in (30, (30,)) else 4, int), dims),
    "TraceFilter": lambda dims: sc.TraceFilter([1, 2], dims),
}
OF_TRACES = {
    "FilterJacobian": lambda traces: sc.FilterJacobian(traces, BANK, BANK),
    "LogFilterJacobian": lambda traces: sc.LogFilterJacobian(traces, [0.5], [1]),
    "MatchingFilters": lambda traces: sc.MatchingFilters(traces, [0, 1]),
    "MoveoutJacobian": lambda traces: sc.MoveoutJacobian(traces, sc.NormalMoveout(SURVEY, 1500), BANK, BANK),
    "ShiftedTraces": lambda traces: sc.ShiftedTraces(traces, [0, 1]),
}


def assert_same(found, wanted):
    assert (found.dims, found.dimsd) == (wanted.dims, wanted.dimsd)
    assert np.array_equal(found.todense(), wanted.todense())


@pytest.mark.parametrize("name", OF_SHAPE)
@pytest.mark.parametrize(("given", "shape"), [(30, (30,)), (SURVEY, (4, 30))], ids=["integer", "survey"])
def test_an_integer_or_a_survey_stands_for_a_shape(name, given, shape):
    assert_same(OF_SHAPE[name](given), OF_SHAPE[name](shape))


def test_an_integer_is_the_length_of_one_trace(dtype):
    assert_matrix(sc.FractionalDelay(2, np.int64(9), dtype=dtype), delay_matrix(9, 9, 2))


@pytest.mark.parametrize("build", [sc.GatherWindows, sc.Reciprocity, lambda dims: sc.WavefieldSeparation(dims, 2.0)])
def test_an_operator_on_gathers_refuses_one_trace(build):
    with pytest.raises(sc.InputError, match="samples|shots"):
        build(30)


@pytest.mark.parametrize("dims", [TRACES, TRACES[0], 30.0, (4, -1), ()], ids=range(5))
def test_what_is_no_shape_is_refused(dims):
    with pytest.raises(sc.InputError, match=r"Give traces\.shape"):
        sc.TraceFilter([1, 2], dims)


@pytest.mark.parametrize("name", OF_TRACES)
def test_a_survey_stands_for_its_traces(name):
    assert_same(OF_TRACES[name](SURVEY), OF_TRACES[name](TRACES))


def test_a_survey_stands_for_its_geometry():
    wanted = np.hstack([np.eye(2)[[0, 1, 1, 0]], np.eye(4)])
    assert_matrix(sc.Incidence(SURVEY), wanted)


def test_an_operator_applies_to_a_survey_or_a_list(dtype):
    difference, wanted = sc.TraceFilter([1, -1], SURVEY, dtype=dtype), np.diff(TRACES, prepend=0)
    assert_close(difference @ SURVEY, wanted, tolerance(dtype))
    assert_close(difference @ TRACES.tolist(), wanted, tolerance(dtype))
    with pytest.raises(sc.InputError, match=r"shape \(4, 30\), and was given <Survey of 2 traces"):
        difference @ SURVEY[:2]


@pytest.mark.parametrize("given", [SURVEY, SURVEY[:2]], ids=["fitting", "smaller"])
def test_an_adjoint_or_a_product_given_a_survey_names_the_cure(given):
    operator = sc.TraceFilter([1, -1], SURVEY)
    for composed in (operator.H, operator @ operator, 2 * operator):
        with pytest.raises(sc.InputError, match=r"Give survey\.traces"):
            composed @ given


@pytest.mark.parametrize("use", ["apply", "operator"])
@pytest.mark.parametrize(
    "method", [sc.balance, lambda survey: sc.wiener(survey, length=0.02)], ids=["gains", "filters"]
)
def test_a_result_given_a_bare_array_names_the_cure(method, use):
    result = method(sc.Survey(TRACES, 0.004, sc.Geometry(source_xy=[0, 0, 10, 10], receiver_xy=[20, 30, 20, 30])))
    with pytest.raises(sc.InputError, match=r"sc\.Survey\(traces, dt"):
        getattr(result, use)(TRACES)


@pytest.mark.parametrize(("dims", "shown"), [(30, r"\(30,\)"), (TRACES.shape, r"\(4, 30\)")])
def test_delays_that_do_not_fit_the_traces_name_the_cure(dims, shown):
    delays, station = np.array([1, 2]), [0, 1, 1, 0]
    with pytest.raises(sc.InputError, match=rf"2 delays for traces of shape {shown}.*delays\[station\]"):
        sc.FractionalDelay(delays, dims)
    spikes = np.eye(30)[[5, 5, 5, 5]]
    assert_close(sc.FractionalDelay(delays[station], spikes.shape) @ spikes, np.eye(30)[[6, 7, 7, 6]], 1e-12)


def test_stations_that_are_floats_or_too_many_name_the_cure():
    with pytest.raises(sc.InputError, match="integer dtype, not float64"):
        sc.Stack(np.zeros(4), TRACES.shape)
    with pytest.raises(sc.InputError, match=r"It holds 4.*\(traces, samples\)"):
        sc.Stack(np.zeros(4, int), 30)
    assert_close(sc.Stack(np.zeros(4, int), TRACES.shape) @ TRACES, TRACES.mean(axis=0, keepdims=True), 1e-12)
