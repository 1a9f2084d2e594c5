"""A phase spectrum for each source and each receiver."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pylops_sc.corrections.terms import Term
from pylops_sc.errors import InputError, require_choice
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.colour import taps_of
from pylops_sc.passes.solution import Solution, StationTable, working_dtype
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.stations import Stations, name_some
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey

_REVERSED = 135  # degrees


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class StationPhases(Solution):
    """The result of :func:`phase`. Applying it changes no amplitude spectrum.

    Attributes
    ----------
    source, receiver : Term
        Each station's phase in radians, relative to the others, with a column for each frequency.
    frequencies : numpy.ndarray
        In hertz. The phase is linear between them, and constant beyond.
    agreement : numpy.ndarray
        At each frequency, how well the corrected traces follow the rest of their CMPs, from 0 to 1.
    history : numpy.ndarray
        The highest agreement, before the first linear round and after each.
    """

    source: Term
    receiver: Term
    frequencies: NDArray[np.float64]
    agreement: NDArray[np.float64]
    history: NDArray[np.float64]

    def __post_init__(self) -> None:
        columns = {term.values.shape[1:] for term in (self.source, self.receiver)}
        if columns != {self.frequencies.shape} or len(self.frequencies) < 2 or self.frequencies[1] * self.dt < 1e-5:
            raise InputError("Station phases need a column for each frequency.")

    @property
    def stations(self) -> tuple[Stations, ...]:
        return self.source.stations, self.receiver.stations

    def rotations(self, side: str) -> NDArray[np.float64]:
        """For each ``"source"`` or ``"receiver"``, the part of its phase that is no delay, in degrees."""
        require_choice("side", side, SIDES)
        spectra = self.agreement**2 * np.exp(1j * getattr(self, side).values)
        return np.degrees(best_turn(spectra, self.frequencies)[1])

    def reversed(self, side: str) -> NDArray[np.bool_]:
        """Which stations of that side have the opposite polarity to the rest."""
        return np.abs(self.rotations(side)) > _REVERSED

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> TraceFilter:
        require_survey(survey, geometry=True)
        self._require_same_dt(survey)
        dtype, live = working_dtype(survey, dtype), survey.status == TraceStatus.LIVE
        total = sum(term.values[term.stations.index(survey.geometry)] for term in (self.source, self.receiver))
        grid = np.linspace(0, 0.5 / self.dt, 2 * round(0.5 / self.dt / self.frequencies[1]) + 1)
        hats = np.array([np.interp(grid, self.frequencies, row) for row in np.eye(len(self.frequencies))])
        angle = ((total * live[:, None]) @ hats).astype(dtype)
        taps, lags = taps_of(np.cos(angle) - 1j * np.sin(angle))
        taps[~angle.any(axis=1)] = lags == 0
        return TraceFilter(taps, survey.shape, lags=lags, dtype=dtype)

    def tables(self) -> dict[str, StationTable]:
        labels = "phase (degrees)", self.frequencies, "frequency (Hz)"
        terms = {side: getattr(self, side) for side in SIDES}
        return {
            side: StationTable(term.stations, term.fold, np.degrees(np.angle(np.exp(1j * term.values))), *labels)
            for side, term in terms.items()
        }

    def summary(self) -> dict[str, str]:
        facts = {}
        for side in SIDES:
            term, flipped = getattr(self, side), self.reversed(side)
            rest = self.rotations(side)[~flipped & (term.fold > 0)]
            facts[f"{side} phase"] = f"{np.sqrt(np.mean(rest**2)) if len(rest) else 0:.0f} degrees RMS"
            if flipped.any():
                facts[f"reversed {side}s"] = f"{flipped.sum():,}: {name_some(term.stations.keys[flipped], 6)}"
            if (unseen := term.fold == 0).any():
                facts[f"{side}s not judged"] = f"{unseen.sum():,}, which have no trace in a CMP of enough fold"
        return facts


def best_turn(spectra: NDArray[Any], frequencies: NDArray[np.float64]) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """For each row, the straight line of phase that fits best, and its value at zero frequency.

    The delay is where the envelope of the correlation peaks, which a rotation does not move.
    """
    delays = np.linspace(-1, 1, 8 * len(frequencies) + 1) / (4 * frequencies[1])
    slopes = -2 * np.pi * np.outer(delays, frequencies)
    correlations = spectra @ np.exp(-1j * slopes.T)
    best = np.argmax(np.abs(correlations) - 1e-12 * np.abs(delays), axis=1)
    rotation = np.angle(correlations[np.arange(len(spectra)), best])
    return rotation[:, None] + slopes[best], rotation
