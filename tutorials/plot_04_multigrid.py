r"""
Long wavelengths and multigrid
==============================

*A line crosses onto soft ground. Which solver can see that the step belongs to the receivers?*

Take logarithms, or take time shifts, and the surface-consistent model is a sum: each trace's value is
its source's plus its receiver's, :math:`\mathbf{Ax} = \mathbf{b}`. This repeats figures 2 to 6 of
Millar and Bancroft, with 100 shots of 51 channels and a step of 20 ms in the receiver statics.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

geometry = sc.synthetics.rolling_spread(shots=100, channels=51, move=4)
A = sc.Incidence(geometry, terms=("source", "receiver"))
pylops.utils.dottest(A)

model = np.random.default_rng(0).normal(0, 0.002, A.dims)
truth = A.split(model)
truth["receiver"][len(truth["receiver"]) // 2 :] += 0.02
for side, values in truth.items():
    values -= values[geometry.index(side)].mean()  # no solver can see a constant
picks = A @ model

# %%
# Ten iterations of each
# ----------------------
# The library warns that ten are too few for most of these solvers, which is the point here.

warnings.simplefilter("ignore", sc.DataWarning)
solvers = ("transpose", "gauss-seidel", "cg", "multigrid")
fits = {name: sc.decompose(A, picks, solver=name, iterations=10) for name in solvers}

fig, axes = plt.subplots(3, 2, figsize=(10, 8), layout="constrained")
for (term, error, spectrum), side in zip(axes.T, truth, strict=True):
    x = A.stations[side].keys[:, 0]
    for name, fit in fits.items():
        miss = 1000 * (fit[side].values - truth[side])
        term.plot(x, 1000 * fit[side].values, label=name, linewidth=0.8)
        error.plot(x, miss, linewidth=0.8)
        spectrum.loglog(np.fft.rfftfreq(len(x), (x[1] - x[0]) / 1000)[1:], np.abs(np.fft.rfft(miss))[1:] / len(x))
    term.set(title=f"{side.capitalize()} term", xlabel="position (m)", ylabel="static (ms)")
    error.set(xlabel="position (m)", ylabel="error (ms)")
    spectrum.set(xlabel="wavenumber (1/km)", ylabel="error (ms)")
axes[0, 0].legend()

# %%
# Each iteration of Gauss-Seidel or CG carries information one spread length along the line, so their
# errors lie at the low wavenumbers, and the source error mirrors the receiver error. Multigrid solves
# for those wavelengths on coarser grids, and has no error to speak of.
#
# What the error does to a stack
# ------------------------------
# The two errors do not cancel near the step. Shift a 40 Hz Ricker wavelet by what each solver leaves,
# and stack by midpoint.

times = np.arange(-0.05, 0.05, 0.001)
by_midpoint = sc.Incidence(geometry, "midpoint", frequencies=len(times))
fig, axes = plt.subplots(len(fits), sharex=True, figsize=(9, 7), layout="constrained")
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    phase = (np.pi * 40 * (times - fit.residual[:, None])) ** 2
    stack = by_midpoint.H @ ((1 - 2 * phase) * np.exp(-phase)) / (by_midpoint.H @ np.ones_like(phase))
    sc.qc.plot_traces(sc.Survey(stack, 0.001, delay=times[0]), ax=ax, title=name, clip=1)

# %%
# The gather means, which many programs stop at, smear the reflector over a spread length. Ten
# iterations leave a faint ripple, and multigrid none.
