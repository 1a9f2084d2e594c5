import numpy as np
import pylops
import pytest
from checks import assert_adjoint, assert_close

import pylops_sc as sc


@pytest.fixture(scope="module")
def late():
    return sc.synthetics.land_line(shots=16, channels=25, samples=400, statics=0.004)


def statics(survey, found):
    return sc.statics(survey, found.velocity, window=found.window, rounds=2)


def scrambled(survey, found):
    signs = np.random.default_rng(0).choice([-1.0, 1.0], len(survey))
    return pylops.Diagonal(signs, survey.shape, axis=0)


@pytest.mark.parametrize(
    "design",
    [statics, lambda s, f: statics(s, f).operator(s), lambda s, f: statics(s, f).apply],
    ids=["solution", "operator", "function"],
)
def test_a_step_of_any_kind_is_kept_if_it_gains_and_another_is_not(design, late):
    flow = sc.run_flow(late.survey, [sc.Step("scramble", scrambled), sc.Step("mine", design)], late.velocity)
    assert [(trial.step, trial.kept) for trial in flow.trials] == [("scramble", False), ("mine", True)]
    assert_close(flow.output.traces, statics(late.survey, flow.reflections).apply(late.survey).traces, 1e-5)
    assert_close(flow.solution.apply(late.survey).traces, flow.output.traces, 1e-6)


def test_the_design_never_sees_the_half_that_judges_it(late):
    windows = []

    def design(survey, found, gain):
        windows.append(found.window)
        return lambda traces: traces.with_traces(gain * traces.traces)

    def size(survey, found):
        windows.append(found.window)
        return float(survey.traces.std())

    choices = [{"gain": 0.5}, {"gain": 0.499}, {"gain": 2}]
    step = sc.Step("gain", design, measure=size, least_gain=-0.05, choices=choices)
    flow = sc.run_flow(late.survey, [step], late.velocity, window=(0.2, 1.4))
    assert (flow.trials[0].options, flow.trials[0].measure) == ({"gain": 0.5}, "size")
    assert np.allclose([windows[0], windows[1], windows[-1]], [(0.2, 0.8), (0.8, 1.4), (0.2, 1.4)])
    assert_close(flow.output.traces, 0.5 * late.survey.traces, 1e-6)


def test_a_flow_with_an_operator_of_ones_own_is_an_operator_and_says_that_it_cannot_be_saved(late, tmp_path):
    flow = sc.run_flow(late.survey, [sc.Step("mine", lambda s, f: statics(s, f).operator(s))], late.velocity)
    assert_adjoint(flow.solution.operator(late.survey))
    with pytest.raises(sc.InputError, match="only the library's own"):
        sc.save(tmp_path / "flow.npz", flow.solution)


def test_a_step_that_does_not_suit_the_data_is_left_out_with_its_reason(late):
    step = sc.Step("long", lambda survey, found: sc.wiener(survey, length=99))
    with pytest.warns(sc.DataWarning, match="unchanged"):
        assert "not milliseconds" in sc.run_flow(late.survey, [step], late.velocity).trials[0].note


@pytest.mark.parametrize(
    ("steps", "error", "message"),
    [
        ([statics], sc.InputError, "sc.Step"),
        ([sc.Step("a", statics)] * 2, sc.InputError, "Two steps are called a"),
        ([sc.Step("a", statics), *sc.land_steps()], sc.InputError, "put a after them"),
        ([sc.Step("a", lambda s, f: s.traces)], TypeError, "returned a ndarray"),
        ([sc.Step("a", lambda s, f: pylops.Identity(3))], TypeError, "survey.shape"),
        ([sc.Step("a", lambda s, f: lambda survey: survey.traces)], TypeError, "with_traces"),
    ],
)
def test_a_misused_flow_names_the_cure(steps, error, message, late):
    with pytest.raises(error, match=message):
        sc.run_flow(late.survey, steps, late.velocity)
