r"""
The whole land flow
===================

*Each station colours, scales and delays its traces. How much of the stack do we win back at each step?*

Deconvolution, balancing and statics are three surface-consistent corrections on one geometry. Each gives an
operator, so the flow is their product.
"""

import matplotlib.pyplot as plt
import pylops

import pylops_sc as sc

line = sc.synthetics.land_line(shots=60, statics=0.004, gains=0.5)
recorded = line.survey

filters = sc.surface_consistent_pef(recorded)
sharp = filters.apply(recorded)
gains = sc.balance(sharp)
even = gains.apply(sharp)
statics = sc.statics(even, line.velocity)
aligned = statics.apply(even)

flow = statics.operator(recorded) @ gains.operator(recorded) @ filters.operator(recorded)
pylops.utils.dottest(flow, rtol=1e-2)

# %%
# The titles give each stack's likeness to that of the true reflectivity. Deconvolution alone cannot sharpen a
# stack whose traces are out of step.

truth = sc.stack(line.answer, line.velocity)
steps = {"recorded": recorded, "deconvolved": sharp, "balanced": even, "with statics": aligned}
fig, axes = plt.subplots(1, 4, figsize=(12, 5), sharey=True, layout="constrained")
for ax, (name, survey) in zip(axes, steps.items(), strict=True):
    stack = sc.stack(survey, line.velocity)
    sc.qc.plot_traces(stack, ax=ax, title=f"{name}: {sc.qc.likeness(stack, truth):.2f}").set_ylim(1.4, 0.4)

# %%
# Levin's figure 2.24 asks what deconvolution does to the picks. Here are their histograms without it and with
# it, and the receiver statics that were found.

fig, axes = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
sc.qc.plot_picks(sc.statics(recorded, line.velocity, rounds=1), ax=axes[0])
sc.qc.plot_picks(statics, ax=axes[1])
sc.qc.plot_stations(statics, "receiver", ax=axes[2], unit="m")
