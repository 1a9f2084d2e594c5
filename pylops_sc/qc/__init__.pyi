from .scores import likeness
from .trace_plots import plot_autocorrelations, plot_spectrum, plot_traces

__all__ = ["likeness", "plot_autocorrelations", "plot_spectrum", "plot_traces"]
