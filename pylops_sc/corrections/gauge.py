"""What the traces cannot decide: each term's constant, and the levels of parts that share no station."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pylops_sc._kernels.gathers import sum_by_station
from pylops_sc.operators.incidence import Incidence
from pylops_sc.survey.geometry import SIDES

LOCAL_TERMS = (*SIDES, "midpoint")


def linked_terms(incidence: Incidence) -> list[str]:
    """The terms whose shared traces hold a survey together. An offset bin is everywhere, and joins nothing."""
    local = [term for term in LOCAL_TERMS if term in incidence.slices]
    return local[:2] if len(local) > 1 else []


def connected_parts(incidence: Incidence, live: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The part of the survey that each unknown of the linked terms lies in, from 0; -1 for all others."""
    size, terms = incidence.dims[0], linked_terms(incidence)
    part = np.full(size, -1)
    if not terms:
        return part

    def components(first: NDArray[np.integer], second: NDArray[np.integer]) -> NDArray[np.intp]:
        links = coo_array((np.ones(len(first), bool), (first, second)), shape=(size, size))
        label = connected_components(links, directed=False)[1]
        return np.unique(label, return_index=True)[1][label]

    ends = [incidence.columns[live, list(incidence.slices).index(term)] for term in terms]
    roots = incidence.geometry.ranks.gather(components(*ends))
    root = components(np.tile(np.arange(size), len(roots)), np.concatenate(roots))
    linked = np.bincount(root, minlength=size)[root] > 1
    part[linked] = np.unique(root[linked], return_inverse=True)[1]
    return part


def remove_means(
    A: Incidence, model: NDArray[np.float64], fold: NDArray[np.float64], terms: Collection[str]
) -> NDArray[np.float64]:
    """Give each of ``terms`` a mean of zero, in place. Returns what that takes from them, for the average."""
    taken = np.zeros(model.shape[1])
    for rows in (A.slices[term] for term in terms):
        mean = fold[rows] @ model[rows] / fold[rows].sum()
        model[rows] -= mean * (fold[rows] > 0)[:, None]
        taken += mean
    return taken


def share_levels(A: Incidence, model: NDArray[np.float64], fold: NDArray[np.float64], part: NDArray[np.intp]) -> None:
    """Give the two linked terms half each of every part's level, in place."""
    first, second = (A.slices[term] for term in linked_terms(A))
    parts = part.max() + 1
    means = [
        sum_by_station(model[rows], part[rows], parts, fold[rows]) / sum_by_station(fold[rows, None], part[rows], parts)
        for rows in (first, second)
    ]
    shift = np.vstack([(means[0] - means[1]) / 2, np.zeros(model.shape[1])])
    model[first] -= shift[part[first]]
    model[second] += shift[part[second]]
