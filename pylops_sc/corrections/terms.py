"""The result of a surface-consistent decomposition."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pylops_sc.errors import InputError, plural, require_choice
from pylops_sc.operators.incidence import as_terms
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import as_geometry


@dataclass(frozen=True, eq=False)
class Term:
    """One term of a :class:`Decomposition`.

    Attributes
    ----------
    stations : Stations
        The station or bin of each row.
    values : numpy.ndarray
        A value or a row for each station, relative to the survey's average. Zero where ``fold`` is.
    fold : numpy.ndarray
        Live traces of each station.
    part : numpy.ndarray
        Which connected part of the survey each station lies in, from 0; -1 if that does not apply.
    """

    stations: Stations
    values: NDArray[np.float64]
    fold: NDArray[np.intp]
    part: NDArray[np.intp]

    def __post_init__(self) -> None:
        if not len(self.stations) == len(self.values) == len(self.fold):
            raise InputError("A term needs a value and a fold for each of its stations.")


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The result of :func:`decompose`. ``result["source"]`` is the source :class:`Term`.

    Attributes
    ----------
    average : numpy.ndarray
        What all traces share.
    terms : tuple of Term
        In the order asked for.
    residual : numpy.ndarray
        What the fit leaves of each trace: signed for one value a trace, the RMS for a row.
    weights : numpy.ndarray
        Each trace's weight in the last solve. Those that a robust fit lowered mark bad traces.
    solver : str
        The solver that was used.
    iterations : int
        Its iterations in the last solve; for the user's solver, its products with the adjoint.
    history : numpy.ndarray
        The weighted RMS residual after each round of reweighting.
    converged : bool
        Whether the normal equations were solved to the tolerance.
    """

    average: NDArray[np.float64]
    terms: tuple[Term, ...]
    residual: NDArray[np.float64]
    weights: NDArray[np.float64]
    solver: str
    iterations: int
    history: NDArray[np.float64]
    converged: bool
    _by_trace = ("residual", "weights")

    def __getitem__(self, name: str) -> Term:
        require_choice("term", name, self.names)
        return self.terms[self.names.index(name)]

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the terms."""
        return tuple(term.stations.term for term in self.terms)

    @property
    def parts(self) -> int:
        """Into how many parts the survey falls that share no source or receiver."""
        return max(1, 1 + max(int(term.part.max()) for term in self.terms))

    def predict(self, geometry: Geometry, terms: Sequence[str] | None = None) -> NDArray[np.float64]:
        """The sum of ``terms``, by default all, at each trace. The average is not included."""
        geometry = as_geometry(geometry)
        total = np.zeros((len(geometry), *self.average.shape))
        for name in self.names if terms is None else as_terms(terms):
            total += self[name].values[self[name].stations.index(geometry)]
        total[~geometry.placed] = 0
        return total

    def summary(self) -> dict[str, str]:
        """The main facts of the fit, in words."""
        state = "" if self.converged else ", not converged"
        return {
            "terms": ", ".join(f"{term.stations.term} ({len(term.stations):,})" for term in self.terms),
            "solver": f"{self.solver}, {plural(self.iterations, 'iteration')}{state}",
            "residual": f"{self.history[-1]:.4g} RMS after {plural(len(self.history), 'round')}",
        } | ({"parts": f"{self.parts}, not connected"} if self.parts > 1 else {})
