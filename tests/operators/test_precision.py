"""A float32 part in a float64 chain."""

import numpy as np
import pylops
import pytest

import pylops_sc as sc

T, OFFSETS, DIMS = 0.004 * np.arange(60), 20.0 * np.arange(6), (6, 60)
PARTS = {
    "Stack": lambda dtype: sc.Stack([0, 0, 0, 1, 1, 1], DIMS, dtype=dtype),
    "NormalMoveout": lambda dtype: sc.NormalMoveout.from_axes(T, OFFSETS, 1500, dtype=dtype),
    "FractionalDelay": lambda dtype: sc.FractionalDelay(np.linspace(-2, 2, 6), DIMS, dtype=dtype),
    "TraceFilter": lambda dtype: sc.TraceFilter([1, -0.5], DIMS, dtype=dtype),
}


def chain(*single):
    first, second, third, fourth = (build("float32" if name in single else "float64") for name, build in PARTS.items())
    return first @ second @ third @ fourth


@pytest.mark.parametrize("name", PARTS)
def test_dottest_names_the_float32_part_and_the_cure_once(name):
    mixed = chain(name)
    with pytest.warns(sc.DataWarning, match=f'A float32 {name} .* dtype="float64"') as caught:
        for _ in range(3):
            pylops.utils.dottest(mixed, raiseerror=False)
    assert len(caught) == 1


@pytest.mark.parametrize(
    "compose",
    [lambda part: pylops.Identity(DIMS) @ part, lambda part: pylops.VStack([part, pylops.Identity(DIMS)])],
    ids=["product", "stack"],
)
def test_it_warns_under_the_operators_of_pylops_too(compose):
    with pytest.warns(sc.DataWarning, match="A float32 TraceFilter"):
        pylops.utils.dottest(compose(PARTS["TraceFilter"]("float32")), raiseerror=False)


@pytest.mark.filterwarnings("error")
def test_the_cure_passes_every_dottest():
    cured = chain()
    for seed in range(20):
        np.random.seed(seed)  # noqa: NPY002 (dottest draws from the global generator)
        assert pylops.utils.dottest(cured)


@pytest.mark.filterwarnings("error")
def test_float64_data_in_a_float32_chain_do_not_warn():
    single = np.float64(2) * chain(*PARTS)
    pylops.optimization.basic.lsqr(single, np.ones(single.shape[0]), niter=3)
