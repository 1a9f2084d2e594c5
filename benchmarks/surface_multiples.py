"""The prediction of surface multiples beside PyLops' MDC, and the whole command on a line ten times as long."""

import tempfile
from pathlib import Path

import numpy as np
import pylops
from harness import COMMAND, best_time, measured, report, run

import pylops_sc as sc

CHANNELS, SAMPLES, DT, TOP = 60, 500, 0.004, 75.0


def streamer(shots, channels=CHANNELS, samples=SAMPLES, spacing=25.0):
    """One shot over a flat seabed, with its multiples, repeated along the line."""
    offset, bounces = 100 + spacing * np.arange(channels), np.arange(1, 16)[:, None, None]
    arrivals = np.hypot(0.4 * bounces, offset[:, None] / 1500)
    phase = (np.pi * 20 * (DT * np.arange(samples) - arrivals)) ** 2
    shot = np.sum((-0.5) ** bounces / np.sqrt(arrivals) * (1 - 2 * phase) * np.exp(-phase), axis=0, dtype="float32")
    source = np.repeat(25.0 * np.arange(shots), channels)
    geometry = sc.Geometry(source_xy=source, receiver_xy=source - np.tile(offset, shots), unit="m")
    return sc.Survey(np.tile(shot, (shots, 1)), DT, geometry)


def against_mdc(shots):
    line = streamer(shots)
    ours = sc.SurfaceConvolution(line, terms=1, highest=TOP)
    seconds = best_time(lambda: ours @ line.traces)
    # MDC needs every pair of stations, and padded traces. Filling them in is not charged to it.
    stations = shots + CHANNELS
    cube = np.random.default_rng(0).standard_normal((2 * SAMPLES, stations, stations), np.float32)
    kernel = np.fft.rfft(cube, axis=0)[: round(TOP * DT * 2 * SAMPLES) + 1].astype(np.complex64)
    options = {"twosided": False, "prescaled": True, "fftengine": "scipy", "workers": -1, "usematmul": True}
    mdc = pylops.waveeqprocessing.MDC(kernel, 2 * SAMPLES, stations, **options)
    report(f"the prediction, {shots} shots", seconds, "MDC", best_time(lambda: mdc.matvec(cube.ravel())))


def field_size():
    with tempfile.TemporaryDirectory() as folder:
        files = (Path(folder, "line.su"), Path(folder, "out.su"))
        sc.write(files[0], streamer(600, 240, 1500, 12.5))
        seconds, memory, busy = measured(*COMMAND, "demultiple", *files, "--method", "surface")
    note = f"{memory:.0f} MiB, {busy / seconds:.2f} cores busy"
    report("600 shots, 240 channels, 1,500 samples", seconds, note=note)


def main():
    print(f"Surface-related multiples: {CHANNELS} channels of {SAMPLES} samples")
    for shots in (120, 360):
        against_mdc(shots)
    with tempfile.TemporaryDirectory() as folder:
        for shots in (600, 6000):
            sc.write(Path(folder, "line.su"), streamer(shots), overwrite=True)
            files = (Path(folder, "line.su"), Path(folder, "out.su"))
            seconds, memory = run(*COMMAND, "demultiple", *files, "--method", "surface", "--rounds", 1, "--force")
            report(f"one round of the command, {shots:,} shots", seconds, note=f"{memory:.0f} MiB")
    field_size()


if __name__ == "__main__":
    main()
