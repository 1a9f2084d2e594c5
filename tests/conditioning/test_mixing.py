import numpy as np
import pytest
from checks import assert_adjoint, assert_close

import pylops_sc as sc
from pylops_sc.survey.adjacent import adjacent_traces

GEOMETRY = sc.synthetics.rolling_spread(16, 21, 1)


def test_the_share_is_wieners(random):
    """Geology that changes at random from CMP to CMP is not smeared; flat geology under noise is mixed fully."""
    cmp, noise = GEOMETRY.index("midpoint"), 0.2 * random.normal(size=(len(GEOMETRY), 500))
    rough, flat = (random.normal(size=(cmp.max() + 1, 500))[index] + noise for index in (cmp, 0 * cmp))
    shares = [sc.mix(sc.Survey(traces, 0.004, GEOMETRY), 1e7, window=(0.1, 1.9)).weights for traces in (rough, flat)]
    assert shares[0].max() < 0.03 and shares[1].min() > 0.45


def test_the_operator_is_the_mix(random, dtype):
    traces = np.sign(random.normal(size=500) + 0.5 * random.normal(size=(len(GEOMETRY), 500))).astype(dtype)
    survey = sc.Survey(traces, 0.004, GEOMETRY)
    mixing = sc.mix(survey, 1e9, window=(0.1, 1.9))
    operator, shots = mixing.operator(survey), traces.reshape(16, 21, 500)
    assert_adjoint(operator)
    assert_close(operator @ traces, mixing.apply(survey).traces, 1e-5)
    wanted = (shots[:, :-2] + 2 * shots[:, 1:-1] + shots[:, 2:]) / 4
    assert_close(mixing.apply(survey).traces.reshape(shots.shape)[:, 1:-1, 40:-40], wanted[..., 40:-40], 0.02)


@pytest.mark.parametrize("areal", [False, True])
def test_neighbours_lie_on_both_sides_in_any_order(areal, random):
    xy = np.array([(x, y) for y in ([0, 90, 180] if areal else [0]) for x in (0, 10, 20, 30, 50, 60, 70)], float)
    xy = xy[random.permutation(len(xy))]
    pairs = adjacent_traces(sc.Survey(np.ones((len(xy), 4)), 0.004, sc.Geometry(source_xy=0 * xy, receiver_xy=xy)))
    inner = pairs[:, 0] >= 0
    assert set(xy[inner, 0]) == {10, 20, 60}
    assert np.array_equal(xy[pairs[inner]].mean(axis=1), xy[inner])
