r"""
One trace: prediction as least squares
======================================

*How can a wavelet be removed when all we have is the trace?*

Reflections come at random, so nothing in a trace can be predicted from its past except the tail of
the wavelet. Predict what can be predicted, subtract it, and the reflections remain. With
:math:`\mathbf{SH}(d)` the matrix of delayed copies of the trace, that is the least-squares problem
:math:`d \approx \mathbf{SH}(d)\,b` (Levin, *Surface-consistent deconvolution*, eq. 2.10).
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops
from scipy.signal import lfilter

import pylops_sc as sc

random = np.random.default_rng(1)
dt, samples = 0.004, 500
reflectivity = random.standard_normal(samples) * (random.random(samples) < 0.08)
reflectivity[-60:] = 0
trace = lfilter([1], [1, -1.5, 0.8], reflectivity)  # a ringing, minimum-phase wavelet

# %%
# The matrix, by hand
# -------------------
# Column :math:`l` is the trace delayed by :math:`l` samples. The library's operator gives the same
# products without storing it.

lags = np.arange(1, 7)
matrix = np.column_stack([np.pad(trace, (lag, lags[-1] - lag)) for lag in lags])
SH = sc.ShiftedTraces(trace, lags)
print("same as the matrix:", np.allclose(SH.todense(), matrix))

# %%
# The dot test
# ------------
# A solver needs the transpose too, which here is a correlation. It is the true transpose only if
# :math:`\langle Ax, y\rangle = \langle x, A^T y\rangle` for every :math:`x` and :math:`y`. Random
# vectors will not satisfy that by luck, so one pair is enough.

x, y = random.standard_normal(SH.shape[1]), random.standard_normal(SH.shape[0])
print(f"<Ax, y> = {(SH @ x) @ y:.10f}\n<x, A'y> = {x @ (SH.H @ y):.10f}")
pylops.utils.dottest(SH)

# %%
# Solve
# -----
# The prediction-error filter is 1 followed by :math:`-b`. It should be near the ``[1, -1.5, 0.8]`` that
# made the trace ring, and :func:`~pylops_sc.wiener` should find the same, by Levinson's recursion.

padded = np.pad(trace, (0, lags[-1]))
b = pylops.optimization.basic.lsqr(SH, padded, niter=30)[0]
error = (padded - SH @ b)[:samples]
print("LSQR:    ", np.r_[1, -b].round(2))
print("Levinson:", sc.wiener(sc.Survey(trace, dt), length=6 * dt, white=0).filters.waveforms[0].round(2))

# %%
# The ringing of neighbouring reflections overlaps in the trace. In the prediction error each is a
# spike again, at its own time and with its own sign. The ripple that remains is the price of assuming
# that a few dozen reflections are perfectly uncorrelated.

fig, axes = plt.subplots(3, sharex=True, figsize=(8, 5), layout="constrained")
for ax, series, name in zip(
    axes, (reflectivity, trace, error), ("reflectivity", "trace", "prediction error"), strict=True
):
    ax.plot(dt * np.arange(samples), series, "k", linewidth=0.8)
    ax.set_ylabel(name)
axes[-1].set_xlabel("time (s)")
