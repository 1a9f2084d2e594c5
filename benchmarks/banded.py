"""The blocked substitution with a banded Cholesky factor, beside SciPy's and LAPACK's own."""

import numpy as np
from harness import best_time, report
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.sparse import csr_array, diags_array

from pylops_sc.solvers.banded import BorderedBand

SIZE, WIDTH = 15_000, 500


def main():
    print(f"Solving with the factor of a band of {SIZE:,} by {WIDTH}")
    random = np.random.default_rng(0)
    band = np.vstack([np.full(SIZE, 2.0 * WIDTH), random.uniform(-1, 1, (WIDTH - 1, SIZE))])
    lower = diags_array([row[: SIZE - lag] for lag, row in enumerate(band)], offsets=-np.arange(WIDTH))
    ours = BorderedBand(csr_array(lower + lower.T - diags_array(band[0])), np.zeros(SIZE, bool))
    ours.factor()
    factor = np.asfortranarray(cholesky_banded(band, lower=True))

    def compare(right):
        peers = {
            "cho_solve_banded": lambda: cho_solve_banded((factor, True), right, check_finite=False),
            "dtbtrs": lambda: dtbtrs(factor, dtbtrs(factor, right, uplo="L")[0], uplo="L", trans="T"),
        }
        seconds = best_time(lambda: ours.solve(right))
        for name, solve in peers.items():
            report(f"{right.shape[1]} right-hand sides", seconds, name, best_time(solve))

    for columns in (1, 8, 81):
        compare(random.standard_normal((SIZE, columns)))


if __name__ == "__main__":
    main()
