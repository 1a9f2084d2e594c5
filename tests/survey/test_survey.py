import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pylops_sc as sc
from pylops_sc.passes.measure import Design
from pylops_sc.survey import survey as survey_module


@given(st.slices(20), st.data())
def test_lazy_selections_compose_like_arrays(first, draws):
    traces = np.arange(60.0).reshape(20, 3)
    lazy = sc.Survey(traces, 0.004, delay=np.arange(20)).transform(lambda block, _: 2 * block.traces)[first]
    size = len(lazy)
    second = draws.draw(st.slices(size) | st.permutations(range(size)).map(lambda rows: np.array(rows, int)))
    assert np.array_equal(lazy[second].traces, 2 * traces[first][second])
    assert np.array_equal(lazy[second].delay, np.arange(20)[first][second])


def test_results_do_not_depend_on_the_block_size(line, monkeypatch):
    whole = sc.surface_consistent_pef(line.survey).apply(line.survey).traces
    monkeypatch.setattr(survey_module, "BLOCK_SAMPLES", 7 * line.survey.samples)
    assert np.array_equal(sc.surface_consistent_pef(line.survey).apply(line.survey).traces, whole)


def kept(window, **options):
    survey = sc.Survey(np.ones((2, 100)), 0.01, sc.Geometry(offset=[0, -800]), **options)
    return Design(survey, window).windowed(survey, slice(None))[0]


def ends(traces):
    return [np.flatnonzero(trace)[[0, -1]].tolist() for trace in traces]


def test_windows_follow_offset_in_true_time():
    assert ends(kept((0.3, 0.6), delay=[0.1, -0.1])) == [[20, 50], [40, 70]]
    assert ends(kept(sc.Window(0.3, 2.0, velocity=2000))) == [[30, 99], [50, 99]]
    assert ends(kept(sc.Window([0.1, 0.5], [0.4, 0.6], offsets=[0, 1600]))) == [[10, 40], [30, 50]]


def test_taper_rises_at_both_ends():
    trace = kept(sc.Window(0.2, 0.59, taper=0.25))[0, 20:60]
    assert np.all(np.diff(trace[:11]) > 0)
    assert np.all(trace[10:30] == 1)
    assert np.array_equal(trace, trace[::-1])


@pytest.mark.parametrize(
    "build",
    [
        lambda: sc.Window(2, 1),
        lambda: sc.Window(0, 1, velocity=-1),
        lambda: sc.Window([0, 0], [1, 1], offsets=[5, 2]),
        lambda: sc.Survey(np.ones((2, 3)), 0),
        lambda: sc.Survey(np.ones((2, 3, 4)), 0.004),
        lambda: sc.Survey(np.ones((2, 3)), 0.004, sc.Geometry(source=[1])),
    ],
)
def test_bad_input_is_refused(build):
    with pytest.raises(sc.InputError):
        build()
