"""Filters in the windows of a gather that fit predictions to wanted traces, by weighted least squares."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal
from scipy.ndimage import uniform_filter1d

from pylops_sc._kernels.matching import filter_in_windows, window_products
from pylops_sc._threads import ordered_map
from pylops_sc.operators.matching import GatherWindows, MatchingFilters
from pylops_sc.passes.gathers import Index
from pylops_sc.solvers.least_squares import Solver, flat, solve_with, stacked
from pylops_sc.solvers.reweighting import reweight

Fit = tuple[NDArray[Any], NDArray[Any]]  # the filters, and what they make of the predictions

_STRETCH = 48  # traces
_NOTHING = 1e-15  # of traces that peak near 1. Products of smaller samples are subnormal, and slow.


def local_power(traces: NDArray[Any], cycle: float, floor: float) -> NDArray[Any]:
    return np.abs(uniform_filter1d(traces**2, 2 * round(cycle / 2) + 1)) + traces.dtype.type(floor)


class WindowFit:
    """:class:`MatchingFilters`' problem. Without a solver, its normal equations are summed from the traces in place.

    A misfit counts against the power around it, over a ``cycle`` of samples, and no power counts as under ``quiet``.
    """

    def __init__(
        self,
        predictions: NDArray[Any],
        wanted: NDArray[Any],
        lags: Index,
        window: tuple[int, int] | None,
        *,
        cycle: float,
        quiet: float,
        solver: Solver | None,
    ) -> None:
        self._predictions, self._wanted, self._lags, self._window = predictions, wanted, lags, window
        self._cycle, self._quiet, self._solver = cycle, quiet, solver
        windows, reach = GatherWindows(wanted.shape, window, dtype=wanted.dtype), int(np.abs(lags).max())
        self._axes, self._counts = windows._axes, windows.dimsd[:2]
        self.area = float(np.sum(windows.taper**2))
        self._padded = np.zeros((len(predictions) + 1, len(wanted), wanted.shape[1] + 2 * reach), wanted.dtype)
        for room, gather in zip(self._padded[..., reach:], [*predictions, wanted], strict=True):
            np.copyto(room[:, : wanted.shape[1]], gather, where=np.abs(gather) > _NOTHING)
        delayed = [(term, reach - lag) for term in range(len(predictions)) for lag in lags]
        self._columns = np.array([*delayed, (len(predictions), reach)])

    def fit(self, doubt: float | None, rounds: int, start: NDArray[Any] | None = None, *, once: bool = False) -> Fit:
        """``doubt`` damps the filters; without it they are nearly free. One round weighs each window evenly.

        The first weights are those that the filters ``start`` leave. With ``once`` they are the only ones.
        """
        if rounds == 1 and start is None:
            power = self.energies(np.sqrt(self._power(0)))
            return self._solve(np.ones_like(self._wanted), self.area / np.maximum(power, self._quiet), doubt)
        first = self._unfitted if start is None else 1 / self._power(self.filtered(start))
        return reweight(
            lambda weights, _: self._solve(weights, 1.0, doubt),
            lambda fit: 1 / self._power(fit[1]),
            first,
            rounds=1 if once else rounds,
        ).fit

    def filtered(self, taps: NDArray[Any]) -> NDArray[Any]:
        out = np.zeros_like(self._wanted)
        flattened = np.ascontiguousarray(taps.reshape(*self._counts, -1), out.dtype)
        filter_in_windows(self._padded, self._columns, flattened, *self._axes, out)
        return out

    def energies(self, gather: NDArray[Any]) -> NDArray[np.float64]:
        """In each tapered window."""
        return self._products(gather[None], np.zeros((1, 2), np.intp), np.ones_like(gather))[..., 0, 0]

    @cached_property
    def _unfitted(self) -> NDArray[Any]:
        return 1 / self._power(0)

    @cached_property
    def _first(self) -> NDArray[np.float64]:
        """Every robust fit from nothing starts with the same sums."""
        return self._products(self._padded, self._columns, self._unfitted)

    def _power(self, fitted: NDArray[Any] | int) -> NDArray[Any]:
        return local_power(self._wanted - fitted, self._cycle, self._quiet)

    def _products(self, padded: NDArray[Any], columns: Index, weights: NDArray[Any]) -> NDArray[np.float64]:
        def summed(across: tuple[Index, NDArray[Any]]) -> NDArray[np.float64]:
            part = np.zeros((*self._counts, len(columns), len(columns)))
            window_products(padded, columns, weights, across, self._axes[1], part)
            return part

        # One window for many traces is summed in stretches, which threads can share.
        stretches = [
            (np.array([first]), np.ones(_STRETCH, weights.dtype)) for first in range(0, len(weights), _STRETCH)
        ]
        upper: Any = sum(ordered_map(summed, stretches if self._counts[0] == 1 else self._axes[:1]))
        return upper + np.triu(upper, 1).swapaxes(2, 3)

    def _solve(self, weights: NDArray[Any], by_window: NDArray[Any] | float, doubt: float | None) -> Fit:
        products = self._first if weights is self._unfitted else self._products(self._padded, self._columns, weights)
        by_window = np.asarray(by_window)[..., None, None]
        normal, right = by_window * products[..., :-1, :-1], by_window * products[..., :-1, -1:]
        damping = 1e-6 * normal.max() + 1e-30 if doubt is None else doubt * self.area
        if self._solver is None:
            taps = np.linalg.solve(normal + damping * np.eye(normal.shape[2]), right)
        else:
            taps = self._solved_by(self._solver, weights, by_window / damping)
        taps = taps.reshape(*self._counts, len(self._predictions), len(self._lags))
        return taps, self.filtered(taps)

    def _solved_by(self, solver: Solver, weights: NDArray[Any], by_window: NDArray[Any]) -> NDArray[Any]:
        matching = MatchingFilters(self._predictions, self._lags, window=self._window)
        root, unknowns = np.sqrt(matching.windows.cut(weights) * by_window).ravel(), matching.shape[1]
        systems = [
            (Diagonal(root) @ flat(matching), root * (matching.windows @ self._wanted).ravel()),
            (Diagonal(np.ones(unknowns)), np.zeros(unknowns)),
        ]
        return solve_with(solver, *stacked(systems))
