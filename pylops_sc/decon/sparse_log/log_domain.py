"""Sparse, mixed-phase deconvolution in the log domain."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pylops_sc._progress import track
from pylops_sc._threads import in_this_thread, ordered_map
from pylops_sc.decon.prediction import MAX_LAG
from pylops_sc.decon.sparse_log.bubble import TOLERANCE, Bubble, Loudness, search
from pylops_sc.decon.sparse_log.design_sample import (
    design_traces,
    drawn,
    end_fade,
    evenly,
    in_offset_range,
    shot_groups,
)
from pylops_sc.decon.sparse_log.log_filters import LogFilters
from pylops_sc.decon.sparse_log.output_band import (
    Band,
    neighbouring_pairs,
    passing,
    require_band,
    shared_spectrum,
    signal_gains,
)
from pylops_sc.decon.sparse_log.rays import Spreads, ray_grid, territories
from pylops_sc.decon.sparse_log.sparsity import Minimizer, hyperbolic, minimise
from pylops_sc.decon.sparse_log.waveform_prior import WaveformPrior
from pylops_sc.errors import InputError, plural, require_choice, require_positive, warn
from pylops_sc.passes.colour import dominant_period
from pylops_sc.passes.measure import Design, require_tpow, time_gain
from pylops_sc.passes.solution import recorded
from pylops_sc.solvers.gauss_newton import Minimum
from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.penalty import PenaltyLike, penalty_system
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey, sample_times
from pylops_sc.survey.velocity import water_speed
from pylops_sc.survey.window import WindowLike

# A group's filter is drawn to the survey's as strongly as this many samples of its own would draw it.
_PULL_SAMPLES = 300
_LEAST_SHARE = 0.02  # of an even share of the power, for a ray parameter to get a filter of its own
_NOISY = 0.08  # of the output's power


def logdecon(
    survey: Survey,
    *,
    tpow: float = 2.0,
    gain: str = "output",
    width: float = 0.032,
    bubble: float = 0.5,
    symmetry: float = 1.0,
    shortness: float = 1.0,
    guard: float = 1e-4,
    keep_ghosts: bool = False,
    band: Band = None,
    offsets: tuple[float, float] | None = None,
    max_traces: int = 400,
    group: int | None = None,
    ray_parameters: int | None = None,
    water_velocity: float | None = None,
    iterations: int = 200,
    window: WindowLike = None,
    weights: ArrayLike | None = None,
    penalty: PenaltyLike = None,
    callback: Callback = None,
    minimizer: Minimizer | None = None,
) -> LogFilters:
    """Spike a marine wavelet on its central lobe and remove its bubble (Barak, Guitton and Ronen).

    Parameters
    ----------
    survey : Survey
        The traces.
    tpow : float
        The gain :math:`t^p` that makes them stationary. The output carries no gain.
    gain : {"output", "input"}
        Gain the filter's output, which leaves the bubble as recorded, or design on gained input.
    width : float
        Seconds, to each side of its centre, over which the wavelet is taken to be symmetric.
    bubble : float
        Seconds for which the bubble rings.
    symmetry, shortness : float
        Strengths of eqs. 2 and 3, relative to the usual. Zero turns one off.
    guard : float
        White noise, as a fraction of the traces' power, that the filter is charged for boosting.
        It keeps the ghost notch and the missing low frequencies from being filled with noise.
    keep_ghosts : bool
        Remove the bubble alone, with a causal filter whose lags are found from the traces. Ghosts and band stay.
        Where no bubble shows on shots left out of the search, it warns and changes nothing. ``width``, ``symmetry``,
        ``shortness``, ``guard`` and a gain on the output play no part.
    band : "auto" or (float, float), optional
        Limit the output to this band in Hz, at zero phase. ``"auto"`` weighs each frequency by the share of it that
        neighbouring traces have in common. Without a band, it warns if much of the output is noise that it raised.
    offsets : (float, float), optional
        Design on this range. By default the nearest quarter of the offsets, since the wavelet changes with angle.
        With ``keep_ghosts``, all of them. So too with ``ray_parameters``, for the overall filter.
    max_traces : int
        Design each filter on at most this many traces, evenly spread.
    group : int, optional
        Give each so many neighbouring shots a filter of their own. By default one serves all.
    ray_parameters : int, optional
        Design this many more filters, for angles from 0 to 72 degrees, so that the ghosts' notch may move with the
        angle. About 8 serve. They need shot gathers along a line, and are applied in the linear Radon domain.
    water_velocity : float, optional
        Turns those angles into ray parameters. Default 1500 m/s, in the geometry's unit.
    iterations : int
        The most iterations of L-BFGS.
    window : Window or (float, float), optional
        Design window. Default the whole trace.
    weights : array_like, optional
        Each trace's share in the design. Zero leaves it out.
    penalty : Penalty or LinearOperator or list, optional
        Further equations in the filter's logarithm, stacked under those of :class:`WaveformPrior`.
    callback : callable, optional
        Receives an :class:`Iteration` after each iteration on the survey's one filter, with its logarithm as the model.
    minimizer : callable, optional
        ``minimizer(objective, start) -> x`` stands in for L-BFGS, once for each filter. ``objective(x)`` returns the
        value and the gradient, in unknowns scaled so that the Hessian is near the identity. The value is good to about
        seven digits. ``iterations`` then plays no part, and the history holds the first and the last value.

    Returns
    -------
    LogFilters
        The filters, and the shot waveforms that they undo.

    Notes
    -----
    The problem is not linear, so it takes a minimiser and no solver; by default SciPy's L-BFGS. It starts from
    :meth:`WaveformPrior.start`, a whitening filter, because from no filter it can settle on a side lobe. The logarithm
    of the paper's hyperbolic penalty is minimised, so that the strengths have no unit.

    References
    ----------
    Barak, Guitton and Ronen, *Decon in the log domain - practical considerations*.

    Examples
    --------
    >>> line = sc.synthetics.airgun_section(traces=30)
    >>> sharp = sc.logdecon(line.survey).apply(line.survey)
    >>> sc.qc.likeness(sharp, line.answer) > sc.qc.likeness(line.survey, line.answer) + 0.1
    True
    """
    require_survey(survey)
    survey.ranks.require_alone("logdecon")
    require_choice("gain", gain, ("output", "input"))
    for name, value in {
        "width": width,
        "bubble": bubble,
        "number of traces": max_traces,
        "iterations": iterations,
    }.items():
        require_positive(f"The {name}", value)
    require_positive("The guard", guard, or_zero=True)
    if not survey.dt <= min(width, bubble) <= max(3 * width, 1.5 * bubble) <= MAX_LAG * survey.dt:
        raise InputError(
            f"A width of {width:g} and a bubble of {bubble:g} are out of range. Give both in seconds, from one sample "
            f"({survey.dt:g} s) up to a few seconds."
        )
    if minimizer is not None and not callable(minimizer):
        raise InputError("minimizer must be a function, such as lambda f, x: minimize(f, x, jac=True, method='CG').x.")
    if minimizer is not None and callback is not None:
        raise InputError("Your minimizer runs the iterations, so a callback would not be called. Give it to that.")
    if ray_parameters is not None and not (isinstance(ray_parameters, int | np.integer) and 2 <= ray_parameters <= 64):
        raise InputError(f"ray_parameters is {ray_parameters!r}. Give the number of filters, from 2 to 64, such as 8.")
    if ray_parameters is not None and (keep_ghosts or group is not None):
        raise InputError(
            "Filters by ray parameter remove the ghosts, alike for all shots. Leave out --keep-ghosts and --group."
        )
    require_tpow(tpow)
    require_band(band, survey.dt)
    design = Design(survey, window, tpow if gain == "input" else 0.0, weights)
    near = not keep_ghosts and ray_parameters is None
    status = design.measure(lambda traces: traces[:, :0], 0).status
    rows, offsets = in_offset_range(survey, np.flatnonzero(status == TraceStatus.LIVE), offsets, near=near)
    sampled = (evenly if near else drawn)(rows, max_traces)
    spiking = WaveformPrior(width / survey.dt, bubble / survey.dt, symmetry=symmetry, shortness=shortness)
    ringing = _search(design, sampled, bubble) if keep_ghosts else None
    prior = spiking if ringing is None else ringing.prior
    own = penalty_system(penalty, {"filter": prior.lags.shape})
    if ringing is not None and not ringing.found:
        warn(f"No bubble was found, so none is removed. If its period is over {bubble:g} s, raise --bubble.")

    def solve(chosen: NDArray[np.intp], start: NDArray[np.float64] | None = None) -> Minimum:
        if not len(chosen) and start is not None:
            return Minimum(start, np.empty(0), True)
        if ringing is not None and not ringing.found:
            return Minimum(np.zeros(len(prior.lags)), np.zeros(1), True)
        traces, weight = design_traces(design, chosen, tpow if gain == "output" and ringing is None else 0.0)
        pull, watch = (0.0, callback) if start is None else (_PULL_SAMPLES / traces.size, None)
        if ringing is None:
            weight *= end_fade(survey.samples, width / survey.dt)
            start = spiking.start(traces * weight, guard=guard) if start is None else start
            measure = hyperbolic(traces, weight, prior.lags, start, guard)
        else:
            start = np.array(ringing.trial) if start is None else start
            measure = Loudness(traces, ringing.prior.cycle, bubble / survey.dt).measure(prior.lags)
        options: dict[str, Any] = {"pull": pull, "own": own, "callback": watch, "minimizer": minimizer}
        options |= {} if ringing is None else {"tolerance": TOLERANCE}
        return minimise(measure, prior, start, iterations=iterations, **options)

    overall = solve(sampled)
    fits, groups, fold = [overall], np.zeros(1, np.intp), np.array([len(sampled)])
    sources: tuple[Stations, ...] = ()
    if group is not None:
        require_positive("The shots in a group", group)
        sources = (survey.geometry.stations("source"),)
        groups, shot = shot_groups(sources[0], group), survey.geometry.index("source")
        members = [evenly(rows[groups[shot[rows]] == number], max_traces) for number in range(groups.max() + 1)]
        with in_this_thread(minimizer is not None):
            found = ordered_map(lambda some: solve(some, overall.model), members)
            fits = list(track(found, "solving", len(members)))
        fold = np.bincount(shot[np.concatenate(members)], minlength=len(groups))
        if empty := sum(not len(some) for some in members):
            warn(
                f"No live traces in the offset range for {plural(empty, 'group')} of shots; the overall filter is used."
            )
    if not (converged := all(fit.converged for fit in fits)) and minimizer is not None:
        warn("The design had not converged when the minimizer returned. Let it run for longer, or raise the guard.")
    elif not converged:
        done = plural(max(len(fit.history) for fit in fits) - 1, "iteration")
        warn(f"The design had not converged after {done}. Raise --iterations, or if they were not used up, --guard.")

    settings = {"gain": gain, "width": width, "bubble": bubble, "symmetry": symmetry, "shortness": shortness}
    settings |= {"guard": guard, "offsets": offsets, "max_traces": max_traces, "group": group}
    if ringing is not None:
        settings |= {
            "keep_ghosts": True,
            "period": round(ringing.prior.period * survey.dt, 9) if ringing.found else None,
        }
        settings |= {"held_out_fall": ringing.fall * 20 / np.log(10)}
    settings |= {} if minimizer is None else {"minimizer": getattr(minimizer, "__name__", "the user's")}
    filters = LogFilters(
        coefficients=np.array([fit.model for fit in fits]),
        lags=prior.lags,
        shots=sources,
        filter_of_shot=groups,
        fold=fold,
        history=overall.history,
        converged=converged,
        dt=survey.dt,
        status=status,
        settings=settings | design.settings | recorded({"tpow": tpow, "penalty": penalty, "band": band}),
    )
    if ray_parameters is not None:

        def refit(traces: NDArray[Any], weight: NDArray[Any]) -> Minimum:
            start, pull = spiking.start(traces * weight, guard=guard), _PULL_SAMPLES / np.count_nonzero(weight)
            measure = hyperbolic(traces, weight, spiking.lags, start, guard)
            return minimise(measure, spiking, start, iterations=iterations, own=own, minimizer=minimizer, pull=pull)

        by_ray = _by_ray(filters, design, ray_grid(ray_parameters, water_speed(survey.geometry, water_velocity)), refit)
    else:
        by_ray = {}
    if keep_ghosts and band is None:
        return filters
    count = max(8, len(spiking.lags) // 3)
    if band is not None and not isinstance(band, str):
        return replace(filters, band_gains=passing(band, survey.dt, count), **by_ray)
    pairs = neighbouring_pairs(survey.geometry, rows, max_traces)
    return replace(_with_signal_band(filters, design, pairs, count, wanted=band == "auto"), **by_ray)


def _by_ray(
    filters: LogFilters, design: Design, rays: NDArray[np.float64], refit: Callable[..., Minimum]
) -> dict[str, Any]:
    """The fields of a result with a filter for each of ``rays``.

    Slant stacks are coloured by the curvature of events and by the ends of the spread, and a filter designed on them
    would take that for the wavelet. So the transform only says where each ray parameter lies, and its filter is
    designed on those parts of the recorded traces.
    """
    survey, settings = design.survey, filters.settings
    spreads, most, width = (
        Spreads(survey, filters.status == TraceStatus.LIVE),
        settings["max_traces"],
        settings["width"] / survey.dt,
    )
    spreads.require_some()
    count = int(np.ceil(2 * most / np.mean([len(rows) for rows in spreads.rows])))
    rows = np.concatenate([spreads.rows[number] for number in evenly(np.arange(len(spreads.rows)), count)])
    traces, gain = design_traces(design, rows, settings["tpow"] * (settings["gain"] == "output"))
    gain *= end_fade(survey.samples, width)
    block = survey[rows].with_traces(traces)
    sharp = gain * (filters.operator(block) @ traces)
    fits = {}
    places = territories(Spreads(block, np.ones(len(rows), bool)), sharp, rays, width)
    for number, place in enumerate(track(iter(places), "solving", len(rays))):
        held = np.sum((place * gain * traces) ** 2, axis=1)
        if held.sum() > _LEAST_SHARE * traces.size / len(rays):
            some = np.argsort(-held, kind="stable")[: min(most, np.count_nonzero(held > 0.05 * held.max()))]
            fits[number] = refit(
                traces[some], (place * gain)[some] / float(np.sqrt(held[some].mean() / survey.samples))
            )
    if not fits:
        raise InputError("No ray parameter stands out in the gathers. Check the offsets and --water-velocity.")
    if not (converged := all(fit.converged for fit in fits.values())):
        warn(
            "Not every ray parameter's filter had converged. Raise --iterations, or if they were not used up, --guard."
        )
    # An angle that the gathers do not hold takes the filter of the nearest that they do.
    nearest = [min(fits, key=lambda known: abs(known - number)) for number in range(len(rays))]
    return {
        "ray_parameters": rays,
        "ray_coefficients": np.array([fits[number].model for number in nearest]),
        "converged": converged and filters.converged,
        "settings": settings | {"ray_parameters": len(rays), "unit": survey.geometry.unit, "rays_designed": len(fits)},
    }


def _search(design: Design, rows: NDArray[np.intp], bubble: float) -> Bubble:
    """Every second shot is held out, or of a single shot every second trace."""
    survey = design.survey
    shot = survey.geometry.index("source")[rows] if survey.geometry.has("source") else rows
    turn = np.unique(shot, return_inverse=True)[1] if np.ptp(shot) else np.arange(len(rows))
    cycle = dominant_period(survey[rows]) / survey.dt
    return search(design_traces(design, rows, 0.0)[0], turn % 2 == 1, cycle, bubble / survey.dt)


def _with_signal_band(
    filters: LogFilters, design: Design, pairs: list[NDArray[np.intp]], count: int, *, wanted: bool
) -> LogFilters:
    """Measure the output's noise, in whichever direction the traces are more alike. Filter it out, or warn of it."""

    def measure(rows: NDArray[np.intp]) -> tuple[float, float, Any]:
        sides = []
        for side in rows.T:
            block = design.survey[side]
            windowed = design.windowed(block, side)[0]
            gain = time_gain(sample_times(block), filters.settings["tpow"] * (filters.settings["gain"] == "output"))
            sides.append((gain * windowed, gain * (filters.operator(block) @ windowed)))
        width = filters.settings["width"] / filters.dt
        before, after = (shared_spectrum(a, b, count, width) for a, b in zip(*sides, strict=True))
        return _noise_share(*after), _noise_share(*before), after

    found = [measure(rows) for rows in pairs if len(rows) >= 8]
    noise, earlier, spectrum = max(found, key=lambda one: one[2][1].mean(), default=(0.0, 0.0, np.zeros((2, 1))))
    if wanted and spectrum[1].mean() < 0.1:
        raise InputError("No band can be found: neighbouring traces are too few or too unlike. Give --band LOW,HIGH.")
    if not wanted and noise > max(_NOISY, 2 * earlier):
        warn(
            f"The filter whitens noise: {noise:.0%} of its output, against {earlier:.0%} of its input, is at "
            "frequencies where neighbouring traces are unlike. Give --band auto, or --band LOW,HIGH."
        )
    return replace(filters, band_gains=signal_gains(*spectrum)) if wanted else filters


def _noise_share(power: NDArray[np.float64], coherence: NDArray[np.float64]) -> float:
    return float(power @ (coherence < 0.5) / max(power.sum(), 1e-300))
