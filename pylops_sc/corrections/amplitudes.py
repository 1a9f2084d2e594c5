"""Surface-consistent amplitude balancing."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import Diagonal, LinearOperator

from pylops_sc.corrections.damping import Damping
from pylops_sc.corrections.decomposition import FOUR_TERMS, decompose
from pylops_sc.corrections.term_solution import DECIBELS, TermSolution, applied_terms, fit_settings
from pylops_sc.errors import plural, warn
from pylops_sc.operators.incidence import Incidence
from pylops_sc.passes.measure import Design
from pylops_sc.passes.solution import StationTable, working_dtype
from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.least_squares import SolverLike
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.survey.geometry import SIDES
from pylops_sc.survey.stations import name_some
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.window import WindowLike

_SUSPECT_BOOST = 30  # dB


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Gains(TermSolution):
    """The result of :func:`balance`. Its decomposition is of the natural logarithm of RMS amplitude."""

    _fits_any_dt = True

    def factors(self, survey: Survey) -> NDArray[np.float64]:
        """What each trace is multiplied by."""
        require_survey(survey, geometry=True)
        return np.exp(-self._applied_sum(survey))

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        require_survey(survey, geometry=True)
        dtype = working_dtype(survey, dtype)
        return Diagonal(self.factors(survey).astype(dtype), survey.shape, axis=0, dtype=dtype)

    def tables(self) -> dict[str, StationTable]:
        return self._tables(DECIBELS, "gain (dB)")

    def summary(self) -> dict[str, str]:
        spread = {term: np.std(self.decomposition[term].values) * DECIBELS for term in self.applied}
        return super().summary() | {f"{term} gains": f"{value:.1f} dB RMS" for term, value in spread.items()}


def balance(
    survey: Survey,
    *,
    terms: Sequence[str] = FOUR_TERMS,
    apply: Sequence[str] = SIDES,
    bin_sizes: Mapping[str, float] | None = None,
    window: WindowLike = None,
    tpow: float = 0.0,
    weights: ArrayLike | None = None,
    robust: bool = True,
    damping: Damping = None,
    smoothing: float = 0.0,
    solver: SolverLike = "auto",
    iterations: int | None = None,
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> Gains:
    """Remove the gain of each source and receiver, and keep the variation with offset and midpoint.

    Parameters
    ----------
    survey : Survey
        The traces, with their geometry.
    terms, bin_sizes
        What to solve for, as in :class:`Incidence`.
    apply : sequence of str
        The terms to remove. The survey's average amplitude always stays.
    window, tpow, weights
        What the RMS amplitude is measured on, as in :func:`wiener`.
    robust, damping, smoothing, solver, iterations, penalty, callback
        As in :func:`decompose`. The unknowns are natural logarithms of amplitude. By default what is longer than
        the spread is kept as geology; ``damping={"midpoint": 1}`` removes it with the stations.

    Returns
    -------
    Gains
        The decomposition, and the gain that it gives each trace.

    References
    ----------
    Millar and Bancroft, *Multigrid surface consistent deconvolution*, eq. 10.

    Examples
    --------
    >>> survey = sc.synthetics.land_line(shots=20, channels=25, samples=200, gains=0.5).survey
    >>> even = sc.balance(survey).apply(survey)
    >>> before, after = (np.log(s.traces.std(axis=1)).std() for s in (survey, even))
    >>> bool(after < before / 2)
    True
    """
    require_survey(survey, geometry=True)
    design = Design(survey, window, tpow, weights)
    A = Incidence(survey.geometry, terms, bin_sizes=bin_sizes)
    applied = applied_terms(A, apply)
    measured = design.measure(lambda traces: np.einsum("kt,kt->k", traces, traces)[:, None], 1)
    mean_square = np.where(measured.weights > 0, measured.values[:, 0] / np.maximum(design.lengths, 1), 1.0)
    options: dict[str, Any] = {"robust": robust, "damping": damping, "smoothing": smoothing, "solver": solver}
    options |= {"penalty": penalty, "callback": callback}
    amplitudes = np.log(measured.scale) + np.log(mean_square) / 2
    fit = decompose(A, amplitudes, weights=measured.weights, iterations=iterations, **options)
    for term in map(fit.__getitem__, applied):
        if (weak := DECIBELS * term.values < -_SUSPECT_BOOST).any():
            warn(
                f"Balancing raises {plural(weak.sum(), term.stations.term + ' station')} by over {_SUSPECT_BOOST} dB "
                f"({name_some(term.stations.keys[weak])}). If they hold only noise, mark them dead."
            )
    settings = fit_settings(A, applied, options) | design.settings
    return Gains(decomposition=fit, applied=applied, dt=survey.dt, status=measured.status, settings=settings)
