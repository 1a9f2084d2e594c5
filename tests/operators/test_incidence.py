import numpy as np
import pytest
from checks import assert_matrix

import pylops_sc as sc


def dense(geometry, terms):
    blocks = [geometry.index(term)[:, None] == np.arange(len(geometry.stations(term))) for term in terms]
    return np.hstack(blocks).astype(float)


@pytest.mark.parametrize("frequencies", [None, 1, 3])
@pytest.mark.parametrize("terms", [("source",), ("source", "receiver", "midpoint", "offset"), ("azimuth", "cable")])
@pytest.mark.parametrize("traces", [1, 40])
def test_matches_the_dense_matrix(terms, frequencies, traces, dtype, random):
    geometry = sc.Geometry(
        source_xy=50 * random.integers(3, size=(traces, 2)),
        receiver_xy=25 * random.integers(3, size=(traces, 2)),
        keys={"cable": random.choice(["a", "b"], traces)},
        placed=np.arange(traces) != 3,
    )
    A = sc.Incidence(geometry, terms, frequencies=frequencies, dtype=dtype)
    assert np.array_equal(A.matrix.toarray(), dense(geometry, terms))
    assert_matrix(A, np.kron(dense(geometry, terms), np.eye(frequencies or 1)))


def test_bins_follow_their_sizes():
    geometry = sc.synthetics.rolling_spread(10, 21)
    A = sc.Incidence(geometry, ("midpoint", "offset"), bin_sizes={"midpoint": 50, "offset": 100})
    assert np.allclose(np.diff(A.stations["offset"].keys), 100)
    assert np.allclose(np.diff(A.stations["midpoint"].keys[:, 0]), 50)


@pytest.mark.parametrize(("terms", "message"), [((), "at least one"), (("source",) * 2, "once"), ("shot", "Unknown")])
def test_bad_terms_are_refused(terms, message):
    with pytest.raises(sc.InputError, match=message):
        sc.Incidence(sc.synthetics.rolling_spread(3, 5), terms)
