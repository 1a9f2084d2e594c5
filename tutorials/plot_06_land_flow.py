r"""
The whole land flow
===================

*Each station colours, scales and delays its traces. How much of the stack do we win back at each step?*

Deconvolution, balancing and statics are three surface-consistent corrections on one geometry. Each gives an
operator, so the flow is their product.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.land_line(shots=60, statics=0.004, gains=0.5)
recorded = line.survey
filters = sc.surface_consistent_pef(recorded)
sharp = filters.apply(recorded)

# %%
# Balancing from its parts
# ------------------------
# The filters are those of the second tutorial. What they leave of each trace's amplitude is a product of four
# terms, so its logarithm is a sum. Only the source and receiver terms are removed. Trends longer than the spread
# go to the term that is damped least, and we make that the midpoints, so that they are kept as geology.

damping = {"source": 0.1, "receiver": 0.1, "midpoint": 0.001, "offset": 0.1}
A = sc.Incidence(sharp.geometry, tuple(damping))
D = pylops.Diagonal(np.concatenate([np.full(len(A.stations[term]), damping[term] ** 0.5) for term in damping]))
system = pylops.VStack([A, D])
pylops.utils.dottest(system)


def lsqr(operator, data):
    return pylops.optimization.basic.lsqr(operator, data, niter=2000, atol=1e-10, btol=1e-10)[0]


levels = np.log(np.linalg.norm(sharp.traces, axis=1))
found = A.split(lsqr(system, np.r_[levels - levels.mean(), np.zeros(A.shape[1])]))
stations = sum(found[side][sharp.geometry.index(side)] for side in ("source", "receiver"))
composed = np.exp(stations.mean() - stations)

# %%
# The one-line calls
# ------------------
# :func:`~pylops_sc.balance` solves that system, here with our own solver. By default it would also solve again
# with less weight on traces that fit badly. :func:`~pylops_sc.statics` splits time picks in the same way, and
# picks again after each round; its ``callback`` lets us watch.

gains = sc.balance(sharp, robust=False, solver=lsqr)
built_in = gains.factors(sharp)
print(f"the gains differ by {np.linalg.norm(composed - built_in) / np.linalg.norm(built_in):.0e}")

even, rounds = gains.apply(sharp), []
statics = sc.statics(even, line.velocity, callback=rounds.append)

# %%
# The flow as one operator
# ------------------------
# Each result offers its operator, and so does the stack. Their product takes the recorded traces to the final
# section, and has an adjoint like any other.

F, G, Z = (step.operator(recorded, dtype="float64") for step in (filters, gains, statics))
stack = sc.stack_operator(recorded, line.velocity, dtype="float64")
flows = {"recorded": stack, "deconvolved": stack @ F, "balanced": stack @ G @ F, "with statics": stack @ Z @ G @ F}
pylops.utils.dottest(flows["with statics"])

# %%
# The titles give each stack's likeness to that of the true reflectivity. Deconvolution and balancing raise it, but
# the reflectors stay ragged and blurred while their traces are out of step. The statics bring the largest gain.

truth, scores = sc.stack(line.answer, line.velocity), {}
fig, axes = plt.subplots(1, 4, figsize=(12, 5), sharey=True, layout="constrained")
for ax, (name, flow) in zip(axes, flows.items(), strict=True):
    section = truth.with_traces(flow @ recorded.traces)
    scores[name] = sc.qc.likeness(section, truth)
    sc.qc.plot_traces(section, ax=ax, title=f"{name}: {scores[name]:.2f}").set_ylim(1.4, 0.4)

# %%
# The first round of statics wins most of the stack's power. The histograms, after Levin's figure 2.24, show each
# trace's delay behind the rest of its CMP. The picks scatter by several milliseconds before the correction. Picked
# again after it, they gather at zero, and the traces correlate better.

again = sc.statics(statics.apply(even), line.velocity, rounds=1)
fig, axes = plt.subplots(1, 3, figsize=(12, 3.5), layout="constrained")
axes[0].plot([0, *(step.number for step in rounds)], [1, *(step.objective for step in rounds)], "o-")
axes[0].set(xlabel="round", ylabel="relative stack power")
for ax, (name, picked) in zip(axes[1:], {"before": statics, "after": again}.items(), strict=True):
    sc.qc.plot_picks(picked, ax=ax).set_title(f"{name}: mean correlation {picked.mean_correlation:.2f}")
