"""Pieces that the synthetic surveys share."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from pylops_sc.survey.survey import Survey
from pylops_sc.survey.velocity import Velocity


@dataclass(frozen=True, eq=False)
class Synthetic:
    """A made survey, and what a perfect process would turn it into.

    Attributes
    ----------
    survey : Survey
        The recorded traces.
    answer : Survey
        The reflectivity or the primaries, on the same geometry.
    velocity : Velocity
        The true RMS velocity.
    """

    survey: Survey
    answer: Survey
    velocity: Velocity


def spikes(times: NDArray[Any], amplitudes: ArrayLike, samples: int, dt: float) -> NDArray[np.float64]:
    """Band-limited spikes at exact times; ``times`` has a row of events for each trace."""
    position = np.minimum(times / dt, samples + 8)
    traces = np.zeros(len(times) * samples)
    for tap in range(-7, 9):
        sample = np.floor(position).astype(int) + tap
        weight = np.sinc(sample - position) * np.cos(np.pi * (sample - position) / 17) ** 2
        inside = (sample >= 0) & (sample < samples)
        flat = np.arange(len(times))[:, None] * samples + sample
        traces += np.bincount(flat[inside], (weight * amplitudes)[inside], len(traces))
    return traces.reshape(len(times), samples)


def frequencies(samples: int, dt: float) -> NDArray[np.float64]:
    """The frequencies at which :func:`shaped` wants its spectra."""
    return fft.rfftfreq(2 * samples, dt)


def shaped(traces: NDArray[Any], spectra: NDArray[Any]) -> NDArray[np.float64]:
    samples = traces.shape[-1]
    return fft.irfft(fft.rfft(traces, 2 * samples) * spectra)[..., :samples]


def minimum_phase(amplitude: NDArray[np.float64]) -> NDArray[np.complex128]:
    """The causal spectrum with this amplitude, by folding the cepstrum."""
    cepstrum = fft.irfft(np.log(amplitude + 1e-3 * amplitude.max(axis=-1, keepdims=True)))
    half = cepstrum.shape[-1] // 2
    cepstrum[..., 1:half] *= 2
    cepstrum[..., half + 1 :] = 0
    return np.exp(fft.rfft(cepstrum))


def ricker(frequency: NDArray[np.float64], peak: float) -> NDArray[np.float64]:
    """The spectrum of a zero-phase Ricker wavelet."""
    return (frequency / peak) ** 2 * np.exp(1 - (frequency / peak) ** 2)


def with_noise(traces: NDArray[Any], fraction: float, random: np.random.Generator) -> NDArray[np.float32]:
    return (traces + fraction * traces.std() * random.standard_normal(traces.shape)).astype(np.float32)
