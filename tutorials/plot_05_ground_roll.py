r"""
Four terms against ground roll
==============================

*Ground roll colours the near traces. How do we keep it out of the filters?*

A filter designed on one trace takes everything in it for the wavelet. Millar and Bancroft instead split
the log spectra into source, receiver, midpoint and offset terms (their eq. 10). Ground roll depends on
offset, so it collects in that term, which is then not applied.
"""

import matplotlib.pyplot as plt
import pylops

import pylops_sc as sc

clean, noisy = (sc.synthetics.land_line(reverberation=0, ground_roll=roll) for roll in (0, 0.5))
terms = ("source", "receiver", "midpoint", "offset")
pylops.utils.dottest(sc.Incidence(noisy.survey.geometry, terms, frequencies=8))

# %%
# Each design sees the ground roll. Applying its filters to the same line without ground roll shows how
# far it was misled.

designs = {
    "trace by trace": sc.wiener(noisy.survey, length=0.128),
    "two terms": sc.spectral(noisy.survey, length=0.128, terms=terms[:2]),
    "four terms": sc.spectral(noisy.survey, length=0.128, terms=terms),
}
shot = noisy.survey.geometry.index("source") == 50
fig, axes = plt.subplots(1, 4, sharey=True, figsize=(11, 4.5), layout="constrained")
sc.qc.plot_traces(noisy.survey[shot], ax=axes[0], title="designed on")
for ax, (name, filters) in zip(axes[1:], designs.items(), strict=True):
    result = filters.apply(clean.survey)
    sc.qc.plot_traces(result[shot], ax=ax, title=f"{name}: {sc.qc.likeness(result, clean.answer):.3f}")

# %%
# The titles give the likeness to the true reflectivity. The terms show why four do best: the sources
# vary from shot to shot, the receivers show the step to soft ground, the midpoints hold the geology,
# and the offset term has caught the 10 Hz ground roll.

fig, axes = plt.subplots(2, 2, figsize=(10, 6), layout="constrained")
for ax, term in zip(axes.flat, terms, strict=True):
    sc.qc.plot_stations(designs["four terms"], term, ax=ax)
