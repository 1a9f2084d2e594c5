"""Whatever needs a survey or a geometry, given something else, names the line that makes one."""

import inspect
from collections.abc import Sequence

import numpy as np
import pytest

import pylops_sc as sc
from pylops_sc.survey.stations import Placed

SURVEY = sc.Survey(np.ones((4, 30)), 0.004, sc.Geometry(source_xy=[0, 0, 10, 10], receiver_xy=[20, 30, 30, 40]))
NEEDS = {
    sc.Survey: r"sc\.Survey\(traces, dt",
    sc.Survey | None: r"sc\.Survey\(traces, dt",
    sc.Survey | Sequence[sc.Survey]: r"sc\.Survey\(traces, dt",
    sc.Geometry: r"sc\.Geometry\(",
    Placed: r"sc\.Geometry\(",
    sc.Geometry | sc.Incidence: r"sc\.Geometry\(",
}


def callables():
    for module in (sc, sc.qc, sc.synthetics):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing):
                yield name, thing
            elif inspect.isclass(thing) and not inspect.isabstract(thing) and thing.__module__.startswith("pylops_sc"):
                for member, function in inspect.getmembers(thing, inspect.isfunction):
                    if member[0] != "_" and function.__module__.startswith("pylops_sc"):
                        # The check comes first, so an object with nothing in it will do.
                        yield (
                            f"{name}.{member}",
                            getattr(SURVEY if thing is sc.Survey else object.__new__(thing), member),
                        )
    yield "SparsenessWeights", sc.SparsenessWeights


DOORS = [
    pytest.param(function, parameter, id=f"{name}-{parameter.name}")
    for name, function in callables()
    for parameter in inspect.signature(function).parameters.values()
    if parameter.annotation in NEEDS
]


def test_the_doors_are_found():
    assert {"wiener-survey", "obn-up", "Gains.apply-survey", "Seabed.at-geometry"} <= {door.id for door in DOORS}


@pytest.mark.parametrize(("function", "wrong"), DOORS)
def test_an_array_is_refused_with_the_cure(function, wrong):
    needed = [
        p for p in inspect.signature(function).parameters.values() if p.default is p.empty and p.kind != p.VAR_KEYWORD
    ]
    others = {p.name: SURVEY if p.annotation in NEEDS else None for p in needed}
    for value in (SURVEY.traces, SURVEY.traces.tolist(), 3):
        with pytest.raises(sc.InputError, match=NEEDS[wrong.annotation]):
            function(**others | {wrong.name: value})


def test_a_path_is_told_to_be_read():
    with pytest.raises(sc.InputError, match=r"sc\.read\(path\)"):
        sc.wiener("line.sgy")


def test_a_survey_stands_for_its_geometry():
    fit, seabed = sc.decompose(SURVEY, [0, 1, 2, 4]), sc.Seabed([1, 4], [0.4, 0.5])
    for method in (fit.predict, seabed.at, seabed.dips):
        assert np.array_equal(method(SURVEY), method(SURVEY.geometry))
