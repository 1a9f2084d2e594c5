"""Vibroseis correlation."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.conditioning.vibroseis.conversion import conversion
from pylops_sc.conditioning.vibroseis.pilots import PILOT_CODES, Pilots, find_pilots
from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.operators.sweep_convolution import SweepConvolution
from pylops_sc.survey.header_times import with_times
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.survey import LazyTraces, Survey, TraceStatus, detached, require_survey, require_time
from pylops_sc.survey.sweep import SweepLike
from pylops_sc.survey.sweep_headers import CORRELATED, header_sweep, sweep_word, with_words, words_of

_CLOCK_CODES = (4, 5, 7, 8)  # trace identification: time break, uphole, timing and water break
_ALONE = "To convert correlated records to minimum phase, give --correlated."
_AGREEMENT = 0.1  # of the band, and of the length


def correlate(
    survey: Survey,
    sweep: SweepLike | None = None,
    *,
    channel: int | None = None,
    listen: float | None = None,
    minimum_phase: bool = False,
    white: float = 0.001,
) -> Survey:
    """Correlate Vibroseis records with their pilot: the adjoint of :class:`SweepConvolution`.

    With neither ``sweep`` nor ``channel``, the pilot is each record's sweep trace (``trid`` 6, or 21), and failing
    that it is made from the headers' band, length and tapers.

    Parameters
    ----------
    survey : Survey
        Records as they were recorded. Those whose headers say that they are correlated are refused.
    sweep : Sweep, array_like or Survey, optional
        One pilot for all records: a description, its samples at ``survey.dt``, or a survey of one trace.
    channel : int, optional
        The channel of each record that holds its pilot: ``tracf``, or its place from 1 where that does not tell a
        record's traces apart. It becomes auxiliary.
    listen : float, optional
        Seconds of output. By default the record's length less the sweep's; later times lack the end of the sweep.
    minimum_phase : bool
        Then convert the wavelet, as :func:`minimum_phase` does, by the first record's pilot.
    white : float
        For that conversion; see :class:`MinimumPhaseFilter`.

    Returns
    -------
    Survey
        The same traces, correlated and not normalised, with the sweep and ``corr`` in their headers. Dead and
        non-finite traces and time breaks are only cut short. Those on disk are correlated when they are used.

    Examples
    --------
    >>> sweep = sc.Sweep(8, 90, 4)
    >>> records = sc.Survey(np.pad(sweep.pilot(0.002), (200, 300)), 0.002)  # an echo at 0.4 s
    >>> correlated = sc.correlate(records, sweep)
    >>> correlated, int(correlated.traces.argmax())
    (<Survey of 1 traces, 501 samples at 0.002 s>, 200)
    """
    require_survey(survey)
    pilots = pilots_to_correlate(survey, sweep, channel)
    output = correlated(survey, pilots, listen)
    return conversion(output, pilots, white).apply(output) if minimum_phase else output


def pilots_to_correlate(survey: Survey, sweep: SweepLike | None, channel: int | None) -> Pilots:
    require_time(survey)
    survey.ranks.require_alone("correlate")
    if sweep_word(survey, "corr") == CORRELATED:
        raise InputError(
            f"The headers say that these records are correlated already (corr is 2). {_ALONE} If the headers are "
            "wrong, set corr to 1."
        )
    return find_pilots(survey, sweep, channel)


def correlated(survey: Survey, pilots: Pilots, listen: float | None) -> Survey:
    samples, source = _listening(survey, pilots, listen), survey[:]
    alone = survey.status == TraceStatus.DEAD
    if survey.headers is not None:
        alone |= np.isin(survey.headers["trid"], _CLOCK_CODES)
    alone[pilots.rows] = False

    def read(rows: Rows) -> NDArray[Any]:
        recorded, (used, station) = source[rows].traces, np.unique(pilots.own[rows], return_inverse=True)
        if not len(recorded):
            return recorded[:, :samples]
        options: dict[str, Any] = {"record": survey.samples - 1, "station": station, "dtype": survey.dtype}
        out = SweepConvolution(pilots.traces[used].traces, (len(recorded), samples), **options).H @ recorded
        passed = alone[rows] | ~np.isfinite(recorded).all(axis=1)
        out[passed] = recorded[passed, :samples]
        return np.asarray(out)

    output = survey.with_traces(LazyTraces((len(survey), samples), survey.dtype, read))
    return detached(_labelled(output, pilots), survey)


def _listening(survey: Survey, pilots: Pilots, listen: float | None) -> int:
    """The samples of the output."""
    whole, record, sweep = survey.samples - pilots.samples + 1, survey.samples - 1, pilots.samples - 1
    lengths = f"The records are {record * survey.dt:g} s long and the sweep {sweep * survey.dt:g} s"
    if whole < 1 or (whole == 1 and listen is None):
        raise InputError(
            f"{lengths}, which leaves no time to listen. They may be correlated already. {_ALONE} If the pilot runs "
            "on in noise after its sweep, cut it or give --listen."
        )
    if listen is None:
        return whole
    require_positive("The listening time", listen)
    if (samples := round(listen / survey.dt) + 1) > survey.samples:
        raise InputError(f"{lengths}, so they hold no echo at {listen:g} s. Give a shorter --listen, in seconds.")
    if samples > whole + 1 and whole > 1:
        warn(f"{lengths}. Echoes after {(whole - 1) * survey.dt:g} s lack the end of the sweep, and its frequencies.")
    return samples


def _labelled(output: Survey, pilots: Pilots) -> Survey:
    """With the times counted from the pilot's, and headers that say what was done."""
    start = pilots.traces.delay[pilots.own]
    output.delay, output.status = output.delay - start, output.status.copy()
    output.status[pilots.rows] = TraceStatus.AUXILIARY
    if (headers := output.headers) is None:
        return output
    code = headers["trid"]
    code[pilots.rows] = np.where(
        np.isin(code[pilots.rows], (0, 1, 2, 3, *range(11, 18))), PILOT_CODES[0], code[pilots.rows]
    )
    output.headers = (with_times(headers, delrt=output.delay) if start.any() else headers).updated(trid=code)
    (sweep, kind), stated = pilots.described(), header_sweep(output)
    if sweep and stated:
        apart = max(abs(sweep.start - stated.start), abs(sweep.end - stated.end)) / abs(stated.end - stated.start)
        if max(apart, abs(sweep.length / stated.length - 1)) > _AGREEMENT:
            warn(f"The pilot sweeps {sweep}, and the headers say {stated}. Check that it belongs to these records.")
        elif pilots.sweep is None or sweep == stated:
            sweep = None  # the crew's own numbers are better than measured ones
    return with_words(output, corr=CORRELATED, **(words_of(sweep, kind) if sweep else {}))
