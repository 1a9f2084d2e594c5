import numpy as np
import pytest
from checks import assert_close

import pylops_sc as sc
from pylops_sc.survey.sweep_headers import is_converted, with_words

SWEEP = sc.Sweep(12, 70, 2)
BRIEF = ["edits", "ground-roll", "refraction", "balance", "mix"]


def trials(flow):
    return {trial.step: trial for trial in flow.trials}


def two_steps(**options):
    return [step for step in sc.land_steps(**options) if step.name in ("minimum-phase", "scdecon")]


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """A line that was shot with a sweep, written, read and correlated; its answer; and its velocity."""
    line, path = sc.synthetics.land_line(shots=16, channels=25, samples=400, noise=0), tmp_path_factory.mktemp("swept")
    V = sc.SweepConvolution(SWEEP, line.survey.shape, sampling=line.survey.dt)
    records = V @ line.survey.traces
    records += 0.02 * records.std() * np.random.default_rng(0).normal(size=records.shape)
    sc.write(path / "records.sgy", line.survey.with_traces(records))
    answer = line.answer.with_traces(V.H @ V @ line.answer.traces)
    return sc.correlate(sc.read(path / "records.sgy"), SWEEP), answer, line.velocity


def test_the_headers_sweep_is_converted_and_the_flow_can_be_saved(swept, tmp_path):
    survey, answer, velocity = swept
    flow = sc.land(survey, velocity, skip=BRIEF)
    assert trials(flow)["minimum-phase"].kept and trials(flow)["scdecon"].kept and is_converted(flow.output)
    without = sc.land(survey, velocity, skip=[*BRIEF, "minimum-phase"])
    assert sc.qc.likeness(flow.output, answer) > 0.8 > 0.3 > sc.qc.likeness(without.output, answer)
    sc.save(tmp_path / "flow.npz", flow.solution)
    assert_close(sc.load(tmp_path / "flow.npz").apply(survey).traces, flow.output.traces, 1e-5)


def test_converted_traces_are_deconvolved_and_not_converted_again(swept):
    survey, _, velocity = swept
    found = trials(sc.run_flow(sc.minimum_phase(survey, white=0.1).apply(survey), two_steps(), velocity))
    assert "have been converted" in found["minimum-phase"].note and found["scdecon"].kept


def test_a_line_that_was_not_swept_is_not_converted(line, line_file, tmp_path, command):
    skip = ",".join([*BRIEF, "statics", "phase", "shape", "constant-phase"])
    said = command("land", line_file, tmp_path / "out.sgy", "--sweep", "12,70,2", "--skip", skip)
    assert "left out  kurtosis after scdecon" in said.out and not is_converted(sc.read(tmp_path / "out.sgy"))


def test_with_no_sweep_nothing_changes(line):
    both, alone = (sc.run_flow(line.survey, steps, line.velocity) for steps in (two_steps(), two_steps()[1:]))
    assert both.trials[0].note == "no sweep is known"
    assert np.array_equal(both.output.traces, alone.output.traces)


def test_it_is_not_tried_without_a_deconvolution(swept):
    with pytest.warns(sc.DataWarning, match="unchanged"):
        assert "no scdecon" in sc.run_flow(swept[0], two_steps(), swept[2], skip=["scdecon"]).trials[0].note


def test_raw_records_and_a_bad_sweep_are_named(swept):
    survey, _, velocity = swept
    with pytest.warns(sc.DataWarning) as warned:
        sc.run_flow(with_words(survey, corr=1, slen=1000), two_steps()[:1], velocity)
    assert "run correlate first" in str(warned[0].message)
    with pytest.raises(sc.InputError, match=r"sc\.Sweep"):
        sc.land(survey, sweep=(8, 90, 4))
