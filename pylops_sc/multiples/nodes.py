"""Ocean-bottom traces, arranged by node and shot."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, warn
from pylops_sc.passes.measure import require_live, require_tpow, time_gain
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey import bins
from pylops_sc.survey.geometry import has_positions
from pylops_sc.survey.survey import Survey, TraceStatus
from pylops_sc.survey.velocity import metre, water_speed

Index = NDArray[np.intp]

_BAND_FLOOR = 2.5e-4  # of the peak power


class Nodes:
    """One wavefield: where its nodes and shots are, and which trace belongs to each pair."""

    def __init__(self, survey: Survey, name: str) -> None:
        geometry, live = survey.geometry, np.flatnonzero(survey.status == TraceStatus.LIVE)
        survey.ranks.require_alone("An ocean-bottom method")
        require_live(survey.status, survey.ranks)
        if not has_positions(geometry):
            raise InputError(f"The {name} traces lack shot or node coordinates. Fill in sx, sy, gx and gy.")
        if not geometry.has("receiver_depth") or geometry.array("receiver_depth")[live].min() <= 0:
            raise InputError(f"The {name} traces lack node depths. Fill them into gelev, as negative elevations.")
        if np.ptp(survey.delay[live]) > 0:
            raise InputError(f"The {name} traces start at different times. Bring them to one recording delay.")
        self.survey, self.name, self.delay = survey, name, float(survey.delay[live[0]])
        self.times = self.delay + survey.dt * np.arange(survey.samples)
        # A dead trace still says where its node and shot are, so the two wavefields may have different dead ones.
        placed = np.flatnonzero(geometry.placed & (geometry.array("receiver_depth") > 0))
        (node, self.node_xy), (shot, self.shot_xy) = (self._places(side, placed) for side in ("receiver", "source"))
        self.depth = np.bincount(node, geometry.array("receiver_depth")[placed]) / np.bincount(node)
        alive = np.isin(placed, live)
        self._rows = csr_array((placed[alive] + 1, (node[alive], shot[alive])), (len(self.depth), len(self.shot_xy)))
        if self._rows.nnz < alive.sum():
            raise InputError(f"Some shots are recorded twice by a node in the {name} traces. Keep one component.")
        if len(self.shot_xy) < 3:
            raise InputError(f"The {name} traces have {len(self.shot_xy)} shots; a line or a carpet of them is needed.")
        self.spacing = bins.spacing(self.shot_xy)

    def _places(self, side: str, placed: Index) -> tuple[Index, NDArray[np.float64]]:
        geometry = self.survey.geometry
        xy = geometry.array(f"{side}_xy")[placed]
        index = np.unique(geometry.index(side)[placed], return_inverse=True)[1]
        return index, np.column_stack([np.bincount(index, axis) / np.bincount(index) for axis in xy.T])

    def require_like(self, other: "Nodes") -> None:
        names, mine, theirs = f"{self.name} and {other.name}", self.survey, other.survey
        if (mine.samples, self.delay) != (theirs.samples, other.delay) or not np.isclose(mine.dt, theirs.dt):
            raise InputError(
                f"The {names} traces differ in sampling: {mine.samples} samples at {mine.dt:g} s from {self.delay:g} "
                f"s, and {theirs.samples} at {theirs.dt:g} s from {other.delay:g} s. Resample or cut one of them."
            )
        for what, here, there in (
            ("shots", self.shot_xy, other.shot_xy),
            ("nodes", self.node_xy, other.node_xy),
            ("node depths", self.depth, other.depth),
        ):
            if here.shape != there.shape or np.abs(here - there).max() > 0.1 * self.spacing:
                detail = f"{len(here):,} against {len(there):,}" if len(here) != len(there) else "in other places"
                raise InputError(f"The {names} traces have different {what} ({detail}). Give two parts of one survey.")

    def rows(self, nodes: Index, shots: Index) -> Index:
        """The trace of each node and shot, and -1 where there is none."""
        return self._rows[nodes][:, shots].toarray() - 1

    def all_rows(self, nodes: Index, shots: Index) -> Index:
        return self._rows[nodes][:, shots].data - 1

    def recording(self, shots: Index) -> Index:
        """The nodes that recorded any of these shots."""
        return np.flatnonzero(self._rows[:, shots].sum(axis=1))

    def gathers(self, nodes: Index, shots: Index, scale: float = 1.0) -> NDArray[np.float32]:
        """Shape (nodes, shots, samples), with zeros for missing and unusable traces."""
        rows = self.rows(nodes, shots)
        out = np.zeros((*rows.shape, self.survey.samples), np.float32)
        if rows.max(initial=-1) >= 0:
            out[rows >= 0] = usable_traces(self.survey[rows[rows >= 0]]) * scale
        out[np.abs(out) < 1e-12 * np.abs(out).max(initial=0)] = 0  # their products would be denormal, and slow
        return out


@dataclass(frozen=True, eq=False)
class WaterLayer:
    """What geometry and the down-going spectrum say before anything is solved."""

    down: Nodes
    velocity: float
    aperture: float
    tpow: float

    @cached_property
    def _sample(self) -> NDArray[np.float64]:
        survey = self.down.survey
        traces = usable_traces(survey[np.sort(np.random.default_rng(0).permutation(len(survey))[:1000])]).astype(float)
        if not traces.any():
            raise InputError("The down-going traces are silent. Check the file, and the order of DOWN and UP.")
        return traces

    @cached_property
    def scale(self) -> float:
        """Brings the down-going field near 1, so that float32 holds its products."""
        return 1 / float(np.abs(self._sample).max())

    @cached_property
    def _spectrum(self) -> tuple[NDArray[Any], NDArray[Any]]:
        """Frequencies, and the power above the noise floor at each."""
        power = uniform_filter1d(np.mean(np.abs(fft.rfft(self._sample * self.scale)) ** 2, axis=0), 3)
        floor = min(1.5 * np.percentile(power, 10), 0.01 * power.max())
        return fft.rfftfreq(self.down.survey.samples, self.down.survey.dt), np.maximum(power - floor, 0)

    @cached_property
    def band(self) -> tuple[float, float]:
        frequency, power = self._spectrum
        low, high = np.flatnonzero(power > _BAND_FLOOR * power.max())[[0, -1]]
        return float(frequency[max(low - 1, 0)]), float(frequency[min(high + 1, len(frequency) - 1)])

    @cached_property
    def period(self) -> float:
        """Of the wavelet, in seconds."""
        frequency, power = self._spectrum
        return float(power.sum() / max(frequency @ power, 1e-300))

    def warn_of_limits(self) -> None:
        (frequency, power), spacing = self._spectrum, self.down.spacing
        aliasing = self.velocity / (2 * spacing)
        if (share := power[frequency > aliasing].sum() / power.sum()) > 0.02:
            warn(
                f"Shots {spacing:g} apart alias steep waves above {aliasing:.0f} Hz, where {share:.0%} of the energy "
                "lies. Multiples will be left there: interpolate the shots, or low-pass the data."
            )
        if 2 * self.down.depth.min() / self.velocity < 1.5 * self.period:
            warn(
                f"In {self.down.depth.min():g} of water the first multiple overlaps the direct arrival, and will leak."
            )

    def distance(self, nodes: Index, shots: Index) -> NDArray[np.float64]:
        return np.linalg.norm(self.down.node_xy[nodes, None] - self.down.shot_xy[shots], axis=-1)

    def after_direct(self, nodes: Index, shots: Index) -> NDArray[np.float32]:
        return self.past_direct(self.distance(nodes, shots), self.down.depth[nodes, None])

    def past_direct(self, offset: NDArray[Any], depth: Any) -> NDArray[np.float32]:
        """0 on the direct arrival and 1 after it, changing halfway to the first multiple."""
        halfway = (np.hypot(offset, depth) + np.hypot(offset, 3 * depth)) / (2 * self.velocity)
        return _ramp(self.down.times, halfway - self.period / 4, self.period / 2)

    def data_weights(self, nodes: Index, shots: Index) -> NDArray[np.float32]:
        """ψ_φ. Past the direct arrival φ is zero, so its shape need not be known. Far offsets need more aperture."""
        near = np.clip((1 - self.distance(nodes, shots) / self.aperture) / 0.3, 0, 1) * (
            self.down.rows(nodes, shots) >= 0
        )
        gain = time_gain(self.down.times / self.down.times[-1], self.tpow)
        return self.after_direct(nodes, shots) * near[..., None].astype(np.float32) * gain.astype(np.float32)

    def depth_at(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        """Water depth, from the nearest nodes."""
        distance, nearest = KDTree(self.down.node_xy).query(xy, k=list(range(1, min(3, len(self.down.depth)) + 1)))
        return np.average(self.down.depth[nearest], axis=-1, weights=1 / (distance + self.down.spacing) ** 2)

    def support(self, offset: NDArray[Any], depth: Any) -> NDArray[np.float32]:
        """Where the reflectivity may be: inside the aperture, and no earlier than a ray through fast rock allows."""
        earliest = np.hypot(2 * depth, offset / 1.7) / self.velocity
        start = np.maximum(earliest - 1.4 * self.period, earliest / 2)
        inside = np.clip((1 - offset / self.aperture) / 0.15, 0, 1)
        return _ramp(self.down.times - self.down.delay, start, self.down.survey.dt) * inside[..., None].astype(
            np.float32
        )


def _ramp(times: NDArray[Any], start: NDArray[Any], length: float) -> NDArray[np.float32]:
    return np.clip((times / length).astype(np.float32) - (start / length).astype(np.float32)[..., None], 0, 1)


def water_layer(below: Nodes, water_velocity: float | None, aperture: float | None, tpow: float) -> WaterLayer:
    """With the defaults resolved, and the options checked against the nodes."""
    require_tpow(tpow)
    speed = water_speed(below.survey.geometry, water_velocity)
    aperture = max(3.5 * below.depth.mean(), 500 * metre(below.survey.geometry)) if aperture is None else aperture
    if not aperture >= 2 * below.spacing:
        raise InputError(f"An aperture of {aperture:g} is under two shot intervals ({below.spacing:g}). Widen it.")
    if 2 * below.depth.min() / speed >= below.times[-1]:
        raise InputError(
            f"With nodes {below.depth.min():g} deep, no multiple arrives within the {below.times[-1]:g} s of the "
            "traces. Check the depths, their scalar (scalel) and the water velocity."
        )
    return WaterLayer(below, speed, float(aperture), tpow)
