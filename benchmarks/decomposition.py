"""The four-term decomposition of a long line beside SciPy's LSQR, and the memory of a large 3D one."""

import sys

import numpy as np
from harness import best_time, report, run
from scipy.sparse.linalg import lsqr

import pylops_sc as sc

TERMS = ("source", "receiver", "midpoint", "offset")


def spectra(geometry, frequencies):
    random = np.random.default_rng(0)
    A = sc.Incidence(geometry[:], TERMS, frequencies=frequencies, dtype="float32")
    values = A @ random.standard_normal(A.dims, "float32")
    for column in values.T:
        column += 0.1 * random.standard_normal(len(column), "float32")
    return values


def solve_3d():
    """10,000 shots into 200 of 40,000 receivers each."""
    shot = np.repeat(np.mgrid[:100, :100].reshape(2, -1).T, 200, axis=0)
    channel = np.tile(np.mgrid[-10:10, -5:5].reshape(2, -1).T, (10_000, 1))
    geometry = sc.Geometry(source_xy=100.0 * shot + 25, receiver_xy=50.0 * np.abs(2 * shot + channel))
    fit = sc.decompose(geometry, spectra(geometry, 32), terms=TERMS)
    assert fit.converged
    assert len(fit["source"].stations) + len(fit["receiver"].stations) >= 50_000


def main():
    print("Four terms: 2,000 shots of 240 channels, 128 frequencies")
    geometry = sc.synthetics.rolling_spread(2000, 240, move=2)
    values, matrix = spectra(geometry, 128), sc.Incidence(geometry, TERMS).matrix
    one = best_time(lambda: lsqr(matrix, values[:, 0].astype(float), atol=1e-8, btol=1e-8), repeats=1)
    report(
        "set up and solve all", best_time(lambda: sc.decompose(geometry[:], values, terms=TERMS), 2), "lsqr of one", one
    )
    seconds, memory = run(sys.executable, __file__, "3d")
    report("3D: 50,000 stations, 2,000,000 traces, 32 freq.", seconds, note=f"{memory:,.0f} MiB at the peak")


if __name__ == "__main__":
    solve_3d() if sys.argv[1:] == ["3d"] else main()
