"""logdecon with a minimiser of the user's."""

import threading

import numpy as np
import pytest
from checks import misfit
from scipy.optimize import minimize

import pylops_sc as sc


@pytest.fixture(scope="module")
def survey():
    return sc.synthetics.marine_line(shots=4, channels=12).survey


@pytest.mark.filterwarnings("ignore:The filter whitens")
def test_conjugate_gradients_find_the_filters_of_the_default(survey, tmp_path):
    threads = []

    def conjugate(objective, start):
        threads.append(threading.current_thread())
        return minimize(objective, start, jac=True, method="CG", options={"maxiter": 60}).x

    section = sc.synthetics.airgun_section(traces=30).survey
    ours, theirs = sc.logdecon(section), sc.logdecon(section, minimizer=conjugate)
    assert theirs.converged
    assert theirs.history[-1] == pytest.approx(ours.history[-1], abs=1e-3)
    assert misfit(theirs.apply(section).traces, ours.apply(section).traces) < 0.05
    sc.save(tmp_path / "filters.npz", sc.logdecon(survey, group=2, minimizer=conjugate))
    assert threads == [threading.current_thread()] * 4
    assert sc.load(tmp_path / "filters.npz").settings["minimizer"] == "conjugate"


def test_a_minimizer_that_stops_short_is_warned_of():
    with pytest.warns(sc.DataWarning, match="when the minimizer returned"):
        filters = sc.logdecon(sc.synthetics.airgun_section(traces=30).survey, minimizer=lambda _, start: start)
    assert not filters.converged


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"minimizer": lambda f, x: minimize(f, x, jac=True, options={"maxiter": 1})}, r"jac=True\)\.x"),
        ({"minimizer": lambda f, x: x + np.nan}, "finite"),
        ({"minimizer": "CG"}, "must be a function"),
        ({"minimizer": lambda f, x: x, "callback": print}, "callback"),
    ],
)
def test_a_wrong_minimizer_is_refused(survey, options, cure):
    with pytest.raises(sc.InputError, match=cure):
        sc.logdecon(survey, **options)
