r"""
Gather by gather, or all at once?
=================================

*Why not deconvolve the shot gathers, then the receiver gathers, and repeat?*

Levin found that this cascade ruined a field line after six passes. We measure it on a synthetic one, beside
the joint design and the interleaved Burg recursion.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.land_line(shots=40, channels=33)
survey = line.survey

# %%
# One pass of the cascade
# -----------------------
# With one side's filters left out, the problem is linear: it is that of the first tutorial, with a filter
# for each gather. White noise is again a spike after each trace, and each step scales the traces to equal energy.

lags, white = np.arange(1, 17), 0.001
reach = 2 * lags[-1]
composed = np.pad(survey.traces, ((0, 0), (0, 2 * reach + 1)))
composed[:, survey.samples + reach] = np.sqrt(white) * np.linalg.norm(survey.traces, axis=1)
for side in ("source", "receiver"):
    station = survey.geometry.index(side)
    scaled = composed / np.linalg.norm(composed, axis=1, keepdims=True)
    SH = sc.ShiftedTraces(scaled, lags, station=station, full=False)
    pylops.utils.dottest(SH)
    b = pylops.optimization.basic.lsqr(SH, scaled.ravel(), niter=200)[0]
    composed = sc.FilterBank(-b.reshape(SH.dims), lags, station).operator(composed.shape) @ composed
composed = composed[:, : survey.samples]

# %%
# The one-line call
# -----------------
# ``design="cascade"`` takes those steps by Levinson's recursion, as often as ``passes`` says.

passes = range(1, 7)
cascades = [sc.surface_consistent_pef(survey, length=0.064, design="cascade", passes=n) for n in passes]
others = {name: sc.surface_consistent_pef(survey, length=0.064, design=name) for name in ("joint", "burg")}
built_in = cascades[0].apply(survey).traces
print(f"the outputs differ by {np.linalg.norm(composed - built_in) / np.linalg.norm(built_in):.0e}")

# %%
# Each pass adds its filters to those before, so after six they are six times as long. The fair comparison is
# with the first pass, which has as many coefficients as the other two designs.

measures = {
    "prediction error": lambda filters: filters.objective,
    "likeness to the reflectivity": lambda filters: sc.qc.likeness(filters.apply(survey), line.answer),
}
fig, axes = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
for ax, (label, measure) in zip(axes, measures.items(), strict=True):
    ax.plot(passes, [measure(filters) for filters in cascades], "o-", label="cascade")
    for name, filters in others.items():
        ax.plot([1, 6], [measure(filters)] * 2, "--", label=name)
    ax.set(xlabel="passes", ylabel=label)
axes[0].legend()

# %%
# On this line, which fits the model exactly, the cascade does not collapse. It settles after two passes, and
# even with six times the coefficients it leaves more prediction error than the joint design. The likenesses
# are within a hundredth of each other, so here the case for the joint design is its short filters and its optimum.
