"""Hard mutes: runs of zeros as long as the interpolator, or at a trace's end, beside as long a run of live samples."""

from numpy import uint64
from numpy.typing import NDArray

from pylops_sc._kernels.jit import inner, kernel
from pylops_sc._kernels.resampling import MUTED, TAPS


@kernel
def has_mutes(traces: NDArray) -> bool:
    """A quick look, which may say yes in vain."""
    for trace in traces:
        if trace[0] == 0 or trace[-1] == 0:
            return True
        for t in range(0, len(trace), TAPS):
            if trace[t] == 0:
                return True
    return False


@inner
def _is_live(trace: NDArray, first: int) -> bool:
    """Recorded integers are zero now and then, so most of the samples are enough."""
    live = 0
    for t in range(max(first, 0), min(first + TAPS, len(trace))):
        live += trace[t] != 0
    return live >= TAPS - 2


@kernel
def seal_mutes(traces: NDArray, values: NDArray, positions: NDArray) -> None:
    """Carry the edge of ``values`` into each mute of ``traces``, and mute the ``positions`` that lie within it."""
    samples, reach = traces.shape[1], TAPS // 2
    for k in range(len(traces)):
        trace, row, end = traces[k], positions[k], 0
        while end < samples:
            start = end
            while start < samples and trace[start] != 0:
                start += 1
            end = start
            while end < samples and trace[end] == 0:
                end += 1
            if end == start or (end - start < TAPS and start > 0 and end < samples):
                continue
            before, after = _is_live(trace, start - TAPS), _is_live(trace, end)
            for t in range(start, min(start + reach, end) if before else start):
                values[k, t] = values[k, start - 1]
            for t in range(max(end - reach, start) if after else end, end):
                values[k, t] = values[k, end]
            if before or after:
                # Beside a lone spike, the interpolator's tails are the spike itself.
                low = start - 0.999 if before or start == 0 else start + reach
                high = end - 0.001 if after or end == samples else end - 1 - reach
                for t in range(uint64(len(row))):
                    row[t] = MUTED if low < row[t] < high else row[t]
