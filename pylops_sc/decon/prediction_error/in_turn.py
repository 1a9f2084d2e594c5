"""Source and receiver filters designed in turn, from the same autocorrelations as the joint design."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pylops_sc._progress import track
from pylops_sc.decon.prediction_error.joint import as_model
from pylops_sc.decon.prediction_error.sweeps import Banks, levinson_sweep
from pylops_sc.operators.convolution import convolve
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.filter_normal import FilterNormal
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.solvers.iteration import Callback, asks_to_stop
from pylops_sc.solvers.toeplitz import prediction_error_filters


def _gains(powers: TracePowers, bank: FilterBank) -> NDArray[np.float64]:
    return np.sum(powers.spectra(bank.coefficients, bank.lags, lead=1.0) ** 2, axis=1)


def design_by_cascade(
    powers: TracePowers, banks: Banks, passes: int, callback: Callback
) -> tuple[Banks, NDArray[np.float64]]:
    """Deconvolve the shot gathers, then the receiver gathers of the result, and so on (Levin, section 2.2).

    Each step scales the traces to equal energy again, and adds its filter to those before. ``powers`` is used up.
    """
    share = energy = powers.power.sum(axis=1, dtype=float)
    history, totals = [float(powers.ranks.sum(energy.sum()))], [np.ones((len(bank.coefficients), 1)) for bank in banks]
    for side in track([0, 1] * passes, "cascade", 2 * passes):
        bank = banks[side]
        gathers = powers.gather_sums(side, np.ones((len(banks[1 - side].coefficients), 1, powers.frequencies)))
        lags = np.r_[0, bank.lags]
        best = prediction_error_filters(powers.at_lags(gathers, np.arange(lags[-1] + 1)), bank.lags)
        gains = _gains(powers, replace(bank, coefficients=best))
        left = np.ones(len(share))
        for first in range(0, len(share), 4096):
            rows = slice(first, first + 4096)
            filtered = powers.power[rows] * gains[bank.station[rows]]
            np.divide(filtered.sum(axis=1), share[rows], out=left[rows], where=share[rows] > 0)
            powers.power[rows] = filtered / left[rows, None]
        energy = energy * left
        history.append(float(powers.ranks.sum(energy.sum())))
        taps = np.column_stack([np.ones(len(best)), best])
        totals[side] = convolve(totals[side], taps, lags, np.arange(len(best)), totals[side].shape[1] + lags[-1])
        if asks_to_stop(callback, len(history) - 1, history[-1], np.concatenate([t[:, 1:].ravel() for t in totals])):
            break
    # A cascade that was stopped at once has no receiver filters yet.
    totals = [np.pad(t, ((0, 0), (0, max(0, b.lags[-1] + 1 - t.shape[1])))) for t, b in zip(totals, banks, strict=True)]
    source, receiver = (
        FilterBank(total[:, bank.lags[0] :], np.arange(bank.lags[0], total.shape[1]), bank.station)
        for total, bank in zip(totals, banks, strict=True)
    )
    return (source, receiver), np.array(history)


def design_by_burg(
    powers: TracePowers, banks: Banks, passes: int, callback: Callback
) -> tuple[Banks, NDArray[np.float64]]:
    """A reflection coefficient for each shot, then for each receiver, and so on up the orders (Levin, section 2.7).

    Each is a correlation coefficient of forward and backward errors, so it is below 1 and the filters are minimum
    phase. With convolutions in full those errors have equal energy, and the traces need not be read again.

    The early coefficients are fixed while the other side's filters are still short. So each further pass repeats the
    recursion for one side and then the other, against the other's whole filters, which is Levinson's recursion.
    """
    history = [float(powers.ranks.sum(powers.power.sum(dtype=float)))]
    orders = range(1, max(len(bank.lags) for bank in banks) + 1)
    for order in track(orders, "Burg recursion", len(orders)):
        for side, bank in enumerate(banks):
            if order > len(bank.lags):
                continue
            power = powers.gather_sums(side, _gains(powers, banks[1 - side])[:, None])
            cosine, sine = powers.spectra(bank.coefficients, bank.lags, lead=1.0).transpose(1, 0, 2)
            energy = np.sum(power[:, 0] * (cosine**2 + sine**2), axis=1, keepdims=True)
            squared = np.stack([cosine**2 - sine**2, 2 * cosine * sine], axis=1)
            reflection = -powers.at_lags(power * squared, np.array([order])) / np.maximum(energy, 1e-300)
            reflection = np.clip(reflection, -0.9999, 0.9999)  # only rounding can reach this
            bank.coefficients[:, : order - 1] += reflection * bank.coefficients[:, : order - 1][:, ::-1]
            bank.coefficients[:, order - 1 : order] = reflection
            left = float(np.sum(energy * (1 - reflection**2)))
        history.append(left)
        if asks_to_stop(callback, len(history) - 1, left, as_model(banks)):
            return banks, np.array(history)
    for _ in range(passes - 1):
        banks = levinson_sweep(powers, banks)
        history.append(FilterNormal(powers, *banks).energy)
        if asks_to_stop(callback, len(history) - 1, history[-1], as_model(banks)):
            break
    return banks, np.array(history)
