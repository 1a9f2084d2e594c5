"""What an ocean-bottom method fitted, as operators from the up-going traces to their multiples."""

import numpy as np
from pylops import LinearOperator

from pylops_sc.errors import InputError
from pylops_sc.multiples.nodes.common_receiver import upgoing_filter
from pylops_sc.multiples.nodes.gathers import Index
from pylops_sc.multiples.nodes.inversion import Inversion
from pylops_sc.multiples.nodes.mending import Mended
from pylops_sc.multiples.nodes.patches import patch_about
from pylops_sc.multiples.nodes.shot_grid import ShotGrid
from pylops_sc.multiples.nodes.water_layer import WaterLayer
from pylops_sc.operators.on_rows import Part, on_rows
from pylops_sc.operators.source_convolution import SourceConvolution
from pylops_sc.survey.survey import Survey


def across_nodes(parts: list[Index], reflectivity: Survey | None, water: WaterLayer, up: Mended) -> LinearOperator:
    """Each patch's R, convolved with the mended gathers of all nodes."""
    patches = [patch for outputs in parts if len((patch := patch_about(outputs, water)).nodes)]
    if patches and reflectivity is None:
        raise InputError("The operator needs the reflectivity. Call obn with keep_reflectivity=True.")
    nodes, shots, samples = np.arange(len(up.depth)), np.arange(len(up.shot_xy)), up.survey.samples
    table, rows = np.arange(len(nodes) * len(shots)).reshape(len(nodes), -1), up.rows(nodes, shots)
    low, high = np.multiply(water.band, up.survey.dt)
    products: list[Part] = []
    first = 0
    for patch in patches:
        assert reflectivity is not None
        fitted, heard = np.zeros((*patch.pairs.shape, samples)), up.recording(patch.outputs)
        fitted[patch.pairs] = reflectivity[first : (first := first + int(patch.pairs.sum()))].traces
        # Convolution commutes, so R can stand where the wavefield does, and the nodes where its outputs do.
        everywhere = np.ones((len(patch.shots), len(heard)), bool)
        convolve = SourceConvolution(-fitted.transpose(1, 0, 2), pairs=everywhere, band=(low, high), dtype="float64")
        products.append((table[heard][:, patch.shots].T, convolve, rows[heard][:, patch.outputs].T))
    mended = on_rows([(rows[n], up.operator(n), table[n]) for n in range(len(nodes))], up.survey, (table.size, samples))
    return on_rows(products, mended.dimsd, up.survey) @ mended


def by_plane_waves(method: str, water: WaterLayer, up: Mended, inversion: Inversion) -> LinearOperator:
    """Each node's filter is found again, since keeping it would take several times the room of the data."""
    grid, parts = ShotGrid(water.down), []
    for node in range(len(up.depth)):
        rows, predict = up.rows(np.array([node]), grid.shots), upgoing_filter(method, node, water, grid, inversion)
        parts.append((rows, grid.to_shots() @ predict @ grid.from_shots(up, node) @ up.operator(node), rows))
    return on_rows(parts, up.survey, up.survey)
