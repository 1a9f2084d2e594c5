import numpy as np
import pytest
from checks import CheckedLsqr, assert_adjoint, misfit
from scipy.signal import hilbert

import pylops_sc as sc


@pytest.fixture(scope="module")
def plain():
    """One wavelet on all traces, so that any phase is the test's own."""
    line = sc.synthetics.land_line(shots=30, channels=41, samples=300)
    return sc.condition(line.answer, edits=[], band=(10, 70)).output, line.velocity


def rotated(survey, degrees):
    analytic = hilbert(survey.traces, 2 * survey.samples)[:, : survey.samples]
    return survey.with_traces((analytic * np.exp(1j * np.radians(degrees))[..., None]).real.astype("float32"))


def stack_power(survey, velocity):
    return np.sum(sc.stack(survey, velocity).traces.astype(float) ** 2)


def test_rotations_delays_and_reversals_are_undone(plain, random):
    (survey, velocity), sides = plain, [plain[0].geometry.index(side) for side in ("source", "receiver")]
    angles = random.normal(0, 25, 30)
    turned = rotated(survey, angles[sides[0]] + 180.0 * np.isin(sides[1], [50, 90]))
    spoiled = turned.with_traces(sc.FractionalDelay(random.normal(0, 0.4, 200)[sides[1]], survey.shape) @ turned.traces)
    found = sc.phase(spoiled, velocity)
    assert np.flatnonzero(found.reversed("receiver")).tolist() == [50, 90]
    assert np.std(np.diff(found.rotations("source") - angles)) < 8
    assert (
        stack_power(spoiled, velocity)
        < 0.8 * stack_power(survey, velocity)
        < 0.83 * stack_power(found.apply(spoiled), velocity)
    )
    assert_adjoint(found.operator(spoiled))
    own = sc.phase(spoiled, velocity, rounds=1, solver=CheckedLsqr()), sc.phase(spoiled, velocity, rounds=1)
    assert misfit(*(each.apply(spoiled).traces for each in own)) < 1e-3


@pytest.mark.filterwarnings("ignore::pylops_sc.DataWarning")
def test_residual_moveout_does_not_become_station_phase(plain):
    survey, velocity = plain
    late = survey.with_traces(sc.FractionalDelay(survey.geometry.offset / 300, survey.shape) @ survey.traces)
    assert sc.qc.likeness(sc.phase(late, velocity).apply(late), late) > 0.98


@pytest.mark.parametrize("angle", [-60.0, 35.0])
def test_a_constant_phase_is_taken_off(angle, plain):
    survey, velocity = plain
    turned = rotated(survey, np.array(angle))
    found = sc.constant_phase(turned, velocity)
    assert found.angle - sc.constant_phase(survey, velocity).angle == pytest.approx(angle, abs=3)
    assert sc.qc.likeness(found.apply(turned), survey) > 0.9
