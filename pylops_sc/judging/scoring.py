"""Signal and noise by frequency, from halves of the data that share no noise."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import label
from scipy.signal.windows import hann

from pylops_sc.passes.gathers import Index, map_gathers, whole_gathers
from pylops_sc.stacking.cmps import Cmps, flattened
from pylops_sc.stacking.reflections import Reflections, Span, find_reflections
from pylops_sc.stacking.stack import under_velocity
from pylops_sc.survey.survey import Survey, require_survey
from pylops_sc.survey.velocity import VelocityLike

_SEGMENT_PERIODS = 6


@dataclass(frozen=True, eq=False)
class Score:
    """The result of :func:`score`. Powers are those of the stack, under automatic gain.

    Attributes
    ----------
    frequencies : numpy.ndarray
        In hertz.
    power : numpy.ndarray
        Of the whole stack.
    shared : numpy.ndarray
        The cross-power of its two halves, which scatters about zero where there is only noise.
    doubt : numpy.ndarray
        The standard error of ``shared``.
    reflections : Reflections
        The velocity and the window that were used.
    """

    frequencies: NDArray[np.float64]
    power: NDArray[np.float64]
    shared: NDArray[np.float64]
    doubt: NDArray[np.float64]
    reflections: Reflections

    @property
    def signal(self) -> NDArray[np.float64]:
        """What the halves share, where that is beyond chance, and zero elsewhere.

        A run of frequencies counts if it stands well clear of the noise as a whole, and its weak edges fade out.
        """
        clear = self.shared / np.maximum(self.doubt, 1e-300)
        runs, count = label(clear > 1.5)
        sizes = np.bincount(runs, minlength=count + 1)
        believed = np.bincount(runs, clear, count + 1) > 3 * sizes**0.5 + 1.5 * sizes
        believed[0] = False
        return np.minimum(self.shared, self.power) * believed[runs] * np.clip(clear - 1.5, 0, 1)

    @property
    def noise(self) -> NDArray[np.float64]:
        """The rest of the stack's power."""
        return self.power - self.signal

    @property
    def bandwidth(self) -> float:
        """The usable bandwidth: the hertz of flat, noise-free signal that the stack is worth."""
        return float(np.sqrt(self.signal).sum() ** 2 / (self.power.sum() or 1) * self.frequencies[1])

    @property
    def potential(self) -> float:
        """The most that a filter could make of the usable bandwidth: the integral of signal over power."""
        return float(self._coherence.sum() * self.frequencies[1])

    @property
    def band(self) -> tuple[float, float] | None:
        """The frequencies between which lies all but a fiftieth, at each end, of the potential. None for noise."""
        if not self.potential:
            return None
        low, high = np.searchsorted(np.cumsum(self._coherence) / self._coherence.sum(), [0.02, 0.98])
        return float(self.frequencies[low]), float(self.frequencies[high])

    @property
    def _coherence(self) -> NDArray[np.float64]:
        return self.signal / np.maximum(self.power, 1e-300)

    def summary(self) -> dict[str, str]:
        """The main facts, in words."""
        band = "none" if self.band is None else "{:.3g} to {:.3g} Hz".format(*self.band)
        return self.reflections.summary() | {
            "signal": band,
            "usable bandwidth": f"{self.bandwidth:.1f} Hz; shaping could make it {self.potential:.1f}",
        }


def score(
    survey: Survey, velocity: VelocityLike | None = None, *, window: Span | None = None, period: float | None = None
) -> Score:
    r"""Measure the signal and the noise of the stack, and its usable bandwidth.

    Each CMP is stacked in two halves, by runs of offset. What they share is signal, :math:`S`, and the whole stack
    has the power :math:`P`. The usable bandwidth is

    .. math:: \left(\int \sqrt{S} \, df\right)^2 \Big/ \int P \, df

    which falls with noise and with an uneven spectrum alike.

    Parameters
    ----------
    survey : Survey
        Traces before stack, without moveout correction, in any order.
    velocity, window, period
        As for :func:`find_reflections`, which finds what is not given. To compare two surveys, give both the same.

    Returns
    -------
    Score
        The spectra, the usable bandwidth and the band.

    Notes
    -----
    Whatever was fitted to this stack, such as statics, has made its halves agree a little, even on noise. Trust a
    gain only in a window that the step was not designed on.

    Examples
    --------
    >>> line = sc.synthetics.land_line(shots=16, channels=25, samples=400)
    >>> noise = line.survey.with_traces(np.random.default_rng(0).normal(size=line.survey.shape))
    >>> sc.score(line.survey, line.velocity).bandwidth > 30, sc.score(noise, line.velocity).bandwidth
    (True, 0.0)
    """
    require_survey(survey, geometry=True)
    reflections = find_reflections(survey, velocity, window=window, period=period)
    return scores_in(survey, reflections, [reflections.window])[0]


class Segments:
    """Tapered stretches that cover each window, overlapping by half or more, on traces that begin at ``start``."""

    def __init__(self, windows: list[Span], start: float, dt: float, period: float) -> None:
        spans = [[round((time - start) / dt) for time in window] for window in windows]
        size = 2 * max(2, min(round(_SEGMENT_PERIODS * period / dt), *(b - a for a, b in spans)) // 2)
        self.starts = [
            np.linspace(a, b - size, max(1, -(-2 * (b - a - size) // size) + 1)).astype(int) for a, b in spans
        ]
        self.frequencies, self._taper = fft.rfftfreq(size, dt), hann(size, sym=False).astype(np.float32)

    def spectra(self, traces: NDArray[Any]) -> Iterator[NDArray[Any]]:
        """For each window, with the time axis replaced by the segment and the frequency."""
        for first in self.starts:
            samples = np.clip(first[:, None] + np.arange(len(self._taper)), 0, traces.shape[-1] - 1)
            yield fft.rfft(traces[..., samples] * self._taper)


def scores_in(survey: Survey, reflections: Reflections, windows: list[Span]) -> list[Score]:
    """A score for each of some windows within that of the reflections, from one pass."""
    survey, velocity = under_velocity(survey, reflections.velocity)
    cmps, dt, period = Cmps.of(survey), survey.dt, reflections.period
    whole = min(start for start, _ in windows), max(end for _, end in windows)
    segments = Segments(windows, whole[0], dt, period)

    def measure(rows: Index) -> NDArray[Any]:
        halves = cmps.half_stacks(flattened(survey[rows], velocity, whole, period), rows)
        sums = []
        for a, b in segments.spectra(halves):
            cross = (a * b.conj()).real
            terms = np.abs(a + b) ** 2 / 4, cross, np.abs(a * b) ** 2 / 2
            sums.append([term.sum(axis=(0, 1), dtype=float) for term in terms])
        return np.array(sums)

    blocks = whole_gathers(cmps.gather, survey.samples)
    totals: NDArray[Any] = sum(map_gathers(measure, blocks, "scoring", survey.geometry.team), np.zeros(1))
    found = []
    for (power, shared, variance), window, first in zip(totals, windows, segments.starts, strict=True):
        count = len(first) * len(cmps.fold)
        # Overlapping segments, and neighbouring CMPs with stations in common, are not quite independent.
        spectra = power / count, shared / count, np.sqrt(1.5 * variance) / count
        found.append(Score(segments.frequencies, *spectra, Reflections(velocity, window, period)))
    return found
