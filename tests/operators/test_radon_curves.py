import numpy as np
import pylops
import pytest
from checks import assert_adjoint, assert_close
from hypothesis import given, settings
from hypothesis import strategies as st

import pylops_sc as sc


@pytest.mark.parametrize("kind", ["hyperbolic", "parabolic"])
@pytest.mark.parametrize(("curves", "traces"), [(7, 4), (1, 3), (5, 1)])
def test_it_is_linear_interpolation_along_each_curve(kind, curves, traces, dtype, random):
    times, offsets = random.uniform(0.02, 0.1, curves), random.uniform(-200, 200, traces)
    bends, delay = random.uniform(0, 1e-6, curves), random.uniform(0, 0.03, traces)
    R = sc.RadonCurves(times, bends, offsets, 30, kind=kind, delay=delay, sampling=0.004, dtype=dtype)
    moveout = np.outer(offsets**2, bends)
    place = ((np.sqrt(times**2 + moveout) if kind == "hyperbolic" else times + moveout) - delay[:, None]) / 0.004
    matrix = np.maximum(1 - np.abs(np.arange(30)[:, None] - place[:, None]), 0) * ((place >= 0) & (place < 29))[:, None]
    assert np.allclose(R.todense(), matrix.reshape(-1, curves), atol=1e-4)
    assert_adjoint(R)


@pytest.mark.parametrize("kind", ["hyperbolic", "parabolic"])
def test_it_equals_pylops_radon(kind, random):
    times, offsets, p = np.arange(40.0), np.arange(6.0), np.array([0.23, 0.41, 0.77])
    theirs = pylops.signalprocessing.Radon2D(times, offsets, p, kind=kind, centeredh=False, engine="numpy")
    ours = sc.RadonCurves(times, (p**-2 if kind == "hyperbolic" else p)[:, None], offsets, 40, kind=kind)
    model = random.standard_normal(ours.dims)
    assert_close(ours @ model, theirs @ model, 1e-5)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(-1e12, 1e12) | st.just(np.nan), st.floats(-1e12, 1e12), st.sampled_from(["hyperbolic", "parabolic"]))
def test_a_curve_adds_its_whole_size_to_a_trace_or_nothing(time, bend, kind):
    sums = (sc.RadonCurves(time, bend, [0, 1, 3], 9, kind=kind) @ np.ones(1)).sum(axis=1)
    assert np.isin(sums.round(5), [0, 1]).all()


def test_axes_that_do_not_broadcast_are_refused():
    with pytest.raises(sc.InputError, match="all their pairs"):
        sc.RadonCurves([1, 2, 3], [1, 2], [0, 1], 9)
