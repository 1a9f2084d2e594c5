import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from pylops_sc.near_surface.guide import Groups


@given(st.lists(st.integers(1, 90), min_size=1, max_size=5), st.sampled_from([2, 10, 10**6]), st.integers(0, 99))
def test_medians_of_small_and_large_groups_pass_over_missing_values(sizes, levels, seed):
    random = np.random.default_rng(seed)
    group = random.permutation(np.repeat(np.arange(len(sizes)), sizes))
    values = np.where(random.random(len(group)) < 0.3, np.nan, random.integers(levels, size=len(group)))
    values[group == 3] = np.nan
    finite = [values[(group == number) & np.isfinite(values)] for number in range(len(sizes))]
    medians, counts = Groups.by(group).medians(values)
    np.testing.assert_array_equal(medians, [np.median(own) if len(own) else np.nan for own in finite])
    np.testing.assert_array_equal(counts, [len(own) for own in finite])
