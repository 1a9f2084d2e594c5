"""How ``stack`` and ``land`` grow with a 3D survey, to a million traces. Needs 8 GB of temporary space."""

import tempfile
from pathlib import Path

import numpy as np
from harness import COMMAND, run

import pylops_sc as sc
from pylops_sc.survey.survey import LazyTraces

SAMPLES, DT, VELOCITY = 400, 0.004, 2400.0
LINES, CHANNELS = 8, 50  # live for each shot
SIZES = 250_000, 1_000_000


def rolling_patch(traces):
    """Orthogonal shooting over flat layers, with statics and gains by station. It is made as it is read."""
    side = round(np.sqrt(traces / (LINES * CHANNELS)))
    column, row, line, channel = np.mgrid[:side, :side, :LINES, :CHANNELS].reshape(4, -1)
    source = np.c_[160.0 * column + 20, 40.0 * row + 20]
    receiver = np.c_[40.0 * (4 * column + channel - CHANNELS // 2 + 1), 160.0 * (row // 4 + line - LINES // 2 + 1)]
    geometry, random = sc.Geometry(source_xy=source, receiver_xy=receiver, unit="m"), np.random.default_rng(0)
    incidence = sc.Incidence(geometry)
    delay, level = (incidence @ random.normal(0, size, incidence.shape[1]) for size in (0.003, 0.2))
    wavelet = np.exp(-np.arange(16) / 3) * np.cos(0.7 * np.arange(16))
    layers = np.convolve(random.laplace(size=SAMPLES) ** 3 * (np.arange(SAMPLES) > 50), wavelet)[:SAMPLES]
    noise = random.standard_normal(1_000_000, dtype="float32") * np.float32(layers.std() / 2)
    start = random.integers(len(noise) - SAMPLES, size=len(geometry))

    def make(block, rows):
        flat = np.broadcast_to(layers, block.shape)
        moved = sc.NormalMoveout(block, VELOCITY, inverse=True, dtype="float32") @ flat.astype("float32")
        late = sc.FractionalDelay(delay[rows], block.shape, sampling=DT, dtype="float32") @ moved
        return (late * np.exp(level[rows, None]) + noise[start[rows, None] + np.arange(SAMPLES)]).astype("float32")

    return sc.Survey(LazyTraces((len(geometry), SAMPLES), np.dtype("float32"), read=None), DT, geometry).transform(make)


def main():
    print("| command | traces | seconds | for each million traces | MiB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as name:
        shots, out = Path(name) / "shots.sgy", Path(name) / "out.sgy"
        for traces in SIZES:
            sc.write(shots, rolling_patch(traces), overwrite=True)
            for command, *flags in (("stack", "--velocity", VELOCITY), ("land",)):
                seconds, memory = run(*COMMAND, command, shots, out, *flags, "--force")
                print(
                    f"| `{command}` | {traces:,} | {seconds:.0f} | {1e6 * seconds / traces:.0f} | {memory:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
