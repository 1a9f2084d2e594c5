"""From the hydrophone and the uncalibrated geophone of each node to its down-going and up-going waves."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from pylops import LinearOperator

from pylops_sc._progress import track
from pylops_sc._threads import in_this_thread, ordered_map
from pylops_sc.errors import InputError, plural, require_positive, warn
from pylops_sc.multiples.fitted import Fitted
from pylops_sc.multiples.nodes.calibration import Calibrator, NodeFit
from pylops_sc.multiples.nodes.gathers import Nodes
from pylops_sc.multiples.nodes.mending import Mended, absent_shots
from pylops_sc.multiples.nodes.sensors import MOST_NEAR, Sensors
from pylops_sc.multiples.nodes.water_layer import WaterLayer, water_layer
from pylops_sc.multiples.nodes.wavefields import Wavefields, in_place_of
from pylops_sc.operators.on_rows import on_rows
from pylops_sc.operators.trace_filter import TraceFilter
from pylops_sc.passes.solution import recorded, working_dtype
from pylops_sc.solvers.least_squares import SolverLike, resolve
from pylops_sc.survey.scratch import Scratch
from pylops_sc.survey.stations import name_some
from pylops_sc.survey.survey import Survey, require_survey

_PERIODS, _MOST_TAPS = 6, 801  # of the filter
_FITTED = 60_000_000  # samples times taps, for the survey's filter
_DOUBTFUL = 1.3  # dB
_FLAWS = {
    "dead": "Their traces are zero in DOWN and UP.",
    "reversed": "They were turned over.",
    "badly coupled": "Each has a filter of its own.",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibrated(Fitted, Wavefields):
    """The result of :func:`separate`: the two wavefields, and a row of each array for each node.

    Attributes
    ----------
    node_xy : numpy.ndarray
    gain : numpy.ndarray
        Of the geophone, over that of the median one. Negative if reversed, and zero if dead.
    likeness : numpy.ndarray
        The correlation of the two sensors' near traces under the survey's one filter.
    state : numpy.ndarray
        ``"good"``, ``"reversed"``, ``"badly coupled"`` or ``"dead"``.
    filters, lags : numpy.ndarray
        What takes the geophone to the hydrophone's unit, positive up, as :class:`TraceFilter` takes them.
    imbalance : float
        In dB, the RMS over the band by which that balance fails. Above 1.3 there is a warning.
    settings : dict
    """

    node_xy: NDArray[np.float64]
    gain: NDArray[np.float64]
    likeness: NDArray[np.float64]
    state: NDArray[np.str_]
    filters: NDArray[np.float64]
    lags: NDArray[np.intp]
    imbalance: float
    settings: dict[str, Any]

    def operator(self, hydrophone: Survey, geophone: Survey, *, dtype: DTypeLike | None = None) -> LinearOperator:
        r"""The calibration and the split, with the fitted filters held fixed.

        .. math:: \begin{pmatrix} d \\ u \end{pmatrix} = S \begin{pmatrix} K p \\ F K z \end{pmatrix}

        :math:`K` interpolates missing and spiked traces, :math:`F` holds ``filters``, and :math:`S` is each node's
        :class:`WavefieldSeparation`.

        Parameters
        ----------
        hydrophone, geophone : Survey
            Those that were fitted, or other samples under their headers.
        dtype : {"float32", "float64"}, optional
            Of the output; by default the hydrophone's. Give ``"float64"`` for PyLops' ``dottest``.

        Returns
        -------
        pylops.LinearOperator
            From ``np.vstack([hydrophone.traces, geophone.traces])`` to ``np.array([down.traces, up.traces])``.

        Examples
        --------
        >>> line = sc.synthetics.node_survey(shots=(61, 1), nodes=(3, 1), samples=100)
        >>> p, z = line.hydrophone, line.geophone
        >>> fields = sc.separate(p, z)
        >>> down, up = fields.operator(p, z) @ np.vstack([p.traces, z.traces])
        >>> bool(np.allclose(up, fields.up.traces, atol=1e-5))
        True
        """
        split = self._built_for(hydrophone, geophone)
        whole = np.arange(split.dims[0]), split, np.arange(2 * len(hydrophone))
        return on_rows([whole], split.dims, split.dimsd, working_dtype(hydrophone, dtype))

    def summary(self) -> dict[str, str]:
        """The main facts of the result, in words."""
        sizes, length = np.abs(self.gain[self.gain != 0]), self.settings["length"]
        return {
            "geophones": ", ".join(f"{n} {state}" for state in ("good", *_FLAWS) if (n := np.sum(self.state == state))),
            "gains": f"{sizes.min():.2f} to {sizes.max():.2f} times the median, with {length:.2g} s of filter",
            "calibration": f"by {self.settings['fitted_to']}; energy balances to {self.imbalance:.1f} dB",
        }


def separate(
    hydrophone: Survey,
    geophone: Survey,
    *,
    water_velocity: float | None = None,
    length: float | None = None,
    solver: SolverLike = "auto",
) -> Calibrated:
    """Calibrate each node's geophone to its hydrophone, from the data alone, and split the pressure with it.

    The calibration is surface consistent: one filter for the survey, times a gain and a polarity for each node. It is
    fitted either where waves go up alone or to the direct arrival, whichever better balances the energy that goes up to
    the sea surface with what comes down. A badly coupled geophone gets a filter of its own.
    Missing and spiked traces are interpolated first. :class:`WavefieldSeparation` then splits each
    node's gather.

    Parameters
    ----------
    hydrophone, geophone : Survey
        Pressure and vertical motion, in any units and order, with either polarity. Traces are paired by their stations.
        Node depths are needed, and shots on a line or a grid.
    water_velocity : float, optional
        Default 1500 m/s, in the survey's unit.
    length : float, optional
        Seconds of filter, centred on zero. Default six dominant periods.
    solver : {"auto", "lsqr"} or callable
        ``"auto"`` solves the normal equations. ``"lsqr"``, or a function ``solver(operator, data) -> model``, is given
        the weighted :class:`MatchingFilters` of some nodes, over white noise.

    Returns
    -------
    Calibrated
        ``down`` and ``up``, with the hydrophone's traces and headers, and the calibration. Both are zero where either
        sensor is dead.

    Examples
    --------
    >>> line = sc.synthetics.node_survey(shots=(61, 1), nodes=(3, 1), samples=100)
    >>> fields = sc.separate(line.hydrophone, line.geophone)
    >>> fields.summary()["geophones"], sc.qc.likeness(fields.up, line.up) > 0.9
    ('3 good', True)
    """
    require_survey(hydrophone, geophone, geometry=True)
    pressure, motion = Nodes(hydrophone, "hydrophone"), Nodes(geophone, "geophone")
    pressure.pair(motion, whole=False)
    water, holes, linear = water_layer(pressure, water_velocity, None, 0), absent_shots(pressure), resolve(solver)
    length = _PERIODS * water.period if length is None else length
    lags = _lags(length, water)
    sensors = Sensors(water, *(Mended(nodes, holes, water.velocity, water.period) for nodes in (pressure, motion)))
    count, per_node = len(pressure.depth), MOST_NEAR * hydrophone.samples * len(lags)
    trusted = np.flatnonzero(np.minimum(sensors.pressure.trust, sensors.motion.trust) > 0.5)
    some = np.random.default_rng(0).permutation(trusted if len(trusted) else count)[: max(7, _FITTED // per_node)]
    gathers = [one for one in ordered_map(lambda node: sensors.near(node, sensors.gathers(node)), sorted(some)) if one]
    calibrator = Calibrator(gathers, lags, water.period / hydrophone.dt, linear)
    fields = Scratch(*hydrophone.shape), Scratch(*hydrophone.shape)

    def split(node: int) -> NodeFit:
        p, z = sensors.gathers(node)
        fit = calibrator.fit(sensors.near(node, (p, z)))
        if fit.state != "dead":
            waves = sensors.operator @ np.array([p, TraceFilter(fit.taps, z.shape, lags=lags, dtype=z.dtype) @ z])
            rows = sensors.outputs(node, (p, z))
            for field, wave in zip(fields, waves, strict=True):
                field.store(rows, wave[sensors.grid.cells])
        return fit

    with in_this_thread(linear is not None):
        fits = list(track(ordered_map(split, range(count)), "node gathers", count))
    gain, state = np.array([fit.gain for fit in fits]), np.array([fit.state for fit in fits])
    for flaw, cure in _FLAWS.items():
        if len(places := pressure.node_xy[state == flaw].round() + 0):
            warn(f"The geophone is {flaw} at {plural(len(places), 'node')}: {name_some(places)}. {cure}")
    if (imbalance := 10 * np.log10(np.e) * calibrator.imbalance) > _DOUBTFUL:
        warn(
            f"The calibration is doubtful: the energy that comes down from the sea surface is {imbalance:.1f} dB off "
            "what goes up. Check the node depths. Very shallow water and short spreads of shots cause it too."
        )
    basis = "up-going waves" if calibrator.by_rising_waves else "the direct arrival"
    result = Calibrated(
        *(in_place_of(hydrophone, field, mended=True) for field in fields),
        node_xy=pressure.node_xy,
        gain=gain / np.median(np.abs(gain[gain != 0])),
        likeness=np.array([fit.likeness for fit in fits]),
        state=state,
        filters=np.array([fit.taps for fit in fits]),
        lags=lags,
        imbalance=imbalance,
        settings=recorded({"water_velocity": water.velocity, "length": length, "fitted_to": basis, "solver": solver}),
    )
    return result._keeping(partial(sensors.splitting, result.filters, lags), hydrophone, geophone)


def _lags(length: float, water: WaterLayer) -> NDArray[np.intp]:
    require_positive("The filter length", length)
    dt = water.down.survey.dt
    if (half := round(length / dt / 2)) > _MOST_TAPS // 2:
        usual = _PERIODS * water.period
        raise InputError(f"A filter of {length:g} s would match anything. Give seconds, near {usual:.2g}.")
    return np.arange(-half, half + 1)
