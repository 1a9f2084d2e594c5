r"""
A filter on each side of moveout
================================

*A bubble repeats at one lag on every trace, and the water layer only after moveout. How do we remove both?*

Levin puts a filter :math:`b` before the moveout :math:`N` and a filter :math:`r` after it, and designs them together,
to make :math:`r * N (b * d)` small (*Surface-consistent deconvolution*, eqs. 2.14 to 2.17).
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.marine_line(shots=1, channels=16, samples=500, depths=(150, 150))
shape, dt, offset = line.survey.shape, line.survey.dt, line.survey.geometry.offset
bubble = sc.TraceFilter(0.5 ** np.arange(8), shape, lags=30 * np.arange(8))  # every 0.12 s, half as strong
gather = line.survey.with_traces(bubble @ line.survey.traces)

# %%
# Moveout is resampling
# ---------------------
# :class:`~pylops_sc.Resample` reads each trace at any times that we choose. Hyperbolas at the speed of sound in water
# make the water layer's bounces periodic, and a gain of :math:`t` makes each equally weaker than the last. Other times
# would give another law of moveout, and all that follows would stay as it is.

times = dt * np.arange(gather.samples)
hyperbolas = sc.Resample(np.hypot(times, offset[:, None] / 1500), gather.samples, sampling=dt)
N = hyperbolas @ pylops.Diagonal(times, shape)
traces = gather.traces / np.linalg.norm(N @ gather.traces)

# %%
# Both filters at once
# --------------------
# Moveout does not commute with a filter, so the two cannot be merged. :class:`~pylops_sc.MoveoutJacobian` gives the
# error, and how it changes with each coefficient, for any operator between them. A little damping stands under it.

lags, everywhere, damping = (np.arange(28, 33), np.arange(48, 53)), np.zeros(len(gather), int), np.sqrt(0.001)


def linearize(model):
    b, r = (sc.FilterBank(part, own, everywhere) for part, own in zip(np.split(model, 2), lags, strict=True))
    return sc.MoveoutJacobian(traces, N, b, r)


model = np.zeros(10)
pylops.utils.dottest(linearize(model))
for _ in range(6):
    J = linearize(model)
    system = pylops.VStack([J, damping * pylops.Identity(len(model))])
    model = model - pylops.optimization.basic.lsqr(system, np.r_[J.error.ravel(), damping * model], niter=30)[0]
composed = linearize(model).error * np.linalg.norm(N @ gather.traces)

# %%
# The one-line call
# -----------------
# :func:`~pylops_sc.debubble_dereverberate` takes each filter's gap and length in seconds. The bubble's echoes, which
# sag after moveout, are gone. The seabed's flat bounces, every 0.2 s, are much weaker.

found = sc.debubble_dereverberate(
    gather, 1500, bubble_filter=(0.112, 0.02), reverberation_filter=(0.192, 0.02), stretch=np.inf
)
built_in = found.output.traces
print(f"the outputs differ by {np.linalg.norm(composed - built_in) / np.linalg.norm(built_in):.0e}")

panels = {"recorded": N @ gather.traces, "after both filters": composed, "true primaries": N @ line.answer.traces}
left = sc.qc.residual_multiple(composed, panels["recorded"], panels["true primaries"])
print(f"bubble and multiples left: {left:.0f} dB")
fig, axes = plt.subplots(1, 3, figsize=(10, 5), sharey=True, layout="constrained")
for ax, (name, panel) in zip(axes, panels.items(), strict=True):
    sc.qc.plot_traces(gather.with_traces(panel), ax=ax, title=name, clip=0.3 * np.abs(composed).max()).set_ylim(1.2, 0)
