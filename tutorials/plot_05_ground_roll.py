r"""
Four terms against ground roll
==============================

*Ground roll colours the near traces. How do we keep it out of the filters?*

A filter designed on one trace takes everything in it for the wavelet. Millar and Bancroft instead split
the log spectra into source, receiver, midpoint and offset terms (their eq. 10). Ground roll depends on
offset, so it collects in that term, which is then not applied.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops
from scipy.signal import welch

import pylops_sc as sc

clean, noisy = (sc.synthetics.land_line(shots=50, reverberation=0, ground_roll=roll) for roll in (0, 0.5))
survey, terms = noisy.survey, ("source", "receiver", "midpoint", "offset")

# %%
# Split the spectra
# -----------------
# Each trace gives a row of decibels, less its own mean, which is only a gain, and less the survey's average.
# With ``frequencies``, :class:`~pylops_sc.Incidence` gives each station such a row too, so one solve serves
# them all. Four terms leave more than a constant open, and damping settles that. Scaling the unknowns lets LSQR's
# one ``damp`` act ten times as hard on the midpoints as on the rest.

frequency, power = welch(survey.traces, 1 / survey.dt, nperseg=64, noverlap=48, detrend=False)
spectra = 10 * np.log10(power + 0.001 * power.mean(axis=1, keepdims=True))
spectra -= spectra.mean(axis=1, keepdims=True)
spectra -= spectra.mean(axis=0)

A = sc.Incidence(survey.geometry, terms, frequencies=len(frequency))
freedom = np.full(A.dims, 0.1**-0.5)
freedom[A.slices["midpoint"]] = 1
S = pylops.Diagonal(freedom)
pylops.utils.dottest(A @ S)
found = A.split(S @ pylops.optimization.basic.lsqr(A @ S, spectra.ravel(), damp=1, niter=200)[0])

# %%
# All four panels have one colour scale. The sources vary from shot to shot. The receivers lose their high
# frequencies where the soft ground starts, halfway along. The midpoint term is nearly blank: it is damped hardest,
# and the same layers run under the whole line, so their colour went into the average. The ground roll is the red
# corner of the offset term: below 15 Hz, on the near traces. The far traces, which lack it, are below average there.

fig, axes = plt.subplots(2, 2, sharey=True, figsize=(10, 6), layout="constrained")
for ax, term in zip(axes.flat, terms, strict=True):
    place = A.stations[term].keys.reshape(len(found[term]), -1)[:, 0]
    mesh = ax.pcolormesh(place, frequency, found[term].T, cmap="RdBu_r", vmin=-6, vmax=6)
    ax.set(title=term, xlabel={"midpoint": "CMP", "offset": "offset (m)"}.get(term, "position (m)"), ylim=(125, 0))
fig.supylabel("frequency (Hz)", fontsize="medium")
fig.colorbar(mesh, ax=axes, label="dB")

# %%
# The one-line call
# -----------------
# :func:`~pylops_sc.spectral` makes the same kind of split, and turns the average, source and receiver terms into a
# minimum-phase filter for each trace. It has the same damping, so a change of colour that is longer than the spread is
# removed as near surface. ``damping={"midpoint": 0.001}`` would keep it as geology.

designs = {
    "trace by trace": sc.wiener(survey, length=0.128),
    "two terms": sc.spectral(survey, length=0.128, terms=terms[:2]),
    "four terms": sc.spectral(survey, length=0.128),
}

# %%
# Each design saw the ground roll. Applying its filters to the same line without ground roll shows how far it was
# misled. Single-trace filters do worst on the near traces, where the ground roll is strongest. Two terms spread
# the harm over all offsets. Four terms do about as well everywhere as single-trace filters do on the far traces,
# which the ground roll does not reach.

outputs = {name: filters.apply(clean.survey) for name, filters in designs.items()}
offset, edges = survey.geometry.offset, np.arange(0, 625, 75)
bands = [(offset >= near) & (offset < near + 75) for near in edges]
scores = {name: [sc.qc.likeness(out[rows], clean.answer[rows]) for rows in bands] for name, out in outputs.items()}

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4), width_ratios=(1, 2), layout="constrained")
sc.qc.plot_traces(survey[survey.geometry.index("source") == 25], ax=left, title="a shot of the design")
for name, score in scores.items():
    right.plot([offset[rows].mean() for rows in bands], score, "o-", label=name)
right.set(xlabel="offset (m)", ylabel="likeness to the reflectivity")
right.legend()

# %%
# Taking it off the traces
# ------------------------
# The filters were not misled, but the ground roll is still there. It is low in frequency, slow and loud, and each of
# those suggests a filter. :class:`~pylops_sc.BandPass` cuts the low frequencies everywhere.
# :class:`~pylops_sc.PlaneWaveFilter` notches the waves that cross the 25 m stations at 500 m/s, below 16 Hz.
# Between :class:`~pylops_sc.ShortTimeFourier` and its adjoint, we clip each time and frequency to twice its median over
# the traces, much as :func:`~pylops_sc.condition` does. The titles give the error that each leaves, with the harm to
# the reflections counted in.

rows = survey.geometry.index("source") == 25
shot, dt = survey[rows], survey.dt

low_cut = sc.BandPass([3, 15, 125, 125], shot.shape, sampling=dt)

k, f = np.fft.fftfreq(2 * len(shot))[:, None], np.fft.rfftfreq(2 * shot.samples, dt)  # padded to twice the size
apart = np.minimum(*(np.abs((k + way * 25 * f / 500 + 0.5) % 1 - 0.5) for way in (1, -1)))  # in cycles a trace
notch = sc.PlaneWaveFilter(1 - np.exp(-((apart / 0.08) ** 2) - (f / 16) ** 8), shot.shape, dtype="float64")

T = sc.ShortTimeFourier(shot.shape, 32)
size = np.linalg.norm(T @ shot.traces, axis=-1, keepdims=True)  # of the real and the imaginary part
limit = 2 * np.median(size, axis=0)
clip = T.H @ pylops.Diagonal(np.broadcast_to(limit / np.maximum(size, limit), T.dimsd)) @ T

left_over = {}
fig, axes = plt.subplots(1, 4, figsize=(12, 4.5), sharey=True, layout="constrained")
level = 3 * clean.survey[rows].traces.std()
sc.qc.plot_traces(shot, ax=axes[0], title="recorded", clip=level)
for ax, (name, F) in zip(axes[1:], {"low cut": low_cut, "dip notch": notch, "clip": clip}.items(), strict=True):
    pylops.utils.dottest(F)
    filtered = shot.with_traces(F @ shot.traces)
    left_over[name] = sc.qc.residual_multiple(filtered, shot, clean.survey[rows])
    sc.qc.plot_traces(filtered, ax=ax, title=f"{name}: {left_over[name]:.0f} dB", clip=level)
