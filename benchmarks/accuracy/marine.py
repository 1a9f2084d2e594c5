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
    yield Row("the same, all offsets", sc.qc.residual_multiple(primaries, up, answer), most=-17)
    ranges = [up.geometry.offset // 400 == number for number in range(7)]
    worst = max(sc.qc.residual_multiple(primaries[rows], up[rows], answer[rows]) for rows in ranges)
    yield Row("the same, the worst range of 400 m", worst, most=-13)


def node_line_from_its_sensors():
    p, z, up, answer = (reference(f"obn/{name}") for name in ("hydrophone", "geophone", "up", "primaries"))
    offset, depth = up.geometry.offset[:, None], up.geometry.array("receiver_depth")[:, None]
    scored = (offset <= 800) & (up.dt * np.arange(up.samples) > np.hypot(offset, depth) / 1500 + 0.15)
    for turned in ([], [3, 11, 20]):
        sign = np.where(np.isin(z.geometry.index("receiver"), turned), -1, 1).astype("float32")
        fields = sc.separate(p, z.with_traces(sign[:, None] * z.traces))
        primaries = sc.obn(fields.down, fields.up).primaries
        left = sc.qc.residual_multiple(*(x.traces * scored for x in (primaries, up, answer)))
        yield Row(f"`separate` and `obn` to 800 m, {len(turned)} geophones reversed", left, most=-15)


def node_line_with_faults():
    down, up, answer = (reference(f"obn/{name}") for name in ("down", "up", "primaries"))
    random, (node, shot) = np.random.default_rng(0), np.divmod(np.arange(len(up)), 241)
    kept, spiked = ~np.isin(shot, random.choice(241, 6, replace=False)), random.choice(len(up), 5)
    known = {name: up.geometry.array(name) for name in ("source_xy", "receiver_xy", "receiver_depth")}
    known["receiver_xy"] = known["receiver_xy"] + random.uniform(-0.5, 0.5, (len(up), 2))
    fields = []
    for field in (down, up):
        traces = field.traces.copy()
        traces[node == 9] += 3 * traces.std() * random.standard_normal((241, up.samples))
        traces[spiked, random.integers(up.samples, size=5)] = 30 * np.abs(field.traces).max()
        fields.append(sc.Survey(traces, up.dt, sc.Geometry(**known, station_tolerance=2))[kept])
    out, sound = 0 * up.traces, kept & (node != 9) & (up.geometry.offset <= 800)
    out[kept], sound[spiked] = sc.obn(*fields).primaries.traces, False
    left = sc.qc.residual_multiple(out[sound], up[sound], answer[sound])
    yield Row("`obn` with a noisy node, spikes, missing shots and jitter; sound traces to 800 m", left, most=-18)


CHECKS = (sloping_seabed, streamer_line, reference_node_line, node_line_from_its_sensors, node_line_with_faults)
