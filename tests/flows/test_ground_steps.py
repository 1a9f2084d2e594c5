from dataclasses import replace

import numpy as np
import pytest
from checks import assert_close

import pylops_sc as sc

pytestmark = pytest.mark.filterwarnings("ignore:The statics move")
BRIEF = ["edits", "ground-roll", "balance", "phase", "mix"]


def trial(flow, name):
    return next(each for each in flow.trials if each.step == name)


def test_the_flow_takes_the_hills_out_of_the_structure_and_can_be_saved(hills, tmp_path):
    flow = sc.land(hills.survey, datum=300, replacement_velocity=1800, skip=BRIEF)
    delays = sum(each.delays(hills.survey) for each in flow.solution.solutions if hasattr(each, "delays"))
    cmp = hills.survey.geometry.index("midpoint")
    left = (np.bincount(cmp, hills.statics - delays) / np.bincount(cmp))[20:-20]
    assert trial(flow, "refraction").kept and flow.summary()["datum"].startswith("300,")
    assert left.std() < 0.001 and abs(left.mean()) < 0.004
    sc.save(tmp_path / "flow.npz", flow.solution)
    assert np.load(tmp_path / "flow.npz")["format_version"] == 3
    assert_close(sc.load(tmp_path / "flow.npz").apply(hills.survey).traces, flow.output.traces, 1e-5)


def test_statics_that_spoil_the_stack_are_left_out_with_a_warning(hills, random):
    flat = sc.FractionalDelay(-hills.statics, hills.survey.shape, sampling=0.004) @ hills.survey.traces
    incidence = sc.Incidence(hills.survey.geometry)
    picks = hills.first_breaks + incidence @ random.uniform(0, 0.03, incidence.shape[1])
    with pytest.warns(sc.DataWarning) as warned:
        steps = sc.land_steps(first_breaks=picks)[2:3]
        flow = sc.run_flow(hills.survey.with_traces(flat), steps, hills.velocity)
    assert "structure may be false" in str(warned[0].message)
    assert "bandwidth falls" in trial(flow, "refraction").note
    assert np.array_equal(flow.output.traces, flat)


def test_a_flat_line_without_first_breaks_is_as_if_the_step_were_skipped(line, recwarn):
    skip = [*BRIEF, "shape", "constant-phase", "statics"]
    tried, skipped = (sc.land(line.survey, line.velocity, skip=skip + more) for more in ([], ["refraction"]))
    assert np.array_equal(tried.output.traces, skipped.output.traces)
    assert not [each for each in recwarn if each.category is sc.DataWarning]


@pytest.mark.parametrize("turn", [0, 180])
def test_first_arrivals_right_a_line_that_was_turned_over(turn, hills):
    def rotation(survey, found):
        usual = sc.constant_phase(survey, found.velocity, window=found.window, period=found.period)
        return replace(usual, angle=usual.angle + turn)

    steps, rising = {step.name: step for step in sc.land_steps(datum=300)}, iter(range(99))
    forced = sc.Step("rotation", rotation, measure=lambda *_: 2.0 ** next(rising))
    flow = sc.run_flow(hills.survey, [steps["refraction"], steps["scdecon"], steps["shape"], forced, steps["polarity"]])
    assert trial(flow, "polarity").kept == bool(turn)
    stacks = [sc.stack(survey, hills.velocity).traces[30:-30, 100:] for survey in (flow.output, hills.answer)]
    likeness = [np.sum(np.roll(stacks[0], lag, axis=1) * stacks[1]) for lag in range(-4, 5)]
    assert max(likeness) > -1.3 * min(likeness)


def test_first_breaks_before_a_window_count_and_nothing_after_it_does(hills, random):
    other, steps = hills.survey.with_traces(hills.survey.traces.copy()), sc.land_steps()[2:3]
    other.traces[:, 305:] = 1000 * random.normal(size=(len(other), 95))
    flows = [sc.run_flow(survey, steps, hills.velocity, window=(0.5, 1.2)) for survey in (hills.survey, other)]
    assert np.array_equal(*(flow.solution.solutions[0].receiver.statics for flow in flows))


def test_a_long_flat_line_is_picked_only_if_a_stretch_shows_head_waves(line, monkeypatch):
    monkeypatch.setattr("pylops_sc.near_surface.guide.PATCH_TRACES", 100)
    step = next(each for each in sc.land_steps() if each.name == "refraction")
    with pytest.warns(sc.DataWarning, match="No step gained"):
        assert "three stretches" in sc.run_flow(line.survey, [step], line.velocity).trials[0].note


def test_events_faster_than_rock_are_no_head_waves():
    geometry = sc.synthetics.rolling_spread(6, 241)
    survey, offset = sc.Survey(np.ones((len(geometry), 200)), 0.004, geometry), geometry.offset
    with pytest.warns(sc.DataWarning, match="too flat for head waves"):
        found = sc.refraction(survey, np.minimum(offset / 300, 0.25 + offset / 10_000) + 1e-4)
    assert not found.delays(survey).any()
