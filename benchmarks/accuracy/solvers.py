"""PyLops' LSQR, held to 400 iterations, as the user's solver: its misfit to the default."""

import numpy as np
import pylops
from table import Row, misfit, reference

import pylops_sc as sc


def lsqr(operator, data):
    pylops.utils.dottest(operator, rtol=1e-6)
    return pylops.optimization.basic.lsqr(operator, data, niter=400)[0]


def of_outputs(method, survey, *arguments, **options):
    return misfit(*(method(survey, *arguments, **options, solver=s).apply(survey).traces for s in (lsqr, "auto")))


def on_the_reference_land_line():
    line = reference("synthetic/land")
    values = np.log(line.traces.std(axis=1))
    for terms in (("source", "receiver"), ("source", "receiver", "midpoint", "offset")):
        fits = (sc.decompose(line.geometry, values, terms=terms, solver=solver) for solver in (lsqr, "auto"))
        models = (np.concatenate([term.values for term in fit.terms]) for fit in fits)
        yield Row(f"LSQR in `decompose`, {len(terms)} terms: misfit of the terms", misfit(*models), most=1e-3)
    yield Row("LSQR in `balance`: misfit of the output", of_outputs(sc.balance, line), most=1e-2)
    yield Row("LSQR in `spectral`", of_outputs(sc.spectral, line), most=1e-2)
    yield Row("LSQR in `wiener` by source", of_outputs(sc.wiener, line, by="source", length=0.064), most=1e-2)
    yield Row("LSQR in `scdecon`", of_outputs(sc.surface_consistent_pef, line, length=0.064), most=0.1)


def on_east_texas():
    line = reference("field/east-texas")
    yield Row("LSQR in `scdecon`, East Texas", of_outputs(sc.surface_consistent_pef, line, length=0.08), most=0.1)


def on_synthetics():
    line = sc.synthetics.land_line(shots=40, statics=0.004)
    yield Row("LSQR in `statics`", of_outputs(sc.statics, line.survey, line.velocity), most=1e-2)
    nodes = sc.synthetics.node_survey(shots=(41, 1), nodes=(5, 1), samples=80)
    # afd and sparse stop early on purpose, so a solver that goes on finds another reflectivity.
    for method, most in {"udd": 1e-3, "ddd": 1e-3, "mdd": 1e-3, "afd": 0.3, "sparse": 0.3}.items():
        outputs = (sc.obn(nodes.down, nodes.up, method=method, solver=s).primaries.traces for s in (lsqr, "auto"))
        yield Row(f"LSQR in `obn --method {method}`", misfit(*outputs), most=most)


CHECKS = (on_the_reference_land_line, on_east_texas, on_synthetics)
