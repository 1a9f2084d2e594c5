import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from checks import assert_adjoint, assert_close
from hypothesis import given
from hypothesis import strategies as st
from pylops import MatrixMult

import pylops_sc as sc
from pylops_sc.solvers.toeplitz import solve_toeplitz


@given(st.integers(1, 70), st.integers(1, 20))
def test_batched_levinson_matches_scipy(count, order):
    random = np.random.default_rng(count)
    columns = np.array([np.correlate(x, x, "full")[49 : 49 + order] for x in random.standard_normal((count, 50))])
    right = random.standard_normal((count, order))
    assert_close(
        solve_toeplitz(columns, right), np.array(list(map(scipy.linalg.solve_toeplitz, columns, right))), 1e-10
    )


def test_singular_systems_stay_finite():
    found = solve_toeplitz(np.array([[0.0, 0, 0], [1, 1, 1]]), np.ones((2, 3)))
    assert np.array_equal(found, [[0, 0, 0], [1, 0, 0]])


def rosenbrock(x):
    return np.array([[-20 * x[0], 10], [-1, 0]]), np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def as_least_squares(x):
    jacobian, residual = rosenbrock(x)
    return sc.LeastSquares(MatrixMult(jacobian), residual)


def as_normal_equations(x):
    jacobian, residual = rosenbrock(x)
    normal = jacobian.T @ jacobian
    return sc.NormalEquations(residual @ residual, MatrixMult(normal), jacobian.T @ residual, np.linalg.inv(normal))


@pytest.mark.parametrize("linearize", [as_least_squares, as_normal_equations])
def test_step_control_follows_a_curved_valley(linearize):
    found = sc.gauss_newton(linearize, np.array([-1.2, 1.0]))
    assert found.converged
    assert found.model == pytest.approx([1, 1], abs=1e-6)
    assert np.all(np.diff(found.history) < 0)


def test_running_out_of_steps_is_reported():
    assert not sc.gauss_newton(as_least_squares, np.array([-1.2, 1.0]), iterations=2).converged


@pytest.mark.parametrize("slope", [-1.0, 1e7])
@pytest.mark.parametrize("normal", [False, True])
def test_a_wrong_jacobian_is_not_convergence(slope, normal):
    def linearize(model):
        J, residual = MatrixMult(slope * np.eye(3)), model - 1
        if normal:
            return sc.NormalEquations(residual @ residual, J.H @ J, J.H @ residual)
        return sc.LeastSquares(J, residual)

    with pytest.warns(sc.DataWarning, match="dottest"):
        assert not sc.gauss_newton(linearize, np.zeros(3)).converged


def test_a_solver_that_does_not_move_is_not_convergence():
    with pytest.warns(sc.DataWarning, match="solver"):
        assert not sc.gauss_newton(as_least_squares, np.zeros(2), solver=lambda J, r: np.zeros(2)).converged


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("linearize", [as_least_squares, as_normal_equations])
def test_a_start_at_the_minimum_is_convergence(linearize):
    assert sc.gauss_newton(linearize, np.ones(2)).converged


def test_the_preconditioners_are_symmetric():
    A = sc.Incidence(sc.synthetics.rolling_spread(30, 11))
    damped = A.matrix.T @ A.matrix + 0.01 * scipy.sparse.eye_array(A.shape[1])
    assert_adjoint(sc.multigrid_preconditioner(damped, near_null=A.near_null))
    field = np.random.default_rng(0).normal(size=(2, 5, 9))
    assert_adjoint(sc.SourceConvolution(field, dtype="float64").preconditioner())
