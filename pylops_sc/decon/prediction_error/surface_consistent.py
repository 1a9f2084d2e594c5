"""Surface-consistent prediction-error filtering (Levin, *Surface-consistent deconvolution*)."""

from numpy.typing import ArrayLike

from pylops_sc._threads import serial_blas
from pylops_sc.decon.prediction import (
    default_length,
    prediction_lags,
    require_white,
    weighted_traces,
)
from pylops_sc.decon.prediction_error.in_turn import design_by_burg, design_by_cascade
from pylops_sc.decon.prediction_error.joint import Descent, design_jointly
from pylops_sc.decon.prediction_error.station_gathers import StationGathers
from pylops_sc.decon.prediction_error.surface_filters import SurfaceFilters
from pylops_sc.decon.prediction_error.zero_phase import design_zero_phase
from pylops_sc.errors import InputError, require_choice, require_positive, warn
from pylops_sc.passes.measure import Design
from pylops_sc.passes.solution import recorded
from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.window import WindowLike


def surface_consistent_pef(
    survey: Survey,
    *,
    length: float | None = None,
    receiver_length: float | None = None,
    gap: float | None = None,
    white: float = 0.001,
    design: str = "joint",
    passes: int | None = None,
    source_phase: str = "minimum",
    window: WindowLike = None,
    tpow: float = 0.0,
    weights: ArrayLike | None = None,
    iterations: int = 50,
    tolerance: float = 1e-4,
    solver: SolverLike = "auto",
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> SurfaceFilters:
    r"""Design a prediction-error filter for each source and each receiver, all at once.

    With :math:`h = s * g` the two filters of a windowed trace :math:`d`, this minimises the mean of

    .. math:: |h * d|^2 / |d|^2 + \text{white} \, |h|^2

    over the live traces. That depends only on their autocorrelations, so they are read once.
    A station with too little live data gets the one filter that best suits all the others of
    its kind, with a warning.

    Parameters
    ----------
    survey : Survey
        The traces, with source and receiver stations.
    length : float, optional
        Seconds of prediction coefficients in each filter. Default 0.08, or a sixth of a shorter window.
    receiver_length : float, optional
        The same for the receiver filters, if they are to differ.
    gap : float, optional
        The first lag of each filter, in seconds. The default of one sample spikes the wavelet.
    white : float
        White noise, as a fraction of each trace's energy.
    design : {"joint", "cascade", "burg"}
        ``"cascade"`` deconvolves shot gathers and then receiver gathers, ``passes`` times, and its filters grow with
        each. ``"burg"`` adds a reflection coefficient to each side in turn, which makes every filter minimum phase.
    passes : int, optional
        Of the cascade (default 1), or of Burg's recursion (default 2; 1 is the paper's).
    source_phase : {"minimum", "zero"}
        ``"zero"``, for Vibroseis, makes the source filters symmetric, with ``length`` to each side.
    window : Window or (float, float), optional
        Design window. Default the whole trace.
    tpow : float
        Design on the traces times :math:`t^p`. The output carries no gain.
    weights : array_like, optional
        Each trace's share in the mean. Zero leaves it out of the design; it is still filtered.
    iterations : int
        The most Gauss-Newton steps.
    tolerance : float
        Stop when a step lowers the objective by less than this fraction.
    solver : {"auto", "lsqr"} or callable
        ``"auto"`` is preconditioned CG on :class:`FilterNormal`. ``"lsqr"``, or a function
        ``solver(operator, data) -> model``, is given each step's :class:`FilterJacobian`, with the weights, the white
        noise and the penalty in it, preconditioned station by station, and with the step slightly damped.
        The traces are then held in memory, and each product goes through all of them.
    penalty : Penalty or LinearOperator or list, optional
        Further equations in the coefficients, which have a row for each station of the terms ``"source"`` and
        ``"receiver"``. One whose entries are 1 counts as much as a trace of unit energy.
    callback : callable, optional
        Receives an :class:`Iteration` after each step. Its model is the source unknowns, then the receivers'.

    Returns
    -------
    SurfaceFilters
        The filters by station, and the history of the objective.

    References
    ----------
    Levin, *Surface-consistent deconvolution*, eqs. 2.19 to 2.22. The paper iterates on the traces with SYMMLQ;
    iterating on their autocorrelations has the same optimum.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400)
    >>> filters = sc.surface_consistent_pef(line.survey, length=0.064)
    >>> filters.source.coefficients.shape
    (16, 16)
    >>> sc.qc.likeness(filters.apply(line.survey), line.answer) > 0.85
    True
    """
    require_survey(survey, geometry=True)
    view = Design(survey, window, tpow, weights)
    length = default_length(view, filters=2) if length is None else length
    receiver_length = length if receiver_length is None else receiver_length
    lags = [prediction_lags(seconds, gap, survey.dt) for seconds in (length, receiver_length)]
    require_white(white)
    require_positive("The number of iterations", iterations, or_zero=True)
    require_positive("The tolerance", tolerance, or_zero=True)
    passes = (2 if design == "burg" else 1) if passes is None else passes
    _check_design(design, passes, source_phase, lags[0][0])
    span = lags[0][-1] * (2 if source_phase == "zero" else 1) + lags[1][-1]
    span *= passes if design == "cascade" else 1
    view.require_room(span)
    linear = resolve(solver)
    if design != "joint" and (linear is not None or penalty is not None):
        raise InputError(f'The {design} design is a recursion, with no solver or penalty to choose. Give "joint".')
    with serial_blas():
        gathers = StationGathers(view, lags, span, white)
        if design == "joint":
            traces = None if linear is None else weighted_traces(view, gathers.share, white)
            descent = Descent(gathers.powers, traces, gathers.count, solver, penalty, callback, iterations, tolerance)
            banks, minimum = (design_zero_phase if source_phase == "zero" else design_jointly)(descent, gathers.blank)
            history, converged = minimum.history, minimum.converged
        else:
            recursion = design_by_cascade if design == "cascade" else design_by_burg
            (banks, history), converged = recursion(gathers.powers, gathers.blank, passes, callback), True
    if not converged and len(history) > iterations:
        warn(f"The design had not converged after {iterations} steps. Give more --iterations.")
    filters = [gathers.filters(banks, side, by_mean=design == "cascade") for side in (0, 1)]
    settings = {
        "length": length,
        "receiver_length": receiver_length,
        "gap": lags[1][0] * survey.dt,
        "white": white,
        "design": design,
        "passes": passes,
        "source_phase": source_phase,
    }
    return SurfaceFilters(
        source=filters[0],
        receiver=filters[1],
        history=history,
        converged=converged,
        dt=survey.dt,
        status=gathers.status,
        settings=settings | recorded({"solver": solver, "penalty": penalty}) | view.settings,
    )


def _check_design(design: str, passes: int, source_phase: str, first_lag: int) -> None:
    require_choice("design", design, ("joint", "cascade", "burg"))
    require_choice("source phase", source_phase, ("minimum", "zero"))
    require_positive("The number of passes", passes)
    if passes != 1 and design == "joint":
        raise InputError("The joint design has no passes. Give --design cascade or burg, or leave out --passes.")
    if source_phase == "zero" and design != "joint":
        raise InputError("Zero-phase source filters need the joint design. Leave out --design.")
    if first_lag > 1 and (design == "burg" or source_phase == "zero"):
        raise InputError("Burg and zero-phase filters have no gap. Leave out --gap.")
