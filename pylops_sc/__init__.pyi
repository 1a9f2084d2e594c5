from . import qc, synthetics
from .conditioning.condition import Conditioned, condition
from .conditioning.edits import Edits
from .conditioning.mixing import Mixing, mix
from .conditioning.setting import Setting, find_setting
from .conditioning.shaping import Shaping, shape
from .conditioning.vibroseis.conversion import MinimumPhase, minimum_phase
from .conditioning.vibroseis.correlation import correlate
from .corrections.amplitudes import Gains, balance
from .corrections.constant_phase import ConstantPhase, constant_phase
from .corrections.decomposition import decompose
from .corrections.phase import phase
from .corrections.statics import Statics, statics
from .corrections.station_phases import StationPhases
from .corrections.terms import Decomposition, Term
from .decon.prediction import StationFilters
from .decon.prediction_error.around_moveout import Dereverberation, debubble_dereverberate
from .decon.prediction_error.surface_consistent import surface_consistent_pef
from .decon.prediction_error.surface_filters import SurfaceFilters
from .decon.prediction_error.wiener import WienerFilters, wiener
from .decon.sparse_log.log_domain import logdecon
from .decon.sparse_log.log_filters import LogFilters
from .decon.sparse_log.waveform_prior import WaveformPrior
from .decon.spectral import SpectralFilters, spectral
from .decon.time_variant import TimeVariant, time_variant
from .errors import DataWarning, InputError
from .flows.chain import Chain
from .flows.driver import Flow, run_flow
from .flows.land import LandFlow, land, land_steps
from .flows.marine import MarineFlow, marine, marine_steps
from .flows.step import Step
from .flows.trials import Trial
from .imaging.migration import DepthSection, migrate, migrate_depth, to_depth
from .imaging.prestack import PrestackImage, migrate_prestack
from .io.joining.convert import Converted, convert
from .io.reader import read
from .io.saved import load, save
from .io.tables.export import write_calibration, write_edits, write_residuals, write_stations
from .io.tables.first_breaks import read_first_breaks, write_first_breaks
from .io.tables.picks import read_seabed, read_velocity, write_seabed, write_velocity
from .io.writer import write
from .judging.scoring import Score, score
from .multiples.nodes.dual_sensor import Calibrated, separate
from .multiples.nodes.ocean_bottom import OceanBottom, obn
from .multiples.nodes.sparseness import SparsenessWeights
from .multiples.nodes.wavefields import Wavefields, redatum, separate_wavefields
from .multiples.separation import Separation
from .multiples.streamer.gains import balance_streamer
from .multiples.streamer.positions import smooth_positions
from .multiples.streamer.predictive import WaterBottom, demultiple
from .multiples.streamer.radon import SlowEvents, radon_demultiple
from .multiples.streamer.seabed import Seabed
from .multiples.streamer.subtraction import Subtraction, adaptive_subtraction
from .multiples.streamer.surface_related import SurfaceRelated, srme
from .near_surface.first_breaks import FirstBreaks, first_breaks
from .near_surface.refraction import refraction
from .near_surface.refraction_statics import Refraction
from .near_surface.witness import GeometryFault
from .operators.band_pass import BandPass
from .operators.base import Operator
from .operators.delay_times import DelayTimes
from .operators.divergence import SphericalDivergence
from .operators.filter_bank import FilterBank
from .operators.filter_jacobian import FilterJacobian
from .operators.filter_normal import FilterNormal
from .operators.fractional_delay import FractionalDelay
from .operators.hum import Hum
from .operators.incidence import Incidence
from .operators.kirchhoff import KirchhoffDepth, KirchhoffTime
from .operators.kirchhoff_sum import Kirchhoff
from .operators.log_filter import LogFilter, LogFilterJacobian
from .operators.matching import GatherWindows, MatchingFilters
from .operators.minimum_phase_filter import MinimumPhaseFilter
from .operators.moveout import NormalMoveout
from .operators.moveout_jacobian import MoveoutJacobian
from .operators.plane_waves import PlaneWaveFilter
from .operators.radon_curves import RadonCurves
from .operators.reciprocity import Reciprocity
from .operators.redatum import Redatum
from .operators.resample import Resample
from .operators.shifted_traces import ShiftedTraces
from .operators.short_time_fourier import ShortTimeFourier
from .operators.shot_interpolation import ShotInterpolation
from .operators.source_convolution import SourceConvolution
from .operators.stack import Stack
from .operators.surface_convolution import SurfaceConvolution
from .operators.sweep_convolution import SweepConvolution
from .operators.time_to_depth import TimeToDepth
from .operators.trace_filter import TraceFilter
from .operators.water_bounce import WaterBounce, multiple_time
from .operators.wavefield_separation import WavefieldSeparation
from .passes.solution import Solution, StationTable
from .solvers.gauss_newton import LeastSquares, Minimum, NormalEquations, gauss_newton
from .solvers.iteration import Iteration
from .solvers.multigrid import multigrid_preconditioner
from .solvers.penalty import Penalty
from .solvers.reweighting import Reweighted, reweight
from .solvers.toeplitz import reflection_coefficients
from .stacking.binned import bin_traces
from .stacking.picking import pick_velocity
from .stacking.reflections import Reflections, find_reflections
from .stacking.semblance import Semblance, semblance
from .stacking.stack import correct_divergence, nmo, stack, stack_operator
from .survey.binning import GridBins, LineBins
from .survey.geometry import Geometry
from .survey.stations import Stations
from .survey.survey import Survey, TraceStatus
from .survey.sweep import Sweep
from .survey.velocity import Velocity
from .survey.window import Window

__version__: str
__all__ = [
    "DelayTimes",
    "FirstBreaks",
    "GeometryFault",
    "Refraction",
    "first_breaks",
    "read_first_breaks",
    "refraction",
    "write_first_breaks",
    "write_calibration",
    "Calibrated",
    "separate",
    "WavefieldSeparation",
    "SurfaceRelated",
    "srme",
    "SlowEvents",
    "radon_demultiple",
    "balance_streamer",
    "smooth_positions",
    "Subtraction",
    "adaptive_subtraction",
    "SurfaceConvolution",
    "GatherWindows",
    "MatchingFilters",
    "BandPass",
    "Chain",
    "Conditioned",
    "Setting",
    "ConstantPhase",
    "Converted",
    "DataWarning",
    "Decomposition",
    "DepthSection",
    "Dereverberation",
    "Edits",
    "FilterBank",
    "FilterJacobian",
    "FilterNormal",
    "Flow",
    "FractionalDelay",
    "Gains",
    "Geometry",
    "GridBins",
    "bin_traces",
    "LineBins",
    "Hum",
    "Incidence",
    "InputError",
    "Iteration",
    "Kirchhoff",
    "KirchhoffDepth",
    "KirchhoffTime",
    "LandFlow",
    "MarineFlow",
    "LeastSquares",
    "LogFilter",
    "LogFilterJacobian",
    "LogFilters",
    "Minimum",
    "MinimumPhase",
    "MinimumPhaseFilter",
    "Mixing",
    "MoveoutJacobian",
    "NormalEquations",
    "NormalMoveout",
    "RadonCurves",
    "OceanBottom",
    "Operator",
    "Penalty",
    "PlaneWaveFilter",
    "Reciprocity",
    "Redatum",
    "Reflections",
    "Resample",
    "Reweighted",
    "Score",
    "Seabed",
    "Semblance",
    "Separation",
    "Shaping",
    "ShiftedTraces",
    "ShortTimeFourier",
    "ShotInterpolation",
    "Solution",
    "SourceConvolution",
    "SparsenessWeights",
    "SpectralFilters",
    "SphericalDivergence",
    "Stack",
    "Statics",
    "StationFilters",
    "StationPhases",
    "StationTable",
    "Stations",
    "Step",
    "SurfaceFilters",
    "Survey",
    "Sweep",
    "SweepConvolution",
    "Term",
    "TimeToDepth",
    "TimeVariant",
    "TraceFilter",
    "TraceStatus",
    "Trial",
    "Velocity",
    "WaterBottom",
    "WaterBounce",
    "Wavefields",
    "WaveformPrior",
    "WienerFilters",
    "Window",
    "balance",
    "condition",
    "find_setting",
    "constant_phase",
    "convert",
    "correct_divergence",
    "correlate",
    "debubble_dereverberate",
    "decompose",
    "demultiple",
    "find_reflections",
    "gauss_newton",
    "land",
    "marine",
    "marine_steps",
    "land_steps",
    "load",
    "logdecon",
    "migrate",
    "migrate_depth",
    "migrate_prestack",
    "PrestackImage",
    "minimum_phase",
    "mix",
    "multigrid_preconditioner",
    "multiple_time",
    "nmo",
    "obn",
    "phase",
    "pick_velocity",
    "qc",
    "read",
    "read_seabed",
    "read_velocity",
    "redatum",
    "reflection_coefficients",
    "reweight",
    "run_flow",
    "save",
    "score",
    "semblance",
    "separate_wavefields",
    "shape",
    "spectral",
    "stack",
    "stack_operator",
    "statics",
    "surface_consistent_pef",
    "synthetics",
    "time_variant",
    "to_depth",
    "wiener",
    "write",
    "write_edits",
    "write_residuals",
    "write_seabed",
    "write_stations",
    "write_velocity",
]
