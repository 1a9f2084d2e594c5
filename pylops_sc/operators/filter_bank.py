"""One side's prediction-error filters, as the operators of surface-consistent design take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pylops_sc.errors import InputError
from pylops_sc.operators.base import Dims, station_numbers, whole_numbers
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.survey.columns import unmasked


@dataclass(frozen=True, eq=False)
class FilterBank:
    r"""A filter :math:`1 + \sum_l c_l Z^{\tau_l}` for each station, and the station of each trace.

    Levin writes the filters as :math:`1 - s`, so ``coefficients`` are his with the sign reversed.

    Attributes
    ----------
    coefficients : numpy.ndarray
        :math:`c`, one row for each station. The leading 1 is implied.
    lags : numpy.ndarray
        :math:`\tau`, in samples.
    station : numpy.ndarray
        Row of ``coefficients`` for each trace.

    Examples
    --------
    Three spikes, of which the first and the last belong to station 0.

    >>> bank = sc.FilterBank([[-0.5], [0.25]], lags=[2], station=[0, 1, 0])
    >>> bank.operator((3, 4)) @ np.tile([1, 0, 0, 0], (3, 1))
    array([[ 1.  ,  0.  , -0.5 ,  0.  ],
           [ 1.  ,  0.  ,  0.25,  0.  ],
           [ 1.  ,  0.  , -0.5 ,  0.  ]])
    """

    coefficients: NDArray[Any]
    lags: NDArray[np.intp]
    station: NDArray[np.intp]

    def __post_init__(self) -> None:
        object.__setattr__(self, "coefficients", np.atleast_2d(unmasked("coefficients", self.coefficients)))
        object.__setattr__(self, "lags", whole_numbers("lags", self.lags))
        object.__setattr__(
            self,
            "station",
            station_numbers(self.station, unmasked("station", self.station).size, len(self.coefficients)),
        )
        if self.coefficients.shape[1:] != self.lags.shape:
            raise InputError(f"Coefficients of shape {self.coefficients.shape} need one lag for each column.")

    def operator(self, dims: Dims, *, dtype: DTypeLike = "float64") -> TraceFilter:
        """Apply the filters to traces of shape ``dims``."""
        taps = np.column_stack([np.ones(len(self.coefficients)), self.coefficients])
        return TraceFilter(taps, dims, lags=np.r_[0, self.lags], station=self.station, dtype=dtype)


def require_banks(*given: object) -> None:
    if not all(isinstance(bank, FilterBank) for bank in given):
        raise InputError("Each side's filters must be a FilterBank. Give sc.FilterBank(coefficients, lags, station).")
