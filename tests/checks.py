"""Assertions that many tests share."""

import numpy as np
import pylops

import pylops_sc as sc


def tolerance(dtype):
    return 2e-5 if np.dtype(dtype) == np.float32 else 1e-11


def misfit(found, wanted):
    return np.linalg.norm(np.asarray(found, float) - wanted) / np.linalg.norm(np.asarray(wanted, float))


def assert_close(found, wanted, within):
    assert np.shape(found) == np.shape(wanted)
    assert np.abs(found - wanted).max() <= within * max(np.abs(wanted).max(), 1e-300)


def assert_adjoint(operator):
    """The dot test, measured against the vectors' norms so that a small product cannot fail it by chance."""
    random = np.random.default_rng(0)
    x = random.standard_normal(operator.dims).astype(operator.dtype)
    y = random.standard_normal(operator.dimsd).astype(operator.dtype)
    forward, backward = operator @ x, operator.H @ y
    assert (forward.shape, backward.shape) == (tuple(operator.dimsd), tuple(operator.dims))
    assert forward.dtype == backward.dtype == operator.dtype
    left, right = np.vdot(forward.astype(float), y), np.vdot(x, backward.astype(float))
    assert abs(left - right) <= tolerance(operator.dtype) * (np.linalg.norm(forward) + np.linalg.norm(backward))


def assert_matrix(operator, matrix):
    """Both directions agree with a dense matrix, and pass the dot test."""
    random = np.random.default_rng(1)
    assert operator.shape == matrix.shape
    x, y = (random.standard_normal(size).astype(operator.dtype) for size in matrix.shape[::-1])
    assert_close(operator.matvec(x), matrix @ x, 10 * tolerance(operator.dtype))
    assert_close(operator.rmatvec(y), matrix.T @ y, 10 * tolerance(operator.dtype))
    assert_adjoint(operator)


def delay_matrix(rows, columns, lag):
    return np.eye(rows, columns, -lag)


def ricker(times, peak=25.0):
    phase = (np.pi * peak * times) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def section(traces, dt=0.004, dx=10.0, **options):
    x = dx * np.arange(len(traces))
    return sc.Survey(traces, dt, sc.Geometry(source_xy=x, receiver_xy=x), **options)


class CheckedLsqr:
    """PyLops' LSQR as a user's solver, after PyLops' own dot test at its default tolerance."""

    def __init__(self, iterations=400):
        self.iterations, self.calls = iterations, 0

    def __call__(self, operator, data):
        np.random.seed(self.calls)  # noqa: NPY002 (dottest draws from the global generator)
        assert pylops.utils.dottest(operator)
        self.calls += 1
        return pylops.optimization.basic.lsqr(operator, data, niter=self.iterations)[0]
