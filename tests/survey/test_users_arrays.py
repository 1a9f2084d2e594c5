"""What happens to the arrays that a user holds: edits after a call, pickles and masks."""

import copy
import pickle

import numpy as np
import pylops
import pytest
from checks import assert_close

import pylops_sc as sc

STEPS = {
    "apply": lambda survey: sc.wiener(survey).apply(survey),
    "statics": lambda survey: sc.statics(survey, 1500, rounds=1).apply(survey),
    "nmo": lambda survey: sc.nmo(survey, 1500),
    "divergence": lambda survey: sc.correct_divergence(survey, 1500),
    "stack": lambda survey: sc.stack(survey, 1500),
    "primaries": lambda survey: sc.demultiple(survey).primaries,
    "multiples": lambda survey: sc.demultiple(survey).multiples,
}


@pytest.fixture
def shots():
    return sc.synthetics.marine_line(shots=5, channels=8, samples=300).survey


@pytest.mark.parametrize("step", STEPS.values(), ids=STEPS)
@pytest.mark.parametrize("on_disk", [False, True])
def test_a_result_ignores_later_edits_and_can_be_pickled(step, on_disk, shots, tmp_path):
    if on_disk:
        sc.write(tmp_path / "in.sgy", shots)
        shots = sc.read(tmp_path / "in.sgy")
    wanted, result = step(copy.deepcopy(shots)).traces, step(shots)
    shots.traces[:] = 1
    assert_close(pickle.loads(pickle.dumps(result)).traces, wanted, 1e-6)
    assert_close(result.traces, wanted, 1e-6)


def test_whole_results_can_be_pickled(shots):
    nodes = sc.synthetics.node_survey(shots=(15, 1), nodes=(3, 1), samples=60)
    for result in (sc.demultiple(shots), sc.obn(nodes.down, nodes.up, method="mdd")):
        assert np.array_equal(pickle.loads(pickle.dumps(result)).primaries.traces, result.primaries.traces)


def test_a_geometry_keeps_its_own_arrays():
    labels, xy = np.array([1, 2]), np.ones((2, 2))
    survey = sc.Survey(np.ones((2, 4)), 0.004, sc.Geometry(labels, receiver_xy=xy), delay=xy[0])
    labels[:], xy[:] = 0, 0
    assert survey.geometry.values("source").all() and survey.geometry.values("receiver").all() and survey.delay.all()


def test_a_memory_map_is_not_loaded(shots, tmp_path):
    np.save(tmp_path / "traces.npy", shots.traces)
    mapped = shots.with_traces(np.load(tmp_path / "traces.npy", mmap_mode="r"))
    assert not isinstance(sc.nmo(mapped[2:], 1500).lazy_traces, np.ndarray)


def test_masked_traces_are_dead_and_masked_samples_muted(shots):
    traces = np.ma.array(shots.traces.copy())
    traces[3], traces[5, :40] = 1e9, 1e9
    with pytest.warns(sc.DataWarning, match="1 wholly masked trace .* 40 other"):
        survey = shots.with_traces(np.ma.masked_greater(traces, 1e8))
    assert np.flatnonzero(survey.status).tolist() == [3]
    assert not survey.traces[5, :40].any()
    assert np.array_equal(survey.traces[5, 40:], shots.traces[5, 40:])
    assert traces[3].min() == 1e9


def test_masked_values_and_weights_stay_out_of_a_fit(random):
    geometry, values = sc.synthetics.rolling_spread(5, 9, 1), random.normal(size=45)
    bad = np.arange(45) == 20
    wanted = sc.decompose(geometry, values, weights=~bad)["source"].values
    spoiled = np.where(bad, 1e6, values)
    assert_close(sc.decompose(geometry, np.ma.array(spoiled, mask=bad))["source"].values, wanted, 1e-8)
    assert_close(
        sc.decompose(geometry, spoiled, weights=np.ma.array(np.ones(45), mask=bad))["source"].values, wanted, 1e-8
    )


@pytest.mark.parametrize(
    "use",
    [
        lambda masked: sc.Geometry(source_xy=masked),
        lambda masked: sc.Geometry(masked),
        lambda masked: sc.Survey(np.ones((3, 4)), 0.004, delay=masked),
        lambda masked: sc.Velocity(1, masked, 2000),
        lambda masked: sc.ShiftedTraces(masked, [1]),
        lambda masked: sc.TraceFilter([1, 2], (3,)) @ masked,
        lambda masked: sc.qc.likeness(masked, np.ones(3)),
    ],
)
def test_a_mask_with_no_meaning_is_refused(use):
    with pytest.raises(sc.InputError, match="masked"):
        use(np.ma.array([1.0, 2, 3], mask=[0, 1, 0]))


@pytest.mark.parametrize(
    "design",
    [
        sc.surface_consistent_pef,
        lambda survey: sc.surface_consistent_pef(survey, gap=0.012),
        sc.wiener,
        sc.spectral,
        sc.balance,
        sc.logdecon,
        lambda survey: sc.statics(survey, 2000, rounds=1),
        lambda survey: sc.time_variant(sc.wiener, survey, [(0.1, 0.8), (0.6, 1.5)]),
    ],
)
def test_every_results_operator_takes_a_dtype(design, line):
    solution = design(line.survey)
    double = solution.operator(line.survey, dtype="float64")
    assert (double.dtype, solution.operator(line.survey).dtype) == (np.float64, np.float32)
    np.random.seed(0)  # noqa: NPY002 (dottest draws from the global generator)
    assert all(pylops.utils.dottest(double) for _ in range(20))
    assert_close(double @ line.survey.traces, solution.apply(line.survey).traces, 1e-4)


@pytest.mark.parametrize("velocity", [None, 1500])
def test_the_stack_operator_gives_the_stack(velocity, shots, dtype):
    traces = shots.traces * (np.arange(300) > shots.geometry.offset[:, None] / 2)
    muted = sc.Survey(traces, 0.004, shots.geometry, status=np.arange(40) == 11)
    operator = sc.stack_operator(muted, velocity, dtype=dtype)
    assert_close(operator @ traces.astype(dtype), sc.stack(muted, velocity).traces, 1e-3)


def test_a_design_gain_of_none_is_explained(line):
    with pytest.raises(sc.InputError, match="only in statics and demultiple"):
        sc.wiener(line.survey, tpow=None)
