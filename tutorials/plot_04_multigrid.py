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
from scipy.sparse.linalg import cg

import pylops_sc as sc

geometry = sc.synthetics.rolling_spread(shots=100, channels=51, move=4)

# %%
# The equations
# -------------
# :class:`~pylops_sc.Incidence` is :math:`\mathbf{A}`. No trace can tell which side a constant belongs to, so
# we compare models after giving each side a mean of zero over the traces.

A = sc.Incidence(geometry, terms=("source", "receiver"))
pylops.utils.dottest(A)


def centred(model):
    return np.concatenate([values - values[geometry.index(side)].mean() for side, values in A.split(model).items()])


model = np.random.default_rng(0).normal(0, 0.002, A.dims)
receivers = A.split(model)["receiver"]
receivers[len(receivers) // 2 :] += 0.02
model = centred(model)
picks = A @ model

# %%
# Millar's method from its parts
# ------------------------------
# LSQR gets there, but needs more than fifty iterations. Conjugate gradients on the normal equations need under
# ten, once a multigrid cycle preconditions them. The coarse grids must be able to hold what the equations barely
# see, which is ``A.near_null``: sources up and receivers down. PyLops' solvers take no preconditioner, so this
# is SciPy's ``cg`` on PyLops operators.

plain, _, plain_iterations, *_ = pylops.optimization.basic.lsqr(A, picks, niter=1000)

cycle = sc.multigrid_preconditioner(A.matrix.T @ A.matrix, near_null=A.near_null)
iterates = []
composed = centred(cg(A.H @ A, A.H @ picks, M=cycle, rtol=1e-8, callback=iterates.append)[0])

print(f"LSQR:      {plain_iterations} iterations, largest error {np.abs(centred(plain) - model).max():.0e} s")
print(f"multigrid: {len(iterates)} iterations, largest error {np.abs(composed - model).max():.0e} s")

# %%
# The one-line call
# -----------------

fit = sc.decompose(geometry, picks, solver="multigrid")
built_in = np.r_[fit["source"].values, fit["receiver"].values]
print(f"the models differ by {np.linalg.norm(composed - built_in) / np.linalg.norm(built_in):.0e}")

# %%
# Ten iterations of each
# ----------------------
# The library warns that ten are too few for most of these solvers, which is the point here.

solvers, truth = ("transpose", "gauss-seidel", "cg", "multigrid"), A.split(model)
with warnings.catch_warnings(action="ignore", category=sc.DataWarning):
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
# A source error and a receiver error may cancel. Shift a 40 Hz Ricker wavelet by what each solver leaves,
# and stack by midpoint.

times = np.arange(-0.05, 0.05, 0.001)
by_midpoint = sc.Incidence(geometry, "midpoint", frequencies=len(times))
fig, axes = plt.subplots(len(fits), sharex=True, figsize=(9, 7), layout="constrained")
for ax, (name, fit) in zip(axes, fits.items(), strict=True):
    phase = (np.pi * 40 * (times - fit.residual[:, None])) ** 2
    stack = by_midpoint.H @ ((1 - 2 * phase) * np.exp(-phase)) / (by_midpoint.H @ np.ones_like(phase))
    sc.qc.plot_traces(sc.Survey(stack, 0.001, delay=times[0]), ax=ax, title=name, clip=1)

# %%
# The gather means, which many programs stop at, count the step twice: the reflector gains a false step, and is
# smeared there. Gauss-Seidel leaves a faint ripple. CG's stack looks as good as multigrid's, although its statics
# are 5 ms out, so a good stack does not prove the long wavelengths right.
