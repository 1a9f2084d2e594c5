r"""
A 3D survey, to a cube
======================

*Shots and receivers cover an area, with a lake in it. How do their traces become a cube?*

The station methods take any geometry. What changes in 3D is the CMP, which is now a bin of a grid. The cube is
:math:`R^H S N d`: the moveout, the mean of each bin that holds traces, and the placing of those bins on the grid.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

patch = sc.synthetics.land_patch(lines=(4, 5), samples=150, statics=0.004, gains=0.4, noise=0.3)
grid = patch.survey.geometry.bins()
print(grid)

lake = grid.centres(6, 9)
shore = [np.hypot(*(patch.survey.geometry.array(end) - lake).T) for end in ("source_xy", "receiver_xy")]
survey = sc.bin_traces(patch.survey[np.minimum(*shore) > 90], grid)  # no station stands in the water

# %%
# Gains and statics, as on a line
# -------------------------------

gains = sc.balance(survey)
balanced = gains.apply(survey)
statics = sc.statics(balanced, patch.velocity, rounds=3)
corrected = statics.apply(balanced)

numbers, cmp = np.unique(survey.geometry.array("cdp"), return_inverse=True)
fold = np.bincount(numbers[cmp] - 1, minlength=np.prod(grid.shape)).reshape(grid.shape)

fig, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
sc.qc.plot_stations(gains, "source", ax=axes[0], unit="m")
sc.qc.plot_stations(statics, "receiver", ax=axes[1], unit="m")
extent = (0.5, grid.shape[1] + 0.5, 0.5, grid.shape[0] + 0.5)
fig.colorbar(axes[2].imshow(np.ma.masked_equal(fold, 0), origin="lower", extent=extent))
axes[2].set(title="fold", xlabel="crossline", ylabel="inline")

# %%
# The cube as an operator
# -----------------------
# CMP numbers count from 1 along the first inline and then along the next, so the bins in their order are the cube.

shape = (*grid.shape, survey.samples)
N = sc.NormalMoveout(survey, patch.velocity)
S = sc.Stack(cmp, survey.shape, live=N @ corrected.traces != 0)  # muted samples do not count
R = pylops.Restriction((fold.size, survey.samples), numbers - 1, axis=0)
pylops.utils.dottest(R.H @ S @ N)
composed = (R.H @ S @ N @ corrected.traces).reshape(shape)

# %%
# Filling the empty bins
# ----------------------
# The lake leaves holes, and noisy bins of low fold. We ask for the cube that fits each bin as firmly as its fold
# deserves, and that curves little along the inlines and across them.

W = pylops.Diagonal(np.sqrt(S.fold))
system = pylops.VStack([W @ R, *(pylops.SecondDerivative(shape, axis=axis) for axis in (0, 1))])
data = np.zeros(system.shape[0])
data[: R.shape[0]] = (W @ S @ N @ corrected.traces).ravel()
filled = pylops.optimization.basic.lsqr(system, data, niter=30)[0].reshape(shape)

# %%
# The one-line call
# -----------------
# :func:`~pylops_sc.stack` gives a trace for every bin, and marks the empty ones dead. Written to SEG-Y, it has inline
# and crossline numbers, and opens as a cube in other programs. The dome shows as rings in the time slice.


def cube_of(traces):
    return sc.stack(traces, patch.velocity).traces.reshape(shape)


built_in, answer = cube_of(corrected), cube_of(patch.answer)
print(f"the outputs differ by {np.linalg.norm(composed - built_in) / np.linalg.norm(built_in):.0e}")

cubes = {"as recorded": cube_of(survey), "corrected": composed, "and filled": filled, "answer": answer}
likeness = {name: np.corrcoef(cube.ravel(), answer.ravel())[0, 1] for name, cube in cubes.items()}
sample = 75 + np.abs(answer[0, 0, 75:]).argmax()
fig, axes = plt.subplots(2, 4, figsize=(12, 6.5), sharex=True, sharey="row", height_ratios=(3, 2), layout="constrained")
for (above, below), (name, cube) in zip(axes.T, cubes.items(), strict=True):
    style = {"cmap": "gray_r", "vmin": -3 * cube.std(), "vmax": 3 * cube.std(), "aspect": "auto"}
    above.imshow(cube[5].T, extent=(*extent[:2], survey.samples * survey.dt, 0), **style)
    above.set(title=f"{name}: likeness {likeness[name]:.2f}")
    below.imshow(cube[:, :, sample], origin="lower", extent=extent, **style)
    below.set(xlabel="crossline")
axes[0, 0].set(ylabel="time on inline 6 (s)")
axes[1, 0].set(ylabel=f"inline, at {sample * survey.dt:.2f} s")
