"""The water above the nodes: the times, the band and the aperture that the ocean-bottom methods work in."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree

from pylops_sc.errors import InputError, warn
from pylops_sc.multiples.nodes.gathers import Index, Nodes
from pylops_sc.passes.measure import require_tpow, time_gain
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey import bins
from pylops_sc.survey.velocity import metre, water_speed

_BAND_FLOOR = 2.5e-4  # of the peak power
_WAVELET = 0.7  # periods that an arrival lasts after its time
_MOST_WITHIN = 500  # shots in an aperture that is chosen from the data


@dataclass(frozen=True, eq=False)
class WaterLayer:
    """What geometry and the down-going spectrum say before anything is solved."""

    down: Nodes
    velocity: float
    aperture: float
    tpow: float
    widened: bool = False  # to the far offsets, which must then not outweigh the near ones

    @cached_property
    def _sample(self) -> NDArray[np.float64]:
        survey = self.down.survey
        rows = np.sort(np.random.default_rng(0).permutation(len(survey))[:1000])
        traces = usable_traces(survey[np.setdiff1d(rows, self.down.suspect_rows())]).astype(float)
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

    def to_far_offsets(self) -> "WaterLayer":
        """With an aperture that takes in every recorded multiple, as far as the number of shots in it allows."""
        if bins.line_direction(self.down.shot_xy) is None:  # over an area, the work grows too fast
            return self
        down, some = self.down, np.arange(0, len(self.down.depth), 1 + len(self.down.depth) // 100)
        shots = np.arange(len(down.shot_xy))
        offset = self.distance(some, shots)
        heard = down.sound(some, shots) & (
            np.hypot(offset, 3 * down.depth[some, None]) / self.velocity < down.times[-1]
        )
        reach = offset[heard].max(initial=0) / 0.7  # the weights fade over the rest
        if len(shots) > _MOST_WITHIN:
            reach = min(reach, np.median(np.partition(offset, _MOST_WITHIN, axis=1)[:, _MOST_WITHIN]))
        return replace(self, aperture=float(reach), widened=True) if reach > 1.2 * self.aperture else self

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
        offset = self.distance(nodes, shots)
        near = np.clip((1 - offset / self.aperture) / 0.3, 0, 1) * self.down.sound(nodes, shots)
        if self.widened:
            near /= np.sqrt(np.hypot(1, offset / (2 * self.down.depth[nodes, None])))
        gain, late = time_gain(self.down.times / self.down.times[-1], self.tpow), self.after_direct(nodes, shots)
        if self.widened:  # far out, the direct arrival runs into the first multiple
            direct = np.hypot(offset, self.down.depth[nodes, None]) / self.velocity
            late *= _ramp(self.down.times, direct + _WAVELET * self.period, self.period / 2)
        return late * near[..., None].astype(np.float32) * gain.astype(np.float32)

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
