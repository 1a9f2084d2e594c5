"""What the ocean-bottom demultiple checks: its inputs before the solve, and its prediction after it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from pylops_sc.errors import InputError
from pylops_sc.multiples.nodes.gathers import Index, Nodes
from pylops_sc.multiples.nodes.water_layer import WaterLayer
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.scratch import Scratch

_OFFSET_RANGES, _TRACES_AT_ONCE = 5, 2000


def require_order(water: WaterLayer, up: Nodes) -> None:
    """The direct arrival is louder going down than coming back, both as it is and beside what follows it."""
    energies = []
    for node in np.arange(0, len(up.depth), 1 + len(up.depth) // 50)[:, None]:
        near = np.argsort(water.distance(node, np.arange(len(up.shot_xy)))[0])[:5]
        late = water.after_direct(node, near)
        powers = [field.gathers(node, near, water.scale).astype(float) ** 2 for field in (water.down, up)]
        energies.append([[np.sum(power * (1 - late)), np.sum(power * late)] for power in powers])
    (direct, after), (echo, after_echo) = np.transpose(energies, (1, 2, 0))
    if np.mean((echo > direct) & (after * echo > after_echo * direct)) > 0.5:
        raise InputError(
            "DOWN and UP seem to be in the wrong order: the direct arrival is stronger in the second. Give the "
            "down-going wavefield first. If it is first, the geophones' polarity was wrong in the separation."
        )


def review(
    water: WaterLayer, up: Nodes, model: Scratch, rows: Index, ranks: Ranks, *, drop: bool
) -> tuple[NDArray[np.float64], int]:
    """Rows of offset range and the energy in dB lost after the direct arrival; and the traces that were not helped.

    With ``drop``, the prediction for each of those is set to zero in ``model``.
    """
    geometry = up.survey.geometry
    edges = np.linspace(0, geometry.offset[geometry.placed].max(), _OFFSET_RANGES + 1)
    energies, unhelped = np.zeros((2, _OFFSET_RANGES)), 0
    for part in np.array_split(np.sort(rows), 1 + len(rows) // _TRACES_AT_ONCE) if len(rows) else ():
        traces, multiples = (x.astype(float) * water.scale for x in (usable_traces(up.survey[part]), model.read(part)))
        offset = geometry.offset[part]
        useless = ~traces.any(axis=1) | (drop and _harms(traces, multiples, water.period / up.survey.dt))
        multiples[useless] = 0
        model.store(part[useless], multiples[useless])
        unhelped += int(np.sum(useless & traces.any(axis=1)))
        late = water.past_direct(offset, geometry.array("receiver_depth")[part])
        # Each trace counts alike, so that a noisy one hides nothing.
        before, after = _dot(traces, late * traces), _dot(traces - multiples, late * (traces - multiples))
        own = np.digitize(offset[before > 0], edges[1:-1])
        energies += [np.bincount(own, x[before > 0] / before[before > 0], _OFFSET_RANGES) for x in (before, after)]
    before, after = np.maximum(ranks.sum(energies), 1e-30)
    return np.column_stack([edges[:-1], edges[1:], 10 * np.log10(before / after)]), int(ranks.sum(unhelped))


def _harms(traces: NDArray[Any], multiples: NDArray[Any], period: float) -> NDArray[np.bool_]:
    """Whether the local power rises, as a geometric mean. The total may rightly rise where a multiple hid a primary."""
    before, after = (np.abs(uniform_filter1d(x**2, 2 * round(period / 2) + 1)) for x in (traces, traces - multiples))
    floor = 0.1 * np.mean(multiples**2, axis=1, keepdims=True) + 1e-30
    return np.mean(np.log((after + floor) / (before + floor)), axis=1) > 0


def _dot(one: NDArray[Any], other: NDArray[Any]) -> NDArray[np.float64]:
    return np.einsum("kt,kt->k", one, other)
