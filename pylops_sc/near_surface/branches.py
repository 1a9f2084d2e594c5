"""Straight branches through the time-distance curve: the flat-earth start of a delay-time fit."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pylops_sc.near_surface.guide import Groups
from pylops_sc.near_surface.terrain import Values

CONTRAST = 1.15  # the least ratio of a refractor's velocity to that of the layer above
_CLASSES = 24


class Branches(NamedTuple):
    """The direct wave first, whose intercept is zero."""

    intercept: Values
    slowness: Values

    def first(self, distance: Values) -> NDArray[np.intp]:
        return np.argmin(self.intercept + distance[:, None] * self.slowness, axis=1)


def time_curve(distance: Values, times: Values) -> tuple[Values, Values]:
    """The median distance and time in classes of distance, which are narrow near the shot."""
    classes = np.clip(len(distance) // 4, 1, _CLASSES)
    edges = np.quantile(distance, np.linspace(0, 1, classes + 1)[1:-1] ** 2)
    groups = Groups.by(np.unique(np.searchsorted(edges, distance), return_inverse=True)[1])
    return groups.medians(distance)[0], groups.medians(times)[0]


def is_reflection(distance: Values, times: Values) -> bool:
    """Whether the curve is far flatter near the shot than further out. That of first arrivals only grows flatter."""
    x, t = time_curve(distance, times)
    x, t = x[x >= 1.5 * x[0]], t[x >= 1.5 * x[0]]  # of the nearest, a late recording holds only the latest
    near = x < x[0] + np.ptp(x) / 3 if len(x) else x > 0
    if min(near.sum(), (~near).sum()) < 3:
        return False
    (_, intercept, first), (_, _, last) = _line(x[near], t[near]), _line(x[~near], t[~near])
    return bool(first < 0.6 * last and last > 0 and intercept > first * x[near][-1])


def time_at_the_shot(distance: Values, times: Values, spacing: float) -> float:
    """What the nearest direct arrivals give for no distance; zero unless they lie at the shot, or at two distances."""
    if len(distance) < 6:
        return 0.0
    if np.sum(at_shot := distance < spacing / 10) >= 3:
        return float(np.median(times[at_shot]))
    x, t = time_curve(distance, times)
    near = x < x[0] + 2.5 * spacing
    return _line(x[near], t[near])[1] if np.ptp(x[near]) > spacing / 2 else 0.0


def flat_branches(distance: Values, times: Values, refractors: int) -> Branches | None:
    """The best such curve, each of whose refractors is faster and deeper than the last. None if there is none."""
    x, t = time_curve(distance, times)
    x, t = x[(x > 0) & (t > 0)], t[(x > 0) & (t > 0)]
    if not len(x):
        return None
    lines = {(a, b): _line(x[a:b], t[a:b]) for a in range(len(x)) for b in range(a + 2, len(x) + 1)}
    # With no direct arrivals, the nearest pick still says that the top layer is slower than its mean velocity.
    paths = {0: (0.0, [(0.0, 1.05 * t[0] / x[0])])} if refractors else {}
    for end in range(1, len(x) + 1):
        slowness = float(x[:end] @ t[:end] / (x[:end] @ x[:end]))
        paths[end] = float(np.sum((t[:end] - slowness * x[:end]) ** 2)), [(0.0, slowness)]
    for _ in range(refractors):
        deeper: dict[int, tuple[float, list[tuple[float, float]]]] = {}
        for (start, end), (misfit, intercept, slowness) in lines.items():
            if start in paths and slowness > 0:
                total, above = paths[start]
                possible = CONTRAST * slowness < above[-1][1] and intercept > above[-1][0]
                if possible and total + misfit < deeper.get(end, (np.inf,))[0]:
                    deeper[end] = total + misfit, [*above, (intercept, slowness)]
        paths = deeper
    if len(x) not in paths:
        return None
    found = Branches(*np.array(paths[len(x)][1]).T)
    crossovers = -np.diff(found.intercept) / np.diff(found.slowness)
    return found if all(near < far for near, far in pairwise([*crossovers, x[-1]])) else None


def _line(x: Values, t: Values) -> tuple[float, float, float]:
    slowness = float((x - x.mean()) @ t / max(np.sum((x - x.mean()) ** 2), 1e-30))
    intercept = float(t.mean() - slowness * x.mean())
    return float(np.sum((t - intercept - slowness * x) ** 2)), intercept, slowness
