"""Shots in patches, so that the operator between them fits in memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.spatial import KDTree

from pylops_sc.errors import InputError
from pylops_sc.multiples.nodes.gathers import Index
from pylops_sc.multiples.nodes.water_layer import WaterLayer
from pylops_sc.operators.source_convolution import SourceConvolution

_PATCH_SAMPLES, MOST_SAMPLES = 24_000_000, 250_000_000  # of R


@dataclass(frozen=True, eq=False)
class Patch:
    """Output shots that are solved together, the shots within their aperture, and the nodes near enough to help."""

    outputs: Index
    shots: Index
    nodes: Index
    offset: NDArray[np.float64]  # between each shot and each output
    pairs: NDArray[np.bool_]

    @property
    def own(self) -> Index:
        return np.searchsorted(self.shots, self.outputs)

    def convolution(
        self, wavefield: NDArray[Any], water: WaterLayer, dtype: DTypeLike = "float32"
    ) -> SourceConvolution:
        low, high = np.multiply(water.band, water.down.survey.dt)
        return SourceConvolution(wavefield, pairs=self.pairs, band=(low, high), dtype=dtype)


def split_outputs(water: WaterLayer, widest: float) -> list[Index]:
    """Halve the shots until each part is narrow enough, and its R fits the budget."""
    xy, samples = water.down.shot_xy, water.down.survey.samples
    tree = KDTree(xy)

    def split(outputs: Index) -> list[Index]:
        low, high = xy[outputs].min(axis=0), xy[outputs].max(axis=0)
        around = tree.query_ball_point(
            (low + high) / 2, np.hypot(*(high - low)) / 2 + water.aperture, return_length=True
        )
        if len(outputs) == 1 and around * samples > MOST_SAMPLES:
            raise InputError(f"An aperture of {water.aperture:g} takes in {around:,} shots. Give a smaller --aperture.")
        if len(outputs) == 1 or (around * len(outputs) * samples <= _PATCH_SAMPLES and max(high - low) <= widest):
            return [np.sort(outputs)]
        ordered = outputs[np.argsort(xy[outputs, np.argmax(high - low)], kind="stable")]
        return [part for half in np.array_split(ordered, 2) for part in split(half)]

    return split(np.arange(len(xy)))


def patch_about(outputs: Index, water: WaterLayer) -> Patch:
    xy, tree = water.down.shot_xy, KDTree(water.down.shot_xy[outputs])
    shots, nodes = (np.flatnonzero(tree.query(places)[0] < water.aperture) for places in (xy, water.down.node_xy))
    offset = np.linalg.norm(xy[shots, None] - xy[outputs], axis=-1)
    return Patch(outputs, shots, nodes, offset, offset < water.aperture)
