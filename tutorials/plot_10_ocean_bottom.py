r"""
Multi-dimensional deconvolution at the seabed
=============================================

*Nodes on a dipping seabed record every sea-surface multiple twice, going down and going up. How do we use that?*

The down-going field after the direct arrival is nothing but multiples. An operator :math:`\delta + R` between
shots that annihilates them is the same for every node, and applied to the up-going field it leaves the primaries.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.node_survey(dip=(5, 0))
nodes, shots, samples = 13, 101, line.up.samples

# %%
# Poole, King and Haacke's eq. 3 convolves in time and sums over shots. There are 101 shots and 13 nodes, so
# it has eight unknowns for each equation.

convolve = sc.SourceConvolution(line.down.traces.reshape(nodes, shots, samples), dtype="float64")
pylops.utils.dottest(convolve)
print(convolve.dims, "->", convolve.dimsd)

# %%
# The first three methods avoid that by taking one node at a time, which is right only for flat layers. ``mdd``
# takes the smallest operator that fits all nodes. ``sparse`` weighs the operator by its own envelope (eq. 4),
# which gathers it onto the reflections. These are the paper's figures 1 and 3.

results = {method: sc.obn(line.down, line.up, method=method) for method in ("udd", "ddd", "afd", "mdd", "sparse")}
gather, near = line.up.geometry.index("receiver") == 6, line.up.geometry.offset <= 500
clip = 0.05 * np.abs(line.up.traces).max()

fig, axes = plt.subplots(3, 6, figsize=(13, 8), sharey=True, layout="constrained")
for ax, name in zip(axes[:, 0], ("down", "primaries", "up"), strict=True):
    sc.qc.plot_traces(getattr(line, name)[gather], ax=ax, title=name, clip=clip)
for (top, middle, bottom), (method, result) in zip(axes.T[1:], results.items(), strict=True):
    between_shots = method in ("mdd", "sparse")
    rows = result.reflectivity.geometry.index("source") == 50 if between_shots else gather
    score = sc.qc.residual_multiple(result.primaries[near], line.up[near], line.primaries[near])
    sc.qc.plot_traces(result.reflectivity[rows], ax=top, title=f"{method}: reflectivity")
    sc.qc.plot_traces(result.primaries[gather], ax=middle, title=f"result, {score:.0f} dB", clip=clip)
    sc.qc.plot_traces(result.multiples[gather], ax=bottom, title="multiple model", clip=clip)
for ax in axes.flat:
    ax.label_outer()

# %%
# The top row should hold two reflections, the seabed and the deeper one. All else there is error, and it
# comes back in the middle row as residual multiple. The models are subtracted as they are, with no adaptive filter.
