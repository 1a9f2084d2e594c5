"""Ocean-bottom nodes on a dipping seabed, modelled by mirror-image sources."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import Survey
from pylops_sc.synthetics.building_blocks import frequencies, ricker, shaped, spikes, with_noise
from pylops_sc.synthetics.marine import WATER

_SOURCE_DEPTH = 6.0
_SURFACE = np.array([1, 1, -1])


@dataclass(frozen=True, eq=False)
class NodeSynthetic:
    """The two wavefields at the nodes, and the up-going one without a free surface (with the same noise).

    Attributes
    ----------
    hydrophone, geophone : Survey
        The same waves as sensors record them. The geophone is vertical and positive up, with a natural frequency of
        10 Hz and a gain of its own at each node.
    """

    down: Survey
    up: Survey
    primaries: Survey
    _: KW_ONLY
    hydrophone: Survey | None = None
    geophone: Survey | None = None


def node_survey(
    *,
    shots: tuple[int, int] = (101, 1),
    nodes: tuple[int, int] = (13, 1),
    spacing: float = 20.0,
    depth: float = 200.0,
    dip: tuple[float, float] = (5.0, 0.0),
    frequency: float = 12.0,
    samples: int = 150,
    dt: float = 0.01,
    noise: float = 0.0,
    seed: int = 0,
) -> NodeSynthetic:
    """A plane seabed over a level reflector at 2.6 times its depth, all at the velocity of water.

    Every path between the two and the sea surface is included; internal multiples are not.

    Parameters
    ----------
    shots, nodes : (int, int)
        Counts along x and y. With one row of shots the model is 2D, with line sources.
    spacing : float
        Between shots, in metres. The nodes cover the middle 70% of them.
    depth : float
        Of the seabed at the centre.
    dip : (float, float)
        Of the seabed along x and y, in degrees.
    frequency : float
        Peak of the Ricker wavelet, in Hz.
    samples, dt
        The time axis.
    noise : float
        White noise, relative to the RMS of each wavefield.
    seed : int
        Chooses the noise.

    Returns
    -------
    NodeSynthetic
        The down-going and up-going wavefields and the primaries, each node by node.

    Examples
    --------
    >>> line = sc.synthetics.node_survey(shots=(21, 1), nodes=(3, 1), dip=(0, 0), samples=80)
    >>> line.up
    <Survey of 63 traces, 80 samples at 0.01 s>
    >>> line.up.geometry.stations("receiver").keys[:, 0].round().tolist()  # the shots run from 0 to 400 m
    [60.0, 200.0, 340.0]
    """
    half = spacing * (np.array(shots) - 1) / 2
    source, receiver = _grid(shots, half), _grid(nodes, 0.7 * half)
    source, receiver = np.tile(source, (len(receiver), 1)), np.repeat(receiver, len(source), axis=0)
    slope = np.tan(np.radians(dip))
    node = np.column_stack([receiver, depth + receiver @ slope])
    normal = np.r_[-slope, 1] / np.linalg.norm(np.r_[slope, 1])
    planes = ((normal, depth * normal[2], 0.4), (np.array([0, 0, 1]), 2.6 * depth, 0.2))

    def paths(image: NDArray[Any], strength: float, bounces: int) -> Iterator[tuple[str, NDArray[Any], float]]:
        distance = np.linalg.norm(image - node, axis=1)
        if distance.min() < WATER * samples * dt and abs(strength) > 1e-4:
            yield "down", image, strength
            for unit, level, coefficient in planes:
                below = image - 2 * np.outer(image @ unit - level, unit)
                yield "multiples" if bounces else "primaries", below, strength * coefficient
                yield from paths(below * _SURFACE, -strength * coefficient, bounces + 1)

    gun = np.column_stack([source, np.full(len(source), _SOURCE_DEPTH)])
    events = [*paths(gun, 1.0, 0), *paths(gun * _SURFACE, -1.0, 0)]

    def record(*kinds: str, vertical: bool = False) -> NDArray[Any]:
        rays = np.stack([image - node for name, image, _ in events if name in kinds], axis=1)
        distance, spreading = np.linalg.norm(rays, axis=2), 1 if shots[1] > 1 else 0.5
        strength = [size for name, _, size in events if name in kinds] / (distance / depth) ** spreading
        strength = strength * rays[..., 2] / distance if vertical else strength
        return shaped(spikes(distance / WATER, strength, samples, dt), ricker(frequencies(samples, dt), frequency))

    random, primaries = np.random.default_rng(seed), record("primaries")
    clean = primaries + record("multiples")
    up = with_noise(clean, noise, random)
    geometry = Geometry(source_xy=source + half, receiver_xy=receiver + half, receiver_depth=node[:, 2], unit="m")
    fields = with_noise(record("down"), noise, random), up, (primaries + up - clean).astype(np.float32)
    s = 0.1j * frequencies(samples, dt)
    motion = shaped(record("down", "primaries", "multiples", vertical=True), s**2 / (s**2 + 1.4 * s + 1))
    gains = np.repeat(1e-3 * random.lognormal(0, 0.25, np.prod(nodes)), np.prod(shots))
    sensors = fields[0] + up, with_noise(gains[:, None] * motion, noise, random)
    *waves, hydrophone, geophone = (Survey(traces, dt, geometry) for traces in (*fields, *sensors))
    return NodeSynthetic(*waves, hydrophone=hydrophone, geophone=geophone)


def _grid(counts: tuple[int, int], half: NDArray[Any]) -> NDArray[np.float64]:
    axes = [np.linspace(-reach, reach, n) if n > 1 else np.zeros(1) for n, reach in zip(counts, half, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
