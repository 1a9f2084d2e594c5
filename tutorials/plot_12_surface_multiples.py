r"""
From surface multiples to depth
===============================

*A multiple at offset is no delayed copy of its own trace. Which traces is it made of?*

Every multiple that bounces at the sea surface is two shorter paths, joined where it bounced. The line has recorded
both. So convolving the line with itself, and summing over the bounce points, predicts all of them, with no model of
the earth (Verschuur, Berkhout and Wapenaar). This line comes from the wave equation, which knows nothing of that.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pylops
from scipy.signal import hilbert

import pylops_sc as sc

line = sc.synthetics.streamer_line(shots=56, channels=24, duration=1.2)
survey, shot = line.survey, line.survey.geometry.index("source")
shown = shot == 40

# %%
# Predict
# -------
# The direct wave never bounces, so we mute it first. :class:`~pylops_sc.SurfaceConvolution` takes primaries to their
# multiples. We have no primaries yet, and give it the recorded traces.

after_direct = survey.dt * np.arange(survey.samples) - survey.geometry.offset[:, None] / 1500
reflections = survey.with_traces(survey.traces * np.clip(after_direct / 0.04 - 1.5, 0, 1).astype("float32"))
S = sc.SurfaceConvolution(reflections, terms=1, highest=60)
pylops.utils.dottest(S, rtol=1e-2)
prediction = (S @ reflections.traces)[0]

# %%
# Match and subtract
# ------------------
# The prediction has the right times, but it holds the wavelet twice. One filter for the whole shot undoes that.

A = sc.MatchingFilters(prediction[shown] / prediction.std(), np.arange(-20, 21))
taps = pylops.optimization.basic.lsqr(A, reflections.traces[shown].ravel().astype(float), niter=60)[0]
by_hand = survey.traces[shown] - (A @ taps).reshape(shown.sum(), -1)

# %%
# What that filter misses changes with time and offset. :class:`~pylops_sc.GatherWindows` cuts the shot into tapered
# patches, each gets a short filter of its own, and the adjoint joins them again. Left to least squares, such filters
# would eat into the primaries, so the fit gives little weight to what is still loud.

matched, patch = (A @ taps).reshape(by_hand.shape), (24, 60)
W = sc.GatherWindows(matched.shape, patch)
local = sc.MatchingFilters(matched / np.linalg.norm(matched), np.arange(-2, 3), window=patch)
rest = W @ (reflections.traces[shown] - matched)
quiet = pylops.Diagonal(1 / np.hypot(1, np.abs(hilbert(rest)) / (0.1 * rest.std())))
short = pylops.optimization.basic.lsqr(quiet @ local, (quiet @ rest).ravel(), damp=0.01, niter=50)[0]
in_patches = by_hand - (W.H @ local @ short).reshape(by_hand.shape)

# %%
# The one-line call
# -----------------
# Our prediction counts a multiple of second order twice, since its input held multiples. :func:`~pylops_sc.srme`
# repeats it with the improved primaries, and matches in patches under a robust norm.

result = sc.srme(survey)
outputs = {
    "recorded": survey.traces[shown],
    "along each trace": sc.demultiple(survey, tpow=1, peg_legs=True).primaries.traces[shown],
    "one round, by hand": by_hand,
    "and in patches": in_patches,
    "srme": result.primaries.traces[shown],
}
scores = {name: sc.qc.residual_multiple(out, survey[shown], line.answer[shown]) for name, out in outputs.items()}

fig, axes = plt.subplots(1, 5, sharey=True, figsize=(14, 5), layout="constrained")
for ax, (name, out) in zip(axes, outputs.items(), strict=True):
    sc.qc.plot_traces(survey[shown].with_traces(out), ax=ax, tpow=1, title=f"{name}: {scores[name]:.0f} dB")

# %%
# A rough line
# ------------
# At sea no two shots are equally loud, nor any two channels, and each position errs by some metres. The prediction
# adds up traces from many shots, so both faults blur it. :func:`~pylops_sc.balance_streamer` takes for gain whatever
# jumps from one shot or channel to the next, and :func:`~pylops_sc.smooth_positions` makes the cable stiff again.
# ``srme`` does both for its own prediction; we turn that off to see what they are worth. In the field there is no
# answer to score against, but ``matched``, the share of the prediction that fits the traces, needs none.

random = np.random.default_rng(0)
gains = np.exp(random.normal(0, 0.2, 56)[shot] + np.tile(random.normal(0, 0.1, 24), 56))
source, receiver = (survey.geometry.array(f"{side}_xy") for side in ("source", "receiver"))
fixes = sc.Geometry(source_xy=source, receiver_xy=receiver + random.normal(0, 3, receiver.shape))
rough = sc.Survey((gains[:, None] * survey.traces).astype("float32"), survey.dt, fixes)
mended = sc.smooth_positions(sc.balance_streamer(rough).apply(rough))

matched_share = {}
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(9, 5), layout="constrained")
for ax, (name, traces) in zip(axes, {"rough": rough, "mended": mended}.items(), strict=True):
    with warnings.catch_warnings(action="ignore", category=sc.DataWarning):  # it warns of a match under 90%
        tried = sc.srme(traces, rounds=2, balance=False, smooth=False)
    matched_share[name] = tried.matched
    sc.qc.plot_traces(tried.primaries[shown], ax=ax, tpow=1, title=f"{name}: {tried.matched:.0%} matched")

# %%
# On to depth
# -----------
# The red lines are the model's reflectors. Without demultiple the image has one more, at twice the depth of the
# seabed. Some of it stays at the left, where the streamer lay before the first shot: no recorded path bounces there.

images = {}
for name, traces in {"recorded": survey, "srme": result.primaries}.items():
    velocity = sc.pick_velocity(traces)
    images[name] = sc.migrate_depth(sc.stack(traces, velocity), velocity)

x, *horizons = line.horizons
fig, axes = plt.subplots(1, 2, sharey=True, figsize=(11, 5), layout="constrained")
for ax, (name, image) in zip(axes, images.items(), strict=True):
    depth = image.dz * np.arange(image.traces.shape[1])
    gained = image.traces * depth
    ax.pcolormesh(x, depth, gained.T, cmap="gray", vmin=-3 * gained.std(), vmax=3 * gained.std())
    ax.plot(x, np.transpose(horizons), "r", linewidth=0.7)
    ax.set(title=name, xlabel="position (m)", ylim=(900, 0))
axes[0].set_ylabel("depth (m)")

envelope = np.abs(hilbert(gained))
errors = [np.median(depth[np.argmax(envelope * (np.abs(depth - z[:, None]) < 60), axis=1)] - z) for z in horizons]
print("depth errors in metres:", np.round(errors, 1))
