r"""
Adding an operator of your own
==============================

*We know that the weathering changes slowly along this line. How do we tell the decomposition?*

Our operators are ordinary PyLops operators, so yours can be stacked with them and given to any solver.
Here noisy static picks are split into source and receiver delays, with a regulariser written from scratch.
"""

import matplotlib.pyplot as plt
import numpy as np
import pylops

import pylops_sc as sc

random = np.random.default_rng(0)
geometry = sc.synthetics.rolling_spread(shots=40, channels=25)
geometry = geometry[np.flatnonzero(geometry.index("receiver") % 30 < 24)]  # gaps in the spread
A = sc.Incidence(geometry, terms=("source", "receiver"))
position = A.stations["receiver"].keys[:, 0]

weathering = 12 + 6 * np.sin(position / 150)  # milliseconds
truth = np.r_[random.normal(0, 4, len(A.stations["source"])), weathering]
picks = A @ truth + random.normal(0, 6, len(geometry))

# %%
# An operator needs its two shapes, a forward product and an adjoint. This one takes the slope between
# neighbours that need not be evenly spaced, so it asks for nothing across a wide gap. Our base class,
# :class:`~pylops_sc.Operator`, sees to shapes and precision; PyLops' own ``LinearOperator`` would serve as well.


class Slope(sc.Operator):
    def __init__(self, position):
        self.step = np.diff(position)
        super().__init__(dims=position.shape, dimsd=self.step.shape)

    def _forward(self, x):
        return np.diff(x) / self.step

    def _backward(self, y):
        return -np.diff(y / self.step, prepend=0, append=0)


receivers = pylops.Restriction(A.dims, np.arange(A.dims[0])[A.slices["receiver"]])
roughness = Slope(position) @ receivers
pylops.utils.dottest(roughness)

# %%
# What it buys
# ------------
# The regularised problem is a taller system, with zeros on the right.


def lsqr(operator, data):
    return pylops.optimization.basic.lsqr(operator, data, niter=500)[0]


system = pylops.VStack([A, 100 * roughness])
plain = A.split(lsqr(A, picks))["receiver"]
composed = A.split(lsqr(system, np.r_[picks, np.zeros(roughness.shape[0])]))["receiver"]

# %%
# The plain solution follows the noise, and the regularised one the weathering, with a third less error. A
# constant can pass between sources and receivers, so here each curve has lost its mean.

fig, ax = plt.subplots(figsize=(10, 3.5), layout="constrained")
ax.plot(position, weathering - weathering.mean(), "k", label="true")
for name, found in (("plain", plain), ("with our slope penalty", composed)):
    ax.plot(position, found - found.mean(), ".", label=f"{name}: error {np.std(found - weathering):.1f} ms")
ax.set(xlabel="receiver position (m)", ylabel="delay (ms)")
ax.legend()

# %%
# The one-line call
# -----------------
# A :class:`~pylops_sc.Penalty` hands the same operator to a built-in method, which does the restricting and the
# stacking. ``balance``, ``statics`` and ``spectral`` take it in the same way.

smooth = sc.Penalty(100 * Slope(position), term="receiver")
built_in = sc.decompose(geometry, picks, penalty=smooth, solver=lsqr)["receiver"].values
print(f"but for a constant, the two differ by {np.std(composed - built_in):.0e} ms")

# %%
# A tie to a known station
# ------------------------
# The picks cannot say how much of the delay all the receivers share, so the result above has a mean of zero. If an
# uphole survey has measured one station, a second penalty, with a target, holds that station at its value. The
# whole curve moves up with it. The slow drift that the noise put into it remains, so the fit is best near the tie.

known = 100
tie = sc.Penalty(30 * pylops.Restriction(len(position), [known]), target=30 * weathering[known], term="receiver")
tied = sc.decompose(geometry, picks, penalty=[smooth, tie])["receiver"].values

fig, ax = plt.subplots(figsize=(10, 3.5), layout="constrained")
ax.plot(position, weathering, "k", label="true")
for name, found in (("smooth", built_in), ("smooth and tied", tied)):
    ax.plot(position, found, ".", label=f"{name}: error {np.sqrt(np.mean((found - weathering) ** 2)):.1f} ms")
ax.plot(position[known], weathering[known], "r*", markersize=14, label="uphole")
ax.set(xlabel="receiver position (m)", ylabel="delay (ms)", ylim=(-10, 28))
ax.legend(ncols=4, loc="upper center")
