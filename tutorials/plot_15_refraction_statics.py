r"""
Statics from first breaks
=========================

*Hills and slow soil print themselves on every reflector. How do the first arrivals take them off?*

A head wave goes down through the soil, along the rock and up again. Its time is a delay at the source, a delay at the
receiver, and its distance times the rock's slowness: :math:`t = a_s + a_r + x / v_1`. That is linear in the unknowns.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

size = {"shots": 24, "channels": 49, "samples": 300}
line = sc.synthetics.hilly_line(**size)
survey, geometry = line.survey, line.survey.geometry
x, z = ({side: geometry.array(f"{side}_{name}") for side in ("source", "receiver")} for name in ("xy", "elevation"))
distance = np.hypot(geometry.offset, z["source"] - z["receiver"])

# %%
# The picks
# ---------
# :func:`~pylops_sc.first_breaks` picks the onsets. We spoil one in twenty by a cycle, as noise would on field records.
# The nearest traces see the direct wave, which gives the soil's velocity :math:`v_0`, and the far ones the head wave.

times = sc.first_breaks(survey).times
wild = np.random.default_rng(0).random(len(survey)) < 0.05
times = times + 0.04 * wild
picked = np.isfinite(times)
direct, head = picked & (geometry.offset == 25), picked & (geometry.offset >= 125)
soil = np.median(distance[direct] / times[direct])

# %%
# Delay times as an operator
# --------------------------
# :class:`~pylops_sc.DelayTimes` is an :class:`~pylops_sc.Incidence`, which adds up each trace's two stations, beside a
# column of distances. Those are in kilometres here, so that all the columns are of a size.

D = sc.DelayTimes(geometry, distance=distance / 1000, forceflat=True)
pylops.utils.dottest(D)
A = D.incidence
by_parts = pylops.HStack([A, pylops.MatrixMult(distance[:, None] / 1000)])
assert np.allclose(by_parts.todense(), D.todense())

# %%
# A robust fit
# ------------
# A :class:`pylops.Diagonal` weights the picks, and gives the direct waves no say. Least squares spreads each wild pick
# over its stations, so :func:`~pylops_sc.reweight` solves again with less weight on those that fit badly.

data = np.nan_to_num(times)


def solve(weights, last):
    W = pylops.Diagonal(np.sqrt(weights))
    return pylops.optimization.basic.lsqr(W @ D, W @ data, niter=200, atol=1e-10, btol=1e-10)[0]


def weigh(model):
    return head / (1 + ((data - D @ model) / 0.003) ** 2)


robust = sc.reweight(solve, weigh, 1.0 * head, rounds=6)
models = {"least squares": solve(1.0 * head, None), "reweighted": robust.fit}

# %%
# From delays to a layer, and to statics
# --------------------------------------
# The picks cannot tell a constant added to every source from one taken off every receiver. These shots stand at
# receivers, so we choose the constant that makes the two agree. A delay :math:`a` is then a thickness
# :math:`h = a / \sqrt{1/v_0^2 - 1/v_1^2}`, and a station at elevation :math:`z` is later than the datum by
# :math:`h / v_0 + (z - h - z_d) / v_1`. Reweighting mends the base of the layer everywhere but at the left end, where
# two receivers have a wild pick and no other to outvote it.


def layer(model):
    """The thickness under each trace's source and receiver, and the rock's velocity."""
    parts = D.split(model)
    a = {side: parts[side][0, geometry.index(side)] for side in z}
    shift, rock = np.median((a["source"] - a["receiver"])[geometry.offset == 0]) / 2, 1000 / parts["slowness"].item()
    vertical = np.sqrt(soil**-2 - rock**-2)
    return {"source": (a["source"] - shift) / vertical, "receiver": (a["receiver"] + shift) / vertical}, rock


def statics(model):
    h, rock = layer(model)
    return sum(h[side] / soil + (z[side] - h[side] - line.datum) / rock for side in z)


errors = {name: np.std(statics(model) - line.statics) for name, model in models.items()}
rock = layer(robust.fit)[1]
print(f"soil {soil:.0f} m/s, rock {rock:.0f} m/s")
print(*(f"{name}: statics within {1000 * error:.2f} ms rms" for name, error in errors.items()), sep="\n")

along, first = np.unique(x["receiver"][:, 0], return_index=True)
ground = z["receiver"][first]
fig, ax = plt.subplots(figsize=(10, 3.5), layout="constrained")
ax.fill_between(along, ground, ground - line.thickness[first], color="wheat", label="true weathered layer")
for name, model in models.items():
    ax.plot(along, ground - layer(model)[0]["receiver"][first], label=f"its base, {name}")
ax.set(xlabel="position (m)", ylabel="elevation (m)")
ax.legend()

# %%
# The stack before and after
# --------------------------
# :class:`~pylops_sc.FractionalDelay` takes the statics off. The known answer is the same earth with no hills and no
# soil. A mute takes out the first arrivals and the ground roll, which are far louder than the reflections.

composed = statics(robust.fit)
S = sc.FractionalDelay(-composed, survey.shape, sampling=survey.dt)
flat = sc.synthetics.hilly_line(**size, relief=0, weathering=0).survey
surveys = {"as recorded": survey, "after statics": survey.with_traces(S @ survey.traces), "on flat rock": flat}

clock = survey.dt * np.arange(survey.samples)
clear = (clock > distance[:, None] / rock + 0.25) & (np.abs(clock - geometry.offset[:, None] / 360 - 0.15) > 0.25)
stacks = {name: sc.stack(each.with_traces(each.traces * clear), line.velocity) for name, each in surveys.items()}
shown = (clock > 0.3) & (clock < 1.1)
answer = stacks["on flat rock"].traces[:, shown]
alike = {name: sc.qc.likeness(section.traces[:, shown], answer) for name, section in stacks.items()}
fig, axes = plt.subplots(1, 3, figsize=(10, 5), sharey=True, layout="constrained")
for ax, (name, section) in zip(axes, stacks.items(), strict=True):
    sc.qc.plot_traces(section, ax=ax, title=f"{name}: likeness {alike[name]:.2f}").set(xlabel="CMP", ylim=(1.1, 0.3))

# %%
# The one-line call
# -----------------
# :func:`~pylops_sc.refraction` also finds which wave each pick belongs to, how many refractors there are, and how their
# velocities change along the line. Given no picks it makes its own, and ``fit.apply(survey)`` moves the traces.

fit = sc.refraction(survey, times, datum=line.datum)
built_in = fit.delays(survey)
print(f"the two sets of statics differ by {1000 * np.std(composed - built_in):.2f} ms rms")
