"""Whether stations lie along a line or cover an area, and the steps in which they were laid out."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree

from pylops_sc.survey.binning import LineBins, Values
from pylops_sc.survey.bins import spacing


def chain(stations: Values) -> LineBins | None:
    """The path through distinct stations, if nearly all lie on one."""
    centred = stations - stations.mean(axis=0)
    spread, axes = np.linalg.eigh(centred.T @ centred)
    if len(stations) < 2:
        return None
    usual = spacing(stations)
    if len(stations) < 4 or spread[0] < 1e-8 * spread[1]:
        return LineBins(stations[np.argsort(centred @ axes[:, 1])], usual)
    triangles = Delaunay(centred, qhull_options="QJ").simplices
    ends = np.unique(np.sort(np.vstack([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])), axis=0).T
    lengths = np.hypot(*(centred[ends[0]] - centred[ends[1]]).T)
    tree = minimum_spanning_tree(coo_array((lengths, tuple(ends)), shape=(len(stations),) * 2))
    start = dijkstra(tree, directed=False, indices=0).argmax()
    distance, previous = dijkstra(tree, directed=False, indices=start, return_predecessors=True)
    order = [distance.argmax()]
    while order[-1] != start:
        order.append(previous[order[-1]])
    path = stations[order]
    heading = path[-1] - path[0]
    line = LineBins(path if heading[np.abs(heading).argmax()] > 0 else path[::-1], usual)
    return line if np.percentile(line.aside(stations), 90) <= 1.5 * usual else None


def doubles_back(line: LineBins, stations: Values) -> bool:
    """Whether the way between two of the stations is often far longer along the line than across the ground."""
    one, other = np.random.default_rng(0).integers(len(stations), size=(2, 400))
    along, apart = line.along(stations), np.hypot(*(stations[one] - stations[other]).T)
    return bool(np.mean(np.abs(along[one] - along[other]) > 1.7 * apart + 3 * line.size) > 0.2)


def usual_step(stations: Values) -> Values:
    """From a station to the next on its line. Far neighbours make it exact in spite of skids and gaps."""
    tree = KDTree(stations)
    steps = (stations[tree.query(stations, [2])[1][:, 0]] - stations) @ [1, 1j]
    # Twice the angle is the same both ways along a line. On a square lattice, one of its two directions must win.
    turns = np.exp(2j * np.angle(steps))
    some = turns[:: len(turns) // 200 + 1]
    main = some[np.sum(np.abs(turns[:, None] - some) < 0.4, axis=0).argmax()]
    along = np.abs(turns - main) < 0.8
    step = np.median(np.abs(steps[along])) * np.exp(0.5j * np.angle(turns[along].sum()))
    vector = np.array([step.real, step.imag])
    for count in 2 ** np.arange(12):
        miss, other = tree.query(stations + count * vector)
        if (hit := miss < 0.4 * abs(step)).sum() < max(len(stations) / 5, 1):
            break
        vector = np.median(stations[other[hit]] - stations[hit], axis=0) / count
    return vector * np.sign(vector[np.abs(vector).argmax()])
