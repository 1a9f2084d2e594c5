"""The result of the refraction method: the ground under each station, and the statics that take it off."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from pylops_sc.errors import plural, warn
from pylops_sc.near_surface.terrain import Surface, Values
from pylops_sc.operators.fractional_delay import FractionalDelay
from pylops_sc.passes.gathered import on_whole_survey
from pylops_sc.passes.solution import Solution, StationTable, working_dtype
from pylops_sc.stacking.datum import with_datum
from pylops_sc.survey.geometry import SIDES, Geometry, at_datum
from pylops_sc.survey.header_times import with_statics, with_times
from pylops_sc.survey.headers import Headers
from pylops_sc.survey.stations import Stations
from pylops_sc.survey.survey import LazyTraces, Survey, TraceStatus, detached, require_survey, require_time

FIRST_BREAKS, ELEVATIONS, HEADERS, NOTHING = "first breaks", "elevations", "headers", "nothing"


@dataclass(frozen=True, eq=False)
class Ground:
    """What lies under the sources, or under the receivers. Each array has a row for each of ``stations``."""

    stations: Stations
    xy: Values
    elevation: Values
    fold: NDArray[np.intp]
    delays: Values
    thickness: Values
    weathering_velocity: Values
    statics: Values


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Refraction(Solution):
    """The result of :func:`refraction`.

    Attributes
    ----------
    basis : str
        What the statics rest on: ``"first breaks"``, ``"elevations"``, ``"headers"`` for traces that were already at a
        datum, or ``"nothing"``, when no trace is moved.
    source, receiver
        The ground at each of their ``stations``: ``xy``; ``elevation``, of the shot itself if it is buried; ``fold``,
        the picks used; ``delays``, a column for each refractor; the ``thickness`` that is replaced; the
        ``weathering_velocity``; and ``statics``, the one-way seconds by which it is later than ``datum``.
    velocities : numpy.ndarray
        The usual velocity of the weathered layer, and of each refractor.
    datum, replacement_velocity : float
        The level of the stack, and the velocity that takes the place of all between it and the bedrock.
    floating
        The smooth surface that the gathers are referred to, or None if they are at ``datum``.
    predicted, residuals, weights : numpy.ndarray
        For each trace of the design: the model's first break, the pick less that, and the weight that the robust fit
        left it. The last two are zero where there was no pick.
    held_out, held_out_flat : float
        The misfit in seconds on a fifth of the picks that a fit did not see; and that of one curve in offset.
    """

    basis: str
    source: Ground
    receiver: Ground
    velocities: Values
    datum: float
    replacement_velocity: float
    floating: Surface | None
    predicted: Values
    residuals: Values
    weights: Values
    held_out: float
    held_out_flat: float
    _fits_any_dt = True
    _by_trace = ("status", "predicted", "residuals", "weights")

    @property
    def stations(self) -> tuple[Stations, ...]:
        return self.source.stations, self.receiver.stations

    def delays(self, survey: Survey) -> Values:
        """The seconds that are taken off each trace. What its headers say was taken off before is not taken again."""
        require_survey(survey, geometry=True)
        geometry, live = survey.geometry, survey.status == TraceStatus.LIVE
        if self.basis == NOTHING:
            return np.zeros(len(survey))
        if geometry.has("datum"):
            return (
                live * 2 * (geometry.array("datum") - self._datums(geometry)) / geometry.array("replacement_velocity")
            )
        return live * (sum(self._by_side(geometry)) - self.settings["applied_sign"] * applied_statics(survey))

    def operator(self, survey: Survey, *, dtype: DTypeLike | None = None) -> FractionalDelay:
        delays = self.delays(survey)
        return FractionalDelay(-delays, survey.shape, sampling=survey.dt, dtype=working_dtype(survey, dtype))

    @on_whole_survey
    def apply(self, survey: Survey) -> Survey:
        """The survey at the datum, which its geometry and its headers then name. It warns if arrivals are cut off."""
        require_survey(survey, geometry=True)
        require_time(survey)
        moved, geometry = super().apply(survey), survey.geometry
        if self.basis == NOTHING:
            return moved
        delays, datums = self.delays(survey), self._datums(geometry)
        self._warn_of_losses(survey, delays)
        velocity = geometry.array("replacement_velocity") if geometry.has("datum") else self.replacement_velocity
        moved.geometry = at_datum(geometry, datums, velocity, delays)
        if survey.headers is not None:
            moved.headers = self._headers(survey, delays, datums)
        return moved

    @on_whole_survey
    def padded(self, survey: Survey) -> Survey:
        """The survey with enough zeros before and after each trace that :meth:`apply` loses no sample."""
        delays = self.delays(survey)
        # The headers hold the delay in milliseconds.
        unit = next((n for n in range(1, 1001) if abs(1000 * n * survey.dt - round(1000 * n * survey.dt)) < 1e-6), 1)
        ends = [unit * int(np.ceil(max(side.max(), 0) / survey.dt / unit)) for side in (delays, -delays)]
        shape, source = (len(survey), survey.samples + sum(ends)), survey[:]
        longer = survey.with_traces(LazyTraces(shape, survey.dtype, lambda r: np.pad(source[r].traces, ((0, 0), ends))))
        longer.delay = survey.delay - ends[0] * survey.dt
        if survey.headers is not None:
            longer.headers = with_times(survey.headers, delrt=longer.delay)
        return detached(longer, survey)

    def _datums(self, geometry: Geometry) -> Values:
        if geometry.has("datum") and self.settings["datum"] is None:
            return geometry.array("datum")
        return (
            np.full(len(geometry), self.datum)
            if self.floating is None
            else self.floating.at(geometry.midpoint_xy).round(2)
        )

    def _by_side(self, geometry: Geometry) -> list[Values]:
        above = (self._datums(geometry) - self.datum) / self.replacement_velocity
        return [side.statics[side.stations.index(geometry)] - above for side in (self.source, self.receiver)]

    def _headers(self, survey: Survey, delays: Values, datums: Values) -> Headers:
        geometry, live = survey.geometry, survey.status == TraceStatus.LIVE
        if geometry.has("datum"):
            headers = with_statics(survey, delays / 2, delays / 2, add=True)
        else:
            source, receiver = self._by_side(geometry)
            headers = with_statics(survey, source, receiver, add=False)
            soil = self.receiver.weathering_velocity[self.receiver.stations.index(geometry)]
            speeds: dict[str, Any] = {"wevel": soil, "swevel": self.replacement_velocity}
            headers = headers.updated(**{key: np.where(live, speed, headers[key]) for key, speed in speeds.items()})
        return with_datum(headers, np.where(live, datums, headers.scaled("gdel", "scalel")))

    def _warn_of_losses(self, survey: Survey, delays: Values) -> None:
        ends = [side.delays[side.stations.index(survey.geometry)] for side in (self.source, self.receiver)]
        intercepts = np.c_[np.zeros(len(survey)), sum(ends)]
        arrival = np.min(intercepts + survey.geometry.offset[:, None] / self.velocities, axis=1)
        lost = np.minimum(delays, delays - arrival + applied_statics(survey) + survey.delay)
        if (cut := lost > survey.dt).any():
            warn(
                f"The statics move up to {1000 * delays.max():.0f} ms off the start of the traces, and with it the "
                f"first arrivals of {plural(cut.sum(), 'trace')}. To keep every sample run refraction with --pad, "
                "or give a higher --datum."
            )

    def tables(self) -> dict[str, StationTable]:
        tables: dict[str, StationTable] = {}
        for name, side in zip(SIDES, (self.source, self.receiver), strict=True):
            columns = {"": (1000 * side.statics, "static (ms)"), " weathering": (side.thickness, "thickness")}
            columns |= {f" delay {n}": (1000 * delay, "delay (ms)") for n, delay in enumerate(side.delays.T, 1)}
            tables |= {name + key: StationTable(side.stations, side.fold, *column) for key, column in columns.items()}
        return tables

    def summary(self) -> dict[str, str]:
        facts = {"statics from": self.basis}
        if self.basis == FIRST_BREAKS:
            used, (thin, thick) = self.weights > 0, np.percentile(self.receiver.thickness.clip(0), [0, 100])
            facts |= {
                "picks": f"{used.sum():,}, of which {np.sum(used & (self.weights < 0.5)):,} count for less than half",
                "held-out misfit": f"{1000 * self.held_out:.2f} ms; {1000 * self.held_out_flat:.2f} for a flat earth",
                "weathering": f"{thin:.3g} to {thick:.3g} thick at {self.velocities[0]:.0f}, {self.settings['soil']}",
                "refractors": ", ".join(f"{speed:.0f}" for speed in self.velocities[1:]),
            }
        if "faults" in self.settings:
            facts["headers in doubt"] = self.settings["faults"]
        if self.basis != NOTHING:
            facts["datum"] = f"{self.datum:g}, at a replacement velocity of {self.replacement_velocity:g}"
            if self.floating is not None:
                low, high = self.floating.values.min(), self.floating.values.max()
                facts["floating datum"] = f"{low:.0f} to {high:.0f} for the gathers; stack moves them to {self.datum:g}"
        if any(shifts := self.settings["shifts"]):
            facts["shifts"] = "{:+.0f} to {:+.0f} ms; samples that leave a trace are lost".format(*shifts)
        return facts


def applied_statics(survey: Survey) -> Values:
    """What the header tstat says has been taken off each trace, in seconds."""
    return np.zeros(len(survey)) if survey.headers is None else survey.headers["tstat"] * survey.headers.time_unit
