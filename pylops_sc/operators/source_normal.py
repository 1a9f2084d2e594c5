"""The system that sparse multi-dimensional deconvolution solves, in one pass that never holds the reflectivity."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pylops import FunctionOperator, LinearOperator

from pylops_sc._kernels.bundles import (
    BUNDLE,
    Singles,
    aligned_zeros,
    blend,
    convolve,
    correlate,
    plan_for,
    to_frequency,
    to_time,
)
from pylops_sc._threads import ordered_map, thread_count
from pylops_sc.operators.base import Operator
from pylops_sc.operators.source_convolution import SourceConvolution, whitening

_Tile = tuple[int, int]  # a group of shots, and a group of outputs


class SourceNormal(Operator):
    r"""Poole and others' eq. 4 in the space of the data. It is its own adjoint.

    .. math:: \psi_\phi \, D \, \psi_a \, B \, \psi_a \, D^T \, \psi_\phi

    :math:`D` is ``convolution``, and :math:`B` is :class:`Reciprocity` with ``outputs`` and ``asymmetry``. Sixteen
    shots by sixteen outputs go through all of it with their reciprocals, while they are in cache. The data are in the
    order of :meth:`bundled`. Call :meth:`weigh` first.
    """

    def __init__(self, convolution: SourceConvolution, outputs: NDArray[np.intp], asymmetry: float) -> None:
        (nodes, _, samples), self._convolution = convolution.dimsd, convolution
        # The outputs come first among the shots, so that the reciprocal of a tile is a tile.
        self._shots = _groups(outputs) + _groups(np.setdiff1d(np.arange(convolution.dims[0]), outputs))
        self._outputs = [slice(first, first + BUNDLE) for first in range(0, len(outputs), BUNDLE)]
        dims = len(self._outputs), nodes, samples, BUNDLE
        super().__init__(dims, dims, "float32")
        self._plan = plan_for(convolution._size, int(convolution._band.start))
        self._shares = (1 + asymmetry) / 2, (1 - asymmetry) / 2
        self._matrices = _matrices(convolution.spectra, self._shots)
        self._psi_a = {
            (i, j): aligned_zeros(len(shots), samples, BUNDLE)
            for i, shots in enumerate(self._shots)
            for j, columns in enumerate(self._outputs)
            if convolution.pairs[shots, columns].any()
        }
        self._couples = [
            [(i, j), (j, i)] if i != j and (j, i) in self._psi_a else [(i, j)]
            for i, j in self._psi_a
            if i <= j or (j, i) not in self._psi_a
        ]
        shape = len(self._outputs), *self._matrices.shape[1:]
        self._heard = aligned_zeros(*shape)
        self._sums = [aligned_zeros(*shape) for _ in range(min(thread_count(), max(len(self._couples), 1)))]

    def bundled(self, data: NDArray[Any]) -> Singles:
        """From (nodes, outputs, samples) to this operator's order, flat."""
        out: Singles = np.zeros(self.dims, np.float32)
        for group, columns in enumerate(self._outputs):
            _fill(out[group], data[:, columns])
        return out.ravel()

    def weigh(self, psi_phi: NDArray[Any], psi_a: NDArray[Any]) -> None:
        """Set the weights of the data and of the reflectivity, in the shapes of the convolution."""

        def keep(tile: _Tile) -> None:
            place = self._shots[tile[0]], self._outputs[tile[1]]
            _fill(self._psi_a[tile], psi_a[place] * self._convolution.pairs[place][..., None])

        self._psi_phi = self.bundled(psi_phi).reshape(self.dims)
        _in_shares(lambda _, tiles: list(map(keep, tiles)), list(self._psi_a))

    def reflectivity(self, y: Singles) -> tuple[Singles, Singles]:
        r""":math:`R = \psi_a B \psi_a D^T \psi_\phi y` and :math:`D R`, in the shapes of the convolution."""
        found: Singles = np.zeros(self._convolution.dims, np.float32)
        fitted = self._pass(y.reshape(self.dims), found).swapaxes(2, 3)
        return found, np.hstack(list(fitted))[:, : found.shape[1]]

    def preconditioner(self) -> LinearOperator:
        """That of the convolution, in this operator's order."""
        groups = _groups(np.arange(self.dims[1]))
        inverse = _matrices(whitening(self._convolution.spectra), groups)

        def whiten(flat: Singles) -> Singles:
            y, out = np.ascontiguousarray(flat, np.float32).reshape(self.dims), np.empty(self.dims, np.float32)

            def share(_: int, bundles: Sequence[int]) -> None:
                spectra, work = self._room()
                for j in bundles:
                    self._heard[j] = 0
                    for matrix, nodes in zip(inverse, groups, strict=True):
                        to_frequency(y[j, nodes[0] : nodes[-1] + 1], spectra, self._plan, work)
                        convolve(matrix, spectra, len(nodes), self._heard[j])
                    to_time(self._heard[j], out[j], self._plan, work)
                    out[j] += y[j]

            _in_shares(share, range(len(y)))
            return out.ravel()

        return FunctionOperator(whiten, whiten, *self.shape, dtype="float32")

    def _room(self) -> tuple[Singles, Singles]:
        """For a tile's spectra, with a spare row so that they spread over the cache; and for a transform."""
        frequencies, size = self._matrices.shape[1], len(self._plan.places)
        return aligned_zeros(frequencies, BUNDLE + 1, 2 * BUNDLE), aligned_zeros(size * BUNDLE)

    def _pass(self, y: Singles, found: Singles | None = None) -> Singles:
        """With ``found``, the reflectivity is kept there, and the last weights are left out."""
        out = np.empty(self.dims, np.float32)

        def hear(_: int, bundles: Sequence[int]) -> None:
            work = self._room()[1]
            for j in bundles:
                to_frequency(y[j] * self._psi_phi[j], self._heard[j], self._plan, work)

        def add_up(_: int, bundles: Sequence[int]) -> None:
            work, (total, *others) = self._room()[1], self._sums
            for j in bundles:
                for other in others:
                    total[j] += other[j]
                to_time(total[j], out[j], self._plan, work)
                if found is None:
                    out[j] *= self._psi_phi[j]

        _in_shares(hear, range(len(y)))
        _in_shares(lambda n, couples: self._through(couples, self._sums[n], found), self._couples, len(self._sums))
        _in_shares(add_up, range(len(y)))
        return out

    def _through(self, couples: Sequence[list[_Tile]], sums: Singles, found: Singles | None) -> None:
        (spectra, work), (own, other) = self._room(), self._shares
        *weighted, blended = aligned_zeros(3, BUNDLE, self.dims[2], BUNDLE)
        sums[:] = 0
        for couple in couples:
            for (i, j), traces in zip(couple, weighted, strict=False):
                count = len(self._shots[i])
                correlate(self._matrices[i], self._heard[j], count, spectra)
                to_time(spectra, traces[:count], self._plan, work)
                traces[:count] *= self._psi_a[i, j]
            for (i, j), traces, swapped in zip(couple, weighted, weighted[len(couple) - 1 :: -1], strict=False):
                count, taken = len(self._shots[i]), other if (j, i) in couple else 0.0
                blend(traces, swapped, own, taken, self._psi_a[i, j], blended)
                to_frequency(blended[:count], spectra, self._plan, work)
                convolve(self._matrices[i], spectra, count, sums[j])
                if found is not None:
                    part = found[:, self._outputs[j]]
                    part[self._shots[i]] = blended[:count, :, : part.shape[1]].swapaxes(1, 2)

    def _forward(self, x: Singles) -> Singles:
        return self._pass(x)

    def _backward(self, y: Singles) -> Singles:
        return self._pass(y)


def _groups(indices: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    return [indices[first : first + BUNDLE] for first in range(0, len(indices), BUNDLE)]


def _fill(bundles: Singles, traces: NDArray[Any]) -> None:
    bundles[..., : traces.shape[1]] = traces.swapaxes(1, 2)


def _matrices(spectra: NDArray[Any], groups: list[NDArray[np.intp]]) -> Singles:
    """Each group of columns as the kernels take it, with an even number of rows."""
    frequencies, rows, _ = spectra.shape
    out = aligned_zeros(len(groups), frequencies, rows + rows % 2, 2 * BUNDLE)
    for matrix, columns in zip(out, groups, strict=True):
        chosen, count = spectra[..., columns], len(columns)
        matrix[:, :rows, :count], matrix[:, :rows, BUNDLE : BUNDLE + count] = chosen.real, chosen.imag
    return out


def _in_shares(work: Callable[[int, Sequence[Any]], object], items: Sequence[Any], shares: int | None = None) -> None:
    """Deal the items out among the threads, the same way each time, so that sums round alike."""
    count = shares or min(thread_count(), len(items))
    list(ordered_map(lambda n: work(n, items[n::count]), range(count)))
