"""A start for the joint design of a long line, from two problems that are far smaller.

Most steps of that design go to sharing the common colour between sources and receivers, and to changes that are
longer than the spread. A patch of shots settles the first, and pools of neighbouring stations the second.
"""

import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.decon.prediction_error.projection import INNER_ITERATIONS, Projected
from pylops_sc.decon.prediction_error.sweeps import Banks, levinson_sweep
from pylops_sc.errors import DataWarning
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.solvers.gauss_newton import gauss_newton

Floats = NDArray[np.float64]

_PATCH_TRACES, _PATCH_SHOTS = 6000, 30  # at least
_POOL = 8  # stations


def coarse_start(powers: TracePowers, banks: Banks) -> Floats:
    """The receivers' coefficients, flat."""
    source, receiver = banks
    pooled = _of_pools(powers, banks, _of_patch(powers, banks))[np.arange(len(receiver.coefficients)) // _POOL]
    return levinson_sweep(powers, (source, replace(receiver, coefficients=pooled)))[1].coefficients.ravel()


def _of_patch(powers: TracePowers, banks: Banks) -> Floats:
    """The mean receiver filter of the shots in the middle."""
    ranks, (source, receiver), live = powers.ranks, banks, powers.power[:, 0] != 0
    folds = ranks.sum(np.bincount(source.station[live], minlength=len(source.coefficients)))
    count = max(_PATCH_SHOTS, round(_PATCH_TRACES / folds[folds > 0].mean()))
    shots = np.flatnonzero(folds)[max((np.count_nonzero(folds) - count) // 2, 0) :][:count]
    rows = np.flatnonzero(live & np.isin(source.station, shots))
    heard = ranks.sum(np.bincount(receiver.station[rows], minlength=len(receiver.coefficients)))
    used = shots, np.flatnonzero(heard)
    stations = [np.searchsorted(own, bank.station[rows]) for own, bank in zip(used, banks, strict=True)]
    found = _design(powers.alike(powers.power[rows], stations, list(map(len, used))), banks, 0.0)
    return np.asarray(np.average(found, axis=0, weights=heard[used[1]]))


def _of_pools(powers: TracePowers, banks: Banks, start: Floats) -> Floats:
    """The traces between two pools add up to one."""
    counts = [-(-len(bank.coefficients) // _POOL) for bank in banks]
    pairs, own = np.unique(banks[0].station // _POOL * counts[1] + banks[1].station // _POOL, return_inverse=True)
    summed = sum_by_station(powers.power, own, len(pairs)).astype(powers.power.dtype)
    return _design(powers.alike(summed, np.divmod(pairs, counts[1]), counts), banks, start)


def _design(powers: TracePowers, like: Banks, start: Floats | float) -> Floats:
    """The receiver filters. A bank serves here only for its shape, since ``powers`` knows each trace's stations."""
    source, receiver = (
        FilterBank(np.zeros((count, len(bank.lags))), bank.lags, np.arange(count))
        for bank, count in zip(like, powers.counts, strict=True)
    )
    first = levinson_sweep(powers, (source, replace(receiver, coefficients=receiver.coefficients + start)))[1]
    with warnings.catch_warnings(action="ignore", category=DataWarning):  # it is only a start
        linearize = Projected(powers, source, receiver).linearize
        found = gauss_newton(linearize, first.coefficients.ravel(), inner_iterations=INNER_ITERATIONS)
    return found.model.reshape(receiver.coefficients.shape)
