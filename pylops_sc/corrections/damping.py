"""The built-in penalties of a decomposition: damping of each term, and smoothing of the midpoints."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array, csr_array, diags_array, vstack
from scipy.spatial import KDTree

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.corrections.equations import station_sums
from pylops_sc.errors import InputError, require_positive
from pylops_sc.operators.incidence import Incidence
from pylops_sc.survey.geometry import SIDES, has_positions
from pylops_sc.survey.line_or_area import is_straight

Damping = float | Mapping[str, float] | None

# What is longer than the spread goes to the term that is damped least. As geology it is kept, not removed.
_DAMPING, _MIDPOINT_DAMPING = 0.1, 0.001


def dampings(incidence: Incidence, damping: Damping, midpoint: float = _MIDPOINT_DAMPING) -> dict[str, float]:
    """Each term's damping, with the defaults filled in."""
    if damping is not None and not isinstance(damping, Mapping):
        return dict.fromkeys(incidence.slices, damping)
    well_posed = len(incidence.slices) == 1 or set(incidence.slices) == set(SIDES)
    usual = {term: midpoint if term == "midpoint" else _DAMPING for term in incidence.slices if not well_posed}
    return usual | dict(damping or {})


def penalty_rows(
    incidence: Incidence, weights: NDArray[np.float64], damping: Mapping[str, float], smoothing: float
) -> csr_array:
    """The equations, with zeros on their right, that go under those of the traces."""
    diagonal = np.zeros(incidence.dims[0])
    for term, strength in damping.items():
        if term not in incidence.slices:
            raise InputError(f"Damping is given for {term!r}, which is not solved ({', '.join(incidence.slices)}).")
        require_positive(f"The damping of the {term} term", strength, or_zero=True)
        diagonal[incidence.slices[term]] = strength
    require_positive("The midpoint smoothing", smoothing, or_zero=True)
    damped = csr_array(diags_array(np.sqrt(diagonal)))
    if not smoothing:
        return damped
    if "midpoint" not in incidence.slices:
        raise InputError("Smoothing acts on the midpoint term, which is not solved. Add it to --terms.")
    rows = incidence.slices["midpoint"]
    strength = smoothing * np.sqrt(station_sums(incidence, weights)[rows].mean())
    pairs = rows.start + _neighbouring_midpoints(incidence)
    entries = np.tile([strength, -strength], len(pairs)), (np.arange(pairs.size) // 2, pairs.ravel())
    return csr_array(vstack([damped, coo_array(entries, shape=(len(pairs), len(diagonal)))]))


def _neighbouring_midpoints(incidence: Incidence) -> NDArray[np.intp]:
    geometry, stations = incidence.geometry, incidence.stations["midpoint"]
    count, positions = len(stations), stations.keys
    located = has_positions(geometry)
    direction = geometry.line_direction() if located and is_straight(geometry) else None
    if not located or direction is not None:
        order = np.argsort(positions @ direction) if positions.ndim == 2 else np.arange(count)
        return np.column_stack([order[:-1], order[1:]])
    if positions.ndim == 1:
        places = np.column_stack([geometry.midpoint_xy, np.ones(len(geometry))])
        sums = geometry.ranks.sum(sum_by_station(places, stations.index(geometry), count))
        positions = sums[:, :2] / sums[:, 2:]
    nearest = KDTree(positions).query(positions, k=list(range(1, min(5, count) + 1)))[1]
    pairs = np.column_stack([np.repeat(np.arange(count), nearest.shape[1]), nearest.ravel()])
    return np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0)
