"""Whether processing has kept the polarity that was recorded."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.signal import hilbert

from pylops_sc.corrections.statics import Statics
from pylops_sc.errors import DataWarning, InputError
from pylops_sc.near_surface.arrivals import Arrivals
from pylops_sc.near_surface.first_breaks import FirstBreaks, first_breaks
from pylops_sc.near_surface.refraction_statics import Refraction
from pylops_sc.passes.solution import Solution
from pylops_sc.survey.scratch import stored
from pylops_sc.survey.survey import Survey

_SAMPLE = 1000  # traces


def agreement_with_first_swing(survey: Survey, picks: FirstBreaks, solutions: Sequence[Solution]) -> float:
    """From 1, if ``solutions`` make the first arrivals a pulse with the sign of their first swing, to -1.

    A wavelet that has been compressed to zero phase has the sign of its first swing at the peak of its envelope.
    """
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        picks = picks if picks.polarity.any() else first_breaks(survey)
        sign = np.sign(picks.polarity.sum(dtype=int))
        rows = np.flatnonzero((picks.polarity == sign) & (picks.times - survey.delay > 3 * picks.period))
        if not sign or len(rows) < 10:
            raise InputError("There are too few first breaks to tell the polarity.")
        rows = np.sort(np.random.default_rng(0).choice(rows, min(len(rows), _SAMPLE), replace=False))
        some, times = stored(survey[rows]), picks.times[rows]
        for solution in solutions:
            if isinstance(solution, Refraction | Statics):
                times = times - solution.delays(some)
            some = solution.apply(some)
    arrivals = Arrivals(some, picks.period, times)
    windows = arrivals.around(arrivals.waves, arrivals.places(times), 2)
    pulse = hilbert(windows.sum(axis=0))[
        arrivals.lead - arrivals.period // 2 : arrivals.lead + arrivals.period // 2 + 1
    ]
    return float(sign * np.cos(np.angle(pulse[np.abs(pulse).argmax()])))
