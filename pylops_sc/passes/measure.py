"""The first pass: reduce each windowed trace to a few numbers."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._kernels.windowing import cut_window, peaks
from pylops_sc.errors import InputError
from pylops_sc.operators.convolution import correlate
from pylops_sc.passes.losses import warn_if_mostly_dropped
from pylops_sc.survey.columns import trace_weights
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.survey import Survey, TraceStatus, divide_blocks
from pylops_sc.survey.window import WindowLike, as_window, warn_if_one_sided

Reduce = Callable[[Survey, Any], NDArray[Any]]  # from a block and its rows to its numbers

MAX_TPOW = 8


@dataclass(frozen=True, eq=False)
class Measurements:
    """A row of ``values`` for each trace, taken after dividing the trace by its ``scale``."""

    values: NDArray[Any]
    scale: NDArray[np.float64]
    status: NDArray[np.int8]
    weights: NDArray[np.float64]  # zero for every trace that is not live


class Design:
    """A survey as a design sees it: through a window and a gain, with a weight on each trace."""

    def __init__(
        self, survey: Survey, window: WindowLike = None, tpow: float = 0.0, weights: ArrayLike | None = None
    ) -> None:
        self.survey, self.window, self.tpow = survey, as_window(window), tpow
        require_tpow(tpow)
        self.weights = trace_weights(weights, len(survey))
        if np.any(self.weights < 0):
            raise InputError("Some weights are negative; give zero to leave a trace out.")
        self.edges = np.broadcast_to(np.array([0, survey.samples], np.int32), (len(survey), 2))
        if self.window is not None:
            warn_if_one_sided(self.window, survey)
            samples = (self.window.times(survey) - survey.delay[:, None]) / survey.dt
            self.edges = np.clip(np.rint(samples) + [0, 1], 0, survey.samples).astype(np.int32)
        self.lengths = self.edges[:, 1] - self.edges[:, 0]
        self.longest = int(survey.ranks.max(self.lengths))
        self._last_time = survey.ranks.max(survey.delay) + (survey.samples - 1) * survey.dt
        if self.window is not None and self.longest < 2:
            raise InputError(
                f"The window from {self.window.start} to {self.window.end} s lies outside the traces, which run "
                f"from {survey.ranks.min(survey.delay):g} to {self._last_time:g} s. Give it in seconds, within them."
            )

    @property
    def settings(self) -> dict[str, Any]:
        return {"window": None if self.window is None else asdict(self.window), "tpow": self.tpow}

    def require_room(self, last_lag: int) -> None:
        if last_lag >= self.longest:
            dt = self.survey.dt
            raise InputError(
                f"The filtering reaches to a lag of {last_lag * dt:g} s, and the design window is only "
                f"{self.longest * dt:g} s long. Shorten --length or --gap (both in seconds), or widen --window."
            )

    def windowed(self, block: Survey, rows: Any) -> tuple[NDArray[Any], NDArray[np.float64], NDArray[np.int8]]:
        """The block's windowed traces with peaks near 1, what each was divided by, and its status."""
        traces, status = block.traces, block.status.copy()
        peak = peaks(traces)
        for reason, found in (
            (TraceStatus.ALL_ZERO, peak < np.finfo(peak.dtype).tiny),
            (TraceStatus.NON_FINITE, ~np.isfinite(peak)),
            (TraceStatus.AUXILIARY, ~block.geometry.placed),
            (TraceStatus.ZERO_WEIGHT, self.weights[rows] == 0),
        ):
            status[found & (status == TraceStatus.LIVE)] = reason
        live = status == TraceStatus.LIVE
        scale = _power_of_two(np.where(live, peak, 1))
        out = np.empty_like(traces)
        taper = 0.0 if self.window is None else self.window.taper
        edges = np.ascontiguousarray(self.edges[rows] * live[:, None])
        cut_window(traces, (1 / scale).astype(traces.dtype), edges, taper, *self._gains(block), out)
        if self.window is not None or self.tpow:
            peak = peaks(out)
            empty = peak < np.finfo(peak.dtype).tiny
            status[live & empty] = TraceStatus.EMPTY_WINDOW
            again = _power_of_two(np.where(empty, 1, peak))
            out *= (1 / again).astype(out.dtype)[:, None]
            scale *= again
        return out, scale, status

    def _gains(self, block: Survey) -> tuple[NDArray[Any], NDArray[np.intp]]:
        if not self.tpow:
            return np.ones((1, block.samples), block.dtype), np.zeros(len(block), np.intp)
        delays, gain_of = np.unique(block.delay, return_inverse=True)
        times = delays[:, None] + block.dt * np.arange(block.samples)
        return time_gain(times / max(self._last_time, block.dt), self.tpow).astype(block.dtype), gain_of

    def measure(
        self,
        function: Callable[[NDArray[Any]], NDArray[Any]],
        width: int,
        within: Callable[[Reduce], None] | None = None,
    ) -> Measurements:
        """Apply ``function``, which gives ``width`` numbers for each windowed trace, to the whole survey.

        ``within`` is another pass over the traces, to share one reading with. It must reduce each of its blocks.
        """
        survey = self.survey
        values = np.zeros((len(survey), width), survey.dtype)
        scale, status = np.zeros(len(survey)), np.zeros(len(survey), np.int8)

        def reduce(block: Survey, rows: Any) -> NDArray[Any]:
            traces, scale[rows], status[rows] = self.windowed(block, rows)
            values[rows] = function(traces)
            return values[rows]

        def keep(block: Survey, rows: slice) -> None:
            reduce(block, rows)

        if within is not None:
            within(reduce)
        else:
            list(divide_blocks(survey, keep, "measuring"))
        survey.geometry.team.merge(values, scale, status)
        require_live(status, survey.ranks)
        warn_if_mostly_dropped(status, survey.ranks)
        return Measurements(values, scale, status, self.weights * (status == TraceStatus.LIVE))


def require_tpow(tpow: float | None) -> None:
    if tpow is None:
        raise InputError("tpow=None has a meaning only in statics and demultiple. Give a number: 0 is no gain.")
    if not abs(tpow) <= MAX_TPOW:
        raise InputError(f"A design gain of t^{tpow:g} is out of range; give a tpow within ±{MAX_TPOW}.")


def time_gain(times: NDArray[np.float64], power: float) -> NDArray[np.float64]:
    """``times ** power``, and zero up to time zero."""
    return np.power(times, power, out=np.zeros_like(times), where=times > 1e-9) if power else np.ones_like(times)


def _power_of_two(peak: NDArray[Any]) -> NDArray[np.float64]:
    """Scaling by a power of two rounds nothing, and keeps squares of 1e-20 or 1e20 in range."""
    return np.ldexp(1.0, np.frexp(peak)[1] - 1)


def normalised_autocorrelations(traces: NDArray[Any], last_lag: int, white: float) -> NDArray[Any]:
    """Lags 0 to ``last_lag`` of traces scaled to unit energy, with white noise added at lag 0."""
    lags = correlate(traces, traces, np.arange(last_lag + 1))
    lags /= np.where(lags[:, :1] > 0, lags[:, :1], 1)
    lags[:, 0] = 1 + white
    return lags


def require_live(status: NDArray[np.int8], ranks: Ranks) -> None:
    if not ranks.count(status == TraceStatus.LIVE):
        raise InputError(
            f"The survey has no live traces ({count_traces(status, ranks)}). Check the data, the trace "
            "identification code (trid) and the design window."
        )


def count_traces(status: NDArray[np.int8], ranks: Ranks) -> str:
    """Such as ``"590 live, 3 dead, 1 all-zero"``."""
    counts = ranks.sum(np.bincount(status, minlength=len(TraceStatus)))
    return ", ".join(f"{counts[kind]:,} {kind.label}" for kind in TraceStatus if counts[kind])
