"""The filter kernels, beside a PyLops composition and beside the cores' float32 rate."""

import numpy as np
import pylops
from harness import CHANNELS, SAMPLES, best_time, report

import pylops_sc as sc

SHOTS, TAPS = 100, 65


def main():
    print(f"Filtering {SHOTS} gathers of {CHANNELS} traces by {TAPS} coefficients")
    random = np.random.default_rng(0)
    traces, filters = (
        random.standard_normal((SHOTS * CHANNELS, SAMPLES), "f4"),
        random.standard_normal((SHOTS, TAPS), "f4"),
    )
    station = np.repeat(np.arange(SHOTS), CHANNELS)

    def composed(method):
        each = [
            pylops.signalprocessing.Convolve1D((CHANNELS, SAMPLES), taps, method=method, dtype="f4") for taps in filters
        ]
        operator = pylops.BlockDiag(each, dtype="f4")
        return best_time(lambda: operator.matvec(traces.ravel()), 2)

    square = random.standard_normal((2000, 2000), "f4")
    limit = 2000**3 / best_time(lambda: square @ square)
    peer = min(map(composed, ("fft", "overlapadd")))
    ours = sc.TraceFilter(filters, traces.shape, station=station, dtype="f4")
    seconds = best_time(lambda: ours @ traces, 5)
    note = (
        f"{traces.size * TAPS / seconds / limit:.0%} of the matrix product's {limit / 1e9:.0f} G multiply-adds a second"
    )
    report("TraceFilter; a Convolve1D for each gather", seconds, "BlockDiag", peer, note)
    by_trace = pylops.BlockDiag([pylops.signalprocessing.Convolve1D(SAMPLES, filters[k], dtype="f4") for k in station])
    report(
        "TraceFilter; a Convolve1D for each trace",
        seconds,
        "BlockDiag",
        best_time(lambda: by_trace.matvec(traces.ravel()), 2),
    )


if __name__ == "__main__":
    main()
