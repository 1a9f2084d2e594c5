"""Each trace's cross-spectrum with the rest of its CMP, which can be measured again under new station phases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.signal.windows import tukey

from pylops_sc._kernels.pilots import cross_with_pilots
from pylops_sc.passes.colour import evened
from pylops_sc.passes.gathers import Index, map_gathers, whole_gathers
from pylops_sc.stacking.cmps import Cmps, flattened
from pylops_sc.stacking.reflections import Reflections
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.scratch import Store
from pylops_sc.survey.survey import LazyTraces, Survey

# Residual moveout must come off while the stations are fitted, or they would take it up.
TURNED = (*SIDES, "offset")
_KNOT_PERIODS = 3  # phases are fitted at frequencies this many times closer than the dominant one
_PIECE_PERIODS = 4
_HIGHEST = 9.0  # dominant frequencies


class PilotSpectra:
    """The spectra of two halves of the window, taken piece by piece in turn, after moveout and kept CMP by CMP.

    A station's phase is the same in both halves and noise is not, so they say how far a fit can be believed.
    """

    def __init__(self, survey: Survey, found: Reflections) -> None:
        cmps, dt = Cmps.of(survey), survey.dt
        self._team = survey.geometry.team  # a rank gets the same blocks in each pass, so its spectra stay with it
        self._blocks, self._gather = whole_gathers(cmps.gather, survey.samples, self._team), cmps.gather
        self._station = [survey.geometry.index(term) for term in TURNED]
        length = found.window[1] - found.window[0]
        pairs = int(np.clip(length / found.period // (2 * _PIECE_PERIODS), 1, 4))
        piece = round(length / dt) // (2 * pairs)
        steps = max(2, round(_KNOT_PERIODS * found.period / dt / 2))  # between zero and the Nyquist frequency
        self.frequencies = np.linspace(0, 0.5 / dt, steps + 1)[: min(steps, round(_HIGHEST * _KNOT_PERIODS)) + 1]
        size = fft.next_fast_len(pairs * piece, real=True)
        fine = fft.rfftfreq(size, dt)
        fine = fine[fine <= self.frequencies[-1]]
        self._hats = np.array([np.interp(fine, self.frequencies, row) for row in np.eye(len(self.frequencies))], "f4")
        even = evened(survey, found.window, found.period)
        room = LazyTraces((len(survey), 4 * len(fine)), np.dtype(np.float32), lambda rows: np.empty(0))
        self._store, taper = Store(Survey(room, dt)), tukey(piece, 0.15).astype(np.float32)
        self._places = np.split(np.arange(sum(map(len, self._blocks))), np.cumsum([len(b) for b in self._blocks])[:-1])
        self.live = np.zeros(len(survey), bool)

        def keep(number: int) -> None:
            rows = self._blocks[number]
            flat = flattened(even[rows], found.velocity, found.window, found.period).astype(np.float32, copy=False)
            pieces = flat[:, : 2 * pairs * piece].reshape(-1, pairs, 2, piece) * taper
            spectra = fft.rfft(pieces.swapaxes(1, 2).reshape(len(rows), 2, -1), size)[..., : len(fine)]
            self._store.put(self._places[number], spectra.reshape(len(rows), -1).view(np.float32))
            self.live[rows] = flat.any(axis=1)

        for _ in map_gathers(keep, range(len(self._blocks)), "measuring", self._team):
            pass
        self._team.merge(self.live)
        fold = np.bincount(cmps.gather[self.live], minlength=len(cmps.fold))[cmps.gather]
        self.others = np.where(self.live, fold - 1, 0)

    def cross(self, phases: list[NDArray[np.float64]]) -> NDArray[np.complex64]:
        """With the ``phases`` of each turned term taken off, of shape (traces, 2, frequencies). The pilot is a mean."""
        turns = [np.exp(-1j * (values.astype(np.float32) @ self._hats)) for values in phases]
        out = np.zeros((len(self._gather), 2, len(self.frequencies)), np.complex64)
        hats = self._hats.T.astype(np.complex64)

        def measure(number: int) -> None:
            rows, places = self._blocks[number], self._places[number]
            spectra, stations = np.array(self._spectra(places)), np.array([index[rows] for index in self._station])
            cross_with_pilots(spectra, *turns, stations, self._gather[rows] - self._gather[rows].min())
            at_knots = (spectra.reshape(2 * len(rows), -1) @ hats).reshape(len(rows), 2, -1)
            out[rows] = at_knots / np.maximum(self.others[rows], 1)[:, None, None]

        for _ in map_gathers(measure, range(len(self._blocks)), "correlating", self._team):
            pass
        self._team.merge(out)
        return out

    def _spectra(self, places: Index) -> NDArray[Any]:
        kept = self._store.survey[places[0] : places[-1] + 1].traces
        return kept.view(np.complex64).reshape(len(places), 2, -1)
