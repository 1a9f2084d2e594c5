"""Images from gathers, on the reference lines."""

import numpy as np
from scipy.signal import hilbert
from table import Row, path_of, reference

import pylops_sc as sc


def envelope_and_axes(result):
    image = result.image
    return np.abs(hilbert(image.traces)), image.geometry.midpoint_xy[:, 0], result.dz * np.arange(image.samples)


def depth_errors(result, x, true):
    """Of the envelope's peak within 60 m of each true depth."""
    envelope, places, depth = envelope_and_axes(result)
    rows = np.abs(places - x[:, None]).argmin(axis=1)
    return depth[np.argmax(envelope[rows] * (np.abs(depth - true[:, None]) < 60), axis=1)] - true


def nodes():
    down, up = reference("obn/down"), reference("obn/up")
    x, first = np.unique(down.geometry.array("receiver_xy")[:, 0], return_index=True)
    seabed = down.headers.scaled("gwdep", "scalel")[first]  # the nodes float a little above it
    errors = depth_errors(sc.migrate_prestack(down, 1500, depth=True, mirror=True), x, seabed)
    yield Row(
        "mirror image of the reference nodes: largest error of the seabed under a node, m",
        np.abs(errors).max(),
        most=15,
    )

    def first_multiple(survey):
        """Its image lies one more water depth below the seabed, where the primaries' image has little."""
        envelope, places, depth = envelope_and_axes(sc.migrate_prestack(survey, 1500, depth=True))
        near = np.abs(depth - 2 * np.interp(places, x, seabed)[:, None]) < 50
        return np.sum(envelope[near & ((places > x[0]) & (places < x[-1]))[:, None]] ** 2)

    clean, answer = sc.obn(down, up).primaries, reference("obn/primaries")
    fall = 10 * np.log10(first_multiple(clean) / first_multiple(up))
    yield Row("up-going image after `obn`: energy along the first multiple, primaries included, dB", fall, most=-12)
    left, whole = (first_multiple(up.with_traces(each.traces - answer.traces)) for each in (clean, up))
    yield Row("the same, less the image of the true primaries", 10 * np.log10(left / whole), most=-12)


def streamer():
    line = reference("streamer/primaries")
    result = sc.migrate_prestack(line, sc.pick_velocity(line), depth=True)
    place, *horizons = np.loadtxt(path_of("streamer/horizons.csv"), delimiter=",", skiprows=1).T
    x = result.image.geometry.midpoint_xy[:, 0]
    x = x[len(x) // 5 : -len(x) // 5]
    for number, horizon in enumerate(horizons, 1):
        true = np.interp(x, place, horizon)
        errors = 100 * np.abs(depth_errors(result, x, true)) / true
        yield Row(
            f"reference streamer primaries, prestack, horizon {number}: median error, %", np.median(errors), most=3
        )
        yield Row("its 90th percentile", np.percentile(errors, 90), most=5)


def diffraction(point, sources, receivers):
    """At 25 Hz and 2000 m/s. Rows are x, y and elevation; the headers get whole metres of x and y."""
    times = sum(np.linalg.norm(ends - point, axis=1, keepdims=True) for ends in (sources, receivers)) / 2000
    square = (25 * np.pi * (0.004 * np.arange(200) - times)) ** 2
    geometry = sc.Geometry(
        source_xy=sources[:, :2].round(),
        receiver_xy=receivers[:, :2].round(),
        source_elevation=sources[:, 2],
        receiver_elevation=receivers[:, 2],
    )
    return sc.Survey(((1 - 2 * square) * np.exp(-square)).astype("float32"), 0.004, geometry)


def turned(along, across=0, elevation=0):
    place = np.ravel(along + 1j * across) * np.exp(0.5j) + 412_000 + 5_310_000j
    return np.column_stack(np.broadcast_arrays(place.real, place.imag, np.ravel(elevation)))


def focus(name, point, images, datum=0):
    """The lesser share of the images in time and in depth, on both of which a millisecond is a metre."""
    shares = []
    for image in images:
        aside = np.linalg.norm(image.geometry.midpoint_xy - point[:, :2], axis=1, keepdims=True)
        near = np.hypot(aside, datum - 1000 * image.dt * np.arange(image.samples) - point[0, 2]) < 80
        shares.append(100 * np.sum(image.traces[near] ** 2) / np.sum(image.traces**2))
    return Row(f"a point diffractor, {name}: energy within a wavelength, %", min(shares), least=70)


def diffractors():
    shots, channels = 40.0 * np.arange(26), 20.0 * np.arange(51)
    patch = np.meshgrid(20 + 120 * np.arange(5), 20 + 40 * np.arange(15))
    spread = np.meshgrid(40 * np.arange(16), 120 * np.arange(6))
    for name, point, sources, receivers in (
        ("level line", turned(480, 0, -400), turned(shots), turned(channels)),
        ("hills", turned(480, 0, -400), *(turned(x, 0, 40 * np.sin(x / 130)) for x in (shots, channels))),
        ("crooked line", turned(520, 6, -400), *(turned(x, 70 * np.sin(x / 170)) for x in (shots, channels))),
        ("one shot", turned(480, 0, -400), turned(400), turned(channels)),
        ("3D gathers", turned(290, 310, -300), *(turned(x, y, 30 * np.sin(x / 100)) for x, y in (patch, spread))),
    ):
        survey = diffraction(point, np.repeat(sources, len(receivers), 0), np.tile(receivers, (len(sources), 1)))
        results = [sc.migrate_prestack(survey, 2000, depth=depth) for depth in (False, True)]
        yield focus(name, point, [result.image for result in results], results[0].datum)
    for across, missing in ((12.5, 0), (25, 0.1)):
        bins, point = turned(*np.meshgrid(12.5 * np.arange(41), across * np.arange(31))), turned(250, 15 * across, -200)
        bins = bins[np.random.default_rng(0).random(len(bins)) >= missing]
        stack = diffraction(point, bins, bins)
        images = sc.migrate(stack, 2000), sc.migrate_depth(stack, 2000).as_survey()
        yield focus(f"3D stack in bins of 12.5 by {across} m, {missing:.0%} missing", point, images)


CHECKS = [diffractors, nodes, streamer]
