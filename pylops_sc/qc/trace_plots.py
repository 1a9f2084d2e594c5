"""Pictures of traces. Each function draws on Matplotlib axes, new ones by default, and returns them."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy import fft

from pylops_sc.operators.convolution import correlate
from pylops_sc.passes.measure import time_gain
from pylops_sc.passes.solution import usable_traces
from pylops_sc.survey.survey import Survey, require_survey

_MOST_TRACES = 1000


def axes_or_new(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot  # chooses a window system, which the report must not need

    return pyplot.figure(layout="constrained").add_subplot()


def _sampled(survey: Survey) -> tuple[Survey, NDArray[np.float64]]:
    """At most a screenful of traces, evenly spread, with the unusable ones blanked."""
    some = survey[:: -(-len(survey) // _MOST_TRACES)]
    return some, usable_traces(some).astype(float)


def display_clip(traces: NDArray[Any]) -> float:
    """The amplitude that 99% of the nonzero samples stay under."""
    magnitudes = np.abs(traces[np.isfinite(traces) & (traces != 0)])
    return float(np.percentile(magnitudes, 99)) if magnitudes.size else 1.0


def _unit_energy(traces: NDArray[np.float64]) -> NDArray[np.float64]:
    norms = np.linalg.norm(traces, axis=1, keepdims=True)
    return traces / np.where(norms > 0, norms, 1)


def plot_traces(
    survey: Survey,
    *,
    ax: Axes | None = None,
    title: str = "",
    tpow: float = 0.0,
    equalize: bool = False,
    clip: float | None = None,
) -> Axes:
    """Draw traces side by side in grey, in true time.

    Parameters
    ----------
    survey : Survey
        Of more than 1,000 traces, an even sample is read and drawn.
    tpow : float
        Display gain :math:`t^p`.
    equalize : bool
        Scale each trace to the same energy.
    clip : float, optional
        The amplitude drawn as black. Give the same to panels that are to be compared.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    Two panels on one scale.

    >>> import matplotlib.pyplot as plt
    >>> line = sc.synthetics.marine_line(shots=1, channels=24)
    >>> figure, (left, right) = plt.subplots(1, 2, sharey=True)
    >>> left = sc.qc.plot_traces(line.survey, ax=left, title="recorded", tpow=1, clip=0.2)
    >>> right = sc.qc.plot_traces(line.answer, ax=right, title="primaries", tpow=1, clip=0.2)
    >>> left.images[0].get_clim() == right.images[0].get_clim()
    True
    """
    require_survey(survey)
    some, traces = _sampled(survey)
    shifts = np.minimum(np.rint((some.delay - some.delay.min()) / some.dt).astype(int), some.samples)
    aligned = np.zeros((len(some), some.samples + shifts.max()))
    aligned[np.arange(len(some))[:, None], shifts[:, None] + np.arange(some.samples)] = traces
    times = some.delay.min() + some.dt * np.arange(aligned.shape[1])
    aligned *= time_gain(times, tpow)
    aligned = _unit_energy(aligned) if equalize else aligned
    clip = clip or display_clip(aligned)
    ax = axes_or_new(ax)
    extent = (0.5, len(survey) + 0.5, times[-1] + some.dt / 2, times[0] - some.dt / 2)
    ax.imshow(aligned.T, cmap="gray_r", vmin=-clip, vmax=clip, aspect="auto", extent=extent)
    ax.set(title=title, xlabel="trace", ylabel="time (s)")
    return ax


def plot_spectrum(survey: Survey, *, ax: Axes | None = None, label: str | None = None) -> Axes:
    """Draw the mean power spectrum of traces scaled to equal energy, in dB below its peak.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    Pass the axes on to compare two spectra.

    >>> survey = sc.synthetics.land_line(shots=2, channels=13, samples=200).survey
    >>> ax = sc.qc.plot_spectrum(survey, label="before")
    >>> ax = sc.qc.plot_spectrum(sc.wiener(survey, length=0.04).apply(survey), ax=ax, label="after")
    >>> [curve.get_label() for curve in ax.lines]
    ['before', 'after']
    """
    require_survey(survey)
    power = np.mean(np.abs(fft.rfft(_unit_energy(_sampled(survey)[1]))) ** 2, axis=0) + 1e-30
    ax = axes_or_new(ax)
    ax.plot(fft.rfftfreq(survey.samples, survey.dt), 10 * np.log10(power / power.max()), label=label, linewidth=1)
    ax.set(xlabel="frequency (Hz)", ylabel="power (dB)", ylim=(-70, 3))
    if label:
        ax.legend()
    return ax


def plot_autocorrelations(survey: Survey, *, ax: Axes | None = None, title: str = "", max_lag: float = 0.4) -> Axes:
    """Draw each trace's autocorrelation, scaled to 1 at lag zero, up to ``max_lag`` seconds.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on: ``ax``, or those of a new figure.

    Examples
    --------
    Ringing shows as stripes away from lag zero.

    >>> survey = sc.synthetics.land_line(shots=2, channels=13, samples=200).survey
    >>> ax = sc.qc.plot_autocorrelations(survey, max_lag=0.2)
    >>> ax.images[0].get_array().shape  # lags, traces
    (51, 26)
    """
    require_survey(survey)
    traces = _unit_energy(_sampled(survey)[1])
    lags = np.arange(min(survey.samples, round(max_lag / survey.dt) + 1))
    ax = axes_or_new(ax)
    extent = (0.5, len(survey) + 0.5, (lags[-1] + 0.5) * survey.dt, -survey.dt / 2)
    ax.imshow(correlate(traces, traces, lags).T, cmap="RdBu_r", vmin=-0.5, vmax=0.5, aspect="auto", extent=extent)
    ax.set(title=title, xlabel="trace", ylabel="lag (s)")
    return ax
