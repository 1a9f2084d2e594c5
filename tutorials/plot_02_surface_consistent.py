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

# %%
# Levin's method from its parts
# -----------------------------
# A change in a source filter acts on the traces as the receiver filters leave them, and the other way
# round. So the Jacobian is two shifted-trace matrices side by side, which is all that
# :class:`~pylops_sc.FilterJacobian` is. PyLops' LSQR finds each step.
#
# Each trace is scaled to unit energy, so that all have an equal say. White noise is a small spike, placed
# beyond the reach of the filtered trace: what the filters make of it is a charge on their own energy.

source, receiver = survey.geometry.index("source"), survey.geometry.index("receiver")
lags, white = np.arange(1, 17), 0.001
shots, stations, reach = source.max() + 1, receiver.max() + 1, 2 * lags[-1]
traces = survey.traces / np.linalg.norm(survey.traces, axis=1, keepdims=True)
padded = np.pad(traces, ((0, 0), (0, 2 * reach + 1)))
padded[:, survey.samples + reach] = np.sqrt(white)


def filters_of(model, shape):
    s, g = np.split(model.reshape(-1, len(lags)), [shots])
    return sc.FilterBank(s, lags, source).operator(shape), sc.FilterBank(g, lags, receiver).operator(shape)


def linearize(model):
    S, G = filters_of(model, padded.shape)
    by_source = sc.ShiftedTraces(G @ padded, lags, station=source, full=False)
    by_receiver = sc.ShiftedTraces(S @ padded, lags, station=receiver, full=False)
    return sc.LeastSquares(pylops.HStack([by_source, by_receiver]), S @ (G @ padded))


def lsqr(operator, data):
    return pylops.optimization.basic.lsqr(operator, data, niter=60, calc_var=False)[0]


start = np.zeros((shots + stations) * len(lags))
pylops.utils.dottest(linearize(start).jacobian)
minimum = sc.gauss_newton(linearize, start, iterations=20, solver=lsqr)
S, G = filters_of(minimum.model, survey.shape)
composed = S @ G @ survey.traces

# %%
# Without the traces
# ------------------
# Each of those iterations went through every sample. But the energy of a filtered trace depends only
# on the first few lags of its autocorrelation. From those alone, :class:`~pylops_sc.FilterNormal` gives the same
# :math:`J^T J` as the Jacobian does, at a cost that does not grow with the traces' length.

s, g = np.split(minimum.model.reshape(-1, len(lags)), [shots])
banks = sc.FilterBank(s, lags, source), sc.FilterBank(g, lags, receiver)
autocorrelations = np.fft.irfft(np.abs(np.fft.rfft(traces, 2 * survey.samples)) ** 2)[:, : reach + 1]
J, normal = sc.FilterJacobian(traces, *banks), sc.FilterNormal(autocorrelations, *banks)
by_traces, by_lags = J.H @ J @ minimum.model, normal @ minimum.model
print(f"their products differ by {np.linalg.norm(by_lags - by_traces) / np.linalg.norm(by_traces):.0e}")

# %%
# The one-line call
# -----------------
# The library iterates on that operator, with its preconditioner. ``solver=lsqr`` would send it back to the traces.
# A ``callback`` receives an :class:`~pylops_sc.Iteration` after each step.

steps = []
filters = sc.surface_consistent_pef(survey, length=0.064, callback=steps.append)
built_in = filters.apply(survey).traces

print(f"objective: {minimum.history[-1] / len(survey):.5f} composed, {filters.objective:.5f} built in")
print(f"the outputs differ by {np.linalg.norm(composed - built_in) / np.linalg.norm(built_in):.1%}")

# %%
# The two routes give the same picture. Their filters need not agree, because a factor can pass from
# all the sources to all the receivers at almost no cost; judge a design by its output. The titles give the
# likeness to the true reflectivity. The library starts from a Levinson solve for each side, so it is near
# the minimum after one step.

fig, axes = plt.subplots(1, 4, figsize=(12, 4.5), layout="constrained")
for ax, (name, result) in zip(
    axes, {"recorded": survey.traces, "composed": composed, "built in": built_in}.items(), strict=False
):
    title = f"{name}: {sc.qc.likeness(result, line.answer):.3f}"
    sc.qc.plot_traces(survey.with_traces(result)[source == 7], ax=ax, title=title)
axes[3].semilogy(minimum.history / len(survey), "o-", label="composed")
axes[3].semilogy([step.number for step in steps], [step.objective for step in steps], ".-", label="built in")
axes[3].set(xlabel="Gauss-Newton step", ylabel="objective")
axes[3].locator_params(axis="x", integer=True)
axes[3].legend()
