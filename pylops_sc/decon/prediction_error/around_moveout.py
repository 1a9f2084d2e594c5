"""A debubble filter before moveout and a dereverberation filter after it, designed together."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from pylops import Diagonal, Identity, LinearOperator

from pylops_sc.decon.prediction import prediction_lags, require_white
from pylops_sc.errors import InputError, require_positive, warn
from pylops_sc.operators.filter_bank import FilterBank
from pylops_sc.operators.moveout import NormalMoveout
from pylops_sc.operators.moveout_jacobian import MoveoutJacobian
from pylops_sc.passes.measure import Design, time_gain
from pylops_sc.passes.solution import pass_unusable, usable_traces
from pylops_sc.solvers.gauss_newton import LeastSquares, Linearization, gauss_newton, penalised
from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.least_squares import SolverLike, Vector, stacked
from pylops_sc.solvers.penalty import PenaltyLike, penalty_system
from pylops_sc.survey.survey import Survey, require_survey, sample_times
from pylops_sc.survey.velocity import VelocityLike


@dataclass(frozen=True, eq=False)
class Dereverberation:
    """The result of :func:`debubble_dereverberate`.

    Attributes
    ----------
    bubble, reverberation : FilterBank
        One filter each, for all the traces.
    operator : LinearOperator
        Debubble, gain, moveout and dereverberation, on the gather's traces.
    output : Survey
        The gather after all four.
    history : numpy.ndarray
        The prediction error at the start and after each step, relative to the first.
    converged : bool
        False if the iterations ran out while it was still falling.
    """

    bubble: FilterBank
    reverberation: FilterBank
    operator: LinearOperator
    output: Survey
    history: NDArray[np.float64]
    converged: bool


def debubble_dereverberate(
    gather: Survey,
    velocity: VelocityLike,
    *,
    bubble_filter: tuple[float, float],
    reverberation_filter: tuple[float, float],
    white: float = 0.001,
    tpow: float = 1.0,
    stretch: float = 1.5,
    iterations: int = 20,
    solver: SolverLike = "auto",
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> Dereverberation:
    """Design the two filters of Levin's eq. 2.14 together, by Gauss-Newton. The gather is held in memory.

    A bubble is periodic in recorded time, and a reverberation only after moveout and gain. Designed in
    turn, the first filter takes some of what belongs to the second.

    Parameters
    ----------
    gather : Survey
        The traces, without moveout correction.
    velocity : Velocity or float
        The velocity that makes the reverberation periodic.
    bubble_filter, reverberation_filter : (float, float)
        The gap and the length of each filter, in seconds.
    white : float
        Damping of the coefficients, as a fraction of the energy.
    tpow : float
        The gain :math:`t^p` between the two filters.
    stretch : float
        Mute where moveout lengthens wavelets by more than this factor.
    iterations : int
        The most Gauss-Newton steps.
    solver, callback
        As in :func:`gauss_newton`. The operator is :class:`MoveoutJacobian`, with the damping and the penalty under it.
    penalty : Penalty or LinearOperator or list, optional
        Further equations in the coefficients of the terms ``"bubble"`` and ``"reverberation"``, set against an
        energy of 1.

    Returns
    -------
    Dereverberation
        The two filters, and the gather after them.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eqs. 2.14 to 2.17.

    Examples
    --------
    >>> line = sc.synthetics.marine_line(shots=1, channels=12, samples=400, depths=(150, 150))
    >>> found = sc.debubble_dereverberate(
    ...     line.survey, 1500, bubble_filter=(0.1, 0.02), reverberation_filter=(0.19, 0.02)
    ... )
    >>> found.converged, bool(found.history[-1] < 0.9)
    (True, True)
    """
    require_survey(gather, geometry=True)
    require_white(white)
    require_positive("The number of iterations", iterations)
    lags = [prediction_lags(length, gap, gather.dt) for gap, length in (bubble_filter, reverberation_filter)]
    Design(gather, tpow=tpow).require_room(max(own[-1] for own in lags))
    gain = time_gain(sample_times(gather), tpow)
    moveout = NormalMoveout(gather, velocity, stretch=stretch) @ Diagonal(gain)
    traces = usable_traces(gather).astype(float)
    size = np.linalg.norm(moveout @ traces)
    if not size:
        raise InputError("Nothing of the gather is left after moveout. Check the traces, the velocity and the stretch.")
    blank = [FilterBank(np.zeros((1, len(own))), own, np.zeros(len(gather), np.intp)) for own in lags]

    def unpack(model: Vector) -> list[FilterBank]:
        return [
            replace(bank, coefficients=part) for bank, part in zip(blank, np.split(model, [len(lags[0])]), strict=True)
        ]

    own = penalty_system(penalty, {"bubble": lags[0].shape, "reverberation": lags[1].shape})

    def linearize(model: Vector) -> Linearization:
        jacobian, damping = MoveoutJacobian(traces / size, moveout, *unpack(model)), np.sqrt(white)
        systems = [(jacobian, jacobian.error), (damping * Identity(len(model)), damping * model)]
        return penalised(LeastSquares(*stacked(systems)), own, model)

    start = np.zeros(sum(map(len, lags)))
    minimum = gauss_newton(
        linearize, start, iterations=iterations, inner_iterations=40, solver=solver, callback=callback
    )
    if not minimum.converged and len(minimum.history) > iterations:
        warn(f"The design had not converged after {iterations} steps. Give more iterations.")
    first, second = unpack(minimum.model)
    operator = second.operator(gather.shape) @ moveout @ first.operator(gather.shape)
    output = gather.with_traces(pass_unusable(gather, (operator @ traces).astype(gather.dtype)))
    return Dereverberation(first, second, operator, output, minimum.history, minimum.converged)
