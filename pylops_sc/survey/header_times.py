"""The time words of trace headers, bytes 95 to 114, which all share one scalar."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc.survey.headers import Headers
from pylops_sc.survey.ranks import ALONE, Ranks
from pylops_sc.survey.survey import Survey, TraceStatus

TIME_KEYS = ("sut", "gut", "sstat", "gstat", "tstat", "laga", "lagb", "delrt", "muts", "mute")
MILLISECOND = 1e-3
_UNITS = 10.0 ** np.arange(-7, 2)  # the seconds in one count, under each scalar that the standard allows
_MOST = 2**15 - 1


def times_in(headers: Headers) -> dict[str, NDArray[np.float64]]:
    """Each time word in seconds."""
    unit = headers.time_unit
    return {key: headers[key] * unit for key in TIME_KEYS}


def with_times(headers: Headers, step: float = MILLISECOND, ranks: Ranks = ALONE, **seconds: ArrayLike) -> Headers:
    """With these words set, to the nearest ``step`` or better if they fit. The other time words keep their values.

    Many programs ignore the scalar, so it is no finer than it must be. SU and revision 0 have none.
    """
    times = times_in(headers) | {key: np.broadcast_to(value, len(headers)) for key, value in seconds.items()}
    if not headers.revision:
        return headers.updated(**{key: times[key] / MILLISECOND for key in seconds})
    exact = [times[key] for key in TIME_KEYS if key == "delrt" or key not in seconds]
    distinct = np.unique(np.concatenate([np.unique(values) for values in exact]))
    whole = [unit for unit in _UNITS if np.allclose(distinct / unit, np.rint(distinct / unit), rtol=0, atol=1e-5)]
    wanted = min(max(whole, default=0.0), step, MILLISECOND)
    largest = max(np.abs(values).max(initial=0) for values in times.values())
    wanted, largest = ranks.min(np.array([wanted])), ranks.max(np.array([largest]))
    finest = min(int(np.sum(largest / _UNITS > _MOST - 1)), len(_UNITS) - 1)  # with a count to spare, for a rounded sum
    unit = float(_UNITS[max(int(np.sum(_UNITS[1:] < 1.001 * wanted)), finest)])
    scalar = round(unit / MILLISECOND) if unit > MILLISECOND / 2 else -round(MILLISECOND / unit)
    counts: dict[str, Any] = {key: values / unit for key, values in times.items()}
    return headers.updated(**counts, sctrh=np.where(np.isclose(headers.time_unit, unit), headers["sctrh"], scalar))


def with_statics(survey: Survey, source: NDArray[Any], receiver: NDArray[Any], *, add: bool) -> Headers:
    """The survey's headers with these seconds in the statics of its live traces, or added to them."""
    headers, live = survey.headers, survey.status == TraceStatus.LIVE
    assert headers is not None
    # A scaled delay is ten times wrong to a program that ignores the scalar. Only fine sampling is worth that.
    plain = survey.ranks.count(headers["delrt"] != 0) and survey.dt > 1.001 * MILLISECOND
    step, before = MILLISECOND if plain else min(survey.dt / 20, MILLISECOND / 10), times_in(headers)
    shifts = {"sstat": source, "gstat": receiver, "tstat": source + receiver}
    after = {key: np.where(live, add * before[key] + shift, before[key]) for key, shift in shifts.items()}
    headers = with_times(headers, step, survey.ranks, **after)
    # Rounded apart, the total would differ from the sum of its parts.
    rest = np.rint((after["tstat"] - after["sstat"] - after["gstat"]) / headers.time_unit)
    return headers.updated(tstat=np.where(live, rest + headers["sstat"] + headers["gstat"], headers["tstat"]))


def with_mute(survey: Survey, ends: NDArray[np.float64], *, add: bool) -> Headers:
    """The survey's headers with a mute from the top of each live trace to ``ends``. ``add`` keeps a longer one."""
    headers, delay = survey.headers, survey.delay
    assert headers is not None
    before = times_in(headers)
    muted = (survey.status == TraceStatus.LIVE) & (ends > delay + survey.dt / 2)
    # A delay that needs its scalar must not be rounded to make room.
    coarsest = MILLISECOND if np.allclose(delay, delay.round(3), rtol=0, atol=1e-9) else headers.time_unit.min()
    ends = np.minimum(ends, np.minimum(delay + survey.samples * survey.dt, (_MOST - 2) * coarsest))
    ends = np.where(add & (before["muts"] <= np.maximum(delay, 0)), np.maximum(ends, before["mute"]), ends)
    return with_times(
        headers,
        MILLISECOND if delay.any() else survey.dt,
        muts=np.where(muted, np.minimum(delay, 0), before["muts"]),
        mute=np.where(muted, ends, before["mute"]),
    )
