r"""
From marine shots to a depth image
==================================

*The water layer rings, and its period changes along the line and with offset. How do we image what lies beneath?*

Carneiro and others flatten each gather, predict the multiples at one gap, stack and migrate. We follow
their flow on a line whose primaries are known.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

level = sc.synthetics.marine_line(shots=4, depths=(300, 300))
survey, period = level.survey, 2 * 300 / 1500

# %%
# Carneiro's method from its parts
# --------------------------------
# We begin over a level seabed. A gain of :math:`t` makes each bounce equally weaker than the last, and moveout makes
# the near traces periodic. Each trace, from just above the seabed, is then delayed by one period. That echo has the
# times of the multiples, and a short filter for each trace gives it their size and sign. Scaling each echo to unit
# energy lets LSQR's damping stand for white noise. The prediction alone goes back through moveout and gain, so
# the primaries are never interpolated.

times = survey.dt * np.arange(survey.samples)
lags, white = np.arange(-3, 4), 0.001
gain = pylops.Diagonal(times, survey.shape)
ungain = pylops.Diagonal(np.r_[0, 1 / times[1:]], survey.shape)
moveout = sc.NormalMoveout(survey, level.velocity, stretch=np.inf)
restore = sc.NormalMoveout(survey, level.velocity, stretch=np.inf, inverse=True)
mute = pylops.Diagonal(1.0 * (times > period - 0.09), survey.shape)
delay = sc.FractionalDelay(period, survey.shape, sampling=survey.dt)
pylops.utils.dottest(delay @ mute @ moveout @ gain)

flat = moveout @ gain @ survey.traces
echo = delay @ mute @ flat
scale = np.linalg.norm(echo, axis=1, keepdims=True)
SH = sc.ShiftedTraces(echo / scale, lags, station=np.arange(len(survey)))
pylops.utils.dottest(SH)

target = np.pad(flat / scale, ((0, 0), (3, 3)))  # as long as the full convolution
b = pylops.optimization.basic.lsqr(SH, target.ravel(), damp=np.sqrt(white), niter=200)[0]
prediction = sc.TraceFilter(b.reshape(SH.dims), survey.shape, lags=lags) @ echo
composed = ungain @ restore @ prediction

# %%
# The one-line call
# -----------------

built_in = sc.demultiple(survey, method="nmo", seabed=sc.Seabed(1, period), velocity=level.velocity, tpow=1).multiples
print(f"the multiples differ by {np.linalg.norm(composed - built_in.traces) / np.linalg.norm(built_in.traces):.0e}")

# %%
# A gap that follows offset
# -------------------------
# :class:`~pylops_sc.WaterBounce` needs no moveout. It delays each event to the time of its next multiple, which is less
# than a period away at far offsets. Fitted to the seabed's own train of multiples, the one factor that this echo needs
# is the seabed's reflection coefficient, with the sea surface's change of sign.

B = sc.WaterBounce(survey.shape, survey.dt, period, offset=survey.geometry.offset)
on_train = pylops.Diagonal(B.train)
bounced = sc.ShiftedTraces(on_train @ B @ gain @ survey.traces, [0])
(factor,) = pylops.optimization.basic.lsqr(bounced, (on_train @ gain @ survey.traces).ravel())[0]
print(f"each bounce multiplies by {factor:.2f}")

# %%
# Now the seabed slopes, and :func:`~pylops_sc.demultiple` picks it. The paper's filter fades with offset: a velocity
# that flattens the primaries leaves the multiples curved, so they are no longer periodic. By default the gap follows
# offset instead, which still removes about 5 dB at the far end of the streamer.

line = sc.synthetics.marine_line()
shots, offset = line.survey, line.survey.geometry.offset
results = {
    "the paper": sc.demultiple(shots, method="nmo", velocity=line.velocity).primaries,
    "flattened at water velocity": sc.demultiple(shots, method="nmo").primaries,
    "gap follows offset": sc.demultiple(shots).primaries,
    "gap follows offset, with peg-legs": sc.demultiple(shots, peg_legs=True).primaries,
}
clean = results["gap follows offset, with peg-legs"]
bands = np.arange(100, 1300, 200)
rows = [(offset >= near) & (offset < near + 200) for near in bands]
left = {
    name: [sc.qc.residual_multiple(result[k], shots[k], line.answer[k]) for k in rows]
    for name, result in results.items()
}

fig, axes = plt.subplots(1, 4, figsize=(13, 4.5), layout="constrained", width_ratios=(2, 2, 2, 4))
shot = shots.geometry.index("source") == 30
panels = {"a shot": shots, "less its multiples": clean, "true primaries": line.answer}
for ax, (name, gathers) in zip(axes, panels.items(), strict=False):
    sc.qc.plot_traces(gathers[shot], ax=ax, title=name, tpow=1, clip=0.03)
for name, decibels in left.items():
    axes[3].plot(bands + 100, decibels, "o-", label=name)
axes[3].set(xlabel="offset (m)", ylabel="residual multiple (dB)", ylim=(-12, 4))
axes[3].legend(fontsize=8)

# %%
# To depth
# --------
# The velocities are picked after demultiple. Drawn on the semblance from before it, they follow the five primaries
# and pass by the multiples, which are slower at the same time. The stack is migrated through the layers that Dix's
# formula makes of them, and the four deep reflectors land on their true depths, marked in red. The other events
# under the seabed are what is left of the multiples. The strongest, at 2.5 s and 2900 m, is the deepest reflector's
# peg-leg. The arcs come from the ends of the line.

velocity = sc.pick_velocity(clean)
gained = sc.correct_divergence(clean, velocity)
stack = sc.stack(gained, velocity)
depth = sc.migrate_depth(stack, velocity, dz=5)

fig, axes = plt.subplots(1, 3, figsize=(11, 4.5), layout="constrained")
cdp = velocity.cdp[len(velocity.cdp) // 2]
gather = shots[np.abs(shots.geometry.array("cdp") - cdp) <= 1]
sc.qc.plot_semblance(sc.semblance(gather, np.arange(1300, 3000, 15)), ax=axes[0], title="before demultiple", unit="m")
axes[0].plot(velocity.velocity[velocity.cdp == cdp], velocity.time[velocity.cdp == cdp], "co-")
sc.qc.plot_traces(stack, ax=axes[1], title="stack")
sc.qc.plot_depth(depth, ax=axes[2], title="depth migration")
axes[2].plot(np.full(4, len(stack) - 3), [520, 1100, 1440, 2300], "r<")

# %%
# Those two calls are three operators. :class:`~pylops_sc.Stack` is told which samples the stretch mute leaves, so that
# it divides by their number, and migration is the adjoint of :class:`~pylops_sc.KirchhoffDepth`.

N = sc.NormalMoveout(gained, velocity)
S = sc.Stack(gained.geometry.index("midpoint"), gained.shape, live=N @ gained.traces != 0)
to_image = sc.KirchhoffDepth(stack, depth.velocity, depth.dz).H @ S @ N
imaged = to_image @ gained.traces
print(f"the images differ by {np.linalg.norm(imaged - depth.traces) / np.linalg.norm(depth.traces):.0e}")

# %%
# :class:`~pylops_sc.TimeToDepth` only stretches each trace. Under dips as gentle as these, and away from the ends of
# the line, that is nearly the same. Migrating in time first, with :class:`~pylops_sc.KirchhoffTime`, comes closer.

stretch = sc.TimeToDepth(stack.shape, stack.dt, depth.velocity, depth.dz)
in_time = sc.KirchhoffTime(stack, velocity).H @ stack.traces
alike, by_time = (sc.qc.likeness((stretch @ section)[20:-20], imaged[20:-20]) for section in (stack.traces, in_time))
print(f"likeness to the image: {alike:.2f} for the stretched stack, {by_time:.2f} after time migration")
