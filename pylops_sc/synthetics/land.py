"""A land line with known reflectivity, after Millar and Bancroft's model."""

import numpy as np

from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity
from pylops_sc.synthetics.building_blocks import (
    Synthetic,
    frequencies,
    minimum_phase,
    shaped,
    spikes,
    with_noise,
)

STATION_SPACING = 25.0


def rolling_spread(shots: int = 100, channels: int = 51, move: int = 4) -> Geometry:
    """A split spread centred on each shot, which moves up ``move`` stations of 25 m at a time.

    Returns
    -------
    Geometry
        Coordinates in metres and CMP numbers for ``shots * channels`` traces, in shot order.

    Examples
    --------
    >>> geometry = sc.synthetics.rolling_spread(shots=2, channels=3, move=1)
    >>> geometry.index("source").tolist(), geometry.index("receiver").tolist()
    ([0, 0, 0, 1, 1, 1], [0, 1, 2, 1, 2, 3])
    """
    source = np.repeat(channels // 2 + move * np.arange(shots), channels)
    receiver = source + np.tile(np.arange(channels) - channels // 2, shots)
    return Geometry(
        source_xy=1000 + STATION_SPACING * source,
        receiver_xy=1000 + STATION_SPACING * receiver,
        cdp=source + receiver + 1,
        unit="m",
    )


def land_line(
    *,
    shots: int = 100,
    channels: int = 51,
    samples: int = 500,
    dt: float = 0.004,
    reverberation: float = 0.4,
    ground_roll: float = 0.0,
    statics: float = 0.0,
    gains: float = 0.0,
    noise: float = 0.02,
    seed: int = 0,
) -> Synthetic:
    """A line whose every shot and receiver colours the traces in its own way; the answer is the reflectivity.

    Each source has its own dominant frequency (Millar, eq. 7). Receivers attenuate (eq. 8), much more
    on the second half of the line, and ring. Reflections have the RMS velocity ``1800 + 600 t`` m/s.

    Parameters
    ----------
    shots, channels, samples, dt
        The size of the survey.
    reverberation : float
        Typical reflection coefficient of the ringing layer under the receivers.
    ground_roll : float
        Peak of a 10 Hz surface wave at zero offset, relative to the peak of the reflections. It fades
        to nothing at the ends of the spread.
    statics, gains : float
        Standard deviation of each station's delay in seconds, and of the logarithm of its gain.
    noise : float
        White noise, relative to the RMS of the traces.
    seed : int
        Chooses the earth and the noise.

    Returns
    -------
    Synthetic
        The line in shot order, its reflectivity with the moveout still in, and the RMS velocity.

    References
    ----------
    Millar and Bancroft, *Multigrid surface consistent deconvolution*, eqs. 7 and 8.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=4, channels=9, samples=250)
    >>> line.survey
    <Survey of 36 traces, 250 samples at 0.004 s>
    >>> line.velocity.at(1, [0, 0.5, 1]).round().tolist()
    [[1800.0, 2100.0, 2400.0]]
    """
    random = np.random.default_rng(seed)
    geometry = rolling_spread(shots, channels)
    source, receiver = geometry.index("source"), geometry.index("receiver")
    offset, midpoint = geometry.offset[:, None], geometry.midpoint_xy[:, :1]
    duration, receivers = samples * dt, receiver.max() + 1

    layers = max(8, round(40 * duration))
    flat = np.sort(random.uniform(0.08, 0.95, layers)) * duration
    vertical = flat * (1 + 0.02 * np.sin(midpoint / 900 + 2 * flat))
    times = np.hypot(vertical, offset / (1800 + 600 * vertical))
    reflectivity = spikes(times, random.laplace(size=layers), samples, dt)

    f = frequencies(samples, dt)
    ratio = (f / random.uniform(18, 32, (shots, 1))) ** 2
    sources = minimum_phase((1 - np.exp(-ratio)) / (1 + ratio))
    quality = np.where(np.arange(receivers) < receivers // 2, 120, 45) * random.uniform(0.85, 1.15, receivers)
    strength = reverberation * random.uniform(0.5, 1.5, (receivers, 1))
    echo = np.exp(-2j * np.pi * f * dt * np.rint(random.uniform(0.02, 0.05, (receivers, 1)) / dt))
    ground = minimum_phase(np.exp(-f / quality[:, None])) / (1 + strength * echo)
    extra = np.random.default_rng([seed, 1])
    for spectra in (sources, ground):
        delay, level = extra.standard_normal((2, len(spectra), 1))
        spectra *= np.exp(gains * level - 2j * np.pi * f * statics * delay)
    traces = shaped(reflectivity, sources[source] * ground[receiver])

    if ground_roll:
        ratio = (f / 10) ** 2
        fade = 1 - offset / max(offset.max(), 1)
        roll = shaped(spikes(offset / 500, fade, samples, dt), minimum_phase((1 - np.exp(-ratio)) / (1 + ratio) ** 2))
        traces += ground_roll * np.abs(traces).max() / np.abs(roll).max() * roll
    velocity = Velocity(1, [0, duration], [1800, 1800 + 600 * duration])
    survey = Survey(with_noise(traces, noise, random), dt, geometry)
    return Synthetic(survey, survey.with_traces(reflectivity.astype(np.float32)), velocity)
