"""What each of the three ranks of test_mpi.py checks from Python."""

import gc
import time
from dataclasses import replace

import numpy as np
import pytest
from checks import assert_close

import pylops_sc as sc
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.survey import divide_blocks, lazily
from pylops_sc.survey.whole import own_part, whole

SLOW = ["ground-roll", "refraction", "scdecon", "statics", "phase", "constant-phase"]


def run():
    part, alone = sc.read("hills.sgy", shared=True), sc.read("hills.sgy")
    own = part.ranks.share(len(alone))
    flow_and_its_files(part)
    results_are_each_ranks_own(part, alone, own)
    steps_that_a_small_flow_leaves_out(part, alone)
    any_rank_reads_any_trace(part, alone)
    an_error_on_one_rank_reaches_all(part)
    each_rank_keeps_its_share_until_none_needs_it(part)
    the_shortest_pauses_lose_no_request(part, alone)
    a_rank_that_has_ended_still_answers(part, alone)


def flow_and_its_files(part):
    flow = sc.land(part, 2000, window=(0.2, 0.9), skip=SLOW)
    assert len(flow.output) == len(flow.solution.status) == len(part)
    if part.ranks.rank == 1:
        assert "balance" in flow.summary()
    sc.write("library-land.sgy", flow.output)
    sc.write("library-section.sgy", flow.stack())
    sc.write("library-applied.sgy", flow.solution.apply(part))
    sc.save("library.npz", flow.solution, shared=True)


def results_are_each_ranks_own(part, alone, own):
    weights = 1.0 + np.arange(len(alone)) % 3
    shifts = sc.statics(part, 2000, rounds=1, weights=weights[own])
    assert_close(shifts.delays(part), sc.statics(alone, 2000, rounds=1, weights=weights).delays(alone)[own], 1e-5)
    assert len(shifts.picks) == len(part)
    picks = sc.first_breaks(part)
    assert len(picks.times) == len(sc.refraction(part, picks).predicted) == len(part)

    loaded = part.with_traces(part[:].traces)
    flat = sc.nmo(loaded, 2000)
    loaded.traces[:] = 0
    assert_close(flat.traces, sc.nmo(alone, 2000).traces[own], 1e-6)


def steps_that_a_small_flow_leaves_out(part, alone):
    within = {"velocity": 2000, "window": (0.2, 0.9), "period": 0.04}
    turned, wanted = (sc.phase(survey, **within, rounds=1) for survey in (whole(part), alone))
    assert_close(turned.agreement, wanted.agreement, 1e-5)
    mixing = sc.mix(whole(part), **within)
    mixing = replace(mixing, weights=np.full_like(mixing.weights, 0.3))
    assert_close(mixing.apply(part).traces, mixing.apply(alone).traces[part.geometry.values("trace")], 1e-5)


def any_rank_reads_any_trace(part, alone):
    rows, survey = np.random.default_rng(part.ranks.rank).integers(len(alone), size=50), whole(part)
    assert np.array_equal(survey.headers.raw, alone.headers.raw)
    assert np.shares_memory(survey.headers.raw, survey.geometry._headers.raw)
    assert np.array_equal(survey[rows].traces, alone[rows].traces)
    # To answer for these, a rank must itself ask the others.
    backward = lazily(survey, lambda block, _: survey[len(survey) - 1 - block.geometry.values("trace")].traces)
    assert np.array_equal(whole(own_part(backward))[rows].traces, alone[::-1][rows].traces)


def the_shortest_pauses_lose_no_request(part, alone):
    survey = whole(part)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("pylops_sc.survey.lending.pause_after", lambda _: 1e-7)
        for row in range(0, len(alone), 12):
            assert np.array_equal(survey[row].traces, alone[row].traces)


def an_error_on_one_rank_reaches_all(part):
    def fail(block, _):
        if part.ranks.rank == 2:
            raise sc.InputError("only here")
        return block.traces

    with pytest.raises(sc.InputError, match="only here"):
        list(divide_blocks(whole(part), fail, "failing"))
    unreadable = whole(lazily(part, fail))
    with pytest.raises(sc.InputError, match="only here"):
        _ = unreadable[-1].traces
    with pytest.raises(sc.InputError, match="disagree"):
        part.ranks.divide(abs, range(part.ranks.rank), "uneven")


def each_rank_keeps_its_share_until_none_needs_it(part):
    survey = whole(part)
    store = Store(survey)
    copy, file = store.copy(survey), store._traces._file._file
    assert store._traces._file.shape[0] == pytest.approx(len(survey) / 3, abs=3)
    for keeper in (0, None):
        store, copy = None, copy if part.ranks.rank == keeper else None
        gc.collect()
        whole(part)
        assert file.closed == (keeper is None)


def a_rank_that_has_ended_still_answers(part, alone):
    survey = whole(part)
    if part.ranks.rank == 0:
        time.sleep(0.3)
        assert np.array_equal(survey[-1].traces, alone[-1].traces)
