"""Residual multiple, in dB."""

import numpy as np
from scipy.signal import hilbert
from table import DATA, Row, reference

import pylops_sc as sc


def sloping_seabed():
    section, answer = reference("synthetic/sloping-seabed"), reference("synthetic/sloping-seabed-primaries")
    left = sc.qc.residual_multiple(sc.demultiple(section).primaries, section, answer)
    yield Row("reference sloping seabed, `demultiple`: residual multiple, dB", left, most=-16.5)
    for dt in (0.0004, 0.0001):
        boomer = sc.Survey(section.traces, dt, section.geometry)
        scaled = sc.qc.residual_multiple(sc.demultiple(boomer).primaries, section, answer)
        yield Row(f"the same, labelled {1000 * dt:g} ms", scaled, least=left - 1, most=left + 1)


def streamer_line():
    line, answer = reference("streamer/line"), reference("streamer/primaries")
    primaries, (shot, channel) = sc.srme(line).primaries, np.divmod(np.arange(len(line)), 60)
    inner = (shot >= 64) & (shot < 108)

    def left(traces, rows):
        return sc.qc.residual_multiple(traces[rows], line.traces[rows], answer.traces[rows])

    yield Row("reference streamer line, `srme`, shots 65 to 108", left(primaries.traces, inner), most=-20)
    for first in range(0, 60, 20):
        rows = inner & (channel // 20 == first // 20)
        yield Row(f"the same, channels {first + 1} to {first + 20}", left(primaries.traces, rows), most=-18)
    yield Row("the same, whole line", left(primaries.traces, shot >= 0), most=-8)

    random = np.random.default_rng(1)
    kept, live = ~np.isin(shot, random.choice(120, 6, replace=False)), ~np.isin(channel, [7, 31])
    noise, traces = 0.1 * line.traces.std() * random.standard_normal(line.shape, "float32"), 0 * line.traces
    traces[kept] = sc.srme(line.with_traces((line.traces + noise) * live[:, None])[kept]).primaries.traces
    name = "shots 65 to 108, with 5% of shots missing, two dead channels and 10% noise"
    yield Row(name, left(traces - noise, inner & kept & live), most=-18)

    velocity = sc.pick_velocity(primaries)
    image = sc.migrate_depth(sc.stack(primaries, velocity), velocity)
    middle = slice(len(image.traces) // 5, -len(image.traces) // 5)
    x, envelope = image.section.geometry.midpoint_xy[middle, 0], np.abs(hilbert(image.traces[middle]))
    depth = image.dz * np.arange(envelope.shape[1])
    place, *horizons = np.loadtxt(DATA / "streamer/horizons.csv", delimiter=",", skiprows=1).T
    for number, horizon in enumerate(horizons, 1):
        true = np.interp(x, place, horizon)
        error = np.abs(depth[np.argmax(envelope * (np.abs(depth - true[:, None]) < 60), axis=1)] - true)
        yield Row(f"its image, horizon {number}: median depth error, m", np.median(error), most=0.02 * true.mean())


def reference_node_line():
    down, up, answer = (reference(f"obn/{name}") for name in ("down", "up", "primaries"))
    primaries, near = sc.obn(down, up).primaries, up.geometry.offset <= 800
    yield Row(
        "reference node line, `obn`, offsets to 800 m",
        sc.qc.residual_multiple(primaries[near], up[near], answer[near]),
        most=-21,
    )
    yield Row("the same, all offsets", sc.qc.residual_multiple(primaries, up, answer), most=-3.5)


CHECKS = (sloping_seabed, streamer_line, reference_node_line)
