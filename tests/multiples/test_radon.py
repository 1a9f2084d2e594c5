import numpy as np
import pylops
import pytest
from checks import assert_close, ricker
from scipy.sparse.linalg import lsqr

import pylops_sc as sc
from pylops_sc.multiples.streamer.verdict import BY_RINGING, judge_demultiple

TIMES, OFFSET = 0.004 * np.arange(400), 100 + 50.0 * np.arange(24)
VELOCITY = sc.Velocity(1, [0.3, 0.75, 1.1], [1500, 2000, 2400])
GEOMETRY = sc.Geometry(offset=OFFSET, cdp=np.ones(24))


def events(*each, offset=OFFSET):
    return sum(size * ricker(TIMES - np.hypot(time, offset[:, None] / speed)) for time, speed, size in each)


PRIMARIES = events((0.3, 1500, 1), (0.75, 2000, 0.4), (1.1, 2400, 0.3))
MULTIPLES = events((0.6, 1500, -0.4), (0.9, 1500, 0.2), (1.2, 1500, -0.1))
GATHER = sc.Survey(PRIMARIES + MULTIPLES, 0.004, GEOMETRY)


@pytest.fixture(scope="module")
def result():
    return sc.radon_demultiple(GATHER, VELOCITY)


def left(survey, rows=slice(None)):
    return sc.qc.residual_multiple(survey.traces[rows], GATHER.traces[rows], PRIMARIES[rows])


def test_slow_events_go_and_the_parts_add_up(result):
    assert left(result.primaries) < -18
    assert_close(result.primaries.traces + result.multiples.traces, GATHER.traces, 1e-12)
    assert "24 traces" in result.summary()["removed"]


def test_picked_velocities_are_the_primaries():
    assert left(sc.radon_demultiple(GATHER).primaries) < -15


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_scale_and_order_do_not_matter(result, scale, random):
    order = random.permutation(24)
    other = sc.radon_demultiple(GATHER.with_traces((scale * GATHER.traces).astype("float32"))[order], VELOCITY)
    assert_close(other.multiples.traces / scale, result.multiples.traces[order], 0.03)


def test_only_the_chosen_traces_change(result):
    far = OFFSET > 700
    some = sc.radon_demultiple(GATHER, VELOCITY, where=far)
    assert np.array_equal(some.treated, far)
    assert_close(some.multiples.traces, far[:, None] * result.multiples.traces, 1e-6)
    assert not sc.radon_demultiple(GATHER, VELOCITY, where=OFFSET < 0).multiples.traces.any()


def test_unusable_traces_pass_and_jitter_is_stood(random):
    traces, status = GATHER.traces.copy(), np.zeros(24, int)
    traces[3], traces[9, 50], traces[15], status[15] = 0, np.nan, 1e6, sc.TraceStatus.DEAD
    jittered = sc.Geometry(offset=OFFSET + random.normal(0, 2, 24), cdp=np.ones(24))
    clean = sc.radon_demultiple(sc.Survey(traces, 0.004, jittered, status=status), VELOCITY).primaries
    assert np.array_equal(clean.traces[[3, 9, 15]], traces[[3, 9, 15]], equal_nan=True)
    assert left(clean, np.setdiff1d(np.arange(24), [3, 9, 15])) < -15


def test_cmps_of_low_fold_are_pooled_and_delays_may_differ():
    skipped = 10 * (np.arange(24) % 2)
    kept = np.arange(24)[:, None], skipped[:, None] + np.arange(390)
    survey = sc.Survey(
        GATHER.traces[kept], 0.004, sc.Geometry(offset=OFFSET, cdp=np.arange(24) % 3), delay=0.004 * skipped
    )
    clean = sc.radon_demultiple(survey, VELOCITY, start=0.5).primaries
    assert sc.qc.residual_multiple(clean.traces, survey.traces, PRIMARIES[kept]) < -14


def test_gathers_that_are_moved_out(tmp_path, command):
    flat, slow = (ricker(TIMES - 0.6 - sag * (OFFSET[:, None] / OFFSET.max()) ** 2) for sag in (0, 0.3))
    sc.write(tmp_path / "in.su", GATHER.with_traces(flat + slow))
    command("demultiple", tmp_path / "in.su", tmp_path / "out.su", "--method", "radon", "--moved-out", "--cut", "0.05")
    assert sc.qc.residual_multiple(sc.read(tmp_path / "out.su").traces, flat + slow, flat) < -18


def test_the_users_solver_finds_the_same(result):
    def solver(operator, data):
        assert pylops.utils.dottest(operator, rtol=1e-6)
        return lsqr(operator, data, iter_lim=30)[0]

    assert_close(sc.radon_demultiple(GATHER, VELOCITY, solver=solver).multiples.traces, result.multiples.traces, 0.1)


@pytest.mark.parametrize("options", [{"velocity": VELOCITY, "start": 0.5}, {"moved_out": True}])
def test_noise_is_left_alone(options, random):
    with pytest.warns(sc.DataWarning, match="No events slower"):
        found = sc.radon_demultiple(GATHER.with_traces(random.standard_normal(GATHER.shape)), **options)
    assert not found.multiples.traces.any()


@pytest.mark.filterwarnings("ignore:No events slower")
def test_primaries_alone_lose_next_to_nothing():
    assert sc.radon_demultiple(GATHER.with_traces(PRIMARIES), VELOCITY).removed < 1e-3


@pytest.mark.parametrize(
    ("survey", "options", "message"),
    [
        (GATHER, {"velocity": 2000, "moved_out": True}, "no velocity"),
        (GATHER, {"where": [1, 2]}, "True or False"),
        (GATHER, {"cut": -1}, "cut"),
        (GATHER.with_geometry(sc.Geometry(offset=np.zeros(24), cdp=np.arange(24))), {}, "For a section"),
    ],
)
def test_bad_input(survey, options, message):
    with pytest.raises(sc.InputError, match=message):
        sc.radon_demultiple(survey, **options)


@pytest.mark.parametrize(
    ("after", "word"),
    [
        (PRIMARIES + 0.3 * MULTIPLES, "gain"),
        (0.95 * GATHER.traces, "no gain"),
        (0.5 * GATHER.traces, "harm"),
        (0.8 * PRIMARIES + MULTIPLES, "harm"),
        (0.5 * PRIMARIES, "harm"),
        (0 * PRIMARIES, "harm"),
    ],
)
def test_the_judge_tells_multiples_from_primaries(after, word):
    assert judge_demultiple(GATHER, GATHER.with_traces(after)).word == word


def test_the_judge_sees_velocities_that_are_too_fast(result):
    too_fast = sc.radon_demultiple(GATHER, sc.Velocity(1, VELOCITY.time, 1.2 * VELOCITY.velocity))
    assert [judge_demultiple(GATHER, each.primaries).word for each in (result, too_fast)] == ["gain", "harm"]


def test_peg_legs_that_a_short_cable_cannot_tell_are_not_taken_for_primaries():
    offset, velocity = 60 + 25.0 * np.arange(24), sc.Velocity(1, [0.3, 0.45, 1.0], [1500, 2000, 2400])
    primaries = events((0.3, 1500, 1), (0.45, 2000, 0.4), (0.75, 2220, 0.3), (1.0, 2400, 0.3), offset=offset)
    multiples = events((0.6, 1500, -0.4), (0.9, 1500, 0.2), (1.3, 2225, -0.2), (1.55, 2120, 0.1), offset=offset)
    gather = sc.Survey(primaries + multiples, 0.004, sc.Geometry(offset=offset, cdp=np.ones(24)))
    verdict = judge_demultiple(gather, gather.with_traces(primaries), velocity)
    assert verdict.word == "gain" and verdict.kept > 0.9


def test_the_judge_finds_no_gain_in_noise(random):
    seabed, noise = events((0.3, 1500, 1)), 0.03 * random.standard_normal(GATHER.shape)
    before, after = (GATHER.with_traces(seabed + share * noise) for share in (1, 0.5))
    assert judge_demultiple(before, after, VELOCITY).word == "no gain"


def test_a_section_is_judged_by_its_ringing():
    seabed = np.linspace(0.25, 0.35, 40)[:, None]
    primaries = ricker(TIMES - seabed) + 0.3 * ricker(TIMES - 0.8)
    multiples = sum(
        (-0.5) ** n * (ricker(TIMES - (n + 1) * seabed) + 0.3 * ricker(TIMES - 0.8 - n * seabed)) for n in (1, 2, 3)
    )
    section = sc.Survey(primaries + multiples, 0.004, sc.Geometry(offset=np.zeros(40), cdp=np.arange(40)))
    good, scaled = (judge_demultiple(section, section.with_traces(x)) for x in (primaries, 0.9 * section.traces))
    assert (good.measure, good.word, scaled.word) == (BY_RINGING, "gain", "no gain")
