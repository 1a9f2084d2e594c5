r"""
A rough line, step by step
==========================

*Deconvolution whitens noise as gladly as signal. How do we make a field line better, and know that we did?*

This line has first breaks, ground roll, wind, hum, bad traces, statics and reversed receivers. We design the
corrections on the early part of the record and score them on the late part, so that none can flatter itself.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.rough_line(shots=30, channels=49, samples=400)
recorded = line.survey
found = sc.find_reflections(recorded)
middle = np.mean(found.window)
early, late = (found.window[0], middle), (middle, found.window[1])
print(found.summary())

# %%
# Hum, from its operator
# ----------------------
# Mains hum is a sine and a cosine on each trace. :class:`~pylops_sc.Hum` makes the traces from those two amplitudes,
# so least squares finds them. The loud early samples get little weight: hum is steady, and is measured best where
# all else is quiet.

humming = recorded[line.faults["humming"][:1]]
trace, times = humming.traces.astype(float), humming.dt * np.arange(humming.samples)
H = sc.Hum([60], trace.shape, sampling=humming.dt)
W = pylops.Diagonal(times[None, :] ** 2)
pylops.utils.dottest(W @ H)
amplitudes = pylops.optimization.basic.lsqr(W @ H, (W @ trace).ravel(), niter=10)[0]
quiet = trace - H @ amplitudes.reshape(H.dims)

fig, ax = plt.subplots(figsize=(8, 3), layout="constrained")
spectra = {name: np.abs(np.fft.rfft((W @ x)[0])) for name, x in {"recorded": trace, "less its hum": quiet}.items()}
for name, spectrum in spectra.items():
    ax.plot(np.fft.rfftfreq(humming.samples, humming.dt), spectrum, label=name)
ax.set(xlabel="frequency (Hz)", ylabel="amplitude")
ax.legend()

# %%
# The steps
# ---------
# :func:`~pylops_sc.condition` does that for every trace that hums, and takes out spikes, wild traces and ground roll.
# Then come the surface-consistent corrections. Statics are picked on a copy that is shaped to the band that holds
# signal, since a whitened trace is mostly noise. Only the last step sees the whole window: the band narrows with
# time, and one zero-phase filter for all traces cannot make them agree.

on_early = {"velocity": found.velocity, "window": early, "period": found.period}
design = {"window": sc.Window(*early, velocity=2000), "tpow": 1.5}
stages = {"recorded": recorded}
stages["edited"] = survey = sc.condition(recorded, clip=1.5).output
survey = sc.surface_consistent_pef(survey, **design).apply(survey)
stages["deconvolved"] = survey = sc.balance(survey, **design).apply(survey)
copy = sc.shape(survey, **on_early).apply(survey)
stages["statics"] = survey = sc.statics(copy, found.velocity, window=early, max_shift=0.016).apply(survey)
stages["phase"] = survey = sc.phase(survey, **on_early).apply(survey)
stages["shaped"] = sc.shape(survey, found.velocity, window=found.window).apply(survey)

# %%
# The score
# ---------
# :func:`~pylops_sc.score` stacks each CMP in two halves. What they share is signal, and the rest is noise. The usable
# bandwidth is the hertz of flat, clean signal that the stack is worth. Deconvolution by itself does harm: it
# raises frequencies that do not stack until the statics and the phase have lined them up.

scores = {name: sc.score(each, found.velocity, window=late, period=found.period) for name, each in stages.items()}
fig, (bars, ax) = plt.subplots(1, 2, figsize=(11, 3.5), layout="constrained")
bars.bar(list(scores), [score.bandwidth for score in scores.values()])
bars.set(ylabel="usable bandwidth (Hz)", title="In the late window")
for name in ("recorded", "shaped"):
    sc.qc.plot_score(scores[name], ax=ax, label=name)

# %%
# The one-line call
# -----------------
# :func:`~pylops_sc.land` tries such steps in the same way, keeps those that gain, and designs them again on the whole
# window. It finds every length from the data. Its stack shows the thin beds of the true reflectivity. They are
# a few milliseconds out here and there, since statics longer than the spread cannot be told from structure.

flow = sc.land(recorded)
for trial in flow.trials:
    print(f"{trial.step:<15}{trial}")

surveys = {"recorded": recorded, "land": flow.output, "true reflectivity": line.answer}
stacks = {name: sc.stack(sc.condition(x, edits=[], agc=0.4).output, line.velocity) for name, x in surveys.items()}
fig, axes = plt.subplots(1, 3, figsize=(12, 5), sharey=True, layout="constrained")
for ax, (name, section) in zip(axes, stacks.items(), strict=True):
    sc.qc.plot_traces(section, ax=ax, title=name).set_ylim(1.3, 0.3)
