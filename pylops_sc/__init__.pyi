from . import qc, synthetics
from .corrections.amplitudes import Gains, balance
from .corrections.decomposition import Decomposition, Term, decompose
from .decon.prediction import StationFilters
from .decon.spectral import SpectralFilters, spectral
from .decon.surface_consistent import SurfaceFilters, surface_consistent_pef
from .decon.wiener import WienerFilters, wiener
from .errors import DataWarning, InputError
from .io.reader import read
from .io.saved import load, save
from .io.writer import write
from .operators.filter_bank import FilterBank
from .operators.filter_jacobian import FilterJacobian
from .operators.filter_normal import FilterNormal
from .operators.incidence import Incidence
from .operators.shifted_traces import ShiftedTraces
from .operators.trace_filter import TraceFilter
from .passes.solution import Solution, StationTable
from .solvers.gauss_newton import LeastSquares, Minimum, NormalEquations, gauss_newton
from .solvers.reweighting import Reweighted, reweight
from .survey.geometry import Geometry
from .survey.stations import Stations
from .survey.survey import Survey, TraceStatus
from .survey.window import Window

__version__: str
__all__ = [
    "DataWarning",
    "Decomposition",
    "FilterBank",
    "FilterJacobian",
    "FilterNormal",
    "Gains",
    "Geometry",
    "Incidence",
    "InputError",
    "LeastSquares",
    "Minimum",
    "NormalEquations",
    "Reweighted",
    "ShiftedTraces",
    "Solution",
    "SpectralFilters",
    "StationFilters",
    "StationTable",
    "Stations",
    "SurfaceFilters",
    "Survey",
    "Term",
    "TraceFilter",
    "TraceStatus",
    "WienerFilters",
    "Window",
    "balance",
    "decompose",
    "gauss_newton",
    "load",
    "qc",
    "read",
    "reweight",
    "save",
    "spectral",
    "surface_consistent_pef",
    "synthetics",
    "wiener",
    "write",
]
