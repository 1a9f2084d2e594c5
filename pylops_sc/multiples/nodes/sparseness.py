"""The weights of sparse multi-dimensional deconvolution."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d

from pylops_sc._threads import ordered_map
from pylops_sc.errors import InputError
from pylops_sc.multiples.nodes.gathers import Nodes
from pylops_sc.multiples.nodes.patches import MOST_SAMPLES, Patch, patch_about
from pylops_sc.multiples.nodes.water_layer import WaterLayer, water_layer
from pylops_sc.operators.reciprocity import Reciprocity
from pylops_sc.survey.survey import Survey, require_survey

# Reciprocity is only rough without an obliquity factor, so the rest is held back rather than forbidden.
ASYMMETRY = 0.15
_SPARSENESS, _WEIGHT_FLOOR = 0.75, 0.01
_SAMPLES_AT_ONCE = 250_000


class PatchWeights:
    """ψ_φ and ψ_a for one patch."""

    def __init__(self, patch: Patch, water: WaterLayer, reciprocity: bool) -> None:
        self._patch, self._water, xy, dt = patch, water, water.down.shot_xy, water.down.survey.dt
        depth = water.depth_at((xy[patch.shots, None] + xy[patch.outputs]) / 2)
        shape = (*patch.offset.shape, water.down.survey.samples)
        self._support = _by_shots(shape, lambda shots: water.support(patch.offset[shots], depth[shots]))
        self.data = water.data_weights(patch.nodes, patch.outputs)
        self.blend = Reciprocity(shape, outputs=patch.own, asymmetry=ASYMMETRY if reciprocity else 1.0)
        # Until there is an envelope, the seabed is the one reflector that is known to be strong.
        seabed = (np.hypot(2 * depth, patch.offset) / water.velocity / water.period).astype(np.float32)[..., None]
        lags = np.arange(shape[-1], dtype=np.float32) * (dt / water.period)
        self.first = _by_shots(
            shape, lambda shots: self._support[shots] * np.clip(1 - (lags - seabed[shots]) ** 2 / 1.5, 0.3, 1)
        )

    def envelope(self, reflectivity: ArrayLike) -> NDArray[Any]:
        """The next ψ_a: the smoothed size of ``reflectivity``, to a power below 1, where it may lie at all."""
        found, water = np.reshape(reflectivity, self._support.shape), self._water
        largest = max(found.max(), -found.min()) or 1

        def smoothed(shots: slice) -> NDArray[Any]:
            power = np.square(found[shots] / largest)
            for periods in (0.7, 0.4):
                power = uniform_filter1d(power, max(1, round(periods * water.period / water.down.survey.dt)) | 1)
            return power

        def weights(shots: slice) -> NDArray[Any]:
            return self._support[shots] * (np.abs(power[shots]) / peak + _WEIGHT_FLOOR**2) ** (_SPARSENESS / 2)

        power = self.blend @ _by_shots(found.shape, smoothed)
        peak = power.max() or 1
        return _by_shots(found.shape, weights)


def _by_shots(shape: tuple[int, ...], part: Callable[[slice], NDArray[Any]]) -> NDArray[np.float32]:
    """An array of R's shape, made by the threads a few shots at a time, so that the steps between stay in cache."""
    out, step = np.empty(shape, np.float32), 1 + _SAMPLES_AT_ONCE // (shape[1] * shape[2])
    parts = [slice(first, first + step) for first in range(0, len(out), step)]
    list(ordered_map(lambda shots: np.copyto(out[shots], part(shots)), parts))
    return out


class SparsenessWeights(PatchWeights):
    r"""The weights :math:`\psi_\phi` and :math:`\psi_a` of Poole and others' eq. 4, for a whole survey at once.

    .. math:: \psi_\phi \, D \, \psi_a \, \hat R \approx -\psi_\phi \, d

    :func:`obn` uses the same weights on patches of shots, which a large survey needs.

    Parameters
    ----------
    down : Survey
        The down-going wavefield, with node depths.
    aperture : float, optional
        Default 3.5 water depths, and at least 500 m. The weights are those of :func:`obn` with that aperture given.
    water_velocity, tpow, reciprocity
        As for :func:`obn`.

    Attributes
    ----------
    data : numpy.ndarray
        :math:`\psi_\phi`, of shape (nodes, shots, samples): zero on the direct arrival and on missing traces.
    first : numpy.ndarray
        The first :math:`\psi_a`, of shape (shots, shots, samples): a window on the seabed, and a floor after it.
    blend : Reciprocity
        The preference for a reflectivity that is symmetric in its two shots.
    pairs, band
        The aperture and the band, as :class:`SourceConvolution` takes them.

    References
    ----------
    Poole, King and Haacke, *Sparse time-domain multi-dimensional deconvolution for OBN data*. The paper's first
    :math:`\psi_a` is the envelope of an unweighted solve; a window on the seabed spares that solve.

    Examples
    --------
    >>> line = sc.synthetics.node_survey(shots=(41, 1), nodes=(5, 1), samples=80)
    >>> weights = sc.SparsenessWeights(line.down)
    >>> D = sc.SourceConvolution(weights.gathers(line.down), pairs=weights.pairs, band=weights.band)
    >>> (pylops.Diagonal(weights.data) @ D @ pylops.Diagonal(weights.first)).dims
    (41, 41, 80)
    """

    def __init__(
        self,
        down: Survey,
        *,
        water_velocity: float | None = None,
        aperture: float | None = None,
        tpow: float = 1.0,
        reciprocity: bool = True,
    ) -> None:
        require_survey(down, geometry=True)
        water = water_layer(Nodes(down, "down-going"), water_velocity, aperture, tpow)
        shots = len(water.down.shot_xy)
        if shots**2 * down.samples > MOST_SAMPLES:
            raise InputError(f"An operator between {shots:,} shots is too large to hold. Take fewer shots, or use obn.")
        super().__init__(patch_about(np.arange(shots), water), water, reciprocity)
        self.pairs, self.band = self._patch.pairs, (water.band[0] * down.dt, water.band[1] * down.dt)

    def gathers(self, wavefield: Survey) -> NDArray[np.float32]:
        """The traces of either wavefield as (nodes, shots, samples), in order of station, with zeros where missing.

        Nodes with no shot inside the aperture are left out.
        """
        require_survey(wavefield, geometry=True)
        nodes = Nodes(wavefield, "given")
        self._water.down.pair(nodes)
        return nodes.gathers(self._patch.nodes, self._patch.shots)
