import numpy as np
import pytest
from checks import assert_close, misfit
from scipy.signal import lfilter

import pylops_sc as sc


def test_recovers_a_known_autoregression(random, dtype):
    traces = lfilter([1], [1, -1.2, 0.5], random.standard_normal((3, 40_000))).astype(dtype)
    found = sc.wiener(sc.Survey(traces, 0.004), length=0.012, white=0).filters
    assert np.allclose(found.waveforms, [1, -1.2, 0.5, 0], atol=0.02)


def test_gapped_gather_filter_is_least_squares_on_equalised_gained_traces(random):
    traces = random.standard_normal((4, 200)) * [[1], [1e6], [1e-6], [3]]
    survey = sc.Survey(traces, 0.01, sc.Geometry(source=[5] * 4))
    found = sc.wiener(survey, length=0.05, gap=0.03, white=0, by="source", tpow=1.5)
    gained = traces * np.arange(200) ** 1.5
    gained /= np.linalg.norm(gained, axis=1, keepdims=True)
    matrix = sc.ShiftedTraces(gained, np.arange(3, 8)).todense()
    wanted = np.linalg.lstsq(matrix, -np.pad(gained, ((0, 0), (0, 7))).ravel())[0]
    assert_close(found.filters.coefficients[0], wanted, 1e-9)
    assert_close(found.apply(survey).traces, lfilter(np.r_[1, 0, 0, wanted], [1], traces), 1e-9)


def test_filters_by_trace_follow_their_traces_through_a_shuffle(line, random):
    order = random.permutation(len(line.survey))
    shuffled = line.survey[order]
    assert np.allclose(
        sc.wiener(shuffled).apply(shuffled).traces, sc.wiener(line.survey).apply(line.survey).traces[order]
    )


@pytest.mark.parametrize(
    ("name", "options"), [("spiking", {"length": 0.128}), ("gapped", {"length": 0.16, "gap": 0.032, "white": 0.01})]
)
def test_matches_supef(data, name, options):
    survey = sc.read(data / "field/ozdata.16")
    reference = sc.read(data / f"reference/ozdata16-supef-{name}.su").traces
    assert misfit(sc.wiener(survey, **options).apply(survey).traces, reference) < 1e-3
