r"""
Vibroseis
=========

*A vibrator shakes the ground for seconds. How does its record become a sharp one?*

The record is the earth's response convolved with the sweep, :math:`y = V x`. Correlation is the adjoint, and leaves a
zero-phase wavelet. Spiking deconvolution expects a minimum-phase one, so a conversion comes between them (Levin,
*Surface-consistent deconvolution*, section 2.7).
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

random, dt, shape = np.random.default_rng(0), 0.004, (24, 500)
reflectivity = np.zeros(shape)
reflectivity[:, 50:400] = random.normal(size=(24, 350)) * (random.random((24, 350)) < 0.03)
ground = sc.TraceFilter(0.7 ** np.arange(30) * np.cos(0.6 * np.arange(30)), shape)  # it rings, at minimum phase

# %%
# The sweep and its adjoint
# -------------------------
# Four seconds of sweep and two of listening make a record of six.

sweep = sc.Sweep(8, 90, 4)
V = sc.SweepConvolution(sweep, shape, sampling=dt)
pylops.utils.dottest(V)
recorded = V @ ground @ reflectivity
correlated = V.H @ recorded

# %%
# Minimum phase, then deconvolution
# ---------------------------------
# The conversion changes no amplitude, so one prediction-error filter serves with it and without. That filter takes
# the phase of a minimum-phase wavelet off the traces, whether they had it or not.

M = sc.MinimumPhaseFilter(sweep, shape, sampling=dt)
converted = M @ correlated

lags, damp = np.arange(1, 41), np.sqrt(0.001) * np.linalg.norm(converted)
shifted = sc.ShiftedTraces(converted, lags, station=np.zeros(24, int))
padded = np.pad(converted, ((0, 0), (0, len(lags))))
prediction = pylops.optimization.basic.lsqr(shifted, padded.ravel(), damp=damp, niter=200)[0]
spike = sc.TraceFilter(np.r_[1, -prediction.ravel()], shape)

answer = V.H @ V @ reflectivity  # the reflectors, in the sweep's band
panels = {"correlated": correlated, "spiked": spike @ correlated, "converted, then spiked": spike @ converted}
likeness = {name: np.corrcoef(panel.ravel(), answer.ravel())[0, 1] for name, panel in panels.items()}

fig, axes = plt.subplots(4, figsize=(10, 7), layout="constrained")
axes[0].plot(dt * np.arange(recorded.shape[1]), recorded[0], linewidth=0.5)
axes[0].set(title="recorded")
for ax, (name, panel) in zip(axes[1:], panels.items(), strict=True):
    ax.plot(dt * np.arange(500), answer[0] / answer.std(), "0.7", dt * np.arange(500), panel[0] / panel.std(), "C0")
    ax.set(title=f"{name}: likeness {likeness[name]:.2f} to the answer, in grey", xlim=(0.2, 1.2))
axes[-1].set(xlabel="time (s)")

# %%
# The one-line call
# -----------------
# :func:`~pylops_sc.correlate` does the same to a file of any size, and can take each record's own pilot from a
# channel. For records that were correlated in the field, :func:`~pylops_sc.minimum_phase` gives the conversion alone.

built_in = sc.correlate(sc.Survey(recorded, dt), sweep)
built_in_converted = sc.minimum_phase(built_in, sweep).apply(built_in)
print(f"the outputs differ by {np.abs(built_in_converted.traces - converted).max() / np.abs(converted).max():.0e}")
