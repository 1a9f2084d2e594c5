"""What the benchmarks share: their data, their clocks and their peers."""

import os
import shutil
import subprocess
import sys
import time

import numpy as np

import pylops_sc as sc
from pylops_sc.survey.survey import LazyTraces
from pylops_sc.synthetics.building_blocks import frequencies, minimum_phase

COMMAND = (sys.executable, "-m", "pylops_sc")
SAMPLES = 1500
CHANNELS = 240


def best_time(function, repeats=3):
    """Seconds for the fastest of several calls; the first also pays for compiling."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def run(*command, stdin=os.devnull, stdout=os.devnull):
    """Run a whole process. Returns its seconds and its peak resident memory in MiB."""
    return measured(*command, stdin=stdin, stdout=stdout)[:2]


def measured(*command, stdin=os.devnull, stdout=os.devnull):
    """The same, and then the seconds for which cores were busy with it."""
    # A small parent of its own keeps this process's memory out of the child's peak.
    probe = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL);"
        "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
        "print(time.perf_counter() - start, used.ru_maxrss, used.ru_utime + used.ru_stime, file=sys.stderr)"
    )
    with open(stdin, "rb") as source, open(stdout, "wb") as sink:
        arguments = [sys.executable, "-c", probe, *map(str, command)]
        done = subprocess.run(arguments, stdin=source, stdout=sink, stderr=subprocess.PIPE, check=True)
    seconds, memory, busy = map(float, done.stderr.split())
    return seconds, memory / (2**20 if sys.platform == "darwin" else 2**10), busy


def peer(program, *arguments, stdin, stdout=os.devnull):
    """Seconds for a Seismic Unix program, or None if it is not on PATH."""
    if shutil.which(program) is None:
        print(f"  ({program} is not on PATH, so there is no ratio to it)")
        return None
    return run(program, *arguments, stdin=stdin, stdout=stdout)[0]


def report(name, seconds, peer_name=None, peer_seconds=None, note=""):
    ratio = f"{peer_seconds / seconds:6.1f} x {peer_name} ({peer_seconds:.3g} s)" if peer_seconds else ""
    print(f"  {name:<44}{seconds:8.3f} s  {ratio}  {note}".rstrip(), flush=True)


def hard_line(traces, channels=CHANNELS, seed=0):
    """A line with 2% noise, a source of its own for each shot, and absorption and ringing by receiver.

    All traces share the colour of one reflectivity, which sources and receivers can split between them in many ways.
    That is what makes the solve hard. The line is made as it is read.
    """
    geometry = sc.synthetics.rolling_spread(-(-traces // channels), channels, move=2)[:traces]
    random, f = np.random.default_rng(seed), frequencies(128, 0.004)
    layers = random.laplace(size=SAMPLES) * (random.random(SAMPLES) < 0.07) * (np.abs(np.arange(SAMPLES) - 720) < 680)
    base = np.array([np.roll(layers, round(offset / 50)) for offset in geometry.offset[:channels]], "float32")
    stations = [geometry.index(side) for side in ("source", "receiver")]
    shots, receivers = (index.max() + 1 for index in stations)
    ratio = (f / random.uniform(18, 32, (shots, 1))) ** 2
    quality = np.where(np.arange(receivers) < receivers // 2, 60, 22) * random.uniform(0.85, 1.15, receivers)
    echo = random.uniform(0.2, 0.6, (receivers, 1)) * np.exp(
        -0.008j * np.pi * f * random.integers(5, 13, (receivers, 1))
    )
    spectra = (
        minimum_phase((1 - np.exp(-ratio)) / (1 + ratio)),
        minimum_phase(np.exp(-f / quality[:, None])) / (1 + echo),
    )
    wavelets = [np.fft.irfft(spectrum)[:, :97].astype("float32") for spectrum in spectra]

    def make(block, rows):
        numbers = np.arange(traces)[rows]
        out = base[numbers % len(base)]
        for taps, index in zip(wavelets, stations, strict=True):
            out = sc.TraceFilter(taps[index[rows]], out.shape, dtype="float32") @ out
        noise = np.random.default_rng([seed, numbers[0]]).standard_normal(out.shape, dtype="float32")
        return out + 0.02 * out.std() * noise

    return sc.Survey(LazyTraces((traces, SAMPLES), np.dtype("float32"), read=None), 0.004, geometry).transform(make)


def field_like_line(traces, seed=0):
    """A line of 240 channels with reflections that stack, under statics, gains, ringing, reversals and noise.

    Its layers are flat, so all shots have the same reflections, and it can be made as it is read.
    """
    geometry = sc.synthetics.rolling_spread(-(-traces // CHANNELS), CHANNELS, move=2)[:traces]
    random, times = np.random.default_rng(seed), 0.004 * np.arange(SAMPLES)
    layers = np.tile(random.laplace(size=SAMPLES) ** 3 * (times > 0.3), (CHANNELS, 1))
    velocity = sc.Velocity(1, [0, 6], [1800, 4200])
    shot = sc.nmo(sc.Survey(layers, 0.004, geometry[:CHANNELS]), velocity, inverse=True)
    wavelet = np.exp(-np.arange(24) / 4) * np.cos(0.6 * np.arange(24))
    base = sc.TraceFilter(wavelet, shot.shape) @ shot.traces * (3 / np.maximum(times, 0.6)) ** 1.5
    lag = times - shot.geometry.offset[:, None] / 500
    base = (base / base[:, 600:900].std() + 30 * np.exp(-((lag / 0.15) ** 2)) * np.cos(60 * lag)).astype("float32")
    noise = random.standard_normal(1_000_000, dtype="float32")
    stations = [geometry.index(side) for side in ("source", "receiver")]
    ringing = [random.normal(0, 0.45, (index.max() + 1, 12)) * 0.8 ** np.arange(12) for index in stations]
    delay, level = (sum(random.normal(0, size, i.max() + 1)[i] for i in stations) for size in (0.8, 0.3))
    polarity = np.where(random.random(stations[1].max() + 1) < 0.05, -1, 1)[stations[1]]
    start, chance = random.integers(len(noise) - SAMPLES, size=traces), random.random(traces)

    def make(block, rows):
        out = base[np.arange(traces)[rows] % CHANNELS]
        for coefficients, index in zip(ringing, stations, strict=True):
            out = sc.FilterBank(coefficients, np.arange(1, 13), index[rows]).operator(out.shape, dtype="float32") @ out
        out = sc.FractionalDelay(delay[rows], out.shape, dtype="float32") @ out * np.exp(level[rows, None])
        out = out * polarity[rows, None] + 0.3 * noise[start[rows, None] + np.arange(SAMPLES)]
        out += 3 * (stations[1][rows, None] % 13 == 0) * np.sin(2 * np.pi * (50 * times + chance[rows, None]))
        out[chance[rows] < 0.003, 700] = 5000
        return out.astype("float32")

    return sc.Survey(LazyTraces((traces, SAMPLES), np.dtype("float32"), read=None), 0.004, geometry).transform(make)
