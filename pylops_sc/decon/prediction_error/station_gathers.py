"""The traces of a surface-consistent design: whose they are, and how much each counts."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from pylops_sc.decon.prediction import StationFilters, find_starved
from pylops_sc.decon.prediction_error.sweeps import Banks, gather_autocorrelations
from pylops_sc.errors import InputError, warn
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.passes.measure import Design, normalised_autocorrelations
from pylops_sc.solvers.toeplitz import prediction_error_filters
from pylops_sc.survey.geometry import SIDES


class StationGathers:
    """Measures the autocorrelations up to ``span``, for filters at ``lags``: the sources', then the receivers'."""

    def __init__(self, view: Design, lags: list[NDArray[np.intp]], span: int, white: float) -> None:
        geometry, ranks = view.survey.geometry, view.survey.ranks
        self._stations = [geometry.stations(side) for side in SIDES]
        station = [table.index(geometry) for table in self._stations]
        measured = view.measure(partial(normalised_autocorrelations, last_lag=span, white=white), span + 1)
        live, self.status = measured.weights > 0, measured.status
        self._folds, starved = zip(
            *(find_starved(view, self._stations[side], station[side], live, len(lags[side])) for side in (0, 1)),
            strict=True,
        )
        if all(np.median(fold) <= 1 for fold in self._folds):
            warn(
                "Most stations have a single trace, so the filters are hardly surface consistent. wiener would do as "
                "well."
            )
        share = measured.weights * ~(starved[0][station[0]] | starved[1][station[1]])
        if (total := float(ranks.sum(share.sum()))) == 0:
            raise InputError("No trace has enough live data at both its stations. Shorten --length, or widen --window.")
        self.share, self.count = share / total, ranks.count(share > 0)
        np.multiply(measured.values, self.share[:, None], out=measured.values, casting="same_kind")
        source, receiver = (
            FilterBank(np.zeros((len(self._stations[side]), len(lags[side]))), lags[side], np.maximum(station[side], 0))
            for side in (0, 1)
        )
        self.blank: Banks = (source, receiver)
        counts = len(self._stations[0]), len(self._stations[1])
        self.powers = TracePowers(measured.values, (source.station, receiver.station), counts, ranks)

    def filters(self, banks: Banks, side: int, *, by_mean: bool) -> StationFilters:
        """One side's result. Stations that took no part get the best filter for all the others, or their mean."""
        bank, gathers = banks[side], gather_autocorrelations(self.powers, banks, side)
        idle = gathers[:, 0] == 0
        if by_mean or bank.lags[0] < 0:
            bank.coefficients[idle] = bank.coefficients[~idle].mean(axis=0)
        else:
            bank.coefficients[idle] = prediction_error_filters(gathers.sum(axis=0, keepdims=True), bank.lags)
        return StationFilters(self._stations[side], bank.lags, bank.coefficients, self._folds[side], idle)
