"""Removing free-surface multiples from ocean-bottom data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import Diagonal, LinearOperator

from pylops_sc._progress import track
from pylops_sc._threads import in_this_thread
from pylops_sc.decon.prediction import require_white
from pylops_sc.errors import InputError, plural, require_choice, require_positive, warn
from pylops_sc.multiples.fitted import Fitted
from pylops_sc.multiples.nodes.annihilation import by_frequency, sparse_in_time
from pylops_sc.multiples.nodes.checks import require_order, review
from pylops_sc.multiples.nodes.common_receiver import deconvolve_gather, reflectivity_geometry
from pylops_sc.multiples.nodes.gathers import Index, Nodes
from pylops_sc.multiples.nodes.inversion import Inversion
from pylops_sc.multiples.nodes.mending import Mended, absent_shots
from pylops_sc.multiples.nodes.patches import Patch, patch_about, split_outputs
from pylops_sc.multiples.nodes.prediction import across_nodes, by_plane_waves
from pylops_sc.multiples.nodes.shot_grid import ShotGrid, by_node
from pylops_sc.multiples.nodes.water_layer import WaterLayer, water_layer
from pylops_sc.multiples.separation import Separation
from pylops_sc.passes.solution import recorded, usable
from pylops_sc.solvers.iteration import Callback
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.solvers.penalty import PenaltyLike
from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.headers import Rows
from pylops_sc.survey.mpi import ranks_for
from pylops_sc.survey.ranks import Ranks
from pylops_sc.survey.scratch import Scratch
from pylops_sc.survey.survey import Survey, TraceStatus, require_survey, trace_peaks

METHODS = ("udd", "ddd", "afd", "mdd", "sparse")
_NODES_AT_ONCE = 32


@dataclass(frozen=True, eq=False, kw_only=True)
class OceanBottom(Fitted, Separation):
    """The result of :func:`obn`. ``primaries`` and ``multiples`` are those of the up-going field.

    Attributes
    ----------
    down_primaries, down_multiples : Survey or None
        The down-going field's direct arrival with its mirrored primaries, and the rest. None for ``udd``.
    reflectivity : Survey or None
        R, the annihilation operator less its spike; None if it was not kept. For ``mdd`` and ``sparse``
        it has a trace for each pair of shots in the aperture. Otherwise it is laid out as the up-going
        traces are, by distance from the node, and for ``udd`` it is the response below the node.
        Its geometry suits :func:`migrate_prestack`: both ends lie at the sea surface, or for ``udd`` at the node's
        depth. It starts at time zero whatever the recording delay, and a harder layer reflects positive.
    history : numpy.ndarray
        The share of the weighted down-going multiples' energy left after each round. Empty for the
        common-receiver methods.
    gain_by_offset : numpy.ndarray
        Rows of nearest offset, farthest offset, and the dB that the up-going traces lost after the direct arrival.
        The primaries stay, so the multiples lost more.
    unchanged : int
        The traces that were left as they were, since their prediction did not help.
    """

    down_primaries: Survey | None
    down_multiples: Survey | None
    reflectivity: Survey | None
    history: NDArray[np.float64]
    gain_by_offset: NDArray[np.float64] | None = None
    unchanged: int = 0

    def operator(self, up: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        r"""The subtraction from the up-going traces, with what was fitted held fixed.

        .. math:: u + (K u) * R

        :math:`K` interpolates missing and spiked traces. For ``udd``, :math:`-R` is the late down-going field over the
        whole of it. ``udd``, ``ddd`` and ``afd`` find R again here, so do not edit the method's input before then.

        Parameters
        ----------
        up : Survey
            The up-going field that was fitted, or other samples under its headers.
        dtype : {"float32", "float64"}, optional
            Of the output; by default the survey's. Give ``"float64"`` for PyLops' ``dottest``.

        Returns
        -------
        pylops.LinearOperator
            From ``up.traces`` to ``primaries.traces``. Dead, auxiliary and non-finite traces pass unchanged.

        Examples
        --------
        >>> line = sc.synthetics.node_survey(shots=(41, 1), nodes=(5, 1), samples=80)
        >>> result = sc.obn(line.down, line.up, method="mdd")
        >>> bool(np.allclose(result.operator(line.up) @ line.up.traces, result.primaries.traces, atol=1e-5))
        True
        """
        return self._less_multiples(up, dtype)

    def summary(self) -> dict[str, str]:
        settings = self.settings
        facts = {"method": f"{settings['method']}, {plural(settings['nodes'], 'node')}, {settings['shots']:,} shots"}
        if settings["method"] != "udd":
            facts["aperture"] = f"{settings['aperture']:.0f}"
        if len(self.history):
            facts["band"] = "{:.1f} to {:.1f} Hz".format(*settings["band"])
            facts["misfit"] = ", ".join(f"{10 * np.log10(max(share, 1e-30)):.1f}" for share in self.history) + " dB"
        if self.gain_by_offset is not None:
            facts["removed"] = ", ".join(f"{gain:.1f} dB to {far:.0f}" for _, far, gain in self.gain_by_offset)
        if self.unchanged:
            facts["unchanged"] = f"{plural(self.unchanged, 'trace')}, which the prediction did not help"
        return facts


def obn(
    down: Survey,
    up: Survey,
    *,
    method: str = "sparse",
    water_velocity: float | None = None,
    aperture: float | None = None,
    white: float = 0.001,
    tpow: float = 1.0,
    rounds: int = 3,
    iterations: int | None = None,
    reciprocity: bool = True,
    keep_reflectivity: bool = True,
    shared: bool = False,
    solver: SolverLike = "auto",
    penalty: PenaltyLike = None,
    callback: Callback = None,
) -> OceanBottom:
    """Predict the free-surface multiples at ocean-bottom nodes and subtract them (Poole, King and Haacke).

    Results wait in temporary files, and shots are solved in patches, so the aperture bounds the memory for samples.
    Missing and spiked traces are interpolated for the prediction, and noisy nodes get less weight.

    Parameters
    ----------
    down, up : Survey
        The two wavefields at the same nodes, from the same shots, in any order. Node depths are needed.
    method : {"sparse", "mdd", "udd", "ddd", "afd"}
        ``"sparse"`` and ``"mdd"`` use all nodes together, in time or frequency by frequency. The others
        (up/down, down/down and annihilation filter) take one node at a time, and assume flat layers.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.
    aperture : float, optional
        The greatest offset of the reflectivity. By default 3.5 water depths, and at least 500 m; on a line, ``sparse``
        widens that to all recorded multiples, up to 500 shots about a node. With its default, ``sparse`` also lowers
        the weight of nodes that misfit, and leaves unchanged any trace that the prediction does not help.
    white : float
        Damping, as a fraction of the down-going power at its strongest.
    tpow : float
        ``afd`` and ``sparse`` weigh the misfit by :math:`t^p`.
    rounds : int
        Solves of ``sparse``, each weighted by the envelope of the one before. With 1, R is only confined in time.
    iterations : int, optional
        Of each solve. Default 12 for ``sparse``, or 24 if it widened the aperture, and 40 for ``afd``.
    reciprocity : bool
        Have ``sparse`` prefer an R that is symmetric in its two shots.
    keep_reflectivity : bool
        False saves the disk space of R, which in 3D can be many times that of the data.
    shared : bool
        Under ``mpiexec``, share the patches or nodes among the ranks. Each passes the whole of both surveys, and gets
        its own traces of the result for :func:`write`. The reflectivity is not kept.
    solver : {"auto", "lsqr"} or callable
        ``"lsqr"``, or a function ``solver(operator, data) -> model``, is called for each node's gather, or for each
        patch and round, with the weights and the damping in a float64 operator. ``iterations`` then plays no part;
        ``afd`` has no damping, and relies on the solver to stop early.
    penalty : Penalty or callable or list, optional
        Further equations in R, set against data of unit energy. Its shape differs from patch to patch, so give a
        function of the shape. ``"auto"`` then means ``"lsqr"``. Not for ``mdd``, which never forms R by itself.
    callback : callable, optional
        For ``sparse``: receives an :class:`Iteration` after each round of each patch, with that patch's R as its model.

    Returns
    -------
    OceanBottom
        The primaries and the multiples of both wavefields, and the reflectivity.

    References
    ----------
    Poole, King and Haacke, *Sparse time-domain multi-dimensional deconvolution for OBN data*. The paper solves eq. 4
    for R by conjugate gradients. Here it is solved in the smaller space of the data, where eq. 2 can precondition it.

    Examples
    --------
    >>> line = sc.synthetics.node_survey(shots=(41, 1), nodes=(5, 1), samples=80)
    >>> result = sc.obn(line.down, line.up)
    >>> sc.qc.residual_multiple(result.primaries, line.up, line.primaries) < -6
    True
    """
    require_survey(down, up, geometry=True)
    require_choice("method", method, METHODS)
    require_white(white)
    require_positive("The number of rounds", rounds)
    require_positive("The number of iterations", 1 if iterations is None else iterations)
    if penalty is not None and method == "mdd":
        raise InputError('mdd takes no penalty. The same problem in time is method="sparse" with rounds=1.')
    if callback is not None and method != "sparse":
        raise InputError(f"{method} solves once, so a callback would not be called. Leave it out.")
    linear = resolve("lsqr" if penalty is not None and solver == "auto" else solver)
    water, above, fired = _prepared(down, up, water_velocity, aperture, tpow)
    automatic = aperture is None and method == "sparse"
    below, water = water.down, water.to_far_offsets() if automatic else water
    iterations = iterations or (40 if method == "afd" else 24 if water.widened else 12)
    inversion = Inversion(white, rounds, iterations, reciprocity, linear, penalty, callback, robust=automatic)

    ranks = ranks_for(shared)
    keep = keep_reflectivity and ranks.size == 1
    nodes, shots = np.arange(len(below.depth)), np.arange(len(below.shot_xy))  # narrowed below to this rank's
    up_model, down_model, history = Scratch(*up.shape), Scratch(*down.shape), np.empty(0)
    if method in ("mdd", "sparse"):
        solve = partial(sparse_in_time if method == "sparse" else by_frequency, water=water, inversion=inversion)
        # Frequency by frequency, a patch's outputs share one aperture, so they must lie close together.
        parts = split_outputs(water, np.inf if method == "sparse" else water.aperture / 3)
        parts = parts[ranks.share(len(parts))]
        shots = np.concatenate([shots[:0], *parts])
        reflectivity, misfits, unreached = _by_patch(parts, solve, water, above, up_model, down_model, keep)
        build = partial(across_nodes, parts, reflectivity, water, above)
        misfit = ranks.sum(sum(misfits, np.zeros((2, rounds if method == "sparse" else 1))))
        history = misfit[0] / np.maximum(misfit[1], 1e-300)
        if unreached := int(ranks.sum(unreached)):
            warn(f"No node lies within the aperture of {plural(unreached, 'shot')}, whose multiples stay. Widen it.")
    else:
        grid, kept = ShotGrid(below), Scratch(*up.shape)
        process = partial(deconvolve_gather, method, up=above, water=water, grid=grid, inversion=inversion)
        nodes = nodes[ranks.share(len(nodes))]
        with in_this_thread(linear is not None):
            by_node(grid, process, [(above, up_model), (above, kept), (below, down_model)], nodes)
        reflectivity = None
        if keep:
            reflectivity = Survey(kept.traces, up.dt, reflectivity_geometry(method, up.geometry, water, grid))
        build = partial(by_plane_waves, method, water, above, inversion)

    settings = {"method": method, "water_velocity": water.velocity, "aperture": water.aperture, "band": water.band}
    settings |= {"white": white, "tpow": tpow, "rounds": rounds, "iterations": iterations, "reciprocity": reciprocity}
    settings |= recorded({"solver": solver, "penalty": penalty})
    gains, unchanged = review(water, above, up_model, above.all_rows(nodes, shots), ranks, drop=automatic)
    primaries, multiples = _subtract(above, up_model, nodes, shots, ranks)
    down_primaries, down_multiples = (
        (None, None) if method == "udd" else _subtract(below, down_model, nodes, shots, ranks)
    )

    def prediction() -> LinearOperator:
        ranks.require_alone("The operator of obn")
        return Diagonal(1.0 * (trace_peaks(multiples) > 0), up.shape, axis=0) @ build()  # some were not helped

    return OceanBottom(
        primaries=primaries,
        multiples=multiples,
        down_primaries=down_primaries,
        down_multiples=down_multiples,
        reflectivity=reflectivity,
        history=history,
        gain_by_offset=gains,
        unchanged=unchanged,
        settings=settings | {"nodes": len(below.depth), "shots": fired},
    )._keeping(prediction, up)


def _prepared(
    down: Survey, up: Survey, water_velocity: float | None, aperture: float | None, tpow: float
) -> tuple[WaterLayer, Mended, int]:
    """The two wavefields, checked and mended, the down-going one within its water layer; and the shots fired."""
    recorded_down, recorded_up = Nodes(down, "down-going"), Nodes(up, "up-going")
    recorded_down.pair(recorded_up)
    water, holes = water_layer(recorded_down, water_velocity, aperture, tpow), absent_shots(recorded_down)
    below, above = (Mended(nodes, holes, water.velocity, water.period) for nodes in (recorded_down, recorded_up))
    water = replace(water, down=below)
    require_order(water, above)
    water.warn_of_limits()
    below.warn_of_faults()
    above.warn_of_faults()
    return water, above, len(recorded_down.shot_xy)


def _by_patch(
    parts: list[Index],
    solve: Callable[[Patch], tuple[NDArray[Any], NDArray[Any]]],
    water: WaterLayer,
    up: Nodes,
    up_model: Scratch,
    down_model: Scratch,
    keep: bool,
) -> tuple[Survey | None, list[NDArray[Any]], int]:
    """Fill in the two models. Returns R if it is kept, each patch's misfit, and how many shots no node could serve."""
    down, pairs, misfits, unreached = water.down, [np.empty((0, 2), np.intp)], [], 0
    kept = Scratch(0, down.survey.samples)
    for outputs in track(parts, "patches", len(parts)):
        patch = patch_about(outputs, water)
        if not len(patch.nodes):
            unreached += len(outputs)
            continue
        reflectivity, misfit = solve(patch)
        misfits.append(misfit)
        for wavefield, model in ((up, up_model), (down, down_model)):
            recording = wavefield.recording(outputs)
            for first in range(0, len(recording), _NODES_AT_ONCE):
                nodes = recording[first : first + _NODES_AT_ONCE]
                gathers = wavefield.gathers(nodes, patch.shots, water.scale)
                if wavefield is down:  # the direct arrival's first echo is the mirrored primaries, which stay
                    gathers *= water.after_direct(nodes, patch.shots)
                model.store(
                    wavefield.rows(nodes, outputs), patch.convolution(gathers, water) @ reflectivity / -water.scale
                )
        if keep:
            shot, output = np.nonzero(patch.pairs)
            kept.append(reflectivity[patch.pairs])
            pairs.append(np.column_stack([outputs[output], patch.shots[shot]]))
    source, receiver = down.shot_xy[np.concatenate(pairs).T]
    geometry = Geometry(source_xy=source, receiver_xy=receiver, unit=down.survey.geometry.unit)
    result = Survey(kept.traces, down.survey.dt, geometry) if len(source) else None
    return result, misfits, unreached


def _subtract(wavefield: Nodes, model: Scratch, nodes: Index, shots: Index, ranks: Ranks) -> tuple[Survey, Survey]:
    """The primaries and the multiples: under MPI, of this rank's nodes and shots. Unusable traces pass unchanged."""
    survey, numbers = wavefield.survey, np.arange(len(wavefield.survey))
    if ranks.size > 1:
        unplaced = numbers[(survey.status != TraceStatus.LIVE) & (ranks.rank == 0)]
        numbers = np.union1d(wavefield.all_rows(nodes, shots), unplaced)
        survey = survey[numbers].with_geometry(survey.geometry[numbers].shared(ranks, numbers))

    def multiples(block: Survey, rows: Rows) -> NDArray[Any]:
        return (model.read(numbers[rows]) * usable(block)[:, None]).astype(block.dtype, copy=False)

    return survey.transform(lambda block, rows: block.traces - multiples(block, rows)), survey.transform(multiples)
