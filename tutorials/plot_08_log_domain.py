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
from scipy.optimize import minimize

import pylops_sc as sc

line = sc.synthetics.airgun_section(traces=60, dt=0.002, bubble=0.2, tow_depths=(6, 6), seed=2)
section = line.survey

# %%
# Barak's method from its parts
# -----------------------------
# The output :math:`r` is not linear in :math:`u`, but its derivative, :class:`~pylops_sc.LogFilterJacobian`, is an
# operator like any other. Its adjoint turns the slope of the sparsity measure into a gradient. We minimise
#
# .. math:: \log \sum \sqrt{(t^2 r)^2 + \epsilon^2} + \tfrac12 |W u|^2
#
# where :math:`\epsilon` is the median size of the first output. :class:`~pylops_sc.WaveformPrior` supplies :math:`W`,
# the symmetry and length penalties of the paper's eqs. 2 and 3. It also supplies a start, since the problem is not
# convex, and a preconditioner :math:`P`. SciPy's L-BFGS works on :math:`x`, with :math:`u = u_0 + P x`.

gain = np.linspace(0, 1, section.samples) ** 2
traces = section.traces / np.sqrt(np.mean((gain * section.traces) ** 2, axis=1, keepdims=True))
prior = sc.WaveformPrior(width=0.032 / section.dt, bubble=0.5 / section.dt)
to_end = np.arange(section.samples, 0, -1) / prior.width
weight = gain * np.sin(np.pi / 2 * np.clip(to_end - 0.5, 0, 1)) ** 2  # the cut at the end is no reflection
W, P, start = prior.operator(), prior.preconditioner(), prior.start(weight * traces, guard=0)
J = sc.LogFilterJacobian(traces, start, prior.lags)
pylops.utils.dottest(J)
pylops.utils.dottest(W @ P)
epsilon = np.median(np.abs(weight * J.output))


def objective(x):
    u = start + P @ x
    here, misfit = J.at(u), W @ u
    gained = weight * here.output
    size = np.hypot(gained, epsilon)
    gradient = here.H @ (weight * gained / size) / size.sum() + W.H @ misfit
    return np.log(size.mean() / epsilon) + misfit @ misfit / 2, P.H @ gradient


zero = np.zeros(len(start))
minimum = minimize(objective, zero, jac=True, method="L-BFGS-B", options={"ftol": 1e-5, "gtol": 0})
composed = sc.LogFilter(start + P @ minimum.x, prior.lags, section.shape) @ section.traces

# %%
# The same parts under LSQR
# -------------------------
# Linearise, and weigh each sample by the inverse of its size, and the problem becomes least squares. One such
# step goes part of the way down. Repeating it is iteratively reweighted least squares.

size = np.hypot(weight * J.output, epsilon)
row = weight / np.sqrt(size * size.sum())
system = pylops.VStack([pylops.Diagonal(row) @ J, W]) @ P
step = pylops.optimization.basic.lsqr(system, -np.r_[(row * J.output).ravel(), W @ start], niter=15)[0]
print(f"objective: {objective(zero)[0]:.3f} at first, {objective(step)[0]:.3f} after LSQR, {minimum.fun:.3f} at last")

# %%
# The one-line call
# -----------------
# The composition leaves out one term of :func:`~pylops_sc.logdecon`, the guard that is shown at the end, so we
# compare it with ``guard=0``. Only the last samples differ much. There ``LogFilter`` takes the trace to go on with
# zeros, and the one-line call predicts how it goes on.

built_in = sc.logdecon(section, guard=0).apply(section).traces
print(f"the outputs differ by {np.linalg.norm((composed - built_in)[:, :-50]) / np.linalg.norm(built_in):.0e}")

# %%
# What the symmetry penalty does
# ------------------------------
# The bubble is the small pulse 0.2 s after the estimated waveform's peak. In the recording it makes the blurred
# echoes between 1.05 and 1.2 s, and both designs remove them. But sparsity alone does not say what shape the wavelet
# has. Without the symmetry penalty the waveform is lopsided, and each event keeps a lobe of the opposite sign. With
# it, each is one line in a faint ripple. The titles give the likeness to the reflectivity.

designs = {"without symmetry": sc.logdecon(section, symmetry=0), "with symmetry": sc.logdecon(section)}
scores = {}
fig, axes = plt.subplot_mosaic("abcd;abce", figsize=(12, 5), width_ratios=(2, 2, 2, 3), layout="constrained")
sc.qc.plot_traces(section, ax=axes["a"], title="recorded", tpow=2).set_ylim(1.3, 0.5)
for panel, (name, filters) in zip("bc", designs.items(), strict=True):
    result = filters.apply(section)
    scores[name] = sc.qc.likeness(gain * result.traces, gain * line.answer.traces)
    sc.qc.plot_traces(result, ax=axes[panel], title=f"{name}: {scores[name]:.2f}", tpow=2).set_ylim(1.3, 0.5)
    for ax in (axes["d"], axes["e"]):
        ax.plot(filters.times, filters.waveforms[0], linewidth=1, label=name)
axes["d"].set(title="estimated waveform", xlim=(-0.1, 0.5))
axes["e"].set(title="its centre", xlabel="time (s)", xlim=(-0.03, 0.03))
axes["d"].legend()

# %%
# The bubble alone
# ----------------
# Demultiple wants the wavelet as it was recorded, less the bubble. ``keep_ghosts=True`` finds the bubble's period and
# designs a filter of those late lags only. The autocorrelation loses its peaks at 0.2 and 0.4 s, and keeps its centre.

debubble = sc.logdecon(section, keep_ghosts=True)
print(debubble.summary()["bubble"])
fig, ax = plt.subplots(figsize=(11, 3), layout="constrained")
for name, survey in {"recorded": section, "without the bubble": debubble.apply(section)}.items():
    lags = np.fft.irfft(np.mean(np.abs(np.fft.rfft(survey.traces)) ** 2, axis=0))[:250]
    ax.plot(section.dt * np.arange(250), lags / lags[0], linewidth=1, label=name)
ax.set(xlabel="lag (s)", title="autocorrelation, clipped", ylim=(-0.2, 0.2))
ax.legend()

# %%
# A notch that moves with the angle
# ---------------------------------
# A ghost's delay shrinks with the cosine of the angle, so the filter of the near offsets rings on the far ones.
# ``ray_parameters`` designs a filter for each of several slopes, and applies them in the linear Radon domain.

random, offset, f = np.random.default_rng(0), 100 + 12.5 * np.arange(96), np.fft.rfftfreq(1024, 0.004)
spectra = np.zeros((len(offset), len(f)), complex)
for apex in random.uniform(0.4, 1.8, 20):
    speed = 1500 + 250 * apex
    time = np.hypot(apex, offset / speed)[:, None]
    cosine = np.sqrt(1 - (1500 * offset[:, None] / (speed**2 * time)) ** 2)
    ghosts = np.abs(1 - 0.9 * np.exp(-2j * np.pi * f * 20 * cosine / 1500)) ** 2
    spectra += random.laplace() / time**2 * ghosts * np.exp(-2j * np.pi * f * time - (f / 90) ** 4)
shot = sc.Survey(np.fft.irfft(spectra)[:, :512], 0.004, sc.Geometry(source_xy=0 * offset, receiver_xy=offset, unit="m"))

fig, axes = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
for ax, (name, count) in zip(axes, {"one filter": None, "8 ray parameters": 8}.items(), strict=True):
    sc.qc.plot_traces(sc.logdecon(shot, ray_parameters=count, band=(0, 95)).apply(shot), ax=ax, title=name, tpow=2)

# %%
# What the guard does
# -------------------
# The paper's figure 8 tries three spikes whose spectrum has notches at 0 and 83 Hz. With no guard, the estimated
# waveform follows the notches down, so the filter lifts them by almost 50 dB, with any noise that lies there. The
# guard charges for that gain, and at 0.001 holds it to 30 dB. It also shortens the ringing after the spike. The
# precursors, which the paper reports too, remain.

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
