from .image_plots import plot_depth, plot_semblance
from .scores import likeness, residual_multiple
from .station_plots import plot_fold, plot_picks, plot_stacking_chart, plot_stations
from .trace_plots import plot_autocorrelations, plot_spectrum, plot_traces

__all__ = [
    "likeness",
    "plot_autocorrelations",
    "plot_depth",
    "plot_fold",
    "plot_picks",
    "plot_semblance",
    "plot_spectrum",
    "plot_stacking_chart",
    "plot_stations",
    "plot_traces",
    "residual_multiple",
]
