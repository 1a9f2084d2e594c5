"""The long wavelengths of statics, which first breaks know and reflections do not."""

from dataclasses import replace

import numpy as np

from pylops_sc.corrections.statics import Statics
from pylops_sc.corrections.station_phases import StationPhases, best_turn
from pylops_sc.corrections.terms import Term
from pylops_sc.near_surface.terrain import Terrain, Values
from pylops_sc.passes.solution import Solution
from pylops_sc.survey.geometry import SIDES, Geometry

_WIDTH = 0.4  # of the longest offset. Half of a wavelength of one spread is then left.


def without_long_wavelengths(found: Solution, geometry: Geometry) -> Solution:
    """Over more than a spread, delays from reflections drift with small errors of moveout, and add false structure."""
    if isinstance(found, Statics):
        fit = found.decomposition
        drifts = dict(zip(SIDES, _drifts(geometry, [fit[side] for side in SIDES]), strict=True))
        terms = tuple(replace(term, values=term.values - drifts.get(term.stations.term, 0)) for term in fit.terms)
        return replace(found, decomposition=replace(fit, terms=terms))
    if isinstance(found, StationPhases):
        sides = found.source, found.receiver
        delays = [replace(term, values=_delays(found, term)) for term in sides]
        source, receiver = (
            replace(term, values=term.values + 2 * np.pi * np.outer(drift, found.frequencies))
            for term, drift in zip(sides, _drifts(geometry, delays), strict=True)
        )
        return replace(found, source=source, receiver=receiver)
    return found


def _delays(found: StationPhases, term: Term) -> Values:
    line = best_turn(found.agreement**2 * np.exp(1j * term.values), found.frequencies)[0]
    return (line[:, 0] - line[:, 1]) / (2 * np.pi * (found.frequencies[1] - found.frequencies[0]))


def _drifts(geometry: Geometry, delays: list[Term]) -> list[Values]:
    """The smooth part that the sources and the receivers share."""
    terrain = Terrain(geometry, quiet=True)
    values, fold = np.concatenate([term.values for term in delays]), np.concatenate([term.fold for term in delays])
    # A reversed station can pass for one that is half a period late.
    usual = np.clip(values, *np.percentile(values[fold > 0], [5, 95]))
    drift = terrain.surface(usual, _WIDTH * terrain.reach, fold).at(terrain.xy) * (fold > 0)
    return np.split(drift, [terrain.sources])
