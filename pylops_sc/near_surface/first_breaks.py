"""The onset of each trace's first arrival."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.conditioning.condition import Conditioned, condition
from pylops_sc.errors import InputError, plural, require_positive, warn
from pylops_sc.near_surface.arrivals import Arrivals
from pylops_sc.near_surface.first_guess import Guess, first_guess
from pylops_sc.near_surface.guide import PATCH_TRACES, Times, patches_of_shots, shot_numbers
from pylops_sc.near_surface.rough_picks import arrival_period, period_at
from pylops_sc.near_surface.tracking import Tracked, track_arrivals
from pylops_sc.near_surface.witness import GeometryFault, describe_faults, geometry_faults, warn_of_faults
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.gathers import Index, map_gathers, some_traces
from pylops_sc.passes.measure import require_live
from pylops_sc.survey.survey import Survey, require_survey, require_time
from pylops_sc.survey.sweep_headers import is_zero_phase
from pylops_sc.survey.whole import with_team

_LEAST_SAMPLES = 16


@dataclass(frozen=True, eq=False, repr=False)
class FirstBreaks:
    """The result of :func:`first_breaks`, or of :func:`read_first_breaks`. Each array has an entry for each trace.

    Attributes
    ----------
    times : numpy.ndarray
        Seconds from the shot, on the trace's own time axis. NaN where there is no pick.
    quality : numpy.ndarray
        From 0 to 1: the arrival's likeness to those of the other traces or, if it is more, how far it stands above
        what came before. Zero where there is no pick.
    polarity : numpy.ndarray
        The sign of the first swing, +1 or -1, as the trace's shot and receiver have it. Zero where it is unknown.
    period : float
        Of the first arrivals, in seconds. NaN if it is unknown.
    zero_phase : bool
        Whether the arrivals have precursors, as correlated Vibroseis records do. The pick is then in the main lobe.
    faults : tuple of GeometryFault, or None
        Where the picks contradict the headers. None if that has not been looked into, as for picks from a file.
    """

    times: NDArray[np.float64]
    quality: NDArray[np.float64]
    polarity: NDArray[np.int8]
    period: float = float("nan")
    zero_phase: bool = False
    faults: tuple[GeometryFault, ...] | None = None
    _by_trace = ("times", "quality", "polarity")

    def __repr__(self) -> str:
        return f"<FirstBreaks: {'; '.join(f'{key} {text}' for key, text in self.summary().items())}>"

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words."""
        picked = np.isfinite(self.times)
        facts = {"picks": f"{picked.sum():,} of {len(picked):,} traces"}
        if picked.any():
            facts["times"] = f"{np.nanmin(self.times):.4g} to {np.nanmax(self.times):.4g} s"
            facts["quality"] = f"median {np.median(self.quality[picked]):.2f}"
        if self.polarity.any():
            up, down = (np.count_nonzero(self.polarity == sign) for sign in (1, -1))
            point = "zero phase, picked in the main lobe" if self.zero_phase else "picked at the onset"
            facts["wavelet"] = f"period {1000 * self.period:.3g} ms, {point}"
            facts["first swing"] = f"{'positive' if up >= down else 'negative'}; reversed on {min(up, down):,} traces"
        if self.faults:
            facts["headers in doubt"] = describe_faults(self.faults)
        return facts


@on_whole_survey
def first_breaks(survey: Survey, *, period: float | None = None, zero_phase: bool | None = None) -> FirstBreaks:
    """Pick the onset of each trace's first arrival.

    Each trace is first picked alone, where its energy rises. A surface-consistent model of those picks says where to
    look again, and the traces are stacked there into one wavelet. That wavelet is followed from trace to trace, each
    with its neighbours, and the model is fitted again. Last, a trace whose onset is sharp corrects its own pick.

    It warns of a record whose picks contradict its headers: see :class:`GeometryFault`.

    Parameters
    ----------
    survey : Survey
        Traces as recorded, in any order, on a line or an area. Positions help, and a lone record needs none.
    period : float, optional
        Of the first arrivals, in seconds. Every window is a multiple of it. By default it is measured.
    zero_phase : bool, optional
        Whether the records are correlated Vibroseis. By default the headers tell, or the arrivals' precursors.

    Returns
    -------
    FirstBreaks
        A time, a quality and a polarity for each trace. Traces with nothing to pick have the time NaN.

    Examples
    --------
    >>> line = sc.synthetics.hilly_line(shots=8, channels=25, samples=300)
    >>> picks = sc.first_breaks(line.survey)
    >>> bool(np.nanmedian(abs(picks.times - line.first_breaks)) < 0.003)
    True
    """
    require_survey(survey)
    require_time(survey)
    require_live(survey.status, survey.ranks)
    if survey.samples < _LEAST_SAMPLES:
        raise InputError(f"Traces of {survey.samples} samples are too short to show an arrival. Give longer ones.")
    if period is not None:
        require_period(period, survey)
    times, quality, polarity = np.full(len(survey), np.nan), np.zeros(len(survey)), np.zeros(len(survey), np.int8)
    zero_phase = True if zero_phase is None and is_zero_phase(survey) else zero_phase
    patches, hums = patches_of_shots(survey), _hums(survey)
    patches.insert(0, patches.pop(len(patches) // 2))

    def traces(patch: Survey) -> Survey:
        return _without_hum(patch).output if hums else patch

    some = traces(with_team(survey[patches[0]], survey.geometry.team))
    guess = _guess_and_period(some) if period is None else first_guess(some, period)
    period, middle = guess.guide.period, track_arrivals(some, guess, zero_phase, hums)

    def pick(rows: Index) -> tuple[Tracked, Times]:
        own = first_guess(part := traces(survey[rows]), guess.guide.period)
        return track_arrivals(part, own, zero_phase, hums, middle.wavelet), own.unmistakable

    wavelet, alone = None, times.copy()
    others = map_gathers(pick, patches[1:], "picking", survey.geometry.team)
    for rows, (found, rough) in zip(patches, [(middle, guess.unmistakable), *others], strict=True):
        (times[rows], quality[rows], polarity[rows]), alone[rows] = found[:3], rough
        wavelet = wavelet or found.wavelet
    zero_phase = bool(wavelet and wavelet.zero_phase)
    heard = _testimony(survey, times, quality, alone, period, zero_phase)
    warn_of_faults(faults := geometry_faults(survey, heard, period))
    for fault in faults:
        rows = fault.traces[times[fault.traces] != heard[fault.traces]]
        times[rows], quality[rows], polarity[rows] = heard[rows], 0.5 * np.isfinite(heard[rows]), 0
    if not np.isfinite(times).any():
        warn(
            "No first arrivals stand out and agree from trace to trace, so nothing was picked. Check that the traces "
            "are as recorded, with their offsets, and start before the arrivals; or give their --period."
        )
    return FirstBreaks(times, quality, polarity, period, zero_phase, faults)


def _testimony(survey: Survey, times: Times, quality: Times, alone: Times, period: float, zero_phase: bool) -> Times:
    """Wrong headers mislead the model. So what a trace says ``alone`` overrules a poor pick, or a misled record's."""
    sure, shot = np.isfinite(alone), shot_numbers(survey)
    alone = alone + np.nanmedian(np.append(times - alone, 0))
    apart = sure & ~(np.abs(times - alone) < period / 2)
    misled = (np.bincount(shot, apart) > 0.25 * np.bincount(shot, sure))[shot]
    rows = np.flatnonzero(sure & (misled | ((quality < 0.93) & ~(np.abs(times - alone) < period / 3))))
    heard = times.copy()

    def onsets(some: Index) -> Times:
        return alone[some] if zero_phase else Arrivals(survey[some], period, alone[some]).onsets(alone[some])

    if len(rows):
        pieces = np.array_split(rows, len(rows) // PATCH_TRACES + 1)
        heard[rows] = np.concatenate(list(map_gathers(onsets, pieces, "picking again", survey.geometry.team)))
    return heard


def _guess_and_period(survey: Survey) -> Guess:
    guess = first_guess(survey, arrival_period(survey))
    if guess.faint:  # the period was that of a later event
        guess = first_guess(
            survey, period_at(survey, np.where(guess.clear, guess.expected, np.nan), guess.guide.period)
        )
    return guess


def _hums(survey: Survey) -> bool:
    """Hum can drown the first arrivals and leave the ground roll standing."""
    some = survey[some_traces(survey, 200)]
    return bool(np.sum(_without_hum(some).edits.reason == "hum") > len(some) / 5)


def _without_hum(survey: Survey) -> Conditioned:
    return condition(survey, edits=["hum"])


def require_period(period: float, survey: Survey) -> None:
    require_positive("The period", period)
    if not 3.5 * survey.dt <= period <= max(survey.samples / 2, 4) * survey.dt:
        raise InputError(
            f"A period of {period:g} s does not fit these traces. Give --period in seconds, from "
            f"{4 * survey.dt:g} to {survey.samples * survey.dt / 2:g}."
        )


def witnessed(picks: FirstBreaks, survey: Survey) -> FirstBreaks:
    """The picks with their faults, which are looked for and warned of unless that has been done."""
    if picks.faults is not None:
        return picks
    known = np.isfinite(picks.period) or not np.isfinite(picks.times).any()
    # Picks come without their wavelet, and the traces may be blank.
    period = picks.period if known else min(20 * survey.dt, max(np.nanmedian(picks.times) / 2, 4 * survey.dt))
    warn_of_faults(faults := geometry_faults(survey, picks.times, period) if np.isfinite(period) else ())
    return replace(picks, faults=faults)


def as_first_breaks(given: FirstBreaks | ArrayLike, survey: Survey) -> FirstBreaks:
    """Check picks that were made elsewhere against the traces."""
    if not isinstance(given, FirstBreaks):
        if np.asarray(given).dtype.kind not in "fiu":
            raise InputError("First breaks must be times. Read a file with sc.read_first_breaks(path, survey).")
        times: NDArray[np.float64] = np.ma.filled(np.ma.asarray(given, float), np.nan)
        given = FirstBreaks(times, np.isfinite(times) * 1.0, np.zeros(times.shape, np.int8))
    if given.times.shape != (len(survey),):
        raise InputError(
            f"There are {given.times.size:,} first breaks and {len(survey):,} traces. Give a time for each trace, with "
            "NaN where there is no pick."
        )
    late = given.times > survey.delay + survey.samples * survey.dt
    if late.sum() > np.isfinite(given.times).sum() / 2:
        raise InputError("Most first breaks come after their traces end. Give them in seconds, not milliseconds.")
    blank = (given.times <= 0) & (survey.geometry.offset > 0) if survey.geometry.has("offset") else np.zeros(1, bool)
    if blank.any() and not given.polarity.any():
        warn(f"{plural(blank.sum(), 'first break')} away from the shot are not after time zero, and count as no pick.")
        return replace(given, times=np.where(blank, np.nan, given.times), quality=given.quality * ~blank)
    return given
