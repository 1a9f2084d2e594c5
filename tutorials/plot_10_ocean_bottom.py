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
from scipy.sparse.linalg import minres

import pylops_sc as sc

line = sc.synthetics.node_survey(dip=(5, 0))

# %%
# From the sensors
# ----------------
# Nobody records those two fields. A node holds a hydrophone, which hears their sum, and a geophone, which hears their
# difference through a gain and a response that we do not know. :func:`~pylops_sc.separate` finds both from the data,
# and then splits each gather with :class:`~pylops_sc.WavefieldSeparation`.

fields = sc.separate(line.hydrophone, line.geophone)
print(fields.summary())

gather = line.up.geometry.index("receiver") == 6
panels = {"hydrophone": line.hydrophone, "geophone": line.geophone, "down": fields.down, "up": fields.up}
fig, axes = plt.subplots(1, 4, figsize=(11, 4), sharey=True, layout="constrained")
for ax, (name, survey) in zip(axes, panels.items(), strict=True):
    sc.qc.plot_traces(survey[gather], ax=ax, title=name)

# %%
# For one node that is a filter and a split. The filter takes the geophone to the hydrophone's unit. The split needs the
# angle of each plane wave, and so the time that sound takes over the 20 m from one shot to the next.

p, z = (sensor.traces[gather] for sensor in (line.hydrophone, line.geophone))
calibration = sc.TraceFilter(fields.filters[6], z.shape, lags=fields.lags)
split = sc.WavefieldSeparation(p.shape, 20 / 1500, sampling=line.up.dt, dtype="float64")
going_down, going_up = split @ np.stack([p, calibration @ z])
print(f"likeness to the true up-going field: {sc.qc.likeness(going_up, line.up[gather]):.2f}")

# %%
# The split needs a shot at every station. Where one is missing, :class:`~pylops_sc.ShotInterpolation` makes its
# trace from those around it. Here we take out every tenth, and make them again.

x = line.up.geometry.array("source_xy")[gather, 0]
lost, node = np.arange(len(x)) % 10 == 5, line.up.geometry.array("receiver_xy")[gather][0, 0]
remade = sc.ShotInterpolation(x[~lost], x[lost], node, line.up.samples, line.up.dt) @ p[~lost]
print(f"likeness of the remade traces to the lost ones: {sc.qc.likeness(remade, p[lost]):.3f}")

# %%
# Why one node is not enough
# --------------------------
# What goes up past a node comes down again with its sign changed. Over flat layers, :class:`~pylops_sc.Redatum`
# through twice the node's 200 m of water therefore predicts the down-going multiples. Under dip the waves come down
# somewhere else, and the prediction fails.

round_trip = -sc.Redatum(p.shape, line.up.dt, spacing=20, depth=2 * 200)
late, predicted = line.up.dt * np.arange(line.up.samples) > 0.5, {}  # after the direct arrival at these 41 shots
for name, earth in {"flat": sc.synthetics.node_survey(dip=(0, 0)), "dipping": line}.items():
    pair = round_trip @ earth.up.traces[gather], earth.down.traces[gather]
    predicted[name] = sc.qc.likeness(*(traces[30:71, late] for traces in pair))
    print(f"likeness to the down-going multiples, {name}: {predicted[name]:.2f}")

# %%
# The operator
# ------------
# Poole, King and Haacke's eq. 3 convolves in time and sums over shots. There are 101 shots and 13 nodes, so
# :math:`R` has more unknowns than there are equations, and weights must choose among the answers (eq. 4):
#
# .. math:: \psi_\phi \, D \, \psi_a \, \hat R \approx -\psi_\phi \, d, \qquad R = \psi_a \hat R
#
# :math:`\psi_\phi` hides the direct arrival, and :math:`\psi_a` says where :math:`R` is likely to be. At first that
# is a window on the seabed. :class:`~pylops_sc.SparsenessWeights` makes both, and LSQR can solve the system as it
# stands.

weights = sc.SparsenessWeights(fields.down, aperture=700)
down, up = weights.gathers(fields.down), weights.gathers(fields.up)
D, U = (sc.SourceConvolution(field, pairs=weights.pairs, band=weights.band, dtype="float64") for field in (down, up))
fit = pylops.Diagonal(weights.data) @ D
pylops.utils.dottest(fit)
target = -(weights.data * down).ravel().astype(float)

first = pylops.Diagonal(weights.first)
plain = first @ pylops.optimization.basic.lsqr(fit @ first, target, niter=12, calc_var=False)[0]

# %%
# Poole's method from its parts
# -----------------------------
# Three things improve on that. Each solve's envelope becomes the next :math:`\psi_a`, which gathers :math:`R` onto the
# reflections. :class:`~pylops_sc.Reciprocity` prefers an :math:`R` that is symmetric in its two shots. And we solve for
# one number for each data sample, :math:`\hat R = B A^T y`, where the frequency-domain solution of eq. 2 can
# precondition the system. That takes SciPy's MINRES, since PyLops' solvers have no preconditioner.

B, M = sc.Reciprocity(D.dims, asymmetry=0.15, dtype="float64"), D.preconditioner()
unit = target / np.linalg.norm(target)


def solve(psi_a, previous):
    Psi = pylops.Diagonal(psi_a.ravel())
    A = fit @ Psi
    normal = A @ B @ A.H
    size = unit @ normal.matvec(unit)  # the damping is relative to this
    y = minres(normal, target, M=M, shift=-1e-4 * size, maxiter=12, rtol=1e-6)[0]
    return (Psi @ B @ A.H).matvec(y)


R = sc.reweight(solve, weights.envelope, weights.first, rounds=3).fit
composed = -U.matvec(R).reshape(line.up.shape)  # the multiples; these traces are already in order of node and shot

# %%
# The one-line call
# -----------------
# :func:`~pylops_sc.obn` does this in single precision, and splits a larger survey into patches of shots.

methods = ("udd", "ddd", "afd", "mdd", "sparse")
results = {method: sc.obn(fields.down, fields.up, method=method, aperture=700) for method in methods}
built_in = results["sparse"].multiples.traces
print(f"the multiples differ by {np.linalg.norm(composed - built_in) / np.linalg.norm(built_in):.0e}")

near = line.up.geometry.offset <= 500
outputs = {
    "LSQR": fields.up.traces + U.matvec(plain.ravel()).reshape(line.up.shape),
    "composed": fields.up.traces - composed,
}
outputs |= {method: result.primaries.traces for method, result in results.items()}
direct = np.hypot(line.up.geometry.offset, line.up.geometry.array("receiver_depth"))[:, None] / 1500
scored = near[:, None] & (line.up.dt * np.arange(line.up.samples) > direct + 0.15)
truth = (line.up.traces * scored, line.primaries.traces * scored)
scores = {name: sc.qc.residual_multiple(out * scored, *truth) for name, out in outputs.items()}
print("residual multiple:", ", ".join(f"{name} {score:.0f} dB" for name, score in scores.items()))

# %%
# Five methods side by side
# -------------------------
# The first three take one node at a time, which is right only for flat layers. ``mdd`` takes the smallest operator
# that fits all nodes, and ``sparse`` is the method above. These are after the paper's figures 1 and 3.

clip = 0.05 * np.abs(line.up.traces).max()

fig, axes = plt.subplots(3, 6, figsize=(13, 8), sharey=True, layout="constrained")
for ax, name in zip(axes[:, 0], ("down", "primaries", "up"), strict=True):
    sc.qc.plot_traces(getattr(line, name)[gather], ax=ax, title=name, clip=clip)
for (top, middle, bottom), (method, result) in zip(axes.T[1:], results.items(), strict=True):
    between_shots = method in ("mdd", "sparse")
    rows = result.reflectivity.geometry.index("source") == 50 if between_shots else gather
    sc.qc.plot_traces(result.reflectivity[rows], ax=top, title=f"{method}: reflectivity")
    sc.qc.plot_traces(result.primaries[gather], ax=middle, title=f"result, {scores[method]:.0f} dB", clip=clip)
    sc.qc.plot_traces(result.multiples[gather], ax=bottom, title="multiple model", clip=clip)
    for trace in np.flatnonzero(near[gather])[[0, -1]]:
        middle.axvline(trace + 1, color="r", linestyle=":")
for ax in axes.flat:
    ax.set(xlabel="", ylabel="")
fig.supxlabel("shot")
fig.supylabel("time (s)")

# %%
# In the top row, ``udd`` finds the response below the node, so it should show only the deep reflector, at 0.43 s.
# The others find the response at the sea surface, which has two reflections: the seabed at 0.27 s and the deep one
# at 0.69 s. Only ``sparse`` shows those and little else.
#
# The middle row should match the primaries on its left. The titles give the multiple energy that is left, over
# all nodes, after the direct arrival and between the red lines. There ``sparse`` is nearly clean. Further out it leaves
# multiples too, as the offset nears our aperture of 700 m; left to itself, ``obn`` takes in all offsets. The models of
# the bottom row are subtracted as they are, with no adaptive filter.

# %%
# The images
# ----------
# The paper judges each method by its image (figure 2). The down-going wave has last bounced at the sea surface, so it
# is migrated from each node's mirror image above that. The reflectivities carry the positions that they belong to, and
# migrate like any gathers. The true seabed and the deep reflector are marked in red.

inputs = {"down-going, mirrored": fields.down, "up-going": fields.up, "after obn": results["sparse"].primaries}
inputs |= {f"{method} reflectivity": result.reflectivity for method, result in results.items()}
z = 8.0 * np.arange(110)

fig, axes = plt.subplots(2, 4, figsize=(13, 6.5), sharex=True, sharey=True, layout="constrained")
seabed_error, ghostly = {}, {}
for ax, (name, survey) in zip(axes.flat, inputs.items(), strict=True):
    image = sc.migrate_prestack(survey, np.full(len(z), 1500), depth=True, dz=8, mirror="mirrored" in name).image
    x, traces = image.geometry.array("source_xy")[:, 0], image.traces
    seabed, middle = 200 + (x - 1000) * np.tan(np.radians(5)), np.abs(x - 1000) < 400
    seabed_error[name] = np.median(np.abs(z[traces[:, z < 300].argmax(axis=1)] - seabed)[middle])
    ghostly[name] = np.mean(traces[middle][:, (z > 330) & (z < 440)] ** 2)  # where the first multiple lands
    clip = 2 * np.abs(traces[middle][:, np.abs(z - 520) < 40]).max()
    ax.pcolormesh(x, z, traces.T, cmap="gray_r", vmin=-clip, vmax=clip, rasterized=True)
    ax.plot(x[::20], seabed[::20], "r.", x[::20], np.full(len(x[::20]), 520), "r.", markersize=3)
    ax.set(title=name, ylim=(z[-1], 0))
fig.supxlabel("x (m)")
fig.supylabel("depth (m)")

# %%
# The mirror image shows the seabed, and reaches past the last nodes. The up-going wave sees the seabed only at each
# node, and so does ``udd``. The events that dip more steeply than the seabed are multiples. ``obn`` takes them out of
# the up-going image, and among the reflectivities they are faintest in that of ``sparse``. The dip also blurs the
# seabed for ``ddd`` and ``afd``, which assume flat layers.
