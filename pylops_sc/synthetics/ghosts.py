"""Shot gathers whose ghosts close up as the angle grows."""

import numpy as np
from scipy import fft

from pylops_sc.survey.geometry import Geometry
from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity
from pylops_sc.synthetics.building_blocks import Synthetic, frequencies, with_noise
from pylops_sc.synthetics.marine import WATER


def ghosted_shots(
    *,
    shots: int = 4,
    channels: int = 120,
    spacing: float = 12.5,
    samples: int = 600,
    depth: float = 10.0,
    seed: int = 0,
) -> Synthetic:
    """Hyperbolas under two ghosts, of delay 2 d cos θ / v (Barak and others, eq. 4), and a bubble, with 1% noise.

    Each shot has reflectors of its own. The answer is the reflectivity, up to 100 Hz.
    """
    random, dt = np.random.default_rng(seed), 0.004
    f, offset = frequencies(samples, dt), 100 + spacing * np.arange(channels)
    band = np.interp(f, [85, 110], [1, 0])
    spectra = np.zeros((2, shots, channels, len(f)), complex)
    for recorded, answer in spectra.transpose(1, 0, 2, 3):
        for apex in random.uniform(0.15, 0.9, samples // 25) * samples * dt:
            speed = WATER + 250 * apex
            time = np.hypot(apex, offset / speed)[:, None]
            cosine = np.sqrt(1 - (WATER * offset[:, None] / (speed**2 * time)) ** 2)
            event = random.laplace() / time**2 * band * np.exp(-2j * np.pi * f * time)
            answer += event
            recorded += event * np.abs(1 - 0.9 * np.exp(-4j * np.pi * f * depth * cosine / WATER)) ** 2
    spectra[0] /= (1 - 0.4 * np.exp(-2j * np.pi * f * 0.14 - (f / 35) ** 2)) * (1 + (f / 90) ** 2)
    traces, reflectivity = fft.irfft(spectra)[..., :samples].reshape(2, -1, samples)
    gain = np.maximum(np.arange(samples), 0.15 * samples) ** 2
    source = np.repeat(50.0 * np.arange(shots), channels)
    geometry = Geometry(source_xy=source, receiver_xy=source - np.tile(offset, shots), unit="m")
    survey = Survey((with_noise(gain * traces, 0.01, random) / gain).astype(np.float32), dt, geometry)
    return Synthetic(survey, survey.with_traces(reflectivity.astype(np.float32)), Velocity(1, 0, WATER))
