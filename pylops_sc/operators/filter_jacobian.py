"""The Jacobian of surface-consistent prediction error, formed from the traces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import HStack

from pylops_sc.operators.base import Operator, as_traces
from pylops_sc.operators.convolution import full_extent
from pylops_sc.operators.filter_bank import FilterBank, require_banks
from pylops_sc.operators.shifted_traces import ShiftedTraces
from pylops_sc.survey.survey import Survey


class FilterJacobian(Operator):
    r"""How the prediction error :math:`s_i * g_j * d_{ij}` changes with the filters (Levin, eq. 2.21).

    .. math:: J = \left[ \mathbf{SH}(g_j * d_{ij}), \; \mathbf{SH}(s_i * d_{ij}) \right]

    The model is the change in all source coefficients, then in all receiver coefficients, as one
    vector. Convolutions are taken in full.

    Parameters
    ----------
    traces : array_like or Survey
        The data :math:`d`, time last.
    source, receiver : FilterBank
        The filters about which to linearise.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    error : numpy.ndarray
        The prediction error itself, so that the Gauss-Newton step solves ``J @ step = -J.error``.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eqs. 2.19 to 2.21.

    Examples
    --------
    One trace, with filters that do nothing yet. The columns are the trace at the source's lag and at the receiver's.

    >>> source, receiver = sc.FilterBank([0.0], lags=[1], station=[0]), sc.FilterBank([0.0], lags=[2], station=[0])
    >>> J = sc.FilterJacobian([[2, 1]], source, receiver)
    >>> J.error
    array([[2., 1., 0., 0., 0.]])
    >>> J.todense().T
    array([[0., 2., 1., 0., 0.],
           [0., 0., 2., 1., 0.]])
    """

    def __init__(
        self,
        traces: ArrayLike | Survey,
        source: FilterBank,
        receiver: FilterBank,
        *,
        dtype: DTypeLike = "float64",
        name: str = "J",
        forceflat: bool | None = None,
    ) -> None:
        require_banks(source, receiver)
        data = as_traces("traces", traces, dtype)
        extent = np.add(full_extent(source.lags), full_extent(receiver.lags))
        padded = np.pad(data, [(0, 0)] * (data.ndim - 1) + [tuple(extent)])
        S, G = (bank.operator(padded.shape, dtype=dtype) for bank in (source, receiver))
        self.error = S @ (G @ padded)
        blocks = [
            ShiftedTraces(
                other @ padded,
                bank.lags,
                station=bank.station,
                stations=len(bank.coefficients),
                full=False,
                dtype=dtype,
            )
            for bank, other in ((source, G), (receiver, S))
        ]
        self._blocks = HStack(blocks, dtype=dtype)
        super().__init__((self._blocks.shape[1],), padded.shape, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._blocks.matvec(x)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._blocks.rmatvec(y.ravel())
