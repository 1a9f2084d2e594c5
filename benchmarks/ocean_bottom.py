"""The source-side convolution beside PyLops' MDC, and a whole sparse solve."""

import sys
import tempfile
import tracemalloc
from pathlib import Path

import numpy as np
import pylops
from harness import best_time, report, run

import pylops_sc as sc

NODES, SHOTS, SAMPLES, DT, TOP = 25, 241, 301, 0.008, 42.0


def main():
    print(f"Ocean-bottom demultiple: {NODES} nodes, {SHOTS} shots, {SAMPLES} samples, up to {TOP:g} Hz")
    line = sc.synthetics.node_survey(
        shots=(SHOTS, 1), nodes=(NODES, 1), spacing=12.5, depth=340, dip=(4, 0), frequency=15, samples=SAMPLES, dt=DT
    )
    down = line.down.traces.reshape(NODES, SHOTS, SAMPLES)
    model = np.random.default_rng(0).standard_normal((SHOTS, SHOTS, SAMPLES), np.float32)

    def both_ways(operator, x):
        return best_time(lambda: operator.rmatvec(operator.matvec(x)), 7)

    def peak(operator, x):
        tracemalloc.start()
        operator.rmatvec(operator.matvec(x))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most / 2**20

    # MDC is circular, so it gets padded traces, the same band, and each of its engines in turn.
    kernel = np.fft.rfft(down, 640).astype(np.complex64)[..., : round(TOP * DT * 640) + 1].transpose(2, 0, 1).copy()
    padded = np.pad(model.transpose(2, 0, 1), ((0, 640 - SAMPLES), (0, 0), (0, 0))).ravel()
    options = {"twosided": False, "prescaled": True, "fftengine": "scipy", "workers": -1}
    peers = [pylops.waveeqprocessing.MDC(kernel, 640, SHOTS, usematmul=way, **options) for way in (True, False)]
    mdc, room = min(both_ways(one, padded) for one in peers), min(peak(one, padded) for one in peers)
    offset = 12.5 * np.abs(np.subtract.outer(np.arange(SHOTS), np.arange(SHOTS)))
    for name, pairs in (("all shots", None), ("1200 m aperture", offset < 1200)):
        ours = sc.SourceConvolution(down, pairs=pairs, band=(0, TOP * DT))
        note = f"{peak(ours, model.ravel()):.0f} MiB against {room:.0f}"
        report(f"forward and adjoint, {name}", both_ways(ours, model.ravel()), "MDC", mdc, note)

    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, name) for name in ("down.sgy", "up.sgy", "out.sgy")]
        sc.write(files[0], line.down)
        sc.write(files[1], line.up)
        seconds, memory = run(sys.executable, "-m", "pylops_sc", "obn", *files)
        report("the obn command", seconds, note=f"{memory:.0f} MiB")


if __name__ == "__main__":
    main()
