r"""
Three libraries in one demultiple
=================================

*How much work is a Radon demultiple, and what does the built-in one do differently?*

After moveout, primaries are flat and multiples still sag, nearly as parabolas. So we describe a gather as a few
parabolas, and subtract those that sag. The moveout is ours, the Radon transform is PyLops', and the sparse solver is
PyProximal's.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops
import pyproximal

import pylops_sc as sc

line = sc.synthetics.marine_line(shots=1, channels=64, samples=500, depths=(300, 300))
gather, offset = line.survey, line.survey.geometry.offset  # the earth is level, so a shot serves as a CMP gather
times = gather.dt * np.arange(gather.samples)
velocity = line.velocity.at(line.velocity.cdp[0], times)

# %%
# The operators
# -------------
# A parabola is named by its time and by how far it sags at the farthest offset. PyLops' Fourier Radon transform
# draws them. It needs only the band that holds signal, and we let :class:`~pylops_sc.NormalMoveout` say which samples
# the stretch mute has taken, so that the solver does not try to fit their zeros.

G = sc.SphericalDivergence.from_axes(times, offset, velocity)  # plain axes, as PyLops' operators take
N = sc.NormalMoveout.from_axes(times, offset, velocity)
back = sc.NormalMoveout.from_axes(times, offset, velocity, inverse=True)
live = pylops.Diagonal(1.0 * (N @ np.ones(gather.shape) != 0))

sag = np.linspace(-0.04, 0.32, 37)  # seconds
R = pylops.signalprocessing.FourierRadon2D(
    times, offset / offset.max(), sag, nfft=640, flims=(0, 180), kind="parabolic", engine="numpy"
)
A = live @ R
pylops.utils.dottest(A)

flat = N @ G @ gather.traces
scale = np.abs(flat).max()
data = (flat / scale).ravel()

# %%
# Two solvers
# -----------
# Least squares smears each event over many curvatures, since the spread is short. A charge on the sum of the
# amplitudes, :math:`\tfrac12 |A m - d|^2 + \lambda |m|_1`, gathers it into a few. Each step of the accelerated
# proximal gradient must be shorter than one over the largest eigenvalue of :math:`A^T A`, which is at most the count
# of traces times that of curvatures.

smeared = pylops.optimization.basic.lsqr(A, data, damp=1, niter=20)[0]
misfit, charge = pyproximal.L2(A, data), pyproximal.L1(0.01 * np.abs(A.rmatvec(data)).max())
sparse = pyproximal.optimization.primal.ProximalGradient(
    misfit, charge, np.zeros(A.shape[1]), tau=1 / (len(offset) * len(sag)), niter=150, acceleration="fista"
)

# %%
# Back to the traces
# ------------------
# The multiples are the parabolas inside the red line: they sag, and none comes much before twice the seabed's 0.4 s.
# Only they go back through the moveout and the gain, so the primaries are never interpolated.
# The titles give the multiple energy that is left outside the stretch mute, with any harm to the primaries counted in.

gain = G @ np.ones(gather.shape)
ungain = pylops.Diagonal(np.divide(scale, gain, out=np.zeros(gain.shape), where=gain > 0))
curved = pylops.Diagonal(1.0 * np.outer(sag > 0.025, times > 0.7))
to_multiples = ungain @ back @ A @ curved

models = {"least squares": smeared.reshape(R.dims), "sparse": sparse.reshape(R.dims)}
outputs = {name: gather.traces - to_multiples @ model for name, model in models.items()}
truth = [N @ G @ survey.traces for survey in (gather, line.answer)]
scores = {name: sc.qc.residual_multiple(N @ G @ output, *truth) for name, output in outputs.items()}

fig, axes = plt.subplots(2, 3, figsize=(11, 8), sharey=True, layout="constrained")
for ax, name, traces in zip(axes[:, 0], ("recorded", "true primaries"), truth, strict=True):
    sc.qc.plot_traces(gather.with_traces(traces), ax=ax, title=f"{name}, after moveout", clip=0.3 * scale)
for (above, below), (name, model) in zip(axes.T[1:], models.items(), strict=True):
    above.pcolormesh(sag, times, np.abs(model).T, cmap="gray_r", vmax=0.3 * np.abs(model).max())
    above.plot([0.025, 0.025, sag[-1]], [times[-1], 0.7, 0.7], "r", linewidth=0.8)
    above.set(title=f"{name} model", xlabel="sag (s)")
    output = gather.with_traces(N @ G @ outputs[name])
    sc.qc.plot_traces(output, ax=below, title=f"{name}: {scores[name]:.0f} dB", clip=0.3 * scale)

# %%
# Without the moveout
# -------------------
# The stretch mute hides the long offsets, where multiples differ most from primaries.
# :func:`~pylops_sc.radon_demultiple` draws hyperbolas on the recorded traces instead. Its operator is
# :class:`~pylops_sc.RadonCurves`, whose curves may follow the velocity function. Summing along them gives a panel in
# which the primaries line up at 1, and the multiples lie to the right.

slowness = np.linspace(0.9, 1.5, 61)  # over the primaries'
H = sc.RadonCurves(times, (slowness[:, None] / velocity) ** 2, offset, gather.samples, sampling=gather.dt)
panel = H.H @ (G @ gather.traces)

one_cmp = gather.with_geometry(sc.Geometry(offset=offset, cdp=np.ones(len(offset))))
built_in = sc.radon_demultiple(one_cmp, sc.Velocity(1, times, velocity[0]), start=0.7).primaries
whole = {"sparse parabolas": outputs["sparse"], "radon_demultiple": built_in.traces}
unmuted = {name: sc.qc.residual_multiple(G @ each, G @ gather, G @ line.answer) for name, each in whole.items()}

fig, axes = plt.subplots(1, 3, figsize=(11, 4.5), sharey=True, layout="constrained")
axes[0].pcolormesh(slowness, times, np.abs(panel).T, cmap="gray_r")
axes[0].set(title="sums along hyperbolas", xlabel="slowness over the primaries'")
for ax, (name, traces) in zip(axes[1:], whole.items(), strict=True):
    title = f"{name}: {unmuted[name]:.0f} dB with no mute"
    sc.qc.plot_traces(gather.with_traces(G @ traces), ax=ax, title=title, clip=0.3 * scale)
