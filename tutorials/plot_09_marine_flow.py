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

line = sc.synthetics.marine_line()
shots, offset = line.survey, line.survey.geometry.offset

# %%
# Moveout is an operator, so it has an adjoint to test. Its inverse is another operator.

moveout = sc.NormalMoveout(shots, line.velocity, stretch=np.inf)
restore = sc.NormalMoveout(shots, line.velocity, stretch=np.inf, inverse=True)
pylops.utils.dottest(moveout)

# %%
# The paper's filter works on the flattened traces, and fades with offset: a velocity that flattens the
# primaries leaves the multiples curved, so they are no longer periodic. By default :func:`~pylops_sc.demultiple`
# lets the gap follow offset instead, and interpolates only its prediction.

flattened = sc.demultiple(shots, method="nmo", velocity=line.velocity).primaries
results = {
    "the paper, there and back": shots.with_traces(restore @ (moveout @ flattened.traces)),
    "the paper, prediction alone taken back": flattened,
    "flattened at water velocity": sc.demultiple(shots, method="nmo").primaries,
    "gap follows offset": sc.demultiple(shots).primaries,
    "gap follows offset, with peg-legs": sc.demultiple(shots, peg_legs=True).primaries,
}
clean = results["gap follows offset, with peg-legs"]

fig, axes = plt.subplots(1, 3, figsize=(11, 4.5), layout="constrained", width_ratios=(2, 2, 4))
shot = shots.geometry.index("source") == 30
sc.qc.plot_traces(shots[shot], ax=axes[0], title="a shot", tpow=1, clip=0.03)
sc.qc.plot_traces(clean[shot], ax=axes[1], title="less its multiples", tpow=1, clip=0.03)
bands = np.arange(100, 1300, 200)
for name, result in results.items():
    rows = [(offset >= near) & (offset < near + 200) for near in bands]
    left = [sc.qc.residual_multiple(result.traces[k], shots[k], line.answer[k]) for k in rows]
    axes[2].plot(bands + 100, left, "o-", label=name)
axes[2].set(xlabel="offset (m)", ylabel="residual multiple (dB)", ylim=(-14, 6))
axes[2].legend(fontsize=8)

# %%
# The picks climb with the primaries, and pass over what is left of the multiples near 1500 m/s. The stack
# is then migrated through the layers that Dix's formula makes of them. The true depths are 520, 1100,
# 1440 and 2300 m; the arcs come from the ends of the line.

velocity = sc.pick_velocity(clean)
stack = sc.stack(sc.correct_divergence(clean, velocity), velocity)

fig, axes = plt.subplots(1, 3, figsize=(11, 4.5), layout="constrained")
cdp = velocity.cdp[len(velocity.cdp) // 2]
gather = shots[np.abs(shots.geometry.array("cdp") - cdp) <= 1]
sc.qc.plot_semblance(sc.semblance(gather, np.arange(1300, 3000, 15)), ax=axes[0], title="before demultiple", unit="m")
axes[0].plot(velocity.velocity[velocity.cdp == cdp], velocity.time[velocity.cdp == cdp], "co-")
sc.qc.plot_traces(stack, ax=axes[1], title="stack")
sc.qc.plot_depth(sc.migrate_depth(stack, velocity, dz=5), ax=axes[2], title="depth migration")

# %%
# Migration is the adjoint of modelling, so least-squares migration is one call to a solver. With two
# traces in three missing, it evens out the reflectors and weakens the arcs that the gaps leave.

modelling = sc.KirchhoffTime(stack, velocity, aperture=500)
pylops.utils.dottest(modelling)
kept = np.sort(np.random.default_rng(0).choice(len(stack), len(stack) // 3, replace=False))
sparse = pylops.Restriction(stack.shape, kept, axis=0) @ modelling
recorded = stack.traces[kept] / stack.traces.std()
solved = pylops.optimization.basic.cgls(sparse, recorded.ravel(), niter=8)[0]

fig, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
sc.qc.plot_traces(stack.with_traces(sparse.H @ recorded), ax=axes[0], title="adjoint")
sc.qc.plot_traces(stack.with_traces(solved.reshape(stack.shape)), ax=axes[1], title="least squares")
