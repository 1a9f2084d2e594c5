from . import qc, synthetics
from .decon.prediction import StationFilters
from .decon.surface_consistent import SurfaceFilters, surface_consistent_pef
from .decon.wiener import WienerFilters, wiener
from .errors import DataWarning, InputError
from .io.reader import read
from .io.saved import load, save
from .io.writer import write
from .operators.filter_bank import FilterBank
from .operators.filter_jacobian import FilterJacobian
from .operators.filter_normal import FilterNormal
from .operators.shifted_traces import ShiftedTraces
from .operators.trace_filter import TraceFilter
from .passes.solution import Solution
from .solvers.gauss_newton import LeastSquares, Minimum, NormalEquations, gauss_newton
from .survey.geometry import Geometry
from .survey.stations import Stations
from .survey.survey import Survey, TraceStatus
from .survey.window import Window

__version__: str
__all__ = [
    "DataWarning",
    "FilterBank",
    "FilterJacobian",
    "FilterNormal",
    "Geometry",
    "InputError",
    "LeastSquares",
    "Minimum",
    "NormalEquations",
    "ShiftedTraces",
    "Solution",
    "StationFilters",
    "Stations",
    "SurfaceFilters",
    "Survey",
    "TraceFilter",
    "TraceStatus",
    "WienerFilters",
    "Window",
    "gauss_newton",
    "load",
    "qc",
    "read",
    "save",
    "surface_consistent_pef",
    "synthetics",
    "wiener",
    "write",
]
