"""The band of a deconvolution's output that holds signal: what neighbouring traces share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from scipy.signal import istft, stft

from pylops_sc.errors import InputError
from pylops_sc.survey.geometry import Geometry

Band = tuple[float, float] | str | None
Floats = NDArray[np.float64]

_CLEARLY_ALIKE = 0.7  # a correlation that noise seldom reaches in a window


def require_band(band: Band, dt: float) -> None:
    if isinstance(band, str):
        sound = band == "auto"
    else:
        sound = band is None or (np.shape(band) == (2,) and 0 <= band[0] < min(band[1], 0.5 / dt))
    if not sound:
        raise InputError(f"The band is {band!r}. Give auto, or LOW,HIGH in hertz, below {0.5 / dt:g}.")


def passing(band: tuple[float, float], dt: float, count: int) -> Floats:
    """Gains from zero to the Nyquist frequency: 1 within the band, and none from half an octave outside it."""
    frequency = np.linspace(0, 0.5 / dt, count) + 1e-30
    octaves = np.log2(np.maximum(band[0] / frequency, frequency / band[1]))
    return np.cos(np.pi * np.clip(octaves, 0, 0.5)) ** 2


def neighbouring_pairs(geometry: Geometry, rows: NDArray[np.intp], most: int) -> list[NDArray[np.intp]]:
    """Pairs of ``rows``, which are in order of shot and offset: within a shot, and from shot to shot."""
    orders = [rows]
    if geometry.has("source") and geometry.has("offset"):
        shot, offset = geometry.index("source")[rows], geometry.offset[rows]
        steps = np.diff(offset)[(np.diff(shot) == 0) & (np.diff(offset) > 0)]
        if len(steps):
            orders.append(rows[np.lexsort((shot, np.round((offset - offset.min()) / np.median(steps))))])
    return [np.column_stack([order[:-1], order[1:]])[:: 1 + len(rows) // most] for order in orders if len(rows) > 1]


def _aligned(moved: NDArray[Any], fixed: NDArray[Any], width: float) -> NDArray[Any]:
    """``moved``, shifted in short windows where it is then clearly like ``fixed``, so that dip is not called noise."""
    frame = min(4 * max(6, round(0.75 * width)), fixed.shape[1] // 4 * 4)
    if frame < 8:
        return moved
    one, other = (stft(x, nperseg=frame, nfft=2 * frame)[2].transpose(0, 2, 1) for x in (moved, fixed))
    turns = np.exp(2j * np.pi * np.outer(fft.rfftfreq(2 * frame), np.linspace(-1, 1, 25) * frame / 8)).astype(one.dtype)
    likeness, size = (one * other.conj() @ turns).real, np.linalg.norm(one, axis=2) * np.linalg.norm(other, axis=2)
    best = np.where(likeness.max(axis=2) > _CLEARLY_ALIKE * size, likeness.argmax(axis=2), 12)
    return istft((one * turns.T[best]).transpose(0, 2, 1), nperseg=frame, nfft=2 * frame)[1][:, : moved.shape[1]]


def shared_spectrum(first: NDArray[Any], second: NDArray[Any], count: int, width: float) -> tuple[Floats, Floats]:
    """The power of pairs of traces, and the share that they have in common. A wavelet is ``width`` samples long."""
    first, second = (x / np.maximum(np.linalg.norm(x, axis=1, keepdims=True), 1e-30) for x in (first, second))
    one, shifted, other = fft.rfft([first, _aligned(first, second, width), second])
    place = np.linspace(0, one.shape[1] - 1, count)

    def product(left: NDArray[Any], right: NDArray[Any]) -> Floats:
        row = np.mean(left * right.conj(), axis=0).real.astype(float)
        return np.interp(place, np.arange(len(row)), gaussian_filter1d(row, 0.8 * place[1], mode="mirror"))

    power = product(other, other) + 1e-300
    shares = [2 * product(x, other) / (product(x, x) + power) for x in (one, shifted)]
    return power, np.clip(np.maximum(*shares), 0, 1)


def signal_gains(power: Floats, coherence: Floats) -> Floats:
    """The Wiener filter to a white reflectivity, which leaves each frequency with its share of signal as its power."""
    gains = np.sqrt(coherence / (power + 1e-2 * power.mean()))
    return gains * np.sqrt((coherence @ power) / ((coherence * gains**2) @ power))
