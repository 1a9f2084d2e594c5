"""Kirchhoff migration against PyLops, against Seismic Unix, and against the rate of bare gathers and adds."""

import os
import sys
import tempfile
import time
import timeit
import warnings
from pathlib import Path

import numba
import numpy as np
import pylops
from harness import COMMAND, SAMPLES, peer, report, run

import pylops_sc as sc
from pylops_sc._kernels.lanes import Place, eightfold
from pylops_sc._kernels.vectors import LANES
from pylops_sc._threads import thread_count

DT, SPEED = 0.004, 2000.0
TIMES, X, Z = DT * np.arange(1000), 5.0 * np.arange(800), 4.0 * np.arange(600)
SHOTS, RECEIVERS = X[::20], X[::4]
PLAIN = {"max_dip": None, "max_angle": None, "antialias": False, "weighted": False}
POINTS = np.random.default_rng(0).uniform([500, 400], [3500, 2000], (6, 2))
SECTION_TRACES, SPACING, OFFSET = 800, 12.5, 510  # suktmig2d gives NaN straight under a station


def ricker(lag, frequency=20):
    square = (np.pi * frequency * lag) ** 2
    return (1 - 2 * square) * np.exp(-square)


def correlation(first, second):
    return np.sum(first * second, dtype=float) / np.linalg.norm(first) / np.linalg.norm(second)


def with_cpu(function):
    """Its result, and the CPU seconds of the processes that it ran."""
    before, result = os.times(), function()
    return result, sum(os.times()[2:4]) - sum(before[2:4])


def shot(x):
    times = np.hypot(POINTS[:, :1] - x, POINTS[:, 1:]) + np.hypot(POINTS[:, :1] - RECEIVERS, POINTS[:, 1:])
    return ricker(TIMES - times[..., None] / SPEED).sum(axis=0).astype("float32")


def our_operator(**options):
    ends = np.repeat(SHOTS, len(RECEIVERS)), np.tile(RECEIVERS, len(SHOTS))
    rows = (np.column_stack([x, 0 * x]) for x in ends)
    return sc.Kirchhoff.from_axes(TIMES, *rows, SPEED, X, z=Z, dtype="float32", **options)


def their_operator(x=X, z=Z):
    warnings.simplefilter("ignore", FutureWarning)
    ends = (np.array([each, 0 * each]) for each in (SHOTS, RECEIVERS))
    return pylops.waveeqprocessing.Kirchhoff(
        z, x, TIMES, *ends, SPEED, np.ones(1, "float32"), 0, mode="analytic", engine="numba", dtype="float32"
    )


def one_adjoint(whose, folder):
    """In a process of its own, which holds all the traces. Neither building nor compiling is timed."""
    traces = np.load(Path(folder, "shots.npy")).ravel()
    if whose == "pylops":
        K, small = their_operator(), their_operator(X[:2], Z[:2])
        small._kirch_rmatvec = K._kirch_rmatvec  # each operator would compile its own
        small.rmatvec(traces)
    else:
        K = our_operator(**PLAIN if whose == "plain" else {})
        sc.Kirchhoff.from_axes(TIMES, [[0, 0]], [[9, 0]], SPEED, X, z=Z, dtype="float32").rmatvec(traces[: len(TIMES)])
    clocks = time.perf_counter, time.process_time
    starts, image = [clock() for clock in clocks], K.rmatvec(traces)
    np.savez(Path(folder, whose), image=image, seconds=np.subtract([clock() for clock in clocks], starts))


def against_pylops(folder):
    """Returns the plain sum's CPU seconds."""
    print(f"{len(SHOTS)} shots into {len(RECEIVERS)} fixed receivers, and an image of {len(X)} by {len(Z)}")
    np.save(folder / "shots.npy", [shot(x) for x in SHOTS])
    our_operator(aperture=1).rmatvec(np.load(folder / "shots.npy").ravel())  # compiling takes memory too
    memory = {whose: run(sys.executable, __file__, whose, folder)[1] for whose in ("pylops", "plain", "weighted")}
    theirs, plain, weighted = (dict(np.load(folder / f"{whose}.npz")) for whose in memory)
    seconds, cpu = theirs["seconds"]
    report("PyLops' adjoint", seconds, note=f"{cpu:.1f} CPU s, {memory['pylops']:.0f} MiB")
    for name, whose, own in (("the same plain sum", "plain", plain), ("with weights and limits", "weighted", weighted)):
        note = f"{own['seconds'][1]:.1f} CPU s, {memory[whose]:.0f} MiB: {memory[whose] / memory['pylops']:.3f} of its"
        report(name, own["seconds"][0], "PyLops", seconds, note)
    misfit = np.linalg.norm(plain["image"] - theirs["image"]) / np.linalg.norm(theirs["image"])
    print(
        f"  the plain sums correlate by {correlation(plain['image'], theirs['image']):.5f}, and differ by {misfit:.1%}"
    )
    return plain["seconds"][1]


def against_su(folder):
    """``suktmig2d`` takes one offset, fades from ``angmax`` to ten degrees more, and leaves the half derivative out."""
    print(f"A section of {SECTION_TRACES} traces of {SAMPLES} samples at one offset, in time, with dips to 60 degrees")
    x, times = SPACING * np.arange(SECTION_TRACES), DT * np.arange(SAMPLES)
    velocity = sc.Velocity(1, [0, 6], [1800, 4200])
    geometry = sc.Geometry(source_xy=x - OFFSET / 2, receiver_xy=x + OFFSET / 2, cdp=1 + np.arange(len(x)), unit="m")
    traces = np.zeros((len(x), SAMPLES))
    for place, tau in np.random.default_rng(0).uniform([0.2 * x[-1], 0.8], [0.8 * x[-1], 5], (30, 2)):
        legs = (np.hypot(tau / 2, (x + side * OFFSET / 2 - place) / velocity.at(1, tau)[0]) for side in (-1, 1))
        traces += ricker(times - sum(legs)[:, None])
    source, ours, theirs, table, speeds = (folder / name for name in ("in.su", "ours.su", "su.su", "v.csv", "v.bin"))
    sc.write(source, sc.Survey(traces.astype("float32"), DT, geometry))
    sc.write_velocity(table, velocity)
    velocity.at(x, times).astype("float32").tofile(speeds)
    flags = "--velocity", table, "--prestack", "--max-dip", 60, "--max-angle", 90, "--force"
    seconds, cpu = min(with_cpu(lambda: run(*COMMAND, "migrate", source, ours, *flags)[0]) for _ in range(3))
    arguments = f"vfile={speeds}", f"dx={SPACING}", "angmax=50", f"hoffset={OFFSET / 2}", "dcdp=1"
    its_seconds, its_cpu = with_cpu(lambda: peer("suktmig2d", *arguments, stdin=source, stdout=theirs))
    note = f"{cpu:.1f} CPU s" + f" against {its_cpu:.1f}" * bool(its_seconds)
    report("migrate --prestack, the whole command", seconds, "suktmig2d", its_seconds, note)
    if its_seconds:
        image, other = sc.read(ours).traces, sc.read(theirs).traces
        # It reads each trace one sample late.
        cycles = np.fft.rfftfreq(2 * SAMPLES)
        shaping = np.sqrt(-1j * cycles) * np.exp(-2j * np.pi * cycles)
        other = np.fft.irfft(np.fft.rfft(other, 2 * SAMPLES) * shaping)[:, :SAMPLES]
        print(f"  given the half derivative, its image correlates with ours by {correlation(image, other):.3f}")


@eightfold
def _add_pairs(trace: Place, indices: Place, column: Place) -> None:
    early, late = trace.pairs_at(indices)
    column[0] += early + late


@numba.njit
def _gather_and_add(trace, indices, column, repeats):
    for _ in range(repeats):
        for z in range(0, len(column), LANES):
            _add_pairs(trace, 0, indices, z, column, z)


def against_the_machine(cpu_seconds):
    """The bare loop reads one trace along one curve, all in the first cache, and finds no time or weight."""
    print("Nanoseconds of one core for each image sample and trace")
    indices = (4 * np.hypot(Z, 500) / SPEED / DT).astype(np.uint32)
    arrays, repeats = (np.ones(2 * len(TIMES), "float32"), indices, np.zeros(len(Z), "float32")), 500_000
    calls = timeit.repeat(lambda: _gather_and_add(*arrays, repeats), timer=time.process_time, number=1)
    bare = 1e9 * min(calls) / repeats / len(Z)
    # Only sums whose time lies within the trace are made, or counted. Every seventh column gives their share.
    legs = [np.hypot(X[::7, None] - each[:, None, None], Z).astype("float32") for each in (SHOTS, RECEIVERS)]
    share = np.mean([np.mean(leg + legs[1] < SPEED * TIMES[-1]) for leg in legs[0]])
    ours = 1e9 * cpu_seconds / (share * len(SHOTS) * len(RECEIVERS) * len(X) * len(Z))
    print(f"  gathers and adds alone {bare:.2f}; the plain sum {ours:.2f}, which is {bare / ours:.0%} of that rate")


def main():
    os.environ.setdefault("NUMBA_NUM_THREADS", str(thread_count()))  # without it, PyLops uses one core
    with tempfile.TemporaryDirectory() as name:
        against_the_machine(against_pylops(Path(name)))
        against_su(Path(name))


if __name__ == "__main__":
    one_adjoint(*sys.argv[1:]) if sys.argv[1:] else main()
