"""Solutions as CSV tables, for a spreadsheet."""

import numpy as np

from pylops_sc.corrections.term_solution import TermSolution
from pylops_sc.io.output import PathLike
from pylops_sc.io.tables import write_table


def write_residuals(path: PathLike, solution: TermSolution, *, overwrite: bool = False) -> None:
    """Write the columns ``trace,residual,weight`` of a decomposition. ``--weights`` reads the same file."""
    fit = solution.decomposition
    columns = {"trace": 1 + np.arange(len(fit.residual)), "residual": fit.residual, "weight": fit.weights}
    write_table(path, columns, overwrite=overwrite)
