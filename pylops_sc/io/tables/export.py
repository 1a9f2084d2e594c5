"""Solutions as CSV tables, for a spreadsheet."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from pylops_sc.conditioning.edits import REASONS, Edits
from pylops_sc.corrections.term_solution import TermSolution
from pylops_sc.errors import InputError
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables.table import write_table
from pylops_sc.multiples.nodes.dual_sensor import Calibrated
from pylops_sc.near_surface.refraction_statics import Refraction
from pylops_sc.passes.solution import Solution, StationTable


def write_residuals(path: PathLike, solution: Solution, *, overwrite: bool = False) -> None:
    """Write the columns ``trace,residual,weight`` of a decomposition. ``--weights`` reads the same file.

    Returns
    -------
    None
        The CSV file has a row for each trace, numbered from 1.

    Examples
    --------
    >>> survey = sc.synthetics.land_line(shots=8, channels=13, samples=200, gains=0.5).survey
    >>> sc.write_residuals("residuals.csv", sc.balance(survey))
    >>> table = np.genfromtxt("residuals.csv", delimiter=",", names=True)
    >>> table.dtype.names, len(table) == len(survey)
    (('trace', 'residual', 'weight'), True)
    """
    if isinstance(solution, Refraction):
        residual, weights = solution.residuals, solution.weights
    elif isinstance(solution, TermSolution):
        residual, weights = solution.decomposition.residual, solution.decomposition.weights
    else:
        raise InputError("Only the results of spectral, balance, statics and refraction have residuals by trace.")
    columns = {"trace": 1 + np.arange(len(residual)), "residual": residual, "weight": weights}
    write_table(path, columns, overwrite=overwrite)


def write_stations(path: PathLike, solution: Solution, *, overwrite: bool = False) -> None:
    """Write a CSV row for each station of each term: its key or position, its fold, and its values.

    Returns
    -------
    None
        The file has the columns ``term``, ``station``, ``x``, ``y`` and ``fold``, and then one for each value. A cell
        that does not apply to a term is empty.

    Examples
    --------
    >>> from pathlib import Path
    >>> survey = sc.synthetics.land_line(shots=8, channels=13, samples=200, gains=0.5).survey
    >>> sc.write_stations("gains.csv", sc.balance(survey))
    >>> header, *rows = Path("gains.csv").read_text().splitlines()
    >>> header, sum(row.startswith("source,") for row in rows)
    ('term,station,x,y,fold,gain (dB)', 8)
    """
    parts = [_columns(term, table) for term, table in solution.tables().items()]
    names = dict.fromkeys(["term", "station", "x", "y", "fold", *(name for part in parts for name in part)])
    columns = {
        name: np.concatenate([part.get(name, np.full(len(part["fold"]), "")).astype(object) for part in parts])
        for name in names
    }
    write_table(path, columns, overwrite=overwrite)


def _columns(term: str, table: StationTable) -> dict[str, NDArray[Any]]:
    keys = table.stations.keys + 1 if table.stations.term == "trace" else table.stations.keys
    columns = {"term": np.full(len(keys), term), "fold": table.fold}
    columns |= {"station": keys} if keys.ndim == 1 else {"x": keys[:, 0], "y": keys[:, 1]}
    if table.values.ndim == 1:
        return columns | {table.label: table.values}
    pairs = zip(table.axis, table.values.T, strict=True)
    return columns | {f"{table.label} at {table.axis_label} {place:.6g}": values for place, values in pairs}


def write_edits(path: PathLike, edits: Edits, *, overwrite: bool = False) -> None:
    """Write the columns ``trace,reason,size,action``, with traces counted from 1.

    Returns
    -------
    None
        The CSV file has a row for each edit.

    Examples
    --------
    >>> survey = sc.synthetics.land_line(shots=2, channels=15).survey
    >>> survey.traces[3, 200] = 1000
    >>> sc.write_edits("edits.csv", sc.condition(survey, edits=["spikes"]).edits)
    >>> from pathlib import Path
    >>> Path("edits.csv").read_text().splitlines()
    ['trace,reason,size,action', '4,spikes,1,bridged']
    """
    action = np.array([REASONS[reason][0] for reason in edits.reason], str)
    columns = {"trace": edits.trace + 1, "reason": edits.reason, "size": edits.size.round(3), "action": action}
    write_table(path, columns, overwrite=overwrite)


def write_calibration(path: PathLike, result: Calibrated, *, overwrite: bool = False) -> None:
    """Write what :func:`separate` found for each node's geophone as a CSV table.

    Returns
    -------
    None
        The file has a row of ``x,y,gain,likeness,state`` for each node.

    Examples
    --------
    >>> line = sc.synthetics.node_survey(shots=(61, 1), nodes=(3, 1), samples=100)
    >>> sc.write_calibration("nodes.csv", sc.separate(line.hydrophone, line.geophone))
    >>> np.loadtxt("nodes.csv", str, delimiter=",")[:, -1].tolist()
    ['state', 'good', 'good', 'good']
    """
    columns = {"x": result.node_xy[:, 0], "y": result.node_xy[:, 1], "gain": result.gain.round(3)}
    write_table(path, columns | {"likeness": result.likeness.round(3), "state": result.state}, overwrite=overwrite)
