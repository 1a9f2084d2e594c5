"""Bins for the quantities that have no stations of their own: midpoint and offset."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from pylops_sc.survey.stations import distinct


def spacing(positions: NDArray[np.float64]) -> float:
    """The usual distance from a position to its nearest neighbour; infinite if there is only one."""
    if len(positions) < 2:
        return np.inf
    return float(np.median(KDTree(positions).query(positions, k=2)[0][:, 1]))


def line_direction(positions: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """The unit vector along a 2D line, or None if the positions cover an area.

    A line may be crooked: up to a tenth as wide as it is long.
    """
    centred = positions - positions.mean(axis=0)
    spread, axes = np.linalg.eigh(centred.T @ centred)
    if spread[0] > 0.01 * spread[1]:
        return None
    direction = axes[:, 1]
    return direction * np.sign(direction[np.argmax(np.abs(direction))])


def grid_axes(positions: NDArray[np.float64]) -> NDArray[np.float64]:
    """Two unit vectors, as rows, along which the stations of a 3D survey line up."""
    steps = positions[KDTree(positions).query(positions, k=2)[1][:, 1]] - positions
    # Four times the angle is the same for all four directions of a square grid.
    angle = np.angle(np.exp(4j * np.arctan2(steps[:, 1], steps[:, 0])).sum()) / 4
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def bin_phase(values: NDArray[Any], size: float | NDArray[Any]) -> NDArray[np.complex128]:
    """A sum over traces whose angle says where in a bin the values cluster."""
    return np.exp(2j * np.pi * values / size).sum(axis=0)


def bin_centres(values: NDArray[Any], size: float, phase: NDArray[Any]) -> NDArray[np.float64]:
    """Centres of the occupied bins, placed on the clusters so that none is split by an edge."""
    origin = np.round(np.angle(phase) / (2 * np.pi), 6) * size
    return distinct(np.floor((values - origin) / size + 0.5)) * size + origin
