"""Reasons why no velocity pick can be right."""

import numpy as np

from pylops_sc.errors import InputError, warn
from pylops_sc.passes.colour import dominant_period
from pylops_sc.stacking.cmps import Cmps
from pylops_sc.stacking.reflections import (
    SCAN_TRACES,
    SIGNIFICANT,
    best_panel,
    recorded_span,
    strength_of,
)
from pylops_sc.survey.survey import Survey


def warn_if_picks_must_fail(survey: Survey, limits: tuple[float, float]) -> None:
    """Look at all velocities, not only those within ``limits``, for reasons why no pick there can be right."""
    try:
        cmps, span, period = Cmps.of(survey), recorded_span(survey, None), dominant_period(survey)
    except InputError:  # picking has its own message for each cause
        return
    panel = best_panel(survey, cmps, span, period, SCAN_TRACES)[0]
    path, peaks = panel.best_path(), panel.agreement.max(axis=0)
    # Moveout is greatest on the first events; later ones may look flat in any gather, or be multiples.
    first = np.array_split(np.flatnonzero(peaks >= 0.4 * peaks.max()), 3)[0]
    strong = panel.velocities[path][panel.along(path) >= np.median(panel.along(path))]
    if strength_of(panel, path) < SIGNIFICANT:
        warn(
            "Independent halves of the CMPs agree at no velocity, so the picks are probably noise. Check the geometry, "
            "and run condition first."
        )
    elif panel.agreement[-1, first].sum() > 0.5 * peaks[first].sum():
        warn(
            "The gathers stack about as well with no moveout at all, so the picks mean little. They seem to be "
            "corrected already: use stack --no-moveout, or take the moveout out again with nmo --inverse."
        )
    elif not 0.95 * limits[0] <= np.median(strong) <= 1.05 * limits[1]:
        warn(
            f"The reflections stack best near {np.median(strong):.0f}, outside the limits of {limits[0]:.0f} to "
            f"{limits[1]:.0f}, so the picks are wrong. Give --limits {0.6 * strong.min():.0f},{2 * strong.max():.0f}, "
            "or let land find the velocities."
        )
