r"""
Least-squares migration
=======================

*The boat had to steer round a platform, and part of the cable was dead. Can the image do without those traces?*

Migration is only the adjoint of modelling, so its image is weak wherever traces are missing, and has arcs at the edges
of each gap. Inverting the modelling asks instead for the image that explains the traces that we have:

.. math:: \min_m \; \lVert K m - d \rVert^2
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.marine_line(shots=48, channels=16, samples=110, dt=0.008, noise=0.05)
primaries = line.answer

shot, offset = primaries.geometry.index("source"), primaries.geometry.offset
lost = (np.abs(shot - 24) <= 4) | ((offset > 200) & (offset < 350))
lost |= np.isin(shot, np.random.default_rng(0).choice(48, 12, replace=False))
recorded, missing = primaries[~lost], primaries[lost]
print(f"{len(recorded)} traces of {len(primaries)} are left")

# %%
# The operator
# ------------
# :class:`~pylops_sc.Kirchhoff` takes each trace's own source and receiver from the survey, so gaps need no mask.
# The image reaches a little past the midpoints, since the traces hear that far.

midpoints = primaries.geometry.midpoint_xy[:, 0]
x, z = np.arange(midpoints.min() - 100, midpoints.max() + 100, 12.5), 5.0 * np.arange(130)
K = sc.Kirchhoff(recorded, line.velocity, x, z=z)
pylops.utils.dottest(K)

# %%
# The solve
# ---------
# PyLops' solvers stop on an absolute tolerance, so we scale the data first. The first iterate of LSQR is the adjoint at
# its best scale: the ordinary migration. Stopping after a few more keeps the noise out.

scale = recorded.traces.std()
data = recorded.traces / scale


def solve(operator, iterations):
    return pylops.optimization.basic.lsqr(operator, data.ravel(), niter=iterations, calc_var=False)[0].reshape(K.dims)


images = {"adjoint": solve(K, 1), "least squares": solve(K, 10)}

# %%
# No trace says what lies in the middle of the gap. We expect reflectors to carry on, and one more operator says so:
# the image is :math:`m = S p`, where :math:`S` smooths along the line.

S = pylops.Smoothing1D(7, K.dims, axis=0)
images["smooth least squares"] = S @ solve(K @ S, 10)

# %%
# Is it better?
# -------------
# It must fit the recorded traces better, since it was made to. The fair test is to model the traces that it never saw.


def left_of(survey, image):
    """The share of the traces' energy that the image does not explain."""
    modelled = scale * (sc.Kirchhoff(survey, line.velocity, x, z=z) @ image)
    return np.sum((survey.traces - modelled) ** 2) / np.sum(survey.traces**2)


unexplained = {name: left_of(recorded, image) for name, image in images.items()}
unforeseen = {name: left_of(missing, image) for name, image in images.items()}

fig, axes = plt.subplots(2, 2, sharex=True, figsize=(11, 7), layout="constrained")
evenness, inner = {}, slice(20, -20)
for ax, (name, image) in zip(axes.flat, images.items(), strict=False):
    seabed = np.linalg.norm(image[:, z < 400], axis=1)
    evenness[name] = seabed[inner].std() / seabed[inner].mean()
    axes[1, 1].plot(x, seabed / seabed[inner].mean(), label=name)
    clip = 0.4 * np.abs(image).max()
    ax.pcolormesh(x, z, image.T, cmap="gray_r", vmin=-clip, vmax=clip, rasterized=True)
    ax.set(title=f"{name}: misses {unforeseen[name]:.0%} of the lost traces", ylabel="depth (m)", ylim=(z[-1], 0))
    print(f"{name} leaves {unexplained[name]:.0%} of the recorded energy, and {unforeseen[name]:.0%} of the lost")
axes[1, 1].set(title="strength of the seabed")
fig.supxlabel("x (m)")
axes[1, 1].legend()

# %%
# The seabed reflects equally all along the line. The adjoint's strength follows the fold, and least squares
# evens that out. :func:`~pylops_sc.migrate_prestack` is the one-line call for the adjoint, on a file of any size.
