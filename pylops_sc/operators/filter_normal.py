"""The normal operator of surface-consistent prediction error, formed from autocorrelations."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc._kernels.planes import scale_and_add, times_conjugate
from pylops_sc.errors import InputError
from pylops_sc.operators.base import Operator
from pylops_sc.operators.convolution import full_extent
from pylops_sc.operators.filter_bank import FilterBank, require_banks
from pylops_sc.operators.trace_powers import TracePowers
from pylops_sc.solvers.toeplitz import toeplitz_inverse
from pylops_sc.survey.columns import unmasked
from pylops_sc.survey.survey import Survey


class FilterNormal(Operator):
    r"""``J.H @ J`` for :class:`FilterJacobian`, without the traces.

    With :math:`P_{ij}` the power spectrum of a trace, the source half is, at each frequency,

    .. math:: y_i = \delta S_i \sum_j P_{ij} |G_j|^2 + S_i \sum_j P_{ij} \bar G_j \, \delta G_j

    and the receiver half is its mirror image. This replaces the loop of Levin's figure 2.5, at a
    cost that does not depend on the length of the traces.

    Parameters
    ----------
    autocorrelations : array_like
        One row for each trace, from lag 0 to at least the span of the two filters together.
    source, receiver : FilterBank
        The filters about which to linearise.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    energy : float
        Sum of squares of the prediction error, ``J.error``.
    gradient : numpy.ndarray
        ``J.H @ J.error``.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eq. 2.22 and figure 2.5.

    Examples
    --------
    The trace 2, 1 has the autocorrelation 5, 2, and that is all the normal equations need.

    >>> source, receiver = sc.FilterBank([0.0], lags=[1], station=[0]), sc.FilterBank([0.0], lags=[2], station=[0])
    >>> N = sc.FilterNormal([[5, 2, 0, 0]], source, receiver)
    >>> N.todense().round(3)
    array([[5., 2.],
           [2., 5.]])
    >>> J = sc.FilterJacobian([[2, 1]], source, receiver)
    >>> np.allclose(N.todense(), (J.H @ J).todense())
    True
    """

    def __init__(
        self,
        autocorrelations: ArrayLike | TracePowers,
        source: FilterBank,
        receiver: FilterBank,
        *,
        dtype: DTypeLike = "float64",
        name: str = "N",
        forceflat: bool | None = None,
    ) -> None:
        require_banks(source, receiver)
        self._banks = banks = (source, receiver)
        self._powers = powers = (
            autocorrelations if isinstance(autocorrelations, TracePowers) else _powers(autocorrelations, *banks)
        )
        self._spectra = [powers.spectra(bank.coefficients, bank.lags, lead=1.0) for bank in banks]
        self._filtered = [powers.filtered(side, self._spectra[1 - side]) for side in (0, 1)]
        weighted = [power * spectra for power, spectra in zip(self._filtered, self._spectra, strict=True)]
        self.energy = float(np.vdot(weighted[0], self._spectra[0]))
        self.gradient = self._at_lags(weighted)
        super().__init__(self.gradient.shape, self.gradient.shape, dtype, name, forceflat=forceflat)

    def gather_autocorrelations(self, side: int, lags: NDArray[np.intp]) -> NDArray[np.float64]:
        """Autocorrelation of each source (0) or receiver (1) gather after the other side's filters.

        These are the Toeplitz blocks on the operator's diagonal.
        """
        return self._powers.at_lags(self._filtered[side], lags)

    def preconditioner(self) -> LinearOperator:
        """The inverse of the blocks on the diagonal: a Toeplitz solve for each station, by Levinson's recursion.

        It is exact for filters at consecutive lags, and costs far less than a product with the operator.
        """
        widths = [np.arange(len(bank.lags)) for bank in self._banks]
        return toeplitz_inverse([self.gather_autocorrelations(side, widths[side]) for side in (0, 1)])

    def _at_lags(self, planes: list[NDArray[np.float64]]) -> NDArray[np.float64]:
        return np.concatenate([self._powers.at_lags(planes[side], self._banks[side].lags).ravel() for side in (0, 1)])

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        halves = np.split(x, [self._banks[0].coefficients.size])
        changes, crossed = [], []
        for side, bank in enumerate(self._banks):
            changes.append(self._powers.spectra(halves[side].reshape(bank.coefficients.shape), bank.lags))
            crossed.append(np.empty_like(changes[side], self._powers.power.dtype))
            times_conjugate(changes[side], self._spectra[side], crossed[side])
        for side in (0, 1):
            coupling = self._powers.gather_sums(side, crossed[1 - side])
            scale_and_add(changes[side], self._filtered[side], self._spectra[side], coupling)
        return self._at_lags(changes)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._forward(y)


def _powers(autocorrelations: ArrayLike, source: FilterBank, receiver: FilterBank) -> TracePowers:
    if isinstance(autocorrelations, Survey):
        raise InputError("FilterNormal takes autocorrelations. From a survey, make sc.FilterJacobian(survey, ...).")
    span = sum(full_extent(source.lags) + full_extent(receiver.lags))
    rows = np.atleast_2d(unmasked("autocorrelations", autocorrelations))
    if rows.ndim != 2 or rows.shape[1] <= span or not len(rows) == len(source.station) == len(receiver.station):
        raise InputError(
            f"Autocorrelations of shape {rows.shape} do not fit: these filters need one row for each of "
            f"their {len(source.station)} traces, with lags 0 to {span}."
        )
    counts = len(source.coefficients), len(receiver.coefficients)
    return TracePowers(np.array(rows[:, : span + 1], float, order="C"), (source.station, receiver.station), counts)
