from .scores import likeness
from .station_plots import plot_fold, plot_stacking_chart, plot_stations
from .trace_plots import plot_autocorrelations, plot_spectrum, plot_traces

__all__ = [
    "likeness",
    "plot_autocorrelations",
    "plot_fold",
    "plot_spectrum",
    "plot_stacking_chart",
    "plot_stations",
    "plot_traces",
]
