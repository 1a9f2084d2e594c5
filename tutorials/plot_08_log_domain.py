r"""
Spiking a wavelet on its centre
===============================

*Ghosts make the marine wavelet nearly symmetric, and a bubble trails it. What filter undoes both?*

A prediction-error filter assumes that a wavelet's energy comes first, so it spikes the wrong lobe. Barak,
Guitton and Ronen write the filter as :math:`\exp(\sum_\tau u_\tau Z^\tau)`, with lags of both signs, and
choose :math:`u` to make the output sparse.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.airgun_section(traces=60, dt=0.002, bubble=0.2, tow_depths=(6, 6), seed=2)
section = line.survey
gain = (section.dt * np.arange(section.samples)) ** 2

# %%
# The output is not linear in :math:`u`, but its derivative is an operator like any other.

lags = np.r_[-20:0, 1:100]
pylops.utils.dottest(sc.LogFilterJacobian(section.traces, 0.01 * np.cos(lags), lags))

# %%
# Sparsity alone does not say where the spike belongs. The symmetry penalty (their eq. 2) holds it on the
# central lobe, and the length penalty (eq. 3) keeps the waveform from starting early or fitting the geology.
# Gaining the input distorts the bubble, which is why the default gains the output.

designs = {
    "no penalty": sc.logdecon(section, symmetry=0, shortness=0),
    "symmetry": sc.logdecon(section, shortness=0),
    "length": sc.logdecon(section, symmetry=0),
    "both, gained input": sc.logdecon(section, gain="input"),
    "both, gained output": sc.logdecon(section),
}
fig, axes = plt.subplots(2, 6, figsize=(13, 6), height_ratios=(3, 1), sharey="row", layout="constrained")
sc.qc.plot_traces(section, ax=axes[0, 0], title="recorded", tpow=2).set_ylim(1.6, 0.3)
axes[1, 0].axis("off")
for (above, below), (name, filters) in zip(axes.T[1:], designs.items(), strict=True):
    result = filters.apply(section)
    score = sc.qc.likeness(gain * result.traces, gain * line.answer.traces)
    sc.qc.plot_traces(result, ax=above, title=f"{name}\n{score:.3f}", tpow=2).set(ylim=(1.6, 0.3), ylabel="")
    below.plot(filters.times, filters.waveforms[0], linewidth=1)
    below.set(xlabel="time (s)", xlim=(-0.2, 0.5))

# %%
# The titles give the likeness to the reflectivity, and the lower row the estimated shot waveforms.
#
# The paper's figure 8 tries three spikes whose spectrum has notches at 0 and 83 Hz. Filling a notch takes a
# filter that rings for a long time, ahead of the spike too. The guard charges for that gain.

spikes = np.zeros(500)
spikes[[247, 250, 253]] = -1, 2, -0.99
trace = sc.Survey(spikes, 0.004)

fig, (left, right) = plt.subplots(1, 2, figsize=(11, 3.5), layout="constrained")
sc.qc.plot_spectrum(trace, ax=right, label="the three spikes")
left.plot([])  # keeps the colours of the two panels in step
for guard in (0, 1e-3):
    filters = sc.logdecon(trace, tpow=0, guard=guard)
    output = filters.apply(trace).traces[0]
    left.plot(trace.dt * np.arange(-250, 250), output / output.max(), linewidth=1, label=f"guard {guard:g}")
    sc.qc.plot_spectrum(sc.Survey(filters.waveforms, trace.dt), ax=right, label=f"waveform, guard {guard:g}")
left.set(xlabel="time (s)", title="output, clipped", xlim=(-0.3, 0.3), ylim=(-0.3, 0.3))
left.legend()
