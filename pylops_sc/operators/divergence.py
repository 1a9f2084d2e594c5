"""The gain that undoes geometrical spreading."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pylops_sc.operators.base import Operator
from pylops_sc.operators.moveout import velocity_rows
from pylops_sc.survey.survey import Survey, sample_times
from pylops_sc.survey.velocity import VelocityLike, as_velocity, cmps_for


class SphericalDivergence(Operator):
    r"""Undo the spreading of a wavefront in flat layers. The operator is its own adjoint.

    .. math:: y_k(t) = x_k(t) \, t \, v^2(t) / v^2(0)

    with :math:`t` in seconds, and zero before time zero.

    Parameters
    ----------
    survey : Survey
        Gives the CMPs and sampling. Its traces are not read.
    velocity : Velocity or float
        RMS velocity :math:`v`.
    dtype, name, forceflat
        The precision, the symbol, and whether output is always flat; see :class:`Operator`.

    References
    ----------
    Carneiro and others, *Predictive deconvolution of multiple free surface in marine seismic data*, step 1.

    Examples
    --------
    The velocity doubles in the first second, so the gain there is four times :math:`t`.

    >>> survey = sc.Survey(np.ones((1, 4)), dt=0.5)
    >>> G = sc.SphericalDivergence(survey, sc.Velocity(1, [0, 1], [1500, 3000]))
    >>> (G @ survey.traces).tolist()
    [[0.0, 1.125, 4.0, 6.0]]
    """

    def __init__(
        self,
        survey: Survey,
        velocity: VelocityLike,
        *,
        dtype: DTypeLike = "float64",
        name: str = "G",
        forceflat: bool | None = None,
    ) -> None:
        velocity = as_velocity(velocity, survey.geometry.unit)
        speed, function = velocity_rows(velocity, survey, survey.delay, survey.samples)
        surface = velocity.at(cmps_for(velocity, survey.geometry), 0)
        times = np.maximum(sample_times(survey), 0)
        self.gain = (times * (speed[function] / surface) ** 2).astype(dtype)
        super().__init__(survey.shape, survey.shape, dtype, name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self.gain * x

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self.gain * y
