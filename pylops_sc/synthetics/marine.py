"""A towed-streamer line over a sloping seabed, with its multiples known."""

import numpy as np

from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity
from pylops_sc.synthetics.building_blocks import Synthetic, frequencies, ricker, shaped, spikes, with_noise

WATER = 1500.0
_SEABED_REFLECTION = 0.4
# Below the seabed: each layer's velocity, and the depth and reflection coefficient of its base.
_LAYERS = np.array([(1800, 520, 0.12), (2100, 1100, -0.1), (2500, 1440, 0.14), (2900, 2300, 0.12)])


def marine_line(
    *,
    shots: int = 60,
    channels: int = 48,
    samples: int = 650,
    dt: float = 0.004,
    depths: tuple[float, float] = (260.0, 340.0),
    noise: float = 0.01,
    seed: int = 0,
) -> Synthetic:
    """A line with water-bottom multiples and peg-legs; the answer is its primaries, with the same noise.

    The seabed's train is traced by mirror images. Four reflectors lie level beneath it, at 520, 1100, 1440
    and 2300 m; they and their peg-legs follow Dix's hyperbolas. Amplitudes fall as 1 / t.

    Parameters
    ----------
    shots, channels, samples, dt
        The size of the survey. Shots and channels are 25 m apart, and the nearest offset is 100 m.
    depths : (float, float)
        Water depth at the two ends of the line, in metres.
    noise : float
        White noise, relative to the RMS of the primaries.
    seed : int
        Chooses the noise.

    Returns
    -------
    Synthetic
        The line in shot order, its primaries, and their RMS velocity.

    Examples
    --------
    Under 300 m of water, the seabed is at 0.4 s and its first multiple at 0.8 s.

    >>> line = sc.synthetics.marine_line(shots=1, channels=4, depths=(300, 300))
    >>> primaries, multiples = line.answer.traces[0], line.survey.traces[0] - line.answer.traces[0]
    >>> [round(line.survey.dt * int(np.abs(trace).argmax()), 1) for trace in (primaries, multiples)]
    [0.4, 0.8]
    """
    shot, channel = np.divmod(np.arange(shots * channels), channels)
    offset = 100 + 25.0 * channel
    source = offset.max() + 25.0 * shot
    receiver, midpoint = source - offset, source - offset / 2
    slope = (depths[1] - depths[0]) / source.max()
    depth, cdp = depths[0] + slope * midpoint, np.rint(midpoint / 12.5).astype(int)
    bounces = np.arange(int(samples * dt * WATER / (2 * min(depths))) + 1)

    image, normal = np.column_stack([source, 0 * source]), np.array([-slope, 1]) / np.hypot(slope, 1)
    train = []
    for _ in bounces:
        image = image - 2 * np.outer(image @ normal - depths[0] * normal[1], normal)
        train.append(np.hypot(image[:, 0] - receiver, image[:, 1]) / WATER)
        image[:, 1] *= -1
    speeds = np.r_[WATER, _LAYERS[:, 0]]
    bases = np.column_stack([depth, np.tile(_LAYERS[:, 1], (len(depth), 1))])
    within = 2 * np.diff(bases, prepend=0) / speeds
    vertical, dix = np.cumsum(within, axis=1), np.cumsum(within * speeds**2, axis=1)

    def arrivals(n: int) -> np.ndarray:
        time, moment = vertical[:, 1:] + n * within[:, :1], dix[:, 1:] + n * within[:, :1] * WATER**2
        times = np.column_stack([train[n], np.sqrt(time**2 + offset[:, None] ** 2 * time / moment)])
        strength = np.r_[_SEABED_REFLECTION, (n + 1) * _LAYERS[:, 2]] * (-_SEABED_REFLECTION) ** n
        return shaped(spikes(times, strength / times, samples, dt), ricker(frequencies(samples, dt), 25.0))

    primaries = with_noise(arrivals(0), noise, np.random.default_rng(seed))
    recorded = primaries + sum(map(arrivals, bounces[1:]), np.zeros(primaries.shape)).astype(np.float32)
    geometry = Geometry(source_xy=source, receiver_xy=receiver, cdp=cdp, water_depth=depth, unit="m")
    first = np.unique(cdp, return_index=True)[1]
    velocity = Velocity(np.repeat(cdp[first], 5), vertical[first].ravel(), np.sqrt(dix / vertical)[first].ravel())
    return Synthetic(Survey(recorded, dt, geometry), Survey(primaries, dt, geometry), velocity)


def airgun_section(
    *,
    traces: int = 120,
    duration: float = 3.0,
    dt: float = 0.004,
    tow_depths: tuple[float, float] = (8.0, 8.0),
    bubble: float = 0.16,
    noise: float = 0.02,
    seed: int = 0,
) -> Synthetic:
    """A near-offset section under two ghosts and a bubble; the answer is the reflectivity. Both fall as 1 / t².

    Parameters
    ----------
    traces, duration, dt
        The size of the section, one trace for each shot.
    tow_depths : (float, float)
        Depth of the gun and the streamer at the two ends of the line, in metres.
    bubble : float
        The bubble's period, in seconds.
    noise : float
        White noise, relative to the RMS of the gained traces.
    seed : int
        Chooses the earth and the noise.

    Returns
    -------
    Synthetic
        The section, its reflectivity, and the velocity of water.

    Examples
    --------
    >>> line = sc.synthetics.airgun_section(traces=10, duration=2)
    >>> line.survey
    <Survey of 10 traces, 500 samples at 0.004 s>
    >>> round(line.answer.dt * int(line.answer.traces[0].argmax()), 1)  # the seabed
    0.4
    """
    random = np.random.default_rng(seed)
    samples, along, layers = round(duration / dt), np.linspace(0, 1, traces)[:, None], round(15 * duration)
    level = np.r_[0.2, random.uniform(0.22, 0.97, layers)] * duration
    times = level + 0.03 * np.sin(random.uniform(2, 8, layers + 1) * along + random.uniform(0, 7, layers + 1))
    reflectivity = spikes(dt * np.rint(times / dt), np.r_[3, random.laplace(size=layers)] / times**2, samples, dt)

    f = frequencies(samples, dt)
    ghost = np.exp(-2j * np.pi * f * 2 * np.interp(along, [0, 1], tow_depths) / WATER)
    pulses = 1 / (1 - 0.5 * np.exp(-2j * np.pi * f * bubble - (f / 35) ** 2))
    wavelet = np.abs(1 - 0.9 * ghost) ** 2 * pulses / (1 + (f / 90) ** 2)
    gain = np.maximum(dt * np.arange(samples), level[0]) ** 2
    recorded = (with_noise(gain * shaped(reflectivity, wavelet), noise, random) / gain).astype(np.float32)
    source = 200 + 25.0 * np.arange(traces)
    geometry = Geometry(source_xy=source, receiver_xy=source - 150, unit="m")
    answer = Survey(reflectivity.astype(np.float32), dt, geometry)
    return Synthetic(answer.with_traces(recorded), answer, Velocity(1, 0, WATER))
