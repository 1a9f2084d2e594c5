"""The gain that undoes geometrical spreading."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from pylops_sc.operators.axes import require_survey_or_axes, survey_on, velocity_on
from pylops_sc.operators.base import Operator
from pylops_sc.operators.moveout import velocity_rows
from pylops_sc.survey.survey import Survey, sample_times
from pylops_sc.survey.velocity import Velocity, VelocityLike, cmps_for, velocity_for


class SphericalDivergence(Operator):
    r"""Undo the spreading of a wavefront in flat layers. The operator is its own adjoint.

    .. math:: y_k(t) = x_k(t) \, t \, v^2(t) / v^2(0)

    with :math:`t` in seconds, and zero before time zero.

    Parameters
    ----------
    survey : Survey
        Gives the CMPs and sampling. Its traces are not read. Without one, use :meth:`from_axes`.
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
        require_survey_or_axes(survey, self, "t, x, velocity")
        velocity = velocity_for(velocity, survey.geometry)
        speed, function = velocity_rows(velocity, survey, survey.delay, survey.samples)
        surface = velocity.at(cmps_for(velocity, survey.geometry), 0)
        times = np.maximum(sample_times(survey), 0)
        self.gain = (times * (speed[function] / surface) ** 2).astype(dtype)
        super().__init__(survey.shape, survey.shape, dtype, name, forceflat=forceflat)

    @classmethod
    def from_axes(
        cls,
        t: ArrayLike,
        x: ArrayLike,
        velocity: ArrayLike | Velocity,
        *,
        dtype: DTypeLike = "float64",
        name: str = "G",
        forceflat: bool | None = None,
    ) -> Self:
        """The operator on traces of shape ``(len(x), len(t))``.

        Parameters
        ----------
        t : array_like
            The time of each sample in seconds, evenly spaced.
        x : array_like
            The position or the offset of each trace. The gain depends on neither.
        velocity : array_like or Velocity
            RMS velocity: a number, a value for each time, or a row of them for each trace.
            If ``t`` starts after zero, its first value is :math:`v(0)`.
        dtype, name, forceflat
            As for the class.

        Examples
        --------
        >>> G = sc.SphericalDivergence.from_axes([0, 0.5, 1], [0], [1500, 2250, 3000])
        >>> (G @ np.ones((1, 3))).tolist()
        [[0.0, 1.125, 4.0]]
        """
        survey = survey_on(t, x)
        return cls(survey, velocity_on(survey, velocity), dtype=dtype, name=name, forceflat=forceflat)

    def _forward(self, x: NDArray[Any]) -> NDArray[Any]:
        return self.gain * x

    def _backward(self, y: NDArray[Any]) -> NDArray[Any]:
        return self.gain * y
