"""Source-side multi-dimensional deconvolution: the R for which down * (δ + R) is the direct arrival alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, FunctionOperator, Identity
from scipy.ndimage import uniform_filter1d
from scipy.sparse.linalg import minres
from scipy.spatial import KDTree

from pylops_sc.errors import InputError
from pylops_sc.multiples.nodes import Index, WaterLayer
from pylops_sc.operators.reciprocity import Reciprocity
from pylops_sc.operators.source_convolution import SourceConvolution, products
from pylops_sc.solvers.reweighting import reweight

_PATCH_SAMPLES, _MOST_SAMPLES = 24_000_000, 250_000_000  # of R
# Reciprocity is only rough without an obliquity factor, so the rest is held back rather than forbidden.
_ASYMMETRY = 0.15
_SPARSENESS, _WEIGHT_FLOOR = 0.75, 0.01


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

    def convolution(self, wavefield: NDArray[Any], water: WaterLayer) -> SourceConvolution:
        low, high = np.multiply(water.band, water.down.survey.dt)
        return SourceConvolution(wavefield, pairs=self.pairs, band=(low, high))


def split_outputs(water: WaterLayer, widest: float) -> list[Index]:
    """Halve the shots until each part is narrow enough, and its R fits the budget."""
    xy, samples = water.down.shot_xy, water.down.survey.samples
    tree = KDTree(xy)

    def split(outputs: Index) -> list[Index]:
        low, high = xy[outputs].min(axis=0), xy[outputs].max(axis=0)
        around = tree.query_ball_point(
            (low + high) / 2, np.hypot(*(high - low)) / 2 + water.aperture, return_length=True
        )
        if len(outputs) == 1 and around * samples > _MOST_SAMPLES:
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


def _inverse_gram(convolve: SourceConvolution, white: float, whole: bool = False) -> NDArray[Any]:
    """(D Dᴴ + white)⁻¹ at each frequency. It is nodes by nodes, and there are far fewer nodes than shots.

    ``white`` is a fraction of the strongest plane wave's power, or of the ``whole`` power at the strongest frequency.
    """
    gram = products(convolve.spectra, convolve.spectra.conj().transpose(0, 2, 1))
    powers = np.linalg.eigvalsh(gram)
    damping = np.float32(white * (powers.sum(axis=1) if whole else powers).max() + 1e-20)
    return np.linalg.inv(gram + damping * np.eye(gram.shape[1], dtype=np.float32))


def by_frequency(patch: Patch, water: WaterLayer, white: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """The smallest R that solves Poole and others' eq. 2, and the misfit that it leaves."""
    down = water.down.gathers(patch.nodes, patch.shots, water.scale)
    convolve = patch.convolution(down, water)
    target = -down[:, patch.own] * water.after_direct(patch.nodes, patch.outputs)
    dual = convolve.to_time(products(_inverse_gram(convolve, white, whole=True), convolve.to_frequency(target)))
    reflectivity = convolve.H @ dual
    return reflectivity, np.array([_power(convolve @ reflectivity - target), _power(target)])[:, None]


def sparse_in_time(
    patch: Patch, water: WaterLayer, white: float, rounds: int, iterations: int, reciprocity: bool
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Poole and others' eq. 4, reweighted. Also the misfit after each round, and the target's energy.

    It is solved for one number per data sample, R = Aᴴ y, where the frequency-domain solve of eq. 2 is a
    preconditioner. MINRES is the conjugate-gradient variant whose misfit falls even if no R fits the data.
    """
    down = water.down.gathers(patch.nodes, patch.shots, water.scale)
    convolve, psi_phi = patch.convolution(down, water), water.data_weights(patch.nodes, patch.outputs)
    target = (-psi_phi * down[:, patch.own]).ravel()
    if not target.any():
        return np.zeros(convolve.dims, np.float32), np.zeros((2, rounds))
    norm, misfits = np.linalg.norm(target), []
    blend = Reciprocity(convolve.dims, outputs=patch.own, asymmetry=_ASYMMETRY if reciprocity else 1.0)
    whitening = _inverse_gram(convolve, 0.01)
    whitening /= np.abs(whitening).max() * np.float32(0.01)

    def whiten(y: NDArray[Any]) -> NDArray[Any]:
        return y + convolve.to_time(products(whitening, convolve.to_frequency(y.reshape(convolve.dimsd)))).ravel()

    def solve(psi_a: NDArray[Any], _: object) -> NDArray[Any]:
        weigh_model = Diagonal(psi_a.ravel(), dtype="float32")
        system = Diagonal(psi_phi.ravel(), dtype="float32") @ convolve @ weigh_model
        normal, right = system @ blend @ system.H, target / norm
        size = np.float32(right @ normal.matvec(right))
        damped = normal * (1 / size) + Identity(len(right), dtype="float32", inplace=False) * np.float32(white / 10)
        preconditioner = FunctionOperator(whiten, whiten, len(right), len(right), dtype="float32")
        dual = minres(damped, right, M=preconditioner, maxiter=iterations, rtol=1e-6)[0].astype(np.float32)
        reflectivity = (weigh_model @ blend @ system.H).matvec(dual * (norm / size))
        misfits.append(_power(psi_phi.ravel() * convolve.matvec(reflectivity) - target))
        return reflectivity.reshape(convolve.dims)

    xy = water.down.shot_xy
    depth = water.depth_at((xy[patch.shots, None] + xy[patch.outputs]) / 2)
    support, dt = water.support(patch.offset, depth), water.down.survey.dt

    def envelope(reflectivity: NDArray[Any]) -> NDArray[Any]:
        power = np.square(reflectivity / (np.abs(reflectivity).max() or 1))
        for periods in (0.7, 0.4):
            power = uniform_filter1d(power, max(1, round(periods * water.period / dt)) | 1)
        power = np.abs(blend @ power)
        return support * (power / (power.max() or 1) + _WEIGHT_FLOOR**2) ** (_SPARSENESS / 2)

    # Until there is an envelope, the seabed is the one reflector that is known to be strong.
    seabed = (np.hypot(2 * depth, patch.offset) / water.velocity / water.period).astype(np.float32)[..., None]
    lags = np.arange(support.shape[-1], dtype=np.float32) * (dt / water.period)
    first = support * np.clip(1 - (lags - seabed) ** 2 / 1.5, 0.3, 1)
    reflectivity = reweight(solve, envelope, first, rounds=rounds).fit
    return reflectivity, np.array([misfits, [_power(target)] * rounds])


def _power(values: NDArray[Any]) -> float:
    return float(np.sum(np.square(values), dtype=float))
