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


CHECKS = [nodes, streamer]
