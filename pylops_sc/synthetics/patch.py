"""A small 3D land survey over a dome."""

import numpy as np

from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity
from pylops_sc.synthetics.building_blocks import Synthetic, frequencies, ricker, shaped, spikes, with_noise

_INTERVAL, _LINE_STEP = 40.0, 3  # metres between stations, and stations between lines
_CORNER = (412_000.0, 5_310_000.0)
_RELIEF = 0.04  # seconds, by which the dome lifts a reflector at the end of the record


def land_patch(
    *,
    lines: tuple[int, int] = (5, 6),
    bearing: float = 55.0,
    samples: int = 200,
    dt: float = 0.004,
    statics: float = 0.0,
    gains: float = 0.0,
    noise: float = 0.02,
    seed: int = 0,
) -> Synthetic:
    """An orthogonal 3D survey over a dome; the answer is its traces without statics, gains or noise.

    Stations are 40 m apart and lines 120 m, so the bins are 20 m square. Every receiver hears every shot.
    Reflections are 30 Hz Ricker wavelets, with the RMS velocity ``1800 + 600 t`` m/s.

    Parameters
    ----------
    lines : (int, int)
        The number of receiver lines, and of the source lines that cross them.
    bearing : float
        Of the receiver lines, in degrees clockwise from the y axis.
    samples, dt
        The length of a trace.
    statics, gains : float
        Standard deviation of each station's delay in seconds, and of the logarithm of its gain.
    noise : float
        White noise, relative to the RMS of the traces.
    seed : int
        Chooses the earth and the noise.

    Returns
    -------
    Synthetic
        The survey in shot order, with coordinates and elevations but no CMP numbers, its answer with the moveout
        still in, and the RMS velocity. The elevations delay nothing, as if field statics had been applied.

    Examples
    --------
    >>> patch = sc.synthetics.land_patch(lines=(3, 4), samples=100)
    >>> patch.survey
    <Survey of 1296 traces, 100 samples at 0.004 s>
    >>> print(patch.survey.geometry.bins())
    area, 15 inlines by 21 crosslines, in bins of 20 by 20 on a bearing of 55.0
    """
    random, duration = np.random.default_rng(seed), samples * dt
    # In station intervals along and across the receiver lines. Each side's lines pass between the other's stations.
    across, along = (_LINE_STEP * np.arange(count) + 1.5 for count in lines)
    receivers = np.array([(x, y) for y in across for x in np.arange(_LINE_STEP * lines[1])])
    sources = np.array([(x, y) for x in along for y in np.arange(_LINE_STEP * lines[0])])
    source, receiver = np.indices((len(sources), len(receivers))).reshape(2, -1)
    east, north = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    axes = _INTERVAL * np.array([[east, north], [-north, east]])
    source_height, receiver_height = (200 + 8 * np.sin(side / (5, 4)).sum(axis=1) for side in (sources, receivers))
    geometry = Geometry(
        source_xy=(_CORNER + sources @ axes)[source],
        receiver_xy=(_CORNER + receivers @ axes)[receiver],
        source_elevation=source_height[source],
        receiver_elevation=receiver_height[receiver],
        unit="m",
    )

    midpoints = (sources[source] + receivers[receiver]) / 2
    radius = (midpoints - midpoints.mean(axis=0)) / (0.35 * np.ptp(midpoints, axis=0))
    dome = np.exp(-np.sum(radius**2, axis=1, keepdims=True))
    layers = max(6, round(15 * duration))
    flat = duration * (0.2 + 0.7 * (np.arange(layers) + random.uniform(0.2, 0.8, layers)) / layers)
    vertical = flat * (1 - _RELIEF / max(duration, 0.4) * dome)
    times = np.hypot(vertical, geometry.offset[:, None] / (1800 + 600 * vertical))
    strengths, f = random.choice([-1, 1], layers) * random.uniform(0.5, 1, layers), frequencies(samples, dt)
    clean = shaped(spikes(times, strengths, samples, dt), ricker(f, 30))

    shots, phones = (
        np.exp(gains * level - 2j * np.pi * f * statics * delay)
        for delay, level in (random.standard_normal((2, len(side), 1)) for side in (sources, receivers))
    )
    survey = Survey(with_noise(shaped(clean, shots[source] * phones[receiver]), noise, random), dt, geometry)
    velocity = Velocity(1, [0, duration], [1800, 1800 + 600 * duration])
    return Synthetic(survey, survey.with_traces(clean.astype(np.float32)), velocity)
