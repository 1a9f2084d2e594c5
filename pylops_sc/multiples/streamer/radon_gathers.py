"""Which curves can describe a CMP gather, and which of those are multiples."""

import warnings
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from pylops_sc.errors import DataWarning, InputError
from pylops_sc.multiples.streamer.radon_panel import Floats, Panel
from pylops_sc.multiples.streamer.seabed_picks import pick_seabed
from pylops_sc.operators.radon_curves import RadonCurves
from pylops_sc.passes.colour import mean_power, windowed_sample
from pylops_sc.passes.gain import automatic_gain
from pylops_sc.passes.solution import usable_traces
from pylops_sc.solvers.least_squares import Solver
from pylops_sc.stacking.cmps import GAIN_PERIODS
from pylops_sc.survey.survey import Survey, TraceStatus, sample_times
from pylops_sc.survey.velocity import Velocity, cmps_for

Index = NDArray[np.intp]

LEAST_FOLD = 4
_ENOUGH_FOLD, _MOST_NEIGHBOURS = 12, 2
# In dominant periods. A sag is how much later a curve is than the primaries' at the gather's longest offset.
_STEP, _RISE, _CUTS = 0.25, 1.0, (0.33, 1.5)
_CUT_SHARE = 0.18  # of the sag of a wave that stays in the water; peg-legs have little more
_SLOWEST = 1.15  # of that sag
_ARRIVAL, _LEAD = 1.2, 2.5  # periods: to each side of the seabed's arrival, and before its first multiple
_DOUBT = 0.25  # of the misfit's power, which stays with the primaries where both models are faint


class Gather(NamedTuple):
    """The rows that are fitted together, and which of them take the result."""

    rows: Index
    own: NDArray[np.bool_]


def cmp_gathers(survey: Survey, wanted: NDArray[np.bool_]) -> list[Gather]:
    """One for each CMP that has a wanted trace and enough offsets. One of low fold takes in its neighbours."""
    geometry = survey.geometry
    live = np.flatnonzero((survey.status == TraceStatus.LIVE) & geometry.placed)
    cdp = geometry.array("cdp")[live]
    order = np.argsort(cdp, kind="stable")
    live, cdp = live[order], cdp[order]
    gathers = []
    for number in np.unique(cdp[wanted[live]]):
        for side in range(_MOST_NEIGHBOURS + 1):
            near = slice(np.searchsorted(cdp, number - side), np.searchsorted(cdp, number + side, "right"))
            if near.stop - near.start >= _ENOUGH_FOLD:
                break
        order = np.argsort(live[near])
        rows = live[near][order]
        if len(np.unique(geometry.offset[rows])) >= LEAST_FOLD:
            gathers.append(Gather(rows, wanted[rows] & (cdp[near][order] == number)))
    return gathers


def spread_over(gathers: list[Gather], most: int) -> list[Gather]:
    """Some of those that could be halved, evenly spread over their own traces, so that CMPs count by their fold."""
    full = [gather for gather in gathers if len(gather.rows) >= 2 * LEAST_FOLD]
    counts = np.cumsum([0, *(gather.own.sum() for gather in full)])
    chosen = np.unique(np.searchsorted(counts[1:], (np.arange(most) + 0.5) * counts[-1] / most))
    return [full[number] for number in chosen] if full else []


def every_second_offset(gather: Survey) -> NDArray[np.bool_]:
    return gather.geometry.offset.argsort().argsort() % 2 == 0


def seabed_times(survey: Survey, water: float, period: float) -> Floats:
    """The seabed's zero-offset time under each trace."""
    try:
        # It doubts a seabed that has no multiple, which is how an earlier demultiple leaves it.
        with warnings.catch_warnings(action="ignore", category=DataWarning):
            return pick_seabed(survey, water, _ARRIVAL * period).at(survey.geometry)
    except InputError:
        raise InputError(
            "The seabed cannot be found, so the time of the first multiple is unknown. Give it as start (--start)."
        ) from None


def before_multiples(seabed: Floats, period: float) -> Floats:
    """A zero-offset time between the seabed's reflection and its first multiple."""
    return np.maximum(2 * seabed - _LEAD * period, 1.5 * seabed)


def wavelet_spectrum(survey: Survey, period: float) -> Floats:
    """The traces' smoothed amplitude spectrum, on a length that leaves the wavelet room not to wrap."""
    some, length = windowed_sample(survey, None), period / survey.dt
    power = mean_power(automatic_gain(some.traces, GAIN_PERIODS * length))
    amplitude = uniform_filter1d(np.sqrt(power), round(survey.samples / length / 3) | 1)
    size = 2 * fft.next_fast_len(round(survey.samples / 2 + 1.5 * length) + 1, real=True)
    return np.interp(fft.rfftfreq(size), fft.rfftfreq(survey.samples), amplitude / (amplitude.max() or 1))


def longest_sag(gathers: list[Survey], period: float) -> float:
    """Seconds: how far the events of moved-out gathers sag. Upward curves hold none, and show what chance stacks to."""
    first = gathers[0]
    length = period / first.dt
    sags = length / 2 * np.arange(1, max(8, min(round(first.samples / length / 2), 120)))
    times, sag = (grid.ravel() for grid in np.meshgrid(np.arange(first.samples), np.r_[-sags, sags]))
    power = np.zeros((2, len(sags)))
    for gather in gathers:
        offset, traces = gather.geometry.offset, automatic_gain(usable_traces(gather), GAIN_PERIODS * length)
        curves = RadonCurves(times, sag, offset / offset.max(), gather.samples, kind="parabolic", dtype=traces.dtype)
        power += np.sum(curves.rmatvec(traces.ravel()).reshape(2, len(sags), -1).astype(float) ** 4, axis=-1)
    excess = np.cumsum(np.maximum(power[1] - power[0], 0))
    return float(first.dt * max(1.25 * sags[np.searchsorted(excess, 0.98 * excess[-1])], 4 * length))


class Parts(NamedTuple):
    """A gather and its two models, all under ``gain``."""

    traces: Floats
    primaries: Floats
    multiples: Floats
    gain: Floats


@dataclass(frozen=True, eq=False)
class MultipleModel:
    """Times are in seconds. Without a ``velocity`` the gathers are moved out, and their curves are parabolas."""

    velocity: Velocity | None
    water: float
    period: float
    wavelet: Floats
    farthest: float
    cut: float | None = None
    sag: float | None = None
    solver: Solver | None = None

    def multiples(self, gather: Survey, start: float) -> Floats:
        """Those of a gather, from the zero-offset time ``start`` on."""
        out, used = np.zeros(gather.shape, gather.dtype), usable_traces(gather).any(axis=1)
        if (parts := self.parts(gather[used], start)) is not None:
            # A sparse model is a little too weak. What it misses goes to whichever of the two is the louder there.
            misfit, length = parts.traces - parts.primaries - parts.multiples, round(self.period / gather.dt) | 1
            slow, flat, rest = (
                np.abs(uniform_filter1d(x**2, length)) for x in (parts.multiples, parts.primaries, misfit)
            )
            out[used] = (parts.multiples + misfit * slow / (slow + flat + _DOUBT * rest + 1e-6)) / parts.gain
        return out

    def evidence(self, gather: Survey, start: float) -> Floats:
        """How well the multiples of every second offset foretell the others: a product, and its variance on noise."""
        gather = gather[usable_traces(gather).any(axis=1)]
        fitted = every_second_offset(gather)
        if (parts := self.parts(gather, start, fitted)) is None:
            return np.zeros(2)
        products = ((parts.traces - parts.primaries) * parts.multiples)[~fitted].astype(float)
        return np.array([products.sum(), np.sum(products**2) * self.period / gather.dt / 2])

    def parts(self, gather: Survey, start: float, fitted: NDArray[np.bool_] | None = None) -> Parts | None:
        """The models on all traces, from those that are ``fitted``. None if moveout cannot tell them apart."""
        if len(np.unique(gather.geometry.offset)) < LEAST_FOLD:
            return None
        peak = float(np.abs(gather.traces).max())
        panel, share = self._panel(gather, start)
        if not (share.any() and panel.live.any()):
            return None
        gain = self._gain(gather, gather.traces / peak, panel.live) / peak
        traces, rows = gain * gather.traces * panel.live, slice(None) if fitted is None else fitted
        seen = replace(panel, offset=panel.offset[rows], delay=panel.delay[rows], live=panel.live[rows])
        sizes = seen.fit(traces[rows], self.solver)
        return Parts(traces, panel.draw((1 - share) * sizes), panel.draw(share * sizes), gain)

    def tells_peg_legs(self, gather: Survey, seabed: float) -> NDArray[np.bool_]:
        """The samples at which one more bounce in the water sags enough to be told from a primary."""
        assert self.velocity is not None
        offset, recorded = gather.geometry.offset, sample_times(gather)
        times = np.arange(seabed, max(recorded.max(), seabed + gather.dt), gather.dt)
        cmp = cmps_for(self.velocity, gather.geometry)[[len(gather) // 2]]
        speed, above = (self.velocity.at(cmp, each)[0] for each in (times, times - seabed))
        slower = np.sqrt(above**2 + (self.water**2 - above**2) * seabed / times)
        primary, peg_leg, slowest = (np.hypot(times, offset.max() / v) for v in (speed, slower, self.water))
        told = peg_leg - primary > self._cut(slowest - primary)
        paths = np.maximum.accumulate(np.hypot(times, offset[:, None] / speed), axis=1)
        return np.array([np.interp(at, path, told) > 0.5 for at, path in zip(recorded, paths, strict=True)])

    def _cut(self, slowest: Floats) -> Floats:
        return np.clip(_CUT_SHARE * slowest, *(self.period * np.array(_CUTS)))

    def _gain(self, gather: Survey, traces: Floats, live: NDArray[np.bool_]) -> Floats:
        """Smooth in time and the same on all traces, so that late events count as much as early ones."""
        times = sample_times(gather)
        sample = np.rint((times - times.min()) / gather.dt).astype(np.intp)
        sums = [np.bincount(sample.ravel(), (x * live).ravel()) for x in (traces**2, 1.0)]
        for _ in range(2):
            sums = uniform_filter1d(sums, round(GAIN_PERIODS * self.period / gather.dt) | 1)
        power = np.abs(sums[0]) / np.maximum(sums[1], 1e-9)
        return (power / (power.max() or 1) + 1e-6)[sample] ** -0.5

    def _panel(self, gather: Survey, start: float) -> tuple[Panel, Floats]:
        """The curves, and the share of each that is taken for a multiple."""
        dt, period, offset = gather.dt, self.period, gather.geometry.offset
        far, step, first = offset.max(), _STEP * self.period, gather.delay.min()
        part = (far / self.farthest) ** 2  # of a sag at the survey's longest offset, what this gather sees
        heard = gather.traces != 0
        live = np.maximum.accumulate(heard, axis=1) & np.maximum.accumulate(heard[:, ::-1], axis=1)[:, ::-1]
        if self.velocity is not None:
            first = np.sqrt(max(max(first, 0) ** 2 - (far / self.water) ** 2, 0))
        times = np.arange(first, gather.delay.max() + dt * gather.samples, dt)
        if self.velocity is None:
            primary, slowest = times, np.full(len(times), part * (self.sag or 0))
            cut = np.full(len(times), _CUTS[1] * period)
        else:
            speed = self.velocity.at(cmps_for(self.velocity, gather.geometry)[[len(gather) // 2]], times)[0]
            primary = np.hypot(times, far / speed)
            slowest = np.maximum(np.hypot(times, far / self.water) - primary, 0)
            cut = self._cut(slowest)
            # The direct wave is no hyperbola, and is far louder than what it crosses.
            live &= sample_times(gather) > offset[:, None] / self.water * 0.9 + 2 * period
        if self.cut is not None:
            cut[:] = part * self.cut
        sags = step * np.arange(-round(_RISE / _STEP), (_SLOWEST * slowest.max() + period / 2) / step + 1)[:, None]
        arrival = primary + sags
        bends = arrival / dt - times / dt if self.velocity is None else np.maximum(arrival**2 - times**2, 0) / dt**2
        allowed = sags <= _SLOWEST * slowest + period / 2
        share = np.clip((sags - cut) / step + 0.5, 0, 1) * ((times >= start) & (slowest > cut))
        options: dict[str, Any] = {
            "kind": "parabolic" if self.velocity is None else "hyperbolic",
            "live": live,
            "wavelet": self.wavelet,
        }
        options |= {"offset": offset / far, "delay": gather.delay / dt, "period": period / dt}
        return Panel(times / dt, bends, allowed, **options), share
