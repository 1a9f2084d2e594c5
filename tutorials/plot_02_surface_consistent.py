r"""
Surface-consistent filters, composed by hand
============================================

*How do we find one filter for each shot and one for each receiver, when every trace has both?*

The error :math:`s_i * g_j * d_{ij}` is linear in either filter but not in the two together. So we
linearise, solve for a step, and repeat: Gauss-Newton (Levin, eqs. 2.19 to 2.22).
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

line = sc.synthetics.land_line(shots=16, channels=25, samples=400)
survey = line.survey
traces = survey.traces / np.linalg.norm(survey.traces, axis=1, keepdims=True)  # an equal say for each
source, receiver = survey.geometry.index("source"), survey.geometry.index("receiver")
lags = np.arange(1, 17)
shots, stations = source.max() + 1, receiver.max() + 1


def banks(model):
    rows = model.reshape(shots + stations, len(lags))
    return sc.FilterBank(rows[:shots], lags, source), sc.FilterBank(rows[shots:], lags, receiver)


# %%
# The Jacobian
# ------------
# A change in a source filter acts on the traces as the receiver filters leave them, and the other way
# round. So the Jacobian is two shifted-trace matrices side by side. :class:`~pylops_sc.FilterJacobian`
# is this same composition.

padded = np.pad(traces, ((0, 0), (0, 2 * lags[-1])))


def linearize(model):
    S, G = (bank.operator(padded.shape) for bank in banks(model))
    J = pylops.HStack(
        [
            sc.ShiftedTraces(G @ padded, lags, station=source, full=False),
            sc.ShiftedTraces(S @ padded, lags, station=receiver, full=False),
        ]
    )
    return sc.LeastSquares(J, S @ (G @ padded))


start = np.zeros((shots + stations) * len(lags))
pylops.utils.dottest(linearize(start).jacobian)
by_hand = sc.gauss_newton(linearize, start, iterations=12, inner_iterations=30)

# %%
# The fast way
# ------------
# Each of those iterations went through every sample. But the energy of a filtered trace depends only
# on the first few lags of its autocorrelation, and the library iterates on those alone, through
# :class:`~pylops_sc.FilterNormal`.

filters = sc.surface_consistent_pef(survey, length=0.064, white=0)
S, G = (bank.operator(survey.shape) for bank in banks(by_hand.model))
slow, fast = survey.with_traces(S @ (G @ survey.traces)), filters.apply(survey)
print(f"objective: {by_hand.history[-1] / len(survey):.4f} by hand, {filters.objective:.4f} fast")
for name, result in (("recorded", survey), ("by hand", slow), ("fast", fast)):
    print(f"likeness to the reflectivity, {name}: {sc.qc.likeness(result, line.answer):.3f}")

# %%
# The two routes give the same picture. Their filters need not agree, because a factor can pass from
# all the sources to all the receivers at almost no cost; judge a design by its output. The shot shown
# straddles the change to softer ground, whose ringing on the right is gone.

fig, axes = plt.subplots(1, 3, sharey=True, figsize=(10, 4.5), layout="constrained")
for ax, result, name in zip(axes, (survey, slow, fast), ("Recorded", "By hand", "Fast"), strict=True):
    sc.qc.plot_traces(result[source == 7], ax=ax, title=name)
