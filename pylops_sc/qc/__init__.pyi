from .image_plots import plot_depth, plot_seabed, plot_semblance
from .report import write_report
from .scores import likeness, residual_multiple
from .stack_sections import plot_score
from .station_plots import plot_convergence, plot_fold, plot_picks, plot_stacking_chart, plot_stations
from .trace_plots import plot_autocorrelations, plot_spectrum, plot_traces

__all__ = [
    "likeness",
    "plot_autocorrelations",
    "plot_convergence",
    "plot_depth",
    "plot_fold",
    "plot_picks",
    "plot_score",
    "plot_seabed",
    "plot_semblance",
    "plot_spectrum",
    "plot_stacking_chart",
    "plot_stations",
    "plot_traces",
    "residual_multiple",
    "write_report",
]
