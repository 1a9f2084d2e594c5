"""The Jacobian of filtering before and after moveout."""

from typing import Any

from numpy.typing import ArrayLike, DTypeLike, NDArray
from pylops import HStack, LinearOperator

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Operator, as_traces
from pylops_sc.operators.filter_bank import FilterBank, require_banks
from pylops_sc.operators.shifted_traces import ShiftedTraces
from pylops_sc.survey.survey import Survey


class MoveoutJacobian(Operator):
    r"""How the error :math:`r * N (b * d)` changes with its two filters (Levin, eqs. 2.14 and 2.15).

    .. math:: J = \left[ r * N \, \mathbf{SH}(d), \; \mathbf{SH}(N (b * d)) \right]

    The model is the change in the coefficients of :math:`b`, then of :math:`r`, as one vector.

    Parameters
    ----------
    traces : array_like or Survey
        The data :math:`d`, time last.
    moveout : LinearOperator
        :math:`N`, with any gain: it takes and gives traces of that shape.
    before, after : FilterBank
        :math:`b` and :math:`r`, about which to linearise.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    Attributes
    ----------
    error : numpy.ndarray
        The prediction error itself.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eqs. 2.14 and 2.15.

    Examples
    --------
    Let the moveout reverse time. A delay before it then comes out as an advance, so the same lag gives two columns.

    >>> bank = sc.FilterBank([0.0], lags=[1], station=[0])
    >>> J = sc.MoveoutJacobian([[1, 2, 3, 4]], pylops.Flip((1, 4)), before=bank, after=bank)
    >>> J.error
    array([[4., 3., 2., 1.]])
    >>> J.todense().T
    array([[3., 2., 1., 0.],
           [0., 4., 3., 2.]])
    """

    def __init__(
        self,
        traces: ArrayLike | Survey,
        moveout: LinearOperator,
        before: FilterBank,
        after: FilterBank,
        *,
        dtype: DTypeLike = "float64",
        name: str = "J",
        forceflat: bool | None = None,
    ) -> None:
        require_banks(before, after)
        if not hasattr(moveout, "matvec"):
            raise InputError("moveout must be an operator. Give sc.NormalMoveout(survey, velocity).")
        data = as_traces("traces", traces, dtype)
        first, second = (bank.operator(data.shape, dtype=dtype) for bank in (before, after))
        moved = moveout.matvec(first.matvec(data.ravel())).reshape(data.shape)
        self.error = second @ moved
        of_data, of_moved = (
            ShiftedTraces(
                rows, bank.lags, station=bank.station, stations=len(bank.coefficients), full=False, dtype=dtype
            )
            for rows, bank in ((data, before), (moved, after))
        )
        self._blocks = HStack([second @ moveout @ of_data, of_moved], dtype=dtype)
        super().__init__((self._blocks.shape[1],), data.shape, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self._blocks.matvec(x)

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self._blocks.rmatvec(y.ravel())
