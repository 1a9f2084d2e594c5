"""Radon demultiple, and the judge of a demultiple, on the reference lines."""

import numpy as np
from table import Row, path_of, reference

import pylops_sc as sc
from pylops_sc.multiples.streamer.verdict import judge_demultiple


def ends_of_the_line():
    line, answer = reference("streamer/line"), reference("streamer/primaries")
    shot, surface = np.arange(len(line)) // 60, sc.srme(line)
    inner, ends = (shot >= 64) & (shot < 108), surface.coverage < 0.75
    result = sc.radon_demultiple(surface.primaries, where=ends)

    def left(survey, rows=slice(None)):
        return sc.qc.residual_multiple(survey.traces[rows], line.traces[rows], answer.traces[rows])

    yield Row("reference streamer line, `srme` and Radon at the ends: whole line", left(result.primaries), most=-12)
    cost = left(result.primaries, inner) - left(surface.primaries, inner)
    yield Row("the same: dB lost on shots 65 to 108", cost, most=0.5)
    yield Row("the same line, Radon alone", left(sc.radon_demultiple(line).primaries), most=-5)
    yield Row("its primaries alone: % of the energy removed", 100 * sc.radon_demultiple(answer).removed, most=0.5)

    velocity, some = result.velocity, line.geometry.index("midpoint") % 12 == 0
    too_fast = sc.Velocity(velocity.cdp, velocity.time, 1.06 * velocity.velocity)
    trials = {
        "`srme`": (line, surface.primaries, None, True),
        "Radon at the ends": (surface.primaries, result.primaries, ends, True),
        "a scale of 0.9": (line, line.with_traces(0.9 * line.traces), None, False),
        "a fifth of the primaries taken": (line, line.with_traces(line.traces - 0.2 * answer.traces), None, False),
        "Radon 6% too fast": (line, sc.radon_demultiple(line, too_fast, where=some).primaries, some, False),
    }
    for name, (before, after, where, helps) in trials.items():
        right = (judge_demultiple(before, after, where=where).word == "gain") == helps
        yield Row(f"the judge is right about {name}", right, least=1)


def synthetic_line():
    line = sc.synthetics.marine_line(shots=30)
    left = sc.qc.residual_multiple(sc.radon_demultiple(line.survey).primaries, line.survey, line.answer)
    yield Row("`marine_line` of 30 shots, Radon alone", left, most=-9)


def gulf_gather():
    gather = sc.read(path_of("field/gulf-cmp-nmo.su"))
    clean, times = sc.radon_demultiple(gather, moved_out=True).primaries, gather.dt * np.arange(gather.samples)
    early, late = (times > 1.8) & (times < 3.5), times > 3.75
    before, after = (np.sum(each.traces[:, early].sum(axis=0) ** 2) for each in (gather, clean))
    yield Row("Gulf gather: stack above the first multiple, dB", 10 * np.log10(after / before), least=-0.5)
    before, after = (np.sum(each.traces[:, late] ** 2) for each in (gather, clean))
    yield Row("the same: energy from the first multiple on, dB", 10 * np.log10(after / before), most=-8)


CHECKS = [ends_of_the_line, synthetic_line, gulf_gather]
