"""From delay times to the layers that cause them, and to the time that a reflection spends in those."""

from dataclasses import dataclass

import numpy as np

from pylops_sc.errors import InputError, warn
from pylops_sc.near_surface.delay_fit import DelayFit, DelayFitter
from pylops_sc.near_surface.terrain import Terrain, Values, smoothing

_NEARLY = 0.8  # a layer this fast, against the rock below, is not weathered
_USUAL_CONTRAST = 3.0  # of rock to soil, where nothing tells


@dataclass(frozen=True, eq=False)
class Weathering:
    """By station: ``delays`` has a row for each refractor, and ``thickness`` one for each layer that is replaced."""

    delays: Values
    soil: Values
    thickness: Values
    time: Values
    velocities: Values
    soil_from: str

    @classmethod
    def none(cls, stations: int, velocity: float) -> "Weathering":
        empty = np.zeros((0, stations))
        return cls(empty, np.full(stations, velocity), empty, np.zeros(stations), np.array([velocity]), "")

    @property
    def bedrock(self) -> float:
        return float(self.velocities[len(self.thickness)])


def weathering(
    fitter: DelayFitter, fit: DelayFit, soil_velocity: float | None, stated: float, replacement: float | None
) -> Weathering:
    """``stated`` is the weathering velocity of the headers, or zero."""
    terrain, used = fitter.terrain, fit.weights > 0.5
    delays, slowness = np.split(fit.model, [terrain.count], axis=1)
    usual = np.maximum(np.median(slowness, axis=1), 1e-9)
    if len(usual) == 1:
        return Weathering.none(terrain.count, 1 / usual[0])
    if soil_velocity is not None and soil_velocity * usual[1] > 0.95:
        raise InputError(
            f"The weathering velocity is {soil_velocity:g}, and the first refractor's is {1 / usual[1]:.0f}. Give a "
            "lower --weathering-velocity, in the file's unit of distance, or leave it to be found."
        )
    direct = used & (fit.branch == 0) & (fitter.distance > terrain.spacing / 4)
    local = smoothing(fitter.nodes, terrain.xy, fitter.cell) @ slowness[0]
    if soil_velocity is not None:
        top, origin = np.full(terrain.count, 1 / soil_velocity), "as given"
    elif (by_uphole := _from_upholes(terrain, delays[1], usual[1])) is not None:
        top, origin = by_uphole, "from uphole times"
    elif direct.sum() >= max(3, terrain.sources / 4):
        top, origin = np.clip(local, usual[0] / 1.5, 1.5 * usual[0]), "from direct arrivals"
    elif 0 < stated * usual[1] < 0.95:
        top, origin = np.full(terrain.count, 1 / stated), "from the header wevel"
    else:
        top, origin = np.full(terrain.count, max(usual[0], _USUAL_CONTRAST * usual[1])), "assumed"
        warn(
            f"No direct arrival or uphole time gives the weathering velocity, so it is taken to be {1 / top[0]:.0f}. "
            "If it is a fifth higher, the weathering statics are a tenth too large. Give --weathering-velocity."
        )
    layers = [np.maximum(top, 1.05 * usual[1]), *usual[1:]]
    base = _base(usual, np.median(delays[:, terrain.sources :], axis=1), terrain.reach, replacement)
    thickness: list[Values] = []
    for below in range(1, base + 1):
        vertical = [np.sqrt(np.maximum(above**2 - layers[below] ** 2, 1e-30)) for above in layers[:below]]
        thickness.append((delays[below] - sum(h * q for h, q in zip(thickness, vertical, strict=False))) / vertical[-1])
    # A head wave crosses a sloping layer the short way, and a reflection crosses it upright.
    upright = np.array(thickness) * np.hypot(1, terrain.slope())
    time = sum((h * slow for h, slow in zip(upright, layers, strict=False)), np.zeros(terrain.count))
    return Weathering(delays[1:], 1 / layers[0], upright, time, 1 / np.r_[np.median(layers[0]), usual[1:]], origin)


def _base(slowness: Values, delay: Values, reach: float, replacement: float | None) -> int:
    """The refractor at the base of the weathering. One that only the far offsets reach is geology, and stays."""
    crossover = -2 * np.diff(delay) / np.minimum(np.diff(slowness), -1e-30)
    deepest = max(1, int(np.sum(crossover < reach / 2)))
    rock = min(1 / slowness[deepest], replacement or np.inf)
    return 1 + int(np.argmax(slowness[1:] * rock * _NEARLY <= 1))


def _from_upholes(terrain: Terrain, delay: Values, rock: float) -> Values | None:
    """The soil's slowness. A shot may lie in the soil or under it; the wrong guess gives too fast a soil."""
    shots = np.flatnonzero((terrain.depth > 0) & (terrain.uphole > 1.1 * rock * terrain.depth))
    if len(shots) < terrain.sources / 2:
        return None
    depth, uphole = terrain.depth[shots], terrain.uphole[shots]
    beside = smoothing(terrain.xy[terrain.sources :], terrain.xy[shots], terrain.spacing, 4) @ delay[terrain.sources :]
    share = np.clip((uphole - depth * rock) / np.maximum(beside, 1e-9), 0, 0.85)  # of the delay that is static
    slowness = np.maximum(uphole / depth, rock * (1 + share**2) / (1 - share**2))
    slowness = np.clip(slowness, np.median(slowness) / 1.3, 1.3 * np.median(slowness))
    return smoothing(terrain.xy[shots], terrain.xy, terrain.reach / 4, 24) @ slowness
