"""Source-side multi-dimensional deconvolution: the R for which down * (δ + R) is the direct arrival alone."""

from contextlib import nullcontext
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, FunctionOperator, Identity, LinearOperator
from scipy.sparse.linalg import minres

from pylops_sc._threads import serial_blas
from pylops_sc.multiples.nodes.inversion import Inversion
from pylops_sc.multiples.nodes.patches import Patch
from pylops_sc.multiples.nodes.sparseness import ASYMMETRY, PatchWeights
from pylops_sc.multiples.nodes.water_layer import WaterLayer
from pylops_sc.operators.reciprocity import Reciprocity
from pylops_sc.operators.source_convolution import inverse_gram, products
from pylops_sc.operators.source_normal import SourceNormal
from pylops_sc.solvers.least_squares import Solver, solve_with, stacked
from pylops_sc.solvers.reweighting import each_round, outlier_weights, reweight

_MISFITTING = 2.0  # a node's share of misfit, over the usual one. R has the freedom to hide most of a fault.


def _weighted_gathers(patch: Patch, water: WaterLayer) -> NDArray[np.float32]:
    """Each node's equations hold at any scale, so its weight can go into the operator and its preconditioner."""
    return water.down.gathers(patch.nodes, patch.shots, water.scale) * water.down.trust[patch.nodes, None, None]


def by_frequency(patch: Patch, water: WaterLayer, inversion: Inversion) -> tuple[NDArray[Any], NDArray[Any]]:
    """The smallest R that solves Poole and others' eq. 2, and the misfit that it leaves."""
    down = _weighted_gathers(patch, water)
    convolve = patch.convolution(down, water)
    target = -down[:, patch.own] * water.after_direct(patch.nodes, patch.outputs)
    (inverse, damping), wanted = inverse_gram(convolve.spectra, inversion.white, True), convolve.to_frequency(target)
    if inversion.solver is None:
        dual = products(inverse, wanted)
    else:
        dual = _dual_by(inversion.solver, convolve.spectra, wanted, damping)
    reflectivity = convolve.H @ convolve.to_time(dual)
    return reflectivity, np.array([_power(convolve @ reflectivity - target), _power(target)])[:, None]


def _dual_by(solver: Solver, spectra: NDArray[Any], wanted: NDArray[Any], damping: float) -> NDArray[Any]:
    """(D Dᴴ + damping) y = wanted as least squares, on real and imaginary parts."""
    forward, root = spectra.astype(complex), np.sqrt(damping)

    def times(matrices: NDArray[Any], x: NDArray[Any]) -> NDArray[Any]:
        columns = np.ascontiguousarray(x).view(complex).reshape(len(matrices), matrices.shape[2], -1)
        return products(matrices, columns).view(float).ravel()

    backward, data = forward.conj().transpose(0, 2, 1), wanted.astype(complex).view(float).ravel()
    rows = data.size // spectra.shape[1] * spectra.shape[2]
    adjoint = FunctionOperator(lambda y: times(backward, y), lambda x: times(forward, x), rows, data.size)
    systems = [(adjoint, np.zeros(rows)), (Identity(data.size, inplace=False) * root, data / root)]
    return solve_with(solver, *stacked(systems)).view(complex).reshape(wanted.shape).astype(wanted.dtype)


def sparse_in_time(patch: Patch, water: WaterLayer, inversion: Inversion) -> tuple[NDArray[Any], NDArray[Any]]:
    """Poole and others' eq. 4, reweighted. Also the misfit after each round, and the target's energy.

    It is solved for one number per data sample, R = Aᴴ y, where the frequency-domain solve of eq. 2 is a
    preconditioner. MINRES is the conjugate-gradient variant whose misfit falls even if no R fits the data.
    """
    down = _weighted_gathers(patch, water)
    convolve, weights = patch.convolution(down, water), PatchWeights(patch, water, inversion.reciprocity)
    whole = -weights.data * down[:, patch.own]
    if not whole.any():
        return np.zeros(convolve.dims, np.float32), np.zeros((2, inversion.rounds))
    normal = SourceNormal(convolve, patch.own, ASYMMETRY if inversion.reciprocity else 1.0)
    misfits, preconditioner = [], normal.preconditioner()
    doubt = np.ones((len(down), 1, 1), np.float32)

    def solve(psi_a: NDArray[Any], _: object) -> NDArray[Any]:
        psi_phi, target = weights.data * doubt, whole * doubt
        normal.weigh(psi_phi, psi_a)
        right = normal.bundled(target / (norm := np.linalg.norm(target)))
        white, size = inversion.white / 10, np.float32(right @ normal.matvec(right))
        if inversion.solver is None:
            steps = inversion.iterations
            dual = minres(normal, right, shift=-white * size, M=preconditioner, maxiter=steps, rtol=1e-6)[0]
            reflectivity, fitted = normal.reflectivity(dual.astype(np.float32) * norm)
        else:
            exact = Diagonal(psi_phi.astype(float)) @ patch.convolution(down, water, "float64")
            shaping = Diagonal(psi_a.astype(float)) @ _root_of_blend(patch, convolve.dims, inversion.reciprocity)
            reflectivity = inversion.solve(exact, target.ravel(), float(white * size), shaping).astype(np.float32)
            fitted = convolve @ reflectivity.reshape(convolve.dims)
        left = weights.data * fitted - whole
        misfits.append(_power(left))
        if inversion.robust:
            doubt[:, 0, 0] = np.minimum(doubt[:, 0, 0], _robust_weights(left, whole))
        return reflectivity.reshape(convolve.dims)

    watch = each_round(inversion.callback, lambda found: (misfits[-1] / _power(whole), found))
    with serial_blas() if inversion.solver is None else nullcontext():  # MINRES would wake BLAS's own threads
        reflectivity = reweight(solve, weights.envelope, weights.first, rounds=inversion.rounds, callback=watch).fit
    misfits += misfits[-1:] * (inversion.rounds - len(misfits))
    return reflectivity, np.array([misfits, [_power(whole)] * inversion.rounds])


def _robust_weights(left: NDArray[Any], target: NDArray[Any]) -> NDArray[np.float64]:
    """1 for each node, but for one that no R fits as it fits the others, such as one that was badly separated."""
    misfit, energy = (np.sum(np.square(x), axis=(1, 2), dtype=float) for x in (left, target))
    share = misfit / np.maximum(energy, 1e-300)
    return outlier_weights(share, _MISFITTING * np.median(share[energy > 0]) + 1e-30)


def _root_of_blend(patch: Patch, dims: tuple[int, int, int], reciprocity: bool) -> LinearOperator:
    """Least squares needs the square root of the blend. A shot that is no output has no reciprocal to blend with."""
    asymmetry = ASYMMETRY if reciprocity else 1.0
    alone = np.full(dims[0], np.sqrt(2 * (1 + asymmetry)) / (1 + np.sqrt(asymmetry)))
    alone[patch.own] = 1
    root = Reciprocity(dims, outputs=patch.own, asymmetry=np.sqrt(asymmetry), dtype="float64")
    return Diagonal(alone, dims, axis=0) @ root


def _power(values: NDArray[Any]) -> float:
    return float(np.sum(np.square(values), dtype=float))
