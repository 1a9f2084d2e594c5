"""Where the pilot of each record comes from, and what sweep it holds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal import hilbert

from pylops_sc.errors import InputError, warn
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.sweep import Sweep, SweepLike, as_pilot
from pylops_sc.survey.sweep_headers import LINEAR, OTHER, header_sweep, sweep_word, sweeps_differ

PILOT_CODES = (6, 21)  # trace identification: sweep, and vibrator reference
CURE = "Give --sweep FILE, --sweep START,END,LENGTH, or --sweep-channel N."
_LEAST_SAMPLES = 16
_QUIET, _PADDING = 0.02, 0.1  # of a pilot's peak; and of its length, which no taper is quiet for
_LEAST_LEVEL = 0.2  # RMS over peak. A sweep has nearly 0.7, and a seismic trace or a wavelet about 0.1.
_BEND = 0.02  # of the band: the RMS by which the frequency of a linear sweep may leave its line


@dataclass(frozen=True, eq=False)
class Pilots:
    """``traces`` holds one pilot for all, or one for each record, and ``own`` says which is each trace's.

    ``first`` is the first one's samples, of which ``samples`` hold the sweep. ``rows`` are their places in the survey.
    """

    traces: Survey
    own: NDArray[np.intp]
    first: NDArray[np.float64]
    samples: int
    origin: str
    rows: NDArray[np.intp]
    sweep: Sweep | None

    def described(self) -> tuple[Sweep | None, int]:
        """The sweep in a few numbers, and its type."""
        return (self.sweep, LINEAR) if self.sweep else measured(self.first[: self.samples], self.traces.dt)

    def summary(self) -> str:
        sweep, kind = self.described()
        return f"{sweep or 'no steady band'}{', not linear' * (kind != LINEAR)}, {self.origin}"


def find_pilots(survey: Survey, sweep: SweepLike | None, channel: int | None) -> Pilots:
    """What was given; failing that each record's sweep trace; failing that the headers' sweep."""
    if sweep is not None:
        if channel is not None:
            raise InputError("Both a sweep and a channel were given. Give one; to choose among pilots, index them.")
        return shared_pilot(survey, sweep, "as given")
    if channel is not None:
        return _of_records(survey, channel_rows(survey, channel), f"channel {channel} of each record")
    if marked := marked_pilots(survey):
        return _of_records(survey, *marked)
    if (stated := header_sweep(survey)) is None:
        raise InputError(f"No trace is marked as a sweep (trid 6), and the headers describe none. {CURE}")
    if sweeps_differ(survey) or sweep_word(survey, "styp") not in (0, LINEAR):
        raise InputError(
            f"The headers' sweep is not linear, or not the same on all traces, so it cannot be made. {CURE}"
        )
    warn(
        f"The pilot is made from the headers' sweep, {stated}. They do not give its phase, so the wavelet may be "
        "turned. Give the recorded pilot with --sweep if there is one."
    )
    return shared_pilot(survey, stated, "from the headers")


def shared_pilot(survey: Survey, sweep: SweepLike, origin: str) -> Pilots:
    pilot, stated = as_pilot(sweep, survey.dt), sweep if isinstance(sweep, Sweep) else None
    traces = Survey(pilot, survey.dt, delay=sweep.delay if isinstance(sweep, Survey) else 0.0)
    samples = len(pilot) if stated else _sweep_samples(pilot, survey)
    return Pilots(traces, np.zeros(len(survey), np.intp), pilot, samples, origin, np.empty(0, np.intp), stated)


def marked_pilots(survey: Survey) -> tuple[NDArray[np.bool_], str] | None:
    for code in PILOT_CODES:
        if survey.headers is not None and (marked := survey.headers["trid"] == code).any():
            return marked, f"each record's trace with trid {code}"
    return None


def _records(survey: Survey) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Each trace's record, and the number by which each record is known."""
    headers, geometry = survey.headers, survey.geometry
    if headers is None or not headers["fldr"].any():
        index = geometry.index("source") if geometry.has("source") else np.zeros(len(survey), np.intp)
        return index, np.arange(1, index.max() + 2)
    numbers, index = np.unique(headers["fldr"], return_inverse=True)
    return index, numbers


def channel_rows(survey: Survey, channel: int) -> NDArray[np.bool_]:
    """By the channel numbers if they tell each record's traces apart, and otherwise by place in the record."""
    record, _ = _records(survey)
    numbers = None if survey.headers is None else survey.headers["tracf"]
    if numbers is None or not numbers.any() or len(np.unique(np.c_[record, numbers], axis=0)) < len(survey):
        order, numbers = np.argsort(record, kind="stable"), np.empty(len(survey), np.intp)
        numbers[order] = np.arange(1, len(survey) + 1) - np.searchsorted(record[order], record[order])
    if channel not in numbers:
        raise InputError(f"There is no channel {channel}. Give one from {numbers.min()} to {numbers.max()}.")
    return np.asarray(numbers == channel)


def _of_records(survey: Survey, chosen: NDArray[np.bool_], origin: str) -> Pilots:
    record, numbers = _records(survey)
    held, firsts, counts = np.unique(record[chosen], return_index=True, return_counts=True)
    if len(lacking := np.setdiff1d(record, held)):
        raise InputError(
            f"Record {numbers[lacking[0]]} has no pilot, which was looked for as {origin}. Give one for all records "
            "with --sweep."
        )
    if counts.max() > 1:
        raise InputError(
            f"Record {numbers[held[counts.argmax()]]} has {counts.max()} sweep traces. Choose with --sweep-channel, "
            "and see that each record has a number of its own (fldr)."
        )
    traces = survey[rows := np.flatnonzero(chosen)[firsts]]
    sound = traces.map_blocks(lambda block, _: np.isfinite(block.traces).all(1) & block.traces.any(1), "reading pilots")
    if len(bad := np.flatnonzero(~np.concatenate(list(sound)))):
        raise InputError(
            f"The pilot of record {numbers[held[bad[0]]]} is all zero, or not finite. Give one for all with --sweep."
        )
    first = traces[0].traces[0].astype(float)
    return Pilots(traces, np.searchsorted(held, record), first, _sweep_samples(first, survey), origin, rows, None)


def _sweep_samples(pilot: NDArray[np.float64], survey: Survey) -> int:
    """A recorded pilot runs on through the listening time, with zeros or noise."""
    if len(pilot) < _LEAST_SAMPLES:
        raise InputError(f"A pilot of {len(pilot)} samples is no sweep. Give sc.Sweep(start, end, length), or a trace.")
    size = np.abs(pilot) / np.abs(pilot).max()
    samples, loud, last = len(pilot), np.flatnonzero(size > _QUIET)[-1] + 1, np.flatnonzero(size)[-1] + 1
    if loud < (1 - _PADDING) * samples or samples >= survey.samples:
        stated = round(sweep_word(survey, "slen") / 1000 / survey.dt) + 1
        samples = next(n for n in (stated, last, loud) if loud <= n <= min(loud / (1 - _PADDING), len(pilot)))
    if samples < _LEAST_SAMPLES or np.sqrt(np.mean(size[:samples] ** 2)) < _LEAST_LEVEL:
        warn(
            "The pilot does not keep a steady level, as a sweep does. It may be a seismic trace, or a pilot that has "
            "been correlated. Check the file or the channel."
        )
    return int(samples)


def measured(pilot: NDArray[np.float64], dt: float) -> tuple[Sweep | None, int]:
    """The linear sweep that is nearest to a pilot, and the type of sweep that the pilot is."""
    analytic = hilbert(pilot / np.abs(pilot).max(), fft.next_fast_len(2 * len(pilot)))[: len(pilot)]
    level, length = np.abs(analytic), dt * (len(pilot) - 1)
    strong = np.flatnonzero(level[:-1] > np.percentile(level, 75) / 2)
    if len(strong) < _LEAST_SAMPLES:
        return None, OTHER
    times, hertz = dt * (strong + 0.5), np.angle(analytic[strong + 1] * analytic[strong].conj()) / (2 * np.pi * dt)
    line = np.polynomial.Polynomial.fit(times, hertz, 1)
    start, end = np.clip([line(0), line(length)], 0, 0.5 / dt)
    bends = [part.mean() for part in np.array_split(hertz - line(times), _LEAST_SAMPLES)]
    kind = LINEAR if np.std(bends) < _BEND * abs(end - start) else OTHER
    if kind == OTHER:
        start, end = np.percentile(hertz, [1, 99] if end > start else [99, 1]).clip(0)
    taper = np.minimum([2 * dt * strong[0], 2 * (length - dt * (strong[-1] + 1))], length / 2).clip(0)
    return (Sweep(start, end, length, taper=tuple(taper)) if abs(end - start) >= 1 else None), kind
