"""What every public operator promises. A new one fails here until it has a recipe."""

import importlib
import pkgutil
import re

import numpy as np
import pylops
import pyproximal
import pytest
from checks import assert_adjoint, assert_close, tolerance

import pylops_sc as sc

RANDOM = np.random.default_rng(0)
TRACES, STATION, X = RANDOM.standard_normal((4, 30)), np.array([0, 1, 1, 0]), 10.0 * np.arange(4)
GATHER = sc.Survey(TRACES, 0.004, sc.Geometry(source_xy=10 * STATION, receiver_xy=X + 15))
SECTION = sc.Survey(TRACES, 0.004, sc.Geometry(source_xy=X, receiver_xy=X))
BANKS = [sc.FilterBank(0.2 * RANDOM.standard_normal((2, 2)), [1, 3], station) for station in (STATION, [0, 0, 1, 1])]

RECIPES = {
    "BandPass": lambda dtype: (([0, 0.05, 0.3, 0.7], (2, 2, 30)), {}),
    "DelayTimes": lambda dtype: ((GATHER.geometry, [0, 1, -1, 1]), {"nodes": [0, 30]}),
    "FilterJacobian": lambda dtype: ((TRACES, *BANKS), {}),
    "FilterNormal": lambda dtype: (([np.correlate(row, row, "full")[29:] for row in TRACES], *BANKS), {}),
    "FractionalDelay": lambda dtype: (([0.3, -1.6, 2, 0], (2, 2, 30)), {}),
    "GatherWindows": lambda dtype: (((4, 30), (2, 10)), {}),
    "MatchingFilters": lambda dtype: ((TRACES, [-1, 0, 2]), {"window": (4, 10)}),
    "SurfaceConvolution": lambda dtype: ((GATHER,), {"terms": 1}),
    "Hum": lambda dtype: (([0.1, 0.3], (2, 2, 30)), {}),
    "Incidence": lambda dtype: ((GATHER.geometry,), {"frequencies": 3}),
    "Kirchhoff": lambda dtype: ((SECTION, 1500, [0.0, 10, 20]), {}),
    "KirchhoffDepth": lambda dtype: ((SECTION, np.full((4, 12), 1500), 4.0), {}),
    "KirchhoffTime": lambda dtype: ((SECTION, 1500), {}),
    "LogFilter": lambda dtype: (([0.2, -0.3], [-1, 2], (2, 2, 30)), {}),
    "LogFilterJacobian": lambda dtype: ((TRACES.reshape(2, 2, 30), [0.2, -0.3], [-1, 2]), {}),
    "MoveoutJacobian": lambda dtype: ((TRACES, sc.NormalMoveout(GATHER, 1500, dtype=dtype), *BANKS), {}),
    "MinimumPhaseFilter": lambda dtype: (([1, -0.3, 0.1], (2, 2, 30)), {}),
    "NormalMoveout": lambda dtype: ((GATHER, 1500), {}),
    "PlaneWaveFilter": lambda dtype: ((np.exp(1j * np.arange(40).reshape(5, 8)), (3, 9)), {}),
    "RadonCurves": lambda dtype: (([3.0, 9.5, 17.2], [[0.1], [0.4]], X, 30), {}),
    "Reciprocity": lambda dtype: (((3, 2, 5),), {"asymmetry": 0.3}),
    "Redatum": lambda dtype: (((2, 3, 30), 0.004, 100.0, 6.0), {}),
    "Resample": lambda dtype: ((15 + 4 * TRACES.reshape(2, 2, 30), 33), {}),
    "ShiftedTraces": lambda dtype: ((TRACES.reshape(2, 2, 30), [1, 2, 5]), {"station": STATION}),
    "ShortTimeFourier": lambda dtype: (((2, 2, 30), 8), {}),
    "ShotInterpolation": lambda dtype: ((X, [5, 25], 0, 30, 0.004), {}),
    "SourceConvolution": lambda dtype: ((TRACES.reshape(2, 3, 20),), {}),
    "SphericalDivergence": lambda dtype: ((GATHER, 1500), {}),
    "Stack": lambda dtype: ((STATION, (2, 2, 30)), {}),
    "SweepConvolution": lambda dtype: (([1, -0.3, 0.1], (2, 2, 30)), {}),
    "TimeToDepth": lambda dtype: (((2, 2, 30), 0.004, np.full(12, 1500), 4.0), {}),
    "WaterBounce": lambda dtype: (((2, 2, 30), 0.004, 0.03), {"offset": X}),
    "WavefieldSeparation": lambda dtype: (((4, 30), 2.0), {"damping": 0.5}),
    "TraceFilter": lambda dtype: (([1, -0.5], (2, 2, 30)), {}),
}
PUBLIC = [n for n in sc.__all__ if isinstance(kind := getattr(sc, n), type) and issubclass(kind, pylops.LinearOperator)]
PUBLIC.remove("Operator")


def built(name, dtype, /, **more):
    arguments, options = RECIPES[name](dtype)
    return getattr(sc, name)(*arguments, **options, dtype=dtype, **more)


def test_no_operator_escapes():
    for module in pkgutil.walk_packages(sc.__path__, "pylops_sc."):
        if not module.name.endswith("__main__"):
            importlib.import_module(module.name)

    def family(kind):
        return {name for child in kind.__subclasses__() for name in {child} | family(child)}

    ours = {kind.__name__ for kind in family(pylops.LinearOperator) if kind.__module__.startswith("pylops_sc.")}
    internal = {"Operator", "SourceNormal"}  # the second is tested against the operators that it fuses
    assert {name for name in ours if name[0] != "_"} - internal == set(PUBLIC) == set(RECIPES)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_contract(name, dtype, random):
    operator = built(name, dtype, name="Q")
    assert (operator.dtype, operator.name) == (dtype, "Q")
    assert_adjoint(operator)

    x = random.standard_normal(operator.dims).astype(dtype)
    y = operator @ x
    assert y.any()
    assert np.array_equal(operator.matvec(x.ravel()), y.ravel())
    assert operator.matvec(x.ravel().astype(float)).dtype == dtype

    weights = random.uniform(1, 2, operator.dimsd).astype(dtype)
    composed = pylops.Diagonal(weights, dtype=dtype) @ operator
    assert_close(composed.matvec(x.ravel()), (weights * y).ravel(), 1e-6)

    target = (y / np.linalg.norm(y)).ravel()
    solved = pylops.optimization.basic.cgls(operator, target, x0=0 * x.ravel(), niter=40, tol=1e-10)[0]
    assert solved.dtype == dtype
    assert np.linalg.norm(operator.matvec(solved.ravel()) - target) < 0.05


@pytest.mark.parametrize("name", PUBLIC)
def test_forceflat_flattens_both_directions(name, dtype, random):
    shaped, flat = built(name, dtype), built(name, dtype, forceflat=True)
    x, y = random.standard_normal(shaped.dims), random.standard_normal(shaped.dimsd)
    assert np.array_equal(flat @ x, (shaped @ x).ravel())
    assert np.array_equal(flat.H @ y, (shaped.H @ y).ravel())


@pytest.mark.parametrize("name", PUBLIC)
def test_tosparse_gives_the_matrix(name, dtype, random):
    operator = built(name, dtype)
    x = random.standard_normal(operator.shape[1])
    assert_close(operator.tosparse() @ x, operator.matvec(x), 10 * tolerance(dtype))
    assert operator.forceflat is None


@pytest.mark.parametrize("name", PUBLIC)
def test_pyproximal_l2_and_fista_agree_with_dense_algebra(name, dtype, random):
    operator = built(name, dtype, forceflat=True)
    matrix = operator.todense().astype(float)
    data, x = (random.standard_normal(size).astype(dtype) for size in operator.shape)
    step, within = float(1 / np.linalg.norm(matrix, 2) ** 2), max(10 * tolerance(dtype), 1e-5)

    l2 = pyproximal.L2(Op=operator, b=data, niter=50)
    assert l2(x) == pytest.approx(np.sum((matrix @ x - data) ** 2) / 2, rel=within)
    assert_close(l2.grad(x), matrix.T @ (matrix @ x - data), within)
    nearest = np.linalg.solve(np.eye(len(x)) + step * matrix.T @ matrix, x + step * matrix.T @ data)
    assert_close(l2.prox(x, step), nearest, within)

    eps = 0.5 * float(np.abs(matrix.T @ data).max())
    found, wanted = (
        pylops.optimization.sparsity.fista(each, data, niter=10, eps=eps, alpha=step, tol=0)[0]
        for each in (operator, pylops.MatrixMult(matrix))
    )
    assert wanted.any()
    assert_close(found, wanted, within)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_tells_of_dtype_and_forceflat(name):
    listed = re.findall(r"^ *(\w+(?:, \w+)*)(?: : .*)?$", getattr(sc, name).__doc__, flags=re.M)
    assert {"dtype", "forceflat"} <= set(", ".join(listed).split(", "))


@pytest.mark.parametrize("name", PUBLIC)
def test_a_survey_as_input_is_its_traces_or_is_refused(name):
    operator = built(name, "float64")
    if operator.dims[-1] == 30 and operator.shape[1] == TRACES.size:
        assert np.array_equal(operator @ GATHER, operator @ TRACES.reshape(operator.dims))
    else:
        with pytest.raises(sc.InputError, match="takes an array of shape"):
            operator @ GATHER


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.parametrize("given", [SECTION, SECTION.geometry], ids=["survey", "geometry"])
def test_a_survey_or_a_geometry_for_any_array_or_shape_works_or_is_an_input_error(name, given):
    arguments, options = RECIPES[name]("float64")
    for place in (place for place, value in enumerate(arguments) if not np.isscalar(value)):
        try:
            operator = getattr(sc, name)(*arguments[:place], given, *arguments[place + 1 :], **options)
        except sc.InputError:
            continue
        assert_adjoint(operator)
