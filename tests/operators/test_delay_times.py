import numpy as np
import pytest
from checks import assert_close, assert_matrix
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc


@given(st.integers(1, 4), st.integers(1, 5), st.integers(1, 3), st.sampled_from([np.float32, np.float64]), st.randoms())
def test_it_is_the_dense_delay_time_matrix(shots, channels, refractors, dtype, chooser):
    source, receiver = (index.ravel() for index in np.mgrid[:shots, :channels])
    refractor = [chooser.randrange(-1, refractors) for _ in source]
    geometry = sc.Geometry(source_xy=7.0 * source, receiver_xy=np.c_[40 + 10 * receiver, 3 * receiver])
    dense = np.zeros((len(source), refractors, shots + channels + 1))
    for k, layer in enumerate(refractor):
        if layer >= 0:
            dense[k, layer, [source[k], shots + receiver[k], -1]] = 1, 1, geometry.offset[k]
    operator = sc.DelayTimes(geometry, refractor, refractors=refractors, dtype=dtype)
    assert_matrix(operator, dense.reshape(len(source), -1))


def test_a_path_feels_the_slowness_of_the_ground_that_it_crosses():
    geometry = sc.Geometry(source_xy=[0, 0, 800], receiver_xy=[200, 800, 600])
    model = np.r_[np.zeros(5), 1 / 1000, 1 / 4000][None]
    assert_close(sc.DelayTimes(geometry, nodes=[200, 600]) @ model, np.array([0.2, 0.5, 0.05]), 1e-12)
    assert_close(sc.DelayTimes(geometry, distance=[300, 0, 1]) @ model[:, :6], np.array([0.3, 0, 0.001]), 1e-12)


@pytest.mark.parametrize("options", [{"refractor": [0, -2]}, {"refractor": 2, "refractors": 2}, {"refractor": [0] * 3}])
def test_a_refractor_that_cannot_be_is_refused(options):
    with pytest.raises(sc.InputError, match="refractor"):
        sc.DelayTimes(sc.Geometry(source_xy=[0, 0], receiver_xy=[10, 20]), **options)
