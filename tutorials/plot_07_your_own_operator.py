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

weathering = 6 * np.sin(position / 150)  # milliseconds
truth = np.r_[random.normal(0, 4, len(A.stations["source"])), weathering]
picks = A @ truth + random.normal(0, 6, len(geometry))

# %%
# An operator needs its two shapes, a forward product and an adjoint. This one takes the slope between
# neighbours that need not be evenly spaced, so it asks for nothing across a wide gap.


class Slope(pylops.LinearOperator):
    def __init__(self, position):
        self.step = np.diff(position)
        super().__init__(dtype=np.dtype(float), dims=position.shape, dimsd=self.step.shape)

    def _matvec(self, x):
        return np.diff(x) / self.step

    def _rmatvec(self, y):
        return -np.diff(y / self.step, prepend=0, append=0)


receivers = pylops.Restriction(A.dims, np.arange(A.dims[0])[A.slices["receiver"]])
roughness = Slope(position) @ receivers
pylops.utils.dottest(roughness)

# %%
# The regularised problem is a taller system, with zeros on the right. The plain solution follows the noise, and
# the regularised one the weathering. A constant can pass between sources and receivers, so means are removed.

plain = pylops.optimization.basic.lsqr(A, picks, niter=200)[0]
system = pylops.VStack([A, 100 * roughness])
smooth = pylops.optimization.basic.lsqr(system, np.r_[picks, np.zeros(roughness.shape[0])], niter=200)[0]

fig, ax = plt.subplots(figsize=(10, 3.5), layout="constrained")
ax.plot(position, weathering - weathering.mean(), "k", label="true")
for name, model in (("plain", plain), ("with our slope penalty", smooth)):
    found = A.split(model)["receiver"]
    ax.plot(position, found - found.mean(), ".", label=f"{name}: error {np.std(found - weathering):.1f} ms")
ax.set(xlabel="receiver position (m)", ylabel="delay (ms)")
ax.legend()
